//! What is valid in a policy, but is probably not what its author meant.

use foldhash::{HashMap, HashSet};
use toml::de::DeValue;

use crate::bits::Bits;
use crate::directory::Structure;
use crate::engine::{Engine, RoleNode};
use crate::file::{self, LoadError, Name, Problems, Table, Value, Warnings};
use crate::policy::{Part, Policy};
use crate::proof::Manifest;

impl Policy {
    /// Reads a policy as [`from_bytes`](Self::from_bytes) does, and also looks for likely mistakes.
    ///
    /// # Errors
    ///
    /// As for `from_bytes`.
    #[doc(hidden)]
    pub fn check(bytes: &[u8]) -> Result<(Self, Warnings), LoadError> {
        Self::check_with(bytes, None)
    }

    /// With a manifest, it also warns of the permissions that nothing asks for.
    ///
    /// # Errors
    ///
    /// As for `from_bytes`.
    #[doc(hidden)]
    pub fn check_with(
        bytes: &[u8],
        routes: Option<&Manifest>,
    ) -> Result<(Self, Warnings), LoadError> {
        file::read(&file::decode(bytes)?, |root, problems| {
            let policy = Self::read(root.clone(), problems);
            if problems.count() == 0 {
                run(&policy, routes, &root, problems);
            }
            policy
        })
    }
}

fn run<'a>(
    policy: &Policy,
    routes: Option<&Manifest>,
    root: &Table<'a>,
    problems: &'a Problems<'a>,
) {
    let engine = Engine::new(policy.clone(), Structure::default(), None);
    let lint = Lint {
        engine,
        root: root.clone(),
        problems,
    };
    // The gravest come first, because only so many are kept.
    lint.default_role();
    lint.apps();
    lint.each("roles", Lint::role);
    lint.each("scopes", Lint::scope);
    let permissions = lint.declared_permissions();
    lint.look_alikes(permissions.iter().map(|(name, at)| (name.as_str(), at)));
    for section in ["roles", "scopes"] {
        lint.look_alikes(
            root.section(section)
                .iter()
                .map(|(name, _)| (name.text, name)),
        );
    }
    lint.ungranted(&permissions);
    if let Some(routes) = routes {
        lint.unasked(&permissions, routes);
    }
}

struct Lint<'a> {
    engine: Engine,
    root: Table<'a>,
    problems: &'a Problems<'a>,
}

impl<'a> Lint<'a> {
    fn warn(&self, at: &Name<'_>, message: String, help: &str) {
        self.problems
            .warn(at.span.clone(), message, || Some(help.to_owned()));
    }

    fn each(&self, section: &str, check: fn(&Self, &Name<'a>, &Table<'a>)) {
        for (name, value) in self.root.section(section) {
            if let Some(table) = value.table() {
                check(self, &name, &table);
                self.repeated_grants(&table);
            }
        }
    }

    fn node(&self, name: &Name<'_>) -> Option<&RoleNode> {
        self.engine.role(name.text).map(|role| &**role)
    }

    fn role_at(&self, table: &Table<'a>, key: &str) -> Option<(Name<'a>, &RoleNode)> {
        let name = table.name(key)?;
        self.node(&name).map(|role| (name, role))
    }

    fn is_privileged(&self, role: &RoleNode) -> bool {
        role.is_privileged(&self.engine.policy().0.catalog)
    }

    fn default_role(&self) {
        let Some((name, role)) = self.role_at(&self.root, "default_role") else {
            return;
        };
        let policy = self.engine.policy();
        let opens = |(_, part): &&(&str, Part)| {
            let permission = policy
                .opens(*part, true)
                .and_then(|p| policy.0.catalog.permissions.position(p.name()));
            matches!(
                part,
                Part::Roles | Part::Users | Part::Members | Part::Groups | Part::Tenants
            ) && permission.is_some_and(|position| role.potential.permissions.contains(position))
        };
        if policy.roles_via_groups_only() {
            let message = "`default_role` gives nothing under `roles_via_groups_only`";
            self.warn(
                &name,
                message.to_owned(),
                "put new users in a group instead",
            );
        } else if self.is_privileged(role) {
            let message = format!(
                "every new user gets `{}`, a platform or bypass role",
                role.id
            );
            self.warn(&name, message, "choose a lesser role");
        } else if let Some((part, _)) = Part::KEYS.iter().find(opens) {
            let message = format!("every new user gets `{}`, which may manage {part}", role.id);
            self.warn(&name, message, "choose a lesser role");
        }
    }

    fn apps(&self) {
        let apps = self.root.get("apps").and_then(Value::table);
        let Some((name, role)) = apps.and_then(|apps| self.role_at(&apps, "ceiling")) else {
            return;
        };
        if self.is_privileged(role) {
            let message = format!(
                "external apps may act as `{}`, a platform or bypass role",
                name.text
            );
            self.warn(&name, message, "choose a lesser role");
        }
        if self.engine.policy().resource_kinds().is_empty() {
            let message = "no rule can admit an app, because there is no resource kind";
            self.warn(
                &name,
                message.to_owned(),
                "declare what apps use under `[resource_kinds]`",
            );
        }
    }

