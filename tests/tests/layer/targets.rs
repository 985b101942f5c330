//! Questions from a handler whose rule is about another tenant than the caller's home.

use authz_layer::directory::{Binding, Resource, Resources, Tenant, User};
use authz_layer::routing::{MethodRouter, Router, get};
use authz_layer::store::MemoryStore;
use authz_layer::testing::TestAuthz;
use authz_layer::{Authz, Caller, Filter, Refusal, ResourceId, policy, public, require, rule};
use authz_tests::{Reply, add_user, call, logged};
use axum::extract::Path;

struct App(TestAuthz, axum::Router);

impl App {
    /// `ann` and `bob` of acme read in both tenants. She writes only at home, and he only in globex.
    async fn new(methods: MethodRouter) -> Self {
        let id = |name| ResourceId::new("doc", name);
        let mut nested = Resource::new();
        nested.parent = Some(id("globex"));
        let docs = ["acme", "globex"].map(|it| (id(it), Resource::new().in_tenant(it)));
        let docs = Resources::from_iter(docs.into_iter().chain([(id("nested"), nested)]));
        let builder = Authz::builder(policy!()).store(MemoryStore::new());
        let test = TestAuthz::new(builder.resources(docs)).await.unwrap();
        let admin = test.authz().admin();
        for tenant in ["acme", "globex"] {
            admin.create_tenant(Tenant::new(tenant)).await.unwrap();
        }
        for (id, home, away) in [("ann", "PowerUser", "User"), ("bob", "User", "PowerUser")] {
            let user = User::new(id).home("acme").role(home);
            let user = user.role(Binding::new(away).at("globex"));
            add_user(&admin, user).await;
        }
        let routes = Router::new().route("/{id}", methods);
        let app = routes.protect(test.authz()).unwrap();
        Self(test, app)
    }

    async fn get(&self, user: &str, path: &str) -> Reply {
        let request = call(&self.1, &format!("GET {path}"));
        let authorization = self.0.user(user).authorization();
        request.header("authorization", authorization).send().await
    }

    /// The answer to `ann`, and how many warnings her request logged.
    async fn warnings(&self, path: &str) -> (String, usize) {
        let (reply, log) = logged(self.get("ann", path)).await;
        (reply.text, log.matches("WARN").count())
    }
}

async fn may_write(caller: &Caller) -> Result<String, Refusal> {
    Ok(caller.may(&rule!(perm = "docs:write")).await?.to_string())
}

#[require(perm = "docs:read", tenant = org)]
async fn by_tenant(caller: Caller, Path(org): Path<String>) -> Result<String, Refusal> {
    may_write(&caller).await
}

#[require(perm = "docs:read", resource("doc", id))]
async fn by_resource(caller: Caller, Path(id): Path<String>) -> Result<String, Refusal> {
    may_write(&caller).await
}

#[tokio::test]
async fn a_question_is_about_the_home_and_warns_once_if_the_target_is_another() {
    for methods in [get(by_tenant), get(by_resource)] {
        let app = App::new(methods).await;
        assert_eq!(app.warnings("/acme").await, ("true".into(), 0));
        let (reply, log) = logged(app.get("ann", "/globex")).await;
        assert_eq!((&*reply.text, log.matches("WARN").count()), ("true", 1));
        let warning = log.lines().find(|line| line.contains("WARN")).unwrap();
        for part in ["in_target", "docs:read", "docs:write"] {
            assert!(warning.contains(part), "{warning}");
        }
        assert_eq!(app.warnings("/globex").await, ("true".into(), 0));
    }
}

#[tokio::test]
async fn each_question_of_a_handler_has_its_own_warning() {
    #[require(perm = "docs:read", tenant = org)]
    async fn handler(caller: Caller, Path(org): Path<String>) -> Result<String, Refusal> {
        caller.check(&rule!(min_role = "User")).await?;
        may_write(&caller).await?;
        may_write(&caller).await
    }

    let app = App::new(get(handler)).await;
    assert_eq!(app.warnings("/globex").await, ("true".into(), 2));
}

#[tokio::test]
async fn a_question_that_names_its_place_or_needs_none_gets_no_warning() {
    #[require(perm = "docs:read", tenant = org)]
    async fn handler(caller: Caller, Path(org): Path<String>) -> Result<String, Refusal> {
        caller.check(&rule!(session_only)).await?;
        (caller.check(&rule!(perm = "docs:write", resource("doc", "acme")))).await?;
        for caller in [&caller, &caller.in_target()?] {
            (caller.check(&rule!(perm = "docs:write", tenant = "acme"))).await?;
        }
        may_write(&caller.in_target()?).await
    }

    let app = App::new(get(handler)).await;
    assert_eq!(app.warnings("/globex").await, ("false".into(), 0));
}

