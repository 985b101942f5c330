//! Whether a token that a provider vouches for is an access token, for us, now.

use std::time::Duration;

use super::claims::Claim;
use super::profile::Profile;
use super::token::{Jwt, Payload, claim, items, quoted, text};
use super::vendor::Vendor;
use crate::{AuthError, Timestamp};

const NOT_ACCESS: &str = "it is an ID token, or some other token that is not an access token";

pub(super) fn ensure(holds: bool, otherwise: &'static str) -> Result<(), AuthError> {
    holds.then_some(()).ok_or(AuthError::invalid(otherwise))
}

/// The times that a token states.
pub(super) struct Times {
    pub(super) expires: Option<Timestamp>,
    pub(super) issued: Option<Timestamp>,
    pub(super) authenticated: Option<Timestamp>,
}

impl Profile {
    /// Checks a subject that is to follow the issuer's name in a user's id.
    pub(super) fn check_subject(&self, subject: &str) -> Result<(), AuthError> {
        ensure(!subject.starts_with('#'), "the subject starts with `#`")?;
        // OpenID's limit keeps an id within what a store indexes in order.
        let is_plain = subject.len() <= 255 && !subject.contains(char::is_control);
        ensure(
            is_plain || self.stored_id.is_none(),
            "the subject has more than 255 bytes, or a control character",
        )
    }

    /// Whether a JWT is for this API. It only refuses, so it needs no checked signature.
    pub(super) fn check_jwt_audience(&self, payload: &Payload) -> Result<(), AuthError> {
        let by_client = self.vendor == Vendor::Cognito && claim(payload, "aud").is_none();
        if self.client_stands_in(payload) {
            return Ok(());
        }
        self.check_audience(payload, if by_client { "client_id" } else { "aud" })
    }

    /// Whether the token names no API, and is from a client whose tokens need not.
    pub(super) fn client_stands_in(&self, payload: &Payload) -> bool {
        let client = || self.mapping.one(Claim::Client, payload).ok().flatten();
        names_no_api(payload) && client().is_some_and(|id| self.audienceless_clients.contains(&id))
    }

    /// Whether a JWT is a bearer access token. It only refuses, so it needs no checked signature.
    pub(super) fn check_kind(&self, jwt: &Jwt<'_>) -> Result<(), AuthError> {
        let payload = &jwt.payload;
        let has = |name| claim(payload, name).is_some();
        let typed_as_access = match jwt.explicit_type().as_deref() {
            Some("at+jwt") => true,
            None => false,
            Some(_) => return Err(AuthError::invalid(NOT_ACCESS)),
        };
        if self.strict {
            ensure(typed_as_access, "the JWT's type is not `at+jwt`")?;
            ensure(
                ["sub", "client_id", "iat", "jti"].into_iter().all(has),
                "the JWT lacks `sub`, `client_id`, `iat` or `jti`",
            )?;
        }
        // A provider's word outweighs the signs: Keycloak has put `nonce` in access tokens.
        let stated = states_access(payload)? || typed_as_access;
        let trusts_kind = stated || self.accepts_id_tokens || self.vendor == Vendor::Google;
        ensure(self.vendor.may_be_access_token(payload), NOT_ACCESS)?;
        match self.sign_of_id_token(payload).filter(|_| !trusts_kind) {
            None => Ok(()),
            Some(sign) => Err(AuthError::invalid(format!(
                "its `{sign}` shows an ID token, which is not an access token; if the provider's \
                 access tokens look so too, call `danger_accept_id_tokens` on the issuer"
            ))),
        }
    }

    pub(super) fn check_audience(&self, payload: &Payload, name: &str) -> Result<(), AuthError> {
        if self.audiences.iter().any(|ours| lists(payload, name, ours)) {
            return Ok(());
        }
        check_not_for_graph(payload)?;
        let advice = match names_no_api(payload) {
            true => {
                "have the provider add it, or name the client in `danger_accept_without_audience`"
            }
            false => {
                "the client must ask for a token for this API, or `audience` must add that one"
            }
        };
        let (stated, ours) = (quoted(payload, name), &self.audiences);
        Err(AuthError::invalid(format!(
            "the token is not for this audience: its `{name}` is {stated}, not in {ours:?}; {advice}"
        )))
    }

