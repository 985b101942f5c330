//! Routing by path.

use std::fmt;

use super::bounds::{Mountable, RouteLayer};
use super::entry::{Access, MCP, REST, RouteEntry, mount};
use super::handler::{HandlerHasRule, Routable, split};
use super::method::MethodRouter;
use super::stack::Stack;
use super::table::RouteTable;
use crate::{Authz, RequireLayer, Rule, SetupError};

/// axum's `Router`, for handlers and services that have a rule. Its methods panic where axum's do.
#[must_use]
pub struct Router<S = ()> {
    inner: Stack<S>,
    entries: Vec<RouteEntry>,
}

impl<S: Clone + Send + Sync + 'static> Router<S> {
    /// A router that answers 404 to everything.
    pub fn new() -> Self {
        Self {
            inner: axum::Router::new().into(),
            entries: Vec::new(),
        }
    }

    /// Takes in a plain router, such as another crate's, with one rule for all its routes and its
    /// fallback. Merge or nest the result. axum does not tell its paths, so the table lists it as
    /// `/{*rest}`.
    pub fn from_axum(rule: Rule, router: axum::Router<S>) -> Self {
        let access = Access::of_service(&rule);
        // The merge puts back a plain 404, unless the router has a fallback of its own.
        let inner = router
            .layer(RequireLayer::mounted(rule))
            .merge(axum::Router::new())
            .into();
        let entries = vec![RouteEntry {
            method: None,
            path: REST.to_owned(),
            access,
            is_fallback: false,
            is_plain_router: true,
        }];
        Self { inner, entries }
    }

    /// Adds a route.
    #[track_caller]
    pub fn route(mut self, path: &str, methods: MethodRouter<S>) -> Self {
        self.inner = self.inner.finish().route(path, methods.inner).into();
        let record =
            |router: Self, (method, access)| router.record(method, path.to_owned(), access);
        methods.rules.into_iter().fold(self, record)
    }

    /// Adds another router's routes under a prefix.
    #[track_caller]
    pub fn nest(mut self, prefix: &str, router: Self) -> Self {
        let prefixed = |entry: RouteEntry| RouteEntry {
            path: join(prefix, &entry.path),
            ..entry
        };
        self.entries
            .extend(router.entries.into_iter().map(prefixed));
        self.inner = self
            .inner
            .finish()
            .nest(prefix, router.inner.finish())
            .into();
        self
    }

    /// Adds another router's routes.
    #[track_caller]
    pub fn merge(mut self, router: Self) -> Self {
        self.entries.extend(router.entries);
        self.inner = self.inner.finish().merge(router.inner.finish()).into();
        self
    }

    /// Sends what matches no route to a handler.
    #[track_caller]
    pub fn fallback<H: Routable<T, S> + HandlerHasRule<T>, T>(mut self, handler: H) -> Self {
        let (access, handler) = split(handler);
        self.inner = self.inner.finish().fallback(handler).into();
        self.record_fallback(access)
    }

    /// Sends what matches no route to a service or a plain `axum::Router`, behind `rule`.
    #[track_caller]
    pub fn fallback_service<T: Mountable>(mut self, rule: Rule, service: T) -> Self {
        let (access, service) = mount(rule, service);
        self.inner = self.inner.finish().fallback_service(service).into();
        self.record_fallback(access)
    }

    /// Removes the fallback, as before merging two routers that both have one.
    pub fn reset_fallback(mut self) -> Self {
        self.inner = self.inner.finish().reset_fallback().into();
        self.entries.retain(|entry| !entry.is_fallback);
        self
    }

    /// Sends a method that one of the routes so far does not take to a handler.
    pub fn method_not_allowed_fallback<H: Routable<T, S> + HandlerHasRule<T>, T>(
        mut self,
        handler: H,
    ) -> Self {
        let (access, handler) = split(handler);
        self.inner = self
            .inner
            .finish()
            .method_not_allowed_fallback(handler)
            .into();
        let routes = self.entries.iter().filter(|entry| !entry.is_mcp());
        let paths = Vec::from_iter(routes.map(|entry| entry.path.clone()));
        paths.into_iter().fold(self, |router, path| {
            let takes_others = |entry: &RouteEntry| {
                entry.method.is_none() && entry.path == path && !entry.is_plain_router
            };
            match router.entries.iter().any(takes_others) {
                true => router,
                false => router.record(None, path, access.clone()),
            }
        })
    }

    /// Mounts a service at one path, behind `rule`.
    #[track_caller]
    pub fn route_service<T: Mountable>(mut self, path: &str, rule: Rule, service: T) -> Self {
        let (access, service) = mount(rule, service);
        self.inner = self.inner.finish().route_service(path, service).into();
        self.record(None, path.to_owned(), access)
    }

    /// Mounts a service or a plain `axum::Router` under a prefix, behind `rule`.
    #[track_caller]
    pub fn nest_service<T: Mountable>(mut self, prefix: &str, rule: Rule, service: T) -> Self {
        let (access, service) = mount(rule, service);
        self.inner = self.inner.finish().nest_service(prefix, service).into();
        self.record(None, join(prefix, REST), access)
    }

    /// Adds an MCP tool or prompt to the route table. `mount` is the rule of its whole server.
    pub(crate) fn record_mcp(self, mount: &Rule, path: String, mut access: Access) -> Self {
        access.wrap_in(&RequireLayer::mounted(mount.clone()));
        self.record(http::Method::from_bytes(MCP.as_bytes()).ok(), path, access)
    }

    fn record(mut self, method: Option<http::Method>, path: String, access: Access) -> Self {
        self.entries.push(RouteEntry {
            method,
            path,
            access,
            is_fallback: false,
            is_plain_router: false,
        });
        self
    }

    /// Replaces the entry of this router's fallback. The fallbacks of nested routers stay.
    fn record_fallback(mut self, access: Access) -> Self {
        (self.entries).retain(|entry| !(entry.is_fallback && entry.path == REST));
        self.entries.push(RouteEntry {
            method: None,
            path: REST.to_owned(),
            access,
            is_fallback: true,
            is_plain_router: false,
        });
        self
    }

    /// Whether it has a route.
    pub fn has_routes(&self) -> bool {
        self.inner.has_routes()
    }

    /// Allows paths with a segment that starts with `:` or `*`, as in axum.
    pub fn without_v07_checks(mut self) -> Self {
        self.inner = self.inner.finish().without_v07_checks().into();
        self
    }

    /// Wraps the routes so far in a layer, as in axum. It runs before their rules are checked.
    ///
    /// A session layer, or middleware that sets or changes the credential, does not go here but on
    /// what [`protect`](Self::protect) returns.
    pub fn layer<L: RouteLayer>(mut self, layer: L) -> Self {
        (self.entries.iter_mut()).for_each(|entry| entry.access.wrap_in(&layer));
        self.inner = self.inner.layer(layer);
        self
    }

    /// As [`layer`](Self::layer), only for requests that match a route.
    #[track_caller]
    pub fn route_layer<L: RouteLayer>(mut self, layer: L) -> Self {
        let routes = self
            .entries
            .iter_mut()
            .filter(|entry| !entry.is_fallback && !entry.is_plain_router);
        routes.for_each(|entry| entry.access.wrap_in(&layer));
        self.inner = self.inner.finish().route_layer(layer).into();
        self
    }

    /// Supplies the state.
    pub fn with_state<S2>(self, state: S) -> Router<S2> {
        Router {
            inner: self.inner.finish().with_state(state).into(),
            entries: self.entries,
        }
    }

    /// Every route with its rule. Printed, it shows who may call what.
    ///
    /// # Errors
    ///
    /// A rule does not fit the policy.
    pub fn table(&self, authz: &Authz) -> Result<RouteTable, SetupError> {
        RouteTable::new(&self.entries, authz)
    }

    /// The rule of each route of the [`table`](Self::table), in its order.
    #[cfg(all(feature = "manage", feature = "utoipa"))]
    pub(crate) fn rule_texts(&self) -> impl Iterator<Item = Option<crate::rule::RuleText>> {
        self.entries.iter().map(|entry| entry.access.rule)
    }

    /// Checks every rule against the policy, now and at each reload, and adds the layer.
    ///
    /// # Errors
    ///
    /// A rule does not fit the policy.
    pub fn protect(self, authz: &Authz) -> Result<axum::Router<S>, SetupError> {
        self.table(authz)?;
        Ok(self.inner.protect(authz.layer()))
    }
}

/// Joins a prefix and a path as `axum::Router::nest` does.
fn join(prefix: &str, path: &str) -> String {
    match prefix.strip_suffix('/') {
        Some(prefix) => format!("{prefix}{path}"),
        None if path == "/" => prefix.to_owned(),
        None => format!("{prefix}{path}"),
    }
}

impl<S: Clone + Send + Sync + 'static> Default for Router<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> Clone for Router<S> {
    fn clone(&self) -> Self {
        Self {
            inner: self.inner.clone(),
            entries: self.entries.clone(),
        }
    }
}

impl<S> fmt::Debug for Router<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Router").field(&self.entries).finish()
    }
}
