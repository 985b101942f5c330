//! Reading a request's body, within limits.

use axum::body::Body;
use axum::http::StatusCode;
use http_body_util::{BodyExt, LengthLimitError, Limited};
use serde_json::Value;

use crate::error::{Error, Result};
use crate::schema::Object;

/// Enough for a group of 50,000 in one `PUT`, with a name for each member.
pub(crate) const MAX_BODY_BYTES: usize = 8 << 20;

/// Once parsed, an object takes over 600 bytes and a value up to 200, however short they were.
const MAX_OBJECTS: usize = 80_000;
const MAX_VALUES: usize = 320_000;

/// A JSON object, whatever the content type says.
pub(crate) async fn read(body: Body) -> Result<Object> {
    let bytes = Limited::new(body, MAX_BODY_BYTES).collect().await;
    let bytes = bytes.map_err(|error| match error.is::<LengthLimitError>() {
        true => Error::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            "the body is larger than 8 MiB",
        ),
        false => Error::syntax("the body could not be read"),
    })?;
    let bytes = bytes.to_bytes();
    check_size(&bytes)?;
    match serde_json::from_slice(&bytes) {
        Ok(Value::Object(fields)) => Ok(fields),
        Ok(_) => Err(Error::syntax("the body is not a JSON object")),
        Err(error) => Err(Error::syntax(format_args!("the body is not JSON: {error}"))),
    }
}

/// Refuses JSON that would take too much memory once parsed. It estimates the objects and values
/// from the punctuation outside strings.
fn check_size(json: &[u8]) -> Result<()> {
    let (mut objects, mut values, mut is_in_string) = (0, 0, false);
    let mut bytes = json.iter();
    while let Some(byte) = bytes.next() {
        match (byte, is_in_string) {
            (b'"', _) => is_in_string = !is_in_string,
            (b'\\', true) => _ = bytes.next(),
            (b'{', false) => objects += 1,
            (b',' | b'[', false) => values += 1,
            _ => {}
        }
    }
    if objects <= MAX_OBJECTS && objects + values <= MAX_VALUES {
        return Ok(());
    }
    let why = format_args!("the body has more than {MAX_OBJECTS} objects or {MAX_VALUES} values");
    Err(Error::new(StatusCode::PAYLOAD_TOO_LARGE, why))
}
