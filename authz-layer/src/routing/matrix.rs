//! Who may call what: the evaluator's answers for one caller of each kind.

use std::fmt;

use authz_core::rule::Term;
use authz_core::{CompiledRule, Credential, Engine, Query, Remedy, SignIn, Subject, Via};

use super::table::{Route, RouteTable};
use crate::Timestamp;
use crate::directory::{Group, Structure, User};

impl fmt::Display for RouteTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        print(self.routes(), &self.engine, f)
    }
}

fn print(routes: &[Route], live: &Engine, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let callers = callers(live);
    let names = callers.iter().map(|(name, _)| name.clone());
    let mut rows = vec![Vec::from_iter(
        ["route".to_owned()].into_iter().chain(names),
    )];
    for route in routes {
        let cells =
            (callers.iter()).map(|(_, subject)| strictest_cell(route, subject.as_ref()).to_owned());
        rows.push([route.to_string()].into_iter().chain(cells).collect());
    }
    let width = |column| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell: &String| cell.chars().count()).max()
    };
    let widths: Vec<_> = (0..).map_while(width).collect();
    for row in &rows {
        let padded = row.iter().zip(&widths);
        let line = padded.map(|(cell, width)| format!("{cell:width$}  "));
        writeln!(f, "{}", line.collect::<String>().trim_end())?;
    }
    Ok(())
}

fn callers(live: &Engine) -> Vec<(String, Option<Subject>)> {
    let policy = live.policy();
    let roles = || policy.roles().iter().map(|role| role.id().as_str());
    // Roles come through groups, which works under `roles_via_groups_only` too.
    let mut structure = Structure::default();
    structure.single_tenant = true;
    structure.groups.extend(roles().map(|role| {
        let mut group = Group::new(role);
        group.roles.push(role.into());
        group.bound_to = Some(vec!["*".to_owned()]);
        group
    }));
    let engine = Engine::new(policy.clone(), structure, live.app());
    let subject = |roles: Vec<&str>, credential| {
        let mut user = User::new("caller");
        user.groups.extend(roles.into_iter().map(Into::into));
        Some(engine.resolve(&user, None, credential))
    };

    let mut callers = vec![
        ("anonymous".to_owned(), None),
        ("no role".to_owned(), subject(vec![], Credential::session())),
    ];
    let session = |role: &str| (role.to_owned(), subject(vec![role], Credential::session()));
    callers.extend(roles().map(session));
    callers.extend(policy.scopes().iter().map(|scope| {
        let token = subject(roles().collect(), Credential::token([scope.name()]));
        (format!("token:{}", scope.name()), token)
    }));
    if policy.app_ceiling().is_some() {
        let app = subject(roles().collect(), Credential::app());
        callers.push(("app".to_owned(), app));
    }
    callers
}

/// The strictest answer of the route's own rule and the rules of the layers around it.
fn strictest_cell(route: &Route, subject: Option<&Subject>) -> &'static str {
    let own = (route.compiled.iter()).map(|rule| {
        match route.guard_admits_apps && is_named_app(rule, subject) {
            true => "if",
            false => cell(rule, subject),
        }
    });
    let cells = Vec::from_iter(own.chain(route.outer.iter().map(|rule| cell(rule, subject))));
    (["-", "if"].into_iter().find(|it| cells.contains(it))).unwrap_or("yes")
}

fn is_named_app(rule: &CompiledRule, subject: Option<&Subject>) -> bool {
    let names_apps = |term: &Term| matches!(term, Term::Via(kinds) if kinds.contains(&Via::App));
    subject.is_some_and(|subject| subject.credential().via() == Via::App)
        && rule.rule().leaves().any(names_apps)
}

fn cell(rule: &CompiledRule, subject: Option<&Subject>) -> &'static str {
    // The weakest request: an unknown resource, no condition that holds, and a weak sign-in.
    let (resource, sign_in) = (rule.resource("any"), SignIn::default());
    let mut query = Query::at(Timestamp::MAX);
    query.tenant = Some("any");
    query.resource = resource.as_ref();
    let is_token = subject.is_some_and(|subject| subject.credential().via() == Via::Token);
    query.sign_in = (!is_token).then_some(&sign_in);
    match rule.screen(subject.map(Subject::by_ref), &query) {
        Ok(()) if rule.decide(subject, &query).is_ok() => "yes",
        Err(denial) if !matches!(denial.remedy(), Remedy::StepUp { .. }) => "-",
        _ => "if",
    }
}
