//! From a page to a response, with the headers that keep it safe.

use askama::Template;
use axum::body::Body;
use axum::http::header::{self, HeaderName};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};

use super::switcher::Switcher;
use crate::context::Context;
use crate::forms::once::REPEATED;
use crate::forms::secret::Secret;
use crate::pages::menu::{self, SECTIONS};
use crate::problem::Problem;
use crate::settings::Console;
use crate::show::actions;
use crate::view::{Card, Cell, Form, Link, Page, Reply, Tone};

/// What a page says after a change. The address carries only the key, so no link can put words there.
const DONE: [(&str, &str); 8] = [
    ("saved", "Your change is saved, and is in force now."),
    ("created", "Created."),
    ("deleted", "Deleted."),
    ("joined", "You are now a member."),
    ("left", "You have left."),
    ("removed", "The member is removed."),
    (
        "removed-here",
        "The member is removed here, but keeps roles from above, which still apply.",
    ),
    ("sent", "Your request is sent."),
];

/// The notice from [`DONE`] that the query names; or, for a repeated form, what it did the first
/// time.
fn success_notice(cx: &Context) -> Option<String> {
    let key = cx.query.get("done");
    if let Some((_, text)) = DONE.iter().find(|(known, _)| *known == key) {
        return Some((*text).to_owned());
    }
    let (did, _) = actions::words(key)?;
    let secret = Secret::made_by(key).map_or("", Secret::if_missed);
    Some(format!("{REPEATED}: you {did}. {secret}"))
}

/// Where to go if a change has closed the page that it was made on, as stepping down does.
fn nearest_open_page(cx: &Context) -> String {
    let done = [("done", cx.query.get("done"))];
    match menu::section(cx).filter(|it| it.path() != cx.path && (it.is_offered)(cx)) {
        Some(section) => cx.url(section.path(), &done),
        None => format!("account?done={}", cx.query.get("done")),
    }
}

#[derive(Template)]
#[template(path = "layout.html")]
struct Layout<'a> {
    console: &'a Console,
    page: Page,
    /// Each with its icon.
    navigation: Vec<(&'static str, Link)>,
    account: Option<Link>,
    switcher: Option<Switcher>,
}

impl<'a> Layout<'a> {
    fn new(console: &'a Console, page: Page) -> Self {
        Self {
            console,
            page,
            navigation: Vec::new(),
            account: None,
            switcher: None,
        }
    }

    fn respond(mut self) -> Response {
        self.page.number_forms();
        match self.render() {
            Ok(html) => (
                self.page.status,
                with_type("text/html; charset=utf-8", html),
            )
                .into_response(),
            Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
        }
    }
}

pub(crate) async fn respond(cx: &Context, outcome: Result<Reply, Problem>) -> Response {
    let mut page = match outcome {
        Ok(Reply::Page(page)) => *page,
        Ok(Reply::Redirect(address)) => return redirect(&address),
        Ok(Reply::Json(value)) => return with_type("application/json", value.to_string()),
        Ok(Reply::Csv(disposition, text)) => {
            let disposition = [(header::CONTENT_DISPOSITION, disposition)];
            return (disposition, with_type("text/csv; charset=utf-8", text)).into_response();
        }
        Err(problem)
            if matches!(problem.status.as_u16(), 403 | 404)
                && cx.form.0.is_empty()
                && cx.path != "account"
                && success_notice(cx).is_some() =>
        {
            return redirect(&nearest_open_page(cx));
        }
        // No page is cached, so going back would lose what was typed.
        Err(problem) if problem.status.is_server_error() && !cx.form.0.is_empty() => {
            let again = (cx.form.0.iter()).fold(
                Form::post(cx.here(&[]), "Try again"),
                |form, (name, value)| form.hidden(name, value),
            );
            let again = again.cancel(Link::new("Cancel", cx.here(&[])));
            let text = "Your change may not have been saved. What you entered is kept.";
            (problem_page(&problem, None).subtitle(text)).card(Card::bare().with(again))
        }
        Err(problem) => {
            let start = cx.link("Go to the start", "start", &[]);
            problem_page(&cx.reworded(problem).await, Some(start))
        }
    };
    if let Some(text) = success_notice(cx).filter(|_| page.status.is_success()) {
        page = page.notice(Tone::Good, text);
    }
    for form in Vec::from_iter(page.forms()) {
        // An id that stays in its field works as well as a name.
        _ = cx.show_chosen_names(form).await;
    }
    let mut layout = Layout::new(&cx.console, page);
    let current = menu::section(cx);
    for section in SECTIONS.iter().filter(|it| (it.is_offered)(cx)) {
        let link = cx.link(section.title, section.path(), &[]);
        let is_current = current.is_some_and(|it| it.title == section.title);
        (layout.navigation).push((section.icon, link.current(is_current)));
    }
    let me = cx.abilities.name.as_deref().unwrap_or(cx.me());
    layout.account = Some(cx.link(me, "account", &[]));
    // A page that tells of a failure must not need the store.
    let may_use_store = !layout.page.status.is_server_error();
    layout.switcher = Switcher::of(cx, may_use_store).await;
    layout.respond()
}

/// An error page with no menu, for a request that has no [`Context`].
pub(crate) fn refuse(console: &Console, problem: &Problem) -> Response {
    let sign_in = console.sign_in.as_ref().filter(|_| problem.status == 401);
    let next = sign_in.map(|address| Link::new("Sign in", address));
    Layout::new(console, problem_page(problem, next)).respond()
}

fn problem_page(problem: &Problem, next: Option<Link>) -> Page {
    let card = Card::untitled().text(&problem.message);
    let mut page = Page::new(problem.title())
        .narrow()
        .card(card.with_some(next.map(Cell::link_button)));
    page.status = problem.status;
    page
}

pub(crate) fn redirect(address: &str) -> Response {
    (StatusCode::SEE_OTHER, [(header::LOCATION, address)]).into_response()
}

pub(crate) fn with_type(media_type: &'static str, body: impl Into<Body>) -> Response {
    ([(header::CONTENT_TYPE, media_type)], body.into()).into_response()
}

macro_rules! policy {
    ($($more:literal)?) => {
        concat!(
            "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; ",
            "connect-src 'self'; base-uri 'none'; frame-ancestors 'none'",
            $($more)?
        )
    };
}

/// Every response passes through here, refusals included.
pub(crate) fn secure(console: &Console, mut response: Response) -> Response {
    // Browsers apply `form-action` to redirects too, and signing in leads to the provider.
    let policy = match console.sign_in.is_some() {
        true => policy!(),
        false => policy!("; form-action 'self'"),
    };
    let headers = response.headers_mut();
    let fixed: [(HeaderName, _); 4] = [
        (header::CONTENT_SECURITY_POLICY, policy),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, "DENY"),
        // With `no-referrer`, a browser would send `Origin: null` with our own forms.
        (header::REFERRER_POLICY, "same-origin"),
    ];
    for (name, value) in fixed {
        headers.insert(name, HeaderValue::from_static(value));
    }
    (headers.entry(header::CACHE_CONTROL)).or_insert(HeaderValue::from_static("no-store"));
    response
}
