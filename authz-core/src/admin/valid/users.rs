//! Whether a user's record makes sense.

use super::{Validator, check_name, check_optional_name, unchanged};
use crate::admin::added;
use crate::admin::objection::{CheckResult, Objection, conflict, invalid, require};
use crate::directory::User;
use crate::policy::ShortGrantBase;
use crate::{Engine, TenantId, Timestamp};

pub(in crate::admin) fn new_user(valid: &Validator<'_>, user: &User) -> CheckResult {
    details(None, user)?;
    check_name("id", user.id.as_str())?;
    rights(valid, &User::new(&user.id), user)
}

pub(in crate::admin) fn user(valid: &Validator<'_>, before: &User, after: &User) -> CheckResult {
    details(Some(before), after)?;
    rights(valid, before, after)?;
    require(!before.erased || before == after, || Objection::Erased)
}

/// An invitation gives nothing outside its tenant, whose administrators are the ones who see it.
pub(in crate::admin) fn joining(
    engine: &Engine,
    before: &User,
    after: &User,
    tenant: &TenantId,
) -> CheckResult {
    let is_within =
        |at: Option<&TenantId>| at.is_some_and(|it| engine.is_within(it.as_str(), tenant));
    let outside = |field| invalid(field, "one of them is outside the invitation's tenant");
    let mut roles = added(&before.roles, &after.roles);
    let are_within = roles.all(|it| is_within(it.tenant.as_ref().or(after.tenant.as_ref())));
    require(are_within, || outside("roles"))?;
    let mut groups =
        added(&before.groups, &after.groups).filter_map(|id| engine.group(id.as_str()));
    require(groups.all(|it| is_within(it.tenant.as_ref())), || {
        outside("groups")
    })
}

/// Whoever has left is no member any more.
pub(in crate::admin) fn leaving(
    engine: &Engine,
    after: &User,
    tenant: &TenantId,
    now: Timestamp,
) -> CheckResult {
    let home = after.tenant.as_ref();
    require(
        !home.is_some_and(|it| engine.is_within(it.as_str(), tenant)),
        || {
            let why = "this is their home; archive them, or give them another home";
            conflict("user", why.to_owned())
        },
    )?;
    require(!engine.is_member(after, tenant, now), || {
        let why = "their identity provider, or a group of another tenant, gives them a role or a \
                   group here; end it there";
        conflict("user", why.to_owned())
    })
}

fn rights(valid: &Validator<'_>, before: &User, after: &User) -> CheckResult {
    unchanged("id", &before.id, &after.id)?;
    if before.tenant != after.tenant {
        valid.tenant("tenant", after.tenant.as_ref())?;
    }
    valid.direct_roles(added(&before.roles, &after.roles))?;
    valid.bindings(&before.roles, &after.roles, after.tenant.as_ref())?;
    valid.groups("groups", &before.groups, &after.groups)?;
    valid.grants(
        &before.grants,
        &after.grants,
        ShortGrantBase::default(),
        None,
    )
}

fn details(before: Option<&User>, after: &User) -> CheckResult {
    unchanged(
        "erased",
        &before.is_some_and(|user| user.erased),
        &after.erased,
    )?;
    if let Some(before) = before {
        unchanged(
            "service_account",
            &before.service_account,
            &after.service_account,
        )?;
    }
    if before.is_none_or(|before| before.name != after.name) {
        check_optional_name(after.name.as_deref())?;
    }
    if before.is_none_or(|before| before.email != after.email) {
        check_email(after)?;
    }
    Ok(())
}

/// Nothing is sent there, so this only catches a value in the wrong field.
fn check_email(user: &User) -> CheckResult {
    let Some(email) = &user.email else {
        return Ok(());
    };
    check_name("email", email)?;
    let parts = email.trim().rsplit_once('@');
    let is_address = parts.is_some_and(|(local, domain)| !local.is_empty() && !domain.is_empty());
    require(is_address, || invalid("email", "it is not an address"))
}
