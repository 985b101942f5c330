//! One role: its editor, its holders, and resetting or deleting it.

use std::collections::BTreeSet;

use authz_layer::admin::{Admin, Draft, EntityId, GrantSource, RoleInfo};
use axum::http::StatusCode;

use super::role_editor::{Edit, Editor, Sources, own};
use crate::Part;
use crate::context::Context;
use crate::forms::Confirmation;
use crate::params::is_same_text;
use crate::problem::{Problem, permitted};
use crate::record::Kind;
use crate::view::{Block, Card, Cell, Page, Reply, Table, Tone};
use crate::words::join;

struct Role {
    info: RoleInfo,
    sources: Sources,
}

impl Role {
    async fn read(cx: &Context) -> Result<Self, Problem> {
        let info = cx.admin.role(cx.id()).await?;
        let sources = cx.admin.grant_sources(cx.id(), &info.role.grants).await?;
        Ok(Self { info, sources })
    }

    async fn heading(&self, cx: &Context) -> Result<(Page, &'static str), Problem> {
        let (info, role) = (&self.info, &self.info.role);
        let mut page = Page::new(&role.name)
            .subtitle(&role.description)
            .parent(cx.link("Roles", "roles", &[]))
            .link(cx.may_read(Part::Audit), cx.history())
            .link(
                cx.may_write(Part::Roles),
                cx.link("Copy", "new-role", &[("copy", cx.id())]),
            );
        let is_platform = cx.policy.role(cx.id()).is_some_and(|it| it.is_platform());
        page.badges = Cell::default()
            .badge(if info.custom { "Custom" } else { "Built-in" }, Tone::Plain)
            .badge_if(
                !info.custom && info.version != 0,
                "Customised",
                Tone::Warning,
            )
            .badge_if(is_platform, "Applies in every tenant", Tone::Plain);
        let tenant = match &role.tenant {
            Some(id) => Some(cx.name(Kind::Tenant, id.as_str()).await?),
            None => None,
        };
        for (label, value) in [
            ("Tenant", &tenant),
            ("App", &role.app),
            ("Resource", &role.resource),
        ] {
            if let Some(value) = value {
                page.badges = page.badges.badge(format!("{label}: {value}"), Tone::Plain);
            }
        }
        let mut tab = "permissions";
        if cx.may_read(Part::Users) {
            (page.tabs, tab) = cx.tabs(&[("permissions", "Permissions"), ("holders", "Holders")]);
        }
        Ok((page, tab))
    }

    async fn editor(
        &self,
        cx: &Context,
        mut page: Page,
        edit: &Edit,
        problem: Option<Problem>,
    ) -> Result<Reply, Problem> {
        let info = &self.info;
        let is_editable = cx.may_write_in(Part::Roles, info.role.tenant.as_ref())?
            && permitted(cx.admin.check_draft(Draft::Role(&info.role)).await)?.is_some();
        let off = self.switched_off(cx).await?;
        let mut editor = Editor::new(cx, info, &self.sources, &off, edit, is_editable);
        if let Some(problem) = problem {
            page.status = problem.status;
            editor.refuse(cx.reworded(problem).await);
        }
        if !is_editable {
            page = page.notice(Tone::Plain, "You can view this role, but not change it.");
        }
        if !info.ignored_grants.is_empty() {
            let names = join(&info.ignored_grants);
            page = page.notice(
                Tone::Warning,
                format!("These no longer exist, and give nothing: {names}."),
            );
        }
        page = page.card(Card::untitled().with(Block::Custom(Box::new(editor))));
        if is_editable && info.custom {
            let card = Card::new("Delete").hint("Its holders lose what it gives them.");
            page = page.card((card.danger()).with(cx.post("delete", "Delete this role").danger()));
        } else if is_editable && info.version != 0 {
            let card = Card::new("Reset").hint("Gives this role its built-in permissions again.");
            page = page.card((card.danger()).with(cx.post("reset", "Reset this role").danger()));
        }
        Ok(page.into())
    }

    /// The permissions of the modules that are off in the role's tenant.
    async fn switched_off(&self, cx: &Context) -> Result<BTreeSet<String>, Problem> {
        let of_modules = cx
            .policy
            .permissions()
            .iter()
            .filter(|it| it.module().is_some());
        let mut names = Vec::from_iter(of_modules.map(|it| it.name().to_owned()));
        if names.is_empty() || self.info.role.tenant.is_none() {
            return Ok(BTreeSet::new());
        }
        let sources = cx.admin.grant_sources(cx.id(), &names).await?;
        names.retain(|name| sources.get(name) == Some(&GrantSource::ModuleOff));
        Ok(names.into_iter().collect())
    }

