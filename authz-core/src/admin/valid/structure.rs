//! Whether a group, a role or a tenant makes sense.

use super::{
    Validator, check_list, check_name, check_not_deleted, check_optional_name, check_text,
    unchanged, unknown,
};
use crate::admin::actor::Extent;
use crate::admin::objection::{CheckResult, Objection, conflict, invalid, require};
use crate::admin::{added, fold_name};
use crate::directory::{CustomRole, Group, Tenant};
use crate::policy::{Permission, Role, ShortGrantBase};
use crate::{Engine, GroupId, RoleId, TenantId};

/// The group as it is; or, if it is new, an empty one of the same tenant.
pub(in crate::admin) fn present(engine: &Engine, group: &Group) -> Group {
    engine.group(group.id.as_str()).cloned().unwrap_or_else(|| {
        let mut empty = Group::new(&group.id);
        empty.tenant.clone_from(&group.tenant);
        empty
    })
}

pub(in crate::admin) fn group(valid: &Validator<'_>, after: &Group) -> CheckResult {
    check_optional_name(after.name.as_deref())?;
    let engine = valid.engine;
    if engine.group(after.id.as_str()).is_none() {
        check_name("id", after.id.as_str())?;
        valid.tenant("tenant", after.tenant.as_ref())?;
    }
    let before = present(engine, after);
    require(!before.deleted, || invalid("id", "the group is deleted"))?;
    unchanged("tenant", &before.tenant, &after.tenant)?;
    valid.bindings(&before.roles, &after.roles, after.tenant.as_ref())?;
    valid.groups("member_of", &before.member_of, &after.member_of)?;
    let parents = Vec::from_iter(added(&before.member_of, &after.member_of));
    let places = added(&before.roles, &after.roles).map(|it| it.tenant.as_ref());
    check_within_one_tenant_line(engine, after, "roles", places)?;
    let places = parents.iter().map(|id| engine.tenant_of_group(id));
    check_within_one_tenant_line(engine, after, "member_of", places)?;
    let closes_cycle = |parents: &[&GroupId]| {
        let mut above = engine.groups_above(parents.iter().copied()).into_iter();
        above.any(|group| group.id == after.id || group.member_of.contains(&after.id))
    };
    if closes_cycle(&parents) {
        // The shortest run of them that does ends in the one to name.
        let runs = Vec::from_iter((1..=parents.len()).filter_map(|end| parents.get(..end)));
        let first = parents.get(runs.partition_point(|run| !closes_cycle(run)));
        let parent = first.map_or("", |id| id.as_str());
        return Err(invalid(
            "member_of",
            format!("`{parent}` would make a cycle"),
        ));
    }
    let apps = after.bound_to.as_deref().unwrap_or_default();
    check_list("bound_to", apps)?;
    (apps.iter()).try_for_each(|app| check_name("bound_to", app))?;
    (after.external.iter()).try_for_each(|name| check_name("external", name))
}

/// Under `[organizations]`, anybody can come to administer two unrelated tenants. A group that joined
/// them would give what neither's owner could end.
fn check_within_one_tenant_line<'a>(
    engine: &Engine,
    group: &Group,
    field: &'static str,
    places: impl Iterator<Item = Option<&'a TenantId>>,
) -> CheckResult {
    let own = group.tenant.as_ref();
    let Some(own) = own.filter(|_| engine.policy().has_organizations()) else {
        return Ok(());
    };
    let is_in_line = |at| engine.overlap(Extent::Below(Some(own)), Extent::Below(Some(at)));
    require(places.flatten().all(is_in_line), || {
        let why = "one of them is neither in the group's tenant, nor above or below it";
        invalid(field, why)
    })
}

