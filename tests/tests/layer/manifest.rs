//! The manifest: every rule on the way to each route, in the attribute's words.

use authz_layer::routing::{Router, get, with_rule};
use authz_layer::{Authz, Manifest, Rule, public, require, rule, shadow};
use axum::extract::Path;
use serde_json::{Value, json};

#[public]
#[shadow(min_role = "Admin")]
async fn health() {}

fn is_open<A, B>(_: &str, _: char, _: &str) -> bool {
    size_of::<(A, B)>() > 0
}

#[require(tenant = path.0, any(owner, when = is_open::<u8, u8>(&path.1, ',', "a \"b\"")))]
#[require(perm = "docs:read", resource("doc", path.1.as_str()), when = path.0.len() as u8 > 1)]
async fn doc(Path(path): Path<(String, String)>) {}

async fn authz() -> Authz {
    crate::mocks::World::new().authz().await
}

async fn manifest(routes: Router) -> Manifest {
    routes.table(&authz().await).unwrap().manifest()
}

#[tokio::test]
async fn it_is_sorted_json_with_the_expressions_and_no_shadows() {
    let routes = Router::new()
        .route("/health", get(health))
        .route("/docs/{org}/{id}", get(doc))
        .nest_service(
            "/files",
            rule!(perm = "a:x", tenant = "acme"),
            axum::Router::new(),
        );
    let text = manifest(routes).await.to_string();
    let rule = r#"any(owner, when = (is_open::<u8, u8>(&path.1, ',', "a \"b\""))), perm = "docs:read", when = path.0.len()as u8>1, tenant = path.0, resource("doc", path.1.as_str())"#;
    let routes = json!([
        {"method": "GET", "path": "/docs/{org}/{id}", "rules": [rule]},
        {"method": "*", "path": "/files/{*rest}", "rules": [r#"perm = "a:x", tenant = "acme""#]},
        {"method": "GET", "path": "/health", "rules": []},
    ]);
    assert_eq!(
        text.parse::<Value>().unwrap(),
        json!({"version": 1, "routes": routes})
    );
    assert_eq!(text.lines().count(), 5);
    let empty: Value = Manifest::default().to_string().parse().unwrap();
    assert_eq!(empty, json!({"version": 1, "routes": []}));
}

#[tokio::test]
async fn it_has_the_rules_of_the_layers_that_wrap_each_route() {
    let (authz, other) = (authz().await, authz().await);
    let require = |rule| authz.require(rule).unwrap();
    let own = || with_rule(rule!(authenticated), async || ());
    let routes: Router = Router::new()
        .route(
            "/a",
            get(own()).layer(require(rule!(perm = "a:x"))).post(health),
        )
        .fallback(health)
        .route_layer(require(rule!(perm = "a:y")))
        .layer(require(Rule::public()))
        .layer(other.require(rule!(min_role = "Admin")).unwrap())
        .layer(require(rule!(perm = "a:z")))
        .route("/later", get(health));
    let table = routes.table(&authz).unwrap();
    let found: Value = table.manifest().to_string().parse().unwrap();
    let [x, y, z] = ["x", "y", "z"].map(|name| format!(r#"perm = "a:{name}""#));
    assert_eq!(
        found["routes"],
        json!([
            {"method": "GET", "path": "/a", "rules": [z, y, x, "authenticated"]},
            {"method": "POST", "path": "/a", "rules": [z, y]},
            {"method": "GET", "path": "/later", "rules": []},
            {"method": "*", "path": "/{*rest}", "rules": [z]},
        ])
    );
    let matrix = table.to_string();
    let row = matrix.lines().find(|row| row.starts_with("POST /a"));
    assert!(!row.unwrap().contains("yes  yes"), "{matrix}");
    assert_eq!(row.unwrap().split_whitespace().nth(2), Some("-"));
}

#[tokio::test]
async fn a_stale_file_fails_and_shows_what_changed() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("routes.json");
    let with = |rule| manifest(Router::new().route("/a", get(with_rule(rule, async || ()))));
    let (strict, weak) = (
        with(rule!(session_only)).await,
        with(rule!(authenticated)).await,
    );
    let error = strict.check_file(&file).unwrap_err().to_string();
    assert!(
        error.contains("missing or stale; run this again with AUTHZ_UPDATE_MANIFEST=1"),
        "{error}"
    );

    std::fs::write(&file, strict.to_string().replace('\n', "\r\n")).unwrap();
    strict.check_file(&file).unwrap();
    let error = weak.check_file(&file).unwrap_err().to_string();
    let lines = [
        r#"- {"method": "GET", "path": "/a", "rules": ["session_only"]}"#,
        r#"+ {"method": "GET", "path": "/a", "rules": ["authenticated"]}"#,
    ];
    assert!(error.ends_with(&lines.join("\n")), "{error}");
    assert!(strict.check_file(folder.path()).is_err());
}

#[tokio::test]
async fn a_plain_router_is_never_shown_as_more_guarded_than_its_fallback() {
    let authz = authz().await;
    let plain = |path| axum::Router::new().route(path, axum::routing::get(async || ()));
    let open = Router::from_axum(Rule::public(), plain("/a").fallback(async || ()));
    let routes = open.route_layer(authz.require(rule!(min_role = "Admin")).unwrap());
    let guarded = |path| Router::from_axum(rule!(session_only), plain(path));
    let routes = routes.merge(
        guarded("/b")
            .merge(guarded("/c"))
            .method_not_allowed_fallback(health),
    );
    let found: Value = routes
        .table(&authz)
        .unwrap()
        .manifest()
        .to_string()
        .parse()
        .unwrap();
    let rules = Vec::from_iter(
        found["routes"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| &it["rules"]),
    );
    assert_eq!(
        json!(rules),
        json!([[], [], ["session_only"], ["session_only"]])
    );
    let app = routes.protect(&authz).unwrap();
    assert_eq!(
        authz_tests::call(&app, "GET /elsewhere").status().await,
        200
    );
}
