//! The router: each page behind the rule `session_only`, and the files that pages need.

use std::sync::Arc;

use authz_layer::routing::{MethodRouter, Router, get, with_rule};
use authz_layer::{Caller, ErrorFormat, Rule};
use axum::body::{Body, to_bytes};
use axum::extract::OriginalUri;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};

use super::respond::{redirect, refuse, respond, secure, with_type};
use crate::context::Context;
use crate::forms::once;
use crate::pages::{PAGES, Route};
use crate::params::Params;
use crate::problem::Problem;
use crate::settings::Console;
use crate::view::Reply;

/// The role editor sends the name of each permission twice.
const MAX_FORM_BYTES: usize = 2 << 20;

impl Console {
    /// The routes, to be nested under any prefix.
    pub fn router<S: Clone + Send + Sync + 'static>(self) -> Router<S> {
        let console = Arc::new(self);
        let mut router =
            Router::new().route("/", get(with_rule(Rule::public(), redirect_to_start)));
        for route in PAGES {
            router = router.route(&format!("/{}", route.path), page(&console, *route));
        }

        let [light, dark] = console.accent;
        let style = format!(
            ":root {{ --accent: light-dark(#{light:06x}, #{dark:06x}); }}\n{}",
            include_str!("../../assets/console.css")
        );
        let script = include_str!("../../assets/console.js");
        let icon = include_bytes!("../../assets/logo.svg");
        let (media_type, logo) = console.logo.unwrap_or(("image/svg+xml", icon));
        router = router
            .route("/console.css", file("text/css; charset=utf-8", style))
            .route(
                "/console.js",
                file("text/javascript; charset=utf-8", script),
            )
            .route("/logo", file(media_type, logo));

        let settings = console.clone();
        let mut format = ErrorFormat::responding(move |refusal| refuse(&settings, &refusal.into()));
        if let Some(address) = &console.sign_in {
            format = format.with_sign_in_page(address);
        }
        let secure = move |response| std::future::ready(secure(&console, response));
        router.layer(format).layer(map_response(secure))
    }
}

/// Handles `/`. Pages use relative links, which would break at a prefix with no trailing slash.
async fn redirect_to_start(OriginalUri(uri): OriginalUri) -> Response {
    match uri.path().rsplit('/').next().unwrap_or_default() {
        "" => redirect("start"),
        prefix => redirect(&format!("./{prefix}/start")),
    }
}

fn file<S: Clone + Send + Sync + 'static>(
    media_type: &'static str,
    content: impl Into<axum::body::Bytes>,
) -> MethodRouter<S> {
    let content = content.into();
    let cached = [(header::CACHE_CONTROL, "max-age=300")];
    let serve =
        move || std::future::ready((cached, with_type(media_type, content)).into_response());
    get(with_rule(Rule::public(), serve))
}

fn page<S: Clone + Send + Sync + 'static>(console: &Arc<Console>, route: Route) -> MethodRouter<S> {
    let settings = console.clone();
    let show = move |caller: Caller, head: Parts| serve(settings, route, caller, head, None);
    let methods = get(with_rule(Rule::session_only(), show));
    if route.act.is_none() {
        return methods;
    }
    // The rule also refuses a form that another site posts, before the body is read.
    let settings = console.clone();
    let act = move |caller: Caller, head: Parts, body: Body| {
        serve(settings, route, caller, head, Some(body))
    };
    methods.post(with_rule(Rule::session_only(), act))
}

/// The console's URL as the browser sees it. A proxy may change both host and path, so `Referer` is
/// preferred.
fn base_url(head: &Parts) -> String {
    let referrer = head.headers.get(header::REFERER);
    let own = (head.extensions.get::<OriginalUri>()).map_or(head.uri.path(), |it| it.path());
    let page = referrer.and_then(|it| it.to_str().ok()).unwrap_or(own);
    let page = page.split_once('?').map_or(page, |(page, _)| page);
    page.trim_end_matches(|it| it != '/').to_owned()
}

async fn serve(
    console: Arc<Console>,
    route: Route,
    caller: Caller,
    head: Parts,
    body: Option<Body>,
) -> Response {
    let act = route.act.filter(|_| body.is_some());
    let body = to_bytes(body.unwrap_or_default(), MAX_FORM_BYTES).await;
    let form = body.ok().and_then(|body| Params::parse(&body));
    let query = Params::parse(head.uri.query().unwrap_or_default().as_bytes());
    let Some((query, form)) = query.zip(form) else {
        let problem = Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "The form is too large.");
        return refuse(&console, &problem);
    };
    let cx = match Context::new(
        console.clone(),
        caller,
        route.path,
        base_url(&head),
        query,
        form,
    ) {
        Ok(cx) => cx,
        Err(problem) => return refuse(&console, &problem),
    };
    let outcome = match act {
        None => (route.show)(&cx).await,
        Some(act) => match once::submit(&cx, act(&cx)).await {
            Err(problem) if problem.is_about_input() => match (route.show)(&cx).await {
                Ok(Reply::Page(page)) => {
                    Ok(page.refused(&cx.form, &cx.reworded(problem).await).into())
                }
                Err(failure) if failure.status.is_server_error() => Err(failure),
                _ => Err(problem),
            },
            outcome => outcome,
        },
    };
    respond(&cx, outcome).await
}
