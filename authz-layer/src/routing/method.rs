//! Routing by method.

use std::fmt;

use axum::routing::{self, MethodFilter};
use http::Method;

use super::bounds::{Mountable, RouteLayer};
use super::entry::{Access, mount};
use super::handler::{HandlerHasRule, Routable, split};
use crate::Rule;

/// axum's `MethodRouter`, for handlers and services that have a rule.
#[must_use]
pub struct MethodRouter<S = ()> {
    pub(super) inner: routing::MethodRouter<S>,
    /// The method, or `None` for all the others.
    pub(super) rules: Vec<(Option<Method>, Access)>,
}

macro_rules! methods {
    ($($name:ident $service:ident $method:ident)*) => {
        const METHODS: &[(MethodFilter, Method)] = &[$((MethodFilter::$method, Method::$method)),*];

        $(
            #[doc = concat!("Routes `", stringify!($method), "` requests to a handler.")]
            pub fn $name<H, T, S>(handler: H) -> MethodRouter<S>
            where
                H: Routable<T, S> + HandlerHasRule<T>,
                S: Clone + Send + Sync + 'static,
            {
                on(MethodFilter::$method, handler)
            }

            #[doc = concat!("Routes `", stringify!($method), "` requests to a service, behind `rule`.")]
            pub fn $service<T: Mountable, S>(rule: Rule, service: T) -> MethodRouter<S>
            where
                S: Clone + Send + Sync + 'static,
            {
                on_service(MethodFilter::$method, rule, service)
            }
        )*

        impl<S: Clone + Send + Sync + 'static> MethodRouter<S> {
            $(
                #[doc = concat!("Also routes `", stringify!($method), "` requests.")]
                #[track_caller]
                pub fn $name<H: Routable<T, S> + HandlerHasRule<T>, T>(self, handler: H) -> Self {
                    self.on(MethodFilter::$method, handler)
                }

                #[doc = concat!("Also routes `", stringify!($method), "` requests, to a service behind `rule`.")]
                #[track_caller]
                pub fn $service<T: Mountable>(self, rule: Rule, service: T) -> Self {
                    self.on_service(MethodFilter::$method, rule, service)
                }
            )*
        }
    };
}

methods! {
    connect connect_service CONNECT
    delete delete_service DELETE
    get get_service GET
    head head_service HEAD
    options options_service OPTIONS
    patch patch_service PATCH
    post post_service POST
    put put_service PUT
    trace trace_service TRACE
}

/// Routes requests of some methods to a handler.
pub fn on<H, T, S>(filter: MethodFilter, handler: H) -> MethodRouter<S>
where
    H: Routable<T, S> + HandlerHasRule<T>,
    S: Clone + Send + Sync + 'static,
{
    MethodRouter::new().on(filter, handler)
}

/// Routes requests of some methods to a service, behind `rule`.
pub fn on_service<T: Mountable, S>(filter: MethodFilter, rule: Rule, service: T) -> MethodRouter<S>
where
    S: Clone + Send + Sync + 'static,
{
    MethodRouter::new().on_service(filter, rule, service)
}

/// Routes requests of every method to a handler.
pub fn any<H, T, S>(handler: H) -> MethodRouter<S>
where
    H: Routable<T, S> + HandlerHasRule<T>,
    S: Clone + Send + Sync + 'static,
{
    let (access, handler) = split(handler);
    MethodRouter {
        inner: routing::any(handler),
        rules: vec![(None, access)],
    }
}

/// Routes requests of every method to a service, behind `rule`.
pub fn any_service<T: Mountable, S>(rule: Rule, service: T) -> MethodRouter<S>
where
    S: Clone + Send + Sync + 'static,
{
    let (access, service) = mount(rule, service);
    MethodRouter {
        inner: routing::any_service(service),
        rules: vec![(None, access)],
    }
}

impl<S: Clone + Send + Sync + 'static> MethodRouter<S> {
    /// It answers 405 to every method.
    pub fn new() -> Self {
        Self {
            inner: routing::MethodRouter::new(),
            rules: Vec::new(),
        }
    }

    /// Also routes requests of these methods.
    #[track_caller]
    pub fn on<H: Routable<T, S> + HandlerHasRule<T>, T>(
        mut self,
        filter: MethodFilter,
        handler: H,
    ) -> Self {
        let (access, handler) = split(handler);
        self.inner = self.inner.on(filter, handler);
        self.record(filter, access)
    }

    /// Also routes requests of these methods, to a service behind `rule`.
    #[track_caller]
    pub fn on_service<T: Mountable>(
        mut self,
        filter: MethodFilter,
        rule: Rule,
        service: T,
    ) -> Self {
        let (access, service) = mount(rule, service);
        self.inner = self.inner.on_service(filter, service);
        self.record(filter, access)
    }

    fn record(mut self, filter: MethodFilter, access: Access) -> Self {
        let methods = METHODS.iter().filter(|(one, _)| filter.or(*one) == filter);
        (self.rules).extend(methods.map(|(_, method)| (Some(method.clone()), access.clone())));
        self
    }

    /// Sends every other method to a handler.
    pub fn fallback<H: Routable<T, S> + HandlerHasRule<T>, T>(mut self, handler: H) -> Self {
        let (access, handler) = split(handler);
        self.inner = self.inner.fallback(handler);
        self.record_fallback(access)
    }

    /// Sends every other method to a service, behind `rule`.
    pub fn fallback_service<T: Mountable>(mut self, rule: Rule, service: T) -> Self {
        let (access, service) = mount(rule, service);
        self.inner = self.inner.fallback_service(service);
        self.record_fallback(access)
    }

    fn record_fallback(mut self, access: Access) -> Self {
        self.rules.retain(|(method, _)| method.is_some());
        self.rules.push((None, access));
        self
    }

    /// Adds the methods of another.
    #[track_caller]
    pub fn merge(mut self, other: Self) -> Self {
        self.inner = self.inner.merge(other.inner);
        self.rules.extend(other.rules);
        self
    }

    /// Wraps the handlers so far in a layer, as in axum. It runs before their rules are checked.
    pub fn layer<L: RouteLayer>(mut self, layer: L) -> Self {
        (self.rules.iter_mut()).for_each(|(_, access)| access.wrap_in(&layer));
        self.inner = self.inner.layer(layer);
        self
    }

    /// As [`layer`](Self::layer), only for the methods that have a handler of their own.
    #[track_caller]
    pub fn route_layer<L: RouteLayer>(mut self, layer: L) -> Self {
        let routed = self.rules.iter_mut().filter(|(method, _)| method.is_some());
        routed.for_each(|(_, access)| access.wrap_in(&layer));
        self.inner = self.inner.route_layer(layer);
        self
    }

    /// Supplies the state.
    pub fn with_state<S2>(self, state: S) -> MethodRouter<S2> {
        MethodRouter {
            inner: self.inner.with_state(state),
            rules: self.rules,
        }
    }
}

impl<S: Clone + Send + Sync + 'static> Default for MethodRouter<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> Clone for MethodRouter<S> {
    fn clone(&self) -> Self {
        Self {
            inner: self.inner.clone(),
            rules: self.rules.clone(),
        }
    }
}

impl<S> fmt::Debug for MethodRouter<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MethodRouter").field(&self.rules).finish()
    }
}
