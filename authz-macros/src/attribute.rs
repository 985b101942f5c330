//! `#[require]`, `#[public]` and `#[shadow]`, from the first stage to the last.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Error, Result};

use crate::function::Function;
use crate::model::{Access, Declaration, Keyword, Primitive, Requirement, Rules};
use crate::stack::{self, Entry};
use crate::{discovery, expand, validate};

pub(crate) fn expand(keyword: Keyword, options: TokenStream, item: TokenStream) -> TokenStream {
    let span = Span::call_site();
    let Some(mut function) = Function::read(item.clone()) else {
        let error = Error::new(span, validate::NOT_A_FUNCTION).into_compile_error();
        return quote!(#error #item);
    };
    let resumed = Entry::resume(options.clone());
    let has_waited = resumed.is_some();
    let entry = resumed.unwrap_or(Entry::Declared(Declaration {
        keyword,
        options,
        span,
    }));
    if !has_waited && stack::must_wait(&function) {
        return stack::wait(function, &entry);
    }
    // Terms keep the order in which they were written: whatever is waiting stood above an
    // attribute that has not waited, and below one that has.
    let mut entries = stack::gather(&mut function);
    entries.insert(if has_waited { 0 } else { entries.len() }, entry);

    let primitive = entries.iter().find_map(|entry| match entry {
        Entry::Mcp(primitive) => Some(*primitive),
        _ => None,
    });
    let found = discovery::find();
    match rules(entries, &function, primitive, found.policy()) {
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
    entries: Vec<Entry>,
    function: &Function,
    primitive: Option<Primitive>,
    policy: Option<&authz_core::Policy>,
) -> Result<Rules> {
    let (mut declarations, mut shadows, mut listed) = (Vec::new(), Vec::new(), None);
    for entry in entries {
        match entry {
            Entry::Declared(shadow) if shadow.keyword == Keyword::Shadow => shadows.push(shadow),
            Entry::Declared(declaration) => declarations.push(declaration),
            Entry::Listed(count) => listed = Some(count),
            Entry::Mcp(_) => {}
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
            true => validate::no_rule(&name),
            false => format!(
                "`#[shadow]` refuses nobody, so {}",
                validate::no_rule(&name)
            ),
        };
        return Err(Error::new(name.span(), message));
    }
    let access = Access::merge(&declarations)?;
    if primitive.is_none() {
        validate::shape(function)?;
    }
    if let Access::Required(requirement) = &access {
        validate::rule(requirement, policy)?;
        validate::listing(requirement, function, primitive)?;
    }
    let shadow = (!shadows.is_empty()).then(|| Requirement::read(&shadows));
    let shadow = shadow.transpose()?;
    if let Some(shadow) = &shadow {
        validate::rule(shadow, policy)?;
    }
    Ok(Rules { access, shadow })
}
