//! Rules: what one `#[require(…)]` says.

mod compile;
mod expression;
mod satisfy;
mod text;
mod vet;

use std::fmt;

pub use compile::CompiledRule;
pub(crate) use compile::Test;
pub(crate) use expression::Expressions;

use crate::Via;

/// How deeply `any` and `all` may nest.
pub const MAX_DEPTH: usize = 32;

/// How many `when` terms a rule may have.
pub const MAX_CONDITIONS: usize = 64;

/// A rule by its names, not yet checked against a policy.
///
/// As text it reads as in the attribute, with `_` for each expression:
/// `perm = "models:use", any(owner, when = _), tenant = _, resource("model", _)`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rule {
    /// All must hold.
    pub terms: Vec<Term>,
    /// Whether each request names the target tenant.
    pub names_tenant: bool,
    /// Whether a listing admits whoever satisfies the terms in some tenant, and not just at home.
    pub any_tenant: bool,
    /// The resource that it concerns.
    pub resource: Option<Selection>,
}

impl Rule {
    /// A rule of these terms, with no tenant or resource.
    pub fn new(terms: Vec<Term>) -> Self {
        Self {
            terms,
            ..Self::default()
        }
    }

    /// The terms other than `any` and `all`, left to right.
    pub fn leaves(&self) -> impl Iterator<Item = &Term> {
        let mut pending: Vec<_> = self.terms.iter().rev().collect();
        std::iter::from_fn(move || {
            loop {
                match pending.pop()? {
                    Term::Any(terms) | Term::All(terms) => pending.extend(terms.iter().rev()),
                    leaf => return Some(leaf),
                }
            }
        })
    }
}

/// One test of a rule.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Term {
    /// `perm = "a:b"`
    Perm(String),
    /// `min_role = "R"`
    MinRole(String),
    /// `session_only`
    SessionOnly,
    /// `via(session, token, app)`
    Via(Vec<Via>),
    /// `authenticated`
    Authenticated,
    /// `anonymous`
    Anonymous,
    /// `owner`
    Owner,
    /// `acl = "read"`
    Acl(String),
    /// `public_resource`
    PublicResource,
    /// `max_auth_age = 300`, in seconds.
    MaxAuthAge(u64),
    /// `acr = "mfa"`
    Acr(String),
    /// `when = EXPR`. Conditions are numbered from 0, left to right.
    When,
    /// `any(…)`
    Any(Vec<Term>),
    /// `all(…)`
    All(Vec<Term>),
}

impl Term {
    /// Whether it tests what the application's loader supplies.
    pub fn reads_resource(&self) -> bool {
        matches!(self, Self::Owner | Self::Acl(_) | Self::PublicResource)
    }
}

/// The resource part of a rule.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Selection {
    /// `resource("kind", EXPR)`
    One(String),
    /// `resource("kind")`
    Listing(String),
}

impl Selection {
    /// The resource kind.
    pub fn kind(&self) -> &str {
        match self {
            Self::One(kind) | Self::Listing(kind) => kind,
        }
    }
}

/// Where in a rule a mistake is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Site {
    /// The rule as a whole.
    Rule,
    /// The term at this position of [`Rule::leaves`].
    Leaf(usize),
    /// The resource kind.
    Resource,
}

/// A rule that is malformed, or does not fit the policy.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RuleError {
    site: Site,
    message: String,
    help: Option<String>,
}

impl RuleError {
    pub(crate) fn new(site: Site, message: impl Into<String>, help: Option<String>) -> Self {
        Self {
            site,
            message: message.into(),
            help,
        }
    }

    /// An error for a `name` that is none of `known`, with a suggestion.
    #[doc(hidden)]
    pub fn unknown<'a>(
        site: Site,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let message = format!("unknown {what} `{}`", name.escape_debug());
        Self::new(site, message, crate::suggest::suggest(name, known))
    }

    /// Where the mistake is.
    pub fn site(&self) -> Site {
        self.site
    }

    /// What is wrong, and what to do about it.
    pub(crate) fn into_parts(self) -> (String, Option<String>) {
        (self.message, self.help)
    }
}

impl fmt::Display for RuleError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(f, "; {help}"))
    }
}

impl std::error::Error for RuleError {}

/// The name of every term, for suggestions.
#[doc(hidden)]
pub const TERMS: &[&str] = &[
    "perm",
    "min_role",
    "session_only",
    "via",
    "authenticated",
    "anonymous",
    "any",
    "all",
    "owner",
    "acl",
    "public_resource",
    "max_auth_age",
    "acr",
    "when",
    "tenant",
    "any_tenant",
    "resource",
];
