//! Adding, changing and deleting a provider.

use authz_layer::admin::NewToken;
use authz_layer::admin::provisioning::{NewConnection, UserProfile};

use super::*;

#[tokio::test]
async fn the_answer_has_the_addresses_and_nothing_has_the_secret() {
    let site = site_with(loopback_providers()).await;
    let (id, log) = logged(site.connect("ann", json!({}))).await;
    let shown = site
        .expect(200, "ann", &format!("GET /providers/{id}"), Value::Null)
        .await;
    assert_eq!(
        shown.json()["redirect_uri"],
        format!("{BASE}/callback/{id}")
    );
    assert_eq!(
        shown.json()["sign_in_url"],
        format!("{BASE}/login?tenant=acme")
    );
    assert_eq!(shown.json()["sponsor"], "ann");
    let edit = json!({"client_secret": format!("{SECRET}-2")});
    site.expect(200, "ann", &format!("PATCH /providers/{id}"), edit)
        .await;
    let mut texts = vec![log, shown.text];
    for line in [
        "GET /providers",
        "GET /tenants/acme",
        "GET /audit?tenant=acme",
    ] {
        texts.push(site.expect(200, "ann", line, Value::Null).await.text);
    }
    assert!(texts[4].contains("provider.create") && texts[4].contains("provider.update"));
    assert!(
        texts
            .iter()
            .all(|it| !it.contains(SECRET) && !it.contains("sealed"))
    );
}

#[tokio::test]
async fn bad_settings_get_a_422_that_names_the_field() {
    let site = site_with(loopback_providers()).await;
    let url = &site.provider.idp.url;
    for (field, value) in [
        ("name", json!(" ")),
        ("issuer", json!("")),
        ("issuer", json!("not a URL")),
        ("issuer", json!(format!("{url}/"))),
        ("issuer", json!(format!("{url}/other"))),
        ("issuer", json!(format!("{url}?a=b"))),
        ("issuer", json!(format!("{url}#a"))),
        ("issuer", json!(format!("{url}/{{tenantid}}"))),
        ("issuer", json!(url.replace("//", "//user:password@"))),
        ("client_id", json!("")),
        ("client_secret", json!("")),
        ("client_secret", json!("a".repeat(5000))),
        ("preset", json!("google")),
        ("roles", json!(["Ownr"])),
        ("extra", json!(1)),
    ] {
        let refusal = site
            .expect(
                422,
                "ann",
                "POST /providers",
                site.settings(json!({field: value})),
            )
            .await;
        assert!(refusal.text.contains(field), "{value}: {}", refusal.text);
    }
    let unknown = site.settings(json!({"tenant": "nowhere"}));
    assert!(
        site.expect(422, "root", "POST /providers", unknown)
            .await
            .text
            .contains("`tenant`")
    );
    site.provider.idp.answer(
        "/token",
        Answer::Error(401, json!({"error": "invalid_client"})),
    );
    let refusal = site
        .expect(422, "ann", "POST /providers", site.settings(json!({})))
        .await;
    assert!(refusal.text.contains("`client_secret`"), "{}", refusal.text);
    assert_eq!(
        site.api("root", "GET /providers", Value::Null).await.json()["items"],
        json!([])
    );
}

#[tokio::test]
async fn whoever_may_not_save_has_nothing_fetched() {
    let (site, id) = connected().await;
    site.provider.idp.requests();
    for (status, who, changes) in [
        (403, "max", json!({"tenant": "ads"})),
        (403, "gus", json!({"tenant": "ads"})),
        (403, "gus", json!({"tenant": "nowhere"})),
        (
            403,
            "gus",
            json!({"tenant": "globex", "roles": ["Operator"]}),
        ),
        (409, "ann", json!({})),
    ] {
        site.expect(status, who, "POST /providers", site.settings(changes))
            .await;
    }
    for (method, body) in [
        ("GET", Value::Null),
        ("PATCH", json!({"client_secret": "a"})),
        ("DELETE", Value::Null),
    ] {
        site.expect(404, "gus", &format!("{method} /providers/{id}"), body)
            .await;
    }
    assert!(site.provider.idp.paths().is_empty());
}

