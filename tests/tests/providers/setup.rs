//! Mistakes in an issuer's settings.

use std::time::Duration;

use authz_layer::jwt::{Claim, Introspection, Issuer};
use authz_tests::signer::private_rsa_pem;

use crate::app::{ISSUER, SECRET, builder, local, mistake};
use crate::idp::Idp;

fn introspection() -> Introspection {
    Introspection::new("api", SECRET).endpoint(format!("{ISSUER}/introspect"))
}

#[tokio::test]
async fn each_mistake_is_named_and_nothing_is_requested() {
    let at = |issuer: &str| Issuer::new(issuer, "api");
    let insecure = "neither HTTPS nor on loopback";
    let short_rsa = include_str!("shapes/rsa-1024.json");
    let short_rsa: serde_json::Value = serde_json::from_str(short_rsa).unwrap();
    let idp = Idp::in_process(&[]);
    for (issuer, why) in [
        (at(ISSUER).secret(&SECRET[1..]), "at least 32 bytes"),
        (at(ISSUER).public_key_pem("text"), "PEM"),
        (at(ISSUER).public_key_pem(private_rsa_pem()), "public key"),
        (at(ISSUER).key_set("[]"), "not a key set"),
        (at(ISSUER).key_set("{}"), "no usable"),
        (
            at(ISSUER).key_set(format!(r#"{{"keys":[{}]}}"#, short_rsa["jwk"])),
            "no usable",
        ),
        (at("").secret(SECRET), "may not be empty"),
        (at("a#b").secret(SECRET), "contain `#`"),
        (local().audience(""), "audience may not be empty"),
        (local().claim(Claim::Roles, "roles"), r#"write ["roles"]"#),
        (local().claim(Claim::Roles, "/a~b"), "not a JSON Pointer"),
        (local().claim(Claim::Roles, [""; 0]), "at least one name"),
        (local().ignore(Claim::User), "cannot be ignored"),
        (
            local().ignore(Claim::Groups).sync_groups(),
            "needs a Groups claim",
        ),
        (
            local().subjects_are_user_ids().confine_to_tenant("acme"),
            "any user",
        ),
        (
            local().key_set_url(ISSUER),
            "both fixed keys and a key set URL",
        ),
        (
            Issuer::entra("https://id.example.com/{tenantid}", "api"),
            "danger_entra_any_tenant",
        ),
        (at("id.example.com"), insecure),
        (at("http://id.example.com"), insecure),
        (at("http://localhost.example.com"), insecure),
        (at("http://127.0.0.1.example.com"), insecure),
        (at("http://localhost@id.example.com"), "user name"),
        (at("https://id.example.com?a=b"), "query"),
        (
            at(ISSUER).key_set_url("http://id.example.com/keys"),
            insecure,
        ),
        (
            local().introspection(introspection().endpoint("http://id.example.com")),
            insecure,
        ),
        (
            local().introspection(introspection().max_concurrent(0)),
            "max_concurrent",
        ),
        (at(ISSUER).timeout(Duration::ZERO), "zero"),
        (at(ISSUER).refresh_every(Duration::ZERO), "zero"),
        (
            at(ISSUER).max_key_age(Duration::from_secs(300)),
            "must be longer",
        ),
        (at(ISSUER).cool_down(Duration::MAX), "must be longer"),
    ] {
        let issuer = issuer.http_client(idp.router()).start_without_provider();
        let error = mistake(builder(issuer)).await;
        assert!(error.contains(why), "expected {why:?} in {error:?}");
    }
    assert_eq!(idp.paths(), [""; 0]);
}

#[tokio::test]
async fn some_settings_belong_to_one_issuer_only() {
    let idp = Idp::in_process(&[]);
    let both = async |set: fn(Issuer) -> Issuer, second: &str| {
        let issuers = [local(), Issuer::new(second, "api").secret(SECRET)];
        let [first, second] = issuers.map(|issuer| set(issuer).http_client(idp.router()));
        mistake(builder(first).issuer(second)).await
    };
    assert!(
        both(|issuer| issuer, ISSUER)
            .await
            .contains("configured twice")
    );
    let error = both(Issuer::subjects_are_user_ids, "other").await;
    assert!(error.contains("only one issuer"), "{error}");
    let error = both(|issuer| issuer.introspection(introspection()), "other").await;
    assert!(error.contains("only one issuer"), "{error}");
}

#[test]
fn debug_shows_no_secret() {
    let shown = format!(
        "{:?} {:?}",
        local().introspection(introspection()),
        introspection()
    );
    assert!(
        shown.contains(ISSUER) && !shown.contains("thirty"),
        "{shown}"
    );
}
