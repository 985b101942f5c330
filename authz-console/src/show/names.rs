//! A user, group, role or tenant: its name, its state, and a link for those who may follow it.

use std::collections::BTreeSet;

use authz_layer::TenantId;
use authz_layer::admin::{EntityId, Named, RecordState};
use axum::http::StatusCode;

use crate::context::Context;
use crate::problem::Problem;
use crate::record::{Kind, is_generated};
use crate::view::Cell;

/// The most ids that `Admin::names` takes in one call.
const NAMES_PER_CALL: usize = 10_000;

impl Context {
    /// Reads many names at once. A list calls it first, so that its rows need no further reads.
    pub(crate) async fn load_names(&self, ids: Vec<EntityId>) -> Result<(), Problem> {
        let mut wanted = BTreeSet::from_iter(ids);
        // The second round loads the tenants of the records that the first found.
        for _ in 0..2 {
            wanted.retain(|id| !self.cache().names.contains_key(id));
            for ids in Vec::from_iter(std::mem::take(&mut wanted)).chunks(NAMES_PER_CALL) {
                let mut found = self.admin.names(ids).await?;
                let others = found.iter().filter(|(id, _)| Kind::of(id) != Kind::User);
                let tenants = others.filter_map(|(_, named)| named.tenant.clone());
                wanted.extend(tenants.map(EntityId::Tenant));
                let found = ids.iter().map(|id| (id.clone(), found.remove(id)));
                self.cache().names.extend(found);
            }
        }
        Ok(())
    }

    /// `None` if there is no such record, or the caller may not know of it.
    pub(crate) async fn named(&self, kind: Kind, id: &str) -> Result<Option<Named>, Problem> {
        self.load_names(Vec::from_iter(kind.id(id))).await?;
        Ok(self.cached_name(kind, id))
    }

    pub(super) fn cached_name(&self, kind: Kind, id: &str) -> Option<Named> {
        self.cache().names.get(&kind.id(id)?)?.clone()
    }

    /// What people call a record, with its tenant where that tells it from another.
    pub(crate) async fn name(&self, kind: Kind, id: &str) -> Result<String, Problem> {
        let named = self.named(kind, id).await?;
        let name = bare_name(kind, id, named.as_ref());
        let Some(Named {
            name: Some(_),
            tenant: Some(tenant),
            ..
        }) = named
        else {
            return Ok(name);
        };
        let is_ambiguous = match kind {
            // Their names are unique only within a tenant.
            Kind::Group | Kind::Role => name != id && Some(&tenant) != self.current_tenant(),
            Kind::Tenant => self.knows_another_tenant(id, &name),
            Kind::User | Kind::Connection | Kind::Permission => false,
        };
        if !is_ambiguous {
            return Ok(name);
        }
        let named = self.named(Kind::Tenant, tenant.as_str()).await?;
        let tenant = bare_name(Kind::Tenant, tenant.as_str(), named.as_ref());
        Ok(format!("{name} ({tenant})"))
    }

    fn knows_another_tenant(&self, id: &str, name: &str) -> bool {
        let known = self.cache();
        let mut tenants = (known.names.range(EntityId::Tenant("".into())..))
            .filter(|(other, _)| Kind::of(other) == Kind::Tenant && other.as_str() != id);
        tenants.any(|(_, it)| it.as_ref().and_then(|it| it.name.as_deref()) == Some(name))
    }

    /// Its name, as a link if the caller may follow it.
    pub(crate) async fn name_link(&self, kind: Kind, id: &str) -> Result<Cell, Problem> {
        let name = self.name(kind, id).await?;
        let named = self.cached_name(kind, id);
        let is_open = named.is_some_and(|it| it.readable && it.state != RecordState::Deleted);
        Ok(match is_open {
            true => self.link(name, kind.noun(), &[("id", id)]).into(),
            false => name.into(),
        })
    }

    /// As [`name_link`](Self::name_link), and marked if it is deleted or archived.
    pub(crate) async fn mention(&self, kind: Kind, id: &str) -> Result<Cell, Problem> {
        let cell = self.name_link(kind, id).await?;
        Ok(
            cell.inactive(self.cached_name(kind, id).and_then(|it| match it.state {
                RecordState::Live => None,
                RecordState::Deleted => Some("Deleted"),
                RecordState::Erased => Some("Erased"),
                _ => Some("Archived"),
            })),
        )
    }

    pub(crate) async fn mention_all(&self, kind: Kind, ids: &[&str]) -> Result<Cell, Problem> {
        (self.load_names(ids.iter().filter_map(|id| kind.id(id)).collect())).await?;
        let mut cell = Cell::default();
        for id in ids {
            cell = cell.line(self.mention(kind, id).await?);
        }
        Ok(cell.or("None"))
    }

    /// The name of a tenant that the caller knows of, and the one above it if they know of that.
    pub(crate) async fn live_tenant(
        &self,
        id: &TenantId,
    ) -> Result<(String, Option<TenantId>), Problem> {
        let named = self.named(Kind::Tenant, id.as_str()).await?;
        let why = "There is no such organization or project, or you do not belong to it.";
        let named = (named.filter(|it| it.state == RecordState::Live))
            .ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, why))?;
        Ok((
            bare_name(Kind::Tenant, id.as_str(), Some(&named)),
            named.tenant,
        ))
    }

    pub(crate) async fn mention_tenant(&self, id: Option<&TenantId>) -> Result<Cell, Problem> {
        match id {
            Some(id) => self.mention(Kind::Tenant, id.as_str()).await,
            None => Ok(Cell::muted("None")),
        }
    }

    /// A user in a list. People choose their own names, so their address or id is shown too.
    pub(crate) async fn user_cell(&self, id: &str) -> Result<Cell, Problem> {
        let avatar = Cell::avatar(&self.name(Kind::User, id).await?);
        let named = self
            .cached_name(Kind::User, id)
            .filter(|it| it.name.is_some());
        let detail = named.map(|it| it.email.unwrap_or_else(|| id.to_owned()));
        Ok((avatar.and(self.mention(Kind::User, id).await?)).note(detail.unwrap_or_default()))
    }

    /// A user's name, email address and id, so that an administrator can tell namesakes apart.
    pub(crate) async fn user_facts(&self, id: &str) -> Result<Vec<(&'static str, Cell)>, Problem> {
        let mut facts = vec![("User", self.mention(Kind::User, id).await?)];
        if let Some(Named { name, email, .. }) = self.cached_name(Kind::User, id) {
            let is_named = name.as_ref().or(email.as_ref()).is_some_and(|it| it != id);
            facts.extend(name.and(email).map(|it| ("Email address", it.into())));
            facts.extend(is_named.then(|| ("Id", Cell::codes([id]))));
        }
        Ok(facts)
    }
}

fn bare_name(kind: Kind, id: &str, named: Option<&Named>) -> String {
    match named.and_then(|it| it.name.as_ref().or(it.email.as_ref())) {
        Some(name) => name.clone(),
        None if !is_generated(id) => id.to_owned(),
        None if named.is_some() => format!("Unnamed {}", kind.noun()),
        None => format!("a {} that you cannot see", kind.noun()),
    }
}
