//! Real providers' documents, served in process. `.ci/steps/provider-documents` runs this.

use std::path::{Path, PathBuf};

use authz_layer::jwt::Issuer;
use authz_tests::signer::Signer;
use http::Uri;
use serde_json::{Value, json};

use crate::app::App;
use crate::idp::{Answer, Idp, OPENID};

const TENANT: &str = "00000000-0000-4000-8000-000000000010";

fn files(folder: &Path, suffix: &str) -> Vec<PathBuf> {
    let entries = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let found = entries.flat_map(|path| match path.to_str().unwrap().ends_with(suffix) {
        _ if path.is_dir() => files(&path, suffix),
        wanted => Vec::from_iter(wanted.then_some(path)),
    });
    found.collect()
}

#[tokio::test]
#[ignore = "needs PROVIDER_DOCUMENTS, a folder of NAME.discovery.json and NAME.jwks.json"]
async fn every_document_loads_with_all_its_signing_keys() {
    let folder = PathBuf::from(std::env::var_os("PROVIDER_DOCUMENTS").unwrap());
    let documents = files(&folder, ".discovery.json");
    assert!(!documents.is_empty());
    assert_eq!(documents.len(), files(&folder, ".jwks.json").len());

    for path in documents {
        let read = |kind| {
            let name = path.to_str().unwrap().replace(".discovery.json", kind);
            std::fs::read_to_string(name).unwrap()
        };
        let (document, key_set) = (read(".discovery.json"), read(".jwks.json"));
        let [stated, published] =
            [&document, &key_set].map(|text| serde_json::from_str::<Value>(text).unwrap());
        let name = stated["issuer"].as_str().unwrap();
        let path_of = |url: &str| url.parse::<Uri>().unwrap().path().to_owned();

        let idp = Idp::in_process(&[]);
        let base = path_of(&name.replace("{tenantid}", "common"));
        idp.answer(
            &format!("{}{OPENID}", base.trim_end_matches('/')),
            Answer::Text(document),
        );
        idp.answer(
            &path_of(stated["jwks_uri"].as_str().unwrap()),
            Answer::Text(key_set),
        );
        let issuer = if name.contains("{tenantid}") {
            Issuer::danger_entra_any_tenant(name, "api")
        } else {
            Issuer::new(name, "api")
        };
        let app = App::of(issuer.http_client(idp.router())).await;

        // Nobody here can sign with these keys, but only one that was loaded can call a signature wrong.
        let claims =
            app.claims(json!({ "iss": name.replace("{tenantid}", TENANT), "tid": TENANT }));
        let keys = published["keys"].as_array().unwrap();
        for key in keys {
            let token = Signer::new("RS256", key["kid"].as_str().unwrap()).sign(&claims);
            let why = if key["use"] == "sig" {
                "signature is wrong"
            } else {
                "no key"
            };
            app.refuses(&token, why).await;
        }
        println!("{name}: {} keys", keys.len());
    }
}
