//! Whether a token, a consent list or a connection makes sense.

use std::collections::BTreeMap;

use super::{Validator, check_list, check_name, check_not_deleted, unknown};
use crate::admin::actor::Extent;
use crate::admin::objection::{CheckResult, invalid, require};
use crate::directory::{ApiToken, Binding, User};
use crate::{Engine, Policy, ResourceId, RoleId, TenantId, Timestamp, patterns};

/// Checks that a new token makes sense, whoever mints it.
///
/// # Errors
///
/// It has no name, names a scope or a kind of resource that the policy lacks, has a malformed
/// pattern, or has expired.
pub fn check_token(policy: &Policy, token: &ApiToken, now: Timestamp) -> CheckResult {
    let (scopes, permissions) = (&policy.0.scopes, &policy.0.catalog.permissions);
    check_name("name", &token.name)?;
    check_list("scopes", &token.scopes)?;
    for scope in &token.scopes {
        let exists = scopes.get(scope).is_some() || permissions.get(scope).is_some();
        require(exists, || {
            let known = scopes.names().chain(permissions.names());
            unknown("scopes", "scope", scope, known)
        })?;
    }
    check_consent(policy, "consent", &token.consent)?;
    check_limit_to(policy, &token.limit_to)?;
    require(token.expires.is_none_or(|end| now < end), || {
        invalid("expires", "it has passed")
    })
}

/// Checks that a `limit_to` makes sense.
///
/// # Errors
///
/// It names a kind of resource that the policy lacks, has a malformed pattern, or is too long.
pub fn check_limit_to(policy: &Policy, limit_to: &BTreeMap<String, Vec<String>>) -> CheckResult {
    let (field, kinds) = ("limit_to", &policy.0.kinds);
    limit_to.iter().try_for_each(|(kind, list)| {
        require(kinds.get(kind).is_some(), || {
            unknown(field, "resource kind", kind, kinds.names())
        })?;
        check_list(field, list)?;
        list.iter().try_for_each(|pattern| {
            check_name(field, pattern)?;
            patterns::mistake(pattern).map_or(Ok(()), |why| Err(invalid(field, why)))
        })
    })
}

/// Checks the tenant that a new token is bound to. To a caller, a tenant that has nothing to do with
/// the token's owner is unknown: its administrators would be shown the token.
pub(in crate::admin) fn token_tenant(
    engine: &Engine,
    owner: &User,
    token: &ApiToken,
    is_caller: bool,
) -> CheckResult {
    let Some(tenant) = &token.tenant else {
        return Ok(());
    };
    let bound = Extent::Below(Some(tenant));
    let is_related = || {
        engine.overlap(bound, Extent::Below(owner.tenant.as_ref()))
            || (engine.conferred_on(owner).iter())
                .any(|it| engine.overlap(bound, it.extent) || engine.is_platform(it.role))
    };
    let exists = owner.tenant == token.tenant || engine.tenants().is_in_tree(tenant);
    let exists = exists && !engine.is_deleted(Some(tenant));
    require(exists && (!is_caller || is_related()), || {
        unknown("tenant", "tenant", tenant.as_str(), [])
    })
}

/// Checks that a consent list makes sense, whoever writes it.
///
/// # Errors
///
/// It names a kind of resource that the policy lacks, or is too long.
pub fn check_consent(policy: &Policy, field: &'static str, list: &[ResourceId]) -> CheckResult {
    let kinds = &policy.0.kinds;
    check_list(field, list)?;
    list.iter().try_for_each(|resource| {
        check_name(field, resource.id())?;
        require(kinds.get(resource.kind()).is_some(), || {
            unknown(field, "resource kind", resource.kind(), kinds.names())
        })
    })
}

/// Checks that an issuer may speak for a tenant.
///
/// # Errors
///
/// It is unknown, or confined to another; or the tenant is deleted.
pub fn check_issuer(engine: &Engine, issuer: &str, tenant: Option<&TenantId>) -> CheckResult {
    check_not_deleted(engine, "tenant", tenant)?;
    let limits = (engine.issuer(issuer, tenant))
        .ok_or_else(|| invalid("issuer", "the application has no issuer of that name"))?;
    let (limit, target) = (limits.tenant.as_ref(), tenant.map(TenantId::as_str));
    require(
        limit.is_none() || engine.covers(limit, engine.target(target)),
        || invalid("tenant", "the issuer is confined to another tenant"),
    )
}

/// Checks a connection that is to list these further roles.
pub(in crate::admin) fn connection(
    valid: &Validator<'_>,
    issuer: &str,
    tenant: Option<&TenantId>,
    roles: &[RoleId],
) -> CheckResult {
    valid.tenant("tenant", tenant)?;
    check_issuer(valid.engine, issuer, tenant)?;
    check_list("roles", roles)?;
    (roles.iter()).try_for_each(|role| valid.role(&Binding::new(role), tenant))
}
