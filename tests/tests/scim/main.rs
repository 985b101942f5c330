//! Provisioning, as a provider and an administrator see it.

mod app;
mod client;
mod idp;
mod issuers;

mod connections;
mod entra;
mod escalations;
mod isolation;
mod lifecycle;
mod limits;
mod links;
mod manual;
mod okta;
mod once;
mod partial;
mod preview;
mod protocol;
mod sign_in;
mod status;
mod token_holders;
