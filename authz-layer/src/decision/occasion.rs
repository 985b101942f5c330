//! What a report says of a decision besides its caller and rule: what for, where and since when.

use std::sync::Arc;
use std::time::Instant;

/// What a [`Decision`](crate::Decision) was made for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecisionKind {
    /// A refusal stops the request or the work: a layer's or handler's rule, or `check`.
    Enforced,
    /// A [`#[shadow]`](crate::shadow) rule. The request went on, whatever the outcome.
    Shadow,
    /// [`Caller::may`](crate::Caller::may), as for a button that is shown or hidden.
    Question,
}

impl DecisionKind {
    /// The word for it in logs and metrics.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Enforced => "enforced",
            Self::Shadow => "shadow",
            Self::Question => "question",
        }
    }
}

/// A route as the application wrote it. No caller can make a new one, so it can label a metric.
///
/// It is a thin pointer, since every copy of a request's context has room for one.
#[derive(Clone)]
pub(crate) struct RoutePattern(Arc<Pattern>);

enum Pattern {
    #[cfg(feature = "axum")]
    Matched(axum::extract::MatchedPath),
    Named(String),
}

impl RoutePattern {
    /// The route of a gRPC method or an MCP tool.
    #[cfg_attr(not(any(feature = "axum", feature = "tonic")), expect(dead_code))]
    pub(crate) fn named(name: String) -> Self {
        Self(Arc::new(Pattern::Named(name)))
    }

    /// The route that axum has chosen.
    #[cfg_attr(not(feature = "axum"), expect(unused_variables))]
    #[inline(never)]
    pub(crate) fn of(extensions: &http::Extensions) -> Option<Self> {
        #[cfg(feature = "axum")]
        return Some(Self(Arc::new(Pattern::Matched(extensions.get().cloned()?))));
        #[cfg(not(feature = "axum"))]
        None
    }

    pub(crate) fn as_str(&self) -> &str {
        match &*self.0 {
            #[cfg(feature = "axum")]
            Pattern::Matched(path) => path.as_str(),
            Pattern::Named(name) => name,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Occasion {
    pub(crate) kind: DecisionKind,
    pub(crate) route: Option<RoutePattern>,
    /// `None` if nobody would read the time.
    pub(crate) started: Option<Instant>,
}
