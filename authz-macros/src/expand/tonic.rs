//! A tonic method: it keeps its signature, and its guard is the start of its body.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::{FnArg, Pat, parse_quote};

use super::{CALL, FILTER_CHECK, GUARD, awaited, check, local, return_type, rule_type, shadow};
use crate::function::Function;
use crate::listing;
use crate::model::{Access, Rules};

pub(super) fn method(function: &mut Function, rules: &Rules, private: &TokenStream) {
    let Some(FnArg::Typed(argument)) = function.sig.inputs.last_mut() else {
        return;
    };
    let request = match &*argument.pat {
        Pat::Ident(pattern) => pattern.ident.clone(),
        _ => local("__authz_request"),
    };
    // The guard leaves the method's rule in the request, for `Filter::from_grpc`.
    *argument.pat = Pat::Verbatim(quote!(mut #request));
    let borrowed = quote_spanned!(request.span()=> &mut #request);

    let boxed = (function.boxed_body()).filter(|_| function.sig.asyncness.is_none());
    let mut body = (boxed.as_ref())
        .map_or(&function.body, |(_, inner)| inner)
        .clone();
    let (call, guard, filter_check) = (local(CALL), local(GUARD), local(FILTER_CHECK));
    let mut checks = quote!(let #call = #private::Call::public_grpc(#borrowed)?;);
    if let Access::Required(requirement) = &rules.access {
        let rule_type = rule_type(requirement, private);
        let is_deferred = requirement.has_expressions();
        let arguments = quote!(#borrowed, #is_deferred);
        checks = quote!(let #call = #private::Call::guarded_grpc::<#rule_type, _>(#arguments)?;);
        if requirement.is_listing() {
            checks.extend(quote!(let #filter_check = #call.filter_check()?;));
            body = listing::warn_of_dropped_keep(body, None, private);
            body = listing::confirm_filter(body.clone(), private).unwrap_or(body);
            // `#[async_trait]` has named the type inside the body.
            let ty = (boxed.as_ref()).map_or_else(|| return_type(function), |_| parse_quote!(_));
            let reply = awaited(&body, ty);
            body = quote!(#filter_check.verify(#reply));
        }
        checks.extend(if is_deferred {
            let check = check(&guard, requirement, &[], private);
            quote!(let #guard = #call.screen::<#rule_type>().await?; #check)
        } else {
            quote!(#call.admit::<#rule_type>().await?;)
        });
    }
    checks.extend(shadow::statements(rules, &call, private));
    function.body = match boxed {
        Some((pin, _)) => quote!(#pin(async move { #checks #body })),
        None => quote!(#checks #body),
    };
}
