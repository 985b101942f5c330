//! From a TOML document to a policy's tables.

use toml::de::DeValue;

use super::{Catalog, Named, Part, ResourceKind, Role, Scope, ShortGrantBase, Tables, keys, roles};
use crate::file::{Problems, Table, Value};

/// Each role and scope compiles to one bit per role and permission. This keeps a file that is
/// within the size limit from asking for gigabytes.
const MAX_BITS: usize = 1 << 30;

pub(super) fn tables<'a>(root: Table<'a>, problems: &'a Problems<'a>) -> Tables {
    let root = root.only(keys::ROOT);
    check_version(&root, problems);
    let catalog = Catalog::read(&root, problems);
    let (roles, role_order, scopes) = if fits(&root, &catalog, problems) {
        let (roles, order) = roles::read(&root, &catalog, problems);
        let scopes = scopes(&root, &catalog, &roles, problems);
        (roles, order, scopes)
    } else {
        Default::default()
    };
    let role = |value: Option<Value<'_>>| roles::find(&roles, &value?.name()?, problems);
    let apps = root
        .get("apps")
        .and_then(Value::table)
        .map(|apps| apps.only(keys::APPS));
    let organizations = (root.get("organizations").and_then(Value::table))
        .map(|table| table.only(keys::ORGANIZATIONS));
    Tables {
        has_organizations: organizations.is_some(),
        founder: organizations.and_then(|table| founder(&root, &table, &roles, problems)),
        app_ceiling: apps.and_then(|apps| role(apps.required("ceiling"))),
        default_role: role(root.get("default_role")),
        roles_via_groups_only: root.flag("roles_via_groups_only"),
        platform_creates_users: root.flag("platform_creates_users"),
        kinds: kinds(&root, problems),
        manage: manage(&root, &catalog, problems),
        catalog,
        roles,
        role_order,
        scopes,
    }
}

fn founder(
    root: &Table<'_>,
    organizations: &Table<'_>,
    roles: &Named<Role>,
    problems: &Problems<'_>,
) -> Option<usize> {
    let name = organizations.name("founder")?;
    let position = roles::find(roles, &name, problems)?;
    if roles.items.get(position)?.is_platform() {
        let why = "`founder` is a platform role, so each founder would hold it in every tenant";
        problems.report(name.span, why);
    } else if root.flag("roles_via_groups_only") {
        let why = "`founder` gives nothing under `roles_via_groups_only`";
        problems.report(name.span, why);
    }
    Some(position)
}

fn check_version(root: &Table<'_>, problems: &Problems<'_>) {
    let Some(value) = root.get("version") else {
        return problems.advise(0..0, "missing key `version`", || {
            Some("start the file with `version = 1`".to_owned())
        });
    };
    if let Some(version) = value.integer().filter(|&version| version != 1) {
        problems.report(
            value.span(),
            format!("policy version {version} is not supported; this release reads version 1"),
        );
    }
}

fn fits(root: &Table<'_>, catalog: &Catalog, problems: &Problems<'_>) -> bool {
    let count = |key| {
        root.get(key)
            .and_then(|value| value.raw().as_table())
            .map_or(0, |table| table.len())
    };
    let (roles, scopes, permissions) = (
        count("roles"),
        count("scopes"),
        catalog.permissions.items.len(),
    );
    let fits = (roles + scopes).saturating_mul(roles + permissions) <= MAX_BITS;
    if !fits {
        let message = format!(
            "the policy is too large: {roles} roles, {scopes} scopes and {permissions} permissions"
        );
        problems.advise(0..0, message, || {
            Some("keep (roles + scopes) × (roles + permissions) within 2^30".to_owned())
        });
    }
    fits
}

fn scopes(
    root: &Table<'_>,
    catalog: &Catalog,
    roles: &Named<Role>,
    problems: &Problems<'_>,
) -> Named<Scope> {
    let mut scopes = Named::default();
    for (name, value) in root.section("scopes") {
        let Some(table) = value.table().map(|table| table.only(keys::SCOPE)) else {
            continue;
        };
        if catalog.permissions.position(name.text).is_some() {
            problems.advise(
                name.span,
                format!("`{}` is a permission, so it is already a scope", name.text),
                || Some("give this scope another name".to_owned()),
            );
        }
        let scope = Scope {
            name: name.text.to_owned(),
            ceiling: table
                .name("ceiling")
                .and_then(|role| roles::find(roles, &role, problems)),
            grants: catalog
                .read_grants(&table.names("grants"), ShortGrantBase::default(), problems)
                .full,
        };
        scopes.push(name.text, scope);
    }
    scopes
}

fn kinds(root: &Table<'_>, problems: &Problems<'_>) -> Named<ResourceKind> {
    let mut kinds = Named::default();
    for (name, value) in root.section("resource_kinds") {
        let Some(table) = value.table() else { continue };
        let table = table.only(keys::RESOURCE_KIND);
        if name.text.is_empty() || name.text.contains('/') {
            problems.report(
                name.span,
                "the name of a resource kind must not be empty or contain `/`",
            );
        }
        let kind = ResourceKind {
            name: name.text.into(),
            actions: table.texts("actions"),
            token_consent: table.flag("token_consent"),
            shared: table.flag("shared"),
        };
        kinds.push(name.text, kind);
    }
    kinds
}

fn manage(
    root: &Table<'_>,
    catalog: &Catalog,
    problems: &Problems<'_>,
) -> Vec<(Part, [Option<usize>; 2])> {
    let permission = |value: Value<'_>| {
        let name = value.name()?;
        let position = catalog.permissions.position(name.text);
        if position.is_none() {
            problems.unknown("permission", &name, catalog.permissions.names());
        }
        position
    };
    let Some(table) = root.get("manage").and_then(Value::table) else {
        return Vec::new();
    };
    let table = table.only(&Part::KEYS.iter().map(|(key, _)| *key).collect::<Vec<_>>());
    let part = |(key, part)| {
        let value = table.get(key)?;
        if !matches!(value.raw(), DeValue::Table(_)) {
            return Some((part, [permission(value); 2]));
        }
        let pair = value.table()?.only(keys::PART);
        Some((
            part,
            ["read", "write"].map(|key| pair.get(key).and_then(permission)),
        ))
    };
    Part::KEYS.iter().copied().filter_map(part).collect()
}
