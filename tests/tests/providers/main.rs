//! Tokens from identity providers. Every provider here is on loopback or in process.

mod app;
mod idp;

mod claims;
mod discovery;
mod doubt;
mod headers;
mod introspection;
mod keys;
mod limits;
mod live;
mod login;
mod metadata;
mod presets;
mod recorded;
mod rotation;
mod setup;
mod spelling;
mod sync;
mod tls;
mod tokens;
