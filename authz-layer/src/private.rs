//! What generated code and our other crates name. None of it is public API.

use std::fmt::Display;

pub use authz_core::csv;
pub use authz_core::directory::TenantProvider;
pub use authz_core::policy::Part;

pub use crate::Refusal;
#[cfg(feature = "tonic")]
pub use crate::grpc::private::GrpcMethods;
#[cfg(feature = "axum")]
pub use crate::mcp::{McpRequest, Owner, OwningUser, Standing, mcp_router};
#[cfg(feature = "utoipa")]
pub use crate::openapi::private::{label_routes, merge_routes};
pub use crate::removal::{GroupRemoval, UserRemoval};
pub use crate::request::{
    Argument, Call, CallerSlot, Check, Condition, Deferred, FilterCheck, Guard, Listed,
    ListingGuard, OtherArgument, Public, Shadow, Shadowed,
};
pub use crate::rule::{ListingOf, RuleText, RuleType, Text, WithSource};

use crate::rule::RuleInstance;
use crate::setup::Origin;
use crate::{PolicySource, Rule};

/// The value of a `tenant` or `resource` expression.
pub fn id(value: &(impl Display + ?Sized)) -> String {
    value.to_string()
}

/// `rule!`
#[inline]
pub fn rule<S: RuleType>(tenant: Option<String>, id: Option<String>) -> Rule {
    Rule(Some(RuleInstance::new(RuleText::of::<S>(), tenant, id)))
}

/// Only our `Filter` implements it.
#[diagnostic::on_unimplemented(
    message = "a listing must keep only what the caller may see, and `{Self}` does not",
    label = "use `authz_layer::Filter` here"
)]
pub trait OurFilter {
    /// The type itself.
    type Filter;

    /// `Filter::from_grpc`
    #[cfg(feature = "tonic")]
    fn from_grpc<T>(request: &tonic::Request<T>) -> Result<crate::Filter, Refusal> {
        crate::Filter::from_grpc(request)
    }
}

#[diagnostic::do_not_recommend]
impl OurFilter for crate::Filter {
    type Filter = Self;
}

/// Put around a `keep` whose result is dropped, so that the compiler warns of it.
#[must_use = "`keep` returns the items that the caller may see, and leaves its argument as it is"]
pub fn keep<T>(kept: T) -> T {
    kept
}

/// Named where a rule has such an `anonymous`, since a macro has no other way to warn.
#[deprecated = "`anonymous` beside `acl` or `owner` shows everything to whoever signs out; write `public_resource` in its place"]
pub const BARE_ANONYMOUS: () = ();

/// `policy!`, where the macro found the file.
pub fn embedded_policy(bytes: &'static [u8]) -> PolicySource {
    PolicySource(Origin::Embedded(bytes))
}

/// `policy!`, where it did not.
pub fn runtime_policy() -> PolicySource {
    PolicySource::file(std::env::var_os("AUTHZ_POLICY").unwrap_or_else(|| "authz.toml".into()))
}

/// A mistake in how one of our other crates is set up.
pub fn setup_error(what: String, cause: &'static str) -> crate::SetupError {
    crate::SetupError::new(what, cause)
}
