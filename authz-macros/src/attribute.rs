//! `#[require]`, `#[public]` and `#[shadow]`, from the first stage to the last.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Error, Result};

use crate::function::Function;
use crate::model::{Access, Declaration, Keyword, Primitive, Requirement, Rules};
use crate::stack::{self, Directive};
use crate::{discovery, expand, validate};

pub(crate) fn expand(keyword: Keyword, options: TokenStream, item: TokenStream) -> TokenStream {
    let span = Span::call_site();
    let Some(mut function) = Function::read(item.clone()) else {
        let error = Error::new(span, validate::NOT_A_FUNCTION).into_compile_error();
        return quote!(#error #item);
    };
    let resumed = Directive::resume(options.clone());
    let has_waited = resumed.is_some();
    let directive = resumed.unwrap_or(Directive::Declared(Declaration {
        keyword,
        options,
        span,
    }));
    if !has_waited && stack::must_wait(&function) {
        return stack::wait(function, &directive);
    }
    // Keep the terms in source order. If this attribute has waited, it was written above those that
    // are still waiting; if not, below them.
    let mut directives = stack::gather(&mut function);
    directives.insert(if has_waited { 0 } else { directives.len() }, directive);

    let primitive = directives.iter().find_map(|directive| match directive {
        Directive::Mcp(primitive) => Some(*primitive),
        _ => None,
    });
    let found = discovery::find();
    match rules(directives, &function, primitive, found.policy()) {
        Ok(rules) => {
            expand::function(&mut function, &rules, primitive);
            function.prepend(found.preamble());
            function.into_token_stream()
        }
        Err(error) => {
            expand::stand_in(&mut function, primitive);
            function.prepend(found.preamble());
            let error = error.into_compile_error();
            quote!(#error #function)
        }
    }
}

fn rules(
    directives: Vec<Directive>,
    function: &Function,
    primitive: Option<Primitive>,
    policy: Option<&authz_core::Policy>,
) -> Result<Rules> {
    let (mut declarations, mut shadows, mut listed) = (Vec::new(), Vec::new(), None);
    for directive in directives {
        match directive {
            Directive::Declared(shadow) if shadow.keyword == Keyword::Shadow => {
                shadows.push(shadow)
            }
            Directive::Declared(declaration) => declarations.push(declaration),
            Directive::Listed(count) => listed = Some(count),
            Directive::Mcp(_) => {}
        }
    }
    if listed.is_some_and(|count| count != declarations.len()) {
        let message = "`#[guarded]` finds rules by the names `require` and `public`; \
                       use those, unrenamed and outside `cfg_attr`";
        return Err(Error::new(function.sig.ident.span(), message));
    }
    if declarations.is_empty() {
        let name = function.sig.ident.unraw();
        let message = match shadows.is_empty() {
            true => validate::no_rule_message(&name),
            false => format!(
                "`#[shadow]` refuses nobody, so {}",
                validate::no_rule_message(&name)
            ),
        };
        return Err(Error::new(name.span(), message));
    }
    let access = Access::merge(&declarations)?;
    if primitive.is_none() {
        validate::check_signature(function)?;
    }
    if let Access::Required(requirement) = &access {
        validate::check_rule(requirement, policy)?;
        validate::check_listing_has_filter(requirement, function, primitive)?;
    }
    let shadow = (!shadows.is_empty()).then(|| Requirement::read(&shadows));
    let shadow = shadow.transpose()?;
    if let Some(shadow) = &shadow {
        validate::check_rule(shadow, policy)?;
    }
    Ok(Rules { access, shadow })
}
