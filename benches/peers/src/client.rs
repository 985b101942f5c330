//! Calling a router in process.

use std::sync::{Barrier, LazyLock};
use std::time::{Duration, Instant};

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::Request;
use axum::http::header::{AUTHORIZATION, COOKIE, SET_COOKIE};
use axum::http::{HeaderName, HeaderValue, Uri};
use axum::response::Response;
use tokio::runtime::Runtime;
use tower::Service;

use crate::timing::Work;

pub static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

pub type Header = (HeaderName, HeaderValue);

pub fn bearer(token: &str) -> Header {
    (AUTHORIZATION, format!("Bearer {token}").parse().unwrap())
}

pub async fn send(app: &mut Router, path: Uri, header: Option<&Header>) -> Response {
    let mut request = Request::new(Body::empty());
    *request.uri_mut() = path;
    if let Some((name, value)) = header {
        request.headers_mut().insert(name, value.clone());
    }
    app.call(request).await.unwrap()
}

/// The status of `GET /`.
pub fn status(app: &mut Router, header: Option<&Header>) -> u16 {
    status_at(app, "/", header)
}

pub fn status_at(app: &mut Router, path: &'static str, header: Option<&Header>) -> u16 {
    let response = RUNTIME.block_on(send(app, Uri::from_static(path), header));
    response.status().as_u16()
}

/// The cookie that `GET /sign-in/{user}` sets.
pub fn sign_in(app: &mut Router, user: &str) -> Header {
    let path = format!("/sign-in/{user}").parse().unwrap();
    let response = RUNTIME.block_on(send(app, path, None));
    let cookie = response.headers()[SET_COOKIE].to_str().unwrap();
    (COOKIE, cookie.split(';').next().unwrap().parse().unwrap())
}

/// Times `GET /` with each header in turn. Every answer must be 200.
pub fn requests(app: Router, headers: Vec<Header>) -> impl FnMut(usize) -> Duration + Send {
    requests_at(app, "/", headers, 200)
}

/// Times `GET path` with each header in turn. Every answer must have that status.
pub fn requests_at(
    app: Router,
    path: &'static str,
    headers: Vec<Header>,
    status: u16,
) -> impl FnMut(usize) -> Duration + Send {
    // As `axum::serve` does: it turns handlers into routes once, not for each request.
    // There too, that happens on another thread than the one that serves.
    let mut app = std::thread::spawn(|| app.with_state(())).join().unwrap();
    let (path, headers, mut next) = (Uri::from_static(path), in_one_buffer(&headers), 0);
    move |times| {
        RUNTIME.block_on(async {
            let start = Instant::now();
            for _ in 0..times {
                let response = send(&mut app, path.clone(), Some(&headers[next])).await;
                assert_eq!(response.status(), status);
                next = if next + 1 == headers.len() {
                    0
                } else {
                    next + 1
                };
            }
            start.elapsed()
        })
    }
}

/// A server has just read each header from its socket, so reading one should not miss the processor's
/// caches.
fn in_one_buffer(headers: &[Header]) -> Vec<Header> {
    let values = headers.iter().flat_map(|(_, value)| value.as_bytes());
    let mut buffer = Bytes::from_iter(values.copied());
    let copy = |(name, value): &Header| {
        let value = HeaderValue::from_maybe_shared(buffer.split_to(value.len()));
        (name.clone(), value.unwrap())
    };
    headers.iter().map(copy).collect()
}

/// Times two threads that each send that many requests to one router.
pub fn on_two_threads(app: &Router, headers: [Header; 2]) -> Work {
    let cores = core_affinity::get_core_ids().unwrap();
    // Left to the scheduler, two short-lived threads often share a core.
    let mut clients = [0, 1].map(|n| (cores[n], requests(app.clone(), vec![headers[n].clone()])));
    Box::new(move |times| {
        let ready = Barrier::new(2);
        std::thread::scope(|scope| {
            let threads = clients.each_mut().map(|(core, client)| {
                scope.spawn(|| {
                    assert!(core_affinity::set_for_current(*core));
                    client(times / 4);
                    ready.wait();
                    client(times)
                })
            });
            let took = threads.map(|thread| thread.join().unwrap());
            took[0].max(took[1])
        })
    })
}
