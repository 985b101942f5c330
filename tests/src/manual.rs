//! The Rust code in the README and the manual, compiled as doctests. The tutorial's is a package,
//! `examples/tutorial`.

#[doc = include_str!("../../README.md")]
mod readme {}

#[doc = include_str!("../../docs/providers.md")]
mod providers {}

#[doc = include_str!("../../docs/attribute.md")]
mod attribute {}

#[doc = include_str!("../../docs/listings.md")]
mod listings {}

#[doc = include_str!("../../docs/limits.md")]
mod limits {}

#[doc = include_str!("../../docs/tonic.md")]
mod tonic {}

#[doc = include_str!("../../docs/administration.md")]
mod administration {}

#[doc = include_str!("../../docs/storage.md")]
mod storage {}

#[doc = include_str!("../../docs/credentials.md")]
mod credentials {}

#[doc = include_str!("../../docs/responses.md")]
mod responses {}

#[doc = include_str!("../../docs/people.md")]
mod people {}

#[doc = include_str!("../../docs/api-keys.md")]
mod api_keys {}

#[doc = include_str!("../../docs/sign-in.md")]
mod sign_in {}

#[doc = include_str!("../../docs/scim.md")]
mod scim {}

#[doc = include_str!("../../docs/console.md")]
mod console {}

#[doc = include_str!("../../docs/guides/behind-a-proxy.md")]
mod behind_a_proxy {}

#[doc = include_str!("../../docs/guides/customers-providers.md")]
mod customers_providers {}

#[doc = include_str!("../../docs/guides/existing-application.md")]
mod existing_application {}

#[doc = include_str!("../../docs/guides/from-axum-login-or-protect-axum.md")]
mod from_axum_login_or_protect_axum {}

#[doc = include_str!("../../docs/guides/mcp-server.md")]
mod mcp_server {}

#[doc = include_str!("../../docs/guides/multi-tenant.md")]
mod multi_tenant {}

#[doc = include_str!("../../docs/guides/organizations.md")]
mod organizations {}

#[doc = include_str!("../../docs/guides/page-a-listing.md")]
mod page_a_listing {}

#[doc = include_str!("../../docs/guides/review-a-change.md")]
mod review_a_change {}

#[doc = include_str!("../../docs/guides/somebody-leaves.md")]
mod somebody_leaves {}
