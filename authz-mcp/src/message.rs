//! Parses a message's id, method and name, to check access before rmcp parses all of it.

use std::borrow::Cow;

use rmcp::ErrorData;
use rmcp::model::{ClientJsonRpcMessage, ClientRequest, JsonRpcError, RequestId};
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

/// What a message asks for.
pub(crate) enum MessageKind {
    Tool(String),
    Prompt(String),
    /// Any method that has no rule of its own.
    Other,
    /// `initialize`
    Handshake,
    /// Needs no early check: discovery, a ping, a listing (which is filtered later), or the
    /// client's response, progress or cancellation.
    Protocol,
}

pub(crate) struct Message {
    /// `None` unless it is a request.
    pub(crate) id: Option<RequestId>,
    pub(crate) kind: MessageKind,
}

#[derive(Deserialize)]
struct Envelope<'a> {
    id: Option<RequestId>,
    #[serde(borrow)]
    method: Option<Text<'a>>,
    #[serde(borrow)]
    params: Option<Params<'a>>,
}

#[derive(Deserialize)]
struct Params<'a> {
    /// In a method of the application's own, it need not be a string.
    #[serde(borrow)]
    name: Option<&'a RawValue>,
}

/// Borrowed, unless it has an escape.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

impl Message {
    /// Used for a body that rmcp will refuse, and for an HTTP request with no body.
    pub(crate) const NONE: Self = Self {
        id: None,
        kind: MessageKind::Protocol,
    };

    /// Fails on a request that rmcp can parse and this cannot, such as one with a duplicate key,
    /// because it would skip the early check.
    pub(crate) fn read(body: &[u8]) -> Result<Self, ErrorData> {
        Self::parse(body).or_else(|error| match serde_json::from_slice(body) {
            Ok(ClientJsonRpcMessage::Request(it))
                if !matches!(it.request, ClientRequest::CustomRequest(_)) =>
            {
                Err(ErrorData::invalid_request(
                    format!("Invalid request: {error}"),
                    None,
                ))
            }
            _ => Ok(Self::NONE),
        })
    }

    fn parse(body: &[u8]) -> serde_json::Result<Self> {
        let Envelope { id, method, params } = serde_json::from_slice(body)?;
        let name = params.and_then(|it| it.name).map_or("null", RawValue::get);
        let name = || serde_json::from_str(name);
        let kind = match method.as_ref().map(|it| &*it.0) {
            Some("tools/call") => MessageKind::Tool(name()?),
            Some("prompts/get") => MessageKind::Prompt(name()?),
            Some("initialize") => MessageKind::Handshake,
            Some("server/discover" | "ping" | "tools/list" | "prompts/list")
            | Some(
                "notifications/initialized" | "notifications/cancelled" | "notifications/progress",
            )
            | None => MessageKind::Protocol,
            Some(_) => MessageKind::Other,
        };
        let id = id.filter(|_| method.is_some());
        Ok(Self { id, kind })
    }
}

/// The value itself, and all those inside it. The parser has limited their depth.
pub(crate) fn count_values(json: &Value) -> usize {
    1 + match json {
        Value::Array(items) => items.iter().map(count_values).sum(),
        Value::Object(fields) => fields.values().map(count_values).sum(),
        _ => 0,
    }
}

/// The JSON of an error response.
pub(crate) fn error_json(id: Option<RequestId>, error: ErrorData) -> String {
    serde_json::to_string(&JsonRpcError::new(id, error)).unwrap_or_default()
}
