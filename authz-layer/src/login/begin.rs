//! `/login`.

use std::sync::Arc;

use axum::extract::State;
use axum::response::{AppendHeaders, IntoResponse, Response};
use http::header::SET_COOKIE;
use http::request::Parts;
use http::{Method, StatusCode, Uri};

use super::attempt::{Attempt, Cookies, Fields, LoginParams};
use super::failure::Failure;
use super::issuers::{Purpose, route_for};
use super::page::{Page, redirect};
use super::settings::Login;
use crate::Refusal;
use crate::admin::{Invitation, Wanted};
use crate::credential::jwt::login::Provider;
use crate::credential::session;
use crate::directory::TenantProvider;
use crate::request::Public;

pub(super) async fn begin(_: Public, State(login): State<Arc<Login>>, request: Parts) -> Response {
    let query = Fields::of_query(&request.uri);
    let mut params = LoginParams::read(&query);
    if login.issuers.stored.is_some() {
        params.never_return_to_login();
    }
    let again = params.url(&login, None);
    let response = login.begin(&request, params, &query).await;
    response.unwrap_or_else(|failure| failure.respond(&again))
}

impl Login {
    async fn begin(
        &self,
        request: &Parts,
        mut params: LoginParams,
        query: &Fields,
    ) -> Result<Response, Failure> {
        let session = self.session(request)?;
        let named = match &params.invitation {
            Some(secret) => Some(self.invitation(&Invitation::id_of(secret)).await?.issuer),
            None => query.get("provider").map(str::to_owned),
        };
        let tenant = query
            .get("tenant")
            .filter(|_| self.issuers.stored.is_some());
        let configured = &self.issuers.configured;
        // A provider that answers without asking would sign the visitor in as whoever it likes. So
        // another site may not choose among several.
        let has_choice = self.issuers.stored.is_some() || configured.providers().nth(1).is_some();
        match (named.as_deref(), tenant) {
            (Some(id), _) if TenantProvider::is_id(id) => {
                return self.begin_at_stored(Wanted::Id(id), params, request).await;
            }
            (Some(issuer), _) => {
                let provider = configured
                    .provider(issuer)
                    .ok_or(Failure::UnknownProvider)?;
                let is_imposed = params.invitation.is_none() && comes_from(request, "cross-site");
                return match has_choice && is_imposed {
                    true => Ok(self.offer_choice(&params)),
                    false => self.send_to(provider, params, request).await,
                };
            }
            (None, Some(tenant)) => {
                let wanted = Wanted::OfTenant(tenant.trim());
                return self.begin_at_stored(wanted, params, request).await;
            }
            (None, None) => {}
        }
        // A step-up is for the same user, and so for the same provider.
        if (params.max_age.is_some() || params.acr.is_some())
            && let Some(origin) = self.provider_session(session).await?
            && let Some(provider) =
                (self.issuers_for(&origin.issuer, Purpose::SignIn).await?).provider(&origin.issuer)
        {
            // A rule asks only for what is missing. Were the class dropped, one that also wants a
            // recent sign-in would ask for each in turn, for ever.
            params.acr = params.acr.take().or(origin.acr);
            return self.send_to(provider, params, request).await;
        }
        let only = configured.providers().next().filter(|_| !has_choice);
        match only {
            Some(provider) => self.send_to(provider, params, request).await,
            None => Ok(self.offer_choice(&params)),
        }
    }

    /// Anybody can run a tenant's provider, so only the visitor's own click leads there.
    async fn begin_at_stored(
        &self,
        wanted: Wanted<'_>,
        params: LoginParams,
        request: &Parts,
    ) -> Result<Response, Failure> {
        let (stored, tenant) = self.stored(wanted).await?.ok_or(match wanted {
            Wanted::Id(_) => Failure::UnknownProvider,
            Wanted::OfTenant(_) => Failure::NoOwnProvider,
        })?;
        let id = &stored.provider.id;
        if request.method == Method::POST || comes_from(request, "same-origin") {
            let issuers = self.start(&stored, Purpose::SignIn)?;
            let provider = issuers.provider(id).ok_or(Failure::UnknownProvider)?;
            return self.send_to(provider, params, request).await;
        }
        let issuer = stored.provider.issuer.parse::<Uri>().unwrap_or_default();
        let host = issuer.host().unwrap_or_default();
        let mut page = Page::new(StatusCode::OK, "Sign in at this organization?")
            .text(&format!("Organization: {tenant}"))
            .text(&format!("Its identity provider: {host}"))
            .text("Go on only if your account is there. Whoever runs it sees all that you do here with that account.");
        let current = self.session(request)?.get_value(session::KEY);
        // From another site, the browser leaves out a strict cookie.
        if self.wait(current).await?.is_some() {
            page = page.text("You are signed in already. Going on replaces that session.");
        } else if comes_from(request, "cross-site") {
            page = page.text("If you are signed in here already, going on ends that session.");
        }
        Ok(page
            .button("Continue", &params.url(self, Some(id)))
            .into_response())
    }

    fn offer_choice(&self, params: &LoginParams) -> Response {
        let page = Page::new(StatusCode::OK, "Sign in").text("Choose where your account is.");
        let offer = |page: Page, provider: Provider<'_>| {
            page.link(provider.label(), &params.url(self, Some(provider.name())))
        };
        let page = self.issuers.configured.providers().fold(page, offer);
        match self.issuers.stored {
            Some(_) => page.ask("Your organization's id", "tenant", &params.url(self, None)),
            None => page,
        }
        .into_response()
    }

    async fn send_to(
        &self,
        provider: Provider<'_>,
        params: LoginParams,
        request: &Parts,
    ) -> Result<Response, Failure> {
        let attempt = Attempt::new(provider.name(), params, self.authz.now())
            .map_err(Refusal::unavailable)?;
        let callback = self.url(&route_for("/callback", provider.name()), &[]);
        let url = provider
            .authorization_url(&attempt.authorization(&callback))
            .await?;
        let cookies = Cookies::of(self, &request.headers)
            .add(&attempt)
            .map_err(Refusal::unavailable)?;
        let cookies = AppendHeaders(cookies.into_iter().map(|cookie| (SET_COOKIE, cookie)));
        Ok((cookies, redirect(&url)).into_response())
    }
}

fn comes_from(request: &Parts, site: &str) -> bool {
    (request.headers.get("sec-fetch-site")).is_some_and(|it| it == site)
}
