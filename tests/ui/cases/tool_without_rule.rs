use authz_layer::guarded;
use rmcp::tool;

struct Tools;

#[guarded]
impl Tools {
    #[tool]
    async fn wipe(&self) {}
}

fn main() {}
