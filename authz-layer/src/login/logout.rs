//! Signing out, here and at the provider.

use std::sync::Arc;

use axum::body::{Body, to_bytes};
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use http::header::{CACHE_CONTROL, CONTENT_TYPE};
use http::request::Parts;
use http::{StatusCode, Uri};

use super::attempt::Fields;
use super::failure::Failure;
use super::issuers::Purpose;
use super::page::{Page, redirect};
use super::settings::Login;
use super::sign_in::SessionKey;
use crate::credential::jwt::login::Logout;
use crate::request::Public;
use crate::session::Auth;
use crate::{AuthError, Refusal};

const MAX_FORM_BYTES: usize = 64 * 1024;

/// A link must not sign anybody out, so it leads to a button.
pub(super) async fn offer(_: Public, State(login): State<Arc<Login>>) -> Page {
    Page::new(StatusCode::OK, "Sign out?").button("Sign out", &login.url("/logout", &[]))
}

pub(super) async fn signed_out(_: Public, State(login): State<Arc<Login>>) -> Page {
    Page::new(StatusCode::OK, "You are signed out").link("Sign in again", &login.url("/login", &[]))
}

pub(super) async fn logout(_: Public, State(login): State<Arc<Login>>, request: Parts) -> Response {
    (login.sign_out(&request).await)
        .unwrap_or_else(|failure| failure.respond(&login.url("/logout", &[])))
}

pub(super) async fn by_provider(
    _: Public,
    State(login): State<Arc<Login>>,
    uri: Uri,
    body: Body,
) -> Response {
    let (_, last) = uri.path().rsplit_once('/').unwrap_or_default();
    let (status, error) = match login.end_named_sessions(last, body).await {
        Ok(()) => return [(CACHE_CONTROL, "no-store")].into_response(),
        Err(AuthError::Invalid(why)) => {
            tracing::info!(reason = &*why, "logout token refused");
            (StatusCode::BAD_REQUEST, "invalid_request")
        }
        Err(AuthError::Unavailable(error)) => {
            tracing::warn!(
                error = error.to_string(),
                "cannot end the sessions that a provider names"
            );
            (StatusCode::SERVICE_UNAVAILABLE, "temporarily_unavailable")
        }
    };
    let headers = [
        (CACHE_CONTROL, "no-store"),
        (CONTENT_TYPE, "application/json"),
    ];
    (status, headers, format!(r#"{{"error":"{error}"}}"#)).into_response()
}

impl Login {
    async fn sign_out(&self, request: &Parts) -> Result<Response, Failure> {
        let (session, done) = (self.session(request)?, self.url("/signed-out", &[]));
        let origin = self.provider_session(session).await?;
        Auth::new(&self.authz, session.clone()).sign_out().await?;
        let Some(origin) = origin else {
            return Ok(redirect(&done));
        };
        let logout = Logout {
            issuer: origin.issuer.clone(),
            user: Some(origin.user),
            subject: Some(origin.subject),
            session: origin.session,
            by_provider: false,
        };
        // The session has ended whatever the hook says, and its failure is logged.
        _ = self.tell_hook(logout).await;

        let issuers = self
            .issuers_for(&origin.issuer, Purpose::SignOut)
            .await
            .unwrap_or_default();
        let Some(provider) = issuers.provider(&origin.issuer) else {
            return Ok(redirect(&done));
        };
        Ok(
            match provider.end_session_url(&origin.id_token, &done).await {
                Ok(url) => redirect(&url.unwrap_or(done)),
                Err(error) => {
                    tracing::warn!(error = error.to_string(), "cannot sign out at the provider");
                    let text =
                        "The identity provider did not answer, so you are still signed in there.";
                    Page::new(StatusCode::OK, "You are signed out here")
                        .text(text)
                        .into_response()
                }
            },
        )
    }

    /// `provider` is the path's last segment, which may be the id of a tenant's.
    async fn end_named_sessions(&self, provider: &str, body: Body) -> Result<(), AuthError> {
        let form = (self
            .wait(async { Ok::<_, Refusal>(to_bytes(body, MAX_FORM_BYTES).await) })
            .await)
            .ok()
            .and_then(Result::ok)
            .ok_or(AuthError::invalid(
                "the form is too large, or did not arrive",
            ))?;
        let form = Fields::parse(&form);
        let token = form
            .get("logout_token")
            .ok_or(AuthError::invalid("there is no `logout_token`"))?;
        let issuers = self
            .issuers_for(provider, Purpose::SignOut)
            .await
            .map_err(|failure| match failure {
                Failure::ProviderDown(error) => AuthError::Unavailable(error),
                _ => AuthError::unavailable("the provider cannot be read"),
            })?;
        let (logout, begun_by) = issuers
            .check_logout_token(token.trim(), self.authz.now())
            .await?;

        let admin = self.authz.admin();
        if admin.has_store() {
            let subject = logout.subject.as_deref();
            let keys = match &logout.session {
                Some(sid) => [
                    Some(SessionKey::Sid(sid)),
                    subject.map(SessionKey::WithoutSid),
                ],
                None => [subject.map(SessionKey::Subject), None],
            };
            for key in keys.into_iter().flatten() {
                let key = key.at(&logout.issuer);
                (self.wait(admin.end_sessions_by_key(&key, begun_by)).await)
                    .map_err(AuthError::unavailable)?;
            }
        } else if self.on_logout.is_none() {
            return Err(AuthError::unavailable(
                "back-channel logout needs a store, or `on_logout`",
            ));
        }
        self.tell_hook(logout).await.map_err(AuthError::unavailable)
    }

    async fn tell_hook(&self, logout: Logout) -> Result<(), Refusal> {
        match &self.on_logout {
            Some(hook) => self.wait(hook(logout)).await,
            None => Ok(()),
        }
    }
}