    /// The claim by which a token looks like an ID token.
    fn sign_of_id_token(&self, payload: &Payload) -> Option<&'static str> {
        let has = |name| claim(payload, name).is_some();
        let (client, has_scopes) = (text(payload, "azp"), has("scope") || has("scp"));
        // An ID token's audience is the client that asked for it. An Entra daemon that calls its
        // own API looks the same, but Entra's ID tokens have no `azp`.
        let for_its_client = matches!(self.vendor, Vendor::Generic | Vendor::Auth0)
            && client.is_some_and(|client| self.audiences.iter().any(|ours| ours == client))
            && !has_scopes;
        // Azure AD B2C repeats the nonce in its access tokens.
        let for_an_api = has_scopes && client.is_some_and(|client| !lists(payload, "aud", client));
        let hash = ["at_hash", "c_hash", "s_hash"]
            .into_iter()
            .find(|name| has(name));
        hash.or((has("nonce") && !for_an_api).then_some("nonce"))
            .or(for_its_client.then_some("azp"))
    }
}

/// Whether a token holds now, if its provider's clock may be `leeway` ahead.
pub(super) fn check_times(
    payload: &Payload,
    now: Timestamp,
    leeway: Duration,
) -> Result<Times, AuthError> {
    let past = |name| match time(payload, name)? {
        Some(at) if at > now + leeway => {
            let why = format!(
                "the token's `{name}` is in the future; check the clocks, or raise `leeway`"
            );
            Err(AuthError::invalid(why))
        }
        at => Ok(at),
    };
    let expires = time(payload, "exp")?;
    ensure(expires.is_none_or(|end| now < end), "the token has expired")?;
    past("nbf")?;
    Ok(Times {
        expires,
        issued: past("iat")?,
        authenticated: past("auth_time")?,
    })
}

/// Whether a claim is, or contains, `value`.
pub(super) fn lists(payload: &Payload, name: &str, value: &str) -> bool {
    claim(payload, name).is_some_and(|stated| items(stated).iter().any(|item| item == value))
}

/// `account` is Keycloak's own console, which it names in every token by default.
fn names_no_api(payload: &Payload) -> bool {
    claim(payload, "aud").is_none_or(|aud| items(aud).is_empty())
        || lists(payload, "aud", "account")
}

/// Entra issues a token for Graph to a client that asks for no API. Its `iss` and its signature
/// both fail here, and either would send the reader the wrong way.
pub(super) fn check_not_for_graph(payload: &Payload) -> Result<(), AuthError> {
    let is_graph = |aud: &str| {
        aud == "00000003-0000-0000-c000-000000000000" || aud.starts_with("https://graph.microsoft.")
    };
    ensure(
        !text(payload, "aud").is_some_and(is_graph),
        "the token is for another audience, Microsoft Graph; the client must ask for a scope of this API",
    )
}

/// Whether the claims say that this is a bearer access token. An error if they say otherwise.
pub(super) fn states_access(payload: &Payload) -> Result<bool, AuthError> {
    ensure(
        claim(payload, "cnf").is_none(),
        "the token is bound to a key, and no proof of that key is checked here",
    )?;
    // Logout tokens and other security events.
    let is_event = claim(payload, "events").is_some_and(serde_json::Value::is_object);
    ensure(!is_event, NOT_ACCESS)?;

    let mut stated = false;
    for name in ["typ", "token_use", "token_type"] {
        if let Some(kind) = claim(payload, name) {
            let is = |word: &&str| kind.as_str().is_some_and(|k| k.eq_ignore_ascii_case(word));
            let is_access = ["bearer", "access", "access_token"].iter().any(is);
            ensure(is_access, NOT_ACCESS)?;
            stated = true;
        }
    }
    Ok(stated)
}

pub(super) fn time(payload: &Payload, name: &str) -> Result<Option<Timestamp>, AuthError> {
    let read = |value: &serde_json::Value| {
        let whole = value.as_i64().map(Timestamp::from_unix_seconds);
        // The cast saturates, and a `Timestamp` is clamped.
        let fraction = || Some(Timestamp::from_unix_micros((value.as_f64()? * 1e6) as i64));
        let why = || AuthError::invalid(format!("the token's `{name}` is not a number"));
        whole.or_else(fraction).ok_or_else(why)
    };
    claim(payload, name).map(read).transpose()
}
