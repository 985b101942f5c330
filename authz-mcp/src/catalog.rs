//! The tools and prompts that a server has, each with its rule.
//!
//! Only `#[guarded]` adds to it, and a name leads to the function that the rule was written on. So
//! no router that is merged or renamed elsewhere can put another function behind a rule.

use std::collections::BTreeMap;
use std::sync::Arc;

use authz_layer::__private::RuleText;
use rmcp::handler::server::prompt::PromptContext;
use rmcp::handler::server::router::prompt::{IntoPromptRoute, PromptRouter};
use rmcp::handler::server::router::tool::{IntoToolRoute, ToolRouter};
use rmcp::handler::server::tool::ToolCallContext;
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

/// What `#[guarded]` found in one `impl`. A rule is `None` for `#[public]`.
pub struct Table<T> {
    tool_router: ToolRouter<T>,
    prompt_router: PromptRouter<T>,
    tools: Vec<(Tool, Option<RuleText>)>,
    prompts: Vec<(Prompt, Option<RuleText>)>,
}

impl<T: Guarded> Table<T> {
    /// `#[tool]`
    pub fn tool<A>(&mut self, route: impl IntoToolRoute<T, A>, rule: Option<RuleText>) {
        let route = route.into_tool_route();
        self.tools.push((route.attr.clone(), rule));
        self.tool_router.add_route(route);
    }

    /// `#[prompt]`
    pub fn prompt<A>(&mut self, route: impl IntoPromptRoute<T, A>, rule: Option<RuleText>) {
        let route = route.into_prompt_route();
        self.prompts.push((route.attr.clone(), rule));
        self.prompt_router.add_route(route);
    }
}

impl<T> std::fmt::Debug for Table<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Table").finish_non_exhaustive()
    }
}

/// A [`Guarded`] value with its routers, whatever its type.
pub(crate) trait Target: Send + Sync {
    fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> BoxFuture<'_, Result<CallToolResponse, ErrorData>>;

    fn get_prompt(
        &self,
        request: GetPromptRequestParams,
        context: RequestContext<RoleServer>,
    ) -> BoxFuture<'_, Result<GetPromptResponse, ErrorData>>;
}

impl<T: Guarded> Target for (T, ToolRouter<T>, PromptRouter<T>) {
    fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> BoxFuture<'_, Result<CallToolResponse, ErrorData>> {
        let (value, router, _) = self;
        Box::pin(router.call(ToolCallContext::new(value, request, context)))
    }

    fn get_prompt(
        &self,
        request: GetPromptRequestParams,
        context: RequestContext<RoleServer>,
    ) -> BoxFuture<'_, Result<GetPromptResponse, ErrorData>> {
        let (value, _, router) = self;
        Box::pin(router.get_prompt(PromptContext::from_request(value, request, context)))
    }
}

/// A tool or a prompt.
pub(crate) struct Item<D> {
    /// What a listing shows.
    pub(crate) description: D,
    pub(crate) rule: Option<RuleText>,
    /// Its path in the route table and in decisions, below that of the server.
    pub(crate) route: String,
    pub(crate) target: Arc<dyn Target>,
}

#[derive(Default)]
pub(crate) struct Catalog {
    pub(crate) tools: BTreeMap<String, Item<Tool>>,
    pub(crate) prompts: BTreeMap<String, Item<Prompt>>,
    /// The route of a name that was given twice.
    pub(crate) duplicate: Option<String>,
}

impl Catalog {
    pub(crate) fn add<T: Guarded>(&mut self, value: T) {
        let mut table = Table {
            tool_router: ToolRouter::new(),
            prompt_router: PromptRouter::new(),
            tools: Vec::new(),
            prompts: Vec::new(),
        };
        T::__register(&mut table);
        let target: Arc<dyn Target> = Arc::new((value, table.tool_router, table.prompt_router));
        let tools = insert(
            &mut self.tools,
            "tools",
            table.tools,
            |it| &it.name,
            &target,
        );
        let prompts = insert(
            &mut self.prompts,
            "prompts",
            table.prompts,
            |it| &it.name,
            &target,
        );
        self.duplicate = self.duplicate.take().or(tools).or(prompts);
    }

    /// Each route with its rule.
    pub(crate) fn rules(&self) -> Vec<(String, Option<RuleText>)> {
        let tools = self.tools.values().map(|it| (it.route.clone(), it.rule));
        let prompts = self.prompts.values().map(|it| (it.route.clone(), it.rule));
        tools.chain(prompts).collect()
    }
}

/// Gives the route of a name that is taken.
fn insert<D>(
    items: &mut BTreeMap<String, Item<D>>,
    folder: &str,
    new: Vec<(D, Option<RuleText>)>,
    name: fn(&D) -> &str,
    target: &Arc<dyn Target>,
) -> Option<String> {
    new.into_iter().find_map(|(description, rule)| {
        let name = name(&description).to_owned();
        let item = Item {
            route: format!("/{folder}/{name}"),
            target: target.clone(),
            description,
            rule,
        };
        Some(items.insert(name, item)?.route)
    })
}
