//! What is asked of a caller: a rule as a type, and as a value.

mod table;
mod text;

use std::fmt;

use authz_core::Conditions;

pub(crate) use table::RuleTable;
pub use text::{ListingOf, RuleText, RuleType, Text, WithSource};

/// What [`rule!`](crate::rule) gives: a rule, with the values of its `tenant` and `resource`.
///
/// It guards a service that has no attribute, or puts a question to [`Caller::check`](crate::Caller::check).
#[derive(Debug, Clone)]
pub struct Rule(pub(crate) Option<RuleInstance>);

impl Rule {
    /// Admits everybody without looking at credentials, as `#[public]` does.
    pub fn public() -> Self {
        Self(None)
    }

    /// As `rule!(session_only)`, for a library: the macro would look for the application's policy.
    pub fn session_only() -> Self {
        struct SessionOnly;

        impl RuleType for SessionOnly {
            fn write(text: &mut Vec<u8>) {
                text.extend(b"session_only");
            }
        }

        Self(Some(RuleInstance::new(
            RuleText::of::<SessionOnly>(),
            None,
            None,
        )))
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(rule) => rule.text.fmt(f),
            None => f.write_str("public"),
        }
    }
}

/// A rule and the values of its expressions.
#[derive(Debug, Clone)]
pub(crate) struct RuleInstance {
    pub(crate) text: RuleText,
    pub(crate) tenant: Option<String>,
    /// Whether `tenant` is only the handler's target, which gives way to that of a resource.
    pub(crate) is_tenant_implied: bool,
    pub(crate) id: Option<String>,
    /// `None` until one is answered.
    pub(crate) conditions: Option<Conditions>,
    /// Whether it has admitted the caller only as anybody.
    pub(crate) as_anybody: bool,
}

impl PartialEq for RuleInstance {
    fn eq(&self, other: &Self) -> bool {
        self.text.id() == other.text.id()
            && (&self.tenant, &self.id) == (&other.tenant, &other.id)
            && (self.conditions, self.as_anybody) == (other.conditions, other.as_anybody)
    }
}

impl RuleInstance {
    #[inline]
    pub(crate) fn new(text: RuleText, tenant: Option<String>, id: Option<String>) -> Self {
        Self {
            text,
            tenant,
            is_tenant_implied: false,
            id,
            conditions: None,
            as_anybody: false,
        }
    }

    /// Whether it names no tenant and no single resource.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        self.tenant.is_none() && self.id.is_none()
    }
}
