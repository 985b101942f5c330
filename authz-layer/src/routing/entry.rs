//! What the checked router remembers of each route.

use std::any::Any;

use http::Method;
use tower_layer::Layer;

use crate::layer::RequireService;
use crate::rule::RuleText;
use crate::{RequireLayer, Rule};

/// The path that the route table shows for a fallback, or for a service nested under a prefix.
pub(super) const REST: &str = "/{*rest}";

/// The method that MCP tools and prompts are listed under.
pub(crate) const MCP: &str = "MCP";

#[derive(Debug, Clone)]
pub(super) struct RouteEntry {
    /// `None` for every method that has no entry of its own.
    pub(super) method: Option<Method>,
    pub(super) path: String,
    pub(super) access: Access,
    pub(super) is_fallback: bool,
    /// Whether it stands for a whole plain router: any routes, and perhaps a fallback.
    pub(super) is_plain_router: bool,
}

impl RouteEntry {
    /// Whether it is an MCP tool or prompt. Its path is only a label, which axum does not route.
    pub(super) fn is_mcp(&self) -> bool {
        self.method.as_ref().is_some_and(|method| method == MCP)
    }
}

/// The rules that a request to one route must pass.
#[derive(Debug, Clone)]
pub struct Access {
    /// The `RequireLayer`s around the route, outermost first.
    pub(super) outer: Vec<RequireLayer>,
    /// `None` if public.
    pub(super) rule: Option<RuleText>,
    /// Whether a layer enforces `rule`, in place of an attribute. A layer cannot provide a
    /// `Filter`.
    pub(super) is_service: bool,
}

impl Access {
    pub(crate) fn of_attribute(rule: Option<RuleText>) -> Self {
        let is_service = false;
        Self {
            outer: Vec::new(),
            rule,
            is_service,
        }
    }

    pub(crate) fn of_service(rule: &Rule) -> Self {
        Self {
            outer: Vec::new(),
            rule: rule.0.as_ref().map(|rule| rule.text),
            is_service: true,
        }
    }

    /// Records `layer` if it is a `RequireLayer`, and ignores any other.
    pub(super) fn wrap_in(&mut self, layer: &dyn Any) {
        self.outer.splice(..0, layer.downcast_ref().cloned());
    }
}

/// Puts a service behind a rule. The `Authz` that is given to `protect` checks it.
pub(super) fn mount<T>(rule: Rule, service: T) -> (Access, RequireService<T>) {
    let access = Access::of_service(&rule);
    (access, RequireLayer::mounted(rule).layer(service))
}
