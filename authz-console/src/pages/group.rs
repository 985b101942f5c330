//! One group: its members, roles, parents and settings.

use authz_layer::__private::GroupRemoval;
use authz_layer::Refusal;
use authz_layer::admin::{Admin, EntityId, Versioned};
use authz_layer::directory::Group;

use super::groups::{fields, name_of, read_fields};
use crate::Part;
use crate::context::Context;
use crate::forms::Confirmation;
use crate::parts::bindings::{self, RoleChange};
use crate::parts::membership::set_member;
use crate::parts::role_table::{self, Holder};
use crate::problem::Problem;
use crate::record::{Kind, is_generated};
use crate::show::ties::Ties;
use crate::view::{Card, Cell, Page, Reply, Table, Tone};
use crate::words::next_step;

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let stored = cx.admin.group(cx.id()).await?;
    let group = &stored.record;
    let may_write = cx.may_write_in(Part::Groups, group.tenant.as_ref())?;
    let mut page = Page::new(name_of(group))
        .parent(cx.link("Groups", "groups", &[]))
        .link(cx.may_read(Part::Audit), cx.history());
    if let Some(id) = &group.tenant {
        let tenant = cx.name(Kind::Tenant, id.as_str()).await?;
        page.badges = page.badges.badge(format!("Tenant: {tenant}"), Tone::Plain);
    }
    let tab;
    (page.tabs, tab) = cx.tabs(&[("access", "Members and roles"), ("settings", "Settings")]);
    let cards = match tab {
        "settings" => settings(cx, group, may_write).await?,
        _ => vec![
            members(cx, group, may_write).await?,
            roles(cx, group, may_write).await?,
            parents(cx, group, may_write).await?,
        ],
    };
    Ok(page.cards(cards).into())
}

async fn members(cx: &Context, group: &Group, may_write: bool) -> Result<Card, Problem> {
    let members = cx.admin.all_members(cx.id(), &cx.paging("after")).await?;
    let named = members.items.iter().flat_map(|it| {
        let through = it.through.clone().map(EntityId::Group);
        through.into_iter().chain([EntityId::User(it.user.clone())])
    });
    cx.load_names(named.collect()).await?;
    let mut table = Table::new(["User", "How", ""])
        .show_column_if("", may_write)
        .empty(next_step(
            "Nobody has been added yet.",
            may_write,
            "Add a member below.",
        ))
        .pager(cx.pager("after", members.next.as_deref()));
    // Removing any member needs the same rights, so one successful dry run answers for all.
    let mut may_remove = false;
    for member in &members.items {
        let id = member.user.as_str();
        let is_direct = member.through.is_none() && !member.by_provider;
        if may_write && is_direct && !may_remove {
            let leave = |admin: Admin| async move { admin.set_member(cx.id(), id, false).await };
            may_remove = cx.dry_run_succeeds(leave).await?;
        }
        let how = match &member.through {
            Some(id) => Cell::muted("Through").and(cx.mention(Kind::Group, id.as_str()).await?),
            None if member.by_provider => "By the provider".into(),
            None => "Added directly".into(),
        };
        let leave = cx.post("leave", "Remove").hidden("user", id);
        let name = cx.name(Kind::User, id).await?;
        let leave = Cell::button(is_direct && may_remove, leave, &name);
        table.row([cx.user_cell(id).await?, how, leave]);
    }
    let add = cx
        .post("join", "Add the member")
        .inline()
        .field(cx.chooser(Kind::User, "user", "User").required());
    let provided = group
        .external
        .as_ref()
        .map(|name| format!("Whoever is in “{name}” at the identity provider is a member too."));
    Ok(Card::new("Members")
        .hint(provided.unwrap_or_default())
        .with(table.sorted())
        .with_some(may_write.then_some(add)))
}

async fn roles(cx: &Context, group: &Group, may_write: bool) -> Result<Card, Problem> {
    let holder = Holder {
        id: EntityId::Group(group.id.clone()),
        home: group.tenant.as_ref(),
        bindings: &group.roles,
        sources: &[],
        is_editable: may_write,
    };
    let ties = Ties::read(cx, vec![holder.id.clone()]).await?;
    let step = "Give one below, and every member has it.";
    let table = (holder.table(cx, &ties).await?).empty(next_step("No roles yet.", may_write, step));
    let give = bindings::give_form(cx, group.tenant.as_ref()).await?;
    Ok(Card::new("Roles")
        .with(table)
        .with_some(give.filter(|_| may_write)))
}

