//! Tokens that the caller did not choose to send, and those of clients that the user does not know.

use authz_layer::jwt::{Claim, Issuer};
use authz_layer::routing::{Router, get};
use authz_layer::{Builder, Caller, Filter, Policy, Refusal, public, require};
use authz_tests::{Call, call};
use http::HeaderName;
use http::header::AUTHORIZATION;
use jsonwebtoken::{EncodingKey, Header};
use serde_json::json;

use crate::app::routes;
use crate::mocks::World;

pub const SECRET: &[u8] = &[7; 32];
pub const ISSUER: &str = "https://id.example.com";

pub fn jwt(client: &str) -> String {
    let claims = json!({"iss": ISSUER, "aud": "api", "exp": 4_000_000_000_u64, "sub": "user", "client_id": client});
    jsonwebtoken::encode(
        &Header::default(),
        &claims,
        &EncodingKey::from_secret(SECRET).unwrap(),
    )
    .unwrap()
}

fn with_issuer(builder: Builder) -> Builder {
    let issuer = Issuer::new(ISSUER, "api")
        .secret(SECRET)
        .claim(Claim::Roles, "/roles");
    let builder = builder.issuer(issuer.first_party_client("web").subjects_are_user_ids());
    builder.trusted_origin("https://ui.example")
}

fn with_headers(request: Call, headers: &[(&str, &str)]) -> Call {
    let request = request.header("host", "api.example");
    (headers.iter()).fold(request, |request, (name, value)| {
        request.header(name, value)
    })
}

const ELSEWHERE: (&str, &str) = ("origin", "https://elsewhere.example");
const CROSS_SITE: (&str, &str) = ("sec-fetch-site", "cross-site");
const FORM: (&str, &str) = ("sec-fetch-mode", "navigate");
const SCRIPT: (&str, &str) = ("sec-fetch-mode", "cors");
const SOCKET: (&str, &str) = ("upgrade", "websocket");

#[tokio::test]
async fn a_token_that_no_page_could_have_sent_is_tested_like_a_cookie() {
    let world = World::new();
    let key = HeaderName::from_static("x-api-key");
    let app = world
        .app_with(|builder| with_issuer(builder).api_key_header(key))
        .await;
    let (person, api_token) = (jwt("web"), world.token("user", &["User"]));
    let cases: [(_, &[_], _, _); 10] = [
        ("POST /chat", &[], 200, 200),
        ("POST /chat", &[ELSEWHERE, CROSS_SITE, FORM], 403, 403),
        (
            "POST /chat",
            &[ELSEWHERE, CROSS_SITE, ("sec-fetch-mode", "no-cors")],
            403,
            403,
        ),
        (
            "GET /chat",
            &[
                ELSEWHERE,
                CROSS_SITE,
                SOCKET,
                ("sec-fetch-mode", "websocket"),
            ],
            403,
            403,
        ),
        // Without fetch metadata. Programs with an API token send any `Origin` on a WebSocket.
        (
            "POST /chat",
            &[ELSEWHERE, ("upgrade-insecure-requests", "1")],
            403,
            200,
        ),
        ("GET /chat", &[ELSEWHERE, SOCKET], 403, 200),
        ("POST /chat", &[ELSEWHERE, CROSS_SITE, SCRIPT], 200, 200),
        ("GET /chat", &[CROSS_SITE, FORM], 200, 200),
        (
            "POST /chat",
            &[("sec-fetch-site", "same-origin"), FORM],
            200,
            200,
        ),
        (
            "POST /chat",
            &[("origin", "https://ui.example"), CROSS_SITE, FORM],
            200,
            200,
        ),
    ];
    // After the first case both tokens are cached.
    for (line, headers, by_jwt, by_api_token) in cases {
        let request = || with_headers(call(&app, line), headers);
        for (token, status) in [(&person, by_jwt), (&api_token, by_api_token)] {
            assert_eq!(
                request().bearer(token).status().await,
                status,
                "{headers:?}"
            );
            assert_eq!(request().header("x-api-key", token).status().await, status);
        }
    }
    let form = with_headers(call(&app, "POST /greeting"), &[CROSS_SITE, FORM]);
    assert_eq!(form.bearer(&person).send().await.text, "stranger");
}

#[tokio::test]
async fn a_declared_proxy_header_gets_the_whole_test() {
    let (world, token) = (World::new(), jwt("web"));
    let forwarded = HeaderName::from_static("x-forwarded-access-token");
    let bearer = format!("Bearer {token}");
    for (header, value, by_own_script) in [(forwarded, &token, 200), (AUTHORIZATION, &bearer, 403)]
    {
        let app = world
            .app_with(|builder| with_issuer(builder).proxy_header(header.clone()))
            .await;
        let post = |headers| with_headers(call(&app, "POST /chat"), headers);
        let proxied = |headers| post(headers).header(header.as_str(), value).status();
        assert_eq!(
            proxied(&[("sec-fetch-site", "same-origin"), SCRIPT]).await,
            200
        );
        assert_eq!(proxied(&[ELSEWHERE, CROSS_SITE, SCRIPT]).await, 403);
        assert_eq!(proxied(&[ELSEWHERE]).await, 403);
        let own = post(&[ELSEWHERE, CROSS_SITE, SCRIPT]).bearer(&token);
        assert_eq!(own.status().await, by_own_script);
    }
}

#[public]
async fn needs_one(caller: Caller) -> String {
    caller.user().to_string()
}

#[public]
async fn asks_why(caller: Result<Caller, Refusal>) -> String {
    caller.map_or_else(
        |refusal| refusal.code().to_owned(),
        |caller| caller.user().to_string(),
    )
}

#[require(perm = "models:list", resource("model"))]
async fn models(caller: Caller, filter: Filter) -> Result<String, Refusal> {
    let kept = filter.keep(["llama"], |name| name).await?;
    Ok(format!("{}: {kept:?}", caller.user()))
}

#[tokio::test]
async fn on_a_public_route_an_app_is_nobody_until_the_user_consents() {
    let world = World::new();
    let authz = with_issuer(world.builder()).build().await.unwrap();
    let more = Router::new()
        .route("/needs", get(needs_one))
        .route("/why", get(asks_why))
        .route("/models", get(models));
    let app = world.serve(routes().merge(more), &authz);
    let seen_as = async |client| {
        let get = |line| call(&app, line).bearer(&jwt(client)).send();
        (
            get("GET /greeting").await.text,
            get("GET /needs").await.status,
            get("GET /why").await.text,
        )
    };
    let user = ("user".to_owned(), 200, "user".to_owned());
    let nobody = ("stranger".to_owned(), 401, "AUTHZ_INVALID_TOKEN".to_owned());
    assert_eq!(seen_as("web").await, user);
    assert_eq!(seen_as("notes").await, user);
    assert_eq!(seen_as("unheard-of").await, nobody);
    // A rule of the handler's own has the last word.
    let listing = call(&app, "GET /models")
        .bearer(&jwt("unheard-of"))
        .send()
        .await;
    assert_eq!(listing.text, "user: []");

    let no_apps = include_str!("../../authz.toml").replace("[apps]\nceiling = \"User\"", "");
    authz.reload(no_apps.parse::<Policy>().unwrap()).unwrap();
    assert_eq!(seen_as("notes").await, nobody);
}
