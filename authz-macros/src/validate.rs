//! Stage three: does the rule fit the policy, and the function the rule?

use authz_core::Policy;
use authz_core::rule::Site;
use syn::{Error, Ident, Pat, PatType, Result, Type};

use crate::expand::{CALL, HIDDEN_TYPES};
use crate::function::{Function, mentions, type_name};
use crate::model::{Primitive, Requirement};
use crate::{listing, paths};

/// axum implements `Handler` for 16 extractors, and the guard is one of them.
const MAX_ARGUMENTS: usize = 15;

pub(crate) const NOT_A_FUNCTION: &str =
    "an access rule goes on an `async fn` with a body: an axum handler or a tonic method";

pub(crate) fn no_rule_message(name: &Ident) -> String {
    format!("`{name}` declares no access rule; add `#[require(…)]` or `#[public]`")
}

/// Without a policy, names are checked when the application starts.
pub(crate) fn check_rule(requirement: &Requirement, policy: Option<&Policy>) -> Result<()> {
    match policy {
        Some(policy) => requirement.rule.compile(policy).map(drop),
        None => requirement.rule.vet(),
    }
    .map_err(|error| Error::new(requirement.span_of(error.site()), error))
}

/// Checks that the attribute can guard a function with this signature.
pub(crate) fn check_signature(function: &Function) -> Result<()> {
    let sig = &function.sig;
    if is_unlisted_tool(function) {
        let message = "an MCP tool or prompt needs `#[guarded]` on its `impl`";
        return Err(Error::new(sig.ident.span(), message));
    }
    let is_boxed = function.is_method() && function.boxed_body().is_some();
    if sig.asyncness.is_none() && !is_boxed {
        let message = "only an `async fn` can be guarded";
        return Err(Error::new(sig.fn_token.span, message));
    }
    let arguments = function.arguments().count();
    let message = if is_guarded(function) {
        "this function has an access rule already; write its rules next to each other"
    } else if function.is_method() && arguments != 1 {
        "a guarded method takes `self` and one `tonic::Request`; an axum handler takes no `self`"
    } else if arguments > MAX_ARGUMENTS {
        "a guarded handler takes at most 15 arguments; group some in a tuple"
    } else {
        return Ok(());
    };
    Err(Error::new(sig.ident.span(), message))
}

/// Recognises a tool whose `impl` lacks `#[guarded]`. rmcp boxes its body as `#[async_trait]` does,
/// but adds no lifetime.
fn is_unlisted_tool(function: &Function) -> bool {
    let is_rmcps = |argument: &PatType| {
        let names = ["Parameters", "Caller", "Filter", "RequestContext"];
        type_name(&argument.ty).is_some_and(|found| names.iter().any(|name| found == name))
    };
    let arguments = Vec::from_iter(function.arguments());
    let could_be_tonics = function.is_method() && matches!(arguments[..], [it] if !is_rmcps(it));
    function.boxed_body().is_some() && function.sig.generics.params.is_empty() && !could_be_tonics
}

fn is_guarded(function: &Function) -> bool {
    if function.is_method() {
        return mentions(function.body.clone(), CALL);
    }
    function.arguments().any(|argument| match &*argument.ty {
        Type::Path(ty) => {
            let mut names = ty.path.segments.iter().map(|segment| &segment.ident);
            names.any(|name| name == "__private")
                && names.any(|name| HIDDEN_TYPES.iter().any(|hidden| name == hidden))
        }
        _ => false,
    })
}

/// A listing counts `owner` and `acl` as true and skips consent, so it is safe only with the filter.
pub(crate) fn check_listing_has_filter(
    requirement: &Requirement,
    function: &Function,
    primitive: Option<Primitive>,
) -> Result<()> {
    if !requirement.is_listing() {
        return Ok(());
    }
    let remedy = if function.is_method() && primitive.is_none() {
        (listing::confirm_filter(function.body.clone(), &paths::private()).is_none())
            .then_some("call `Filter::from_grpc(&request)` in the method")
    } else {
        filter_argument(function)
            .is_none()
            .then_some("add the argument `filter: Filter`")
    };
    remedy.map_or(Ok(()), |remedy| {
        let message = format!(
            "a listing must keep only what the caller may see: {remedy}, \
             or name one resource with `resource(\"kind\", id)`"
        );
        Err(Error::new(requirement.span_of(Site::Resource), message))
    })
}

/// The argument that claims to be the filter. The expansion has the compiler confirm its type.
pub(crate) fn filter_argument(function: &Function) -> Option<&PatType> {
    function
        .arguments()
        .filter(|argument| !matches!(*argument.pat, Pat::Wild(_)))
        .filter(|argument| type_name(&argument.ty).is_some_and(|name| name == "Filter"))
        // The application may have a `Filter` of its own beside ours.
        .max_by_key(|argument| match &*argument.ty {
            Type::Path(ty) => {
                let mut segments = ty.path.segments.iter();
                let is_ours = segments.any(|segment| segment.ident == paths::crate_ident());
                (is_ours, ty.path.segments.len() == 1)
            }
            _ => (false, false),
        })
}
