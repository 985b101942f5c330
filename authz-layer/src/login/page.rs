//! The few plain pages that a person sees on the way in and out.

use std::fmt::Write;
use std::sync::LazyLock;

use axum::response::{IntoResponse, Redirect, Response};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::StatusCode;
use http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};

use crate::digest::digest;

const STYLE: &str = include_str!("page.css");

/// It has no `form-action`, which browsers also apply to the redirect to the provider.
static POLICY: LazyLock<String> = LazyLock::new(|| {
    let style = STANDARD.encode(digest(STYLE.as_bytes()).as_bytes());
    format!(
        "default-src 'none'; style-src 'sha256-{style}'; base-uri 'none'; frame-ancestors 'none'"
    )
});

/// The addresses here hold codes and invitations.
const PRIVATE: [(http::HeaderName, &str); 2] = [
    (CACHE_CONTROL, "no-store"),
    (REFERRER_POLICY, "same-origin"),
];

/// Every method escapes what it is given.
pub(super) struct Page {
    status: StatusCode,
    head: String,
    body: String,
}

impl Page {
    pub(super) fn new(status: StatusCode, title: &str) -> Self {
        let title = escape(title);
        Self {
            status,
            head: format!("<title>{title}</title>"),
            body: format!("<h1>{title}</h1>"),
        }
    }

    pub(super) fn text(mut self, text: &str) -> Self {
        _ = write!(self.body, "<p>{}</p>", escape(text));
        self
    }

    pub(super) fn link(mut self, label: &str, url: &str) -> Self {
        _ = write!(
            self.body,
            r#"<a href="{}">{}</a>"#,
            escape(url),
            escape(label)
        );
        self
    }

    pub(super) fn button(mut self, label: &str, action: &str) -> Self {
        let (action, label) = (escape(action), escape(label));
        _ = write!(
            self.body,
            r#"<form method="post" action="{action}"><button>{label}</button></form>"#
        );
        self
    }

    /// Asks for one more field of a query.
    pub(super) fn ask(mut self, label: &str, name: &str, url: &str) -> Self {
        let (action, query) = url.split_once('?').unwrap_or((url, ""));
        _ = write!(self.body, r#"<form action="{}">"#, escape(action));
        for (name, value) in form_urlencoded::parse(query.as_bytes()) {
            let (name, value) = (escape(&name), escape(&value));
            _ = write!(
                self.body,
                r#"<input type="hidden" name="{name}" value="{value}">"#
            );
        }
        let (label, name) = (escape(label), escape(name));
        _ = write!(
            self.body,
            r#"<label>{label}<input name="{name}" required autocapitalize="none" spellcheck="false"></label><button>Continue</button></form>"#
        );
        self
    }

    /// Goes on at once. Unlike a redirect, this makes a request that comes from our own site.
    pub(super) fn refresh(mut self, url: &str) -> Self {
        _ = write!(
            self.head,
            r#"<meta http-equiv="refresh" content="0; url={}">"#,
            escape(url)
        );
        self.link("Continue", url)
    }
}

impl IntoResponse for Page {
    fn into_response(self) -> Response {
        let Self { status, head, body } = self;
        let html = format!(
            "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
             {head}<style>{STYLE}</style><main>{body}</main></html>"
        );
        let headers = [
            (CONTENT_TYPE, "text/html; charset=utf-8"),
            (CONTENT_SECURITY_POLICY, POLICY.as_str()),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        ];
        (status, PRIVATE, headers, html).into_response()
    }
}

pub(super) fn redirect(url: &str) -> Response {
    (PRIVATE, Redirect::to(url)).into_response()
}

fn escape(text: &str) -> String {
    let text = text
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;");
    text.replace('"', "&quot;").replace('\'', "&#39;")
}
