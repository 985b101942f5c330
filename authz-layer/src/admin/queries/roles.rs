//! Reading roles: the policy's and the stored ones together.

use authz_core::admin::Effective;
use authz_core::policy::{Part, Role};
use authz_core::{Edit, Engine};
use serde::Serialize;

use super::search::{Matches, satisfies, word_conditions};
use crate::Refusal;
use crate::admin::context::Context;
use crate::admin::view::page::{Page, Paging};
use crate::admin::view::{Handle, Versioned, View};
use crate::directory::store::order::position;
use crate::directory::store::record::{self, Label, Record};
use crate::directory::{CustomRole, Customisation};

impl<H: Handle> View<H> {
    pub(crate) async fn list_roles(
        &mut self,
        query: &str,
        paging: &Paging,
    ) -> Result<Matches<RoleInfo>, Refusal> {
        let tenants = self.tenants_offering_roles()?;
        let (engine, words) = (self.engine.clone(), word_conditions(query)?);
        let custom = self
            .search::<CustomRole>(tenants, words.clone(), paging)
            .await?;
        let own = engine.policy().roles().iter().map(describe);
        let own = Vec::from_iter(own.filter(|role| satisfies(&record::labels(role), &words)));
        let count = own.len() + custom.total as usize + usize::from(custom.total_capped);

        let cursor = |role: &CustomRole| match paging.by_name {
            true => position(&role.name, &role.key()),
            false => role.key(),
        };
        let own = own.into_iter().map(|role| (cursor(&role), (role, None)));
        let stored = (custom.items.into_iter())
            .map(|role| (cursor(&role.record), (role.record, Some(role.version))));
        let mut page = paging.select(own.chain(stored))?;
        if custom.next.is_some() {
            page.next = page.items.last().map(|(role, _)| cursor(role));
        }
        let mut items = Vec::new();
        for (record, version) in std::mem::take(&mut page.items) {
            let role = match version {
                Some(version) => Some(Versioned { record, version }),
                None => self.role(record.id.as_str()).await?,
            };
            items.extend(role.map(|role| RoleInfo::new(&engine, role)));
        }
        let next = page.next;
        Ok(Matches::new(Page { items, next }, count))
    }

    /// Labels of the tenants whose roles the actor may read, and of those whose roles apply at the
    /// actor's home.
    fn tenants_offering_roles(&self) -> Result<Option<Vec<String>>, Refusal> {
        let Some(mut labels) = self.readable(Part::Roles, None)? else {
            return Ok(None);
        };
        labels.push(Label::Tenant(None).into());
        let home = self
            .caller
            .as_ref()
            .and_then(|who| who.subject.default_target());
        if let Some(home) = home.filter(|_| self.can_see(Part::Roles, home)) {
            let above = [home]
                .into_iter()
                .chain(self.engine.ancestors(home.as_str()));
            labels.extend(above.map(|id| String::from(Label::Tenant(Some(id)))));
        }
        labels.sort_unstable();
        labels.dedup();
        Ok(Some(labels))
    }
}

pub(crate) async fn find_roles(
    cx: &Context,
    query: &str,
    paging: &Paging,
) -> Result<Matches<RoleInfo>, Refusal> {
    let mut view = cx.read().await?;
    view.list_roles(query, paging).await
}

pub(crate) async fn role(cx: &Context, id: &str) -> Result<RoleInfo, Refusal> {
    let mut view = cx.read().await?;
    view.readable(Part::Roles, None)?;
    let role = view.find_role(id).await?;
    Ok(RoleInfo::new(&view.engine, role))
}

/// A custom role or a policy role, with its effective permissions.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzRole))]
#[non_exhaustive]
pub struct RoleInfo {
    /// As stored. A policy role is described in the same terms, with its own grants in force.
    #[serde(flatten)]
    pub role: CustomRole,
    /// False for a policy role.
    pub custom: bool,
    /// All that it gives, in all apps together.
    pub permissions: Vec<String>,
    /// Its grants that the policy no longer has. They are kept, and give nothing.
    pub ignored_grants: Vec<String>,
    /// Changes whenever the role does. It is 0 for a policy role that is not customised.
    pub version: u64,
}

impl RoleInfo {
    pub(crate) fn new(engine: &Engine, stored: Versioned<CustomRole>) -> Self {
        let effective = Effective::of(engine, &stored.record);
        Self {
            custom: engine.policy().role(stored.record.id.as_str()).is_none(),
            permissions: effective.permissions,
            ignored_grants: effective.ignored,
            role: stored.record,
            version: stored.version,
        }
    }

    /// For a role that was just written. Reading it back could fail after the change was made.
    pub(crate) fn written(engine: &Engine, stored: Versioned<CustomRole>) -> Self {
        let engine = engine.updated([edit_of(engine, &stored.record)]);
        Self::new(&engine, stored)
    }
}

pub(crate) fn describe(role: &Role) -> CustomRole {
    let mut described = CustomRole::new(role.id());
    role.description().clone_into(&mut described.description);
    described.grants = role.grants().to_vec();
    described.app = role.app().map(str::to_owned);
    described.resource = role.resource().map(str::to_owned);
    described
}

impl<H: Handle> View<H> {
    /// Whether the actor may know of a custom role: it is theirs to manage, or to bind at home.
    fn offers(&self, role: &CustomRole) -> bool {
        let home = self
            .caller
            .as_ref()
            .and_then(|who| who.subject.default_target());
        let applies_at_home = |tenant| {
            home.is_some_and(|home| self.engine.is_within(home.as_str(), tenant))
                && self.can_see(Part::Roles, home)
        };
        !role.deleted
            && (role.tenant.as_ref()).is_none_or(|tenant| {
                self.can_see(Part::Roles, Some(tenant)) || applies_at_home(tenant)
            })
    }

    /// The grants and the version come from one row, so that an edit based on them loses nothing.
    pub(crate) async fn role(
        &mut self,
        id: &str,
    ) -> Result<Option<Versioned<CustomRole>>, Refusal> {
        let Some(mut record) = self.engine.policy().role(id).map(describe) else {
            let stored = self.get::<CustomRole>(id).await?;
            return Ok(stored.filter(|stored| self.offers(&stored.record)));
        };
        let mut version = 0;
        if let Some(change) = self.get::<Customisation>(id).await? {
            (record.grants, version) = (change.record.grants, change.version);
        }
        Ok(Some(Versioned { record, version }))
    }

    pub(crate) async fn find_role(&mut self, id: &str) -> Result<Versioned<CustomRole>, Refusal> {
        (self.role(id).await?).ok_or_else(|| self.missing(Part::Roles, "role"))
    }
}

/// The edit that stores a custom role, or the grants of one of the policy's.
pub(crate) fn edit_of(engine: &Engine, role: &CustomRole) -> Edit {
    match engine.policy().role(role.id.as_str()) {
        Some(_) => Edit::PutCustomisation(Customisation::new(&role.id, role.grants.clone())),
        None => Edit::PutRole(role.clone()),
    }
}
