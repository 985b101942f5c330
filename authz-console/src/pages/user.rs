//! One user: their access and where it comes from, their credentials, and their profile.

use authz_layer::__private::UserRemoval;
use authz_layer::admin::{Admin, Draft, EntityId, UserInfo};
use authz_layer::directory::User;

use super::users::{badges, is_deactivated, name_of};
use super::why;
use crate::Part;
use crate::context::{Context, first_page};
use crate::parts::role_table::Holder;
use crate::parts::{bindings, credentials};
use crate::problem::{Problem, permitted};
use crate::record::Kind;
use crate::show::ties::{Ties, reason};
use crate::view::{Card, Cell, Field, Page, Reply, Table, Tone};
use crate::words::{day_or, join, next_step};

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let info = cx.admin.user_info(cx.id()).await?;
    let user = &info.user;
    let mut page = Page::new(name_of(user))
        .subtitle(user.email.clone().unwrap_or_default())
        .parent(cx.link("Users", "users", &[]))
        .link(cx.may_read(Part::Audit), cx.history());
    page.badges = badges(Cell::default(), user);
    if permitted(cx.admin.user(cx.id()).await)?.is_none() {
        let text = "You see only the roles that this user holds in your tenants.";
        return Ok(page
            .notice(Tone::Plain, text)
            .card(excerpt(cx, user).await?)
            .into());
    }

    // Another user's sessions are shown to whoever may change that user.
    let may_change = cx.may_write_in(Part::Users, user.tenant.as_ref())?
        && permitted(cx.admin.sessions(cx.id(), &first_page(1)).await)?.is_some();
    let mut tabs = vec![("access", "Access"), ("why", "Why, or why not?")];
    tabs.extend(may_change.then_some(("credentials", "Sessions and tokens")));
    tabs.push(("profile", "Profile"));
    let tab;
    (page.tabs, tab) = cx.tabs(&tabs);
    let cards = match tab {
        "why" => why::cards(cx, name_of(user)).await?,
        "credentials" => {
            let mints = user.service_account && cx.may_write(Part::ServiceAccounts);
            credentials::cards(cx, cx.id(), mints).await?
        }
        "profile" => profile(cx, &info, may_change).await?,
        _ => access(cx, user, may_change && !user.erased).await?,
    };
    Ok(page.cards(cards).into())
}

async fn excerpt(cx: &Context, user: &User) -> Result<Card, Problem> {
    let holder = Holder {
        id: EntityId::User(user.id.clone()),
        home: user.tenant.as_ref(),
        bindings: &user.roles,
        sources: &[],
        is_editable: true,
    };
    let ties = Ties::read(cx, vec![holder.id.clone()]).await?;
    let table = (holder.table(cx, &ties).await?).empty("They hold no role here yet.");
    let give = bindings::give_form(cx, user.tenant.as_ref().or(cx.current_tenant())).await?;
    Ok(Card::new("Roles").with(table).with_some(give))
}

