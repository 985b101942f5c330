//! The roles of a user or group: where each comes from and counts, and until when.

use authz_layer::__private::{GroupRemoval, UserRemoval};
use authz_layer::admin::{Admin, EntityId, RoleSource, Tie};
use authz_layer::directory::Binding;
use authz_layer::{Refusal, TenantId};

use super::bindings::take_form;
use crate::context::Context;
use crate::problem::Problem;
use crate::record::Kind;
use crate::show::ties::{Ties, apps, reason};
use crate::show::ways;
use crate::view::{Cell, Table};
use crate::words::end;

/// A user or a group.
pub(crate) struct Holder<'a> {
    pub(crate) id: EntityId,
    pub(crate) home: Option<&'a TenantId>,
    /// The roles in its own record.
    pub(crate) bindings: &'a [Binding],
    /// The ways to a user's roles.
    pub(crate) sources: &'a [RoleSource],
    pub(crate) is_editable: bool,
}

pub(crate) async fn take(admin: Admin, from: &EntityId, role: Binding) -> Result<(), Refusal> {
    let id = from.as_str();
    match from {
        EntityId::Group(_) => GroupRemoval::Role(role).apply(&admin, id).await.map(drop),
        _ => UserRemoval::Role(role).apply(&admin, id).await.map(drop),
    }
}

impl Holder<'_> {
    pub(crate) async fn table(&self, cx: &Context, ties: &Ties) -> Result<Table, Problem> {
        let ties = ties.of(&self.id, Kind::Role);
        let mut rows = Vec::from_iter(ties.iter().map(|&tie| {
            let mut binding = Binding::new(tie.to.as_str());
            (binding.tenant, binding.until) = (tie.tenant.clone(), tie.until);
            (binding, Some(tie))
        }));
        // A caller who may see only part of a user gets no ties, only the bindings.
        if rows.is_empty() {
            rows.extend(self.bindings.iter().map(|it| (it.clone(), None)));
        }
        let is_group = Kind::of(&self.id) == Kind::Group;
        let has_tenants = rows.iter().any(|(it, _)| self.place(it).is_some());
        let mut table = Table::new(["Role", "Comes from", "App", "Tenant", "Ends", ""])
            .show_column_if("Comes from", !is_group)
            .show_column_if("App", ties.iter().any(|it| !it.apps.is_empty()))
            .show_column_if("Tenant", has_tenants || is_group && cx.has_tenants().await?)
            .show_column_if("", self.is_editable);
        for (binding, tie) in rows {
            let (id, why) = (binding.role.as_str(), tie.and_then(reason));
            let is_own = tie.is_none_or(|tie| tie.through.is_none() && !tie.by_provider);
            table.row([
                match tie {
                    Some(_) => cx.name_link(Kind::Role, id).await?.inactive(why),
                    None => cx.mention(Kind::Role, id).await?,
                },
                self.source(cx, tie).await?,
                match tie.map_or(&[][..], |tie| &tie.apps) {
                    [] => Cell::muted(if why.is_some() { "None" } else { "All" }),
                    names => apps(names).into(),
                },
                match self.place(&binding) {
                    _ if cx.policy.role(id).is_some_and(|it| it.is_platform()) => {
                        "Every tenant".into()
                    }
                    None if is_group => "Each member’s home".into(),
                    tenant => cx.mention_tenant(tenant).await?,
                },
                end(binding.until).into(),
                match self.is_editable && is_own {
                    true => self.remove_button(cx, &binding).await?,
                    false => Cell::default(),
                },
            ]);
        }
        Ok(table.sorted())
    }

    fn place<'a>(&'a self, binding: &'a Binding) -> Option<&'a TenantId> {
        binding.tenant.as_ref().or(self.home)
    }

    async fn source(&self, cx: &Context, tie: Option<&Tie>) -> Result<Cell, Problem> {
        let Some(group) = tie.and_then(|tie| tie.through.as_ref()) else {
            return Ok(match tie.is_some_and(|tie| tie.by_provider) {
                true => Cell::muted("Named by").and("the identity provider"),
                false => "Given directly".into(),
            });
        };
        match (self.sources.iter()).find(|it| it.group.as_ref() == Some(group)) {
            Some(source) => {
                let mut links = ways::links(&source.path);
                links.pop();
                ways::way(cx, &links).await
            }
            None => Ok(Cell::muted("Group").and(cx.mention(Kind::Group, group.as_str()).await?)),
        }
    }

    async fn remove_button(&self, cx: &Context, shown: &Binding) -> Result<Cell, Problem> {
        let is_this = |it: &&Binding| {
            (&it.role, it.until, self.place(it)) == (&shown.role, shown.until, self.place(shown))
        };
        let Some(stored) = self.bindings.iter().find(is_this) else {
            return Ok(Cell::default());
        };
        let may_take = (cx.dry_run_succeeds(|admin| take(admin, &self.id, stored.clone()))).await?;
        let name = cx.name(Kind::Role, stored.role.as_str()).await?;
        Ok(Cell::button(may_take, take_form(cx, stored), &name))
    }
}
