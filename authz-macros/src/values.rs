//! `policy!` and `rule!`.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Error, Result};

use crate::model::{Declaration, Keyword, Requirement};
use crate::{discovery, expand, paths, validate};

pub(crate) fn policy(options: &TokenStream) -> TokenStream {
    let (found, private) = (discovery::find(), paths::private());
    let preamble = found.preamble();
    let error = (!options.is_empty()).then(|| {
        let message = "`policy!` takes no arguments; set `AUTHZ_POLICY` to use another file";
        Error::new_spanned(options, message).into_compile_error()
    });
    let source = match &found.file {
        Some((path, _)) => quote!(#private::embedded_policy(::core::include_bytes!(#path))),
        None => quote!(#private::runtime_policy()),
    };
    quote!({ #preamble #error #source })
}

pub(crate) fn rule(options: TokenStream) -> TokenStream {
    let found = discovery::find();
    let preamble = found.preamble();
    let value = requirement(options, found.policy())
        .map_or_else(Error::into_compile_error, |it| expand::rule_value(&it));
    quote!({ #preamble #value })
}

fn requirement(options: TokenStream, policy: Option<&authz_core::Policy>) -> Result<Requirement> {
    let requirement = Requirement::read(&[Declaration {
        keyword: Keyword::Require,
        options,
        span: Span::call_site(),
    }])?;
    if let Some(condition) = requirement.options.conditions.first() {
        let message = "`when` reads a handler's arguments, and `rule!` has no handler";
        return Err(Error::new(condition.keyword, message));
    }
    validate::check_rule(&requirement, policy)?;
    Ok(requirement)
}
