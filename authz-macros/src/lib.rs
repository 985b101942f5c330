//! The macros of `authz-layer`. Applications add that crate, which re-exports them.
//!
//! An expansion has four stages: `options` reads the terms, `model` merges them into one rule,
//! `validate` checks it, and `expand` writes the code.

mod attribute;
mod discovery;
mod expand;
mod function;
mod guarded;
mod listing;
mod model;
mod options;
mod paths;
mod stack;
mod validate;
mod values;

use proc_macro::TokenStream;

use crate::model::Keyword;

/// Says who may call an axum handler, a tonic method, or an MCP tool or prompt.
///
/// `#[require(perm = "models:use", min_role = "PowerUser", session_only)]` admits a caller for whom
/// all three terms hold. The compiler checks each name against the policy (see [`policy!`]).
///
/// | Term | Holds when |
/// |---|---|
/// | `perm = "a:b"` | The caller has the permission. May repeat. |
/// | `min_role = "R"` | The caller has `R`, or a role that inherits it. |
/// | `session_only`, `via(session, token, app)` | The credential is of such a kind. |
/// | `authenticated`, `anonymous` | There is, or is not, an identity. |
/// | `any(…)`, `all(…)` | One, or each, of the terms inside holds. |
/// | `owner`, `acl = "read"` | The caller owns the resource, or its ACL allows the action. |
/// | `public_resource` | The resource is marked public. It needs no credential. |
/// | `max_auth_age = 300`, `acr = "mfa"` | The sign-in is recent (in seconds), or strong, enough. |
/// | `when = EXPR` | `EXPR` is `true`, `Some(true)` or `Ok(true)`. It may await. |
///
/// | Setting | Names |
/// |---|---|
/// | `tenant = EXPR` | The tenant in which the terms must hold. |
/// | `resource("kind", EXPR)` | The one resource that the request concerns. |
/// | `resource("kind")` | A listing. The handler must take a `Filter`, and apply it. |
/// | `any_tenant` | That a listing admits whoever satisfies the terms in some tenant, not just at home. |
///
/// An `EXPR` reads the function's own arguments, as in `resource("model", body.model)`. Tenants and
/// ids are borrowed, and may be of any `Display` type.
///
/// A handler gains a hidden first extractor, which refuses before the body is read. If the rule has
/// an `EXPR`, it is checked again before the first statement, and the handler's return type `T`
/// becomes `Result<T, Refusal>`. A listing's `T` is wrapped too, to notice a filter that was never
/// applied. A tonic method keeps its signature, and returns a `Status`.
///
/// Several `#[require]` on one function merge into one rule. Other attributes may stand on either
/// side, except `#[debug_handler]`, which goes below.
#[proc_macro_attribute]
pub fn require(options: TokenStream, item: TokenStream) -> TokenStream {
    attribute::expand(Keyword::Require, options.into(), item.into()).into()
}

/// Says that anybody may call a handler, a method or a tool, with or without a credential.
///
/// The checked router and [`#[guarded]`](macro@guarded) accept a function only if it has this
/// attribute or [`#[require]`](macro@require), so that no route is open by oversight.
#[proc_macro_attribute]
pub fn public(options: TokenStream, item: TokenStream) -> TokenStream {
    attribute::expand(Keyword::Public, options.into(), item.into()).into()
}

/// Tries a rule on live traffic: it is decided and reported, and never changes the answer.
///
/// It takes the terms of [`#[require]`](macro@require), and stands beside that or
/// [`#[public]`](macro@public). It is decided for each request that they admit, before the
/// function's first statement. Its `Decision` has the kind `Shadow`.
///
/// Every one of its expressions is evaluated. One that fails or panics is reported, and so is a
/// decision that takes over 200 ms; the function then runs all the same.
#[proc_macro_attribute]
pub fn shadow(options: TokenStream, item: TokenStream) -> TokenStream {
    attribute::expand(Keyword::Shadow, options.into(), item.into()).into()
}

/// Demands a rule on every method of a tonic service, or on every MCP tool and prompt of an `impl`.
///
/// For MCP, see the crate `authz-mcp`. For tonic, it goes on the `impl` of the generated trait, above or below `#[tonic::async_trait]`. A method
/// with neither [`#[require]`](macro@require) nor [`#[public]`](macro@public) is a compile error.
/// The service can then be given to `grpc::Services`, whose layer refuses a caller before the
/// message is decoded.
///
/// For `impl Models for …` the generated server type is looked for as `ModelsServer`, and for
/// `impl pb::Models for …` as `pb::ModelsServer`. Name any other: `#[guarded(pb::ModelsServer)]`.
#[proc_macro_attribute]
pub fn guarded(options: TokenStream, item: TokenStream) -> TokenStream {
    guarded::expand(options.into(), item.into()).into()
}

/// The policy that this package's rules were checked against, for `Authz::builder`.
///
/// The file is the one that the environment variable `AUTHZ_POLICY` names, relative to the
/// package's folder; or else the nearest `authz.toml` from that folder up to the workspace root. It
/// is embedded in the program, and changing it or the variable rebuilds the package.
///
/// With no such file, the policy is loaded at run time, and names are checked at start-up.
#[proc_macro]
pub fn policy(options: TokenStream) -> TokenStream {
    values::policy(&options.into()).into()
}

/// A rule as a value, for a router or service that has no handler to annotate.
///
/// `rule!(perm = "metrics:read")` takes the terms of [`#[require]`](macro@require), except `when`,
/// and is checked in the same way. The expressions of `tenant` and `resource` are evaluated once,
/// where the macro stands. A listing is for `Caller::filter`, and cannot guard a service.
#[proc_macro]
pub fn rule(options: TokenStream) -> TokenStream {
    values::rule(options.into()).into()
}
