//! Whether a user's record makes sense.

use std::hash::Hash;

use foldhash::HashMap;

use super::{Validator, check_name, check_optional_name, unchanged};
use crate::admin::actor::Extent;
use crate::admin::added;
use crate::admin::conferral::Conferral;
use crate::admin::objection::{CheckResult, Objection, conflict, invalid, require};
use crate::directory::{TenantProvider, User};
use crate::policy::ShortGrantBase;
use crate::{Engine, TenantId, Timestamp};

const MAX_PER_ORGANIZATION: usize = 1_000;

pub(in crate::admin) fn new_user(valid: &Validator<'_>, user: &User) -> CheckResult {
    check_profile(None, user)?;
    check_name("id", user.id.as_str())?;
    check_rights(valid, &User::new(&user.id), user)
}

pub(in crate::admin) fn user(valid: &Validator<'_>, before: &User, after: &User) -> CheckResult {
    check_profile(Some(before), after)?;
    check_rights(valid, before, after)?;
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

fn check_rights(valid: &Validator<'_>, before: &User, after: &User) -> CheckResult {
    unchanged("id", &before.id, &after.id)?;
    if before.tenant != after.tenant {
        valid.tenant("tenant", after.tenant.as_ref())?;
    }
    valid.direct_roles(added(&before.roles, &after.roles))?;
    valid.bindings(&before.roles, &after.roles, after.tenant.as_ref())?;
    valid.groups("groups", &before.groups, &after.groups)?;
    let (engine, home) = (valid.engine, after.tenant.as_ref());
    if TenantProvider::of_user(&after.id).is_some() {
        check_provider_confinement(engine, before, after)?;
    }
    check_organization_shares(engine, "roles", &before.roles, &after.roles, |it| {
        it.tenant.as_ref().or(home)
    })?;
    check_organization_shares(engine, "groups", &before.groups, &after.groups, |id| {
        engine.tenant_of_group(id)
    })?;
    valid.grants(
        &before.grants,
        &after.grants,
        ShortGrantBase::default(),
        None,
    )
}

/// The user of a tenant's provider is given nothing that would not count.
fn check_provider_confinement(engine: &Engine, before: &User, after: &User) -> CheckResult {
    let why = "the user signs in at a tenant's own provider, and has nothing outside that tenant";
    let home = Extent::Below(after.tenant.as_ref());
    require(
        before.tenant == after.tenant || !engine.is_orphan(after),
        || invalid("tenant", why),
    )?;
    require(
        after.archived || !before.archived || !engine.is_orphan(after),
        || invalid("archived", "the user's identity provider is deleted"),
    )?;
    let mut roles = added(&before.roles, &after.roles).map(|it| Conferral::direct(it, after));
    let are_within = roles.all(|it| engine.stays_within(home, &it));
    require(are_within, || invalid("roles", why))?;
    let mut groups =
        added(&before.groups, &after.groups).filter_map(|id| engine.group(id.as_str()));
    require(
        groups.all(|it| engine.encloses(home, Extent::reaching(it.tenant.as_ref()))),
        || invalid("groups", why),
    )
}

/// Under `[organizations]`, one organization cannot use up a list that its member also needs for
/// others.
fn check_organization_shares<'a, T: Eq + Hash>(
    engine: &'a Engine,
    field: &'static str,
    old: &'a [T],
    new: &'a [T],
    place: impl Fn(&'a T) -> Option<&'a TenantId>,
) -> CheckResult {
    if !engine.policy().has_organizations() || new.len() <= MAX_PER_ORGANIZATION {
        return Ok(());
    }
    let top = |it| place(it).map(|at| engine.organization_of(at));
    let mut counts = HashMap::from_iter(added(old, new).filter_map(top).map(|top| (top, 0)));
    for top in new.iter().filter_map(top) {
        counts.entry(top).and_modify(|count| *count += 1);
    }
    require(
        counts.values().all(|it| *it <= MAX_PER_ORGANIZATION),
        || {
            let why = format!("more than {MAX_PER_ORGANIZATION} of them are in one organization");
            invalid(field, why)
        },
    )
}

fn check_profile(before: Option<&User>, after: &User) -> CheckResult {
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
