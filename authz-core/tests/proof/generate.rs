//! Random policies and rules, over so few names that every caller can be tried.

use fastrand::Rng;

/// What the policies and rules of one seed may use.
#[derive(Debug, Clone, Default)]
pub struct Vocabulary {
    pub permissions: Vec<&'static str>,
    pub roles: Vec<&'static str>,
    pub scopes: Vec<&'static str>,
    /// The expressions of `tenant`, `resource` and `when`.
    pub tenants: Vec<&'static str>,
    pub ids: Vec<&'static str>,
    pub conditions: Vec<&'static str>,
    /// Of `owner`, `acl` and `public_resource`.
    pub facts: Vec<&'static str>,
    pub classes: Vec<&'static str>,
    pub ages: Vec<u64>,
    /// The tenants other than the user's home.
    pub away: Vec<usize>,
    pub has_listings: bool,
    pub has_tokens: bool,
    pub has_consent: bool,
    pub has_app_roles: bool,
    pub has_groups: bool,
    pub has_homeless: bool,
}

/// The tenant that is below tenant 1.
pub const CHILD: usize = 19;

impl Vocabulary {
    /// Takes words in a random order, each unless it makes for too many callers.
    pub fn random(rng: &mut Rng, count: impl Fn(&Self) -> usize) -> Self {
        let mut steps: Vec<fn(&mut Self)> = vec![
            |it| it.permissions.push("a:y"),
            |it| it.permissions.push("b:x"),
            |it| it.permissions.push("a:admin"),
            |it| it.permissions.push("b:admin"),
            |it| it.roles.push("S"),
            |it| it.roles.push("T"),
            |it| it.has_tokens = true,
            |it| (it.has_tokens, _) = (true, it.scopes.push("s")),
            |it| (it.has_tokens, _) = (true, it.scopes.push("t")),
            |it| it.tenants.push("org"),
            |it| it.tenants.push("team"),
            |it| it.ids.push("id"),
            |it| it.ids.push("other"),
            |it| it.has_listings = true,
            |it| it.conditions.push("p"),
            |it| it.conditions.push("q"),
            |it| it.facts.push("owner"),
            |it| it.facts.push("acl = \"read\""),
            |it| it.facts.push("public_resource"),
            |it| it.classes.push("mfa"),
            |it| it.ages.extend([60, 300]),
            |it| it.has_consent = true,
            |it| it.has_app_roles = true,
            |it| it.has_groups = true,
            |it| it.has_homeless = true,
        ];
        rng.shuffle(&mut steps);
        let mut words = Self {
            permissions: vec!["a:x"],
            roles: vec!["R"],
            away: [&[][..], &[], &[1], &[1], &[1, 2], &[1, CHILD]][rng.usize(..6)].to_vec(),
            ..Self::default()
        };
        for step in steps {
            let mut more = words.clone();
            step(&mut more);
            if count(&more) <= 8_000 {
                words = more;
            }
        }
        words
    }

