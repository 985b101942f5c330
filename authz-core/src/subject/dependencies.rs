//! What a user's rights were worked out from.
//!
//! The resolver sees the structure only through a [`Reader`], which notes each answer that it
//! gives, "there is none" included. An engine that would give the same answers would resolve the
//! same rights. Records never change in place, so the same answer is the same pointer; and a note
//! keeps its record alive, so no other record can take that address.

use std::sync::Arc;

use foldhash::HashSet;

use crate::directory::{Group, IssuerLimits, Tenant, User};
use crate::engine::{Engine, Mappings, RoleNode, Shared, Target};
use crate::{GroupId, RoleId, TenantId};

pub(super) struct Dependencies {
    shared: Arc<Shared>,
    lookups: Box<[Lookup]>,
}

enum Lookup {
    Tenant(TenantId, Option<Arc<Tenant>>),
    Group(GroupId, Option<Arc<Group>>),
    Role(RoleId, Option<Arc<RoleNode>>),
    Mappings(Option<TenantId>, Option<Arc<Mappings>>),
}

impl Dependencies {
    pub(super) fn hold_in(&self, engine: &Engine) -> bool {
        fn same<T>(then: &Option<Arc<T>>, now: Option<&Arc<T>>) -> bool {
            then.as_ref().map(Arc::as_ptr) == now.map(Arc::as_ptr)
        }
        Arc::ptr_eq(&self.shared, engine.shared())
            && self.lookups.iter().all(|lookup| match lookup {
                Lookup::Tenant(id, then) => same(then, engine.tenants().get(id.as_str())),
                Lookup::Group(id, then) => same(then, engine.groups().get(id.as_str())),
                Lookup::Role(id, then) => same(then, engine.role(id.as_str())),
                Lookup::Mappings(tenant, then) => same(then, engine.groups().mappings(tenant)),
            })
    }
}

pub(super) struct Reader<'e> {
    engine: &'e Engine,
    lookups: Vec<Lookup>,
    tenants_read: HashSet<TenantId>,
}

impl<'e> Reader<'e> {
    pub(super) fn new(engine: &'e Engine) -> Self {
        Self {
            engine,
            lookups: Vec::new(),
            tenants_read: HashSet::default(),
        }
    }

    pub(super) fn finish(self) -> Dependencies {
        Dependencies {
            shared: self.engine.shared().clone(),
            lookups: self.lookups.into(),
        }
    }

    /// Everybody depends on this.
    pub(super) fn shared(&self) -> &'e Shared {
        self.engine.shared()
    }

    pub(super) fn role(&mut self, id: &RoleId) -> Option<&'e Arc<RoleNode>> {
        let role = self.engine.role(id.as_str());
        if role.is_none_or(|role| role.position.is_none()) {
            self.lookups.push(Lookup::Role(id.clone(), role.cloned()));
        }
        role
    }

    pub(super) fn group(&mut self, id: &GroupId) -> Option<&'e Arc<Group>> {
        let group = self.engine.groups().get(id.as_str());
        self.lookups.push(Lookup::Group(id.clone(), group.cloned()));
        group
    }

    pub(super) fn mappings(&mut self, tenant: Option<&TenantId>) -> Option<&'e Arc<Mappings>> {
        let tenant = tenant.cloned();
        let mappings = self.engine.groups().mappings(&tenant);
        (self.lookups).push(Lookup::Mappings(tenant, mappings.cloned()));
        mappings
    }

    /// The limits of an issuer that speaks of this user.
    pub(super) fn issuer(&mut self, name: &str, user: &User) -> Option<&'e IssuerLimits> {
        self.at(user.tenant.as_ref(), |_, _| ());
        self.engine.issuer(name, user.tenant.as_ref())
    }

    pub(super) fn is_deleted(&mut self, tenant: Option<&TenantId>) -> bool {
        self.at(tenant, |_, target| target.is_deleted)
    }

    /// Reads a tenant and those above it, and lends the engine to `ask` about that tenant alone.
    pub(super) fn at<T>(
        &mut self,
        tenant: Option<&TenantId>,
        ask: impl FnOnce(&Engine, Target<'_>) -> T,
    ) -> T {
        let mut next = tenant;
        while let Some(id) = next.filter(|&id| self.tenants_read.insert(id.clone())) {
            let record = self.engine.tenants().get(id.as_str());
            (self.lookups).push(Lookup::Tenant(id.clone(), record.cloned()));
            next = record.and_then(|record| record.parent.as_ref());
        }
        ask(
            self.engine,
            self.engine.target(tenant.map(TenantId::as_str)),
        )
    }
}
