//! A server with a tool for each kind of rule, and requests to it.

use std::sync::{Arc, Mutex};

use authz_layer::admin::NewToken;
use authz_layer::directory::{Resource, Resources, User};
use authz_layer::routing::Router;
use authz_layer::store::MemoryStore;
use authz_layer::testing::TestAuthz;
use authz_layer::{
    Authz, Caller, Filter, Loaded, Refusal, ResourceId, Rule, guarded, policy, public, require,
    rule, shadow,
};
use authz_mcp::Server;
use authz_tests::{Call, Reply, add_user, mcp};
use rmcp::handler::server::wrapper::{Json, Parameters};
use rmcp::model::*;
use rmcp::service::{RequestContext, SubscriptionContext};
use rmcp::task_manager::{TaskManager, TaskOptions};
use rmcp::transport::StreamableHttpServerConfig;
use rmcp::{RoleServer, ServerHandler, prompt, schemars, tool, tool_router};
use serde_json::{Value, json};

pub const LIMIT: usize = 4096;

#[derive(Clone, Default)]
pub struct Tools {
    /// The bodies that began.
    ran: Arc<Mutex<Vec<&'static str>>>,
    tasks: TaskManager,
}

#[derive(serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
pub struct Named {
    #[schemars(extend("x-mcp-header" = "Id"))]
    id: String,
}

#[guarded]
#[tool_router(server_handler)]
impl Tools {
    fn note(&self, tool: &'static str) -> String {
        self.ran.lock().unwrap().push(tool);
        tool.to_owned()
    }

    pub fn ran(&self) -> Vec<&'static str> {
        self.ran.lock().unwrap().clone()
    }

    #[tool]
    #[public]
    #[shadow(perm = "docs:write")]
    fn about(&self, caller: Option<Caller>) -> String {
        self.note("about");
        format!(
            "Hello, {}",
            caller.as_ref().map_or("nobody", |it| it.user().as_str())
        )
    }

    #[tool]
    #[require(perm = "models:use", resource("model", args.id))]
    async fn chat(&self, Parameters(args): Parameters<Named>, caller: Caller) -> Json<Named> {
        self.note("chat");
        let id = format!("{} asked {}", caller.user(), args.id);
        Json(Named { id })
    }

    #[require(perm = "models:download")]
    #[tracing::instrument(skip_all)]
    #[tool(name = "download")]
    #[require(perm = "docs:write")]
    async fn fetch(&self, Parameters(_): Parameters<Named>) -> String {
        self.note("download")
    }

    #[tool]
    #[require(perm = "docs:read", owner, resource("doc"))]
    async fn docs(&self, filter: Filter) -> Result<String, Refusal> {
        Ok(filter.keep(["adas", "bobs"], |id| id).await?.join(","))
    }

    #[tool]
    #[require(perm = "docs:read", resource("doc"))]
    async fn careless(&self, filter: Filter) -> String {
        drop(filter);
        "everything".to_owned()
    }

    #[tool]
    #[require(perm = "docs:read", owner, resource("doc", args.id))]
    async fn read(
        Parameters(args): Parameters<Named>,
        doc: Loaded<&'static str>,
    ) -> Result<String, Refusal> {
        Ok((*doc.get()?).to_owned())
    }

    #[tool]
    #[require(perm = "docs:read", acr = "mfa")]
    async fn secret(&self) -> String {
        self.note("secret")
    }

    #[tool]
    #[require(perm = "settings:edit")]
    async fn configure(&self, Parameters(_): Parameters<Named>) -> String {
        self.note("configure")
    }

    #[tool]
    #[require(perm = "docs:write")]
    async fn forever(&self) {
        self.note("forever");
        std::future::pending().await
    }

    #[tool]
    #[require(perm = "docs:write")]
    async fn start(&self) -> CallToolResponse {
        let done = CallToolResult::success(vec![ContentBlock::text("the task's result")]);
        let task = self
            .tasks
            .spawn(TaskOptions::new(), |_| Box::pin(async { Ok(done) }));
        CallToolResponse::Task(CreateTaskResult::new(task))
    }

    #[tool]
    #[require(min_role = "Admin")]
    #[cfg(any())]
    async fn absent(&self) {}

    #[prompt]
    #[require(perm = "docs:read", owner, resource("doc", args.id))]
    async fn review(&self, Parameters(args): Parameters<Named>) -> Vec<PromptMessage> {
        vec![PromptMessage::new_text(Role::User, self.note("review"))]
    }

    #[prompt]
    #[require(min_role = "Admin")]
    async fn audit(&self) -> Result<Vec<PromptMessage>, ErrorData> {
        Ok(Vec::new())
    }
}

/// All but tools and prompts.
pub struct Rest(pub Tools);

impl ServerHandler for Rest {
    fn get_info(&self) -> ServerConfig {
        let capabilities = ServerCapabilities::builder().enable_resources();
        let capabilities = capabilities.enable_resources_list_changed().enable_tasks();
        ServerConfig::new(capabilities.build())
    }

    async fn read_resource(
        &self,
        request: ReadResourceRequestParams,
        _: RequestContext<RoleServer>,
    ) -> Result<ReadResourceResponse, ErrorData> {
        let contents = ResourceContents::text(self.0.note("resource"), request.uri);
        Ok(ReadResourceResult::new(vec![contents]).into())
    }

    async fn complete(
        &self,
        _: CompleteRequestParams,
        _: RequestContext<RoleServer>,
    ) -> Result<CompleteResult, ErrorData> {
        Ok(CompleteResult::default())
    }

