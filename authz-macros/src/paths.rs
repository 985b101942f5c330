//! How generated code names the run-time crates.

use proc_macro_crate::{Error, FoundCrate, crate_name};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

/// The name that the user's manifest gives to `authz-layer`.
pub(crate) fn crate_ident() -> Ident {
    match crate_name("authz-layer") {
        Ok(FoundCrate::Name(name)) => Ident::new(&name, Span::call_site()),
        // The crate knows itself by this name too, and so does a build without Cargo.
        Ok(FoundCrate::Itself) | Err(_) => Ident::new("authz_layer", Span::call_site()),
    }
}

/// `None` if the user's manifest lacks `authz-mcp`.
pub(crate) fn mcp() -> Option<TokenStream> {
    let name = match crate_name("authz-mcp") {
        Ok(FoundCrate::Name(name)) => name,
        Err(Error::CrateNotFound { .. }) => return None,
        Ok(FoundCrate::Itself) | Err(_) => "authz_mcp".to_owned(),
    };
    let name = Ident::new(&name, Span::call_site());
    Some(quote!(::#name))
}

pub(crate) fn root() -> TokenStream {
    let name = crate_ident();
    quote!(::#name)
}

pub(crate) fn private() -> TokenStream {
    let name = crate_ident();
    quote!(::#name::__private)
}
