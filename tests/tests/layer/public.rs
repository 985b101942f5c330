//! Anybody reads a public resource, and is anonymous to the handler unless their own checks pass.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use authz_layer::directory::{Directory, Resource, Resources, Structure, User};
use authz_layer::routing::{Router, get};
use authz_layer::testing::{TestAuthz, TestCaller};
use authz_layer::{Authz, BoxError, Caller, Filter, Refusal, UserId, policy, require, rule};
use authz_tests::{Reply, call};
use axum::Extension;
use axum::body::Body;
use axum::extract::{FromRequestParts, Path, Request};
use axum::handler::Handler;
use http::request::Parts;
use tokio::time::timeout;

fn name(caller: Option<Caller>) -> String {
    caller.map_or("nobody".to_owned(), |caller| caller.user().to_string())
}

#[require(
    any(public_resource, all(perm = "docs:read", owner)),
    resource("doc", id)
)]
async fn read(
    Path(id): Path<String>,
    caller: Option<Caller>,
    again: Result<Caller, Refusal>,
) -> String {
    assert_eq!(again.is_ok(), caller.is_some());
    name(caller)
}

#[require(public_resource, tenant = org, resource("doc", id))]
async fn read_in(Path((org, id)): Path<(String, String)>) {}

#[require(public_resource, resource("doc", id))]
async fn follow(Path(id): Path<String>, caller: Caller) -> Extension<Caller> {
    Extension(caller)
}

/// An extractor of the application's, which the attribute cannot see into.
struct Name(String);

impl<S: Sync> FromRequestParts<S> for Name {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Refusal> {
        Ok(Self(name(
            Caller::from_request_parts(parts, state).await.ok(),
        )))
    }
}

#[require(public_resource, resource("doc", id))]
async fn greet(Path(id): Path<String>, Name(name): Name) -> String {
    name
}

#[require(any(public_resource, all(perm = "docs:read", owner)), tenant = org, resource("doc"))]
async fn list(
    Path(org): Path<String>,
    caller: Option<Caller>,
    filter: Filter,
) -> Result<String, Refusal> {
    let kept = filter.keep(["news", "draft"], |id| id).await?;
    Ok(format!("{} {kept:?}", name(caller)))
}

#[require(authenticated)]
async fn me(caller: Option<Caller>) -> String {
    name(caller)
}

/// Asks for its caller after it has called a handler that knows anybody who signed in.
async fn after_sibling(mut parts: Parts) -> String {
    let sibling = me.call(Request::from_parts(parts.clone(), Body::empty()), ());
    assert_eq!(sibling.await.status(), 200);
    name(Caller::from_request_parts(&mut parts, &()).await.ok())
}

#[require(public_resource, resource("doc", id))]
async fn read_late(Path(id): Path<String>, parts: Parts) -> String {
    after_sibling(parts).await
}

#[require(public_resource, tenant = org, resource("doc"))]
async fn list_late(Path(org): Path<String>, filter: Filter, parts: Parts) -> String {
    filter.keep(["news"], |id| id).await.map(drop).unwrap();
    after_sibling(parts).await
}

/// Everybody is at home in `acme` but `rival`, and whoever has moved.
#[derive(Default)]
struct Staff {
    moved: Mutex<Vec<&'static str>>,
    is_single_tenant: bool,
}

impl Directory for Staff {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        let is_away = id == "rival" || self.moved.lock().unwrap().contains(&id.as_str());
        Ok(Some(
            User::new(id)
                .home(if is_away { "globex" } else { "acme" })
                .role("User"),
        ))
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        let mut structure = Structure::default();
        structure.single_tenant = self.is_single_tenant;
        Ok(Arc::new(structure))
    }
}

async fn serve(staff: Arc<Staff>) -> (TestAuthz, axum::Router) {
    let news = Resource::new().in_tenant("acme").public(true);
    let mut draft = Resource::new().owned_by("ada");
    draft.parent = Some("doc/news".parse().unwrap());
    let docs =
        [("doc/news", news), ("doc/draft", draft)].map(|(id, doc)| (id.parse().unwrap(), doc));
    let builder = Authz::builder(policy!()).directory(staff);
    let test = TestAuthz::new(builder.resources(Resources::from_iter(docs)))
        .await
        .unwrap();

    let both = async |Name(extracted), attached: Option<Extension<Caller>>| {
        assert_eq!(name(attached.map(|it| it.0)), extracted);
        extracted
    };
    let service = axum::Router::new()
        .route("/", axum::routing::get(both))
        .route("/me", axum::routing::get(me));
    let app = Router::new()
        .route("/docs/{id}", get(read))
        .route("/docs/{id}/follow", get(follow))
        .route("/docs/{id}/greet", get(greet))
        .route("/docs/{id}/late", get(read_late))
        .route("/late/{org}", get(list_late))
        .route("/orgs/{org}", get(list))
        .route("/orgs/{org}/{id}", get(read_in))
        .nest_service(
            "/service",
            rule!(public_resource, resource("doc", "news")),
            service,
        )
        .protect(test.authz());
    (test, app.unwrap())
}

async fn ask(app: &axum::Router, caller: Option<&TestCaller>, path: &str) -> Reply {
    let request = call(app, &format!("GET {path}"));
    match caller {
        Some(caller) => request.header("authorization", caller.authorization()),
        None => request,
    }
    .send()
    .await
}

