use authz_layer::{guarded, require};
use rmcp::tool;

struct Tools;

#[guarded]
impl Tools {
    #[tool]
    #[require(perm = "docs:read", resource("doc"))]
    async fn docs(&self) {}
}

fn main() {}
