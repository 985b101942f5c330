//! A sign-in that has begun. The browser keeps it in a cookie of its own, so the server stores
//! nothing, any replica can finish it, and each tab has its own.
//!
//! Its holder can change it, and gains nothing: what a session gets comes from the ID token.

use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use http::HeaderMap;
use http::header::COOKIE;
use serde::{Deserialize, Serialize};

use super::settings::Login;
use crate::credential::jwt::login::Authorization;
use crate::digest::{digest, hex, random_hex};
use crate::{BoxError, SignIn, Timestamp, local_path};

/// Long enough to enrol a second factor at the provider.
pub(super) const LIFETIME: Duration = Duration::from_mins(30);

/// For all of a browser's attempts. Proxies refuse a `Cookie` header of 8 KiB.
const MAX_BYTES: usize = 4000;

/// It has no `Debug`, because it holds secrets.
#[derive(Serialize, Deserialize)]
pub(super) struct Attempt {
    #[serde(skip)]
    state: String,
    verifier: String,
    /// Seconds since 1970.
    began: i64,
    pub(super) issuer: String,
    #[serde(flatten)]
    pub(super) params: LoginParams,
}

/// What `/login` was asked for.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct LoginParams {
    #[serde(default)]
    return_to: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) max_age: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) acr: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) invitation: Option<String>,
}

/// A query or a form. A name that comes twice has no value, since readers disagree on which counts.
pub(super) struct Fields(Vec<(String, String)>);

impl Fields {
    pub(super) fn of_query(uri: &http::Uri) -> Self {
        Self::parse(uri.query().unwrap_or_default().as_bytes())
    }

    pub(super) fn parse(encoded: &[u8]) -> Self {
        Self(form_urlencoded::parse(encoded).into_owned().collect())
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        let mut values = self.0.iter().filter(|(key, _)| key == name);
        let (_, value) = values.next()?;
        (values.next().is_none() && !value.is_empty()).then_some(value)
    }

    pub(super) fn has_repeats(&self, name: &str) -> bool {
        self.0.iter().filter(|(key, _)| key == name).count() > 1
    }
}

impl LoginParams {
    pub(super) fn read(query: &Fields) -> Self {
        // The cookie must stay small.
        let field = |name, limit| query.get(name).filter(|value| value.len() <= limit);
        let return_to = field("return_to", 1500).filter(|path| !path.contains('"'));
        Self {
            return_to: local_path(return_to.unwrap_or("/")).to_owned(),
            max_age: query
                .get("max_age")
                .and_then(|seconds| seconds.parse().ok()),
            acr: field("acr_values", 200).map(|acr| acr.replace(|c: char| c.is_control(), "")),
            invitation: query
                .get("invitation")
                .map(|secret| secret.chars().take(100).collect()),
        }
    }

    pub(super) fn return_to(&self) -> &str {
        local_path(&self.return_to)
    }

    /// One sign-in would otherwise begin another, which seems to come from our own page.
    pub(super) fn never_return_to_login(&mut self) {
        let path = self.return_to.split(['?', '#']).next().unwrap_or_default();
        // A proxy may decode the path, and drop its dots and slashes.
        let decoded = form_urlencoded::parse(path.as_bytes()).flat_map(<[_; 2]>::from);
        let decoded = Vec::from_iter(decoded).join("/");
        let is_login = |segment: &str| segment.eq_ignore_ascii_case("login");
        if decoded.split(['/', '\\', ';']).any(is_login) {
            "/".clone_into(&mut self.return_to);
        }
    }

    /// The address that asks for the same again.
    pub(super) fn url(&self, login: &Login, provider: Option<&str>) -> String {
        let max_age = self.max_age.map(|seconds| seconds.to_string());
        let query = [
            ("provider", provider),
            (
                "return_to",
                Some(self.return_to()).filter(|path| *path != "/"),
            ),
            ("max_age", max_age.as_deref()),
            ("acr_values", self.acr.as_deref()),
            ("invitation", self.invitation.as_deref()),
        ];
        let query = query
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)));
        login.url("/login", &Vec::from_iter(query))
    }
}

impl Attempt {
    pub(super) fn new(issuer: &str, params: LoginParams, now: Timestamp) -> Result<Self, BoxError> {
        Ok(Self {
            state: random_hex::<16>()?,
            verifier: random_hex::<32>()?,
            began: now.unix_seconds(),
            issuer: issuer.to_owned(),
            params,
        })
    }

