//! The handler that rmcp calls. It checks the message as rmcp parsed it, and does not trust the
//! earlier parse in `service.rs` to agree.
//!
//! A method that a later rmcp adds is not passed on until it is listed here.

// Clients of the earlier protocol versions still send what the latest has deprecated.
#![allow(deprecated)]

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use authz_layer::__private::{McpRequest, RuleText, Standing};
use authz_layer::Refusal;
use http::request::Parts;
use rmcp::handler::server::common::reject_cursor;
use rmcp::model::*;
use rmcp::service::{NotificationContext, RequestContext, SubscriptionContext};
use rmcp::{RoleServer, ServerHandler};

use crate::catalog::{Catalog, Item, Primitive};
use crate::guard::protocol_error;
use crate::owned::IdsByOwner;

type Context = RequestContext<RoleServer>;
type Reply<T> = Result<T, ErrorData>;

/// What all the sessions of a server share.
pub(crate) struct Shared {
    pub(crate) catalog: Catalog,
    /// Each owner's tasks, with the rule of the tool that started each one.
    tasks: IdsByOwner<Option<RuleText>>,
}

impl Shared {
    pub(crate) fn new(catalog: Catalog) -> Self {
        let tasks = IdsByOwner::new();
        Self { catalog, tasks }
    }
}

/// Whether the caller passed the rule given to `Server::handler`. `McpService` adds it to the
/// extensions of a request whose method has no rule of its own.
#[derive(Clone)]
pub(crate) struct HandlerRuleVerdict(pub(crate) Result<(), Refusal>);

/// The request whose caller `McpService` identified. Without one, the call is refused.
fn identified_request(extensions: &Extensions) -> Reply<McpRequest> {
    let request = (extensions.get::<Parts>()).and_then(|it| McpRequest::of(&it.extensions));
    request.ok_or_else(malformed_params)
}

/// As [`identified_request`], and refuses unless the caller passed the handler's rule.
fn check_handler_rule(extensions: &Extensions) -> Reply<McpRequest> {
    let verdict = (extensions.get::<Parts>()).and_then(|it| it.extensions.get());
    let HandlerRuleVerdict(verdict) = verdict.ok_or_else(malformed_params)?;
    verdict.as_ref().map_err(protocol_error)?;
    identified_request(extensions)
}

fn standing(caller: &McpRequest, rule: Option<RuleText>) -> Reply<Standing> {
    (caller.standing(rule)).map_err(|refusal| protocol_error(&refusal))
}

/// A tool or prompt that the caller may not use gets the same error as one that does not exist.
fn check_may_use<'a, P: Primitive>(
    caller: &McpRequest,
    item: Option<&'a Item<P>>,
    missing: &'static str,
) -> Reply<&'a Item<P>> {
    match item {
        Some(item) if standing(caller, item.rule)? == Standing::MayPass => Ok(item),
        _ => Err(ErrorData::invalid_params(missing, None)),
    }
}

/// The tools or prompts that the caller may use, or could with a wider scope or a step-up.
fn list_visible<P: Primitive>(
    caller: &McpRequest,
    items: &HashMap<String, Item<P>>,
) -> Reply<Vec<P>> {
    let mut listed = Vec::with_capacity(items.len());
    for (name, item) in items {
        if let Standing::MayPass | Standing::CanAsk = standing(caller, item.rule)? {
            listed.push((name, &item.description));
        }
    }
    listed.sort_unstable_by_key(|(name, _)| *name);
    Ok(listed.into_iter().map(|(_, it)| it.clone()).collect())
}

fn malformed_params() -> ErrorData {
    ErrorData::invalid_params("the method's parameters are malformed", None)
}

/// Arguments that do not fit the schema get an error result, which the model sees and can correct.
fn bad_arguments_as_result(error: ErrorData) -> Reply<CallToolResponse> {
    match error
        .message
        .starts_with("failed to deserialize parameters")
    {
        true => Ok(CallToolResult::error(vec![ContentBlock::text(error.message)]).into()),
        false => Err(error),
    }
}