    async fn on_custom_request(
        &self,
        _: CustomRequest,
        _: RequestContext<RoleServer>,
    ) -> Result<CustomResult, ErrorData> {
        Ok(CustomResult::new(json!({"ran": self.0.note("custom")})))
    }

    fn accepted_subscription_filter(
        &self,
        asked: &SubscriptionFilter,
    ) -> Option<SubscriptionFilter> {
        Some(asked.clone())
    }

    async fn listen(&self, context: SubscriptionContext) -> Result<(), ErrorData> {
        self.0.note("listen");
        context.cancelled().await;
        Ok(())
    }

    async fn get_task(
        &self,
        request: GetTaskParams,
        _: RequestContext<RoleServer>,
    ) -> Result<GetTaskResult, ErrorData> {
        self.0
            .tasks
            .get_task(&request.task_id)
            .map(GetTaskResult::new)
    }

    async fn cancel_task(
        &self,
        request: CancelTaskParams,
        _: RequestContext<RoleServer>,
    ) -> Result<(), ErrorData> {
        self.0.note("cancel");
        self.0.tasks.cancel_task(&request.task_id)
    }
}

pub struct Running {
    pub test: TestAuthz,
    pub tools: Tools,
    pub routes: Router,
    pub app: axum::Router,
    /// Each decision's kind, route and outcome.
    pub decisions: Arc<Mutex<Vec<String>>>,
}

impl Running {
    /// `ada` is a `User`, and `bob` and `cy` are `PowerUser`s. Other methods need `docs:write`.
    pub async fn new(mount: Rule) -> Self {
        let doc = |id, owner| {
            (
                ResourceId::new("doc", id),
                Resource::new().owned_by(owner).with_data(id),
            )
        };
        let decisions = Arc::<Mutex<Vec<String>>>::default();
        let log = decisions.clone();
        let builder = Authz::builder(policy!())
            .store(MemoryStore::new())
            .resources(Resources::from_iter([
                doc("adas", "ada"),
                doc("bobs", "bob"),
            ]))
            .on_decision(move |it| {
                let outcome = it.refusal().map_or("allow", Refusal::code);
                let route = it.route().unwrap_or("-");
                (log.lock().unwrap()).push(format!("{:?} {route} {outcome}", it.kind()));
            });
        let test = TestAuthz::new(builder).await.unwrap();
        for (id, role) in [("ada", "User"), ("bob", "PowerUser"), ("cy", "PowerUser")] {
            let admin = test.authz().admin();
            add_user(&admin, User::new(id).role(role)).await;
        }
        let tools = Tools::default();
        let rest = tools.clone();
        let server = Server::new(tools.clone())
            .handler(rule!(perm = "docs:write"), move || Rest(rest.clone()))
            .config(StreamableHttpServerConfig::default().with_max_request_body_bytes(LIMIT));
        let routes = Router::new().nest("/mcp", server.router(mount).unwrap());
        let app = routes.clone().protect(test.authz()).unwrap();
        Self {
            test,
            tools,
            routes,
            app,
            decisions,
        }
    }

    /// The `Authorization` of a session.
    pub fn user(&self, id: &str) -> String {
        self.test.user(id).authorization()
    }

    /// That of an OAuth client's token.
    pub fn client(&self, id: &str, scopes: &[&str]) -> String {
        self.test
            .user(id)
            .token(scopes.iter().copied())
            .authorization()
    }

    /// That of an API token, and its id.
    pub async fn api_token(&self, id: &str, scope: &str) -> (String, String) {
        let admin = self.test.authz().admin();
        let minted = admin
            .mint_token(id, NewToken::new("key", [scope]))
            .await
            .unwrap();
        (
            format!("Bearer {}", minted.expose_secret()),
            minted.info().id.clone(),
        )
    }

    pub async fn demote(&self, id: &str) {
        let admin = self.test.authz().admin();
        let demoted = admin.update_user(id, None, |user| user.roles = vec!["User".into()]);
        demoted.await.unwrap();
    }

    /// An empty `who` is anonymous.
    pub fn request(&self, who: &str, method: &str, params: Value) -> Call {
        by(who, mcp::request(&self.app, "/mcp", method, params))
    }

    pub async fn ask(&self, who: &str, method: &str, params: Value) -> Value {
        mcp::answer(&self.request(who, method, params).send().await)
    }

    pub async fn call(&self, who: &str, tool: &str, id: &str) -> Reply {
        let params = json!({"name": tool, "arguments": {"id": id}});
        self.request(who, "tools/call", params)
            .header("mcp-param-id", id)
            .send()
            .await
    }

    /// The text of a call's result, after `error: ` if it is one.
    pub async fn text(&self, who: &str, tool: &str, id: &str) -> String {
        let answer = mcp::answer(&self.call(who, tool, id).await);
        let text = answer["result"]["content"][0]["text"].as_str();
        let text = text.unwrap_or_else(|| panic!("{answer}"));
        let prefix = if answer["result"]["isError"] == true {
            "error: "
        } else {
            ""
        };
        format!("{prefix}{text}")
    }

    /// The names in `tools/list` or `prompts/list`.
    pub async fn listed(&self, who: &str, what: &str) -> String {
        let answer = self.ask(who, &format!("{what}/list"), json!({})).await;
        assert_eq!(answer["result"]["cacheScope"], "private", "{answer}");
        let items = answer["result"][what].as_array().unwrap().iter();
        Vec::from_iter(items.map(|it| it["name"].as_str().unwrap())).join(" ")
    }
}

pub fn by(who: &str, call: Call) -> Call {
    match who {
        "" => call,
        _ => call.header("authorization", who),
    }
}