async fn parents(cx: &Context, group: &Group, may_write: bool) -> Result<Card, Problem> {
    let mut table = Table::new(["Group", ""])
        .show_column_if("", may_write)
        .empty(next_step(
            "It is in no other group.",
            may_write,
            "Add a parent below.",
        ));
    for id in &group.member_of {
        let (id, remove) = (
            id.as_str(),
            cx.post("remove-parent", "Remove").hidden("member_of", id),
        );
        let may_remove = may_write
            && cx
                .dry_run_succeeds(|admin| leave_parent(admin, cx.id(), id))
                .await?;
        table.row([
            cx.mention(Kind::Group, id).await?,
            Cell::button(may_remove, remove, &cx.name(Kind::Group, id).await?),
        ]);
    }
    let add = cx.post("add-parent", "Add the parent").inline();
    let add = add.field(
        cx.chooser(Kind::Group, "member_of", "Parent group")
            .required(),
    );
    let card = Card::new("Parent groups")
        .hint("Its members are members of these too, and have their roles.");
    Ok(card
        .with(table.sorted())
        .with_some(may_write.then_some(add)))
}

async fn leave_parent(admin: Admin, id: &str, parent: &str) -> Result<Group, Refusal> {
    GroupRemoval::Parent(parent.into()).apply(&admin, id).await
}

async fn settings(cx: &Context, group: &Group, may_write: bool) -> Result<Vec<Card>, Problem> {
    let id = (!is_generated(cx.id())).then(|| ("Id", Cell::codes([&group.id])));
    if !may_write {
        let facts = Vec::from_iter(id.into_iter().chain(facts(group)));
        return Ok(vec![Card::untitled().with(facts)]);
    }
    let form = (cx.post("settings", "Review and save")).editing(fields(cx, group));
    let mut cards = vec![Card::untitled().with_some(id.map(|id| vec![id])).with(form)];
    let delete = |admin| update(admin, cx.id(), None, |group| group.deleted = true);
    if cx.dry_run_succeeds(delete).await? {
        let card =
            Card::new("Delete").hint("Its members lose the roles that they have through it.");
        cards.push((card.danger()).with(cx.post("delete", "Delete this group").danger()));
    }
    Ok(cards)
}

fn facts(group: &Group) -> Vec<(&'static str, Cell)> {
    let mut facts = vec![("Provider’s group", Cell::codes(&group.external))];
    facts.extend((group.bound_to.iter()).map(|apps| ("Apps", Cell::codes(apps))));
    facts
}

async fn update(
    admin: Admin,
    id: &str,
    version: Option<u64>,
    edit: impl FnOnce(&mut Group) + Send,
) -> Result<Versioned<Group>, Refusal> {
    admin.update_group(id, version, edit).await
}

pub(super) async fn act(cx: &Context) -> Result<Reply, Problem> {
    let (id, stored) = (cx.id(), cx.admin.group(cx.id()).await?);
    let (group, name) = (&stored.record, cx.name(Kind::Group, id).await?);
    match cx.action() {
        "join" => {
            let user = cx.required(Kind::User, "user").await?;
            let outcome = set_member(cx, id, &user, true).await;
            outcome.map_err(|problem| problem.at("user"))
        }
        "leave" => set_member(cx, id, cx.form.get("user"), false).await,
        "give-role" | "take-role" => {
            let roles = &RoleChange::read(cx, group.tenant.as_ref()).await?;
            roles.check(&group.roles)?;
            let question = roles.question(cx, &format!("the group {name}")).await?;
            if let Some(binding) = roles.taken() {
                let holder = EntityId::Group(group.id.clone());
                let take = |admin| role_table::take(admin, &holder, binding.clone());
                return question.save(cx, take).await;
            }
            let give = |admin| update(admin, id, None, |group| roles.give(&mut group.roles));
            question.save(cx, give).await
        }
        "add-parent" => {
            let parent = &*cx.required(Kind::Group, "member_of").await?;
            let question = format!("Put {name} into {}?", cx.name(Kind::Group, parent).await?);
            let add = |admin| update(admin, id, None, |group| group.member_of.push(parent.into()));
            (Confirmation::new(question, "Add the parent").resolved("member_of", Some(parent)))
                .save(cx, add)
                .await
        }
        "remove-parent" => {
            let parent = cx.form.get("member_of");
            let question = format!(
                "Take {name} out of {}?",
                cx.name(Kind::Group, parent).await?
            );
            Confirmation::new(question, "Remove the parent")
                .save(cx, |admin| leave_parent(admin, id, parent))
                .await
        }
        "settings" => {
            let (mut draft, version) = (group.clone(), cx.form.version_or(stored.version)?);
            read_fields(cx, &mut draft)?;
            let question = Confirmation::new(format!("Save the group {name}?"), "Save")
                .fact("Name", name_of(&draft));
            let facts = facts(&draft).into_iter();
            let question = facts.fold(question, |all, (label, cell)| all.fact(label, cell));
            let save = |admin| update(admin, id, version, |group| group.clone_from(&draft));
            question.save(cx, save).await
        }
        "delete" => {
            let delete = |admin| update(admin, id, None, |group| group.deleted = true);
            Confirmation::new(format!("Delete the group {name}?"), "Delete the group")
                .warning("This cannot be undone.")
                .then(cx, delete, |_| cx.deleted("groups"))
                .await
        }
        _ => Err(Problem::unknown_form()),
    }
}