    pub(super) fn authorization<'a>(&'a self, redirect_uri: &'a str) -> Authorization<'a> {
        Authorization {
            redirect_uri,
            state: &self.state,
            // Derived, so that whoever has seen a nonce cannot write a cookie for it, and redeem
            // a stolen code at a provider that ignores PKCE.
            nonce: hex(digest(format!("nonce {}", self.verifier).as_bytes()).as_bytes()),
            verifier: &self.verifier,
            max_age: self.params.max_age,
            acr: self.params.acr.as_deref(),
        }
    }

    /// Whether the rule that asked for a step-up will now pass. If not, going back would loop.
    pub(super) fn is_met_by(&self, sign_in: &SignIn, now: Timestamp) -> bool {
        let is_recent = |seconds| {
            sign_in.at.is_some_and(|at| match seconds {
                // It asks for a sign-in during this attempt.
                0 => at.unix_seconds() >= self.began,
                _ => now <= at + Duration::from_secs(seconds),
            })
        };
        self.params.max_age.is_none_or(is_recent)
            && self
                .params
                .acr
                .as_ref()
                .is_none_or(|class| sign_in.acr.contains(class))
    }
}

/// The attempts of one browser.
pub(super) struct Cookies<'a> {
    headers: &'a HeaderMap,
    is_https: bool,
}

/// A cookie that is sent only when the session's `SameSite=Strict` one would be.
const PROBE: &str = "same-site";

impl<'a> Cookies<'a> {
    pub(super) fn of(login: &Login, headers: &'a HeaderMap) -> Self {
        Self {
            headers,
            is_https: login.is_https(),
        }
    }

    /// `__Host-` keeps a sibling domain from planting a sign-in of its own.
    fn prefix(&self) -> &'static str {
        if self.is_https {
            "__Host-authz-login-"
        } else {
            "authz-login-"
        }
    }

    fn all(&self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let prefix = self.prefix();
        // Another cookie of the site may hold any bytes.
        let pairs = (self.headers.get_all(COOKIE).into_iter())
            .flat_map(|header| header.as_bytes().split(|&byte| byte == b';'));
        pairs.filter_map(move |pair| {
            str::from_utf8(pair)
                .ok()?
                .trim()
                .strip_prefix(prefix)?
                .split_once('=')
        })
    }

    fn attempts(&self) -> impl Iterator<Item = (Attempt, usize)> {
        self.all().filter_map(|(state, value)| {
            let mut attempt: Attempt =
                serde_json::from_slice(&URL_SAFE_NO_PAD.decode(value).ok()?).ok()?;
            attempt.state = state.to_owned();
            let is_state = state.bytes().all(|byte| byte.is_ascii_hexdigit());
            is_state.then(|| (attempt, self.prefix().len() + state.len() + value.len()))
        })
    }

    pub(super) fn find(&self, state: &str, now: Timestamp) -> Option<Attempt> {
        let (attempt, _) = self
            .attempts()
            .find(|(attempt, _)| attempt.state == state)?;
        (now < Timestamp::from_unix_seconds(attempt.began) + LIFETIME).then_some(attempt)
    }

    pub(super) fn includes_strict_ones(&self) -> bool {
        self.all().any(|(name, _)| name == PROBE)
    }

    /// The `Set-Cookie` values that add an attempt, and drop the oldest if they no longer fit.
    pub(super) fn add(&self, new: &Attempt) -> Result<Vec<String>, BoxError> {
        let value = URL_SAFE_NO_PAD.encode(serde_json::to_vec(new)?);
        let mut cookies = vec![
            self.set(&new.state, &value, "Lax", LIFETIME),
            self.set(PROBE, "1", "Strict", LIFETIME),
        ];
        // Browsers send the oldest first, which settles those of one second.
        let mut older = Vec::from_iter(self.attempts());
        older.sort_by_key(|(attempt, _)| attempt.began);
        let mut bytes = self.prefix().len() + new.state.len() + value.len();
        for (attempt, size) in older.into_iter().rev() {
            bytes += size;
            if bytes > MAX_BYTES {
                cookies.push(self.remove(&attempt));
            }
        }
        Ok(cookies)
    }

    pub(super) fn remove(&self, attempt: &Attempt) -> String {
        self.set(&attempt.state, "", "Lax", Duration::ZERO)
    }

    fn set(&self, name: &str, value: &str, same_site: &str, age: Duration) -> String {
        let (prefix, age) = (self.prefix(), age.as_secs());
        let secure = if self.is_https { "; Secure" } else { "" };
        format!(
            "{prefix}{name}={value}; Path=/; Max-Age={age}; HttpOnly; SameSite={same_site}{secure}"
        )
    }
}
