//! The members of the chosen organization or project, whatever their home.

use authz_layer::TenantId;
use authz_layer::admin::{Admin, EntityId, TenantMember};
use authz_layer::directory::Binding;

use crate::Part;
use crate::context::Context;
use crate::forms::Confirmation;
use crate::parts::bindings::{self, RoleChange};
use crate::parts::membership::set_member;
use crate::problem::Problem;
use crate::record::Kind;
use crate::view::{Card, Cell, Field, Page, Reply, Table, Tone};
use crate::words::{end, total};

fn name_of(member: &TenantMember) -> &str {
    (member.name.as_deref().or(member.email.as_deref())).unwrap_or(member.id.as_str())
}

fn badges(cell: Cell, member: &TenantMember) -> Cell {
    (cell.badge_if(member.service_account, "Service account", Tone::Plain))
        .inactive(member.archived.then_some("Archived"))
}

/// Such as "Editor in Search". The chosen tenant goes without saying.
async fn role(cx: &Context, binding: &Binding) -> Result<Cell, Problem> {
    let mut cell = cx.mention(Kind::Role, binding.role.as_str()).await?;
    if let Some(id) = binding
        .tenant
        .as_ref()
        .filter(|&id| Some(id) != cx.current_tenant())
    {
        cell = cell.and(format!("in {}", cx.name(Kind::Tenant, id.as_str()).await?));
    }
    let has_ended = binding.until.is_some_and(|end| end <= cx.admin.now());
    Ok(cell.inactive(has_ended.then_some("Ended")))
}

async fn load_names(cx: &Context, members: &[TenantMember]) -> Result<(), Problem> {
    let mut ids = Vec::<EntityId>::new();
    for member in members {
        ids.extend(member.groups.iter().cloned().map(EntityId::from));
        for binding in member.roles.iter().chain(&member.indirect_roles) {
            ids.push(binding.role.clone().into());
            ids.extend(binding.tenant.clone().map(EntityId::from));
        }
    }
    cx.load_names(ids).await
}

pub(super) async fn list(cx: &Context) -> Result<Reply, Problem> {
    let Some(tenant) = cx.current_tenant() else {
        return Ok(Reply::Redirect("organizations".to_owned()));
    };
    let (query, paging) = (cx.query.get("q"), cx.paging("after"));
    let found = (cx.admin.tenant_members(tenant.as_str(), query, &paging)).await?;
    let mut table = Table::new(["Member", "Roles", "Groups"])
        .empty(match cx.query.text("q") {
            Some(_) => "No member matches. Try the beginning of another word.",
            None => "Nobody is given a role here yet. Roles from above still apply.",
        })
        .total(total(&found, "member"))
        .pager(cx.pager("after", found.next.as_deref()));
    load_names(cx, &found.items).await?;
    for member in &found.items {
        let mut roles = Cell::default();
        for binding in member.roles.iter().chain(&member.indirect_roles) {
            roles = roles.line(role(cx, binding).await?);
        }
        let link = cx.link(name_of(member), "member", &[("id", member.id.as_str())]);
        let who = badges(Cell::avatar(name_of(member)).and(link), member);
        let groups = Vec::from_iter(member.groups.iter().map(|id| id.as_str()));
        table.row([
            who.note(member.email.clone().unwrap_or(member.id.to_string())),
            roles.or("None"),
            cx.mention_all(Kind::Group, &groups).await?,
        ]);
    }
    let (name, parent) = cx.live_tenant(tenant).await?;
    let search = cx.filter("Search", [Field::search("Name, address or id")]);
    let invite = match cx.may_write(Part::Members) {
        true => "Invite",
        false => "Invitations",
    };
    let mut page = Page::new("Members")
        .subtitle(format!(
            "Whoever has a role or a group in {name}, or below it."
        ))
        .action(true, cx.link(invite, "invitations", &[]))
        .card(Card::untitled().with(search).with(table));
    let role = cx.role_chooser(&cx.abilities.assignable_roles).await?;
    if let Some(role) = role.filter(|_| parent.is_some() && cx.may_write(Part::Members)) {
        let form = (cx.post("give-role", "Give the role").inline())
            .hidden("tenant", tenant)
            .field(cx.chooser(Kind::User, "user", "Who").required())
            .field(role.required());
        let hint = "Anybody else needs an invitation.";
        page = page.card((Card::new("Add a member of the organization").hint(hint)).with(form));
    }
    Ok(page.into())
}