async fn access(cx: &Context, user: &User, may_change: bool) -> Result<Vec<Card>, Problem> {
    let (home, via_groups) = (user.tenant.as_ref(), cx.policy.roles_via_groups_only());
    let holder = Holder {
        id: EntityId::User(user.id.clone()),
        home,
        bindings: &user.roles,
        sources: &cx.admin.role_sources(cx.id()).await?,
        is_editable: may_change,
    };
    let ties = Ties::read(cx, vec![holder.id.clone()]).await?;
    let roles = (holder.table(cx, &ties).await?).empty(next_step(
        "No roles yet.",
        may_change,
        match via_groups {
            true => "Roles come through groups: add this user to one.",
            false => "Give one below, or add this user to a group.",
        },
    ));
    let give = bindings::give_form(cx, home)
        .await?
        .filter(|_| may_change && !via_groups);
    let mut cards = vec![Card::new("Roles").with(roles).with_some(give)];

    let may_regroup = cx.may_write_in(Part::Groups, home)? && !user.erased;
    let mut groups = Table::new(["Group", ""])
        .show_column_if("", may_regroup)
        .empty(next_step(
            "Not added to any group.",
            may_regroup,
            "Choose one below.",
        ));
    let memberships = ties.of(&holder.id, Kind::Group);
    for tie in &memberships {
        let (id, is_direct) = (tie.to.as_str(), tie.through.is_none() && !tie.by_provider);
        let mut group = (cx.name_link(Kind::Group, id).await?.inactive(reason(tie))).badge_if(
            tie.by_provider,
            "By the provider",
            Tone::Plain,
        );
        if let Some(other) = &tie.through {
            group = group.note(format!(
                "Through {}",
                cx.name(Kind::Group, other.as_str()).await?
            ));
        }
        let leave = |admin: Admin| async move { admin.set_member(id, cx.id(), false).await };
        let may_leave = may_regroup && is_direct && cx.dry_run_succeeds(leave).await?;
        let leave = cx.post("leave", "Remove").hidden("group", id);
        groups.row([
            group,
            Cell::button(may_leave, leave, &cx.name(Kind::Group, id).await?),
        ]);
    }
    let provided = user
        .idp_sign_in
        .iter()
        .filter_map(|facts| facts.groups.as_ref());
    let provided = provided
        .chain(&user.idp_groups)
        .next()
        .filter(|names| !names.is_empty());
    if cx.may_read(Part::Groups) || !memberships.is_empty() {
        let join_form = cx.post("join", "Add to the group").inline();
        let join_form = join_form.field(cx.chooser(Kind::Group, "group", "Group").required());
        let hint = provided.map(|names| format!("At the identity provider: {}.", join(names)));
        let card = Card::new("Groups")
            .hint(hint.unwrap_or_default())
            .with(groups.sorted());
        cards.push(card.with_some((may_regroup && cx.id() != cx.me()).then_some(join_form)));
    }

    let may_grant = may_change && cx.id() != cx.me();
    let mut grants = Table::new(["Permission", ""])
        .show_column_if("", may_change)
        .empty("None. A role is usually the better way.");
    for grant in &user.grants {
        let revoke = cx.post("take-grant", "Remove").hidden("grant", grant);
        let removal = UserRemoval::Grant(grant.clone());
        let take = |admin| async move { removal.apply(&admin, cx.id()).await };
        let may_take = may_change && cx.dry_run_succeeds(take).await?;
        grants.row([Cell::codes([grant]), Cell::button(may_take, revoke, grant)]);
    }
    let grant = cx.post("give-grant", "Give the permission").inline();
    let grant = grant.field(
        cx.chooser(Kind::Permission, "grant", "Permission")
            .required(),
    );
    let card = Card::new("Direct permissions").hint("These are given without a role.");
    cards.push(card.with(grants).with_some(may_grant.then_some(grant)));
    Ok(cards)
}

async fn profile(cx: &Context, info: &UserInfo, may_change: bool) -> Result<Vec<Card>, Problem> {
    let (user, has_tenants) = (&info.user, cx.has_tenants().await?);
    let mut facts = vec![("Id", Cell::codes([&user.id]))];
    if has_tenants {
        facts.push((
            "Home tenant",
            cx.mention_tenant(user.tenant.as_ref()).await?,
        ));
    }
    facts.push(("Added", day_or(user.created, "Not known").into()));
    facts.push(("Last seen", day_or(info.last_seen, "Never").into()));
    let may_change = may_change && !user.erased;
    let home = cx
        .chooser(Kind::Tenant, "tenant", "Home tenant")
        .values(&user.tenant);
    let form = (cx.post("profile", "Save"))
        .editing([
            Field::text("name", "Name").values(&user.name),
            Field::text("email", "Email address").values(&user.email),
        ])
        .editing(has_tenants.then_some(home));
    let mut cards = vec![
        Card::untitled()
            .with(facts)
            .with_some(may_change.then_some(form)),
    ];

    let mut toggled = user.clone();
    toggled.archive();
    if may_change
        && is_deactivated(user)
        && permitted(cx.admin.check_draft(Draft::User(&toggled)).await)?.is_some()
    {
        let hint =
            "The provider has deactivated them, and can bring them back until you archive them.";
        let card = Card::new("Archive").danger().hint(hint);
        cards.push(card.with(cx.post("archive", "Archive this user").danger()));
    }
    toggled.clone_from(user);
    toggled.archived = !user.archived;
    if may_change && permitted(cx.admin.check_draft(Draft::User(&toggled)).await)?.is_some() {
        cards.push(match user.archived {
            true => Card::new("Restore")
                .danger()
                .hint("They can sign in again, with the roles that they had.")
                .with(cx.post("restore", "Restore this user").inline()),
            false => Card::new("Archive")
                .danger()
                .hint("They lose all access at once. You can restore them later.")
                .with(cx.post("archive", "Archive this user").danger()),
        });
    }
    if may_change && user.archived && cx.may_write_in(Part::Erasure, user.tenant.as_ref())? {
        let card = Card::new("Erase")
            .danger()
            .hint("Forgets all about them but their id.");
        cards.push(card.with(cx.post("erase", "Erase this user").danger()));
    }
    Ok(cards)
}
