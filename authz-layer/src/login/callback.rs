//! `GET /callback`.

use std::sync::Arc;

use axum::extract::State;
use axum::response::{AppendHeaders, IntoResponse, Response};
use http::StatusCode;
use http::header::SET_COOKIE;
use http::request::Parts;

use super::attempt::{Attempt, Cookies, Fields};
use super::failure::Failure;
use super::issuers::{Purpose, route_for};
use super::page::{Page, redirect};
use super::settings::Login;
use crate::request::Public;

/// Marks the request that our own page makes.
const RESENT: &str = "resent";

pub(super) async fn callback(
    _: Public,
    State(login): State<Arc<Login>>,
    request: Parts,
) -> Response {
    let (query, cookies) = (
        Fields::of_query(&request.uri),
        Cookies::of(&login, &request.headers),
    );
    let find = |state| cookies.find(state, login.authz.now());
    let route = |attempt: &Attempt| route_for("/callback", &attempt.issuer);
    let is_its_own = |attempt: &Attempt| request.uri.path().ends_with(&route(attempt));
    let Some(attempt) = query.get("state").and_then(find).filter(is_its_own) else {
        return Failure::Stale.respond(&login.url("/login", &[]));
    };
    // Coming from another site, the browser has left out a strict session cookie, and would leave
    // the new one out of a redirect too.
    if !cookies.includes_strict_ones() && query.get(RESENT).is_none() {
        let (callback, query) = (
            login.url(&route(&attempt), &[(RESENT, "1")]),
            request.uri.query(),
        );
        let url = format!("{callback}&{}", query.unwrap_or_default());
        return Page::new(StatusCode::OK, "Signing you in")
            .refresh(&url)
            .into_response();
    }
    let response = (login.finish(&attempt, &query, &request).await).unwrap_or_else(|failure| {
        failure.respond(&attempt.params.url(&login, Some(&attempt.issuer)))
    });
    (
        AppendHeaders([(SET_COOKIE, cookies.remove(&attempt))]),
        response,
    )
        .into_response()
}

impl Login {
    async fn finish(
        &self,
        attempt: &Attempt,
        query: &Fields,
        request: &Parts,
    ) -> Result<Response, Failure> {
        let session = self.session(request)?;
        let issuers = self.issuers_for(&attempt.issuer, Purpose::SignIn).await?;
        let provider = issuers.provider(&attempt.issuer).ok_or(Failure::Stale)?;
        if query.has_repeats("iss") {
            return Err(Failure::Invalid(
                "the callback has more than one `iss`".into(),
            ));
        }
        if let Some(error) = query.get("error") {
            // Some providers leave `iss` out of an error, which signs nobody in anyway.
            if query.get("iss").is_some() {
                provider.check_callback(query.get("iss")).await?;
            }
            if error == "invalid_scope" {
                tracing::warn!(
                    issuer = provider.name(),
                    "the provider refused a scope; allow it for this client there, or choose the \
                     scopes with `Client::scopes`"
                );
            }
            let said = query.get("error_description").unwrap_or(error);
            return Err(Failure::Declined(said.chars().take(500).collect()));
        }
        provider.check_callback(query.get("iss")).await?;
        let code = query
            .get("code")
            .ok_or(Failure::Invalid("the callback has no `code`".into()))?;

        let callback = self.url(&route_for("/callback", provider.name()), &[]);
        let authorization = attempt.authorization(&callback);
        let redeemed = provider
            .redeem(code, &authorization, || self.authz.now())
            .await?;
        let person = provider.person(&redeemed)?;
        if !attempt.is_met_by(&person.sign_in, self.authz.now()) {
            return Err(Failure::NoStepUp);
        }
        self.screen(&person).await?;

        let return_to = attempt.params.return_to();
        if let Some(secret) = &attempt.params.invitation {
            return self
                .hold_for_confirmation(session, secret, person, redeemed, return_to)
                .await;
        }
        self.admit(&person).await?;
        self.start_session(session, person, redeemed, attempt.params.acr.clone())
            .await?;
        Ok(redirect(return_to))
    }
}
