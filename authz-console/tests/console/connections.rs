//! A connection that stops says so. `tests/browser` has what needs a provider's requests.

use authz_console::Console;
use authz_layer::admin::provisioning::NewConnection;
use authz_layer::jwt::Issuer;

use crate::app::World;

const ISSUER: &str = "https://id.acme.example";

#[tokio::test]
async fn a_move_announces_the_connection_that_it_stops_and_the_connection_shows_it() {
    let issuer = Issuer::new(ISSUER, "api")
        .secret([7; 32])
        .confine_to_tenant("acme");
    let files = [include_str!("policy.toml"), include_str!("directory.toml")];
    let world = World::of(Console::new("Product"), files, |it| it.issuer(issuer)).await;
    let new = NewConnection::new("Lab directory", ISSUER).tenant("acme-labs");
    let minted = world.admin.create_connection(new).await.unwrap();
    let root = world.browser("root").await;
    let address = format!("connection?id={}", minted.connection().id);
    assert!(
        !root
            .open(&address)
            .await
            .says(200, "")
            .text()
            .contains("Stopped")
    );

    let form = root
        .open("tenant?id=acme-labs&tab=settings")
        .await
        .form("Review");
    let asked = form.set("parent", "globex").submit().await;
    asked
        .says(200, "Provisioning stops")
        .says(200, "Lab directory");
    asked.form("Save").submit().await.says(200, "is saved");
    for address in ["connections", &address] {
        root.open(address)
            .await
            .says(200, "Stopped: its tenant has moved");
    }
}