const NO_TOOL: &str = "tool not found";
const NO_PROMPT: &str = "prompt not found";

pub(crate) struct Dispatch<H> {
    pub(crate) shared: Arc<Shared>,
    /// The application's handler, for everything but tools and prompts.
    pub(crate) handler: H,
    pub(crate) shows_schemas: bool,
}

impl<H> Dispatch<H> {
    fn advertise(&self, capabilities: &mut ServerCapabilities) {
        let catalog = &self.shared.catalog;
        if !catalog.tools.is_empty() {
            capabilities.tools.get_or_insert_default();
        }
        if !catalog.prompts.is_empty() {
            capabilities.prompts.get_or_insert_default();
        }
    }

    /// Only the caller who started a task may use it, and only while they still pass its tool's
    /// rule.
    fn check_task_owner(&self, id: &str, context: &Context) -> Reply<()> {
        let caller = check_handler_rule(&context.extensions)?;
        match self.shared.tasks.get(&caller.owner(), id) {
            Some(rule) if standing(&caller, rule)? == Standing::MayPass => Ok(()),
            _ => Err(ErrorData::invalid_params("task not found", None)),
        }
    }
}

macro_rules! under_handler_rule {
    ($($method:ident($request:ty) -> $result:ty;)*) => {$(
        async fn $method(&self, request: $request, context: Context) -> Reply<$result> {
            check_handler_rule(&context.extensions)?;
            self.handler.$method(request, context).await
        }
    )*};
}

macro_rules! for_task_owner {
    ($($method:ident($request:ty) -> $result:ty;)*) => {$(
        async fn $method(&self, request: $request, context: Context) -> Reply<$result> {
            self.check_task_owner(&request.task_id, &context)?;
            self.handler.$method(request, context).await
        }
    )*};
}

fn passed_handler_rule(context: &NotificationContext<RoleServer>) -> bool {
    check_handler_rule(&context.extensions).is_ok()
}

