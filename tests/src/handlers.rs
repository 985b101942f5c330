//! Handlers that many applications under test have. A user who signs in is named in the path.

use authz_layer::session::Auth;
use authz_layer::{Caller, Refusal, public, require};
use axum::Extension;
use axum::extract::Path;

#[public]
pub async fn health() {}

/// [`Reply::caller`](crate::Reply::caller) reads its answer.
#[require(authenticated)]
pub async fn whoami(caller: Caller) -> Extension<Caller> {
    Extension(caller)
}

#[public]
pub async fn sign_in(auth: Auth, Path(user): Path<String>) -> Result<(), Refusal> {
    auth.sign_in(user).await
}

#[public]
pub async fn sign_in_with_mfa(auth: Auth, Path(user): Path<String>) -> Result<(), Refusal> {
    auth.sign_in_with(user, &["mfa"]).await
}

#[public]
pub async fn sign_out(auth: Auth) -> Result<(), Refusal> {
    auth.sign_out().await
}
