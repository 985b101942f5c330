//! The MCP tools. As on OpenAI's routes, the key names the project.

use std::collections::HashMap;
use std::sync::Mutex;

use authz_layer::{Caller, Filter, Refusal, TenantId, guarded, public, require};
use axum::http::StatusCode;
use rmcp::handler::server::wrapper::Parameters;
use rmcp::{schemars, tool};
use serde::Deserialize;

use crate::models::MODELS;
use crate::prompts::Prompts;

pub struct Tools {
    prompts: Prompts,
    /// The calls of `chat` in each tenant, since this process started.
    chats: Mutex<HashMap<Option<TenantId>, u64>>,
}

#[derive(Deserialize, schemars::JsonSchema)]
struct Chat {
    model: String,
    text: String,
}

#[derive(Deserialize, schemars::JsonSchema)]
struct Prompt {
    text: String,
}

#[guarded]
impl Tools {
    pub fn new(prompts: Prompts) -> Self {
        let chats = Mutex::default();
        Self { prompts, chats }
    }

    #[tool(description = "Say what this server is")]
    #[public]
    fn about(&self) -> String {
        "An AI gateway with organizations and projects.".to_owned()
    }

    #[tool(description = "List the models that you may see, one on each line")]
    #[require(perm = "models:list", resource("model"))]
    async fn list_models(&self, filter: Filter) -> Result<String, Refusal> {
        Ok(filter.keep(MODELS, |name| name).await?.join("\n"))
    }

    #[tool(description = "Ask a model")]
    #[require(perm = "models:use", resource("model", args.model))]
    async fn chat(
        &self,
        Parameters(args): Parameters<Chat>,
        caller: Caller,
    ) -> Result<String, String> {
        if !MODELS.contains(&args.model.as_str()) {
            return Err("There is no such model.".to_owned());
        }
        *self
            .chats
            .lock()
            .unwrap()
            .entry(caller.tenant().cloned())
            .or_default() += 1;
        Ok(format!("Hello! You asked {}: {}", args.model, args.text))
    }

    #[tool(description = "List the project's prompts, as JSON")]
    #[require(perm = "prompts:read")]
    async fn read_prompts(&self, caller: Caller) -> Result<String, Refusal> {
        let texts = self.prompts.read(project(&caller)?).await?;
        Ok(serde_json::Value::from(texts).to_string())
    }

    #[tool(description = "Add a prompt to the project")]
    #[require(perm = "prompts:write")]
    async fn write_prompt(
        &self,
        Parameters(prompt): Parameters<Prompt>,
        caller: Caller,
    ) -> Result<String, Refusal> {
        self.prompts.write(project(&caller)?, &prompt.text).await?;
        Ok("Saved.".to_owned())
    }

    #[tool(description = "Count the calls of `chat` that were made in your key's own tenant")]
    #[require(perm = "usage:read")]
    async fn usage_report(&self, caller: Caller) -> String {
        let chats = self.chats.lock().unwrap();
        let count = chats.get(&caller.tenant().cloned()).unwrap_or(&0);
        format!("Chats: {count}")
    }
}

/// The tenant that the tool's rule was decided in.
fn project(caller: &Caller) -> Result<&str, Refusal> {
    let why = "Call this with a key that is bound to a project.";
    let tenant = caller.tenant().map(TenantId::as_str);
    tenant.ok_or_else(|| Refusal::new(StatusCode::BAD_REQUEST, "NO_PROJECT", why))
}
