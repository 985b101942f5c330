//! The handler that rmcp calls. It goes by rmcp's reading of a message, and not by the HTTP side's.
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
use crate::owned::Owned;

type Context = RequestContext<RoleServer>;
type Reply<T> = Result<T, ErrorData>;

/// What all the sessions of a server share.
pub(crate) struct Shared {
    pub(crate) catalog: Catalog,
    /// With the rule of the tool that started each.
    tasks: Owned<Option<RuleText>>,
}

impl Shared {
    pub(crate) fn new(catalog: Catalog) -> Self {
        let tasks = Owned::new();
        Self { catalog, tasks }
    }
}

/// The verdict of the rule for other methods. The HTTP side leaves it in a request for one of those.
#[derive(Clone)]
pub(crate) struct OtherVerdict(pub(crate) Result<(), Refusal>);

/// A request whose caller the HTTP side has identified.
struct Screened {
    request: McpRequest,
}

impl Screened {
    fn of(extensions: &Extensions) -> Reply<Self> {
        let request = (extensions.get::<Parts>()).and_then(|it| McpRequest::of(&it.extensions));
        let request = request.ok_or_else(not_understood)?;
        Ok(Self { request })
    }

    fn under_other_rule(extensions: &Extensions) -> Reply<Self> {
        let verdict = (extensions.get::<Parts>()).and_then(|it| it.extensions.get());
        let OtherVerdict(verdict) = verdict.ok_or_else(not_understood)?;
        verdict.as_ref().map_err(protocol_error)?;
        Self::of(extensions)
    }

    fn standing(&self, rule: Option<RuleText>) -> Reply<Standing> {
        (self.request.standing(rule)).map_err(|refusal| protocol_error(&refusal))
    }

    /// What the caller cannot pass, they cannot tell from what does not exist.
    fn find<'a, P: Primitive>(
        &self,
        item: Option<&'a Item<P>>,
        missing: &'static str,
    ) -> Reply<&'a Item<P>> {
        match item {
            Some(item) if self.standing(item.rule)? == Standing::MayPass => Ok(item),
            _ => Err(ErrorData::invalid_params(missing, None)),
        }
    }

    fn list<P: Primitive>(&self, items: &HashMap<String, Item<P>>) -> Reply<Vec<P>> {
        let mut listed = Vec::with_capacity(items.len());
        for (name, item) in items {
            if let Standing::MayPass | Standing::CanAsk = self.standing(item.rule)? {
                listed.push((name, &item.description));
            }
        }
        listed.sort_unstable_by_key(|(name, _)| *name);
        Ok(listed.into_iter().map(|(_, it)| it.clone()).collect())
    }
}

fn not_understood() -> ErrorData {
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
    /// The application's, for all but tools and prompts.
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

    /// A task is for whoever started it, and for as long as they could start it again.
    fn require_task(&self, id: &str, context: &Context) -> Reply<()> {
        let screened = Screened::under_other_rule(&context.extensions)?;
        match self.shared.tasks.get(&screened.request.owner(), id) {
            Some(rule) if screened.standing(rule)? == Standing::MayPass => Ok(()),
            _ => Err(ErrorData::invalid_params("task not found", None)),
        }
    }
}

macro_rules! under_other_rule {
    ($($method:ident($request:ty) -> $result:ty;)*) => {$(
        async fn $method(&self, request: $request, context: Context) -> Reply<$result> {
            Screened::under_other_rule(&context.extensions)?;
            self.handler.$method(request, context).await
        }
    )*};
}

macro_rules! for_task_owner {
    ($($method:ident($request:ty) -> $result:ty;)*) => {$(
        async fn $method(&self, request: $request, context: Context) -> Reply<$result> {
            self.require_task(&request.task_id, &context)?;
            self.handler.$method(request, context).await
        }
    )*};
}

fn passed_other_rule(context: &NotificationContext<RoleServer>) -> bool {
    Screened::under_other_rule(&context.extensions).is_ok()
}

impl<H: ServerHandler> ServerHandler for Dispatch<H> {
    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: Context,
    ) -> Reply<CallToolResponse> {
        let screened = Screened::of(&context.extensions)?;
        let tool = screened.find(self.shared.catalog.tools.get(&*request.name), NO_TOOL)?;
        let called = tool.function.call(request, context).await;
        let response = called.or_else(bad_arguments_as_result)?;
        if let CallToolResponse::Task(started) = &response {
            (self.shared.tasks).insert(screened.request.owner(), &started.task.task_id, tool.rule);
        }
        Ok(response)
    }

    async fn get_prompt(
        &self,
        request: GetPromptRequestParams,
        context: Context,
    ) -> Reply<GetPromptResponse> {
        let prompt = self.shared.catalog.prompts.get(&request.name);
        let prompt = Screened::of(&context.extensions)?.find(prompt, NO_PROMPT)?;
        prompt.function.call(request, context).await
    }

    async fn list_tools(
        &self,
        page: Option<PaginatedRequestParams>,
        context: Context,
    ) -> Reply<ListToolsResult> {
        reject_cursor(page.as_ref())?;
        let tools = Screened::of(&context.extensions)?.list(&self.shared.catalog.tools)?;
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
        let prompts = Screened::of(&context.extensions)?.list(&self.shared.catalog.prompts)?;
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
        let screened = Screened::under_other_rule(&context.extensions)?;
        if let Reference::Prompt(prompt) = &request.r#ref {
            screened.find(self.shared.catalog.prompts.get(&prompt.name), NO_PROMPT)?;
        }
        self.handler.complete(request, context).await
    }

    for_task_owner! {
        get_task(GetTaskParams) -> GetTaskResult;
        update_task(UpdateTaskParams) -> ();
        cancel_task(CancelTaskParams) -> ();
    }

    under_other_rule! {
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
        Screened::under_other_rule(&context.request_context().extensions)?;
        self.handler.listen(context).await
    }

    async fn on_roots_list_changed(&self, context: NotificationContext<RoleServer>) {
        if passed_other_rule(&context) {
            self.handler.on_roots_list_changed(context).await;
        }
    }

    async fn on_custom_notification(
        &self,
        notification: CustomNotification,
        context: NotificationContext<RoleServer>,
    ) {
        if passed_other_rule(&context) {
            self.handler
                .on_custom_notification(notification, context)
                .await;
        }
    }

    // The handshake and the life of a call need only the rule that the server is mounted with.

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
