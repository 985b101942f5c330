//! What each role and scope gains and loses between two policies.

use std::collections::BTreeSet;

use authz_core::policy::Part;
use authz_core::{Access, Policy, RoleId};
use serde::Serialize;
use serde_json::{Value, json};

use crate::args::DiffFormat;
use crate::grants::{GrantTable, Granted, Grantor, permissions};
use crate::output::{BAD, GOOD, HEADING, Output, printable};

/// True statements about a policy or about one of its holders.
type Facts = BTreeSet<String>;

#[derive(Default)]
pub(super) struct Summary {
    /// Whether the two policies grant the same access.
    pub(super) is_same: bool,
    pub(super) gained: usize,
    pub(super) lost: usize,
    /// Kept only for JSON. Text is written as it is found.
    pub(super) changes: Vec<Value>,
}

pub(super) fn compare(
    old: &GrantTable,
    new: &GrantTable,
    format: DiffFormat,
    out: &mut Output,
) -> Summary {
    let mut report = Report {
        out,
        format,
        is_in_block: false,
        summary: Summary::default(),
    };
    let (had, has) = (settings(old.policy()), settings(new.policy()));
    report.compare(None, Status::Changed, &had, &has);

    let [were, are] = [old, new].map(|side| BTreeSet::from_iter(Grantor::all(side.policy())));
    for grantor in were.union(&are) {
        let before = were.contains(grantor).then(|| old.of(grantor));
        let after = are.contains(grantor).then(|| new.of(grantor));
        let (mut had, mut has) = (
            role_properties(old.policy(), grantor),
            role_properties(new.policy(), grantor),
        );
        // In a long chain each role counts as thousands, so spell those out only if they changed.
        let with_roles = before.as_ref().map(roles) != after.as_ref().map(roles);
        had.extend(
            before
                .iter()
                .flat_map(|granted| rights(grantor, granted, with_roles)),
        );
        has.extend(
            after
                .iter()
                .flat_map(|granted| rights(grantor, granted, with_roles)),
        );
        let status = match (before, after) {
            (None, _) => Status::New,
            (_, None) => Status::Removed,
            _ => Status::Changed,
        };
        report.compare(Some(grantor), status, &had, &has);
    }
    report.finish(were == are)
}

struct Report<'a> {
    out: &'a mut Output,
    format: DiffFormat,
    /// Whether Markdown's code block is open. No line starts with a name, so none can close it.
    is_in_block: bool,
    summary: Summary,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    New,
    Removed,
    Changed,
}

impl Report<'_> {
    /// Without a grantor, the facts are the policy's own.
    fn compare(&mut self, grantor: Option<&Grantor>, status: Status, old: &Facts, new: &Facts) {
        if status == Status::Changed && old == new {
            return;
        }
        let lost = Vec::from_iter(old.difference(new));
        let gained = Vec::from_iter(new.difference(old));
        self.summary.lost += lost.len();
        self.summary.gained += gained.len();
        if self.format == DiffFormat::Json {
            return self.summary.changes.push(json!({
                "kind": grantor.map_or("policy", Grantor::kind),
                "name": grantor.map(Grantor::name),
                "status": status,
                "gained": gained,
                "lost": lost,
            }));
        }
        if self.format == DiffFormat::Markdown && !std::mem::replace(&mut self.is_in_block, true) {
            self.out.line("### Policy\n\n```diff");
        }
        let title = grantor.map_or_else(|| "policy".to_owned(), Grantor::to_string);
        let note = match status {
            Status::New => " (new)",
            Status::Removed => " (removed)",
            Status::Changed => "",
        };
        self.out.styled(HEADING, title + note);
        for fact in lost {
            self.out.styled(BAD, format_args!("- {}", printable(fact)));
        }
        for fact in gained {
            self.out.styled(GOOD, format_args!("+ {}", printable(fact)));
        }
        self.out.line("");
    }

    fn finish(mut self, same_grantors: bool) -> Summary {
        let (gained, lost) = (self.summary.gained, self.summary.lost);
        self.summary.is_same = same_grantors && gained + lost == 0;
        if self.is_in_block {
            self.out.line("```\n");
        }
        match self.format {
            DiffFormat::Json => {}
            _ if self.summary.is_same => self.out.line("No role or scope gains or loses anything."),
            _ => self.out.line(format_args!("{gained} gained, {lost} lost")),
        }
        self.summary
    }
}

