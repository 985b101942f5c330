use authz_layer::guarded;
use rmcp::model::PromptMessage;
use rmcp::prompt;

struct Prompts;

#[guarded]
impl Prompts {
    #[prompt]
    async fn review(&self) -> Vec<PromptMessage> {
        Vec::new()
    }
}

fn main() {}
