//! A form acts once, and a stale one undoes nothing. `tests/browser` sends every form twice.

use authz_console::Console;
use authz_layer::ResourceId;
use authz_layer::store::MemoryStore;

use crate::app::World;
use crate::browser::{Form, Page};

const ONCE: &str = "acted only once";

fn secret(page: &Page) -> &str {
    let (_, rest) = page.html.split_once(r#"id="secret">"#).unwrap();
    rest.split_once('<').unwrap().0
}

/// Either request may win. Its answer comes first.
async fn double_click(form: &Form) -> [Page; 2] {
    let mut answers: [Page; 2] = tokio::join!(form.submit(), form.submit()).into();
    answers.sort_by_key(|page| page.text().contains(ONCE));
    answers
}

#[tokio::test]
async fn two_clicks_at_once_have_one_effect_and_no_failure() {
    let world = World::new().await;
    let (ada, before) = (world.browser("ada").await, world.log_length().await);
    let form = ada.open("new-tenant").await.form("Create");
    let form = form.set("name", "Sales");
    let [first, second] = double_click(&form).await;
    first.says(200, "Created.");
    second.says(200, "acted only once: you created the tenant");

    let page = ada.open("group?id=acme-staff&tab=settings").await;
    let form = page.form("Delete").submit().await.form("Delete");
    let [first, second] = double_click(&form).await;
    first.says(200, "Deleted");
    second.says(200, "acted only once: you deleted the group");
    assert_eq!(world.log_length().await, before + 2);
}

#[tokio::test]
async fn a_repeat_shows_the_same_token_or_says_that_it_cannot() {
    let store = MemoryStore::new();
    let files = [include_str!("policy.toml"), include_str!("directory.toml")];
    let replica = || World::of(Console::new("Product"), files, |it| it.store(store.clone()));
    let (one, other) = (replica().await, replica().await);
    let page = one
        .browser("ada")
        .await
        .open("account?tab=credentials")
        .await;
    let form = page.form("Create the token").set("name", "ci");
    let form = form.add("scope", "full");
    let first = form.submit().await;
    assert_eq!(secret(form.submit().await.says(200, ONCE)), secret(&first));

    // Neither another session of the same user gets it, nor another replica.
    for world in [&one, &other] {
        let ada = world.browser("ada").await;
        let elsewhere = ada.post(&form.address, &form.body()).await;
        elsewhere.says(
            200,
            "you created the token. The token cannot be shown again",
        );
        assert!(!elsewhere.html.contains(secret(&first)));
    }
    let tokens = one.admin.tokens("ada", &Default::default()).await;
    assert_eq!(tokens.unwrap().items.len(), 1);
}

#[tokio::test]
async fn a_form_saves_only_the_fields_that_were_changed() {
    let world = World::new().await;
    let root = world.browser("root").await;
    let group = root.open("group?id=acme-staff&tab=settings").await;
    let group = group.form("Review");
    group.clone().set("external", "staff").confirm().await;
    group.clone().set("name", "Staff").confirm().await;
    let saved = world.admin.group("acme-staff").await.unwrap().record;
    assert_eq!(
        saved.name.zip(saved.external),
        Some(("Staff".into(), "staff".into()))
    );
    // A refused form has what is saved now in the fields that were not touched.
    let clash = group.set("name", "Crew").submit().await;
    let again = clash.says(409, "Saved now: “Staff”").form("Review");
    assert_eq!(
        [again.value("name"), again.value("external")],
        ["Crew", "staff"]
    );

    let tenant = root.open("tenant?id=acme-labs&tab=settings").await;
    let tenant = tenant.form("Review");
    tenant.clone().set("parent", "globex").confirm().await;
    tenant.set("name", "Labs").confirm().await;
    let saved = world.admin.tenant("acme-labs").await.unwrap().record;
    assert_eq!(
        saved.name.zip(saved.parent),
        Some(("Labs".into(), "globex".into()))
    );

    let user = root.open("user?id=rita&tab=profile").await.form("Save");
    user.clone().set("email", "r@example.com").submit().await;
    let page = user.set("name", "Rita").submit().await;
    page.says(200, "Rita r@example.com");
}

#[tokio::test]
async fn a_confirmation_holds_only_for_what_it_showed() {
    let world = World::new().await;
    let root = world.browser("root").await;
    let customise = async |permission| {
        let form = root.open("role?id=member").await.form("Review and save");
        form.switch(permission, true).confirm().await
    };
    let reset = customise("logs:read").await.form("Reset").submit().await;
    customise("logs:purge").await;
    let again = reset.form("Reset").submit().await;
    again.says(409, "Removed logs:read logs:purge");
    assert!(world.holds("acme-max", "logs:purge").await);
    again.form("Reset").submit().await.says(200, "is saved");

    let page = root.open("group?id=acme-staff&tab=settings").await;
    let delete = page.form("Delete").submit().await.form("Delete");
    let joined = world.admin.set_member("acme-staff", "acme-guest", true);
    joined.await.unwrap();
    delete
        .submit()
        .await
        .says(409, "acme-guest Nothing docs:read");
    assert!(world.holds("acme-guest", "docs:read").await);
}

#[tokio::test]
async fn an_answer_is_only_to_the_request_that_was_shown() {
    let world = World::new().await;
    let (guest, ada) = (
        world.browser("acme-guest").await,
        world.browser("ada").await,
    );
    let ask = guest.open("requests").await.form("Ask");
    ask.clone().set("message", "First").submit().await;
    let second = ask.set("message", "Second");
    second.submit().await.says(409, "This was not sent");
    let deny = ada.open("requests").await.form("Deny").submit().await;
    world.admin.deny_access("acme-guest").await.unwrap();
    second.submit().await.says(200, "Your request is sent");
    deny.form("Deny").submit().await.says(409, "Second");
    guest.open("requests").await.says(200, "Waiting");
}

#[tokio::test]
async fn consent_is_to_what_was_shown_and_one_resource_can_be_withdrawn() {
    let world = World::new().await;
    let folders =
        |ids: &[&str]| Vec::from_iter(ids.iter().map(|&id| ResourceId::new("folder", id)));
    let (admin, max) = (&world.admin, world.browser("acme-max").await);
    let consent = admin.set_consent("acme-max", "sync", folders(&["a", "b"]));
    consent.await.unwrap();
    let ask = |ids| admin.request_resources("acme-max", "sync", folders(ids));
    ask(&["a", "c"]).await.unwrap();
    let page = max.open("consent?client=sync").await;
    page.says(
        200,
        "Let it use folder/c It does not get what you do not choose. It keeps",
    );

    ask(&["d"]).await.unwrap();
    let stale = page.form("Deny all").submit().await;
    stale.says(409, "Its request has changed");
    stale.form("folder/a").confirm().await.says(200, "is saved");
    let app = admin.app("acme-max", "sync").await.unwrap();
    assert_eq!(
        [app.approved, app.requested],
        [folders(&["b"]), folders(&["d"])]
    );
}

#[cfg(feature = "provisioning")]
#[tokio::test]
async fn a_repeat_with_another_jwt_is_not_shown_the_token() {
    use authz_layer::jwt::Issuer;
    use jsonwebtoken::{EncodingKey, Header, encode};

    const ISSUER: &str = "https://id.acme.example";
    let issuer = Issuer::new(ISSUER, "api").secret([7; 32]);
    let issuer = issuer.first_party_client("web").subjects_are_user_ids();
    let files = [include_str!("policy.toml"), include_str!("directory.toml")];
    let world = World::of(Console::new("Product"), files, |it| it.issuer(issuer)).await;
    let [one, other] = [1, 2].map(|age| {
        let issued = world.admin.now().unix_seconds() - age;
        let claims = serde_json::json!({
            "iss": ISSUER, "aud": "api", "sub": "ada", "client_id": "web",
            "iat": issued, "exp": issued + 600,
        });
        let jwt = encode(
            &Header::default(),
            &claims,
            &EncodingKey::from_secret(&[7; 32]).unwrap(),
        );
        world
            .stranger()
            .with("authorization", &format!("Bearer {}", jwt.unwrap()))
    });
    let form = one
        .open("account?tab=credentials")
        .await
        .form("Create the token");
    let form = form.set("name", "ci").add("scope", "full");
    let first = form.submit().await;
    assert_eq!(secret(form.submit().await.says(200, ONCE)), secret(&first));
    let repeat = other.post(&form.address, &form.body()).await;
    repeat.says(200, "The token cannot be shown again");
}
