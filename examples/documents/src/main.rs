//! An application that had its own users, keys, tables and errors before it had access rules.

mod demo;
mod documents;
mod error;
mod loader;
mod rate_limit;
mod users;

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroU32;
use std::path::PathBuf;

use anyhow::Context;
use authz_layer::routing::{get, with_rule};
use authz_layer::{Authz, Rule, policy};
use axum::middleware::from_fn_with_state;
use clap::Parser;
use tokio::net::TcpListener;

use crate::loader::Loader;
use crate::users::{ApiKeys, Users};

/// An example server, with documents and keys that are generated at each start.
#[derive(Parser)]
struct Options {
    /// The port on loopback. 0 takes a free one.
    #[arg(long, value_name = "N", default_value_t = 3000)]
    port: u16,
    /// Once listening, writes each caller's request headers to this file, as JSON.
    #[arg(long, value_name = "FILE")]
    credentials: Option<PathBuf>,
    /// Writes the routes and their rules to this file. It then exits, unless it has --credentials to write.
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,
    /// Makes the documents 1 to N.
    #[arg(long, value_name = "N", default_value_t = 1000)]
    documents: u32,
    /// The requests that each caller may make in a minute.
    #[arg(long, value_name = "N", default_value = "1000000")]
    rate_limit: NonZeroU32,
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let options = Options::parse();
    let logs = tracing_subscriber::fmt().with_max_level(tracing::Level::WARN);
    logs.with_writer(std::io::stderr).init();
    let (pool, _keep_open) = demo::database(options.documents).await?;

    let authz = Authz::builder(policy!())
        .directory(Users(pool.clone()))
        .authenticator(ApiKeys(pool.clone()))
        .resources(Loader(pool.clone()))
        .errors(error::format())
        .build()
        .await?;
    let limiter = rate_limit::per_minute(options.rate_limit);
    let probed = authz.clone();
    let ready = move || async move { probed.ready().await };
    let routes = documents::routes()
        // Inside `protect`, so that it can ask who calls.
        .layer(from_fn_with_state(limiter, rate_limit::enforce))
        .route("/ready", get(with_rule(Rule::public(), ready)))
        .with_state(pool.clone());
    if let Some(path) = &options.manifest {
        std::fs::write(path, routes.table(&authz)?.manifest().to_string())
            .with_context(|| format!("cannot write the manifest to {}", path.display()))?;
        if options.credentials.is_none() {
            return Ok(());
        }
    }
    let app = routes.protect(&authz)?;

    let port = options.port;
    let listener = (TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await)
        .with_context(|| format!("cannot listen on port {port}; choose another with --port"))?;
    let url = format!("http://{}", listener.local_addr()?);
    demo::hand_out_keys(&pool, &url, options.credentials.as_deref()).await?;
    println!("Listening on {url}");
    let service = app.into_make_service_with_connect_info::<SocketAddr>();
    Ok(axum::serve(listener, service).await?)
}
