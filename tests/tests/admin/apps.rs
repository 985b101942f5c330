use authz_layer::require;
use authz_layer::routing::{Router, get};
use authz_tests::{APP_TOKENS, LLM, call};
use axum::extract::Path;
use serde_json::json;

use crate::api::*;

#[require(perm = "models:use", resource("model", model))]
async fn infer(Path(model): Path<String>) {}

#[tokio::test]
async fn an_app_gets_what_is_approved_of_what_it_asked_for_until_it_is_revoked() {
    let world = World::seeded(LLM, LLM.builder(store().await).authenticator(APP_TOKENS)).await;
    let app = Router::new().route("/{model}", get(infer));
    let app = app.protect(world.test.authz()).unwrap();
    let uses = async |token: &str| {
        let status = async |line| call(&app, line).bearer(token).status().await;
        [status("GET /llama").await, status("GET /mistral").await]
    };
    let ask = r#"POST /apps/notes/request {"resources": ["model/llama", "model/mistral"]}"#;
    let approve = r#"POST /apps/notes/approve {"resources": ["model/llama"]}"#;

    world.refused(404, "power", ask).await;
    world
        .ok(
            "power",
            r#"POST /apps {"client": "notes", "name": "Notes"}"#,
        )
        .await;
    world
        .refused(409, "power", r#"POST /apps {"client": "notes"}"#)
        .await;
    world.ok("power", ask).await;
    assert_eq!(uses("power notes").await, [403, 403]);
    assert_eq!(
        world.ok("power", "POST /apps/notes/deny").await["requested"],
        json!([])
    );
    let unasked = world.refused(422, "power", approve).await;
    assert_eq!(
        unasked,
        "`resources`: the app did not ask for `model/llama`"
    );

    world.ok("power", ask).await;
    world.ok("power", approve).await;
    assert_eq!(uses("power notes").await, [200, 403]);
    assert_eq!(uses("power other").await, [403, 403]);
    assert_eq!(uses("admin notes").await, [403, 403]);
    assert_eq!(
        call(&world.app, "GET /apps")
            .bearer("power notes")
            .status()
            .await,
        403
    );

    assert_eq!(world.listed("power", "GET /apps", "name").await, ["Notes"]);
    assert!(world.listed("admin", "GET /apps", "name").await.is_empty());
    world.refused(404, "admin", "DELETE /apps/notes").await;
    world.ok("power", "DELETE /apps/notes").await;
    assert_eq!(uses("power notes").await, [403, 403]);

    let mistral = vec!["model/mistral".parse().unwrap()];
    world
        .admin
        .set_consent("power", "notes", mistral)
        .await
        .unwrap();
    assert_eq!(uses("power notes").await, [403, 200]);
}

#[tokio::test]
async fn nobody_approves_a_resource_that_is_not_theirs() {
    let world = World::new(LLM).await;
    world.ok("power", r#"POST /apps {"client": "notes"}"#).await;
    let both = r#"{"resources": ["mcp/power-files", "mcp/admin-files"]}"#;
    world
        .ok("power", &format!("POST /apps/notes/request {both}"))
        .await;
    world
        .refused(403, "power", &format!("POST /apps/notes/approve {both}"))
        .await;
    let own = r#"POST /apps/notes/approve {"resources": ["mcp/power-files"]}"#;
    assert_eq!(
        world.ok("power", own).await["approved"],
        json!(["mcp/power-files"])
    );
}

#[tokio::test]
async fn approvals_do_not_add_up_to_more_than_a_list_may_have() {
    let world = World::new(LLM).await;
    let all = (1..10_000).map(|number| format!("model/{number}").parse().unwrap());
    let set = world.admin.set_consent("power", "notes", all.collect());
    set.await.unwrap();
    let line = |step, id| format!(r#"POST /apps/notes/{step} {{"resources": ["model/{id}"]}}"#);
    for id in ["last", "last"] {
        world.ok("power", &line("request", id)).await;
        world.ok("power", &line("approve", id)).await;
    }
    world.ok("power", &line("request", "more")).await;
    assert_eq!(
        world.refused(422, "power", &line("approve", "more")).await,
        "`resources`: it has more than 10000 items"
    );
}
