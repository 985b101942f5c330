//! Links that give a tenant and a role to whoever signs in through them.

use authz_layer::TenantId;
use authz_layer::admin::{Admin, NewInvitation};

use crate::Part;
use crate::context::Context;
use crate::forms::Confirmation;
use crate::forms::secret::{Secret, invitation_settings};
use crate::problem::Problem;
use crate::record::Kind;
use crate::view::{Card, Cell, Field, Page, Reply, Table};
use crate::words::{minute, time};

fn may_invite(cx: &Context, tenant: Option<&TenantId>) -> Result<bool, Problem> {
    Ok(cx.may_write_in(Part::Users, tenant)?
        || cx.policy.has_organizations() && cx.may_write_in(Part::Members, tenant)?)
}

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let found = cx
        .admin
        .invitations(cx.tenant.as_ref(), &cx.paging("after"))
        .await?;
    let mut table = Table::new(["Made", "Tenant", "Roles", "Groups", "Expires", ""])
        .show_column_if("Tenant", found.items.iter().any(|it| it.tenant.is_some()))
        .empty("No invitation is open. Each one is listed here until somebody uses it.")
        .pager(cx.pager("after", found.next.as_deref()));
    for invitation in &found.items {
        let roles = Vec::from_iter(invitation.roles.iter().map(|it| it.role.as_str()));
        let groups = Vec::from_iter(invitation.groups.iter().map(|it| it.as_str()));
        let (made, tenant) = (minute(invitation.created), invitation.tenant.as_ref());
        let inviter = match &invitation.inviter {
            Some(id) => cx.name(Kind::User, id.as_str()).await?,
            None => "the application".to_owned(),
        };
        let revoke = cx
            .post("revoke", "Revoke")
            .hidden("invitation", &invitation.id);
        table.row([
            Cell::from(&*made).note(format!("By {inviter}")),
            cx.mention_tenant(tenant).await?,
            cx.mention_all(Kind::Role, &roles).await?,
            cx.mention_all(Kind::Group, &groups).await?,
            Cell::from(time(invitation.expires))
                .inactive((invitation.expires <= cx.admin.now()).then_some("Expired")),
            Cell::button(
                may_invite(cx, tenant)?,
                revoke,
                &format!("the invitation of {made}"),
            ),
        ]);
    }
    let above = super::menu::section(cx).map(|it| cx.link(it.title, it.path(), &[]));
    let mut page = above
        .into_iter()
        .fold(Page::new("Invitations"), Page::parent);
    let (has_members, issuer) = (
        cx.policy.has_organizations(),
        cx.console.invitations.as_ref(),
    );
    if may_invite(cx, cx.current_tenant())? && (has_members || issuer.is_some()) {
        let whom = issuer.filter(|_| has_members).map(|it| {
            let newcomer = format!("Somebody new, who signs in at {}", it.issuer);
            Field::select(
                "for",
                "For",
                [("", "Anybody who can sign in"), ("newcomer", &newcomer)],
            )
        });
        let role = cx.role_chooser(&cx.abilities.assignable_roles).await?;
        let form = (cx.post("invite", "Create the link").inline().primary())
            .fields(whom)
            .fields(cx.tenant_field("Tenant").await?)
            .fields(role.filter(|_| !cx.policy.roles_via_groups_only()))
            .fields(
                cx.may_write(Part::Groups)
                    .then(|| cx.chooser(Kind::Group, "group", "Group (optional)")),
            )
            .field(Field::date("expires", "Expires on (optional)").hint("Otherwise in 7 days."));
        let card =
            Card::new("Invite somebody").hint("You get a link to send to them. It works once.");
        page = page.card(card.with(form));
    }
    Ok(page.card(Card::new("Open invitations").with(table)).into())
}

pub(super) async fn act(cx: &Context) -> Result<Reply, Problem> {
    let id = cx.form.get("invitation");
    match cx.action() {
        "invite" => invite(cx).await,
        "revoke" => {
            let call = |admin: Admin| async move { admin.revoke_invitation(id).await };
            Confirmation::new("Revoke this invitation?", "Revoke the invitation")
                .warning("Its link stops working for good.")
                .not_about_access()
                .save(cx, call)
                .await
        }
        _ => Err(Problem::unknown_form()),
    }
}

async fn invite(cx: &Context) -> Result<Reply, Problem> {
    let mut new = match invitation_settings(cx) {
        Some(settings) => NewInvitation::new(&settings.issuer),
        None if cx.policy.has_organizations() => NewInvitation::new(""),
        None => return Err(Problem::closed()),
    };
    let mut facts = Vec::new();
    for (kind, label) in [
        (Kind::Tenant, "Tenant"),
        (Kind::Role, "Role"),
        (Kind::Group, "Group"),
    ] {
        let Some(id) = cx.chosen_exactly::<String>(kind, kind.noun()).await? else {
            continue;
        };
        facts.push((label, cx.mention(kind, &id).await?));
        new = match kind {
            Kind::Tenant => new.tenant(id),
            Kind::Role => new.role(id.as_str()),
            _ => new.group(id),
        };
    }
    if let Some(end) = cx.form.date("expires")? {
        new = new.expires(end);
    }
    let issued = cx.admin.invite(new).await?;
    facts.push(("Expires", minute(issued.invitation().expires).into()));
    let page = (Secret::Invitation.heading()).card(Card::untitled().with(facts));
    Ok((Secret::Invitation.page(cx, page, issued.expose_secret())).into())
}