#[tokio::test]
async fn a_dry_run_tests_the_settings_and_saves_nothing() {
    let site = site_with(loopback_providers()).await;
    site.expect(
        201,
        "ann",
        "POST /providers?dry_run=true",
        site.settings(json!({})),
    )
    .await;
    assert_eq!(site.provider.idp.paths(), [OPENID, "/keys", "/token"]);
    site.connect("ann", json!({})).await;
}

#[tokio::test]
async fn another_issuer_needs_the_secret_and_inherits_nobody() {
    for used_by in ["user", "invitation", "connection", "sign-in under way"] {
        let (site, id) = connected().await;
        let (line, other) = (format!("PATCH /providers/{id}"), listening().await.idp);
        for edit in [json!({"issuer": other.url}), json!({"client_id": "other"})] {
            assert!(
                site.expect(422, "ann", &line, edit)
                    .await
                    .text
                    .contains("`client_secret`")
            );
        }
        site.expect(422, "ann", &line, json!({"tenant": "ads"}))
            .await;
        assert!(other.paths().is_empty());
        let edit = json!({"issuer": other.url, "client_secret": "new"});
        match used_by {
            "user" => drop(site.enter("acme", json!({})).await),
            "invitation" => {
                let new = json!({"issuer": id, "tenant": "acme", "roles": ["Member"]});
                site.expect(201, "ann", "POST /invitations", new).await;
            }
            "connection" => {
                let new = NewConnection::new("SCIM", &id).tenant("acme");
                site.admin().create_connection(new).await.unwrap();
            }
            _ => {
                let mut browser = Browser::default();
                let begun = site.begin(&mut browser, "/auth/login?tenant=acme").await;
                let claims = site
                    .provider
                    .claims(site.now(), json!({"nonce": begun.0["nonce"]}));
                let slow = Answer::Slow(json!({"id_token": site.provider.key.sign(&claims)}));
                site.provider.idp.answer("/token", slow);
                let url = way_back(&begun);
                let (page, _) = tokio::join!(biased; browser.get(&site.app, &url), site.expect(200, "ann", &line, edit));
                assert!(page.status >= 400 && site.me(&mut browser).await.is_none());
                continue;
            }
        }
        assert!(
            site.expect(409, "ann", &line, edit)
                .await
                .text
                .contains("`issuer`")
        );
        site.expect(409, "ann", &line, json!({"preset": "okta"}))
            .await;
        site.expect(200, "ann", &line, json!({"name": "Renamed"}))
            .await;
    }
}

#[tokio::test]
async fn its_roles_bind_at_the_next_request() {
    let (site, id) = connected().await;
    let mut browser = site
        .enter("acme", json!({"roles": ["Member"], "groups": ["ml"]}))
        .await;
    assert!(
        site.roles_in(&mut browser, "ads")
            .await
            .to_string()
            .contains("Editor")
    );
    site.expect(
        200,
        "ann",
        &format!("PATCH /providers/{id}"),
        json!({"roles": ["Member"]}),
    )
    .await;
    assert_eq!(site.roles_in(&mut browser, "ads").await, json!(["Member"]));
}

#[tokio::test]
async fn only_its_own_calls_change_what_the_tenant_s_record_says_of_it() {
    let (site, _) = connected().await;
    let admin = site.admin();
    let own = admin.tenant("acme").await.unwrap().record.provider;
    for (tenant, provider) in [("acme", None), ("globex", own)] {
        let edit = admin.update_tenant(tenant, None, |it| it.provider = provider);
        assert_eq!(edit.await.unwrap_err().status(), 422);
    }
    for (line, body) in [
        ("PATCH /tenants/acme", json!({"name": "Acme"})),
        ("GET /tenants/acme", Value::Null),
        ("GET /tenants", Value::Null),
    ] {
        let shown = site.expect(200, "ann", line, body).await.text;
        assert!(shown.contains("Acme") && !shown.contains("provider"));
    }
    site.enter("acme", json!({})).await;
}

