//! How much of the structure counts toward each budget.

use super::{Engine, Tenants};
use crate::directory::{CustomRole, Group, Tenant};
use crate::map::Map;
use crate::{TenantId, Weigh};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Usage {
    /// Those that are not deleted.
    pub(crate) records: usize,
    pub(crate) bytes: usize,
}

/// A record's tenant, and what it uses.
pub(super) struct Charge(Option<TenantId>, Usage);

impl Charge {
    fn new(tenant: Option<&TenantId>, record: &impl Weigh, is_deleted: bool) -> Self {
        let (records, bytes) = (usize::from(!is_deleted), record.weight());
        Self(tenant.cloned(), Usage { records, bytes })
    }

    pub(super) fn tenant(it: &Tenant) -> Self {
        Self::new(Some(&it.id), it, it.deleted)
    }

    pub(super) fn group(it: &Group) -> Self {
        Self::new(it.tenant.as_ref(), it, it.deleted)
    }

    pub(super) fn role(it: &CustomRole) -> Self {
        Self::new(it.tenant.as_ref(), it, it.deleted)
    }
}

/// By the tenant that has the budget. The records of no tenant share one.
#[derive(Clone, Default)]
pub(super) struct Ledger(Map<Option<TenantId>, Usage>);

impl Ledger {
    pub(super) fn add(&mut self, tenants: &Tenants, charge: Charge) {
        self.enter(tenants, charge, usize::saturating_add);
    }

    pub(super) fn remove(&mut self, tenants: &Tenants, charge: Charge) {
        self.enter(tenants, charge, usize::saturating_sub);
    }

    fn enter(&mut self, tenants: &Tenants, charge: Charge, apply: fn(usize, usize) -> usize) {
        let Charge(tenant, usage) = charge;
        let payer = tenant.map(|id| tenants.payer(&id).clone());
        self.0.change(payer, |sum| {
            let sum = sum.unwrap_or_default();
            Some(Usage {
                records: apply(sum.records, usage.records),
                bytes: apply(sum.bytes, usage.bytes),
            })
        });
    }
}

impl Engine {
    /// The tenant whose budget the records of this one count toward.
    pub fn payer<'a>(&'a self, tenant: &'a TenantId) -> &'a TenantId {
        self.0.tenants.payer(tenant)
    }

    /// Of one budget. The first call reads every record, so that start-up need not; the engine's
    /// successors then keep count.
    pub(crate) fn usage(&self, payer: Option<&TenantId>) -> Usage {
        let state = &*self.0;
        let ledger = state.ledger.get_or_init(|| {
            let roles = state.roles.all().filter_map(|role| role.record.as_ref());
            let mut ledger = Ledger::default();
            (state.tenants.all().map(Charge::tenant))
                .chain(state.groups.all().map(Charge::group))
                .chain(roles.map(Charge::role))
                .for_each(|charge| ledger.add(&state.tenants, charge));
            ledger
        });
        ledger.0.get(&payer.cloned()).copied().unwrap_or_default()
    }
}
