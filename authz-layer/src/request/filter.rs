//! Keeping, of a listing, only what the caller may see.

use std::fmt::Display;
use std::sync::{Arc, Once};

use authz_core::rule::Selection;

use super::caller::Caller;
use super::context::{Context, HandlerRule};
use crate::decision::{DecisionKind, Evaluation};
use crate::rights::Requester;
use crate::{Plan, Refusal, ResourceId, Rule};

const NO_LISTING: &str = "a `Filter` is used with a rule that is no listing: write `resource(\"kind\")`, with no id, in the rule";

const NO_PREFIXES: &str = "a listing leaves out the rows that a token may see by a pattern with `*`: handle `Plan::IdStartsWith`, and call `Filter::plan_with_prefixes` in place of `plan`";

/// Keeps the items of a listing for which the handler's rule holds.
///
/// A handler whose rule has `resource("kind")` with no id must take one. Such a rule admits whoever
/// might see any item; the filter makes the full decision on each: tenant, consent, owner and ACL.
/// To page through a table, query it by the filter's [`plan`](Self::plan).
///
/// ```
/// # #[cfg(feature = "axum")] {
/// use authz_layer::{Filter, Refusal, require};
///
/// #[require(perm = "models:list", resource("model"))]
/// async fn models(filter: Filter) -> Result<String, Refusal> {
///     Ok(filter.keep(["llama", "mistral"], |name| name).await?.join("\n"))
/// }
/// # }
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Filter {
    context: Context,
    source: FilterRule,
}

#[derive(Debug, Clone)]
enum FilterRule {
    /// The rule of the handler that the context was copied for.
    Handler {
        _in_use: Option<Arc<()>>,
    },
    Asked(Box<(Caller, Rule)>),
}

impl Caller {
    /// The filter of a listing other than the handler's own: `rule` has `resource("kind")`.
    pub fn filter(&self, rule: Rule) -> Filter {
        let rule = self.retargeted(&rule).unwrap_or(rule);
        Filter {
            context: self.context.clone(),
            source: FilterRule::Asked(Box::new((self.clone(), rule))),
        }
    }
}

impl Filter {
    pub(crate) fn of(context: &Context) -> Self {
        let _in_use = match &context.handler {
            HandlerRule::Listing(listing) => Some(listing.new_filter()),
            _ => None,
        };
        Self {
            context: context.clone(),
            source: FilterRule::Handler { _in_use },
        }
    }

    /// The items that the caller may see, in order. `id` gives an item's id within the rule's kind.
    /// The loader gets all the ids in one call.
    ///
    /// # Errors
    ///
    /// The loader did not answer, or the rule is no listing.
    pub async fn keep<T, K: Display + ?Sized>(
        &self,
        items: impl IntoIterator<Item = T>,
        id: impl Fn(&T) -> &K,
    ) -> Result<Vec<T>, Refusal> {
        let items: Vec<T> = items.into_iter().collect();
        let ids = items.iter().map(|item| id(item).to_string()).collect();
        let visible = self.visible(ids).await;
        let visible = visible.map_err(|refusal| self.context.with_format(refusal))?;
        let kept = items.into_iter().zip(visible);
        Ok(kept.filter_map(|(item, is)| is.then_some(item)).collect())
    }

    /// The condition that the visible items meet, to turn into a query. It reads no resource, and
    /// counts as applying the filter. `authz_store::listing` renders it as SQL.
    ///
    /// It never has the leaf [`Plan::IdStartsWith`], so code that does not know that leaf shows no
    /// row too many. It therefore leaves out what a token may see only by a pattern such as
    /// `claude-*`: see [`plan_with_prefixes`](Self::plan_with_prefixes).
    ///
    /// # Errors
    ///
    /// The rule is no listing, or the caller's rights could not be read.
    pub async fn plan(&self) -> Result<Plan, Refusal> {
        static WARNING: Once = Once::new();
        let whole = self.plan_with_prefixes().await?;
        let plan = whole.without_prefixes();
        if plan != whole {
            WARNING.call_once(|| tracing::warn!("{NO_PREFIXES}"));
        }
        Ok(plan)
    }

    /// Like [`plan`](Self::plan), but includes [`Plan::IdStartsWith`] where the caller's token is
    /// limited by a pattern with `*`.
    ///
    /// # Errors
    ///
    /// The rule is no listing, or the caller's rights could not be read.
    pub async fn plan_with_prefixes(&self) -> Result<Plan, Refusal> {
        let opened = self.open().await;
        let (who, evaluation, _) = opened.map_err(|refusal| self.context.with_format(refusal))?;
        let query = evaluation.query(self.context.authz().decider(), &who);
        Ok(evaluation.compiled.plan(who.subject(), &query))
    }

    /// The 500 for a mistake in how the plan is used.
    #[doc(hidden)]
    pub fn miswired(&self, mistake: String) -> Refusal {
        self.context.with_format(Refusal::wiring(mistake))
    }

    /// The caller and the rule, and the kind that it lists.
    async fn open(&self) -> Result<(Requester, Evaluation, Arc<str>), Refusal> {
        let decider = self.context.authz().decider();
        let (who, rule) = match (&self.source, &self.context.handler) {
            (FilterRule::Asked(asked), _) => (asked.0.current().await?, asked.1.0.clone()),
            (FilterRule::Handler { .. }, HandlerRule::Listing(listing)) => {
                let who = self.context.identification().who().await;
                (
                    who.map_err(Refusal::clone)?.clone(),
                    listing.apply().cloned(),
                )
            }
            (FilterRule::Handler { .. }, _) => return Err(no_listing()),
        };
        let (rule, occasion) = (
            rule.ok_or_else(no_listing)?,
            self.context.begin(DecisionKind::Enforced),
        );
        let evaluation = Evaluation::open(decider, &who, rule, occasion).await?;
        let Some(Selection::Listing(kind)) = &evaluation.compiled.rule().resource else {
            return Err(no_listing());
        };
        let kind = kind.as_str().into();
        Ok((who, evaluation, kind))
    }

    async fn visible(&self, ids: Vec<String>) -> Result<Vec<bool>, Refusal> {
        let decider = self.context.authz().decider();
        let (who, evaluation, kind) = self.open().await?;
        let name = |id| ResourceId::new(kind.clone(), id);
        let ids: Vec<_> = ids.into_iter().map(name).collect();
        let resources = evaluation.load(decider, &who, &ids).await?;

        let mut query = evaluation.query(decider, &who);
        query.resources = Some(&resources);
        let is_visible = |id| {
            query.resource = Some(id);
            evaluation.compiled.admission(who.subject(), &query).is_ok()
        };
        Ok(ids.iter().map(is_visible).collect())
    }
}

fn no_listing() -> Refusal {
    Refusal::wiring(NO_LISTING)
}
