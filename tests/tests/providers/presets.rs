//! Made-up tokens in each provider's shape, from `shapes/`.

use std::sync::Arc;

use authz_layer::directory::{Directory, Group, Structure, User};
use authz_layer::jwt::{Claim, Issuer};
use authz_layer::{BoxError, Timestamp, UserId};
use authz_tests::signer::Signer;
use authz_tests::with;
use serde_json::{Value, json};

use crate::app::{App, builder};

const ENTRA_TENANT: &str = "00000000-0000-4000-8000-000000000010";
const ENTRA_CLIENT: &str = "00000000-0000-4000-8000-000000000012";
const ENTRA_API: &str = "00000000-0000-4000-8000-000000000013";

/// Maps one provider group, if the application has it, to `Admin`.
struct Admins(&'static str);

impl Directory for Admins {
    async fn user(&self, _: &UserId) -> Result<Option<User>, BoxError> {
        Ok(None)
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        let (mut structure, mut group) = (Structure::default(), Group::new("admins"));
        group.external = Some(self.0.to_owned());
        group.roles.push("Admin".into());
        structure.groups.push(group);
        Ok(Arc::new(structure))
    }
}

struct Shapes {
    app: App,
    tokens: Value,
}

impl Shapes {
    async fn new(file: &str, issuer: Issuer, admins: &'static str) -> Self {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/providers/shapes");
        let tokens = std::fs::read(format!("{folder}/{file}.json")).unwrap();
        let issuer = issuer.public_key_pem(Signer::new("RS256", "").public_pem());
        let app = App::build(builder(issuer).directory(Admins(admins))).await;
        app.test
            .set_time(Timestamp::from_unix_seconds(1_800_000_100));
        let tokens = serde_json::from_slice(&tokens).unwrap();
        Self { app, tokens }
    }

    fn token(&self, name: &str, changes: Value) -> String {
        let shape = &self.tokens[name];
        let claims = with(shape["claims"].clone(), changes);
        Signer::new("RS256", "").sign_with(shape["header"].clone(), &claims)
    }

    /// Asserts these members of `/me`. `subject` is the user's id after the issuer.
    async fn maps(&self, name: &str, subject: &str, expected: Value) {
        let me = self.app.me(&self.token(name, json!({}))).await;
        let issuer = self.tokens[name]["claims"]["iss"].as_str().unwrap();
        let user = me["user"].as_str().unwrap();
        assert!(
            user.ends_with(&format!("{issuer}{subject}")),
            "{name}: {user}"
        );
        for (member, value) in expected.as_object().unwrap() {
            assert_eq!(&me[member], value, "{name}: {member}");
        }
    }

    async fn refuses(&self, name: &str, changes: Value, why: &str) {
        self.app.refuses(&self.token(name, changes), why).await;
    }
}

#[tokio::test]
async fn keycloak() {
    let issuer = Issuer::keycloak("https://keycloak.example.com/realms/acme", "gateway-api")
        .first_party_client("chat-app")
        .rename(Claim::Roles, "view-profile", "Admin");
    let ada = "#00000000-0000-4000-8000-000000000001";
    let shapes = Shapes::new("keycloak", issuer.clone(), "").await;
    for name in ["user", "organization_object"] {
        let roles = ["User", "PowerUser"];
        let me =
            json!({ "tenant": "acme", "via": "session", "client": "chat-app", "roles": roles });
        shapes.maps(name, ada, me).await;
    }
    let id_token = "id_token_must_be_rejected";
    shapes.refuses(id_token, json!({}), "audience").await;
    shapes
        .refuses(
            id_token,
            json!({ "aud": "gateway-api" }),
            "not an access token",
        )
        .await;

    let by_client_role = issuer.clone().rename(Claim::Roles, "models-admin", "Admin");
    for (issuer, group) in [(by_client_role, ""), (issuer, "/engineering/ml")] {
        let admin = json!({ "roles": ["User", "PowerUser", "Admin"] });
        Shapes::new("keycloak", issuer, group)
            .await
            .maps("user", ada, admin)
            .await;
    }
}

#[tokio::test]
async fn auth0() {
    let issuer = Issuer::auth0("https://auth0.example.com/", "https://api.example.com")
        .first_party_client("exampleClient01")
        .other_clients_are_scoped();
    let ada = "#auth0|000000000000000000000001";
    let shapes = Shapes::new("auth0", issuer.clone(), "").await;
    let me =
        json!({ "tenant": "org_Example000000001", "roles": [], "permissions": ["models:use"] });
    shapes.maps("user", ada, me).await;
    shapes
        .maps(
            "machine",
            "##exampleClient02",
            json!({ "via": "token", "tenant": null }),
        )
        .await;
    shapes
        .refuses("user", json!({ "azp": null }), "not an access token")
        .await;

    let issuer = issuer.claim(Claim::Roles, ["https://example.com/roles"]);
    let shapes = Shapes::new("auth0", issuer.clone(), "").await;
    let me =
        json!({ "via": "session", "client": "exampleClient01", "roles": ["User", "PowerUser"] });
    shapes.maps("user", ada, me.clone()).await;
    let strict = Shapes::new("auth0", issuer.strict_rfc9068(), "").await;
    strict.maps("rfc9068_profile", ada, me).await;
    strict.refuses("user", json!({}), "`at+jwt`").await;
}

#[tokio::test]
async fn okta() {
    let issuer = Issuer::okta("https://okta.example.com/oauth2/default", "api://default");
    let shapes = Shapes::new("okta", issuer.scoped_client("0oaExample00000001"), "").await;
    let me =
        json!({ "via": "token", "client": "0oaExample00000001", "permissions": ["models:use"] });
    shapes.maps("user", "#00uExample00000001", me).await;
    shapes
        .maps(
            "machine",
            "##0oaExample00000001",
            json!({ "permissions": [] }),
        )
        .await;
    shapes
        .refuses("user", json!({ "cid": null }), "not an access token")
        .await;
}

#[tokio::test]
async fn cognito() {
    let pool = "https://cognito-idp.example.com/us-east-1_Example01";
    let (client, api) = ("exampleclient0000000000001", "https://api.example.com");
    let shapes = async |audience| {
        let issuer = Issuer::cognito(pool, audience).scoped_client(client);
        let issuer = issuer.rename(Claim::Scopes, format!("{api}/models.use"), "models:use");
        Shapes::new("cognito", issuer, "").await
    };
    let (by_client, by_resource) = (shapes(client).await, shapes(api).await);
    let ada = "#00000000-0000-4000-8000-000000000040";
    let me = json!({ "via": "token", "client": client, "permissions": ["models:use"] });
    by_client.maps("user", ada, me.clone()).await;
    by_resource.maps("resource_bound", ada, me).await;

    by_resource.refuses("user", json!({}), "audience").await;
    by_client
        .refuses("resource_bound", json!({}), "audience")
        .await;
    by_client
        .refuses(
            "id_token_must_be_rejected",
            json!({}),
            "not an access token",
        )
        .await;
    by_client
        .refuses("user", json!({ "token_use": null }), "not an access token")
        .await;
}

#[tokio::test]
async fn entra_v1() {
    let name = format!("https://sts.example.com/{ENTRA_TENANT}/");
    let issuer = Issuer::entra(name, "api://gateway.example.com").first_party_client(ENTRA_CLIENT);
    let shapes = Shapes::new("entra-v1", issuer, "00000000-0000-4000-8000-000000000020").await;
    let me = json!({ "tenant": ENTRA_TENANT, "via": "session", "roles": ["User", "PowerUser", "Admin"] });
    shapes
        .maps("user", "#00000000-0000-4000-8000-000000000011", me)
        .await;

    let recent = shapes.token("user", json!({ "auth_time": 1_800_000_000 }));
    assert_eq!(shapes.app.get("/sensitive", &recent).await.status, 200);
}

#[tokio::test]
async fn entra_v2_for_one_tenant_and_for_any() {
    let name = |tenant| format!("https://login.example.com/{tenant}/v2.0");
    let other = "00000000-0000-4000-8000-000000000099";
    for (issuer, for_others) in [
        (Issuer::entra(name(ENTRA_TENANT), ENTRA_API), 401),
        (
            Issuer::danger_entra_any_tenant(name("{tenantid}"), ENTRA_API),
            200,
        ),
    ] {
        let admins = "00000000-0000-4000-8000-000000000021";
        let ada = "#00000000-0000-4000-8000-000000000011";
        let web = issuer.clone().first_party_client(ENTRA_CLIENT);
        let shapes = Shapes::new("entra-v2", web, admins).await;
        let me = json!({ "tenant": ENTRA_TENANT, "roles": ["User", "PowerUser", "Admin"] });
        shapes.maps("user", ada, me).await;
        shapes
            .maps(
                "groups_overage",
                ada,
                json!({ "roles": ["User", "PowerUser"] }),
            )
            .await;
        shapes
            .refuses("tid_mismatch_must_be_rejected", json!({}), "`iss`")
            .await;
        shapes
            .refuses("user", json!({ "tid": null }), "`iss`")
            .await;
        shapes
            .refuses("user", json!({ "azp": null }), "not an access token")
            .await;
        let stranger = shapes.token("user", json!({ "iss": name(other), "tid": other }));
        assert_eq!(shapes.app.status(&stranger).await, for_others);

        let daemon = issuer.machine_client(ENTRA_CLIENT, ["models:use"]);
        let daemon = daemon.rename(Claim::Roles, "Models.Use.All", "User");
        let me = json!({ "via": "token", "permissions": ["models:use"] });
        let shapes = Shapes::new("entra-v2", daemon, "").await;
        shapes
            .maps("machine", &format!("##{ENTRA_CLIENT}"), me)
            .await;
    }
}

#[tokio::test]
async fn a_named_entra_tenant_keeps_its_limits_beside_the_catch_all() {
    let name = |tenant| format!("https://login.example.com/{tenant}/v2.0");
    let trusted = |issuer: Issuer| issuer.secret(crate::app::SECRET).first_party_client("web");
    let any = trusted(Issuer::danger_entra_any_tenant(name("{tenantid}"), "api"));
    let one = trusted(Issuer::entra(name(ENTRA_TENANT), "api").confer_only(["User"]));
    let app = App::build(builder(any).issuer(one)).await;
    let (iss, tid) = (name(ENTRA_TENANT), ENTRA_TENANT);
    let claims = json!({ "iss": iss, "tid": tid, "oid": "1", "azp": "web", "scp": "a", "roles": ["Admin", "User"] });
    assert_eq!(app.caller(claims).await["roles"], json!(["User"]));
}

#[tokio::test]
async fn a_service_account_of_a_first_party_client_is_no_session() {
    let keycloak = Issuer::keycloak("https://keycloak.example.com/realms/acme", "gateway-api");
    let keycloak = Shapes::new("keycloak", keycloak.first_party_client("chat-app"), "").await;
    let name = format!("https://login.example.com/{ENTRA_TENANT}/v2.0");
    let entra = Issuer::entra(name, ENTRA_API).first_party_client(ENTRA_CLIENT);
    let entra = Shapes::new("entra-v2", entra, "").await;
    let named = |name| json!({ "preferred_username": name });
    for (shapes, shape, changes, via) in [
        (
            &keycloak,
            "user",
            named("service-account-chat-app"),
            "token",
        ),
        (&keycloak, "user", json!({ "clientHost": "::1" }), "token"),
        (&keycloak, "user", named("service-account-fan"), "session"),
        (&entra, "machine", json!({ "idtyp": null }), "token"),
        (&entra, "user", json!({}), "session"),
    ] {
        let me = shapes.app.me(&shapes.token(shape, changes.clone())).await;
        assert_eq!(me["via"], via, "{changes}");
    }
}

#[tokio::test]
async fn google() {
    let client = "100000000001-example.apps.example.com";
    let issuer = Issuer::google("https://accounts.example.com", client).first_party_client(client);
    let shapes = Shapes::new("google", issuer.clone(), "").await;
    let ada = "#100000000000000000001";
    let user = format!("https://accounts.example.com{ada}");
    for name in ["id_token", "id_token_schemeless_issuer"] {
        let me = json!({ "user": user, "tenant": "example.com", "via": "session", "roles": [] });
        shapes.maps(name, ada, me).await;
    }

    let confined = Shapes::new("google", issuer.confine_to_tenant("example.com"), "").await;
    let signed_in = confined.token("id_token", json!({ "nonce": "n", "at_hash": "h" }));
    assert_eq!(confined.app.status(&signed_in).await, 200);
    confined
        .refuses("id_token", json!({ "hd": null }), "no hosted domain")
        .await;
    confined
        .refuses("id_token", json!({ "hd": "example.org" }), "confined")
        .await;
}

#[tokio::test]
async fn zitadel_roles_count_only_in_their_organization_and_project() {
    let (acme, globex) = ("300000000000000001", "300000000000000002");
    let issuer = Issuer::zitadel("https://zitadel.example.com", "200000000000000001")
        .first_party_client("400000000000000001")
        .rename(Claim::Tenant, acme, "acme");
    let shapes = Shapes::new("zitadel", issuer, "").await;
    let me = json!({ "tenant": "acme", "via": "session", "roles": ["User", "PowerUser"] });
    shapes.maps("user", "#100000000000000001", me).await;
    shapes
        .refuses("user", json!({ "jti": null }), "not an access token")
        .await;

    let ours = "urn:zitadel:iam:org:project:200000000000000001:roles";
    let wrapped = json!({ ours: [{ "PowerUser": { globex: "globex.example.com" } }] });
    for (changes, in_acme, in_globex) in [
        (json!({}), 200, 403),
        (wrapped, 403, 200),
        (json!({ ours: null }), 403, 403),
    ] {
        let token = shapes.token("user", changes);
        assert_eq!(shapes.app.get("/pull/acme", &token).await.status, in_acme);
        assert_eq!(
            shapes
                .app
                .get(&format!("/pull/{globex}"), &token)
                .await
                .status,
            in_globex
        );
    }
}
