//! An external app asks with its own token, and its user answers.

use authz_layer::routing::get;
use authz_layer::store::Store;
use authz_layer::{Caller, Refusal, require};
use authz_tests::{APP_TOKENS, LLM, Model, Reply, call, text};
use axum::Json;
use axum::extract::Path;
use serde_json::{Value, json};

use crate::api::*;
use crate::machine::Dice;

#[require(perm = "models:use", resource("model", model))]
async fn infer(Path(model): Path<String>) {}

/// Asks from code, for whichever user the path names.
#[require(perm = "models:list", resource("model", "llama"))]
async fn ask_for(caller: Caller, Path(user): Path<String>) -> Result<Json<Value>, Refusal> {
    let (admin, wanted) = (caller.admin(), vec!["model/mistral".parse().unwrap()]);
    admin.request_resources(&user, "notes", wanted).await?;
    Ok(Json(json!(admin.app(&user, "notes").await?)))
}

async fn world_in(model: Model, store: impl Store) -> World {
    let mut world = World::seeded(model, model.builder(store).authenticator(APP_TOKENS)).await;
    let own = routes().route("/use/{model}", get(infer));
    world.app = (own
        .route("/ask/{user}", get(ask_for))
        .protect(world.test.authz()))
    .unwrap();
    world
}

async fn as_app(world: &World, token: &str, line: &str) -> Reply {
    let (line, body) = line.split_at(line.find(" {").unwrap_or(line.len()));
    let request = call(&world.app, line).bearer(token);
    request.json(body.to_owned()).send().await
}

fn line(client: &str, step: &str, models: &[&str]) -> String {
    let resources = Vec::from_iter(models.iter().map(|model| format!("model/{model}")));
    format!(
        "POST /apps/{client}/{step} {}",
        json!({"resources": resources})
    )
}

#[tokio::test]
async fn an_app_asks_learns_the_answer_and_loses_what_is_withdrawn() {
    let world = world_in(LLM, store().await).await;
    let app = async |line: &str| as_app(&world, "power notes", line).await;
    let state = async || {
        let mut own = app("GET /apps/notes").await.json();
        let mut uses = Vec::new();
        for model in ["llama", "mistral", "phi"] {
            uses.push(app(&format!("GET /use/{model}")).await.status);
        }
        let lists = ["requested", "approved", "denied"].map(|list| own[list].take());
        (lists.map(|list| list.as_array().unwrap().len()), uses)
    };
    assert_eq!(app("GET /apps/notes").await.status, 404);
    let ask = line("notes", "request", &["llama", "mistral", "phi"]);
    assert_eq!(app(&ask).await.status, 200);
    assert_eq!(state().await, ([3, 0, 0], vec![403, 403, 403]));
    let entry = world.last_change().await.unwrap();
    assert_eq!(
        (&*entry.action, entry.client.as_deref()),
        ("app.request", Some("notes"))
    );

    let seen = world.ok("power", "GET /apps").await;
    assert_eq!(seen["items"][0]["requested"][2], "model/phi");
    world
        .ok("power", &line("notes", "approve", &["llama", "mistral"]))
        .await;
    assert_eq!(state().await, ([0, 2, 1], vec![200, 200, 403]));

    let misspelt = line("notes", "withdraw", &["mistrall"]);
    assert_eq!(
        world.refused(422, "power", &misspelt).await,
        "`resources`: the app has no consent for `model/mistrall`"
    );
    let demote = r#"PATCH /users/power {"roles": {"add": ["User"], "remove": ["PowerUser"]}}"#;
    world.ok("manager", demote).await;
    world
        .ok("power", &line("notes", "withdraw", &["mistral"]))
        .await;
    assert_eq!(state().await, ([0, 1, 1], vec![200, 403, 403]));
    assert_eq!(app(&ask).await.status, 403, "its user could not answer");
}

#[tokio::test]
async fn an_app_speaks_only_for_itself_and_only_under_apps() {
    let world = world_in(LLM, store().await).await;
    let llama = vec!["model/llama".parse().unwrap()];
    for (user, client) in [("power", "notes"), ("power", "other"), ("admin", "notes")] {
        world
            .admin
            .set_consent(user, client, llama.clone())
            .await
            .unwrap();
    }
    let before = world.last_change().await;
    for line in [
        "GET /apps/other",
        "GET /apps/unknown",
        &line("other", "request", &["phi"]),
        "GET /ask/admin",
    ] {
        assert_eq!(
            as_app(&world, "power notes", line).await.status,
            403,
            "{line}"
        );
    }
    assert_eq!(call(&world.app, "GET /apps/notes").status().await, 401);
    assert_eq!(world.last_change().await, before);
    let own = as_app(&world, "power notes", "GET /ask/power").await.json();
    assert_eq!(own["requested"], json!(["model/mistral"]));

    for line_of_policy in ["[apps]\nceiling = \"User\"\n", "apps = \"apps:manage\"\n"] {
        assert!(LLM.0.contains(line_of_policy));
        let (policy, users) = (
            LLM.0.replace(line_of_policy, ""),
            "[users.power]\nroles = [\"Admin\"]",
        );
        let world = world_in(Model(policy.leak(), users), store().await).await;
        for line in ["GET /apps/notes", &line("notes", "request", &["phi"])] {
            assert_eq!(
                as_app(&world, "power notes", line).await.status,
                403,
                "{line}"
            );
        }
    }
}