/// A grantor's roles everywhere, and in each app where it gives more.
fn roles<'a>(granted: &'a Granted<'_>) -> Vec<(Option<&'a str>, &'a [RoleId])> {
    let in_apps = granted
        .in_apps
        .iter()
        .map(|(app, there)| (Some(*app), there.roles.as_slice()));
    in_apps
        .chain([(None, granted.everywhere.roles.as_slice())])
        .collect()
}

/// The permissions that a grantor gives, and the other roles for which it satisfies `min_role`.
fn rights(grantor: &Grantor, granted: &Granted<'_>, with_roles: bool) -> Facts {
    let facts = |access: &Access| -> Facts {
        let others = access
            .roles
            .iter()
            .take_while(|_| with_roles)
            .filter(|role| !matches!(grantor, Grantor::Role(own) if own == role.as_str()));
        permissions(access)
            .map(str::to_owned)
            .chain(others.map(|role| format!("counts as {role}")))
            .collect()
    };
    let everywhere = facts(&granted.everywhere);
    let mut all = everywhere.clone();
    for (app, there) in &granted.in_apps {
        all.extend(
            facts(there)
                .difference(&everywhere)
                .map(|fact| format!("{fact} (only in {app})")),
        );
    }
    all
}

/// What a role means besides its permissions.
fn role_properties(policy: &Policy, grantor: &Grantor) -> Facts {
    let Grantor::Role(name) = grantor else {
        return Facts::new();
    };
    let Some(role) = policy.role(name) else {
        return Facts::new();
    };
    let flags = [
        role.is_platform()
            .then(|| "applies in every tenant".to_owned()),
        role.is_protected().then(|| "is protected".to_owned()),
        role.app().map(|app| format!("belongs to the app {app}")),
        (role.priority() != 0).then(|| format!("has priority {}", role.priority())),
    ];
    let assigns = policy
        .assigned_by(role)
        .map(|other| format!("assigns {}", other.id()));
    let facts = flags.into_iter().flatten().chain(assigns);
    facts.chain(role.powers(policy)).collect()
}

/// The settings that affect decisions, and belong to no one role or scope.
fn settings(policy: &Policy) -> Facts {
    let mut facts = Facts::new();
    facts.extend(
        policy
            .default_role()
            .map(|role| format!("new users get {}", role.id())),
    );
    facts.extend(
        policy
            .roles_via_groups_only()
            .then(|| "roles come only through groups".to_owned()),
    );
    facts.extend(
        (policy.platform_creates_users()).then(|| "only platform roles create users".to_owned()),
    );
    facts.extend(
        (policy.has_organizations()).then(|| "people belong to several organizations".to_owned()),
    );
    facts.extend(
        (policy.founder()).map(|role| format!("anybody founds an organization, as {}", role.id())),
    );
    for permission in policy.permissions() {
        let name = permission.name();
        facts.insert(format!("permission {name}"));
        facts.extend(
            permission
                .is_session_only()
                .then(|| format!("permission {name} needs a session")),
        );
        facts.extend(
            permission
                .module()
                .map(|module| format!("permission {name} is in the module {module}")),
        );
        facts.extend(
            permission
                .implies()
                .map(|pattern| format!("permission {name} implies {pattern}")),
        );
    }
    for kind in policy.resource_kinds() {
        let name = kind.name();
        facts.insert(format!("resource kind {name}"));
        facts.extend(
            kind.actions()
                .iter()
                .map(|action| format!("resource kind {name} has the action {action}")),
        );
        facts.extend(
            kind.needs_token_consent()
                .then(|| format!("resource kind {name} needs consent for tokens")),
        );
        facts.extend(
            kind.is_shared()
                .then(|| format!("resource kind {name} is shared")),
        );
    }
    for (key, part) in Part::KEYS {
        for (verb, write) in [("reading", false), ("changing", true)] {
            facts.extend(
                policy
                    .opens(*part, write)
                    .map(|permission| format!("{} opens {verb} {key}", permission.name())),
            );
        }
    }
    facts
}
