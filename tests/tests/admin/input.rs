use authz_layer::routing::Router;
use authz_layer::{ErrorFormat, manage};
use authz_tests::{LLM, TENANTS, call};
use axum::body::Body;
use bytes::Bytes;
use futures_util::stream;

use crate::api::*;

#[tokio::test]
async fn bad_input_names_its_field_and_changes_nothing() {
    let world = World::new(TENANTS).await;
    for (status, line, named) in [
        (400, r#"POST /roles {"name": "#, "not a JSON object"),
        (
            400,
            r#"POST /roles {"name": "a"} {}"#,
            "trailing characters",
        ),
        (422, "POST /roles", "missing field `name`"),
        (422, r#"POST /roles {"name": 7}"#, "`name`: invalid type"),
        (
            422,
            r#"POST /roles {"name": "a\u0000"}"#,
            "`name`: it has a control character",
        ),
        (
            422,
            r#"POST /roles {"name": "a", "name": "b"}"#,
            "duplicate field `name`",
        ),
        (
            422,
            r#"POST /roles {"name": "a", "grant": []}"#,
            "unknown field `grant`",
        ),
        (
            422,
            r#"POST /roles {"name": "a", "grants": ["models:ues"]}"#,
            "did you mean `models:use`",
        ),
        (
            422,
            r#"POST /users {"id": "a", "archived": true}"#,
            "unknown field `archived`",
        ),
        (
            422,
            r#"POST /users {"id": "a", "tenant": "mars"}"#,
            "`tenant`: unknown tenant",
        ),
        (
            422,
            r#"POST /users {"id": "a", "roles": ["tenant_user", 1]}"#,
            "`roles[1]`: invalid type",
        ),
        (
            422,
            r#"POST /users {"id": "a", "roles": [{"role": "tenant_user", "untl": 1}]}"#,
            "`untl`",
        ),
        (
            422,
            r#"POST /users {"id": "a", "roles": [{"role": "x", "until": "soon"}]}"#,
            "`roles[0].until`",
        ),
        (
            422,
            r#"PATCH /users/author {"roles": {"add": ["tenant_user", "x"]}}"#,
            "`roles`: unknown role",
        ),
        (
            422,
            r#"PATCH /users/author {"roles": {"delete": []}}"#,
            "unknown field `delete`",
        ),
        (
            422,
            r#"PATCH /users/author {"roles": null}"#,
            "`roles`: invalid type",
        ),
        (
            422,
            r#"PATCH /tenants/acme {"modules": {"add": ["x"]}}"#,
            "`modules`: unknown module",
        ),
        (
            422,
            r#"POST /tokens {"name": "a", "scopes": ["ful"]}"#,
            "`scopes`: unknown scope",
        ),
        (
            422,
            r#"POST /tokens {"name": "a", "scopes": [], "consent": ["x"]}"#,
            "`consent[0]`",
        ),
        (
            422,
            r#"POST /tokens {"name": "a", "scopes": [], "expires": "2020-01-01T00:00:00Z"}"#,
            "`expires`",
        ),
        (428, r#"PATCH /roles/analytics {"grants": []}"#, "`version`"),
        (
            409,
            r#"PATCH /roles/analytics {"grants": [], "version": 7}"#,
            "`version`",
        ),
        (400, "GET /users?limit=many", "limit"),
        (400, "GET /users?tennant=acme", "tennant"),
        (422, "GET /users?limit=0", "`limit`"),
        (422, "GET /roles?limit=1001", "`limit`"),
        (422, "GET /users?after=%00", "`after`"),
        (400, "GET /access-review", "permission"),
        (422, "GET /access-review?permission=x", "`permission`"),
        (400, "GET /users/%FF", "`user`"),
        (404, "GET /users/%00", "no such user"),
    ] {
        let message = world.refused(status, "super_admin", line).await;
        assert!(message.contains(named), "{line}: {message}");
    }
}

#[tokio::test]
async fn a_body_of_more_than_a_mebibyte_is_refused_however_it_comes() {
    let world = World::new(LLM).await;
    let post = async |body: Body| {
        let request = call(&world.app, "POST /access-requests");
        let request = request.header("authorization", world.test.user("guest").authorization());
        request.json(body).send().await
    };
    let padded = |size: usize| format!("{{}}{}", " ".repeat(size - 2));
    assert_eq!(post(padded(1 << 20).into()).await.status, 201);
    assert_eq!(post(padded((1 << 20) + 1).into()).await.status, 413);
    let endless =
        stream::repeat_with(|| Ok::<_, std::io::Error>(Bytes::from_static(&[b' '; 4096])));
    assert_eq!(post(Body::from_stream(endless)).await.status, 413);
    assert_eq!(post("[]".into()).await.status, 400);
    let echoed = post(format!(r#"{{"{}": 1}}"#, "x".repeat(100_000)).into()).await;
    assert_eq!((echoed.status, echoed.text.len() < 2000), (422, true));
}

#[tokio::test]
async fn every_route_refuses_before_it_reads_the_body() {
    // This policy opens neither roles, groups nor tenants, even to its admin.
    let world = World::new(LLM).await;
    let table = manage::router::<()>().table(world.test.authz()).unwrap();
    for route in table.routes() {
        let line = route.to_string().replace(['{', '}'], "");
        let status = async |who: Option<&str>| {
            let unread = stream::poll_fn(|_| -> std::task::Poll<Option<std::io::Result<Bytes>>> {
                panic!("the body was read")
            });
            let mut request = call(&world.app, &line).json(Body::from_stream(unread));
            if let Some(who) = who {
                request = request.header("authorization", world.test.user(who).authorization());
            }
            request.status().await
        };
        assert_eq!(status(None).await, 401, "{line}");
        // Anybody in a session lists and ends what is their own.
        let is_own = ["GET", "DELETE"].iter().any(|method| {
            let parts = ["tokens", "apps", "sessions"];
            (parts.iter()).any(|part| line.starts_with(&format!("{method} /{part}")))
        });
        let is_own = is_own || line.ends_with("/withdraw") || line == "GET /access-requests/user";
        if !is_own && !matches!(line.as_str(), "GET /me" | "POST /access-requests") {
            assert_eq!(status(Some("user")).await, 403, "{line}");
        }
        if ["/roles", "/groups", "/tenants"]
            .iter()
            .any(|part| line.contains(part))
        {
            assert_eq!(status(Some("admin")).await, 403, "{line}");
        }
    }
}

#[tokio::test]
async fn routes_work_under_any_prefix_in_the_router_s_format() {
    let mut world = World::new(LLM).await;
    let routes = manage::users().layer(ErrorFormat::envelope());
    world.app = Router::new()
        .nest("/{org}/v1", routes)
        .protect(world.test.authz())
        .unwrap();
    assert_eq!(
        world.ok("manager", "GET /x/v1/users/power").await["id"],
        "power"
    );
    for (line, code) in [
        ("GET /x/v1/users/none", "AUTHZ_NOT_FOUND"),
        ("GET /x/v1/users?limit=x", "AUTHZ_INVALID_INPUT"),
        ("POST /x/v1/users {", "AUTHZ_INVALID_INPUT"),
        (
            r#"PATCH /x/v1/users/power {"roles": []}"#,
            "AUTHZ_INVALID_INPUT",
        ),
        (
            r#"PATCH /x/v1/users/power {"version": 9}"#,
            "AUTHZ_STALE_VERSION",
        ),
        (r#"POST /x/v1/users {"id": "power"}"#, "AUTHZ_CONFLICT"),
        ("POST /x/v1/users/admin/archive", "AUTHZ_PERMISSION_DENIED"),
    ] {
        assert_eq!(
            world.send("manager", line).await.json()["error"]["code"],
            code,
            "{line}"
        );
    }
    assert_eq!(world.send("manager", "GET /x/v1/me").await.status, 404);
}