#[tokio::test]
async fn a_stranger_s_client_makes_the_store_keep_little() {
    let world = world_in(LLM, store().await).await;
    let ask = async |client: &str, models: &[&str]| {
        let (token, line) = (format!("power {client}"), line(client, "request", models));
        as_app(&world, &token, &line).await.status
    };
    let many = Vec::from_iter((0..101).map(|number| &*number.to_string().leak()));
    assert_eq!((ask("c0", &many).await, ask("c0", &[]).await), (422, 422));
    for number in 0..20 {
        assert_eq!(ask(&format!("c{number}"), &many[..100]).await, 200);
    }
    let logged = world.last_change().await;
    assert_eq!(ask("late", &["phi"]).await, 409);
    assert_eq!(ask("c0", &["phi"]).await, 200);
    assert_eq!(world.last_change().await, logged);

    world.ok("power", &line("c0", "approve", &["phi"])).await;
    assert_eq!(ask("late", &["phi"]).await, 200);
}

#[tokio::test]
async fn no_sequence_of_an_app_s_calls_gives_it_what_its_user_did_not_approve() {
    const MODELS: [&str; 3] = ["llama", "mistral", "phi"];
    let world = world_in(LLM, store().await).await;
    let (mut dice, mut approved, mut uses) = (Dice(14), Vec::new(), 0);
    for _ in 0..300 {
        let (client, model) = (dice.pick(["a", "b"]), dice.pick(MODELS));
        let step = dice.pick(["request", "request", "approve", "approve", "withdraw"]);
        let line = line(client, step, &[model]);
        if dice.below(2) == 0 {
            let own = dice.pick(["a", "b"]);
            let status = as_app(&world, &format!("power {own}"), &line).await.status;
            assert_eq!(
                status,
                if own == client && step == "request" {
                    200
                } else {
                    403
                }
            );
        } else if world.send("power", &line).await.status == 200 && step != "request" {
            approved.retain(|other| *other != (client, model));
            approved.extend((step == "approve").then_some((client, model)));
        }
        let (token, line) = (format!("power {client}"), format!("GET /use/{model}"));
        let is_allowed = as_app(&world, &token, &line).await.status == 200;
        assert_eq!(is_allowed, approved.contains(&(client, model)));
        uses += usize::from(is_allowed);
    }
    assert!(uses > 20, "{uses}");
}

#[tokio::test]
async fn the_document_says_that_an_app_may_call_its_two_routes() {
    let (world, mut api) = (World::new(LLM).await, utoipa::openapi::OpenApi::default());
    let routes = authz_layer::manage::apps::<()>();
    authz_layer::manage::document(&routes, world.test.authz(), &mut api).unwrap();
    let paths = json!(api)["paths"].take();
    for (path, method, admits_apps) in [
        ("/apps/{client}/request", "post", true),
        ("/apps/{client}", "get", true),
        ("/apps/{client}/approve", "post", false),
        ("/apps/{client}/withdraw", "post", false),
    ] {
        let rule = text(&paths[path][method]["x-authz-rule"]);
        assert_eq!(rule.contains("via(app)"), admits_apps, "{path}: {rule}");
    }
}

#[tokio::test]
async fn the_route_table_says_what_an_app_is_answered() {
    let world = world_in(LLM, store().await).await;
    let table = authz_layer::manage::apps::<()>().table(world.test.authz());
    let matrix = table.unwrap().to_string();
    let mut rows = matrix
        .lines()
        .map(|row| Vec::from_iter(row.split_whitespace()));
    assert_eq!(rows.next().unwrap().last(), Some(&"app"));
    let ask = r#"POST /apps/notes/request {"resources": ["model/llama"]}"#;
    assert_eq!(as_app(&world, "power notes", ask).await.status, 200);
    let mut open = 0;
    for row in rows {
        let line = match (row[0], row[1].replace("{client}", "notes")) {
            ("POST", path) => format!(r#"POST {path} {{"resources": ["model/llama"]}}"#),
            (method, path) => format!("{method} {path}"),
        };
        let is_admitted = as_app(&world, "power notes", &line).await.status == 200;
        assert_eq!(
            row.last(),
            Some(&if is_admitted { "if" } else { "-" }),
            "{line}"
        );
        assert_ne!(as_app(&world, "power other", &line).await.status, 200);
        open += usize::from(is_admitted);
    }
    assert_eq!(open, 2);
}