    /// The expression of each resource; `None` for a listing's item.
    pub fn resources(&self) -> Vec<Option<&'static str>> {
        let ids = self.ids.iter().copied().map(Some);
        ids.chain(self.has_listings.then_some(None)).collect()
    }

    /// Each choice comes from `rng`, and now and then from `change`. Two policies from one `rng` thus
    /// differ a little.
    pub fn policy(&self, mut rng: Rng, change: &mut Rng, rate: f32) -> String {
        let mut chance = |odds: f32| (rng.f32() < odds) != (change.f32() < rate);
        // `bypass.action` must declare no permission that the callers do not try.
        let has = |name| self.permissions.contains(&name);
        let mut lines = vec!["version = 1".to_owned()];
        let mut line = |is_there: bool, text: String| lines.extend(is_there.then_some(text));
        line(
            chance(0.4) && self.has_groups,
            "roles_via_groups_only = true".into(),
        );
        line(
            chance(0.7) && has("a:admin") && (has("b:admin") || !has("b:x")),
            "bypass.action = 'admin'".into(),
        );
        line(chance(0.3) && has("b:x"), "bypass.all = 'b:x'".into());
        for name in &self.permissions {
            line(
                true,
                format!("permissions.{name:?}.session_only = {}", chance(0.15)),
            );
        }
        let mut declared: Vec<(&str, bool)> = Vec::new();
        for role in &self.roles {
            let (is_there, platform) = (chance(0.9), chance(0.25));
            let mut grants = subset(&self.permissions, &mut chance);
            if chance(0.4) && self.has_app_roles {
                line(is_there, format!("roles.{role}.app = 'crm'"));
            }
            grants.extend(chance(0.1).then_some("a:*"));
            let mut inherits = subset(&self.roles, &mut chance);
            inherits
                .retain(|it| declared.contains(&(it, false)) || declared.contains(&(it, platform)));
            line(is_there, format!("roles.{role}.grants = {grants:?}"));
            line(is_there, format!("roles.{role}.inherits = {inherits:?}"));
            line(is_there, format!("roles.{role}.platform = {platform}"));
            declared.extend(is_there.then_some((*role, platform)));
        }
        let is_declared = |role: &&str| declared.iter().any(|(name, _)| name == role);
        for scope in &self.scopes {
            let (is_there, grants) = (chance(0.9), subset(&self.permissions, &mut chance));
            line(is_there, format!("scopes.{scope}.grants = {grants:?}"));
            if let Some(role) = subset(&self.roles, &mut chance)
                .into_iter()
                .find(is_declared)
            {
                line(is_there, format!("scopes.{scope}.ceiling = {role:?}"));
            }
        }
        if let Some(role) = subset(&self.roles, &mut chance)
            .into_iter()
            .find(is_declared)
        {
            line(true, format!("apps.ceiling = {role:?}"));
        }
        let (consent, shared) = (chance(0.3), chance(0.4));
        let kind = format!("actions = ['read'], token_consent = {consent}, shared = {shared}");
        line(true, format!("resource_kinds.doc = {{ {kind} }}"));
        lines.join("\n")
    }

    /// `roles` are those that `min_role` may name. Rules from one `terms` differ only in their targets.
    pub fn rule(&self, rng: &mut Rng, mut terms: Rng, roles: &[&str]) -> Written {
        let mut rule = Written {
            tenant: rng.choice(self.tenants.clone()).filter(|_| rng.bool()),
            resource: rng.choice(self.resources()).filter(|_| rng.u8(..4) > 0),
            ..Written::default()
        };
        let parts = (0..terms.usize(1..3)).map(|_| self.term(&mut terms, roles, 2, &mut rule));
        let mut parts = Vec::from_iter(parts);
        parts.extend(rule.tenant.map(|it| format!("tenant = <{it}>")));
        parts.extend(rule.resource.map(|id| match id {
            Some(id) => format!("resource(\"doc\", <{id}>)"),
            None if rng.bool() => "any_tenant, resource(\"doc\")".to_owned(),
            None => "resource(\"doc\")".to_owned(),
        }));
        let text = parts.join(", ");
        rule.text = text.replace(['<', '>'], "");
        rule.blank = Vec::from_iter(text.split(['<', '>']).step_by(2)).join("_");
        rule
    }

    fn term(&self, rng: &mut Rng, roles: &[&str], depth: usize, rule: &mut Written) -> String {
        loop {
            let term = match rng.usize(..16) {
                0..4 if depth > 0 => {
                    let name = if depth == 2 { "any" } else { "all" };
                    let parts =
                        (0..rng.usize(2..4)).map(|_| self.term(rng, roles, depth - 1, rule));
                    Some(format!("{name}({})", Vec::from_iter(parts).join(", ")))
                }
                4..7 => rng
                    .choice(&self.permissions)
                    .map(|it| format!("perm = {it:?}")),
                7 | 8 => rng.choice(roles).map(|it| format!("min_role = {it:?}")),
                9 => {
                    let plain = [
                        "authenticated",
                        "anonymous",
                        "session_only",
                        "via(token, app)",
                    ];
                    rng.choice(plain).map(str::to_owned)
                }
                10..13 if rule.resource.is_some() => {
                    rng.choice(&self.facts).map(|it| it.to_string())
                }
                13 => rng.choice(&self.classes).map(|it| format!("acr = {it:?}")),
                14 => rng
                    .choice(&self.ages)
                    .map(|it| format!("max_auth_age = {it}")),
                15 => rng.choice(&self.conditions).map(|it| {
                    rule.conditions.push(it);
                    format!("when = <{it}>")
                }),
                _ => None,
            };
            if let Some(term) = term {
                return term;
            }
        }
    }
}

fn subset<'a>(names: &[&'a str], chance: &mut impl FnMut(f32) -> bool) -> Vec<&'a str> {
    names.iter().copied().filter(|_| chance(0.45)).collect()
}

/// A rule, and what its expressions are.
#[derive(Debug, Default)]
pub struct Written {
    pub text: String,
    /// With `_` for each expression.
    pub blank: String,
    pub tenant: Option<&'static str>,
    pub resource: Option<Option<&'static str>>,
    pub conditions: Vec<&'static str>,
}
