//! Resolving ids to display names.

use std::collections::{BTreeMap, BTreeSet};

use authz_core::admin::{EntityId, Ties};
use authz_core::policy::Part;

use crate::admin::context::Context;
use crate::admin::view::outsiders::{visible, with_outsiders};
use crate::admin::view::owned::Owned;
use crate::admin::view::{Handle, View};
use crate::directory::User;
use crate::directory::store::backend::{Condition, IndexQuery, Kind, LabelSet};
use crate::directory::store::connection::StoredConnection;
use crate::directory::store::record::{self, Label, Record};
use crate::refusal::Rejection;
use crate::{Refusal, TenantId};

const MAX_IDS: usize = 10_000;

/// The most users of other tenants to look for in the caller's audit log. Each costs one read.
const MAX_STRANGERS: usize = 100;

/// Whoever may read one of these parts in a tenant sees the ids of that tenant, its groups and its
/// roles.
const PARTS: [Part; 7] = [
    Part::Users,
    Part::Members,
    Part::Groups,
    Part::Roles,
    Part::Tenants,
    Part::Audit,
    Part::Provisioning,
];

/// A record's display name and state.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Named {
    /// The display name, if the record has one.
    pub name: Option<String>,
    /// A user's address, if that may be read.
    pub email: Option<String>,
    /// Whether it is live, deleted, archived or erased.
    pub state: RecordState,
    /// A user's home, a tenant's parent, or the tenant that it belongs to, if that may be read.
    pub tenant: Option<TenantId>,
    /// Whether the caller may read the record itself, whole or in part.
    pub readable: bool,
}

/// Whether a record is live, or how it was removed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RecordState {
    /// The record is in effect.
    Live,
    /// A role, group, tenant or connection is deleted.
    Deleted,
    /// A user is archived.
    Archived,
    /// A user is erased.
    Erased,
}

impl Named {
    fn new(name: Option<&str>, tenant: Option<&TenantId>, is_deleted: bool, reads: bool) -> Self {
        Self {
            name: name.map(str::to_owned),
            email: None,
            state: match is_deleted {
                true => RecordState::Deleted,
                false => RecordState::Live,
            },
            tenant: tenant.cloned(),
            readable: reads && !is_deleted,
        }
    }

    /// Only what an auditor may see of a user: their name and state.
    fn of_user(user: &User) -> Self {
        let mut named = Self::new(user.name.as_deref(), None, false, false);
        named.state = match (user.erased, user.archived) {
            (true, _) => RecordState::Erased,
            (_, true) => RecordState::Archived,
            _ => RecordState::Live,
        };
        named
    }
}

pub(super) fn check_count(ids: &[EntityId], limit: usize) -> Result<(), Refusal> {
    match ids.len() <= limit {
        true => Ok(()),
        false => Err(Rejection::invalid(
            "ids",
            format_args!("there are more than {limit}"),
        )),
    }
}

/// The distinct keys of the ids that pass `is_wanted`.
pub(super) fn keys(ids: &[EntityId], is_wanted: fn(&EntityId) -> bool) -> Vec<String> {
    let keys = ids.iter().filter(|id| is_wanted(id));
    Vec::from_iter(BTreeSet::from_iter(keys.map(|id| record::key(id.as_str()))))
}

pub(crate) async fn names(
    cx: &Context,
    ids: &[EntityId],
) -> Result<BTreeMap<EntityId, Named>, Refusal> {
    check_count(ids, MAX_IDS)?;
    let mut view = cx.read().await?;
    let (mut names, own) = (view.name_users(ids).await?, view.own_records());
    for id in ids {
        names.extend(view.name_in_structure(id, &own).map(|it| (id.clone(), it)));
    }
    let connections = keys(ids, |id| matches!(id, EntityId::Connection(_)));
    for stored in view.many::<StoredConnection>(&connections).await? {
        let (name, at) = (Some(&*stored.connection.name), stored.tenant());
        let reads = view.authority.reads(Part::Provisioning, at);
        if reads || view.authority.reads(Part::Audit, at) {
            let mut named = Named::new(name, at, stored.is_being_deleted(), reads);
            named.readable = reads;
            names.insert(EntityId::Connection(stored.connection.id), named);
        }
    }
    Ok(names)
}

