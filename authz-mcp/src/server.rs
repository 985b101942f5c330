//! Putting a server together.

use std::fmt;
use std::sync::Arc;

use authz_layer::__private::{mcp_router, setup_error};
use authz_layer::routing::Router;
use authz_layer::{Rule, SetupError};
use rmcp::ServerHandler;
use rmcp::model::{Implementation, ServerCapabilities, ServerConfig};
use rmcp::transport::StreamableHttpServerConfig;

use crate::catalog::{Catalog, Guarded};
use crate::service::{Factory, McpService, OTHER};

/// An MCP server over streamable HTTP, for the tools and prompts of [`Guarded`] values.
///
/// Each request is decided afresh. An MCP session belongs to the user who opened it, and a task to
/// the user who started it; both live in this process. A stream ends when access does.
#[must_use]
pub struct Server<H = ToolsOnly> {
    catalog: Catalog,
    handler: Factory<H>,
    /// `None` until there is a handler of the application's.
    handler_rule: Option<Rule>,
    config: StreamableHttpServerConfig,
}

/// The handler of a server that has only tools and prompts. It gives the name and version of their
/// package.
#[derive(Debug)]
pub struct ToolsOnly([&'static str; 2]);

impl ServerHandler for ToolsOnly {
    fn get_info(&self) -> ServerConfig {
        let [name, version] = self.0;
        ServerConfig::new(ServerCapabilities::default())
            .with_server_info(Implementation::new(name, version))
    }
}

impl Server {
    /// Serves the tools and prompts of `tools`. All callers share that one value.
    pub fn new<T: Guarded>(tools: T) -> Self {
        let server = Self {
            catalog: Catalog::default(),
            handler: Arc::new(|| ToolsOnly(T::__PACKAGE)),
            handler_rule: None,
            config: StreamableHttpServerConfig::default(),
        };
        server.merge(tools)
    }

    /// Sends the handshake to a handler of yours, and all other methods too if the caller satisfies
    /// `rule`: resources, completions, subscriptions, tasks. Its own methods for tools and prompts
    /// are never called.
    ///
    /// As in rmcp, `new` is called for each session, and for each request that has none.
    pub fn handler<H: ServerHandler>(
        self,
        rule: Rule,
        new: impl Fn() -> H + Send + Sync + 'static,
    ) -> Server<H> {
        Server {
            catalog: self.catalog,
            handler: Arc::new(new),
            handler_rule: Some(rule),
            config: self.config,
        }
    }
}

impl<H: ServerHandler> Server<H> {
    /// Also serves the tools and prompts of another value.
    pub fn merge(mut self, tools: impl Guarded) -> Self {
        self.catalog = self.catalog.with(tools);
        self
    }

    /// Replaces rmcp's default settings. **Those answer only to `localhost`**, so a deployment sets
    /// `allowed_hosts`. The body's limit is here too.
    pub fn config(mut self, config: StreamableHttpServerConfig) -> Self {
        self.config = config;
        self
    }

    /// The routes, to [`nest`](Router::nest) where clients are to find them. Every request must
    /// satisfy `rule`, before the rule of what it asks for.
    ///
    /// # Errors
    ///
    /// Two tools or two prompts have one name, or the settings have a `session_store`.
    pub fn router<S: Clone + Send + Sync + 'static>(
        self,
        rule: Rule,
    ) -> Result<Router<S>, SetupError> {
        if let Some(route) = self.catalog.duplicates.first() {
            return Err(setup_error(
                format!("MCP {route}"),
                "the name is given twice",
            ));
        }
        if self.config.session_store.is_some() {
            let why = "it does not keep whose a session is; send a session to one replica, or turn `legacy_session_mode` off";
            return Err(setup_error("rmcp's `session_store`".to_owned(), why));
        }
        let rules = self.catalog.rules();
        let other = self.handler_rule.clone().unwrap_or_else(Rule::public);
        let service = McpService::new(self.catalog, other, &self.handler, &self.config);
        let other = self.handler_rule.map(|rule| (OTHER.to_owned(), rule));
        Ok(mcp_router(rule, service, rules, other))
    }
}

impl<H> fmt::Debug for Server<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Server")
            .field(&self.catalog.rules())
            .finish()
    }
}
