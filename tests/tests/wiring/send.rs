//! One request, over HTTP or gRPC, in process.

use axum::body::Body;
use http::{Method, Request, Version};
use http_body_util::BodyExt;
use prost::Message;
use tonic::{Code, Status};
use tower::ServiceExt;

use crate::oracle::{End, Outcome, Way};
use crate::pb::Report;
use crate::plan::Rule;

/// The start of a gRPC message: a flag and a length. All zero, it is a whole empty message.
const FRAME: [u8; 5] = [0; 5];

pub async fn send(app: &axum::Router, way: &Way, header: Option<&(&str, String)>) -> Outcome {
    if let End::Tool(rule) = way.end {
        return crate::tools::call(app, &way.path, rule, header).await;
    }
    let method = if way.is_post {
        Method::POST
    } else {
        Method::GET
    };
    let mut request = Request::builder().method(method).uri(&way.path);
    if let Some((name, value)) = header {
        request = request.header(*name, value);
    }
    if let End::Handler(rule) | End::Method(rule) = way.end {
        request = match rule {
            Rule::InTenant(side) => request.header("value", side.name()),
            Rule::Owns(doc) => request.header("value", doc),
            Rule::When(condition) => request.header("value", condition.to_string()),
            _ => request,
        };
    }
    let is_grpc = way.protocol() == "gRPC";
    let request = if is_grpc {
        (request.version(Version::HTTP_2))
            .header("content-type", "application/grpc")
            .body(Body::from(&FRAME[..]))
    } else {
        request.body(Body::empty())
    };

    let response = app.clone().oneshot(request.unwrap()).await.unwrap();
    let (head, body) = response.into_parts();
    let body = body.collect().await.unwrap().to_bytes();
    let text = || String::from_utf8_lossy(&body).into_owned();
    let code = Status::from_header_map(&head.headers).map(|status| status.code());
    match (is_grpc, head.status.as_u16(), code) {
        (false, 200, None) => Outcome::Served(text()),
        (false, status, None) => Outcome::Refused(status),
        (true, 200, None) => Outcome::Served(Report::decode(&body[FRAME.len()..]).unwrap().text),
        (true, 200, Some(Code::Unauthenticated)) => Outcome::Refused(401),
        (true, 200, Some(Code::PermissionDenied)) => Outcome::Refused(403),
        (true, 200, Some(Code::Internal)) => Outcome::Refused(500),
        (_, status, code) => Outcome::Other(format!("{status}, {code:?}: {}", text())),
    }
}
