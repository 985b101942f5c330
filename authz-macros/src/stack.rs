//! How our attributes combine with other attribute macros on the same function.
//!
//! An attribute that finds other macros below itself *waits*: it moves to the end of the list as
//! `#[require(@require …)]`. `#[instrument]` and `#[utoipa::path]` thus see the function as it was
//! written, whatever the order, and stacked rules meet in one expansion, however they were imported.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::{Attribute, FnArg, Meta, parse_quote};

use crate::function::{Function, type_name};
use crate::model::Primitive;
use crate::model::{Declaration, Keyword};
use crate::paths;

/// While rules wait, the function has an argument of this type, which does not exist. If a macro
/// drops the attributes that follow it, the function fails to compile instead of losing its guard.
const TRIPWIRE: &str = "AnotherAttributeRemovedTheAccessRule";

/// Attributes that are known not to be macros, so that there is nothing to wait for.
const INERT: &[&str] = &[
    "allow", "cfg", "clippy", "deny", "doc", "expect", "forbid", "inline", "rustfmt", "warn",
];

/// The content of one of our attributes: a rule, or a note that `#[guarded]` left on a method.
pub(crate) enum Directive {
    Declared(Declaration),
    /// `#[guarded]` entered this many declarations in its table, not counting shadows.
    Listed(usize),
    /// `#[guarded]` found that the method is an MCP tool or prompt.
    Mcp(Primitive),
}

impl Directive {
    /// Reads the options of an attribute that has waited; `None` for any others.
    pub(crate) fn resume(options: TokenStream) -> Option<Self> {
        let mut tokens = options.into_iter();
        match (tokens.next()?, tokens.next()?) {
            (TokenTree::Punct(at), TokenTree::Ident(name)) if at.as_char() == '@' => {
                match name.to_string().as_str() {
                    "listed" => tokens.next()?.to_string().parse().ok().map(Self::Listed),
                    "tool" => Some(Self::Mcp(Primitive::Tool)),
                    "prompt" => Some(Self::Mcp(Primitive::Prompt)),
                    word => Some(Self::Declared(Declaration {
                        keyword: (Keyword::ALL.into_iter()).find(|it| it.as_str() == word)?,
                        options: tokens.collect(),
                        span: name.span(),
                    })),
                }
            }
            _ => None,
        }
    }

    fn from_attribute(attr: &Attribute) -> Option<Self> {
        match &attr.meta {
            Meta::List(list) if is_named(attr, "require") => Self::resume(list.tokens.clone()),
            _ => None,
        }
    }

    /// Writes it as a waiting attribute, which `resume` reads back.
    pub(crate) fn to_attribute(&self) -> Attribute {
        let options = match self {
            Self::Listed(count) => {
                let count = syn::Index::from(*count);
                quote_spanned!(Span::call_site()=> @listed #count)
            }
            Self::Mcp(primitive) => {
                let name = Ident::new(primitive.as_str(), Span::call_site());
                quote_spanned!(Span::call_site()=> @#name)
            }
            Self::Declared(Declaration {
                keyword,
                options,
                span,
            }) => {
                let name = Ident::new(keyword.as_str(), *span);
                quote_spanned!(*span=> @#name #options)
            }
        };
        let root = paths::root();
        parse_quote!(#[#root::require(#options)])
    }
}

/// Whether another attribute macro has yet to see the function.
pub(crate) fn must_wait(function: &Function) -> bool {
    let mut attrs = function.attrs.iter();
    attrs.any(|attr| {
        !is_inert(attr) && !comes_last(attr) && Directive::from_attribute(attr).is_none()
    })
}

fn is_inert(attr: &Attribute) -> bool {
    let first = attr.path().segments.first();
    first.is_some_and(|first| INERT.iter().any(|name| first.ident == name))
}

pub(crate) fn wait(mut function: Function, directive: &Directive) -> TokenStream {
    function.attrs.push(directive.to_attribute());
    function.attrs.sort_by_key(comes_last);
    if !function.sig.inputs.iter().any(is_tripwire) {
        let (private, name) = (paths::private(), Ident::new(TRIPWIRE, Span::call_site()));
        let position = usize::from(function.is_method());
        let tripwire = parse_quote!(_: #private::#name);
        function.sig.inputs.insert(position, tripwire);
    }
    function.into_token_stream()
}

/// Takes the directives that are waiting off the function.
pub(crate) fn gather(function: &mut Function) -> Vec<Directive> {
    let mut directives = Vec::new();
    function.attrs.retain(|attr| {
        Directive::from_attribute(attr)
            .map(|directive| directives.push(directive))
            .is_none()
    });
    let inputs = std::mem::take(&mut function.sig.inputs).into_iter();
    function.sig.inputs = inputs.filter(|input| !is_tripwire(input)).collect();
    directives
}

pub(crate) fn is_named(attr: &Attribute, name: &str) -> bool {
    let last = attr.path().segments.last();
    last.is_some_and(|last| last.ident == name)
}

/// `#[debug_handler]` generates calls to the function, so it needs the final signature.
fn comes_last(attr: &Attribute) -> bool {
    is_named(attr, "debug_handler")
}

fn is_tripwire(input: &FnArg) -> bool {
    matches!(input, FnArg::Typed(argument)
        if type_name(&argument.ty).is_some_and(|name| name == TRIPWIRE))
}
