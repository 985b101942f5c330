use rmcp::{tool, tool_router};

struct Tools;

#[tool_router(server_handler)]
impl Tools {
    #[tool]
    async fn wipe(&self) {}
}

fn main() {
    _ = authz_mcp::Server::new(Tools);
}