#[tokio::test]
async fn a_role_is_added_only_if_whoever_set_it_up_could_give_it_or_with_the_secret() {
    let (site, id) = connected().await;
    for (user, verb) in [("max", "add"), ("ann", "remove")] {
        let edit = json!({"roles": {verb: ["Owner@acme"]}});
        site.expect(200, "root", &format!("PATCH /users/{user}"), edit)
            .await;
    }
    let line = format!("PATCH /providers/{id}");
    let refusal = site
        .expect(409, "max", &line, json!({"roles": ["Owner"]}))
        .await;
    assert!(refusal.text.contains("client_secret"), "{}", refusal.text);
    site.expect(
        200,
        "max",
        &line,
        json!({"roles": ["Owner"], "client_secret": SECRET}),
    )
    .await;
}

#[tokio::test]
async fn deleting_it_ends_its_users_sessions_and_tokens_for_good() {
    let (site, id) = connected().await;
    let (mut browser, ada) = (
        site.enter("acme", json!({"roles": ["Editor"]})).await,
        format!("{id}#ada"),
    );
    let (admin, new) = (site.admin(), NewToken::new("ci", ["full"]));
    let token = admin
        .mint_token(&ada, new)
        .await
        .unwrap()
        .expose_secret()
        .to_owned();
    site.expect(
        204,
        "ann",
        &format!("DELETE /providers/{id}?dry_run=true"),
        Value::Null,
    )
    .await;
    site.expect(200, &token, "GET /me", Value::Null).await;

    site.expect(204, "ann", &format!("DELETE /providers/{id}"), Value::Null)
        .await;
    assert_eq!(site.me(&mut browser).await, None);
    site.expect(401, &token, "GET /me", Value::Null).await;
    assert!(site.admin().user(&ada).await.unwrap().record.archived);
    site.expect(
        422,
        "root",
        &format!("POST /users/{ada}/unarchive"),
        Value::Null,
    )
    .await;
    assert_page(
        &browser.get(&site.app, "/auth/login?tenant=acme").await,
        404,
        "No sign-in",
    );

    let again = site.connect("ann", json!({})).await;
    let me = site.me(&mut site.enter("acme", json!({})).await).await;
    assert_eq!(me.unwrap()["user"], format!("{again}#ada"));
}

#[tokio::test]
async fn it_is_not_deleted_or_cut_back_under_the_last_owner() {
    let site = site_with(loopback_providers()).await;
    let id = site.connect("ann", json!({"roles": ["Owner"]})).await;
    site.enter("acme", json!({"roles": ["Owner"]})).await;
    site.expect(200, "ann", "DELETE /tenants/acme/members/ann", Value::Null)
        .await;
    site.expect(409, "root", &format!("DELETE /providers/{id}"), Value::Null)
        .await;
    site.expect(
        409,
        "root",
        &format!("PATCH /providers/{id}"),
        json!({"roles": []}),
    )
    .await;
}

#[tokio::test]
async fn whoever_deletes_it_outranks_its_users() {
    let (site, id) = connected().await;
    let mut role = authz_layer::directory::CustomRole::new("it");
    (role.tenant, role.grants) = (
        Some("acme".into()),
        vec!["org:manage".into(), "members:*".into()],
    );
    let role = site.admin().create_role(role).await.unwrap().role.id;
    site.expect(
        200,
        "root",
        "PATCH /users/max",
        json!({"roles": {"add": [format!("{role}@acme")]}}),
    )
    .await;
    site.expect(
        200,
        "ann",
        &format!("PATCH /providers/{id}"),
        json!({"roles": []}),
    )
    .await;
    site.enter("acme", json!({})).await;
    let line = format!("DELETE /providers/{id}?dry_run=true");
    site.expect(204, "max", &line, Value::Null).await;
    site.expect(
        200,
        "ann",
        &format!("PATCH /users/{id}#ada"),
        json!({"roles": {"add": ["Owner"]}}),
    )
    .await;
    site.expect(403, "max", &line, Value::Null).await;
    site.expect(204, "ann", &line, Value::Null).await;
}

