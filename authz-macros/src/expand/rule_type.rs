//! A rule's text, spelt as a type.

use authz_core::rule::Term;
use proc_macro2::{Delimiter, Literal, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::Expr;

use crate::model::Requirement;

/// The rule as a type, because inside an `impl` no item can be declared to carry it.
pub(crate) fn rule_type(requirement: &Requirement, private: &TokenStream) -> TokenStream {
    let text = text_type(requirement.rule.to_string().as_bytes(), private);
    let rule = match requirement.is_listing() {
        true => quote!(#private::ListingOf<#text>),
        false => text,
    };
    if !requirement.has_expressions() {
        return rule;
    }
    let source = text_type(source(requirement).as_bytes(), private);
    quote!(#private::WithSource<#rule, #source>)
}

fn text_type(text: &[u8], private: &TokenStream) -> TokenStream {
    const WORD: usize = size_of::<u128>();
    const TEXT: usize = 4 * WORD;
    if text.len() > TEXT {
        // Halving keeps a long rule far from the compiler's recursion limit.
        let (left, right) = text.split_at(text.len().div_ceil(2).next_multiple_of(TEXT));
        let (left, right) = (text_type(left, private), text_type(right, private));
        return quote!((#left, #right));
    }
    let words = text.chunks(WORD).map(|bytes| {
        let bytes = bytes.iter().rev();
        Literal::u128_unsuffixed(bytes.fold(0, |word, &byte| word << 8 | u128::from(byte)))
    });
    quote!(#private::Text<#(#words),*>)
}

/// The rule with its expressions, for a manifest.
fn source(requirement: &Requirement) -> String {
    let (rule, options) = (&requirement.rule, &requirement.options);
    let mut conditions = options.conditions.iter().map(|it| expression(&it.test));
    let mut parts = vec![terms(&rule.terms, &mut conditions)];
    parts.extend((options.tenant.iter()).map(|it| format!("tenant = {}", expression(it))));
    parts.extend(rule.any_tenant.then(|| "any_tenant".to_owned()));
    parts.extend(options.resource.iter().map(|resource| {
        let kind = resource.kind.value();
        match &resource.id {
            Some(id) => format!("resource({kind:?}, {})", expression(id)),
            None => format!("resource({kind:?})"),
        }
    }));
    parts.join(", ")
}

fn terms(list: &[Term], conditions: &mut dyn Iterator<Item = String>) -> String {
    let written = list.iter().map(|term| match term {
        Term::Any(inner) => format!("any({})", terms(inner, conditions)),
        Term::All(inner) => format!("all({})", terms(inner, conditions)),
        Term::When => format!("when = {}", conditions.next().unwrap_or_default()),
        leaf => leaf.to_string(),
    });
    Vec::from_iter(written).join(", ")
}

/// Prints an expression. The compiler's own printing changes its spacing between releases.
fn expression(expression: &Expr) -> String {
    let mut text = String::new();
    match write(expression.to_token_stream(), &mut text) {
        // Without brackets, the manifest's parser would end the expression at the comma.
        true => format!("({text})"),
        false => text,
    }
}

/// Says whether the tokens have a comma outside all brackets.
fn write(tokens: TokenStream, text: &mut String) -> bool {
    let mut has_comma = false;
    for token in tokens {
        match token {
            TokenTree::Group(group) => {
                let (open, close) = match group.delimiter() {
                    Delimiter::Parenthesis => ("(", ")"),
                    Delimiter::Brace => ("{", "}"),
                    Delimiter::Bracket => ("[", "]"),
                    Delimiter::None => ("", ""),
                };
                text.push_str(open);
                has_comma |= write(group.stream(), text) && open.is_empty();
                text.push_str(close);
            }
            TokenTree::Punct(comma) if comma.as_char() == ',' => {
                has_comma = true;
                text.push_str(", ");
            }
            TokenTree::Punct(punct) => text.push(punct.as_char()),
            word => {
                if text.ends_with(|last: char| last.is_alphanumeric() || "_\"".contains(last)) {
                    text.push(' ');
                }
                text.push_str(&word.to_string());
            }
        }
    }
    has_comma
}
