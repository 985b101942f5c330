//! Guarding from inside a function's body: a tonic method, an MCP tool, and any shadow.

use super::caller::Caller;
use super::context::Context;
use super::filter::Filter;
use super::guard::Deferred;
use super::listed::FilterCheck;
use super::loaded::Loaded;
use super::shadow::Shadow;
use crate::Refusal;
use crate::decision::Stage;
use crate::rule::{RuleText, RuleType};

const NO_CALLER: &str = "a guarded MCP tool was called over a transport that has no caller: serve it with `authz_mcp::Server`";

/// One call of an annotated function. It has no context if a tool is called over stdio.
#[derive(Debug, Clone)]
pub struct Call(pub(crate) Option<Context>);

/// The hidden argument `G` of an axum handler that also has a shadow.
#[derive(Debug)]
pub struct Shadowed<G>(pub G, pub Call);

impl Call {
    pub(crate) fn context(&self) -> Result<&Context, Refusal> {
        self.0.as_ref().ok_or_else(|| Refusal::wiring(NO_CALLER))
    }

    /// Starts to watch the filter of a listing.
    pub fn filter_check(&self) -> Result<FilterCheck, Refusal> {
        self.context().cloned().map(FilterCheck)
    }

    /// Decides a rule that has no expression.
    pub async fn admit<S: RuleType>(&self) -> Result<(), Refusal> {
        (self.context()?.decide(RuleText::of::<S>(), Stage::Full)).await
    }

    /// Screens the caller for a rule that has expressions, which are evaluated later.
    pub async fn screen<S: RuleType>(&self) -> Result<Deferred<S>, Refusal> {
        Deferred::new(self.context()?).await
    }

    /// Starts on a `#[shadow]` rule.
    pub fn shadow<S: RuleType>(&self) -> Option<Shadow> {
        Some(Shadow::new(self.0.clone()?, RuleText::of::<S>()))
    }

    /// The argument `Caller`.
    pub async fn caller(&self) -> Result<Caller, Refusal> {
        Caller::of(self.context()?).await
    }

    /// The argument `Option<Caller>`.
    pub async fn optional_caller(&self) -> Result<Option<Caller>, Refusal> {
        match &self.0 {
            Some(context) => Caller::optional(context).await,
            None => Ok(None),
        }
    }

    /// The argument `Filter`.
    pub fn filter(&self) -> Result<Filter, Refusal> {
        self.context().map(Filter::of)
    }

    /// The argument `Loaded<T>`.
    pub fn loaded<T: 'static>(&self) -> Result<Loaded<T>, Refusal> {
        self.context().map(Loaded::of)
    }
}
