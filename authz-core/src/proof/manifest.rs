//! An application's routes with their rules, checked against a policy.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::path::Path;
use crate::directory::Structure;
use crate::file::{self, Name, Problems};
use crate::rule::{Expressions, Term};
use crate::{CompiledRule, Engine, LoadError, Policy, Rule, RuleError, Via};

/// Every HTTP method that has no entry of its own at a path.
pub(super) const OTHER_METHODS: &str = "*";

const METHODS: &[&str] = &[
    "GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE", "CONNECT", "QUERY", "*",
    "GRPC", "MCP",
];

pub(crate) fn read_method(name: &Name<'_>, problems: &Problems<'_>) -> Option<&'static str> {
    let method = METHODS.iter().copied().find(|known| *known == name.text);
    if method.is_none() {
        problems.unknown("method", name, METHODS.iter().copied());
    }
    method
}

/// The methods of the entries that may take a request at one path. The first that is there does.
pub(super) fn methods_serving(method: &'static str) -> Vec<&'static str> {
    match method {
        "GRPC" | "MCP" | OTHER_METHODS => vec![method],
        "HEAD" => vec![method, "GET", OTHER_METHODS],
        _ => vec![method, OTHER_METHODS],
    }
}

/// Some text, and the bytes of the file that it is about.
pub type Spanned = (String, Range<usize>);

/// A route as its file spells it.
#[derive(Debug)]
#[expect(missing_docs, reason = "each is named after its key")]
pub struct WrittenRoute {
    pub method: Spanned,
    pub path: Spanned,
    pub rules: Vec<Spanned>,
    pub admits_apps: bool,
}

/// The routes of an application under one policy.
#[derive(Debug)]
pub struct Manifest {
    /// For an empty directory, and no requesting app.
    pub(super) engine: Engine,
    pub(super) routes: Vec<Route>,
    pub(super) text: String,
}

/// One entry of a manifest. As text it is the method and the path.
#[derive(Debug)]
pub struct Route {
    pub(super) method: &'static str,
    pub(super) path: String,
    pub(super) shape: Path,
    pub(super) rules: Vec<Arc<RouteRule>>,
    /// Whether an external app need not pass the last rule, as where it asks for consent.
    admits_apps: bool,
    pub(super) span: Range<usize>,
}

#[derive(Debug)]
pub(super) struct RouteRule {
    pub(super) compiled: CompiledRule,
    pub(super) expressions: Expressions,
    /// The same for two rules that differ only in spelling.
    pub(super) canonical: String,
}

/// A kind of resource, and the expression that names one; `None` for an item of a listing.
pub(super) type NamedResource<'a> = (&'a str, Option<&'a str>);

impl Manifest {
    /// Reads a file in UTF-8 or UTF-16. This crate has no JSON parser, so `parse` takes the text
    /// apart, or says what is wrong with it.
    ///
    /// # Errors
    ///
    /// The file is larger than 16 MiB, is malformed, or names something that the policy lacks.
    pub fn read(
        bytes: &[u8],
        policy: &Policy,
        parse: impl FnOnce(&str) -> Result<Vec<WrittenRoute>, Spanned>,
    ) -> Result<Self, LoadError> {
        let text = file::decode(bytes)?;
        let problems = Problems::new(&text);
        let written = parse(&text).map_err(|(message, span)| problems.report(span, message));
        let written = written.unwrap_or_default();
        let mut reader = Reader {
            engine: Engine::new(policy.clone(), Structure::default(), None),
            problems: &problems,
            rules: HashMap::default(),
        };
        let routes = Vec::from_iter(written.iter().filter_map(|route| reader.route(route)));
        let engine = reader.engine;
        problems.finish()?;
        Ok(Self {
            engine,
            routes,
            text,
        })
    }

    /// The routes, in file order.
    pub fn routes(&self) -> &[Route] {
        &self.routes
    }

    /// The permissions that the rules ask for, some of them many times.
    pub(crate) fn permissions(&self) -> impl Iterator<Item = &str> {
        let rules = self.routes.iter().flat_map(|route| &route.rules);
        (rules.flat_map(|rule| rule.compiled.rule().leaves())).filter_map(|term| match term {
            Term::Perm(name) => Some(name.as_str()),
            _ => None,
        })
    }
}

struct Reader<'a> {
    engine: Engine,
    problems: &'a Problems<'a>,
    /// By their text, since a router's rule stands on each of its routes.
    rules: HashMap<&'a str, Arc<RouteRule>>,
}

