//! The built-in HTTP client over TLS. It finds its roots and its proxy through the environment, so
//! each test runs again in a process that has its own.
#![cfg(target_os = "linux")]

use std::path::Path;
use std::sync::{Arc, Mutex};

use authz_layer::Authz;
use authz_layer::admin::NewProvider;
use authz_layer::directory::Tenant;
use authz_layer::jwt::Issuer;
use authz_layer::store::MemoryStore;
use authz_tests::signer::Signer;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use rustls::ServerConfig;
use rustls::pki_types::PrivateKeyDer;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;

use crate::app::{App, builder};
use crate::idp::Idp;

/// Names the second process's folder.
const FOLDER: &str = "AUTHZ_TEST_TLS_FOLDER";

/// The name is reserved, and only the proxy here knows it.
const BEHIND_PROXY: &str = "idp.invalid";

/// Runs one test of this file again. Its roots are whatever it writes to `roots.pem` in its folder.
async fn again(test: &str, proxy: Option<String>) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = tokio::process::Command::new(std::env::current_exe().unwrap());
    let command = (command.args(["--exact", &format!("tls::{test}")]))
        .env_clear()
        .env(FOLDER, folder.path())
        .env("SSL_CERT_DIR", folder.path())
        .envs(proxy.map(|url| ("HTTPS_PROXY", url)));
    let output = command.output().await.unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains(" 1 passed"), "{report}");
}

async fn mistake(url: &str) -> String {
    let built = builder(Issuer::new(url, "api")).build().await;
    built.unwrap_err().to_string()
}

/// A provider at `https://host:port` whose certificate is for `name`, and that certificate.
async fn provider(host: &str, name: &str, key: &Signer) -> (Idp, String) {
    let made = rcgen::generate_simple_self_signed([name.to_owned()]).unwrap();
    let private = PrivateKeyDer::try_from(made.signing_key.serialize_der()).unwrap();
    let crypto = rustls::crypto::aws_lc_rs::default_provider();
    let config = ServerConfig::builder_with_provider(crypto.into())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![made.cert.der().clone()], private);
    let acceptor = TlsAcceptor::from(Arc::new(config.unwrap()));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let port = listener.local_addr().unwrap().port();
    let idp = Idp::at(format!("https://{host}:{port}"), &[key]);
    let service = TowerToHyperService::new(idp.router());
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            if let Ok(stream) = acceptor.accept(socket).await {
                let server = hyper::server::conn::http1::Builder::new();
                tokio::spawn(server.serve_connection(TokioIo::new(stream), service.clone()));
            }
        }
    });
    (idp, made.cert.pem())
}

fn trust(folder: impl AsRef<Path>, certificates: &[String]) {
    std::fs::write(folder.as_ref().join("roots.pem"), certificates.concat()).unwrap();
}

#[tokio::test]
async fn a_machine_with_no_root_certificates_is_told_what_to_install() {
    if std::env::var_os(FOLDER).is_none() {
        return again(
            "a_machine_with_no_root_certificates_is_told_what_to_install",
            None,
        )
        .await;
    }
    let idp = Idp::listening(&[&Signer::new("EdDSA", "k1")]).await;
    App::of(idp.issuer()).await;
    let error = mistake(&idp.url.replace("http:", "https:")).await;
    assert!(
        error.contains("ca-certificates") && error.contains("http_client"),
        "{error}"
    );
}

#[tokio::test]
async fn only_a_trusted_certificate_for_the_name_will_do() {
    let Some(folder) = std::env::var_os(FOLDER) else {
        return again("only_a_trusted_certificate_for_the_name_will_do", None).await;
    };
    let key = Signer::new("EdDSA", "k1");
    let (good, trusted) = provider("localhost", "localhost", &key).await;
    let (misnamed, of_another) = provider("localhost", "other.invalid", &key).await;
    let (unknown, _) = provider("localhost", "localhost", &key).await;
    trust(folder, &[trusted, of_another]);

    let app = App::of(good.issuer()).await;
    assert_eq!(app.status(&good.token(&key)).await, 200);
    for idp in [misnamed, unknown] {
        let error = mistake(&idp.url).await;
        assert!(error.contains("invalid peer certificate"), "{error}");
    }
}