impl<H: ServerHandler> ServerHandler for Dispatch<H> {
    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: Context,
    ) -> Reply<CallToolResponse> {
        let caller = identified_request(&context.extensions)?;
        let tool = check_may_use(
            &caller,
            self.shared.catalog.tools.get(&*request.name),
            NO_TOOL,
        )?;
        let called = tool.function.call(request, context).await;
        let response = called.or_else(bad_arguments_as_result)?;
        if let CallToolResponse::Task(started) = &response {
            (self.shared.tasks).insert(caller.owner(), &started.task.task_id, tool.rule);
        }
        Ok(response)
    }

    async fn get_prompt(
        &self,
        request: GetPromptRequestParams,
        context: Context,
    ) -> Reply<GetPromptResponse> {
        let prompt = self.shared.catalog.prompts.get(&request.name);
        let caller = identified_request(&context.extensions)?;
        let prompt = check_may_use(&caller, prompt, NO_PROMPT)?;
        prompt.function.call(request, context).await
    }

    async fn list_tools(
        &self,
        page: Option<PaginatedRequestParams>,
        context: Context,
    ) -> Reply<ListToolsResult> {
        reject_cursor(page.as_ref())?;
        let caller = identified_request(&context.extensions)?;
        let tools = list_visible(&caller, &self.shared.catalog.tools)?;
        Ok(ListToolsResult::with_all_items(tools)
            .with_ttl_ms(0)
            .with_cache_scope(CacheScope::Private))
    }

    async fn list_prompts(
        &self,
        page: Option<PaginatedRequestParams>,
        context: Context,
    ) -> Reply<ListPromptsResult> {
        reject_cursor(page.as_ref())?;
        let caller = identified_request(&context.extensions)?;
        let prompts = list_visible(&caller, &self.shared.catalog.prompts)?;
        Ok(ListPromptsResult::with_all_items(prompts)
            .with_ttl_ms(0)
            .with_cache_scope(CacheScope::Private))
    }

    fn get_tool(&self, name: &str) -> Option<Tool> {
        let tool = self
            .shared
            .catalog
            .tools
            .get(name)
            .filter(|_| self.shows_schemas)?;
        Some(tool.description.clone())
    }

    async fn complete(
        &self,
        request: CompleteRequestParams,
        context: Context,
    ) -> Reply<CompleteResult> {
        let caller = check_handler_rule(&context.extensions)?;
        if let Reference::Prompt(prompt) = &request.r#ref {
            check_may_use(
                &caller,
                self.shared.catalog.prompts.get(&prompt.name),
                NO_PROMPT,
            )?;
        }
        self.handler.complete(request, context).await
    }

    for_task_owner! {
        get_task(GetTaskParams) -> GetTaskResult;
        update_task(UpdateTaskParams) -> ();
        cancel_task(CancelTaskParams) -> ();
    }

    under_handler_rule! {
        list_resources(Option<PaginatedRequestParams>) -> ListResourcesResult;
        list_resource_templates(Option<PaginatedRequestParams>) -> ListResourceTemplatesResult;
        read_resource(ReadResourceRequestParams) -> ReadResourceResponse;
        read_resource_directory(ReadResourceDirectoryRequestParams) -> ReadResourceDirectoryResult;
        subscribe(SubscribeRequestParams) -> ();
        unsubscribe(UnsubscribeRequestParams) -> ();
        list_skills(Option<PaginatedRequestParams>) -> ListSkillsResult;
        get_skill(GetSkillRequestParams) -> GetSkillResult;
        set_level(SetLevelRequestParams) -> ();
        on_custom_request(CustomRequest) -> CustomResult;
    }

    fn accepted_subscription_filter(
        &self,
        requested: &SubscriptionFilter,
    ) -> Option<SubscriptionFilter> {
        self.handler.accepted_subscription_filter(requested)
    }

    async fn listen(&self, context: SubscriptionContext) -> Reply<()> {
        check_handler_rule(&context.request_context().extensions)?;
        self.handler.listen(context).await
    }

    async fn on_roots_list_changed(&self, context: NotificationContext<RoleServer>) {
        if passed_handler_rule(&context) {
            self.handler.on_roots_list_changed(context).await;
        }
    }

    async fn on_custom_notification(
        &self,
        notification: CustomNotification,
        context: NotificationContext<RoleServer>,
    ) {
        if passed_handler_rule(&context) {
            self.handler
                .on_custom_notification(notification, context)
                .await;
        }
    }

    // The handshake, pings, progress and cancellation need only the rule that the server is mounted
    // with.

    fn get_info(&self) -> ServerConfig {
        let mut info = self.handler.get_info();
        self.advertise(&mut info.capabilities);
        info
    }

    fn supported_protocol_versions(&self) -> Cow<'static, [ProtocolVersion]> {
        self.handler.supported_protocol_versions()
    }

    async fn initialize(
        &self,
        request: InitializeRequestParams,
        context: Context,
    ) -> Reply<InitializeResult> {
        let mut result = self.handler.initialize(request, context).await?;
        self.advertise(&mut result.capabilities);
        Ok(result)
    }

    async fn discover(&self, context: Context) -> Reply<DiscoverResult> {
        let mut result = self.handler.discover(context).await?;
        self.advertise(&mut result.capabilities);
        Ok(result)
    }

    async fn ping(&self, context: Context) -> Reply<()> {
        self.handler.ping(context).await
    }

    async fn on_initialized(&self, context: NotificationContext<RoleServer>) {
        self.handler.on_initialized(context).await;
    }

    async fn on_cancelled(
        &self,
        notification: CancelledNotificationParam,
        context: NotificationContext<RoleServer>,
    ) {
        self.handler.on_cancelled(notification, context).await;
    }

    async fn on_progress(
        &self,
        notification: ProgressNotificationParam,
        context: NotificationContext<RoleServer>,
    ) {
        self.handler.on_progress(notification, context).await;
    }
}
