//! A listing's rule as a condition on its rows.

mod build;
mod tenants;

use std::sync::Arc;

use crate::{GroupId, TenantId, UserId};

/// Which resources of one kind a caller may see: the rule, evaluated as far as it can be without one.
///
/// A resource meets the plan exactly if one decision about it would allow. There is no `not`. So
/// whoever turns it into a query may count any leaf as true, and must then pass the rows through
/// the filter. That is also the way to treat a leaf that a later release adds.
///
/// [`Always`](Self::Always) and [`Never`](Self::Never) stand only alone, and no list is empty.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plan {
    /// Every resource.
    Always,
    /// None.
    Never,
    /// Each of these holds.
    And(Vec<Plan>),
    /// One of these holds.
    Or(Vec<Plan>),
    /// Its tenant is one of these. That is the *effective* tenant: its own, or else that of its
    /// nearest ancestor that has one.
    TenantIn(Vec<TenantId>),
    /// It has an effective tenant. Unlike a decision, this does not leave out deleted ones.
    AnyTenant,
    /// It has none.
    NoTenant,
    /// This user owns it.
    OwnerIs(UserId),
    /// Its id within the kind is one of these.
    IdIn(Vec<String>),
    /// It is itself marked public.
    Public,
    /// Its ACL allows this.
    Acl(AclCheck),
    /// Its id within the kind begins with one of these, none of which is empty. Only
    /// `Filter::plan_with_prefixes` gives this leaf.
    IdStartsWith(Vec<String>),
}

/// What to ask of an ACL.
///
/// Walk from the resource up its parents, and stop at the first level that answers: its owner is
/// allowed; then a matching deny; then a matching allow. A level that does not inherit is the last.
/// No answer is a no.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct AclCheck {
    action: Arc<str>,
    user: UserId,
    allow_groups: Arc<[GroupId]>,
    deny_groups: Arc<[GroupId]>,
}

impl AclCheck {
    /// The action that an entry must name.
    pub fn action(&self) -> &str {
        &self.action
    }

    /// The user.
    pub fn user(&self) -> &UserId {
        &self.user
    }

    /// An allow matches if it names the user or one of these. There may be none.
    pub fn allow_groups(&self) -> &[GroupId] {
        &self.allow_groups
    }

    /// A deny matches if it names the user or one of these. They include the
    /// [`allow_groups`](Self::allow_groups), and are more if a provider withheld the user's groups.
    pub fn deny_groups(&self) -> &[GroupId] {
        &self.deny_groups
    }
}

impl Plan {
    /// The same, less the resources that only an [`IdStartsWith`](Self::IdStartsWith) admits.
    #[doc(hidden)]
    pub fn without_prefixes(&self) -> Self {
        match self {
            Self::And(parts) => Self::all(parts.iter().map(Self::without_prefixes)),
            Self::Or(parts) => Self::any(parts.iter().map(Self::without_prefixes)),
            Self::IdStartsWith(_) => Self::Never,
            leaf => leaf.clone(),
        }
    }

    fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let flatten = |part| match part {
            Self::And(parts) => parts,
            part => vec![part],
        };
        Self::join(
            parts.into_iter().flat_map(flatten),
            Self::Never,
            Self::Always,
            Self::And,
        )
    }

    fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        let flatten = |part| match part {
            Self::Or(parts) => parts,
            part => vec![part],
        };
        Self::join(
            parts.into_iter().flat_map(flatten),
            Self::Always,
            Self::Never,
            Self::Or,
        )
    }

    fn join(
        parts: impl Iterator<Item = Self>,
        decisive: Self,
        neutral: Self,
        node: fn(Vec<Self>) -> Self,
    ) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            if part == decisive {
                return decisive;
            } else if part != neutral && !kept.contains(&part) {
                kept.push(part);
            }
        }
        match kept.len() {
            0 | 1 => kept.pop().unwrap_or(neutral),
            _ => node(kept),
        }
    }

    fn constant(holds: bool) -> Self {
        if holds { Self::Always } else { Self::Never }
    }

    fn one_of<T>(values: Vec<T>, leaf: fn(Vec<T>) -> Self) -> Self {
        if values.is_empty() {
            Self::Never
        } else {
            leaf(values)
        }
    }
}