#[tokio::test]
async fn anybody_reads_what_is_published_and_only_its_owner_a_draft() {
    let (test, app) = serve(Arc::default()).await;
    let [ada, bob, rival] = ["ada", "bob", "rival"].map(|user| test.user(user));
    let (stranger, consented) = (ada.clone().app(), ada.clone().app().consent("doc", "news"));
    let scopeless = ada.clone().token([""; 0]);
    for (caller, path, expected) in [
        (None, "/docs/news", Ok("nobody")),
        (Some(&bob), "/docs/news", Ok("bob")),
        (Some(&scopeless), "/docs/news", Ok("ada")),
        (Some(&consented), "/docs/news", Ok("ada")),
        (Some(&rival), "/docs/news", Ok("nobody")),
        (Some(&stranger), "/docs/news", Ok("nobody")),
        // The mark is not inherited, and a draft looks like what does not exist.
        (Some(&ada), "/docs/draft", Ok("ada")),
        (None, "/docs/draft", Err(401)),
        (None, "/docs/gone", Err(401)),
        (Some(&bob), "/docs/draft", Err(403)),
        (Some(&bob), "/docs/gone", Err(403)),
        (Some(&scopeless), "/docs/draft", Err(403)),
        (None, "/orgs/acme/news", Ok("")),
        (None, "/orgs/globex/news", Err(401)),
        (Some(&rival), "/orgs/globex/news", Err(403)),
        (None, "/orgs/acme", Ok(r#"nobody ["news"]"#)),
        (Some(&ada), "/orgs/acme", Ok(r#"ada ["news", "draft"]"#)),
        (Some(&rival), "/orgs/acme", Ok(r#"nobody ["news"]"#)),
        (Some(&rival), "/orgs/globex", Ok("rival []")),
        // What cannot be emptied after the decision is refused.
        (Some(&bob), "/docs/news/follow", Ok("")),
        (Some(&rival), "/docs/news/follow", Err(401)),
        (None, "/docs/news/greet", Ok("nobody")),
        (Some(&bob), "/docs/news/greet", Ok("bob")),
        (Some(&rival), "/docs/news/greet", Err(401)),
        (Some(&bob), "/service", Ok("bob")),
        (Some(&rival), "/service", Ok("nobody")),
        (Some(&rival), "/service/me", Ok("rival")),
    ] {
        let reply = ask(&app, caller, path).await;
        let outcome = if reply.status == 200 {
            Ok(&*reply.text)
        } else {
            Err(reply.status)
        };
        assert_eq!(outcome, expected, "{path} as {caller:?}");
    }
    let with_a_bad_token = call(&app, "GET /docs/news").bearer("bad").send().await;
    assert_eq!(with_a_bad_token.text, "nobody");
}

#[tokio::test]
async fn a_caller_stays_anonymous_to_a_handler_that_calls_another() {
    let (test, app) = serve(Arc::default()).await;
    let mut names = Vec::new();
    for path in ["/docs/news/late", "/late/acme"] {
        for user in ["bob", "rival"] {
            names.push(ask(&app, Some(&test.user(user)), path).await.text);
        }
    }
    assert_eq!(names, ["bob", "nobody", "bob", "nobody"]);
}

#[tokio::test]
async fn with_a_single_tenant_the_named_one_hides_nothing_from_nobody() {
    let staff = Staff {
        is_single_tenant: true,
        ..Staff::default()
    };
    let (_, app) = serve(Arc::new(staff)).await;
    assert_eq!(ask(&app, None, "/orgs/globex/news").await.status, 200);
    assert_eq!(ask(&app, None, "/orgs/globex/draft").await.status, 401);
}

#[tokio::test(start_paused = true)]
async fn access_is_lost_when_only_the_public_mark_is_left() {
    let staff = Arc::new(Staff::default());
    let (test, app) = serve(staff.clone()).await;
    let reply = ask(&app, Some(&test.user("bob")), "/docs/news/follow").await;
    let caller = reply.caller();
    let lost = || timeout(Duration::from_secs(5), caller.access_lost());
    assert!(lost().await.is_err());
    staff.moved.lock().unwrap().push("bob");
    assert_eq!(lost().await.unwrap().status(), 401);
}

#[tokio::test]
async fn public_resource_needs_a_loader() {
    let authz = Authz::builder(policy!()).build().await.unwrap();
    let error = authz
        .require(rule!(public_resource, resource("doc", "news")))
        .unwrap_err();
    assert!(error.to_string().contains("need a loader"), "{error}");
}

/// These fail to compile unless the first two rules are warned of, and the third is not.
#[deny(unfulfilled_lint_expectations, deprecated)]
#[expect(dead_code)]
mod warnings {
    use super::*;

    #[expect(deprecated)]
    #[require(
        any(anonymous, all(perm = "docs:read", acl = "read")),
        resource("doc", id)
    )]
    async fn bare(Path(id): Path<String>) {}

    #[expect(deprecated)]
    fn as_a_value() -> authz_layer::Rule {
        rule!(
            any(anonymous, all(perm = "docs:read", owner)),
            resource("doc", "a")
        )
    }

    #[require(
        any(all(anonymous, public_resource), all(perm = "docs:read", owner)),
        resource("doc", id)
    )]
    async fn limited(Path(id): Path<String>) {}
}
