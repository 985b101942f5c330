//! An MCP tool or prompt, as rmcp's attribute has left it: a function that returns a boxed future.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{AssocType, FnArg, GenericArgument, PatType, PathArguments, Type};

use super::axum::add_argument;
use super::{
    CALL, FILTER_CHECK, GUARD, caller_slots, check, confirm_filter, local, return_type, rule_type,
    shadow,
};
use crate::function::{Function, type_name};
use crate::model::{Access, Primitive, Rules};
use crate::paths;

pub(super) fn method(
    function: &mut Function,
    rules: &Rules,
    primitive: Primitive,
    private: &TokenStream,
) {
    // `#[guarded]` has reported a missing crate.
    let Some(mcp) = paths::mcp() else { return };
    let (entrance, call) = (local("__authz_entrance"), local(CALL));
    let (guard, filter_check) = (local(GUARD), local(FILTER_CHECK));
    let mut before = quote!(let #call = #entrance.0.public_mcp(););
    let (mut after, mut listing) = (TokenStream::new(), quote!(::core::option::Option::None));
    if let Access::Required(requirement) = &rules.access {
        let (rule, is_deferred) = (
            rule_type(requirement, private),
            requirement.has_expressions(),
        );
        before = quote!(let #call = #entrance.0.guarded_mcp::<#rule>(#is_deferred););
        if requirement.is_listing() {
            before.extend(confirm_filter(function, private));
            before.extend(quote!(let #filter_check = #call.filter_check()?;));
            listing = quote!(::core::option::Option::Some(#filter_check));
        }
        if is_deferred {
            before.extend(quote!(let #guard = #call.screen::<#rule>().await?;));
            let slots = caller_slots(function, requirement, private);
            after = check(&guard, requirement, &slots, private);
        } else {
            before.extend(quote!(#call.admit::<#rule>().await?;));
        }
    }
    let arguments = take_guard_arguments(function).into_iter().map(|argument| {
        let PatType { attrs, pat, ty, .. } = argument;
        let span = Span::call_site().located_at(ty.span());
        let value = quote_spanned!(span=> <#ty as #mcp::__private::FromCall>::from_call(&#call));
        quote!(#(#attrs)* let #pat = #value.await?;)
    });
    let arguments = TokenStream::from_iter(arguments);
    let shadow = shadow::statements(rules, &call, private);

    let reply = match primitive {
        Primitive::Tool => quote!(#mcp::__private::ToolReply),
        Primitive::Prompt => quote!(#mcp::__private::PromptReply),
    };
    let (future, inner, body) = (return_type(function), local("__authz_body"), &function.body);
    let mut output = SwapOutput(Type::Verbatim(reply.clone()));
    output.visit_return_type_mut(&mut function.sig.output);
    let span = Span::call_site().located_at(output.0.span());
    let replied = quote_spanned!(span=> #reply::new(#inner.await, #listing));
    function.body = quote! {
        ::std::boxed::Box::pin(async move {
            #reply::or_refusal(async {
                #before #arguments #after #shadow
                let #inner: #future = { #body };
                #replied
            }.await)
        })
    };
    add_argument(
        function,
        quote!(#entrance),
        quote!(#mcp::__private::Entrance),
    );
}

/// Removes the `Caller`, `Filter` and `Loaded` arguments, which the guard supplies. The orphan rule
/// keeps `authz-mcp` from implementing rmcp's extractor trait for them.
fn take_guard_arguments(function: &mut Function) -> Vec<PatType> {
    let mut ours = Vec::new();
    for input in std::mem::take(&mut function.sig.inputs) {
        match input {
            FnArg::Typed(argument) if is_guard_argument(&argument.ty) => ours.push(argument),
            other => function.sig.inputs.push(other),
        }
    }
    ours
}

fn is_guard_argument(ty: &Type) -> bool {
    match type_name(ty) {
        Some(name) if name == "Option" => first_argument(ty).is_some_and(is_guard_argument),
        Some(name) => name == "Caller" || name == "Filter" || name == "Loaded",
        None => false,
    }
}

fn first_argument(ty: &Type) -> Option<&Type> {
    match ty {
        Type::Group(group) => first_argument(&group.elem),
        Type::Path(ty) => match &ty.path.segments.last()?.arguments {
            PathArguments::AngleBracketed(list) => match list.args.first()? {
                GenericArgument::Type(ty) => Some(ty),
                _ => None,
            },
            _ => None,
        },
        _ => None,
    }
}

/// Exchanges its type with the `T` of `dyn Future<Output = T>`.
struct SwapOutput(Type);

impl VisitMut for SwapOutput {
    fn visit_assoc_type_mut(&mut self, output: &mut AssocType) {
        std::mem::swap(&mut output.ty, &mut self.0);
    }
}
