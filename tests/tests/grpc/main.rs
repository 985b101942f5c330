//! The attribute on generated tonic services, called by a real client over a socket.
#![warn(clippy::pedantic)]

mod early;
mod methods;
mod mounting;
mod neighbours;
mod observing;
mod server;
mod services;

#[allow(clippy::pedantic)]
mod pb {
    tonic::include_proto!("library.v1");
}
