//! The tools and prompts that a server has, each with its rule.
//!
//! Only `#[guarded]` adds to it, and a name leads to the function that the rule was written on. So
//! no router that is merged or renamed elsewhere can put another function behind a rule.

use std::collections::HashMap;
use std::sync::Arc;

use authz_layer::__private::RuleText;
use rmcp::handler::server::prompt::PromptContext;
use rmcp::handler::server::router::prompt::{IntoPromptRoute, PromptRoute};
use rmcp::handler::server::router::tool::{IntoToolRoute, ToolRoute};
use rmcp::handler::server::tool::ToolCallContext;
use rmcp::handler::server::tool_name_validation::validate_and_warn_tool_name;
use rmcp::model::{
    CallToolRequestParams, CallToolResponse, GetPromptRequestParams, GetPromptResponse, Prompt,
    Tool,
};
use rmcp::service::RequestContext;
use rmcp::{ErrorData, RoleServer};

use crate::BoxFuture;

/// A type whose tools and prompts all have a rule. Only [`#[guarded]`](authz_layer::guarded)
/// implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no guarded tools",
    label = "add `#[guarded]` to the `impl` that has its `#[tool]` methods"
)]
pub trait Guarded: Sized + Send + Sync + 'static {
    /// Its name and version.
    #[doc(hidden)]
    const __PACKAGE: [&'static str; 2];

    #[doc(hidden)]
    fn __register(table: &mut Table<Self>);
}

/// Collects the tools and prompts of one `#[guarded]` `impl`. A rule is `None` for `#[public]`.
pub struct Table<T> {
    value: Arc<T>,
    catalog: Catalog,
}

impl<T: Guarded> Table<T> {
    /// `#[tool]`
    pub fn tool<A>(&mut self, route: impl IntoToolRoute<T, A>, rule: Option<RuleText>) {
        let route = route.into_tool_route();
        let (name, description) = (route.attr.name.to_string(), route.attr.clone());
        validate_and_warn_tool_name(&name);
        let item = Item {
            route: format!("/tools/{name}"),
            function: Box::new((self.value.clone(), route)),
            description,
            rule,
        };
        let replaced = self.catalog.tools.insert(name, item);
        self.catalog.duplicates.extend(replaced.map(|it| it.route));
    }

    /// `#[prompt]`
    pub fn prompt<A>(&mut self, route: impl IntoPromptRoute<T, A>, rule: Option<RuleText>) {
        let route = route.into_prompt_route();
        let (name, description) = (route.attr.name.clone(), route.attr.clone());
        let item = Item {
            route: format!("/prompts/{name}"),
            function: Box::new((self.value.clone(), route)),
            description,
            rule,
        };
        let replaced = self.catalog.prompts.insert(name, item);
        self.catalog.duplicates.extend(replaced.map(|it| it.route));
    }
}

impl<T> std::fmt::Debug for Table<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Table").finish_non_exhaustive()
    }
}

/// [`Tool`] or [`Prompt`].
pub(crate) trait Primitive: Clone {
    type Request;
    type Response;
}

impl Primitive for Tool {
    type Request = CallToolRequestParams;
    type Response = CallToolResponse;
}

impl Primitive for Prompt {
    type Request = GetPromptRequestParams;
    type Response = GetPromptResponse;
}

type Called<'a, P> = BoxFuture<'a, Result<<P as Primitive>::Response, ErrorData>>;

/// A guarded function with the value that it is called on, whatever that value's type.
pub(crate) trait Function<P: Primitive>: Send + Sync {
    fn call(&self, request: P::Request, context: RequestContext<RoleServer>) -> Called<'_, P>;
}

impl<T: Guarded> Function<Tool> for (Arc<T>, ToolRoute<T>) {
    fn call(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Called<'_, Tool> {
        (self.1.call)(ToolCallContext::new(&self.0, request, context))
    }
}

impl<T: Guarded> Function<Prompt> for (Arc<T>, PromptRoute<T>) {
    fn call(
        &self,
        request: GetPromptRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Called<'_, Prompt> {
        (self.1.get)(PromptContext::from_request(&self.0, request, context))
    }
}

pub(crate) struct Item<P: Primitive> {
    /// What a listing shows.
    pub(crate) description: P,
    pub(crate) rule: Option<RuleText>,
    /// Its path in the route table and in decisions, below that of the server.
    pub(crate) route: String,
    pub(crate) function: Box<dyn Function<P>>,
}

#[derive(Default)]
pub(crate) struct Catalog {
    pub(crate) tools: HashMap<String, Item<Tool>>,
    pub(crate) prompts: HashMap<String, Item<Prompt>>,
    /// The routes of the names that were given twice.
    pub(crate) duplicates: Vec<String>,
}

impl Catalog {
    pub(crate) fn with<T: Guarded>(self, value: T) -> Self {
        let (value, catalog) = (Arc::new(value), self);
        let mut table = Table { value, catalog };
        T::__register(&mut table);
        table.catalog
    }

    /// Each route with its rule.
    pub(crate) fn rules(&self) -> Vec<(String, Option<RuleText>)> {
        let tools = self.tools.values().map(|it| (it.route.clone(), it.rule));
        let prompts = self.prompts.values().map(|it| (it.route.clone(), it.rule));
        let mut rules = Vec::from_iter(tools.chain(prompts));
        rules.sort_unstable_by(|one, other| one.0.cmp(&other.0));
        rules
    }
}
