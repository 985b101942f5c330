//! Calling a router in process.

use authz_layer::{Caller, Reason, Refusal};
use axum::Router;
use axum::body::Body;
use http::{Request, request, response};
use http_body_util::BodyExt;
use tower::ServiceExt;

/// A request that is being put together.
#[must_use]
pub struct Call {
    app: Router,
    request: request::Builder,
    body: Body,
}

/// Starts a request from a line such as `GET /models`.
pub fn call(app: &Router, line: &str) -> Call {
    let (method, path) = line.split_once(' ').unwrap();
    Call {
        app: app.clone(),
        request: Request::builder().method(method).uri(path),
        body: Body::empty(),
    }
}

impl Call {
    pub fn header(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.request = self.request.header(name, value.as_ref());
        self
    }

    pub fn bearer(self, token: &str) -> Self {
        self.header("authorization", format!("Bearer {token}"))
    }

    pub fn cookie(self, cookie: &str) -> Self {
        self.header("cookie", cookie)
    }

    pub fn body(mut self, body: impl Into<Body>) -> Self {
        self.body = body.into();
        self
    }

    pub fn json(self, body: impl Into<Body>) -> Self {
        self.body(body).header("content-type", "application/json")
    }

    /// The response, before its body has ended.
    pub async fn open(self) -> http::Response<Body> {
        let response = self.app.oneshot(self.request.body(self.body).unwrap());
        response.await.unwrap()
    }

    pub async fn send(self) -> Reply {
        let (head, body) = self.open().await.into_parts();
        let body = body.collect().await.unwrap().to_bytes();
        Reply {
            status: head.status.as_u16(),
            text: String::from_utf8(body.to_vec()).unwrap(),
            head,
        }
    }

    pub async fn status(self) -> u16 {
        self.send().await.status
    }
}

/// A whole response.
#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub text: String,
    pub head: response::Parts,
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        Some(self.head.headers.get(name)?.to_str().unwrap())
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.text).unwrap()
    }

    /// The first cookie that it sets, as a request sends it back.
    pub fn cookie(&self) -> String {
        let line = self.header("set-cookie").expect("a cookie");
        line.split(';').next().unwrap().to_owned()
    }

    /// From a handler that answers with `Extension(caller)`.
    pub fn caller(mut self) -> Caller {
        self.head.extensions.remove().expect("a caller")
    }

    pub fn refusal(&self) -> &Refusal {
        self.head.extensions.get().expect("a refusal")
    }

    pub fn reason(&self) -> &Reason {
        self.refusal().denial().expect("a denial").reason()
    }
}
