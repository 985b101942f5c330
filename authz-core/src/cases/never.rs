//! The `[[never]]` tables.

use super::Cases;
use crate::file::{Name, Problems, Table, Value};
use crate::proof::{Manifest, Never, Proof, RoutePattern, Who, read_method};
use crate::{LoadError, Policy, Via};

const KEYS: &[&str] = &[
    "name",
    "routes",
    "except",
    "anonymous",
    "via",
    "roles",
    "scopes",
];

pub(super) fn read(root: &Table<'_>, policy: &Policy, problems: &Problems<'_>) -> Vec<Never> {
    let patterns = |names: Vec<Name<'_>>| {
        Vec::from_iter(names.iter().filter_map(|name| pattern(name, problems)))
    };
    let never = |(number, table): (usize, Table<'_>)| {
        let table = table.only(KEYS);
        let routes = table.required("routes").map(Value::one_or_more);
        Never {
            name: (table.text("name")).unwrap_or_else(|| format!("never {number}")),
            span: table.span.clone(),
            routes: patterns(routes.unwrap_or_default()),
            except: patterns(table.names("except")),
            who: who(&table, policy, problems),
        }
    };
    let tables = root.list("never").into_iter().filter_map(Value::table);
    (1..).zip(tables).map(never).collect()
}

fn pattern(name: &Name<'_>, problems: &Problems<'_>) -> Option<RoutePattern> {
    let parts = (name.text.split_once(' ')).map(|(method, path)| (method, path.trim_start()));
    let Some((text, path)) = parts.filter(|(_, path)| path.starts_with(['/', '*'])) else {
        problems.advise(name.span.clone(), "expected a method and a path", || {
            Some("write it as \"DELETE /models/*\" or \"* /admin/*\"".to_owned())
        });
        return None;
    };
    let span = name.span.clone();
    Some(RoutePattern {
        method: read_method(&Name { text, span }, problems)?,
        path: path.to_owned(),
        span: name.span.clone(),
    })
}

fn who(table: &Table<'_>, policy: &Policy, problems: &Problems<'_>) -> Who {
    let tables = &policy.0;
    let listed = |key| table.get(key).map(|_| table.texts(key));
    let (roles, scopes) = (listed("roles"), listed("scopes"));
    for role in table.names("roles") {
        if policy.role(role.text).is_none() {
            problems.unknown("role", &role, tables.roles.names());
        }
    }
    for scope in table.names("scopes") {
        if tables.scopes.get(scope.text).is_none() && policy.permission(scope.text).is_none() {
            let permissions = tables.catalog.permissions.names();
            problems.unknown("scope", &scope, tables.scopes.names().chain(permissions));
        }
    }

    let kind = |name: Name<'_>| {
        let via = Via::ALL.iter().find(|via| via.as_str() == name.text);
        if via.is_none() {
            let known = Via::ALL.iter().map(|via| via.as_str());
            problems.unknown("kind of credential", &name, known);
        } else if scopes.is_some() && via != Some(&Via::Token) {
            problems.advise(name.span, "only a token has `scopes`", || {
                Some("write another [[never]] for this kind of credential".to_owned())
            });
        }
        via.copied()
    };
    let kinds = table.get("via").map(Value::one_or_more);
    let kinds = kinds.map(|names| Vec::from_iter(names.into_iter().filter_map(kind)));

    let is_anonymous = table.flag("anonymous");
    if is_anonymous == (kinds.is_some() || roles.is_some() || scopes.is_some()) {
        let message = "say who: either `anonymous = true`, or any of `via`, `roles` and `scopes`";
        problems.report(table.span.clone(), message);
    }
    let is_meant = |via: &Option<Via>| match (via, &kinds) {
        (None, _) => is_anonymous,
        (Some(via), Some(kinds)) => kinds.contains(via),
        (Some(via), None) => !is_anonymous && (scopes.is_none() || *via == Via::Token),
    };
    Who {
        via: Vec::from_iter(Who::anybody().via.into_iter().filter(is_meant)),
        roles,
        scopes,
    }
}

impl Cases {
    /// Proves each `[[never]]`. The manifest must have been read with the same policy.
    ///
    /// # Errors
    ///
    /// There is one but no manifest, or one has a pattern that fits no route.
    #[doc(hidden)]
    pub fn prove<'a>(&'a self, routes: Option<&'a Manifest>) -> Result<Vec<Proof<'a>>, LoadError> {
        let problems = Problems::new(&self.text);
        let Some(manifest) = routes else {
            if let Some(never) = self.nevers.first() {
                let message = "a [[never]] needs the application's routes";
                let help = "name their manifest with `--routes FILE`";
                problems.advise(never.span.clone(), message, || Some(help.to_owned()));
            }
            return problems.finish().map(|_| Vec::new());
        };
        let proofs = manifest.prove(&self.nevers, &problems);
        problems.finish().map(|_| proofs)
    }
}
