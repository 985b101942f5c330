//! Whose business each kind of record is.

use authz_core::admin::Authority;
use authz_core::policy::Part;

use crate::TenantId;
use crate::directory::store::connection::StoredConnection;
use crate::directory::store::provider::StoredProvider;
use crate::directory::store::record::{AccessRequest, Record, RequestState};
use crate::directory::{CustomRole, Group, Tenant, User};

/// A record that is some tenant's business, or none's.
pub(crate) trait Owned: Record {
    const PART: Part;

    fn tenant(&self) -> Option<&TenantId>;

    fn is_deleted(&self) -> bool {
        false
    }

    /// As much of it as somebody is shown who may read its part.
    fn shown_to(self, _: &Authority) -> Self {
        self
    }
}

impl Owned for User {
    const PART: Part = Part::Users;

    fn shown_to(self, reader: &Authority) -> Self {
        reader.actor().map(|it| it.conceal(&self)).unwrap_or(self)
    }

    fn tenant(&self) -> Option<&TenantId> {
        self.tenant.as_ref()
    }
}

impl Owned for Group {
    const PART: Part = Part::Groups;

    fn tenant(&self) -> Option<&TenantId> {
        self.tenant.as_ref()
    }

    fn is_deleted(&self) -> bool {
        self.deleted
    }
}

impl Owned for CustomRole {
    const PART: Part = Part::Roles;

    fn tenant(&self) -> Option<&TenantId> {
        self.tenant.as_ref()
    }

    fn is_deleted(&self) -> bool {
        self.deleted
    }
}

impl Owned for Tenant {
    const PART: Part = Part::Tenants;

    fn tenant(&self) -> Option<&TenantId> {
        Some(&self.id)
    }

    fn is_deleted(&self) -> bool {
        self.deleted
    }
}

impl Owned for AccessRequest {
    const PART: Part = Part::Users;

    fn tenant(&self) -> Option<&TenantId> {
        self.tenant.as_ref()
    }

    /// An answered request is kept only for its user to read.
    fn is_deleted(&self) -> bool {
        self.state != RequestState::Pending
    }
}

impl Owned for StoredConnection {
    const PART: Part = Part::Provisioning;

    fn tenant(&self) -> Option<&TenantId> {
        self.connection.tenant.as_ref()
    }
}

impl Owned for StoredProvider {
    const PART: Part = Part::Providers;

    fn tenant(&self) -> Option<&TenantId> {
        Some(&self.provider.tenant)
    }
}