pub(in crate::admin) fn role(valid: &Validator<'_>, after: &CustomRole) -> CheckResult {
    let engine = valid.engine;
    let before = engine.custom_role(after.id.as_str());
    match before {
        Some(before) => {
            require(!before.deleted, || invalid("id", "the role is deleted"))?;
            unchanged("tenant", &before.tenant, &after.tenant)?;
            unchanged("app", &before.app, &after.app)?;
            unchanged("resource", &before.resource, &after.resource)?;
        }
        None => new_role(valid, after)?,
    }
    if before.is_none_or(|before| before.name != after.name) {
        check_name("name", &after.name)?;
        let peers =
            (engine.custom_roles_of(after.tenant.as_ref())).filter(|role| role.id != after.id);
        let peers = peers.map(|role| role.name.as_str());
        let mut names = peers.chain(engine.policy().0.roles.names());
        let name = fold_name(&after.name);
        require(names.all(|other| fold_name(other) != name), || {
            Objection::Taken("name")
        })?;
    }
    check_text("description", &after.description)?;
    let modules = |id| engine.tenants().modules(id);
    let old = before.map_or(&[][..], |before| &before.grants);
    let modules = after.tenant.as_ref().map(modules);
    valid.grants(old, &after.grants, ShortGrantBase::of(after), modules)
}

fn new_role(valid: &Validator<'_>, role: &CustomRole) -> CheckResult {
    let id = role.id.as_str();
    check_name("id", id)?;
    require(Role::is_valid_name(id), || invalid("id", "it has an `@`"))?;
    require(valid.engine.policy().role(id).is_none(), || {
        Objection::Taken("id")
    })?;
    valid.tenant("tenant", role.tenant.as_ref())?;
    (role.app.iter()).try_for_each(|app| check_name("app", app))?;
    (role.resource.iter()).try_for_each(|resource| check_name("resource", resource))
}

pub(in crate::admin) fn customisation(
    valid: &Validator<'_>,
    id: &RoleId,
    grants: Option<&[String]>,
) -> CheckResult {
    let engine = valid.engine;
    let role = engine.policy().role(id.as_str());
    let known = engine.policy().0.roles.names();
    let role = role.ok_or_else(|| unknown("id", "policy role", id.as_str(), known))?;
    let grants = grants.unwrap_or_default();
    valid.grants(
        engine.shared().own_grants(role),
        grants,
        role.short_grant_base(),
        None,
    )
}

pub(in crate::admin) fn tenant(valid: &Validator<'_>, after: &Tenant) -> CheckResult {
    check_optional_name(after.name.as_deref())?;
    let before = valid.engine.tenant(after.id.as_str());
    if before.is_none() {
        check_name("id", after.id.as_str())?;
    }
    check_not_deleted(valid.engine, "id", Some(&after.id))?;
    require(!after.deleted, || {
        invalid("deleted", "only `delete_tenant` sets it")
    })?;
    let provider = before.and_then(|it| it.provider.as_ref());
    unchanged("provider", &provider, &after.provider.as_ref())?;
    if let Some(parent) = &after.parent
        && before.is_none_or(|before| before.parent != after.parent)
    {
        valid.tenant("parent", Some(parent))?;
        require(!leads_to(valid.engine, after), || {
            invalid("parent", format!("`{parent}` would make a cycle"))
        })?;
    }
    check_list("modules", &after.modules)?;
    let permissions = valid.engine.policy().permissions();
    let known = || permissions.iter().filter_map(Permission::module);
    let old = before.map_or(&[][..], |before| &before.modules);
    added(old, &after.modules).try_for_each(|module| {
        require(known().any(|name| name == module), || {
            unknown("modules", "module", module, known())
        })
    })
}

pub(in crate::admin) fn provider(engine: &Engine, after: &Tenant) -> CheckResult {
    let Some(new) = &after.provider else {
        return Ok(());
    };
    let refused = |why: &str| conflict("tenant", why.to_owned());
    require(!engine.is_single_tenant(), || {
        refused("the directory has `single_tenant`, so no provider could be confined to it")
    })?;
    let old = (engine.tenant(after.id.as_str())).and_then(|it| it.provider.as_ref());
    require(old.is_none_or(|old| old.id == new.id), || {
        refused("it has a provider already")
    })
}

/// Whether the tenant's new parent is the tenant or below it. `Engine::is_within` would say yes of
/// any two in a single-tenant directory.
fn leads_to(engine: &Engine, tenant: &Tenant) -> bool {
    let tenants = engine.tenants();
    std::iter::successors(tenant.parent.as_ref(), |id| {
        tenants.stored_parent(id.as_str())
    })
    .take(tenants.len() + 1)
    .any(|id| *id == tenant.id)
}