impl<'a> Reader<'a> {
    fn route(&mut self, written: &'a WrittenRoute) -> Option<Route> {
        let ((text, at), (path, span)) = (&written.method, &written.path);
        let method = read_method(
            &Name {
                text,
                span: at.clone(),
            },
            self.problems,
        );
        let shape = Path::parse(path).map_err(|why| self.problems.report(span.clone(), why));
        let rules = Vec::from_iter(written.rules.iter().map(|rule| self.rule(rule)));
        Some(Route {
            method: method?,
            path: path.clone(),
            shape: shape.ok()?,
            rules: rules.into_iter().collect::<Option<_>>()?,
            admits_apps: written.admits_apps,
            span: span.clone(),
        })
    }

    fn rule(&mut self, (text, span): &'a Spanned) -> Option<Arc<RouteRule>> {
        // Each unknown name costs a search for the nearest known one.
        if !self.rules.contains_key(text.as_str()) && !self.problems.is_full() {
            match RouteRule::new(text, &self.engine).map_err(RuleError::into_parts) {
                Ok(rule) => _ = self.rules.insert(text, Arc::new(rule)),
                Err((message, help)) => self.problems.advise(span.clone(), message, || help),
            }
        }
        self.rules.get(text.as_str()).cloned()
    }
}

impl RouteRule {
    fn new(text: &str, engine: &Engine) -> Result<Self, RuleError> {
        let (rule, expressions) = Rule::from_manifest(text)?;
        Ok(Self {
            compiled: rule.compile_question(engine)?,
            canonical: format!("{rule} {expressions:?}"),
            expressions,
        })
    }

    pub(super) fn tenant(&self) -> Option<&str> {
        self.expressions.tenant.as_deref()
    }

    pub(super) fn resource(&self) -> Option<NamedResource<'_>> {
        let kind = self.compiled.kind.as_ref()?;
        Some((kind.name(), self.expressions.id.as_deref()))
    }

    pub(super) fn is_listing(&self) -> bool {
        matches!(self.resource(), Some((_, None)))
    }

    /// The resource of each decision that it makes. A listing is decided with none, and then for
    /// each item.
    pub(super) fn decisions(&self, with_item: bool) -> Vec<Option<NamedResource<'_>>> {
        match (self.is_listing(), with_item) {
            (true, true) => vec![None, self.resource()],
            (true, false) => vec![None],
            (false, _) => vec![self.resource()],
        }
    }
}

impl Route {
    /// The rules that a caller with this kind of credential must pass.
    pub(super) fn rules_for(&self, via: Option<Via>) -> &[Arc<RouteRule>] {
        match self.rules.split_last() {
            Some((own, outer))
                if self.admits_apps
                    && via == Some(Via::App)
                    && own.compiled.policy.app_ceiling().is_some() =>
            {
                outer
            }
            _ => &self.rules,
        }
    }

    /// The same for two routes that have the same rules, in whatever order.
    pub(super) fn rule_set(&self) -> Vec<&str> {
        let mut rules = Vec::from_iter(self.rules.iter().map(|rule| rule.canonical.as_str()));
        rules.sort_unstable();
        rules.dedup();
        if let Some(own) = self.rules.last().filter(|_| self.admits_apps) {
            rules.extend(["admits_apps", &own.canonical]);
        }
        rules
    }

    /// The steps that reading it takes.
    pub(super) fn steps(&self) -> usize {
        let length: usize = self.rules.iter().map(|rule| rule.canonical.len()).sum();
        1 + (self.path.len() + length) / 4
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.method, self.path)
    }
}
