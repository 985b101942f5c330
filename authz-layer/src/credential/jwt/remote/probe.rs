//! Trying a provider's settings before they are saved. No answer repeats anything of a reply, or
//! tells a name that does not resolve from one that is private.

use secrecy::SecretString;

use super::client::Client;
use super::credentials::Credentials;
use super::discovery::{BAD_ENDPOINT, Discovery};
use super::fence::Fence;
use super::options::Options;
use crate::credential::jwt::keys;

/// The field that is at fault, and why.
pub(crate) type Fault = (&'static str, &'static str);

pub(crate) const NO_ANSWER: Fault = ("issuer", super::discovery::NO_ANSWER);

/// Tells whether the provider takes the secret only in the form.
pub(crate) async fn probe(
    issuer: &str,
    (id, secret): (&str, &SecretString),
    redirect_uri: &str,
    options: Options,
    fence: &Fence,
) -> Result<bool, Fault> {
    let why = "it is not an HTTPS URL, or has a query, a fragment or a user name";
    let discovery = Discovery::new(issuer, &options, false).map_err(|_| ("issuer", why))?;
    let (timeout, limit) = (options.timing.timeout, options.max_response_bytes);
    let client = Client::new(options.transport, timeout, limit);
    let found = discovery.endpoints(&client).await.map_err(|failure| {
        tracing::info!(
            error = failure.detail,
            "a tenant's provider cannot be saved"
        );
        ("issuer", failure.fault)
    })?;
    let (login, key_set) = (found.login.zip(found.key_set)).ok_or(("issuer", BAD_ENDPOINT))?;
    let optional = login.userinfo.iter().chain(&login.end_session);
    for url in [&key_set, &login.authorization, &login.token]
        .into_iter()
        .chain(optional)
    {
        (fence.addresses(url).await).map_err(|_| ("issuer", BAD_ENDPOINT))?;
    }
    let keys = client.get(&key_set).await.ok();
    if !keys.is_some_and(|json| keys::read_set(&json).is_ok_and(|set| !set.is_empty())) {
        return Err((
            "issuer",
            "its `jwks_uri` gave no key to verify a signature with",
        ));
    }

    // Most providers look at the client before they look at the code.
    let grant = [
        ("grant_type", "authorization_code"),
        ("code", "none"),
        ("redirect_uri", redirect_uri),
    ];
    let refused = (
        "client_secret",
        "the provider refuses this secret, or the client id",
    );
    for in_form in [false, true] {
        let credentials = Credentials {
            id,
            secret: Some(secret),
            in_form: in_form || !login.takes_basic,
        };
        let request = credentials.post(&grant).map_err(|_| refused)?;
        match client.send(&login.token, request).await {
            Err(failure) if failure.is_invalid_client() => {}
            Err(failure) if !failure.is_answer() => {
                return Err(("issuer", "its `token_endpoint` gave no answer"));
            }
            _ => return Ok(in_form),
        }
    }
    Err(refused)
}
