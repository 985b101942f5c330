//! Whether values make sense. Only what a change adds is tested, so a record that names something
//! which has left the policy can still be edited.

mod credentials;
mod ids;
mod structure;
mod users;

pub use credentials::{check_consent, check_issuer, check_limit_to, check_token};
pub(super) use credentials::{connection, token_tenant};
pub use ids::{check_id, fold_name};
pub(super) use structure::{customisation, group, present, provider, role, tenant};
pub(super) use users::{joining, leaving, new_user, user};

use super::added;
use super::objection::{CheckResult, Objection, conflict, invalid, require};
use crate::bits::Bits;
use crate::directory::Binding;
use crate::policy::{Catalog, Permission, ShortGrantBase};
use crate::suggest::suggest;
use crate::{Engine, GroupId, TenantId, Timestamp};

const MAX_NAME_BYTES: usize = 512;
const MAX_TEXT_BYTES: usize = 4096;
const MAX_ITEMS: usize = 10_000;

/// Checks an id or a name.
///
/// # Errors
///
/// It is blank, is longer than 512 bytes, or has a control character.
pub fn check_name(field: &'static str, name: &str) -> CheckResult {
    require(!name.trim().is_empty(), || invalid(field, "it is empty"))?;
    require(!name.contains(char::is_control), || {
        invalid(field, "it has a control character")
    })?;
    at_most(field, name.len(), MAX_NAME_BYTES, "bytes")
}

fn check_optional_name(name: Option<&str>) -> CheckResult {
    name.map_or(Ok(()), |name| check_name("name", name))
}

/// Checks free text.
///
/// # Errors
///
/// It is longer than 4,096 bytes.
pub fn check_text(field: &'static str, text: &str) -> CheckResult {
    at_most(field, text.len(), MAX_TEXT_BYTES, "bytes")
}

pub(super) fn check_list<T>(field: &'static str, list: &[T]) -> CheckResult {
    at_most(field, list.len(), MAX_ITEMS, "items")
}

fn at_most(field: &'static str, size: usize, limit: usize, unit: &str) -> CheckResult {
    require(size <= limit, || {
        invalid(field, format!("it has more than {limit} {unit}"))
    })
}

pub(super) fn unchanged<T: PartialEq>(field: &'static str, before: &T, after: &T) -> CheckResult {
    require(before == after, || invalid(field, "it cannot be changed"))
}

/// Suggests only names from the policy, which are the same for every tenant.
pub(super) fn unknown<'a>(
    field: &'static str,
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Objection {
    check_name(field, name).err().unwrap_or_else(|| {
        advised(
            field,
            format!("unknown {what} `{name}`"),
            suggest(name, known),
        )
    })
}

fn advised(field: &'static str, mut message: String, advice: Option<String>) -> Objection {
    message.extend(advice.map(|advice| format!("; {advice}")));
    invalid(field, message)
}

/// A deleted tenant gets the answer of one that never was.
pub(super) fn check_not_deleted(
    engine: &Engine,
    field: &'static str,
    tenant: Option<&TenantId>,
) -> CheckResult {
    let deleted = tenant.filter(|_| engine.is_deleted(tenant));
    deleted.map_or(Ok(()), |id| Err(unknown(field, "tenant", id.as_str(), [])))
}

pub(super) struct Validator<'a> {
    pub(super) engine: &'a Engine,
    /// The actor's home. It exists, even if only a provider's claims name it.
    pub(super) home: Option<&'a TenantId>,
    pub(super) now: Timestamp,
}

