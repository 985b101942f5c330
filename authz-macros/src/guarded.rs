//! `#[guarded]`: the table of the rules of a tonic service, or of MCP tools and prompts.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Attribute, Error, ImplItem, ImplItemFn, ItemImpl, Meta, Path, Result};

use crate::model::{Access, Declaration, Keyword, Primitive};
use crate::stack::{Directive, is_named};
use crate::{expand, paths, validate};

const NOT_A_SERVICE: &str =
    "`#[guarded]` goes on the `impl` of a tonic service's trait, or on one that has MCP tools";

pub(crate) fn expand(options: TokenStream, item: TokenStream) -> TokenStream {
    let service = syn::parse2(item.clone()).map_err(|_| not_a_service());
    service
        .and_then(|service| table(options, service))
        .unwrap_or_else(|error| {
            let error = error.into_compile_error();
            quote!(#error #item)
        })
}

fn table(options: TokenStream, mut service: ItemImpl) -> Result<TokenStream> {
    let is_mcp = |item: &ImplItem| matches!(item, ImplItem::Fn(it) if primitive(it).is_some());
    let mcp = match service.trait_.is_none() && service.items.iter().any(is_mcp) {
        true => Some(mcp_crate(&options)?),
        false => None,
    };
    let private = paths::private();
    let (root, ty) = (paths::root(), service.self_ty.clone());
    let (implemented, function) = match &mcp {
        Some(mcp) => (
            quote!(#mcp::Guarded for #ty),
            quote!(fn __register(__authz_table: &mut #mcp::__private::Table<Self>)),
        ),
        None => {
            let server = server(options, &service)?;
            (
                quote!(#root::grpc::Guarded<#ty> for #server<#ty>),
                quote!(fn __methods(__authz_table: &mut #private::GrpcMethods)),
            )
        }
    };
    let (mut rows, mut errors) = (Vec::new(), Vec::new());
    for item in &mut service.items {
        match item {
            ImplItem::Fn(method) if mcp.is_some() => rows.extend(mcp_row(method, &private)),
            ImplItem::Fn(method) => match grpc_row(method, &private) {
                Ok(row) => rows.push(row),
                Err(error) => errors.push(error.into_compile_error()),
            },
            ImplItem::Macro(call) => {
                let message = "`#[guarded]` cannot see the methods that a macro writes";
                errors.push(Error::new_spanned(&call.mac.path, message).into_compile_error());
            }
            _ => {}
        }
    }
    // Expanded in the application's crate, so that `env!` gives its name and version, not ours.
    let package = mcp.map(|_| {
        quote! {
            const __PACKAGE: [&'static str; 2] = [
                ::core::env!("CARGO_CRATE_NAME"),
                ::core::env!("CARGO_PKG_VERSION"),
            ];
        }
    });
    let (generics, _, bounds) = service.generics.split_for_impl();
    Ok(quote! {
        #(#errors)*
        #service
        #[automatically_derived]
        impl #generics #implemented #bounds {
            #package
            #function { #(#rows)* }
        }
    })
}

fn mcp_crate(options: &TokenStream) -> Result<TokenStream> {
    if !options.is_empty() {
        let message = "on MCP tools, `#[guarded]` takes no arguments";
        return Err(Error::new_spanned(options, message));
    }
    let message = "to guard MCP tools, add the crate `authz-mcp`";
    paths::mcp().ok_or_else(|| Error::new(Span::call_site(), message))
}

/// tonic generates `ModelsServer` beside the trait `Models`.
fn server(options: TokenStream, service: &ItemImpl) -> Result<Path> {
    let (path, _) = service.trait_.as_ref().ok_or_else(not_a_service)?;
    if !options.is_empty() {
        return syn::parse2(options).map_err(|error| {
            let message =
                "expected the generated server type, such as `models_server::ModelsServer`";
            Error::new(error.span(), message)
        });
    }
    let mut path = path.clone();
    if let Some(last) = path.segments.last_mut() {
        last.ident = format_ident!("{}Server", last.ident);
    }
    Ok(path)
}

/// The method keeps its attributes, and so its own check. The table only lets the layer refuse sooner.
fn grpc_row(method: &mut ImplItemFn, private: &TokenStream) -> Result<TokenStream> {
    let (declarations, name) = (declarations(method), method.sig.ident.unraw());
    if declarations.is_empty() {
        return Err(Error::new(name.span(), validate::no_rule_message(&name)));
    }
    method
        .attrs
        .push(Directive::Listed(declarations.len()).to_attribute());
    let (cfgs, name) = (cfgs(method), name.to_string());
    let rule = rule(&declarations, private);
    Ok(TokenStream::from_iter(rule.map(
        |rule| quote!(#cfgs __authz_table.add(#name, #rule);),
    )))
}

/// Only what is in the table is served. A missing rule is reported where the method is expanded.
fn mcp_row(method: &mut ImplItemFn, private: &TokenStream) -> Option<TokenStream> {
    let (primitive, declarations) = (primitive(method)?, declarations(method));
    // The guard awaits.
    method.sig.asyncness.get_or_insert_default();
    method
        .attrs
        .push(Directive::Listed(declarations.len()).to_attribute());
    method.attrs.push(Directive::Mcp(primitive).to_attribute());
    let (name, kind) = (&method.sig.ident, primitive.as_str());
    let (add, described) = (format_ident!("{kind}"), format_ident!("{name}_{kind}_attr"));
    let (cfgs, rule) = (cfgs(method), rule(&declarations, private)?);
    Some(quote!(#cfgs __authz_table.#add((Self::#described(), Self::#name), #rule);))
}

/// The rule's expression for the table. `None` if the rule is invalid, which the method's own
/// attribute reports.
fn rule(declarations: &[Declaration], private: &TokenStream) -> Option<TokenStream> {
    Some(match Access::merge(declarations).ok()? {
        Access::Public => quote!(::core::option::Option::None),
        Access::Required(requirement) if requirement.rule.terms.is_empty() => return None,
        Access::Required(requirement) => {
            let rule_type = expand::rule_type(&requirement, private);
            quote!(::core::option::Option::Some(#private::RuleText::of::<#rule_type>()))
        }
    })
}

fn cfgs(method: &ImplItemFn) -> TokenStream {
    let cfgs = method.attrs.iter().filter(|it| it.path().is_ident("cfg"));
    quote!(#(#cfgs)*)
}

fn primitive(method: &ImplItemFn) -> Option<Primitive> {
    let is_marked = |it: &Primitive| method.attrs.iter().any(|attr| is_named(attr, it.as_str()));
    Primitive::ALL.into_iter().find(is_marked)
}

fn declarations(method: &ImplItemFn) -> Vec<Declaration> {
    let declaration = |attr: &Attribute| {
        let mut enforced = [Keyword::Require, Keyword::Public].into_iter();
        Some(Declaration {
            keyword: enforced.find(|it| is_named(attr, it.as_str()))?,
            options: match &attr.meta {
                Meta::List(list) => list.tokens.clone(),
                _ => TokenStream::new(),
            },
            span: attr.span(),
        })
    };
    method.attrs.iter().filter_map(declaration).collect()
}

fn not_a_service() -> Error {
    Error::new(Span::call_site(), NOT_A_SERVICE)
}
