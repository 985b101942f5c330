//! The real binary, over a real socket.

mod dialects;
mod jobs;
mod management;
mod routes;
mod starting;

use demo::testing::Server;

const PROGRAM: &str = env!("CARGO_BIN_EXE_llm-server");

fn start() -> Server {
    Server::start(PROGRAM, &[])
}

#[tokio::test]
async fn it_is_ready_and_its_manifest_is_current() {
    let (program, folder) = (env!("CARGO_BIN_EXE_llm-server"), env!("CARGO_MANIFEST_DIR"));
    demo::testing::check_manifest_and_readiness(program, folder, true).await;
}