impl Validator<'_> {
    pub(super) fn tenant(&self, field: &'static str, tenant: Option<&TenantId>) -> CheckResult {
        match tenant {
            Some(id) if tenant != self.home && !self.engine.tenants().is_in_tree(id) => {
                Err(unknown(field, "tenant", id.as_str(), []))
            }
            _ => check_not_deleted(self.engine, field, tenant),
        }
    }

    pub(super) fn groups(
        &self,
        field: &'static str,
        old: &[GroupId],
        new: &[GroupId],
    ) -> CheckResult {
        check_list(field, new)?;
        added(old, new).try_for_each(|id| {
            let exists = self
                .engine
                .group(id.as_str())
                .is_some_and(|it| !it.deleted && !self.engine.is_deleted(it.tenant.as_ref()));
            require(exists, || unknown(field, "group", id.as_str(), []))
        })
    }

    /// Checks that these may be bound to a user.
    pub(super) fn direct_roles<'b>(
        &self,
        new: impl IntoIterator<Item = &'b Binding>,
    ) -> CheckResult {
        let binds = new.into_iter().next().is_some();
        require(
            !(binds && self.engine.policy().roles_via_groups_only()),
            || invalid("roles", "the policy gives roles only through groups"),
        )
    }

    /// `default` is the tenant of a binding that names none.
    pub(super) fn bindings(
        &self,
        old: &[Binding],
        new: &[Binding],
        default: Option<&TenantId>,
    ) -> CheckResult {
        check_list("roles", new)?;
        let end = |binding: &Binding| binding.until.unwrap_or(Timestamp::MAX);
        let mut last_ends = foldhash::HashMap::default();
        for binding in new {
            let place = (&binding.role, binding.tenant.as_ref().or(default));
            let last = last_ends.entry(place).or_insert(end(binding));
            *last = end(binding).max(*last);
        }
        added(old, new).try_for_each(|binding| {
            self.role(binding, default)?;
            let name = &binding.role;
            require(self.now < end(binding), || {
                invalid("roles", format!("the `until` of `{name}` has passed"))
            })?;
            let last = last_ends.get(&(name, binding.tenant.as_ref().or(default)));
            require(last == Some(&end(binding)), || {
                let why = format!(
                    "`{name}` is already held for longer; to shorten it, `remove` it and `add` it \
                     with `until` in one request"
                );
                conflict("roles", why)
            })
        })
    }

    /// Checks that a binding's tenant exists, and that its role does there.
    pub(super) fn role(&self, binding: &Binding, default: Option<&TenantId>) -> CheckResult {
        self.tenant("roles", binding.tenant.as_ref())?;
        let (engine, name) = (self.engine, binding.role.as_str());
        let target = engine.target(binding.tenant.as_ref().or(default).map(TenantId::as_str));
        let exists_there = engine.role(name).is_some_and(|role| {
            let own = role.tenant();
            role.live && (own.is_none() || engine.covers(own, target))
        });
        require(exists_there, || {
            unknown("roles", "role", name, engine.policy().0.roles.names())
        })
    }

    /// `modules` are the only ones that may be granted, if they are limited.
    pub(super) fn grants(
        &self,
        old: &[String],
        new: &[String],
        base: ShortGrantBase<'_>,
        modules: Option<&[String]>,
    ) -> CheckResult {
        let policy = self.engine.policy();
        let catalog = &policy.0.catalog;
        let is_enabled = |at| (policy.permissions().get(at)).is_none_or(|it| is_on(it, modules));
        check_list("grants", new)?;
        (widening(catalog, old, new, base).into_iter()).try_for_each(|grant| {
            check_name("grants", grant)?;
            let selected = select(catalog, [grant], base);
            require(!selected.is_empty(), || {
                let complaint = Catalog::complaint(grant, base);
                advised("grants", complaint, catalog.advice(grant, base))
            })?;
            require(selected.iter().any(is_enabled), || {
                let message = format!("`{grant}` is of a module that the tenant has not enabled");
                invalid("grants", message)
            })
        })
    }
}

/// Whether a permission's module, if it has one, is among `modules`, if those are limited.
pub(super) fn is_on(permission: &Permission, modules: Option<&[String]>) -> bool {
    (permission.module().zip(modules))
        .is_none_or(|(module, on)| on.iter().any(|name| name == module))
}

/// The grants that `new` adds, but for those that only spell out a pattern of `old`.
pub(super) fn widening<'g>(
    catalog: &Catalog,
    old: &'g [String],
    new: &'g [String],
    base: ShortGrantBase<'_>,
) -> Vec<&'g String> {
    let held = (catalog.expand(old.iter().map(String::as_str), base, |_, _| {})).full;
    let is_held = |grant| (catalog.permissions.position(grant)).is_some_and(|at| held.contains(at));
    added(old, new).filter(|grant| !is_held(grant)).collect()
}

/// The permissions that grants select in any app, before bypass permissions imply more.
pub(super) fn select<'g>(
    catalog: &Catalog,
    grants: impl IntoIterator<Item = &'g String>,
    base: ShortGrantBase<'_>,
) -> Bits {
    let mut selected = catalog.expand(grants.into_iter().map(String::as_str), base, |_, _| {});
    selected.full.union(&selected.short);
    selected.full
}
