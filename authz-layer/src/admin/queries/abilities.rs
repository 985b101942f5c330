//! What a caller may administer, so that a screen offers only that.

use authz_core::admin::Actor;
use authz_core::policy::Part;
use serde::Serialize;

use crate::admin::context::Context;
use crate::{Refusal, RoleId, TenantId};

/// Who a caller is, and what they may administer in one tenant.
///
/// It is for display: a change to one record may still be refused. To find out, use a
/// [dry run](crate::admin::Admin::dry_run).
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Abilities {
    /// The caller's name.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub name: Option<String>,
    /// The caller's address.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub email: Option<String>,
    /// The parts that they may read, by their keys under `[manage]`.
    pub may_read: Vec<String>,
    /// The parts that they may change.
    pub may_write: Vec<String>,
    /// The roles that they may give there.
    pub assignable_roles: Vec<RoleId>,
}

pub(crate) fn abilities(cx: &Context, tenant: Option<&TenantId>) -> Result<Abilities, Refusal> {
    let fix = "`abilities` describes a caller: call it on `caller.admin()`";
    let rights = cx
        .caller
        .as_ref()
        .ok_or_else(|| Refusal::wiring(fix))?
        .rights();
    let (subject, user) = (&rights.subject, &*rights.user);
    let actor = Actor::new(
        subject.engine(),
        user.clone(),
        rights.verified.identity.claims.clone(),
        subject.credential().clone(),
        cx.services.clock.now(),
    );
    let tenant = tenant.or(subject.default_target());
    let parts = |write| {
        let open = Part::KEYS.iter().filter(|&&(_, part)| match part {
            Part::Tokens if write && subject.engine().policy().has_organizations() => {
                actor.owns_for(part, true, tenant).is_ok()
            }
            // These are the caller's own, whatever the tenant.
            Part::Tokens | Part::Apps if write => actor.owns(part, true, &user.id).is_ok(),
            Part::Tokens | Part::Apps => actor.may_give_up(part, false).is_ok(),
            _ => actor.opens(part, write, tenant).is_ok(),
        });
        open.map(|&(key, _)| key.to_owned()).collect()
    };
    Ok(Abilities {
        name: user.name.clone(),
        email: user.email.clone(),
        may_read: parts(false),
        may_write: parts(true),
        assignable_roles: actor.assignable(tenant),
    })
}
