//! The manual's steps for each provider, with the requests that it then sends. Each person is pushed
//! first in one run, and signs in first in another.

use authz_layer::admin::provisioning::NewConnection;
use authz_layer::jwt::{Claim, Issuer};
use authz_tests::{call, edit_user, with};
use serde_json::{Value, json};

use crate::app::World;
use crate::client::{Provider, assert_error, assert_says};
use crate::idp::{Idp, sign_in, try_sign_in};
use crate::issuers::issuers;

const TID: &str = "0f8c6a52-7d3e-4b19-9a44-5c2e1d7b8f60";
const ENTRA: &str = "https://login.microsoftonline.com/0f8c6a52-7d3e-4b19-9a44-5c2e1d7b8f60/v2.0";
const OID: &str = "6b1d2f0e-93c4-4a7b-8e55-0d9f3c6a2b71";

struct Vendor {
    issuer: &'static str,
    /// As the manual has it, but for the tenant.
    preset: fn(&str) -> Issuer,
    subject: &'static str,
    claims: fn(&str) -> Value,
    user: Value,
    /// The method and body, for a user as they were sent.
    deactivate: fn(Value) -> (&'static str, Value),
    /// For a group and a member.
    add: fn(&str, &str) -> (&'static str, Value),
    remove: fn(&str, &str) -> (&'static str, Value),
}

fn patch(operations: Value) -> (&'static str, Value) {
    ("PATCH", json!({"Operations": operations}))
}

fn member(op: &str, id: &str) -> (&'static str, Value) {
    patch(json!([{"op": op, "path": "members", "value": [{"value": id}]}]))
}

fn put_inactive(user: Value) -> (&'static str, Value) {
    ("PUT", with(user, json!({"active": false})))
}

fn entra() -> Vendor {
    Vendor {
        issuer: ENTRA,
        preset: |url| Issuer::entra(url, "api"),
        subject: OID,
        claims: |oid| json!({"sub": "pairwise", "oid": oid, "tid": TID, "preferred_username": "ann@acme.test"}),
        user: json!({
            "externalId": OID, "userName": "ann@acme.test", "active": true, "displayName": "Ann Lee",
            "emails": [{"primary": true, "type": "work", "value": "ann@acme.test"}],
            "meta": {"resourceType": "User"},
        }),
        // A deleted user is renamed too.
        deactivate: |_| {
            patch(json!([
                {"op": "Replace", "path": "active", "value": "False"},
                {"op": "Replace", "path": "userName", "value": "6b1d2f0eann@acme.test"},
            ]))
        },
        add: |_, id| member("Add", id),
        remove: |_, id| member("Remove", id),
    }
}

impl Vendor {
    async fn world(&self, issuer: Issuer, tenant: Option<&str>) -> (World, Provider) {
        let own = Idp::new(self.issuer, self.claims).serve(issuer);
        let world = World::with([issuers(), vec![own]].into_iter().flatten().collect()).await;
        let new = NewConnection::new("idp", self.issuer).role("writer");
        let new = tenant.into_iter().fold(new, NewConnection::tenant);
        let provider = Provider::connect(&world, new).await;
        (world, provider)
    }

    async fn walk(self) {
        for (tenant, is_pushed_first) in [Some("acme"), None]
            .into_iter()
            .flat_map(|it| [(it, true), (it, false)])
        {
            let issuer = (self.preset)(self.issuer);
            let issuer = match tenant {
                Some(id) => issuer.rename(Claim::Tenant, TID, id).confine_to_tenant(id),
                None => issuer.ignore(Claim::Tenant),
            };
            let (world, provider) = self.world(issuer, tenant).await;
            self.live_and_leave(&world, &provider, is_pushed_first)
                .await;
        }
    }

    async fn live_and_leave(&self, world: &World, provider: &Provider, is_pushed_first: bool) {
        let by_name = format!("userName eq {}", self.user["userName"]);
        if !is_pushed_first {
            sign_in(world, self.subject).await;
        }
        assert!(provider.find("Users", &by_name).await.is_empty());
        let id = provider.create("Users", self.user.clone()).await;
        assert_eq!(provider.find("Users", &by_name).await, [id.as_str()]);
        let cookie = sign_in(world, self.subject).await;
        let mint = call(&world.app, "POST /tokens").cookie(&cookie);
        let minted = mint.json(r#"{"name": "ci", "scopes": ["full"]}"#).send();
        let token = minted.await.json()["token"].as_str().unwrap().to_owned();
        let me = async || call(&world.app, "GET /me").bearer(&token).send().await;
        let send = async |path: String, (method, body): (&str, Value)| {
            let reply = provider.send(&format!("{method} {path}"), body).await;
            assert!(reply.status < 300, "{}", reply.text);
        };

        let group = provider.group("Ops", &[]).await;
        world.give_group(&group, "writer").await;
        for (change, is_member) in [(self.add, true), (self.add, true), (self.remove, false)] {
            send(format!("/Groups/{group}"), change(&group, &id)).await;
            assert_eq!(me().await.text.contains("docs:write"), is_member);
        }
        send(format!("/Users/{id}"), (self.deactivate)(self.user.clone())).await;
        assert_eq!(me().await.status, 401);
        assert_eq!(try_sign_in(world, self.subject).await.0.status, 403);

        let status = world.status(provider).await;
        let linked = json!({"pushed": 1, "never_signed_in": 0, "never_pushed": 0, "capped": false, "advice": []});
        assert_eq!(status["links"], linked);
        assert!(
            status["warnings"].is_null() && status["last_error"].is_null(),
            "{status}"
        );
    }
}

#[tokio::test]
async fn entra_id() {
    entra().walk().await;
}

#[tokio::test]
async fn okta() {
    let vendor = Vendor {
        issuer: "https://acme.okta.com/oauth2/default",
        preset: |url| Issuer::okta(url, "api"),
        subject: "00u1a2b3c4",
        claims: |sub| json!({"sub": sub, "name": "Ann Lee", "email": "ann@acme.test"}),
        user: json!({
            "externalId": "00u1a2b3c4", "userName": "ann@acme.test", "active": true,
            "name": {"givenName": "Ann", "familyName": "Lee"}, "locale": "en-US", "groups": [],
            "emails": [{"primary": true, "type": "work", "value": "ann@acme.test"}], "password": "x",
        }),
        deactivate: |_| patch(json!([{"op": "replace", "value": {"active": false}}])),
        add: |_, id| member("add", id),
        remove: |_, id| {
            patch(json!([{"op": "remove", "path": format!("members[value eq {id:?}]")}]))
        },
    };
    vendor.walk().await;
}

#[tokio::test]
async fn keycloak() {
    let vendor = Vendor {
        issuer: "https://id.acme.test/realms/acme",
        preset: |url| Issuer::keycloak(url, "api").allow_missing_tenant(),
        subject: OID,
        claims: |sub| json!({"sub": sub, "typ": "ID", "preferred_username": "ann"}),
        user: json!({
            "externalId": OID, "userName": "ann", "displayName": "Ann Lee", "active": true,
            "emails": [{"value": "ann@acme.test"}],
        }),
        deactivate: put_inactive,
        add: |group, id| {
            let members = json!([{"value": id, "type": "User", "$ref": format!("Users/{id}")}]);
            (
                "PUT",
                json!({"id": group, "externalId": TID, "displayName": "Ops", "members": members}),
            )
        },
        remove: |group, _| {
            (
                "PUT",
                json!({"id": group, "externalId": TID, "displayName": "Ops"}),
            )
        },
    };
    vendor.walk().await;
}

#[tokio::test]
async fn onelogin() {
    let vendor = Vendor {
        issuer: "https://acme.onelogin.com/oidc/2",
        preset: |url| Issuer::new(url, "api"),
        subject: "4711",
        claims: |sub| json!({"sub": sub, "email": "ann@acme.test"}),
        user: json!({
            "userName": "4711", "externalId": "4711", "active": true,
            "name": {"givenName": "Ann", "familyName": "Lee"},
            "emails": [{"primary": true, "type": "work", "value": "ann@acme.test"}],
        }),
        deactivate: put_inactive,
        add: |_, id| member("add", id),
        remove: |_, id| member("remove", id),
    };
    vendor.walk().await;
}

#[tokio::test]
async fn authentik() {
    const UID: &str = "5d0c8b1f7e3a49c6b2d4f8a1c7e90356a4b8d2f6e0c3971b5a8d4e2f6c0b7a13";
    let vendor = Vendor {
        issuer: "https://id.acme.test/application/o/app/",
        preset: |url| Issuer::new(url, "api"),
        subject: UID,
        claims: |sub| json!({"sub": sub, "name": "Ann Lee", "groups": []}),
        user: json!({
            "externalId": UID, "userName": "ann", "displayName": "Ann Lee", "active": true,
            "name": {"formatted": "Ann Lee", "givenName": "Ann", "familyName": "Lee"},
            "emails": [{"value": "ann@acme.test", "type": "other", "primary": true}],
            "photos": [{"value": "https://id.acme.test/ann.png", "type": "photo"}],
        }),
        deactivate: put_inactive,
        add: |_, id| {
            patch(json!([
                {"op": "replace", "value": {"schemas": [], "displayName": "Ops", "externalId": TID}},
                {"op": "add", "path": "members", "value": [{"value": id}]},
            ]))
        },
        remove: |_, id| member("remove", id),
    };
    vendor.walk().await;
}

#[tokio::test]
async fn without_the_step_for_the_tenant_the_error_and_the_connection_name_it() {
    let vendor = entra();
    for tenant in [Some("acme"), None] {
        let (world, provider) = vendor.world(Issuer::entra(ENTRA, "api"), tenant).await;
        let cure = [
            "confine_to_tenant",
            "rename(Claim::Tenant",
            "ignore(Claim::Tenant)",
        ];
        assert_says(
            &world.status(&provider).await["links"]["advice"].to_string(),
            &cure,
        );
        sign_in(&world, OID).await;
        let reply = provider.send("POST /Users", vendor.user.clone()).await;
        assert_error(&reply, 409, "uniqueness");
        assert_says(&reply.text, &["another home", "move them"]);
        assert_says(
            &world.status(&provider).await["last_error"].to_string(),
            &cure,
        );

        let id = format!("{ENTRA}#{OID}");
        let home = |user: &mut authz_layer::directory::User| user.tenant = tenant.map(Into::into);
        edit_user(&world.admin, &id, home).await;
        provider.create("Users", vendor.user.clone()).await;
    }
}

#[tokio::test]
async fn entras_default_mapping_is_named_at_the_first_push() {
    let vendor = entra();
    let issuer = Issuer::entra(ENTRA, "api").ignore(Claim::Tenant);
    let (world, provider) = vendor.world(issuer, None).await;
    let user = with(vendor.user.clone(), json!({"externalId": "ann"}));
    let (_, log) = authz_tests::logged(provider.create("Users", user)).await;
    let status = world.status(&provider).await;
    for text in [
        log,
        status["warnings"].to_string(),
        status["links"].to_string(),
    ] {
        assert_says(&text, &["meets no sign-in", "`externalId` from `objectId`"]);
    }
}
