//! The services of one server, and their rules.

use foldhash::HashMap;
use tonic::server::NamedService;
use tonic::service::interceptor::InterceptedService;

use super::GrpcLayer;
use crate::decision::{RoutePattern, Stage};
use crate::rule::{RuleInstance, RuleText};
use crate::{Authz, Manifest, Rule, SetupError};

/// A generated server, such as `ModelsServer<T>`, whose `T` is [`#[guarded]`](crate::guarded).
/// Only that attribute implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a guarded service",
    label = "add `#[guarded]` to the `impl` of its trait",
    note = "a service that is not yours is added with `mount`, and a rule"
)]
pub trait Guarded<T> {
    #[doc(hidden)]
    fn __methods(table: &mut GrpcMethods);
}

#[diagnostic::do_not_recommend]
impl<T, S: Guarded<T>, I> Guarded<T> for InterceptedService<S, I> {
    fn __methods(table: &mut GrpcMethods) {
        S::__methods(table);
    }
}

/// The methods of a guarded service, by their names in Rust.
#[derive(Debug, Clone, Default)]
pub struct GrpcMethods(Vec<(&'static str, Option<RuleInstance>)>);

impl GrpcMethods {
    /// `rule` is `None` for `#[public]`.
    pub fn add(&mut self, name: &'static str, rule: Option<RuleText>) {
        let rule = rule.map(|text| RuleInstance::new(text, None, None));
        self.0.push((name, rule));
    }
}

/// The services that a server may run. [`protect`](Self::protect) turns them into its layer.
///
/// It borrows each service only to learn its name and rules: add the service to the server as usual.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Services(Vec<(&'static str, Listed)>);

#[derive(Debug, Clone)]
enum Listed {
    Guarded(GrpcMethods),
    Mounted(Rule),
}

impl Services {
    /// No services: every call is refused.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lists a service whose methods have their own rules.
    pub fn guarded<S: Guarded<T> + NamedService, T>(mut self, _service: &S) -> Self {
        let mut methods = GrpcMethods::default();
        S::__methods(&mut methods);
        self.0.push((S::NAME, Listed::Guarded(methods)));
        self
    }

    /// Lists any service, with one rule for all its methods. [`Rule::public`] opens it to everybody.
    pub fn mount<S: NamedService>(mut self, _service: &S, rule: Rule) -> Self {
        self.0.push((S::NAME, Listed::Mounted(rule)));
        self
    }

    /// Checks every rule against the policy, now and at each reload, and gives the layer for
    /// `Server::builder().layer(…)`. It includes [`Authz::layer`].
    ///
    /// # Errors
    ///
    /// A rule does not fit the policy, a mounted rule is a listing, or a service is listed twice.
    pub fn protect(self, authz: &Authz) -> Result<GrpcLayer, SetupError> {
        self.manifest(authz)?;
        let mut table = Table::default();
        for (service, listed) in self.0 {
            if !table.insert(service, listed.methods(service)) {
                return Err(SetupError::new(service, "the service is listed twice"));
            }
        }
        Ok(GrpcLayer::new(authz.clone(), table))
    }

    /// Every method with its rule. [`merge`](Manifest::merge) it with that of the application's router.
    ///
    /// # Errors
    ///
    /// A rule does not fit the policy, or a mounted rule is a listing.
    pub fn manifest(&self, authz: &Authz) -> Result<Manifest, SetupError> {
        let mut manifest = Manifest::default();
        for (service, listed) in &self.0 {
            for method in listed.methods(service) {
                let source = |rule: &RuleInstance| {
                    let compiled = match method.name {
                        Some(name) => (authz.register(rule.text))
                            .map_err(|error| SetupError::new(format!("{service}/{name}"), error)),
                        None => (authz.register_for_service(rule.text))
                            .map_err(|error| SetupError::new(*service, error)),
                    };
                    compiled.map(|compiled| rule.text.source(&compiled))
                };
                manifest.routes.push(crate::manifest::Route {
                    path: method.route.as_str().to_owned(),
                    method: "GRPC".to_owned(),
                    rules: method.rule.iter().map(source).collect::<Result<_, _>>()?,
                    admits_apps: false,
                });
            }
        }
        Ok(manifest)
    }
}

impl Listed {
    fn methods(&self, service: &str) -> Vec<Method> {
        let method = |name: Option<&'static str>, rule: &Option<RuleInstance>| {
            let last = name.map_or_else(|| "{*rest}".to_owned(), upper_camel_case);
            Method {
                name,
                folded: fold(name.unwrap_or_default()).collect(),
                rule: rule.clone(),
                route: RoutePattern::named(format!("/{service}/{last}")),
            }
        };
        match self {
            Self::Mounted(rule) => vec![method(None, &rule.0)],
            Self::Guarded(all) => {
                (all.0.iter().map(|(name, rule)| method(Some(name), rule))).collect()
            }
        }
    }
}

/// A method of a guarded service, or all those of a mounted one.
pub(super) struct Method {
    /// In Rust. `None` if the service is mounted.
    name: Option<&'static str>,
    /// The name, after [`fold`].
    folded: Vec<u8>,
    rule: Option<RuleInstance>,
    route: RoutePattern,
}

#[derive(Default)]
pub(super) struct Table(HashMap<&'static str, Vec<Method>>);

impl Table {
    /// Gives `false` if the service was there already.
    fn insert(&mut self, service: &'static str, methods: Vec<Method>) -> bool {
        let mut distinct: Vec<Method> = Vec::new();
        for method in methods {
            match distinct.iter_mut().find(|it| it.folded == method.folded) {
                // Of `get_id` and `getid`, only the method itself knows which was meant.
                Some(other) => other.rule = None,
                None => distinct.push(method),
            }
        }
        self.0.insert(service, distinct).is_none()
    }

    /// What to ask of a call to `/package.Service/Method`. `None` if nothing is known of it.
    #[inline]
    pub(super) fn find(&self, path: &str) -> Option<(Option<&RuleInstance>, Stage, &RoutePattern)> {
        let (service, called) = path.strip_prefix('/')?.split_once('/')?;
        let fits = |it: &&Method| it.name.is_none() || fold(called).eq(it.folded.iter().copied());
        let method = self.0.get(service)?.iter().find(fits)?;
        let stage = method.name.map_or(Stage::Full, |_| Stage::Screen);
        Some((method.rule.as_ref(), stage, &method.route))
    }
}

impl std::fmt::Debug for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

/// `get_url` becomes `GetUrl`, as a method is usually written in a `.proto` file.
fn upper_camel_case(name: &str) -> String {
    let capitalized = name.split('_').flat_map(|word| {
        let mut letters = word.chars();
        (letters
            .next()
            .map(|first| first.to_ascii_uppercase())
            .into_iter())
        .chain(letters)
    });
    capitalized.collect()
}

/// The macro sees `get_url`, and the wire has `GetURL`.
fn fold(name: &str) -> impl Iterator<Item = u8> {
    let letters = name.bytes().filter(|&byte| byte != b'_');
    letters.map(|byte| byte.to_ascii_lowercase())
}