    fn role(&self, name: &Name<'a>, table: &Table<'a>) {
        let (policy, role) = (self.engine.policy(), name.text);
        let lists_nothing = table.names("grants").is_empty() && table.names("inherits").is_empty();
        if lists_nothing && !table.flag("all_modules") && table.get("description").is_none() {
            let help =
                "add `grants` or `inherits`; if only `min_role` uses it, say so in a `description`";
            self.warn(name, format!("the role `{role}` gives no permission"), help);
        }
        if table.flag("all_modules") && policy.0.catalog.in_modules.is_empty() {
            let message = format!("`{role}` has `all_modules`, but no permission has a `module`");
            self.warn(name, message, "remove it, or give permissions a `module`");
        }
        if let Some(resource) = table
            .name("resource")
            .filter(|_| table.get("app").is_none())
        {
            let message = "`resource` has no effect without `app`".to_owned();
            self.warn(&resource, message, "add `app`, or remove `resource`");
        }
        for assigned in table.names("assigns") {
            if !table.flag("platform") && self.node(&assigned).is_some_and(|node| node.platform) {
                let message = format!(
                    "`{role}` is not `platform`, but assigns the platform role `{}`",
                    assigned.text
                );
                self.warn(&assigned, message, "let only platform roles assign it");
            }
        }
        if role.trim() != role {
            self.warn(
                name,
                format!("the role name `{role}` starts or ends with a space"),
                "remove it",
            );
        }
    }

    fn scope(&self, name: &Name<'a>, table: &Table<'a>) {
        let (scope, grants) = (name.text.escape_debug(), table.names("grants"));
        if grants.is_empty() && table.get("ceiling").is_none() {
            self.warn(
                name,
                format!("the scope `{scope}` gives nothing"),
                "add `ceiling` or `grants`",
            );
        }
        if name.text.contains(char::is_whitespace) {
            let message = format!("the scope name `{scope}` contains a space");
            self.warn(
                name,
                message,
                "OAuth separates scopes by spaces, so use `_` or `-`",
            );
        }
        for grant in &grants {
            if self
                .engine
                .policy()
                .permission(grant.text)
                .is_some_and(|p| p.is_session_only())
            {
                let message = format!("`{}` is `session_only`, so no token has it", grant.text);
                self.warn(grant, message, "remove it from the scope");
            }
        }
    }

    fn repeated_grants(&self, table: &Table<'a>) {
        let mut seen = HashSet::default();
        for grant in table
            .names("grants")
            .iter()
            .filter(|grant| !seen.insert(grant.text))
        {
            self.warn(
                grant,
                format!("`{}` is granted twice", grant.text),
                "remove one, or write the grant that was meant",
            );
        }
    }

    /// Each name under `[permissions]`, and where it stands.
    fn declared_permissions(&self) -> Vec<(String, Name<'a>)> {
        let declared = |(key, value): (Name<'a>, Value<'a>)| match value.raw() {
            DeValue::Array(_) => value
                .names()
                .into_iter()
                .map(|action| (format!("{}:{}", key.text, action.text), action))
                .collect(),
            _ => vec![(key.text.to_owned(), key)],
        };
        self.root
            .section("permissions")
            .into_iter()
            .flat_map(declared)
            .collect()
    }

    fn look_alikes<'n>(&self, names: impl Iterator<Item = (&'n str, &'n Name<'n>)>) {
        let mut seen = HashMap::default();
        for (name, at) in names {
            if let Some(earlier) = seen.insert(name.to_lowercase(), name) {
                let message = format!("`{name}` and `{earlier}` differ only in case");
                self.warn(
                    at,
                    message,
                    "names are case-sensitive, so these are two; rename or remove one",
                );
            }
        }
    }

    fn unasked(&self, permissions: &[(String, Name<'a>)], routes: &Manifest) {
        let policy = self.engine.policy();
        let parts = (Part::KEYS.iter())
            .flat_map(|(_, part)| [false, true].map(|write| policy.opens(*part, write)));
        // A bypass permission is there to imply others.
        let bypass = policy.permissions().iter().filter(|it| it.is_bypass());
        let used = parts.flatten().chain(bypass).map(|it| it.name());
        let used = HashSet::from_iter(used.chain(routes.permissions()));
        for (name, at) in permissions {
            if !used.contains(name.as_str()) {
                let message = format!("no rule and no part of `[manage]` asks for `{name}`");
                let help =
                    "require it on a route, or remove it, unless a handler's code asks for it";
                self.warn(at, message, help);
            }
        }
    }

    fn ungranted(&self, permissions: &[(String, Name<'a>)]) {
        let (catalog, roles) = (&self.engine.policy().0.catalog, &self.engine.shared().roles);
        let mut granted = Bits::default();
        roles
            .iter()
            .for_each(|role| granted.union(&role.potential.permissions));
        // A policy with no roles leaves all granting to the directory or to a provider's claims.
        for (name, at) in permissions.iter().filter(|_| !roles.is_empty()) {
            if catalog
                .permissions
                .position(name)
                .is_some_and(|position| !granted.contains(position))
            {
                let help = "grant it, unless only custom roles and direct grants are to give it";
                self.warn(at, format!("no role grants `{name}`"), help);
            }
        }
    }
}
