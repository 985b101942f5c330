//! What the checked router remembers of each route.

use std::any::Any;

use http::Method;
use tower_layer::Layer;

use crate::layer::RequireService;
use crate::rule::RuleText;
use crate::{RequireLayer, Rule};

/// What a fallback, or a service under a prefix, is listed as.
pub(super) const REST: &str = "/{*rest}";

/// The method that MCP tools and prompts are listed under.
pub(crate) const MCP: &str = "MCP";

#[derive(Debug, Clone)]
pub(super) struct Entry {
    /// `None` for every method that has no entry of its own.
    pub(super) method: Option<Method>,
    pub(super) path: String,
    pub(super) access: Access,
    pub(super) is_fallback: bool,
    /// Whether it stands for a whole plain router: any routes, and perhaps a fallback.
    pub(super) is_plain_router: bool,
}

impl Entry {
    /// Whether it is an MCP tool or prompt, whose path is a name and no address.
    pub(super) fn is_mcp(&self) -> bool {
        self.method.as_ref().is_some_and(|method| method == MCP)
    }
}

/// Who may call.
#[derive(Debug, Clone)]
pub struct Access {
    /// The layers with a rule that are around it, outermost first.
    pub(super) outer: Vec<RequireLayer>,
    /// `None` if public.
    pub(super) rule: Option<RuleText>,
    /// Whether a layer enforces it, which gives nobody a `Filter`.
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

    /// Notes a layer that is put around it, if that is one of ours.
    pub(super) fn wrap_in(&mut self, layer: &dyn Any) {
        self.outer.splice(..0, layer.downcast_ref().cloned());
    }
}

/// Puts a service behind a rule, which the `Authz` of `protect` will judge.
pub(super) fn mount<T>(rule: Rule, service: T) -> (Access, RequireService<T>) {
    let access = Access::of_service(&rule);
    (access, RequireLayer::mounted(rule).layer(service))
}
