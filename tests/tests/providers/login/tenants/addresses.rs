//! Which addresses a customer can have the server fetch.

use std::net::IpAddr;
use std::sync::{Arc, Mutex};

use authz_layer::login::is_public_address;

use super::*;

#[test]
fn only_global_unicast_is_public() {
    let private = "0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.0 100.127.255.255 127.0.0.1 127.255.0.1 \
        168.63.129.16 169.254.169.254 172.16.0.0 172.31.255.255 192.0.0.192 192.0.2.1 192.88.99.1 \
        192.168.1.1 198.18.0.1 198.19.255.255 198.51.100.1 203.0.113.1 224.0.0.1 240.0.0.1 \
        255.255.255.255 :: ::1 ::7f00:1 ::ffff:127.0.0.1 ::ffff:10.0.0.1 ::ffff:0:a00:1 \
        64:ff9b::a9fe:a9fe 64:ff9b:1::808:808 100::1 2001::1 2001:1ff::1 2001:db8::1 2002:a00:1::1 \
        3fff::1 5f00::1 fc00::1 fd00:ec2::254 fe80::1 fec0::1 ff02::1";
    let public = "1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 128.0.0.0 172.15.255.255 \
        172.32.0.0 192.0.1.1 192.169.0.0 198.17.255.255 198.20.0.0 223.255.255.255 ::ffff:11.0.0.1 \
        64:ff9b::b00:1 2001:200::1 2003::1 2600::1 3fff:1000::1";
    for (list, expected) in [(private, false), (public, true)] {
        for address in list.split_whitespace() {
            assert_eq!(
                is_public_address(address.parse().unwrap()),
                expected,
                "{address}"
            );
        }
    }
}

const LOOPBACK: [u8; 4] = [127, 0, 0, 1];

#[tokio::test]
async fn no_spelling_of_a_private_address_is_connected_to() {
    let listener = std::net::TcpListener::bind((IpAddr::from(LOOPBACK), 0)).unwrap();
    listener.set_nonblocking(true).unwrap();
    let port = listener.local_addr().unwrap().port();
    let resolve = async |name: String| match name.as_str() {
        "unknown.test" => Err("no such name".into()),
        _ => Ok(vec![LOOPBACK.into()]),
    };
    let site = site_with(
        TenantProviders::new(BASE)
            .sealing_key([7; 32])
            .resolver(resolve),
    )
    .await;
    let mut answers = Vec::new();
    for host in "127.0.0.1 [::ffff:127.0.0.1] 2130706433 0x7f.1 localhost inside.test unknown.test"
        .split(' ')
    {
        for scheme in ["http", "https"] {
            let settings = site.settings(json!({"issuer": format!("{scheme}://{host}:{port}")}));
            let refusal = site.expect(422, "ann", "POST /providers", settings).await;
            assert!(refusal.text.contains("`issuer`"), "{}", refusal.text);
            answers.extend((scheme == "https").then_some(refusal.text));
        }
    }
    answers.dedup();
    assert_eq!(answers.len(), 1, "they tell which names exist: {answers:?}");
    assert!(listener.accept().is_err());
}

/// The name `idp.test` resolves to what the list has. Only `127.0.0.1` is admitted.
async fn behind_a_name() -> (Site, Arc<Mutex<IpAddr>>) {
    let address = Arc::new(Mutex::new(IpAddr::from(LOOPBACK)));
    let current = address.clone();
    let settings = loopback_providers()
        .danger_allow_addresses(|it| it == IpAddr::from(LOOPBACK))
        .resolver(move |_| std::future::ready(Ok(vec![*current.lock().unwrap()])));
    (site_with(settings).await, address)
}

#[tokio::test]
async fn every_url_of_the_document_is_tested() {
    let (site, _) = behind_a_name().await;
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let outside = format!("http://[::1]:{}/", listener.local_addr().unwrap().port());
    for member in
        "jwks_uri authorization_endpoint token_endpoint userinfo_endpoint end_session_endpoint"
            .split(' ')
    {
        for url in [&outside, "javascript:alert(1)", "file:///keys"] {
            site.provider.publish(json!({member: url}));
            let refusal = site
                .expect(422, "ann", "POST /providers", site.settings(json!({})))
                .await;
            assert!(refusal.text.contains("endpoint"), "{}", refusal.text);
        }
    }
}

#[tokio::test]
async fn a_name_that_turns_private_later_is_not_followed() {
    let (site, address) = behind_a_name().await;
    let second = Idp::listening(&[]).await;
    let url = second.url.replace("127.0.0.1", "idp.test");
    site.provider
        .publish(json!({"userinfo_endpoint": format!("{url}/userinfo")}));
    site.connect("ann", json!({})).await;
    *address.lock().unwrap() = "::1".parse().unwrap();
    let (_, log) = logged(site.enter("acme", json!({"roles": ["Member"]}))).await;
    assert!(log.contains("not HTTPS at a public address"), "{log}");
    assert!(second.paths().is_empty());

    *address.lock().unwrap() = LOOPBACK.into();
    site.enter("acme", json!({"roles": ["Member"]})).await;
    assert_eq!(second.paths(), ["/userinfo"]);
}
