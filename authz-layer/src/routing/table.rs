//! Every route of a checked router, with its rule.

use std::fmt;
use std::sync::Arc;

use authz_core::{CompiledRule, Engine};
use http::Method;

use super::entry::RouteEntry;
use crate::rule::RuleText;
use crate::{Authz, Manifest, SetupError, manifest};

/// The routes of a [`Router`](super::Router), in the order that they were added.
///
/// `Display` prints the access matrix, which an application can snapshot in its tests. It has a
/// column for an anonymous caller, a session with no role, a session with each role alone, a token
/// with each scope whose user has every role, and an external app. It follows the policy file, not
/// changes made to roles at run time.
///
/// ```text
/// route            anonymous  no role  User  Admin  token:User  app
/// GET /health      yes        yes      yes   yes    yes         yes
/// POST /chat       -          -        yes   yes    yes         if
/// PUT /settings    -          -        -     yes    -           -
/// ```
///
/// `if` means that it depends on the resource, consent, a condition or a step-up; or, where an app
/// asks its user for resources, on which app it is.
#[derive(Debug, Clone)]
pub struct RouteTable {
    routes: Vec<Route>,
    pub(super) engine: Engine,
}

/// One method and path of a [`RouteTable`].
#[derive(Debug, Clone)]
pub struct Route {
    method: Option<Method>,
    path: String,
    /// `None` if public.
    pub(crate) compiled: Option<Arc<CompiledRule>>,
    /// The rules of the layers around it, outermost first.
    pub(super) outer: Vec<Arc<CompiledRule>>,
    /// The source text of each rule: those of `outer`, then the route's own.
    sources: Vec<String>,
    pub(super) guard_admits_apps: bool,
}

impl RouteTable {
    pub(super) fn new(entries: &[RouteEntry], authz: &Authz) -> Result<Self, SetupError> {
        let engine = authz.engine();
        let route = |entry: &RouteEntry| {
            let mut route = Route {
                method: entry.method.clone(),
                path: entry.path.clone(),
                compiled: None,
                outer: Vec::new(),
                sources: Vec::new(),
                guard_admits_apps: entry.access.rule.is_some_and(RuleText::guard_admits_apps),
            };
            let register = |text| match entry.access.is_service {
                true => authz.register_for_service(text),
                false => authz.register(text),
            };
            route.compiled = (entry.access.rule.map(register).transpose())
                .map_err(|error| SetupError::new(route.to_string(), error))?;
            for text in entry
                .access
                .outer
                .iter()
                .filter_map(|it| it.rule_under(authz))
            {
                let compiled = (authz.register_for_service(text))
                    .map_err(|error| SetupError::new(route.to_string(), error))?;
                route.sources.push(text.source(&compiled));
                route.outer.push(compiled);
            }
            let own = entry.access.rule.zip(route.compiled.as_ref());
            (route.sources).extend(own.map(|(text, compiled)| text.source(compiled)));
            Ok(route)
        };
        let routes = entries.iter().map(route).collect::<Result<_, _>>()?;
        Ok(Self { routes, engine })
    }

    /// The routes.
    pub fn routes(&self) -> &[Route] {
        &self.routes
    }

    /// The same routes as a file to keep in git, for the `authz` command's proofs.
    pub fn manifest(&self) -> Manifest {
        let route = |route: &Route| manifest::Route {
            path: route.path.clone(),
            method: route.method_name().to_owned(),
            rules: route.sources.clone(),
            admits_apps: route.guard_admits_apps,
        };
        let routes = self.routes.iter().map(route).collect();
        Manifest { routes }
    }
}

impl Route {
    fn method_name(&self) -> &str {
        self.method().map_or("*", Method::as_str)
    }

    /// `None` if it takes every method. That of an MCP tool or prompt is `MCP`.
    pub fn method(&self) -> Option<&Method> {
        self.method.as_ref()
    }

    /// The path as axum has it, with the prefixes of the routers around it.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// Its own rule as written, with `_` for each expression. `None` if that is public.
    pub fn rule(&self) -> Option<String> {
        Some(self.compiled.as_ref()?.rule().to_string())
    }
}

/// The method, or `*`, and the path.
impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.method_name(), self.path)
    }
}