/// Whether the caller may write in the target, by each way to ask.
async fn writes_in_target(caller: &Caller) -> Result<String, Refusal> {
    let caller = caller.in_target()?;
    let answer = may_write(&caller).await?;
    let is_listed = (caller.access().permissions.iter()).any(|it| it == "docs:write");
    assert_eq!(is_listed.to_string(), answer);
    Ok(answer)
}

#[tokio::test]
async fn the_target_is_the_rule_s_tenant_or_its_resource_s_or_the_home() {
    #[require(perm = "docs:read", tenant = org)]
    async fn tenant(caller: Caller, Path(org): Path<String>) -> Result<String, Refusal> {
        writes_in_target(&caller).await
    }

    #[require(perm = "docs:read", resource("doc", id))]
    async fn resource(caller: Caller, Path(id): Path<String>) -> Result<String, Refusal> {
        writes_in_target(&caller).await
    }

    #[require(perm = "docs:read", tenant = org, resource("doc"))]
    async fn listing(
        caller: Caller,
        filter: Filter,
        Path(org): Path<String>,
    ) -> Result<String, Refusal> {
        assert_eq!(filter.keep([&org], |id| id).await?.len(), 1);
        writes_in_target(&caller).await
    }

    #[require(perm = "docs:read")]
    async fn plain(caller: Caller) -> Result<String, Refusal> {
        writes_in_target(&caller).await
    }

    let (at_home, away) = (["true", "false"], ["false", "true"]);
    for (methods, path, expected) in [
        (get(tenant), "/acme", at_home),
        (get(tenant), "/globex", away),
        (get(resource), "/acme", at_home),
        (get(resource), "/globex", away),
        (get(resource), "/nested", away),
        (get(listing), "/globex", away),
        (get(plain), "/globex", at_home),
    ] {
        let app = App::new(methods).await;
        let answers = [app.get("ann", path).await, app.get("bob", path).await];
        assert_eq!(answers.map(|it| it.text), expected, "{path}");
    }
}

#[tokio::test]
async fn the_rule_of_a_layer_in_front_is_not_the_target() {
    #[require(perm = "docs:read", tenant = org)]
    async fn handler(caller: Caller, Path(org): Path<String>) -> Result<String, Refusal> {
        writes_in_target(&caller).await
    }

    let App(test, app) = App::new(get(handler)).await;
    let in_front = test
        .authz()
        .require(rule!(perm = "docs:read", tenant = "acme"));
    let routes = axum::Router::new().route("/inner/{org}", axum::routing::get(handler));
    let app = App(test, app.merge(routes).layer(in_front.unwrap()));
    for path in ["/globex", "/inner/globex"] {
        assert_eq!(app.get("ann", path).await.text, "false");
        assert_eq!(app.get("bob", path).await.text, "true");
    }
}

#[tokio::test]
async fn a_filter_and_a_resource_are_held_to_the_target() {
    #[require(perm = "docs:read", tenant = org)]
    async fn handler(caller: Caller, Path(org): Path<String>) -> Result<String, Refusal> {
        let caller = caller.in_target()?;
        let filter = caller.filter(rule!(perm = "docs:read", resource("doc")));
        let kept = filter.keep(["acme", "globex"], |id| id).await?;
        let named = caller.filter(rule!(perm = "docs:read", tenant = org, resource("doc")));
        assert_eq!(filter.plan().await?, named.plan().await?);
        let at_home = rule!(perm = "docs:read", resource("doc", "acme"));
        Ok(format!("{kept:?} {}", caller.may(&at_home).await?))
    }

    let app = App::new(get(handler)).await;
    assert_eq!(app.get("ann", "/acme").await.text, r#"["acme"] true"#);
    assert_eq!(app.get("ann", "/globex").await.text, r#"["globex"] false"#);
}

#[tokio::test]
async fn there_is_no_target_before_a_handler_s_rule_is_decided() {
    #[public]
    async fn open(caller: Caller) -> Result<String, Refusal> {
        writes_in_target(&caller).await
    }

    #[require(perm = "docs:read", tenant = org, when = caller.in_target().is_err())]
    async fn conditional(caller: Caller, Path(org): Path<String>) -> Result<String, Refusal> {
        writes_in_target(&caller).await
    }

    let reply = App::new(get(open)).await.get("ann", "/globex").await;
    assert_eq!(reply.status, 500);
    let reply = App::new(get(conditional)).await.get("bob", "/globex").await;
    assert_eq!(reply.text, "true");
}
