use authz_layer::require;
use rmcp::tool;

struct Tools;

impl Tools {
    #[tool]
    #[require(perm = "models:list")]
    async fn models(&self) {}

    #[require(perm = "models:list")]
    #[tool]
    async fn other_order(&self) {}
}

fn main() {}