pub(super) async fn add(cx: &Context) -> Result<Reply, Problem> {
    let tenant = cx.current_tenant().ok_or_else(Problem::unknown_form)?;
    let user = cx.required(Kind::User, "user").await?;
    let member = match cx.admin.tenant_member(tenant.as_str(), &user).await {
        Err(refusal) if refusal.status() == 404 => {
            let why = "No member of the organization has that name. Invite them instead.";
            return Err(Problem::field("user", why));
        }
        outcome => outcome?,
    };
    change_role(cx, tenant, &member).await
}

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let Some(tenant) = cx.current_tenant() else {
        return Ok(Reply::Redirect("organizations".to_owned()));
    };
    let member = cx.admin.tenant_member(tenant.as_str(), cx.id()).await?;
    load_names(cx, std::slice::from_ref(&member)).await?;
    let account = cx.link("Their account", "user", &[("id", cx.id())]);
    let mut page = Page::new(name_of(&member))
        .subtitle(member.email.clone().unwrap_or(member.id.to_string()))
        .parent(cx.link("Members", "members", &[]))
        .link(member.home.is_some() && cx.may_read(Part::Users), account)
        .link(cx.may_read(Part::Audit), cx.history())
        .card(roles_card(cx, tenant, &member).await?)
        .card(groups_card(cx, &member).await?);
    page.badges = badges(Cell::default(), &member);
    if cx.may_write(Part::Members) {
        let (name, _) = cx.live_tenant(tenant).await?;
        let card = Card::new(format!("Remove from {name}")).danger();
        page = page.card(match member.home {
            Some(_) => card.text("This is their home, so archive or move their account instead."),
            None => {
                (card.hint(REMOVAL)).with(cx.post("remove", "Remove the member").inline().danger())
            }
        });
    }
    Ok(page.into())
}

const REMOVAL: &str = "Their roles and groups here and below end, and so do their tokens that are \
                       bound here and their invitations. Roles from above stay.";

async fn roles_card(cx: &Context, tenant: &TenantId, it: &TenantMember) -> Result<Card, Problem> {
    let mut table = Table::new(["Role", "Ends", ""]).empty("They are given no role here.");
    for binding in &it.roles {
        let (cell, at) = (role(cx, binding).await?, binding.tenant.as_ref());
        let may_take = cx.may_write_in(Part::Members, at)?
            && (cx.abilities_in(at)?.assignable_roles).contains(&binding.role);
        let take = Cell::button(may_take, bindings::take_form(cx, binding), &cell.plain());
        table.row([cell, end(binding.until).into(), take]);
    }
    for binding in &it.indirect_roles {
        let cell = (role(cx, binding).await?).note("Through a group or an identity provider");
        table.row([cell, end(binding.until).into(), Cell::default()]);
    }
    let give = bindings::give_form(cx, Some(tenant)).await?;
    Ok((Card::new("Roles").with(table)).with_some(give.filter(|_| cx.may_write(Part::Members))))
}

async fn groups_card(cx: &Context, member: &TenantMember) -> Result<Card, Problem> {
    let mut table = Table::new(["Group", ""]).empty("They are in no group here.");
    for id in &member.groups {
        let cell = cx.mention(Kind::Group, id.as_str()).await?;
        let call =
            |admin: Admin| async move { admin.set_member(id.as_str(), cx.id(), false).await };
        let leave = cx.post("leave-group", "Remove").hidden("group", id);
        let leave = Cell::button(cx.dry_run_succeeds(call).await?, leave, &cell.plain());
        table.row([cell, leave]);
    }
    let join = (cx.post("join-group", "Add to the group").inline())
        .field(cx.chooser(Kind::Group, "group", "Group").required());
    Ok((Card::new("Groups").with(table)).with_some(cx.may_write(Part::Groups).then_some(join)))
}

pub(super) async fn act(cx: &Context) -> Result<Reply, Problem> {
    let tenant = cx.current_tenant().ok_or_else(Problem::unknown_form)?;
    let member = cx.admin.tenant_member(tenant.as_str(), cx.id()).await?;
    match cx.action() {
        "give-role" | "take-role" => change_role(cx, tenant, &member).await,
        "join-group" => {
            set_member(cx, &cx.required(Kind::Group, "group").await?, cx.id(), true).await
        }
        "leave-group" => set_member(cx, cx.form.get("group"), cx.id(), false).await,
        "remove" => {
            let (name, _) = cx.live_tenant(tenant).await?;
            let question = format!("Remove {} from {name}?", name_of(&member));
            let call = |admin: Admin| async move {
                admin.remove_tenant_member(tenant.as_str(), cx.id()).await
            };
            let removed = |remaining: Vec<Binding>| {
                let done = match remaining.is_empty() {
                    true => "removed",
                    false => "removed-here",
                };
                Reply::Redirect(cx.url("members", &[("done", done)]))
            };
            let question = Confirmation::new(question, "Remove the member").warning(REMOVAL);
            (question.about(cx, cx.id()).await?)
                .then(cx, call, removed)
                .await
        }
        _ => Err(Problem::unknown_form()),
    }
}

async fn change_role(
    cx: &Context,
    tenant: &TenantId,
    member: &TenantMember,
) -> Result<Reply, Problem> {
    let change = RoleChange::read(cx, None).await?.or_in(tenant);
    change.check(&member.roles)?;
    let (at, [add, remove]) = (
        change.tenant().unwrap_or(tenant),
        change.delta(&member.roles),
    );
    let (user, add, remove) = (member.id.as_str(), &add, &remove);
    let call = |admin: Admin| async move {
        (admin.update_tenant_member(at.as_str(), user, add.clone(), remove.clone())).await
    };
    let question = change.question(cx, name_of(member)).await?;
    (question.about(cx, user).await?)
        .resolved("user", Some(user))
        .save(cx, call)
        .await
}
