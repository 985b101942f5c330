//! What each record weighs.

use super::{ApiToken, Binding, CustomRole, Group, Tenant, TenantProvider, User};
use crate::weight::{RECORD, Weigh};

macro_rules! sums {
    ($($type:ty: $base:expr $(, $field:ident)*;)*) => {$(
        impl Weigh for $type {
            fn weight(&self) -> usize {
                $base $(+ self.$field.weight())*
            }
        }
    )*};
}

sums! {
    Binding: 0, role, tenant;
    Tenant: RECORD, id, name, modules, provider;
    Group: RECORD, id, name, roles, member_of, bound_to, external;
    CustomRole: RECORD, id, name, description, grants, app, resource;
    ApiToken: 0, scopes, consent, limit_to;
}

impl Weigh for Box<TenantProvider> {
    fn weight(&self) -> usize {
        RECORD + self.limits.roles.weight()
    }
}

impl Weigh for User {
    fn weight(&self) -> usize {
        let said = (self.idp_sign_in.as_ref()).map(|it| it.roles.weight() + it.groups.weight());
        let pushed = (self.idp_provisioned.as_ref())
            .map(|it| it.allowed_roles.weight() + it.roles.weight() + it.groups.weight());
        let given = self.roles.weight() + self.groups.weight() + self.grants.weight();
        given + self.idp_groups.weight() + said.unwrap_or(0) + pushed.unwrap_or(0)
    }
}
