//! Stage two: merges a function's attributes into one rule.

use authz_core::Rule;
use authz_core::rule::{Selection, Site};
use proc_macro2::{Span, TokenStream};
use syn::{Error, Expr, Result};

use crate::options::Options;

/// One of our attributes on a function.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keyword {
    Require,
    Public,
    Shadow,
}

impl Keyword {
    pub(crate) const ALL: [Self; 3] = [Self::Require, Self::Public, Self::Shadow];

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Require => "require",
            Self::Public => "public",
            Self::Shadow => "shadow",
        }
    }
}

/// One `#[require(…)]`, `#[public]` or `#[shadow(…)]`.
#[derive(Clone)]
pub(crate) struct Declaration {
    pub(crate) keyword: Keyword,
    pub(crate) options: TokenStream,
    pub(crate) span: Span,
}

/// All that a function's attributes say.
pub(crate) struct Rules {
    pub(crate) access: Access,
    pub(crate) shadow: Option<Requirement>,
}

/// Who may call a function.
pub(crate) enum Access {
    Public,
    Required(Box<Requirement>),
}

impl Access {
    /// Stacked attributes become one rule: checked apart, one's `perm` would miss the other's `tenant`.
    pub(crate) fn merge(declarations: &[Declaration]) -> Result<Self> {
        let is_public = |declaration: &Declaration| declaration.keyword == Keyword::Public;
        let Some(public) = declarations.iter().find(|it| is_public(it)) else {
            return Requirement::read(declarations).map(|rule| Self::Required(Box::new(rule)));
        };
        if !declarations.iter().all(is_public) {
            let message = "`#[public]` contradicts `#[require]`; keep one of them";
            return Err(Error::new(public.span, message));
        }
        match declarations.iter().find(|each| !each.options.is_empty()) {
            Some(Declaration { options, .. }) => Err(Error::new_spanned(
                options,
                "`#[public]` takes no terms; use `#[require(…)]` to limit who may call",
            )),
            None => Ok(Self::Public),
        }
    }
}

/// A rule, with its expressions and the span of each part.
pub(crate) struct Requirement {
    pub(crate) rule: Rule,
    pub(crate) options: Options,
    whole: Span,
}

impl Requirement {
    pub(crate) fn read(declarations: &[Declaration]) -> Result<Self> {
        let mut options = Options::default();
        for declaration in declarations {
            options.read(declaration.options.clone())?;
        }
        let mut rule = Rule::new(std::mem::take(&mut options.terms));
        rule.names_tenant = options.tenant.is_some();
        rule.any_tenant = options.any_tenant.is_some();
        rule.resource = options.resource.as_ref().map(|resource| match resource.id {
            Some(_) => Selection::One(resource.kind.value()),
            None => Selection::Listing(resource.kind.value()),
        });
        Ok(Self {
            rule,
            options,
            whole: declarations
                .first()
                .map_or_else(Span::call_site, |first| first.span),
        })
    }

    pub(crate) fn id(&self) -> Option<&Expr> {
        self.options.resource.as_ref()?.id.as_ref()
    }

    pub(crate) fn is_listing(&self) -> bool {
        matches!(self.rule.resource, Some(Selection::Listing(_)))
    }

    /// Whether the decision has to wait for the handler's arguments.
    pub(crate) fn has_expressions(&self) -> bool {
        self.rule.names_tenant || self.id().is_some() || !self.options.conditions.is_empty()
    }

    pub(crate) fn span_of(&self, site: Site) -> Span {
        let options = &self.options;
        let found = match site {
            Site::Leaf(position) => options.leaves.get(position).copied(),
            Site::Resource => options.resource.as_ref().map(|it| it.kind.span()),
            _ => options.misshapen,
        };
        found.unwrap_or(self.whole)
    }
}

/// Whether an MCP method is a tool or a prompt.
#[derive(Clone, Copy)]
pub(crate) enum Primitive {
    Tool,
    Prompt,
}

impl Primitive {
    pub(crate) const ALL: [Self; 2] = [Self::Tool, Self::Prompt];

    /// The name of rmcp's attribute.
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Tool => "tool",
            Self::Prompt => "prompt",
        }
    }
}
