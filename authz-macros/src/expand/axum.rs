//! An axum handler: its guard is a hidden first extractor.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{FnArg, Pat, PatType, ReturnType, Type, parse_quote};

use super::{
    FILTER_CHECK, GUARD, awaited, caller_slots, check, confirm_filter, local, return_type,
    rule_type, shadow,
};
use crate::function::Function;
use crate::model::{Access, Requirement, Rules};

/// The types that the hidden argument can have.
pub(crate) const HIDDEN_TYPES: [&str; 5] =
    ["Public", "Guard", "ListingGuard", "Deferred", "Shadowed"];

/// The most arguments that clippy's `too_many_arguments` allows.
const CLIPPY_ARGUMENTS: usize = 7;

pub(super) fn handler(function: &mut Function, rules: &Rules, private: &TokenStream) {
    let call = local(super::CALL);
    let shadow = shadow::statements(rules, &call, private);
    let (pattern, ty) = match &rules.access {
        Access::Required(requirement)
            if requirement.is_listing() || requirement.has_expressions() =>
        {
            let ty = wrap_body(function, requirement, &shadow, private);
            (local(GUARD).into_token_stream(), ty)
        }
        Access::Required(requirement) => {
            let rule_type = rule_type(requirement, private);
            function.prepend(shadow);
            (quote!(_), quote!(#private::Guard<#rule_type>))
        }
        Access::Public => {
            function.prepend(shadow);
            (quote!(_), quote!(#private::Public))
        }
    };
    if rules.shadow.is_some() {
        let pattern = quote!(#private::Shadowed(#pattern, #call));
        return add_argument(function, pattern, quote!(#private::Shadowed<#ty>));
    }
    add_argument(function, pattern, ty);
}

/// For a rule that has expressions, or is a listing. Gives the type of the guard.
fn wrap_body(
    function: &mut Function,
    requirement: &Requirement,
    shadow: &TokenStream,
    private: &TokenStream,
) -> TokenStream {
    let rule_type = rule_type(requirement, private);
    let (guard, filter_check) = (local(GUARD), local(FILTER_CHECK));
    let mut before = TokenStream::new();
    if requirement.is_listing() {
        before.extend([
            confirm_filter(function, private),
            quote!(let #filter_check = #guard.filter_check();),
        ]);
    }

    let mut output = return_type(function).into_token_stream();
    let mut value = awaited(&function.body, return_type(function));
    let mut guard_type = quote!(#private::ListingGuard<#rule_type>);
    if requirement.is_listing() {
        output = quote!(#private::Listed<#output>);
        value = quote!(#filter_check.after(#value));
    }
    if requirement.has_expressions() {
        let slots = caller_slots(function, requirement, private);
        before.extend(check(&guard, requirement, &slots, private));
        output = quote!(::core::result::Result<#output, #private::Refusal>);
        value = quote!(::core::result::Result::Ok(#value));
        guard_type = quote!(#private::Deferred<#rule_type>);
        if function.is_visible() {
            let allow = parse_quote!(#[allow(clippy::missing_errors_doc)]);
            function.attrs.push(allow);
        }
    }
    function.body = quote!(#before #shadow #value);
    function.sig.output = ReturnType::Type(Default::default(), Box::new(Type::Verbatim(output)));
    guard_type
}

/// Adds the guard as the first argument, so that a denial comes before any other extractor runs.
pub(super) fn add_argument(function: &mut Function, pattern: TokenStream, ty: TokenStream) {
    if function.sig.inputs.len() == CLIPPY_ARGUMENTS {
        let allow = parse_quote!(#[allow(clippy::too_many_arguments)]);
        function.attrs.push(allow);
    }
    let argument = PatType {
        attrs: Vec::new(),
        pat: Box::new(Pat::Verbatim(pattern)),
        colon_token: Default::default(),
        ty: Box::new(Type::Verbatim(ty)),
    };
    let position = usize::from(function.is_method());
    function.sig.inputs.insert(position, FnArg::Typed(argument));
}