    /// What somebody else saved since the form was made.
    fn difference(&self, cx: &Context, edit: &Edit) -> Card {
        let added = Vec::from_iter(
            own(&self.sources)
                .filter(|it| !edit.was_on.contains(*it))
                .cloned(),
        );
        let removed = Vec::from_iter(
            edit.was_on
                .iter()
                .filter(|it| !self.sources.contains_key(*it))
                .cloned(),
        );
        let mut table = Table::new(["What", "Their change, saved", "Your change, not saved yet"]);
        table.row([
            "Added".into(),
            Cell::changed(&added, Tone::Good),
            Cell::changed(&edit.added, Tone::Good),
        ]);
        table.row([
            "Removed".into(),
            Cell::changed(&removed, Tone::Bad),
            Cell::changed(&edit.removed, Tone::Bad),
        ]);
        let role = &self.info.role;
        for (label, old, theirs, mine) in [
            ("Name", "was_name", &role.name, &edit.name),
            (
                "Description",
                "was_description",
                &role.description,
                &edit.description,
            ),
        ] {
            let theirs = Some(theirs).filter(|theirs| !is_same_text(theirs, cx.form.get(old)));
            if theirs.is_some() || mine.is_some() {
                let cell = |text: Option<&String>| {
                    text.map_or(Cell::muted("Unchanged"), |it| it.as_str().into())
                };
                table.row([label.into(), cell(theirs), cell(mine.as_ref())]);
            }
        }
        Card::new("Somebody else changed this role while you were editing")
            .hint("The editor below has both their change and yours. Check it, and save again.")
            .with(table)
    }
}

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let role = Role::read(cx).await?;
    let (page, tab) = role.heading(cx).await?;
    if tab == "permissions" {
        return role.editor(cx, page, &Edit::default(), None).await;
    }
    let holders = cx.admin.role_holders(cx.id(), &cx.paging("after")).await?;
    let mut table = Table::new(["User"])
        .empty("Nobody whom you can see has this role. Give it on the page of a user or a group.")
        .pager(cx.pager("after", holders.next.as_deref()));
    cx.load_names(holders.items.iter().cloned().map(EntityId::User).collect())
        .await?;
    for user in &holders.items {
        table.row([cx.user_cell(user.as_str()).await?]);
    }
    Ok(page.card(Card::untitled().with(table.sorted())).into())
}

pub(super) async fn act(cx: &Context) -> Result<Reply, Problem> {
    let role = Role::read(cx).await?;
    let (id, name) = (cx.id(), cx.name(Kind::Role, cx.id()).await?);
    let version = Some(role.info.version);
    match cx.action() {
        "delete" => {
            let delete = |admin: Admin| async move {
                (admin.update_role(id, version, |role| role.deleted = true)).await
            };
            Confirmation::new(format!("Delete the role {name}?"), "Delete the role")
                .fact(
                    "It gives",
                    Cell::changed(&role.info.permissions, Tone::Plain),
                )
                .warning("This cannot be undone.")
                .then(cx, delete, |_| cx.deleted("roles"))
                .await
        }
        "reset" => {
            let (now, then) = (&role.info, &cx.dry_run_admin().reset_role(id).await?);
            let only_in = |one: &RoleInfo, other: &RoleInfo, tone| {
                let mut names = one.permissions.clone();
                names.retain(|name| !other.permissions.contains(name));
                Cell::changed(&names, tone)
            };
            let reset = |admin: Admin| async move { admin.reset_role_at(id, version).await };
            Confirmation::new(format!("Reset the role {name}?"), "Reset the role")
                .fact("Added", only_in(then, now, Tone::Good))
                .fact("Removed", only_in(now, then, Tone::Bad))
                .warning("All changes to its permissions are discarded.")
                .save(cx, reset)
                .await
        }
        _ => edit(cx, role).await,
    }
}

async fn edit(cx: &Context, mut role: Role) -> Result<Reply, Problem> {
    let (version, mut problem) = (cx.form.version()?, None);
    if cx.action() == "review" && version == role.info.version {
        match save(cx, &role).await {
            Err(stale) if stale.is_stale => role = Role::read(cx).await?,
            Err(refused) if refused.is_about_input() => problem = Some(refused),
            outcome => return outcome,
        }
    }
    let edit = Edit::read(&cx.form, &role.sources);
    let (mut page, _) = role.heading(cx).await?;
    if version != role.info.version {
        page = page.card(role.difference(cx, &edit));
        page.status = StatusCode::CONFLICT;
    }
    role.editor(cx, page, &edit, problem).await
}

async fn save(cx: &Context, role: &Role) -> Result<Reply, Problem> {
    let edit = Edit::read(&cx.form, &role.sources);
    let draft = &edit.applied(cx, &role.info.role).await?;
    let name = cx.name(Kind::Role, cx.id()).await?;
    let mut question = Confirmation::new(format!("Save the role {name}?"), "Save")
        .fact("Added", Cell::changed(&edit.added, Tone::Good))
        .fact("Removed", Cell::changed(&edit.removed, Tone::Bad));
    for (label, text) in [
        ("New name", edit.name),
        ("New description", edit.description),
    ] {
        question = text
            .into_iter()
            .fold(question, |all, it| all.fact(label, it));
    }
    let version = Some(role.info.version);
    let save = |admin: Admin| async move {
        (admin.update_role(cx.id(), version, |role| role.clone_from(draft))).await
    };
    question.or_back_to_editing().save(cx, save).await
}
