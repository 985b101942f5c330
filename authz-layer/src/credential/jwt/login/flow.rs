//! Sending a browser to the provider, and redeeming the code with which it comes back.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use constant_time_eq::constant_time_eq;
use http::Uri;
use serde::{Deserialize, Serialize};

use super::provider::{Provider, parse};
use crate::credential::jwt::checks::ensure;
use crate::credential::jwt::claims::Claim;
use crate::credential::jwt::token::{Payload, claim, text};
use crate::credential::jwt::vendor::{TENANT_PLACEHOLDER, Vendor};
use crate::digest::digest;
use crate::{AuthError, Timestamp};

/// Entra refuses a sign-out URL that is much longer, and the person then stays signed in there.
const MAX_SIGN_OUT_URL: usize = 2000;

/// One request for a sign-in. It has no `Debug`, because it holds secrets.
pub(crate) struct Authorization<'a> {
    pub(crate) redirect_uri: &'a str,
    pub(crate) state: &'a str,
    pub(crate) nonce: String,
    pub(crate) verifier: &'a str,
    pub(crate) max_age: Option<u64>,
    /// As rules name it.
    pub(crate) acr: Option<&'a str>,
}

/// What the provider vouched for. It holds no access or refresh token.
///
/// A session keeps it while an invitation is confirmed, so only add optional fields.
#[derive(Serialize, Deserialize)]
pub(crate) struct Redeemed {
    pub(crate) id_token: String,
    /// The ID token's, and those of userinfo that it lacked.
    pub(super) claims: Payload,
    /// Whether userinfo was asked and gave no answer.
    #[serde(default)]
    pub(super) userinfo_failed: bool,
    /// When the ID token arrived, by our clock.
    pub(super) received: Option<Timestamp>,
}