#[tokio::test]
async fn so_it_is_for_a_tenant_s_provider_which_no_proxy_reaches() {
    let Some(folder) = std::env::var_os(FOLDER) else {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = format!("http://{}", listener.local_addr().unwrap());
        again(
            "so_it_is_for_a_tenant_s_provider_which_no_proxy_reaches",
            Some(proxy),
        )
        .await;
        listener.set_nonblocking(true).unwrap();
        return assert!(listener.accept().is_err());
    };
    let key = Signer::new("EdDSA", "k1");
    let (good, trusted) = provider(BEHIND_PROXY, BEHIND_PROXY, &key).await;
    let (misnamed, of_another) = provider(BEHIND_PROXY, "other.invalid", &key).await;
    trust(folder, &[trusted, of_another]);
    let settings =
        authz_tests::loopback_providers().resolver(async |_| Ok(vec![[127, 0, 0, 1].into()]));
    let builder = Authz::builder(authz_layer::policy!()).store(MemoryStore::new());
    let authz = builder.tenant_providers(settings).build().await.unwrap();
    authz
        .admin()
        .create_tenant(Tenant::new("acme"))
        .await
        .unwrap();
    for (idp, works) in [(misnamed, false), (good, true)] {
        let mut document = idp.document(&idp.url);
        for member in ["authorization_endpoint", "token_endpoint"] {
            document[member] = format!("{}/any", idp.url).into();
        }
        idp.answer(crate::idp::OPENID, document);
        let new = NewProvider::new("acme", "Own", &idp.url).client("web", "s3cret");
        assert_eq!(authz.admin().create_provider(new).await.is_ok(), works);
    }
}

/// Answers `CONNECT` with that port on loopback, and notes what it was sent.
async fn proxy(listener: TcpListener, heads: Arc<Mutex<Vec<String>>>) {
    while let Ok((mut client, _)) = listener.accept().await {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            head.push(client.read_u8().await.unwrap().into());
        }
        let (_, port) = head.split(' ').nth(1).unwrap().rsplit_once(':').unwrap();
        let server = TcpStream::connect(("127.0.0.1", port.parse::<u16>().unwrap()));
        let mut server = server.await.unwrap();
        heads.lock().unwrap().push(head);
        client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await.unwrap();
        tokio::spawn(async move { tokio::io::copy_bidirectional(&mut client, &mut server).await });
    }
}

#[tokio::test]
async fn the_environments_proxy_is_used_for_other_machines_only() {
    let Some(folder) = std::env::var_os(FOLDER) else {
        let (listener, heads) = (
            TcpListener::bind("127.0.0.1:0").await.unwrap(),
            Arc::default(),
        );
        let url = format!("http://ada:secret@{}", listener.local_addr().unwrap());
        tokio::spawn(proxy(listener, Arc::clone(&heads)));
        again(
            "the_environments_proxy_is_used_for_other_machines_only",
            Some(url),
        )
        .await;
        let heads = heads.lock().unwrap();
        assert!(!heads.is_empty());
        for head in heads.iter() {
            assert!(
                head.starts_with(&format!("CONNECT {BEHIND_PROXY}:")),
                "{head}"
            );
            assert!(head.contains("Basic YWRhOnNlY3JldA=="), "{head}");
        }
        return;
    };
    let key = Signer::new("EdDSA", "k1");
    let (remote, first) = provider(BEHIND_PROXY, BEHIND_PROXY, &key).await;
    let (local, second) = provider("localhost", "localhost", &key).await;
    let (unknown, _) = provider(BEHIND_PROXY, BEHIND_PROXY, &key).await;
    trust(folder, &[first, second]);

    for idp in [remote, local, Idp::listening(&[&key]).await] {
        let app = App::of(idp.issuer()).await;
        assert_eq!(app.status(&idp.token(&key)).await, 200, "{}", idp.url);
    }
    let error = mistake(&unknown.url).await;
    assert!(error.contains("invalid peer certificate"), "{error}");
}
