//! Inviting. `tests/browser` follows such a link through a real provider.

use authz_console::Console;
use authz_layer::Authz;
use authz_layer::admin::Invitation;
use authz_layer::jwt::Issuer;
use authz_layer::login::{Client, Login};

use crate::app::World;
use crate::isolation::crawl;

pub const ISSUER: &str = "https://id.example.com";
const LINK: &str = "https://app.example.com/auth/login?invitation=";

/// Nobody signs in there, so the provider is a router with no routes.
pub fn issuer() -> Issuer {
    Issuer::new(ISSUER, "api")
        .http_client(axum::Router::<()>::new())
        .start_without_provider()
        .login(Client::new("web"))
}

pub fn offered_by(console: Console, authz: &Authz) -> Console {
    let login = Login::new(authz, "https://app.example.com/auth").unwrap();
    console.invitations(&login, ISSUER)
}

async fn stored(world: &World) -> Vec<Invitation> {
    let all = world.admin.invitations(None, &Default::default()).await;
    all.unwrap().items
}

#[tokio::test]
async fn the_link_is_shown_once_with_what_it_gives_and_can_be_revoked() {
    let world = World::new().await;
    let ada = world.browser("ada").await;
    let page = ada.open("invitations").await;
    let form = page
        .says(200, "No invitation is open")
        .form("Create the link");
    let form = form.set("role", "writer").set("group", "acme-staff");
    let made = form.set("expires", "2999-01-15").submit().await;
    made.says(
        200,
        "Tenant acme Role writer Group acme-staff Expires 2999-01-15",
    );
    assert_eq!(made.header("cache-control"), "no-store");
    let [invitation] = &stored(&world).await[..] else {
        panic!("not one")
    };
    assert_eq!(invitation.tenant, Some("acme".into()));
    assert_eq!(invitation.roles, ["writer".into()]);
    assert_eq!(invitation.groups, ["acme-staff"]);

    let text = made.text();
    let secret = text.split_once(LINK).unwrap().1.get(..64).unwrap();
    assert!(made.links().iter().all(|it| !it.contains(secret)));
    assert!(crawl(&ada).await.iter().all(|it| !it.html.contains(secret)));

    let list = ada.open("invitations").await;
    list.says(200, "By ada acme writer acme-staff 2999-01-15");
    let asked = list.form("Revoke").submit().await;
    assert_eq!(stored(&world).await.len(), 1);
    asked
        .form("Revoke")
        .submit()
        .await
        .says(200, "No invitation is open");
    assert!(stored(&world).await.is_empty());
}

#[tokio::test]
async fn a_refused_invitation_comes_back_as_it_was_typed() {
    let world = World::new().await;
    let page = world.browser("ada").await.open("invitations").await;
    for (field, value, status, text) in [
        (
            "expires",
            "2001-01-15",
            422,
            "(optional) It is not in the future",
        ),
        ("group", "acme-st", 422, "Did you mean acme-staff?"),
        ("tenant", "labs", 422, "Did you mean acme-labs?"),
        ("tenant", "globex", 403, "Your roles do not allow this here"),
    ] {
        let form = page.form("Create the link").set("role", "member");
        let refused = form.set(field, value).submit().await;
        assert_eq!(
            refused.says(status, text).form("Create").value(field),
            value
        );
        assert!(refused.html.contains(r#"value="member" selected"#));
    }
    let too_high = page.form("Create the link").set("role", "root");
    too_high
        .submit()
        .await
        .says(403, "You may not give or take");
    assert!(stored(&world).await.is_empty());
}
