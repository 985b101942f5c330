//! A provider that answers as it is told to, and remembers what it was asked.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use authz_layer::jwt::Issuer;
use authz_tests::signer::{Signer, key_set};
use axum::Router;
use axum::body::Body;
use axum::response::{IntoResponse, Redirect, Response};
use http::{HeaderMap, StatusCode, Uri};
use serde_json::{Value, json};
use tokio::net::TcpListener;

use crate::app::ISSUER;

pub const OPENID: &str = "/.well-known/openid-configuration";

#[derive(Clone)]
pub enum Answer {
    Text(String),
    /// After a second on tokio's clock.
    Slow(Value),
    Status(u16),
    Error(u16, Value),
    Redirect(String),
    Hang,
    Endless,
    Panic,
}

impl From<Value> for Answer {
    fn from(json: Value) -> Self {
        Self::Text(json.to_string())
    }
}

#[derive(Clone)]
pub struct Asked {
    pub uri: Uri,
    pub headers: HeaderMap,
    pub body: String,
}

#[derive(Clone)]
pub struct Idp {
    pub url: String,
    answers: Arc<Mutex<HashMap<String, Answer>>>,
    asked: Arc<Mutex<Vec<Asked>>>,
}

impl Idp {
    /// On a loopback socket, for the built-in HTTP client.
    pub async fn listening(keys: &[&Signer]) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let idp = Self::at(format!("http://{}", listener.local_addr().unwrap()), keys);
        tokio::spawn(axum::serve(listener, idp.router()).into_future());
        idp
    }

    /// As the HTTP client of [`issuer`](Self::issuer), so that tokio's clock can be paused.
    pub fn in_process(keys: &[&Signer]) -> Self {
        Self::at(ISSUER.to_owned(), keys)
    }

    pub fn at(url: String, keys: &[&Signer]) -> Self {
        let idp = Self {
            url,
            answers: Arc::default(),
            asked: Arc::default(),
        };
        idp.answer(OPENID, idp.document(&idp.url));
        idp.publish(keys);
        idp
    }

    pub fn issuer(&self) -> Issuer {
        let issuer = Issuer::new(&self.url, "api").first_party_client("web");
        if self.url == ISSUER {
            issuer.http_client(self.router())
        } else {
            issuer
        }
    }

    pub fn document(&self, issuer: &str) -> Value {
        json!({
            "issuer": issuer,
            "jwks_uri": format!("{}/keys", self.url),
            "introspection_endpoint": format!("{}/introspect", self.url),
        })
    }

    /// Ada's token, for centuries.
    pub fn token(&self, signer: &Signer) -> String {
        let exp = 100_000_000_000_i64;
        signer.sign(&json!({ "iss": self.url, "aud": "api", "sub": "ada", "exp": exp }))
    }

    pub fn answer(&self, path: &str, answer: impl Into<Answer>) {
        let url: Uri = format!("{}{path}", self.url).parse().unwrap();
        let mut answers = self.answers.lock().unwrap();
        answers.insert(url.path().to_owned(), answer.into());
    }

    pub fn publish(&self, keys: &[&Signer]) {
        self.answer("/keys", key_set(keys));
    }

    /// The requests since the last call.
    pub fn requests(&self) -> Vec<Asked> {
        std::mem::take(&mut self.asked.lock().unwrap())
    }

    /// The paths of those requests.
    pub fn paths(&self) -> Vec<String> {
        let requests = self.requests().into_iter();
        requests.map(|asked| asked.uri.path().to_owned()).collect()
    }

    pub fn router(&self) -> Router {
        let idp = self.clone();
        Router::new().fallback(move |uri, headers, body| idp.respond(Asked { uri, headers, body }))
    }

    async fn respond(self, asked: Asked) -> Response {
        let answer = self.answers.lock().unwrap().get(asked.uri.path()).cloned();
        self.asked.lock().unwrap().push(asked);
        match answer.unwrap_or(Answer::Status(404)) {
            Answer::Text(text) => text.into_response(),
            Answer::Slow(json) => {
                tokio::time::sleep(Duration::from_secs(1)).await;
                json.to_string().into_response()
            }
            Answer::Status(code) => StatusCode::from_u16(code).unwrap().into_response(),
            Answer::Error(code, json) => {
                (StatusCode::from_u16(code).unwrap(), json.to_string()).into_response()
            }
            Answer::Redirect(to) => Redirect::temporary(&to).into_response(),
            Answer::Panic => panic!("as the test asked"),
            Answer::Hang => std::future::pending().await,
            Answer::Endless => {
                let chunk = || Ok::<_, Infallible>(vec![b' '; 65_536]);
                Body::from_stream(futures_util::stream::repeat_with(chunk)).into_response()
            }
        }
    }
}
