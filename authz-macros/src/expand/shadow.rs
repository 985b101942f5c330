//! `#[shadow]`: statements that decide a rule, and cannot leave the function.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

use super::{local, rule_type};
use crate::function::mentions;
use crate::model::Rules;

/// `call` is the variable that holds the `Call`.
pub(super) fn statements(rules: &Rules, call: &Ident, private: &TokenStream) -> TokenStream {
    let Some(requirement) = &rules.shadow else {
        return TokenStream::new();
    };
    let (shadow, value) = (local("__authz_shadow"), local("__authz_value"));
    // A closure or a block of its own keeps a `?`, a `return` or a panic from the handler.
    let evaluate = |expression: &Expr, convert: TokenStream, record: TokenStream| {
        let span = Span::call_site().located_at(expression.span());
        let converted = quote_spanned!(span=> ::core::result::Result::Ok(#convert(#expression)));
        let attempt = match mentions(expression.to_token_stream(), "await") {
            true => quote!(#shadow.attempt_async(async { #converted }).await),
            // Unlike a future, it may borrow what is not `Sync`.
            false => quote!(#private::Shadow::attempt(|| #converted)),
        };
        quote!(let #value = #attempt; #shadow.#record(#value);)
    };
    let name = |expression: &Expr, record| {
        let borrowed = Expr::Verbatim(quote_spanned!(expression.span()=> &(#expression)));
        evaluate(&borrowed, quote!(#private::id), record)
    };
    let options = &requirement.options;
    let tenant = options.tenant.as_ref().map(|it| name(it, quote!(tenant)));
    let id = requirement.id().map(|it| name(it, quote!(id)));
    let conditions = (options.conditions.iter())
        .map(|it| evaluate(&it.test, quote!(#private::Condition::holds), quote!(answer)));
    let rule_type = rule_type(requirement, private);
    quote! {
        if let ::core::option::Option::Some(mut #shadow) = #call.shadow::<#rule_type>() {
            #tenant #id #(#conditions)*
            #shadow.decide().await;
        }
    }
}