impl Provider<'_> {
    pub(crate) async fn authorization_url(
        self,
        request: &Authorization<'_>,
    ) -> Result<String, AuthError> {
        let endpoints = self.issuer.remote.login_endpoints().await?;
        let scope = self.scopes(endpoints.scopes.as_deref()).join(" ");
        let challenge = URL_SAFE_NO_PAD.encode(digest(request.verifier.as_bytes()).as_bytes());
        let max_age = request.max_age.map(|seconds| seconds.to_string());
        let classes = request
            .acr
            .map(|acr| self.profile().mapping.untranslate(Claim::Acr, acr));
        let acr_values = classes.map(|classes| classes.join(" "));
        let mut fields = vec![
            ("response_type", "code"),
            ("client_id", &self.client.id),
            ("redirect_uri", request.redirect_uri),
            ("scope", &scope),
            ("state", request.state),
            ("nonce", &request.nonce),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ];
        fields.extend(max_age.as_deref().map(|seconds| ("max_age", seconds)));
        fields.extend(acr_values.as_deref().map(|classes| ("acr_values", classes)));
        Ok(with_query(&endpoints.authorization, &fields))
    }

    fn scopes(self, listed: Option<&[String]>) -> Vec<String> {
        let mut scopes = vec!["openid".to_owned()];
        if let Some(chosen) = &self.client.scopes {
            scopes.extend(chosen.iter().filter(|scope| *scope != "openid").cloned());
            return scopes;
        }
        let profile = self.profile();
        let reads_organization = profile.vendor == Vendor::Keycloak
            && profile.mapping.reads_from(Claim::Tenant, "organization");
        // Some providers refuse a scope that they do not know, and Keycloak is one.
        let is_listed = |scope: &&str| match listed {
            Some(listed) => listed.iter().any(|name| name == scope),
            None => ["profile", "email"].contains(scope),
        };
        let wanted = (["profile", "email", "groups", "roles"].into_iter())
            .chain(reads_organization.then_some("organization"));
        scopes.extend(wanted.filter(is_listed).map(str::to_owned));
        if profile.vendor == Vendor::Zitadel {
            scopes.push("urn:zitadel:iam:org:projects:roles".to_owned());
            scopes.push("urn:zitadel:iam:user:resourceowner".to_owned());
            // The first of those gives the roles of only the projects that are named like this.
            let audience = |project| format!("urn:zitadel:iam:org:project:id:{project}:aud");
            scopes.extend(profile.audiences.iter().map(audience));
        }
        scopes
    }

    /// Whether a callback's `iss` shows that this provider sent the browser back (RFC 9207).
    pub(crate) async fn check_callback(self, iss: Option<&str>) -> Result<(), AuthError> {
        let Some(iss) = iss else {
            let is_promised = self.issuer.remote.login_endpoints().await?.sends_iss;
            return ensure(
                !is_promised,
                "the callback has no `iss`, which its provider always sends",
            );
        };
        let issuer = &self.profile().name;
        let is_ours = match issuer.split_once(TENANT_PLACEHOLDER) {
            Some((start, end)) => iss.starts_with(start) && iss.ends_with(end),
            None => iss == issuer,
        };
        ensure(
            is_ours,
            "the callback's `iss` is not the provider at which the sign-in began",
        )
    }

    /// `now` is called once the provider has answered.
    pub(crate) async fn redeem(
        self,
        code: &str,
        request: &Authorization<'_>,
        now: impl Fn() -> Timestamp,
    ) -> Result<Redeemed, AuthError> {
        let remote = &self.issuer.remote;
        let endpoints = remote.login_endpoints().await?;
        let fields = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", request.redirect_uri),
            ("code_verifier", request.verifier),
        ];
        let tokens = remote.tokens(self.client, &endpoints, &fields).await?;
        let id_token =
            text(&tokens, "id_token").ok_or(AuthError::invalid("the provider sent no ID token"))?;
        let received = now();
        let mut redeemed = Redeemed {
            id_token: id_token.to_owned(),
            claims: (self.check_id_token(id_token, &request.nonce, received)).await?,
            userinfo_failed: false,
            received: Some(received),
        };
        if let Some(url) = &endpoints.userinfo {
            self.add_userinfo(&mut redeemed, url, text(&tokens, "access_token"))
                .await?;
        }
        Ok(redeemed)
    }

    async fn check_id_token(
        self,
        token: &str,
        nonce: &str,
        now: Timestamp,
    ) -> Result<Payload, AuthError> {
        let jwt = parse(token)?;
        let times = self.check(&jwt, now).await?;
        self.check_authorized_party(&jwt)?;
        let payload = &jwt.payload;
        let says_id = |name| text(payload, name).is_none_or(|kind| kind.eq_ignore_ascii_case("id"));
        ensure(
            jwt.explicit_type().is_none_or(|typ| typ == "id_token+jwt")
                && ["typ", "token_use"].into_iter().all(says_id)
                && claim(payload, "events").is_none(),
            "the token is marked as another kind than an ID token",
        )?;
        ensure(times.expires.is_some(), "the ID token has no `exp`")?;
        let stated = text(payload, "nonce").unwrap_or_default();
        let is_for_this = constant_time_eq(stated.as_bytes(), nonce.as_bytes());
        ensure(
            is_for_this,
            "the ID token's `nonce` is missing, or is another sign-in's",
        )?;
        let has_subject = text(payload, "sub").is_some_and(|sub| !sub.is_empty());
        ensure(has_subject, "the ID token has no `sub`")?;
        Ok(jwt.payload)
    }

    /// Where a browser ends its session at the provider, if there is such a place.
    pub(crate) async fn end_session_url(
        self,
        id_token: &str,
        then: &str,
    ) -> Result<Option<String>, AuthError> {
        let endpoints = self.issuer.remote.login_endpoints().await?;
        let Some(endpoint) = &endpoints.end_session else {
            return Ok(None);
        };
        let (vendor, client) = (self.profile().vendor, ("client_id", &*self.client.id));
        if vendor == Vendor::Cognito {
            return Ok(Some(with_query(endpoint, &[client, ("logout_uri", then)])));
        }
        let back = ("post_logout_redirect_uri", then);
        let url = with_query(endpoint, &[("id_token_hint", id_token), client, back]);
        let needs_hint = self.client.always_sends_hint || vendor == Vendor::Okta;
        if needs_hint || url.len() <= MAX_SIGN_OUT_URL {
            return Ok(Some(url));
        }
        tracing::info!(
            issuer = self.name(),
            "the ID token is too long for the sign-out URL, and is left out; if the provider \
             requires it, call `always_send_id_token_hint` on the client"
        );
        Ok(Some(with_query(endpoint, &[client, back])))
    }
}

/// An endpoint may have a query of its own, as B2C's do.
fn with_query(url: &Uri, fields: &[(&str, &str)]) -> String {
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(fields)
        .finish();
    let separator = if url.query().is_some() { '&' } else { '?' };
    format!("{url}{separator}{query}")
}