#[tokio::test]
async fn it_goes_with_its_tenant() {
    let (site, id) = connected().await;
    let mut browser = site.enter("acme", json!({})).await;
    site.expect(204, "ann", "DELETE /tenants/acme", Value::Null)
        .await;
    assert_eq!(site.me(&mut browser).await, None);
    assert_page(
        &browser
            .get(&site.app, &format!("/auth/login?provider={id}"))
            .await,
        400,
        "Unknown",
    );
    assert_eq!(
        site.api("root", "GET /providers", Value::Null).await.json()["items"],
        json!([])
    );
}

#[tokio::test]
async fn its_owner_connects_scim_alone_and_only_for_its_tenant() {
    let (site, id) = connected().await;
    for (who, tenant) in [("gus", "globex"), ("ann", "ads"), ("root", "globex")] {
        let new = NewConnection::new("SCIM", &id).tenant(tenant);
        assert!(
            site.admin_of(who)
                .await
                .create_connection(new)
                .await
                .unwrap_err()
                .status()
                .is_client_error()
        );
    }
    let ann = site.admin_of("ann").await;
    assert_eq!(
        ann.connectable_issuers(Some(&"acme".into())).await.unwrap(),
        [&*id]
    );
    let new = NewConnection::new("SCIM", &id)
        .tenant("acme")
        .role("Member")
        .role("Viewer");
    let minted = ann.create_connection(new).await.unwrap();
    let open = async || site.test.authz().provisioner(minted.expose_secret()).await;
    let mut profile = UserProfile::default();
    (profile.user_name, profile.external_id) = ("ada@acme.example".into(), Some("ada".into()));
    profile.roles = vec!["Member".into(), "Viewer".into()];
    let pushed = open().await.unwrap().create_user(profile).await.unwrap();

    let mut browser = site.enter("acme", json!({})).await;
    assert_eq!(
        site.roles(&mut browser).await,
        json!(["Member"]),
        "the provider's own list holds too"
    );
    open().await.unwrap().delete_user(&pushed.id).await.unwrap();
    assert_eq!(site.me(&mut browser).await, None);

    ann.delete_provider(&id).await.unwrap();
    assert_eq!(open().await.unwrap_err().status(), 401);
    let connection = &minted.connection().id;
    assert!(ann.connection(connection).await.unwrap().out_of_reach);
    ann.delete_connection(connection).await.unwrap();
}

#[tokio::test]
async fn the_openapi_document_has_each_route() {
    let (routes, (site, _)): (authz_layer::routing::Router, _) =
        (authz_layer::manage::providers(), connected().await);
    let mut document = utoipa::openapi::OpenApi::default();
    authz_layer::manage::document(&routes, site.test.authz(), &mut document).unwrap();
    let (document, shown) = (
        json!(document),
        site.api("ann", "GET /providers", Value::Null).await.json(),
    );
    let keys = |of: &Value| {
        Vec::from_iter(of.as_object().unwrap().keys().cloned())
            .into_iter()
            .collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(
        keys(&document["paths"]["/providers"]).len()
            + keys(&document["paths"]["/providers/{provider}"]).len(),
        5
    );
    let schemas = document["components"]["schemas"].as_object().unwrap();
    let (_, schema) = schemas
        .iter()
        .find(|(name, _)| name.ends_with("Provider"))
        .unwrap();
    assert_eq!(keys(&schema["properties"]), keys(&shown["items"][0]));
}
