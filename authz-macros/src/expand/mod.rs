//! Stage four: the generated code.

mod axum;
mod mcp;
mod rule_type;
mod shadow;
mod tonic;

use authz_core::rule::{Site, Term};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, FnArg, Pat, PatType, ReturnType, Type, parse_quote};

use crate::function::{Function, mentions};
use crate::model::{Access, Primitive, Requirement, Rules};
use crate::{listing, paths, validate};

pub(crate) use axum::HIDDEN_TYPES;
pub(crate) use rule_type::rule_type;

/// The first local of a guarded method.
pub(crate) const CALL: &str = "__authz_call";

const GUARD: &str = "__authz_guard";
const FILTER_CHECK: &str = "__authz_filter_check";

pub(crate) fn function(function: &mut Function, rules: &Rules, primitive: Option<Primitive>) {
    let private = paths::private();
    match primitive {
        Some(primitive) => mcp::method(function, rules, primitive, &private),
        None if function.is_method() => tonic::method(function, rules, &private),
        None => axum::handler(function, rules, &private),
    }
    if let Access::Required(requirement) = &rules.access {
        function.prepend(warning(requirement, &private));
    }
}

/// Has the compiler warn of an `anonymous` that makes an `acl` or `owner` pointless.
fn warning(requirement: &Requirement, private: &TokenStream) -> TokenStream {
    let Some(position) = requirement.rule.bare_anonymous() else {
        return TokenStream::new();
    };
    let span = requirement.span_of(Site::Leaf(position));
    let path = private.clone().into_iter().map(|mut token| {
        token.set_span(span);
        token
    });
    quote_spanned!(span=> const _: () = #(#path)*::BARE_ANONYMOUS;)
}

/// What stands in for a function whose rule is wrong, so that its uses raise no further errors.
pub(crate) fn stand_in(function: &mut Function, primitive: Option<Primitive>) {
    // An argument may be used by the rule alone.
    let allow = parse_quote!(#[allow(unused_variables)]);
    function.attrs.push(allow);
    let private = paths::private();
    if let Some(primitive) = primitive {
        let (access, shadow) = (Access::Public, None);
        mcp::method(function, &Rules { access, shadow }, primitive, &private);
    } else if !function.is_method() && validate::check_signature(function).is_ok() {
        let ty = quote!(#private::Guard<#private::Text<0>>);
        axum::add_argument(function, quote!(_), ty);
    }
}

/// `rule!(…)`
pub(crate) fn rule_value(requirement: &Requirement) -> TokenStream {
    let private = paths::private();
    let rule_type = rule_type(requirement, &private);
    let tenant = name(requirement.options.tenant.as_ref(), &private);
    let id = name(requirement.id(), &private);
    let warning = warning(requirement, &private);
    quote!(#warning #private::rule::<#rule_type>(#tenant, #id))
}

fn return_type(function: &Function) -> Type {
    match &function.sig.output {
        ReturnType::Type(_, ty) => (**ty).clone(),
        ReturnType::Default => parse_quote!(()),
    }
}

/// The value of `body`. An async block keeps `?` and `return` to the function's own type. It cannot
/// declare that type, and takes the one of its first `return`: here, one that never runs.
fn awaited(body: &TokenStream, mut ty: Type) -> TokenStream {
    EraseImplTrait.visit_type_mut(&mut ty);
    let value = local("__authz_value");
    quote! {
        async move {
            if let ::core::option::Option::Some(#value) = ::core::option::Option::None::<#ty> {
                return #value;
            }
            #body
        }.await
    }
}

/// The arguments that may hold a `Caller` whom the decision then makes anonymous.
fn caller_slots(
    function: &mut Function,
    requirement: &Requirement,
    private: &TokenStream,
) -> Vec<TokenStream> {
    if !(requirement.rule.leaves()).any(|term| *term == Term::PublicResource) {
        return Vec::new();
    }
    let mut slots = Vec::new();
    for input in &mut function.sig.inputs {
        if let FnArg::Typed(PatType { pat, ty, .. }) = input
            && let Pat::Ident(pattern) = &mut **pat
            && mentions(ty.to_token_stream(), "Caller")
        {
            pattern.mutability.get_or_insert_default();
            let name = &pattern.ident;
            slots.push(quote!(#private::Argument(&mut #name).slot()));
        }
    }
    slots
}

/// Evaluates each expression once, and returns from the function on a refusal.
fn check(
    guard: &Ident,
    requirement: &Requirement,
    slots: &[TokenStream],
    private: &TokenStream,
) -> TokenStream {
    let (names, [tenant, id]) = names(requirement, private);
    let check = local("__authz_check");
    let conditions = &requirement.options.conditions;
    let numbers = (0..conditions.len()).map(Literal::usize_unsuffixed);
    let tests = conditions.iter().map(|condition| &condition.test);
    quote! {
        #names
        let mut #check = #guard.begin(#tenant, #id);
        #check.load().await;
        #(if #check.wants(#numbers) { #check.answer(#numbers, #tests); })*
        #check.finish(&mut [#(#slots),*])?;
    }
}

/// Statements that evaluate the tenant and the id, and the variables that then hold them. In
/// statements of their own, their temporaries are gone before the next `await` or move.
fn names(requirement: &Requirement, private: &TokenStream) -> (TokenStream, [Ident; 2]) {
    let variables = ["__authz_tenant", "__authz_id"].map(local);
    let values = [requirement.options.tenant.as_ref(), requirement.id()];
    let values = values.map(|expression| name(expression, private));
    (quote!(#(let #variables = #values;)*), variables)
}

fn name(expression: Option<&Expr>, private: &TokenStream) -> TokenStream {
    let Some(expression) = expression else {
        return quote!(::core::option::Option::None);
    };
    let span = Span::call_site().located_at(expression.span());
    let borrowed = quote_spanned!(span=> &(#expression));
    quote!(::core::option::Option::Some(#private::id(#borrowed)))
}

/// For a listing that takes its filter as an argument: has the compiler confirm the argument's
/// type, and warn of a `keep` whose result is dropped.
fn confirm_filter(function: &mut Function, private: &TokenStream) -> TokenStream {
    let Some(PatType { pat, ty, .. }) = validate::filter_argument(function).cloned() else {
        return TokenStream::new();
    };
    let name = match &*pat {
        Pat::Ident(pattern) => Some(&pattern.ident),
        _ => None,
    };
    function.body = listing::warn_of_dropped_keep(function.body.clone(), name, private);
    let root = paths::root();
    let span = Span::call_site().located_at(ty.span());
    quote_spanned!(span=> let _: ::core::option::Option<#root::Filter> = ::core::option::Option::None::<#ty>;)
}

/// A variable that the user's code can neither see nor shadow.
fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

struct EraseImplTrait;

impl VisitMut for EraseImplTrait {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        match ty {
            Type::ImplTrait(_) => *ty = parse_quote!(_),
            _ => visit_mut::visit_type_mut(self, ty),
        }
    }
}
