//! After an edit that is answered 2xx, what it added is held, and what it removed is not held from
//! that source.

use std::collections::BTreeSet;

use authz_core::Credential;
use authz_layer::directory::{Binding, User};
use authz_layer::{GroupId, TenantId, Timestamp};
use authz_tests::text;
use serde_json::{Value, json};

use super::{State, YEARS, rights, start_of};

impl State {
    /// What a user who has nothing else holds at home.
    fn held_by(&self, user: &User) -> BTreeSet<String> {
        let subject = self.engine.resolve(user, None, Credential::session());
        rights(subject.access(None, start_of(YEARS[0])))
    }

    /// The permissions that a grant names, of those modules if they are limited.
    fn named_by(&self, grant: &str, modules: Option<&[String]>) -> Vec<String> {
        let all = self.engine.policy().permissions().iter();
        let on = all.filter(|it| {
            it.module()
                .zip(modules)
                .is_none_or(|(own, on)| on.iter().any(|m| m == own))
        });
        let is_named = |name: &&str| match (grant.strip_suffix('*'), grant.strip_prefix('*')) {
            (Some(prefix), _) => name.starts_with(prefix),
            (_, Some(suffix)) => name.ends_with(suffix),
            _ => *name == grant,
        };
        on.map(|it| it.name())
            .filter(is_named)
            .map(Into::into)
            .collect()
    }

    /// The bindings of these groups and of those above them, each with its tenant.
    pub(super) fn inherited(&self, groups: &[GroupId], home: Option<&TenantId>) -> Vec<Binding> {
        let groups = groups
            .iter()
            .filter_map(|id| self.engine.group(id.as_str()));
        let mut all = Vec::new();
        for group in groups.filter(|group| !group.deleted) {
            for mut binding in group.roles.iter().cloned() {
                binding.tenant = binding.tenant.or(group.tenant.clone()).or(home.cloned());
                all.push(binding);
            }
            all.extend(self.inherited(&group.member_of, home));
        }
        all
    }

    fn record(&self, kind: &str, id: &str) -> Value {
        match kind {
            "users" => json!(self.user(id)),
            "groups" => json!(self.engine.group(id)),
            "tenants" => json!(self.engine.tenant(id)),
            _ => json!(self.engine.custom_role(id)),
        }
    }
}

/// Tells whether the line is an edit that it knows.
pub fn check(before: &State, after: &State, actor: &str, line: &str) -> bool {
    let (route, body) = line.split_at(line.find(" {").unwrap_or(line.len()));
    let (method, path) = route.split_once(" /").unwrap();
    match (method, &Vec::from_iter(path.split('/'))[..]) {
        ("PUT" | "DELETE", ["groups", group, "members", user]) => {
            let (user, group) = (
                after.user(user).unwrap(),
                after.engine.group(group).unwrap(),
            );
            let is_mapped = (group.external.iter())
                .any(|name| user.idp_groups.iter().flatten().any(|own| own == name))
                && (group.tenant.is_none() || group.tenant == user.tenant);
            assert_eq!(user.groups.contains(&group.id), method == "PUT");
            assert!(method == "PUT" || !is_mapped, "the provider keeps them in");
        }
        ("POST", ["users", user, action]) => {
            assert_eq!(after.user(user).unwrap().archived, *action == "archive");
        }
        ("PATCH", [kind, id]) => {
            let body: Value = serde_json::from_str(body).unwrap();
            let (field, edit) = body.as_object().unwrap().iter().next().unwrap();
            let (old, new) = (before.record(kind, id), after.record(kind, id));
            let (is_added, item) = (
                edit.get("add").is_some(),
                edit.get("add").or(edit.get("remove")),
            );
            match (&**field, item.map(|list| &list[0])) {
                ("grants", Some(grant)) => check_grant(after, kind, id, &text(grant), is_added),
                ("roles", Some(binding)) => {
                    // No answer may tell of a role in a tenant that the actor does not look after.
                    let there = binding["tenant"].as_str().or(old["tenant"].as_str());
                    let there = there.unwrap_or("nowhere");
                    let own = before.rights(actor, Credential::session(), there, YEARS[0]);
                    let parts = ["manage:look", "manage:members"];
                    if old != new || *kind == "groups" || parts.iter().any(|&it| own.contains(it)) {
                        check_binding(after, &old, &new, binding, is_added);
                    }
                }
                (_, Some(item)) => {
                    assert_eq!(new[field].as_array().unwrap().contains(item), is_added);
                    let group = after.engine.group(&text(item));
                    assert!(!is_added || field == "modules" || !group.unwrap().deleted);
                }
                (_, None) => assert_eq!(new[field], *edit),
            }
            if *kind == "users" && old["tenant"] != new["tenant"] && !old["tenant"].is_null() {
                for group in new["groups"].as_array().unwrap() {
                    assert_ne!(
                        after.record("groups", &text(group))["tenant"],
                        old["tenant"]
                    );
                }
            }
        }
        _ => return false,
    }
    true
}

fn check_grant(state: &State, kind: &str, id: &str, grant: &str, is_added: bool) {
    let (mut holder, mut modules) = (User::new(""), None);
    if kind == "users" {
        holder.grants.clone_from(&state.user(id).unwrap().grants);
    } else {
        holder.roles.push(Binding::new(id));
        holder.tenant = state
            .engine
            .custom_role(id)
            .and_then(|role| role.tenant.clone());
        modules = (holder.tenant.as_ref())
            .map(|id| &state.engine.tenant(id.as_str()).unwrap().modules[..]);
    }
    let (held, named) = (state.held_by(&holder), state.named_by(grant, modules));
    assert!(!is_added || !named.is_empty(), "it gives nothing");
    for permission in named {
        assert_eq!(held.contains(&permission), is_added, "{permission}");
    }
}

fn check_binding(state: &State, old: &Value, new: &Value, named: &Value, is_added: bool) {
    let default: Option<TenantId> = serde_json::from_value(new["tenant"].clone()).unwrap();
    let named: Binding = serde_json::from_value(named.clone()).unwrap();
    let tenant = |binding: &Binding| binding.tenant.clone().or(default.clone());
    let mut same_role: Vec<Binding> = serde_json::from_value(new["roles"].clone()).unwrap();
    same_role.retain(|binding| binding.role == named.role);
    let there = same_role
        .iter()
        .filter(|binding| tenant(binding) == tenant(&named));
    let end = |binding: &Binding| binding.until.unwrap_or(Timestamp::MAX);
    assert_eq!(there.map(end).max(), is_added.then(|| end(&named)));
    if is_added {
        let custom = state.engine.custom_role(named.role.as_str());
        assert!(custom.is_none_or(|role| !role.deleted));
    } else if old == new && tenant(&named).is_some() {
        let is_above = |binding: &Binding| {
            let (below, above) = (tenant(&named).unwrap(), tenant(binding));
            above.is_some_and(|above| state.engine.is_within(below.as_str(), &above))
        };
        let groups = new.get("groups").unwrap_or(&new["member_of"]);
        let groups: Vec<GroupId> = serde_json::from_value(groups.clone()).unwrap();
        same_role.extend(state.inherited(&groups, default.as_ref()));
        same_role.retain(|binding| binding.role == named.role);
        assert!(
            !same_role.iter().any(is_above),
            "nothing changed, and it is still held"
        );
    }
}
