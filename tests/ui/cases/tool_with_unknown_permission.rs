use authz_layer::{Caller, guarded, require};
use rmcp::tool;

struct Tools;

#[guarded]
impl Tools {
    #[tool]
    #[require(perm = "models:usee")]
    async fn chat(&self, caller: Caller) -> String {
        caller.user().to_string()
    }
}

fn main() {}
