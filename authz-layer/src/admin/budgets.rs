//! What administrators may add to every process's memory.

use authz_core::admin::Limits;

/// How much callers and connections may add to the directory. Pass it to
/// [`Builder::budgets`](crate::Builder::budgets).
///
/// A change that would go past a budget gets 409, with the reason `over_budget`. What is past one
/// already goes on working, and can be made smaller. `authz.admin()` has no budget.
///
/// ```
/// let mut budgets = authz_layer::admin::Budgets::default();
/// budgets.records = 200_000;
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Budgets {
    /// The groups and custom roles of one tenant, with the tenants that its administrators create
    /// and theirs. The default is 50,000.
    pub records: usize,
    /// About how much memory those take, deleted ones included. The default is 32 MiB.
    pub bytes: usize,
    /// The tenants in one line of parents. The default is 32.
    pub tenant_depth: usize,
    /// The groups in one line of `member_of`. The default is 32.
    pub group_depth: usize,
    /// About how much memory the scopes, consent lists and `limit_to` patterns of all of one user's
    /// tokens take. The default is 4 MiB.
    pub token_bytes: usize,
    /// The organizations that one user has founded. The default is 20. With the deleted ones, whose
    /// ids are kept, there may be ten times as many.
    pub organizations: usize,
}

impl Default for Budgets {
    fn default() -> Self {
        Self {
            records: 50_000,
            bytes: 32 << 20,
            tenant_depth: 32,
            group_depth: 32,
            token_bytes: 4 << 20,
            organizations: 20,
        }
    }
}

impl Budgets {
    pub(super) fn of_structure(&self) -> Limits {
        Limits {
            records: self.records,
            bytes: self.bytes,
            tenant_depth: self.tenant_depth,
            group_depth: self.group_depth,
        }
    }
}
