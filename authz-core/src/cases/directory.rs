//! The tenants, roles, groups, users and callers of a case file.

use std::collections::BTreeMap;

use super::names::Names;
use super::{ANONYMOUS, NamedCaller};
use crate::directory::{CustomRole, Customisation, Group, Structure, Tenant, User};
use crate::file::{Name, Table};
use crate::policy::{Role, ShortGrantBase, check_role_name};
use crate::{Credential, Engine, Notice, patterns};

pub(super) fn structure(names: &Names<'_>, single_tenant: bool) -> Structure {
    let mut structure = Structure {
        single_tenant,
        ..Structure::default()
    };
    for (name, table) in &names.tenants.items {
        structure.tenants.push(Tenant {
            parent: names.tenant(table, "parent"),
            modules: table.texts("modules"),
            ..Tenant::new(name.text)
        });
    }
    for (name, table) in &names.roles.items {
        match names.policy.role(name.text) {
            Some(role) => structure
                .customisations
                .push(customisation(names, role, table)),
            None => structure.roles.push(custom_role(names, name, table)),
        }
    }
    for (name, table) in &names.groups.items {
        structure.groups.push(Group {
            id: name.text.into(),
            name: None,
            roles: names.bindings(table),
            member_of: names.group_list(table, "member_of"),
            bound_to: table.get("bound_to").map(|_| table.texts("bound_to")),
            tenant: names.tenant(table, "tenant"),
            external: table.text("external"),
            deleted: table.flag("deleted"),
        });
    }
    structure
}

fn customisation(names: &Names<'_>, role: &Role, table: &Table<'_>) -> Customisation {
    for key in ["name", "tenant", "app", "resource", "deleted"] {
        if let Some(value) = table.get(key) {
            let message = format!(
                "`{}` is a role of the policy, so it takes no `{key}` here",
                role.id()
            );
            names.problems.advise(value.span(), message, || {
                Some("keep only `grants`, or give a custom role another name".to_owned())
            });
        }
    }
    table.required("grants");
    Customisation::new(role.id(), grants(names, table, role.short_grant_base()))
}

fn custom_role<'a>(names: &Names<'a>, name: &Name<'a>, table: &Table<'a>) -> CustomRole {
    check_role_name(name, names.problems);
    let (app, resource) = (table.text("app"), table.text("resource"));
    let base = ShortGrantBase {
        app: app.as_deref(),
        resource: resource.as_deref(),
    };
    CustomRole {
        name: table.text("name").unwrap_or_else(|| name.text.to_owned()),
        grants: grants(names, table, base),
        tenant: names.tenant(table, "tenant"),
        deleted: table.flag("deleted"),
        app,
        resource,
        ..CustomRole::new(name.text)
    }
}

fn grants(names: &Names<'_>, table: &Table<'_>, base: ShortGrantBase<'_>) -> Vec<String> {
    let grants = table.names("grants");
    names
        .policy
        .0
        .catalog
        .read_grants(&grants, base, names.problems);
    grants.iter().map(|grant| grant.text.to_owned()).collect()
}

pub(super) fn refuse_tenant_cycle(names: &Names<'_>, tenants: &[Tenant], engine: &Engine) {
    let parent = |&position: &usize| {
        names
            .tenants
            .position(tenants.get(position)?.parent.as_ref()?.as_str())
    };
    let stranded = engine.notices().iter().filter_map(|notice| match notice {
        Notice::TenantCycle(id) => names.tenants.position(id.as_str()),
        _ => None,
    });
    // A stranded tenant may only hang below the cycle. This many steps up is always inside it.
    let member = std::iter::successors(stranded.min(), parent).nth(tenants.len());
    if let Some((name, _)) = member.and_then(|position| names.tenants.items.get(position)) {
        let message = format!(
            "tenant cycle: `{}` is its own ancestor",
            name.text.escape_debug()
        );
        names.problems.advise(name.span.clone(), message, || {
            Some("remove one `parent` on the way".to_owned())
        });
    }
}

pub(super) fn users<'a>(names: &Names<'a>) -> Vec<User> {
    let user = |(name, table): &(Name<'a>, Table<'a>)| {
        refuse_anonymous(names, name);
        User {
            tenant: names.tenant(table, "tenant"),
            roles: names.bindings(table),
            groups: names.group_list(table, "groups"),
            idp_groups: Some(table.texts("idp_groups")),
            grants: grants(names, table, ShortGrantBase::default()),
            archived: table.flag("archived"),
            ..User::new(name.text)
        }
    };
    names.users.items.iter().map(user).collect()
}

pub(super) fn callers<'a>(names: &Names<'a>) -> Vec<NamedCaller> {
    let caller = |(name, table): &(Name<'a>, Table<'a>)| {
        refuse_anonymous(names, name);
        if names.users.position(name.text).is_some() {
            let message = format!("`{}` is both a user and a caller", name.text.escape_debug());
            names.problems.advise(name.span.clone(), message, || {
                Some("give the caller another name".to_owned())
            });
        }
        Some(NamedCaller {
            name: name.text.to_owned(),
            user: names
                .declared("user", &table.required("user")?.name()?, &names.users)
                .into(),
            credential: credential(names, table)?,
        })
    };
    names.callers.items.iter().filter_map(caller).collect()
}

fn credential<'a>(names: &Names<'a>, table: &Table<'a>) -> Option<Credential> {
    let via = table.required("via")?.name()?;
    let credential = match via.text {
        "token" => token(names, table),
        "app" => {
            if let Some(scopes) = table.get("scopes") {
                names
                    .problems
                    .warn(scopes.span(), "the scopes of an app are ignored", || {
                        Some("`[apps] ceiling` in the policy is what caps it".to_owned())
                    });
            }
            for key in ["tenant", "limit_to"] {
                if let Some(value) = table.get(key) {
                    (names.problems).report(value.span(), format!("only a token has `{key}`"));
                }
            }
            Credential::app()
        }
        _ => {
            names
                .problems
                .unknown("kind of caller", &via, ["token", "app"]);
            return None;
        }
    };
    let consent = table.names("consent");
    Some(credential.with_consent(consent.iter().filter_map(|name| names.resource(name))))
}

fn token<'a>(names: &Names<'a>, table: &Table<'a>) -> Credential {
    let mut limit_to = BTreeMap::new();
    for (kind, list) in table.section("limit_to") {
        if names.policy.resource_kind(kind.text).is_none() {
            (names.problems).unknown("resource kind", &kind, names.policy.0.kinds.names());
        }
        let list = list.names();
        for pattern in &list {
            if let Some(mistake) = patterns::mistake(pattern.text) {
                names.problems.report(pattern.span.clone(), mistake);
            }
        }
        let texts = list.iter().map(|pattern| pattern.text.to_owned());
        limit_to.insert(kind.text.to_owned(), texts.collect());
    }
    let tenant = names.tenant(table, "tenant");
    Credential::token(table.texts("scopes")).with_limits(tenant.as_ref(), &limit_to)
}

fn refuse_anonymous(names: &Names<'_>, name: &Name<'_>) {
    if name.text == ANONYMOUS {
        names.problems.advise(
            name.span.clone(),
            "`anonymous` is the name of the caller with no identity",
            || Some("choose another name".to_owned()),
        );
    }
}
