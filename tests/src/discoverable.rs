//! Identity providers on loopback that can be saved, and at which nobody signs in.

use std::sync::LazyLock;

use authz_layer::login::TenantProviders;
use axum::extract::Path;
use axum::routing::get;
use axum::{Json, Router};
use serde_json::json;

/// Each path segment after this URL makes another issuer. They serve until the process ends.
pub static DISCOVERABLE: LazyLock<String> = LazyLock::new(|| {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let document = async |Path(name): Path<String>| {
        let url = &*DISCOVERABLE;
        Json(json!({
            "issuer": format!("{url}/{name}"),
            "jwks_uri": format!("{url}/keys"),
            "authorization_endpoint": format!("{url}/authorize"),
            "token_endpoint": format!("{url}/token"),
        }))
    };
    let keys = json!({"keys": [{"kty": "OKP", "crv": "Ed25519", "x": "A".repeat(43)}]});
    let routes = Router::new()
        .route("/{name}/.well-known/openid-configuration", get(document))
        .route("/keys", get(Json(keys)));
    std::thread::spawn(move || {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build();
        runtime.unwrap().block_on(async {
            axum::serve(tokio::net::TcpListener::from_std(listener).unwrap(), routes).await
        })
    });
    url
});

/// One of those issuers that no test has had yet.
pub fn new_issuer() -> String {
    format!("{}/{:x}", *DISCOVERABLE, fastrand::u64(..))
}

/// Settings that admit providers on loopback, and no name.
pub fn loopback_providers() -> TenantProviders {
    TenantProviders::new("https://app.example.com/auth")
        .sealing_key([7; 32])
        .danger_allow_addresses(|address| address.is_loopback())
        .resolver(async |_| Ok(Vec::new()))
}
