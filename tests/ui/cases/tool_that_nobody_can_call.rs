use authz_layer::{guarded, require};
use rmcp::tool;

struct Tools;

#[guarded]
impl Tools {
    #[require(perm = "users:manage", via(token))]
    #[tool]
    async fn promote(&self) {}
}

fn main() {}