impl<H: Handle> View<H> {
    /// The caller's home, roles and groups, and the tenants in which they have a role. Of a token that
    /// is bound to a tenant, only that tenant.
    fn own_records(&self) -> BTreeSet<EntityId> {
        let home = (self.caller.as_ref()).and_then(|who| who.subject.default_target());
        let mut own = BTreeSet::from_iter(home.cloned().map(EntityId::from));
        if let Some(caller) = self.unbound_caller() {
            for tie in Ties::new(&self.engine, self.now).of_user(&caller.user) {
                own.extend(tie.tenant.map(EntityId::from).into_iter().chain([tie.to]));
            }
            for source in caller.subject.role_sources(self.now) {
                own.insert(source.role.into());
                own.extend(source.group.map(EntityId::from));
                own.extend(source.tenant.map(EntityId::from));
            }
        }
        own
    }

    fn name_in_structure(&self, id: &EntityId, own: &BTreeSet<EntityId>) -> Option<Named> {
        let (engine, reads) = (&self.engine, |part, at| self.authority.reads(part, at));
        let knows = |at| PARTS.into_iter().any(|part| reads(part, at));
        let (named, is_known) = match id {
            EntityId::Tenant(id) => {
                let (it, at) = (engine.tenant(id.as_str())?, Some(id));
                let is_read = reads(Part::Tenants, at);
                let parent = it.parent.as_ref().filter(|&up| is_read || knows(Some(up)));
                (
                    Named::new(it.name.as_deref(), parent, engine.is_deleted(at), is_read),
                    knows(at),
                )
            }
            EntityId::Group(id) => {
                let it = engine.group(id.as_str())?;
                let (name, at) = (it.name.as_deref(), it.tenant.as_ref());
                (
                    Named::new(name, at, it.deleted, reads(Part::Groups, at)),
                    knows(at),
                )
            }
            EntityId::Role(id) => {
                // A role can be bound in the tenants below its own, whose administrators meet it.
                let places = own.iter().filter_map(|it| match it {
                    EntityId::Tenant(place) => Some(place),
                    _ => None,
                });
                let home = (self.caller.as_ref()).and_then(|who| who.subject.default_target());
                let (name, at, is_deleted) = match engine.policy().role(id.as_str()) {
                    Some(_) => (id.as_str(), None, false),
                    None => {
                        let it = engine.custom_role(id.as_str())?;
                        (&*it.name, it.tenant.as_ref(), it.deleted)
                    }
                };
                let applies =
                    |place: &&TenantId| at.is_none_or(|at| engine.is_within(place.as_str(), at));
                let is_known = knows(at) || places.filter(applies).any(|place| knows(Some(place)));
                let is_read = reads(Part::Roles, at)
                    || home.filter(applies).is_some() && reads(Part::Roles, home);
                (Named::new(Some(name), at, is_deleted, is_read), is_known)
            }
            _ => return None,
        };
        (is_known || own.contains(id)).then_some(named)
    }

    async fn name_users(&mut self, ids: &[EntityId]) -> Result<BTreeMap<EntityId, Named>, Refusal> {
        let mut keys = keys(ids, |id| matches!(id, EntityId::User(_)));
        let (mut names, mut hidden) = (BTreeMap::new(), BTreeMap::new());
        let mut named_keys = BTreeSet::new();
        for user in self.many::<User>(&keys).await? {
            let mut named = Named::of_user(&user);
            let shown = visible(&self.authority, user.clone());
            named.readable = shown.is_some();
            if named.readable || self.is_own(&user.id) {
                named.email.clone_from(&user.email);
            } else if !self.authority.reads(Part::Audit, user.tenant()) {
                hidden.insert(user.key(), (user.id, named));
                continue;
            }
            named_keys.insert(user.key());
            named.tenant = shown.map_or(user.tenant, |it| it.tenant);
            names.insert(user.id.into(), named);
        }
        let Ok(Some(audited)) = self.readable(Part::Audit, None) else {
            return Ok(names);
        };
        let conditions = [Condition::Has(LabelSet::AnyOf(with_outsiders(audited)))];
        // Unknown ids count toward the limit too, so that the limit does not reveal who exists.
        keys.retain(|key| !named_keys.contains(key));
        for (id, named) in (keys.iter().take(MAX_STRANGERS)).filter_map(|key| hidden.remove(key)) {
            // An erased user has no home any more, but the entries about them have.
            let label = match named.state {
                RecordState::Erased => Label::Subject(id.as_str()),
                _ => Label::Actor(&id),
            };
            let labels = LabelSet::AnyOf(vec![label.into()]);
            let selection = IndexQuery {
                kind: Kind::Audit,
                labels: Some(&labels),
                conditions: &conditions,
                after: None,
                window: None,
                by_name: false,
                limit: 1,
            };
            let entries = self.store.reader().select(selection).await;
            if !entries.map_err(Refusal::unavailable)?.is_empty() {
                names.insert(id.into(), named);
            }
        }
        Ok(names)
    }
}
