//! Reading the audit log.

use std::time::Duration;

use authz_core::policy::Part;

use super::search::{has, satisfies};
use crate::admin::context::Context;
use crate::admin::view::entries::visible_entry;
use crate::admin::view::outsiders::with_outsiders;
use crate::admin::view::page::{Page, Paging};
use crate::admin::view::{Handle, Versioned, View};
use crate::directory::store::backend::{Condition, Kind, LabelSet, Scan};
use crate::directory::store::record::{self, AuditEntry, Label};
use crate::refusal::Rejection;
use crate::{Refusal, TenantId, Timestamp, UserId};

/// Entries are in the order of their times, as far as the replicas' clocks agree.
const CLOCK_SKEW: Duration = Duration::from_secs(3600);

/// Which entries of the audit log to read. The default is all that may be read.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AuditFilter {
    /// Only the entries that this tenant's auditors see.
    pub tenant: Option<TenantId>,
    /// With `tenant`: also those of the tenants below it that may be read.
    pub below: bool,
    /// Who made the change.
    pub actor: Option<UserId>,
    /// The id of what was changed; or of the user whose token, app or session that is; or of
    /// a user or group whose membership begins or ends.
    pub subject: Option<String>,
    /// Such as `user.archive`.
    pub action: Option<String>,
    /// At this time or later.
    pub since: Option<Timestamp>,
    /// Before this time.
    pub until: Option<Timestamp>,
}

pub(crate) async fn find_audit_entries(
    cx: &Context,
    filter: &AuditFilter,
    paging: &Paging,
) -> Result<Page<AuditEntry>, Refusal> {
    let mut view = cx.read().await?;
    let mut tenants = view.readable(Part::Audit, filter.tenant.as_ref())?;
    if let Some((labels, top)) = tenants
        .as_mut()
        .zip(filter.tenant.as_ref().filter(|_| filter.below))
    {
        let below = view.engine.subtree(top).filter(|&id| id != top).map(Some);
        let read = below.filter(|&at| view.authority.reads(Part::Audit, at));
        labels.extend(read.map(|at| String::from(Label::Tenant(at))));
    }
    // The likely rarest first.
    let conditions = [
        filter.subject.as_deref().map(|id| has(Label::Subject(id))),
        filter.actor.as_ref().map(|id| has(Label::Actor(id))),
        tenants.map(|any| Condition::Has(LabelSet::AnyOf(with_outsiders(any)))),
        (filter.action.as_deref()).map(|name| has(Label::Action(name))),
    ];
    let conditions = Vec::from_iter(conditions.into_iter().flatten());
    let (labels, others) = match conditions.split_first() {
        Some((Condition::Has(LabelSet::AnyOf(any)), others)) => (Some(&any[..]), others),
        _ => (None, &conditions[..]),
    };

    let mut page = paging.begin()?;
    let wanted = page.wanted;
    let mut below = paging.after.as_deref().map(parse_id).transpose()?;
    if let Some(until) = filter.until {
        let first_later = view.first_entry_from(until + CLOCK_SKEW).await?;
        below = Some(below.unwrap_or(u64::MAX).min(first_later));
    }
    let (engine, reader) = (view.engine.clone(), view.authority.clone());
    let visit = |place, Versioned { record: entry, .. }: Versioned<AuditEntry>| {
        let is_near = (filter.since).is_none_or(|since| since - CLOCK_SKEW <= entry.at);
        if filter.since.is_none_or(|since| since <= entry.at)
            && filter.until.is_none_or(|until| entry.at < until)
            && (others.is_empty() || satisfies(&record::labels(&entry), others))
        {
            // Match the subject against the redacted entry too, or a search could reveal a
            // membership that the entry hides.
            if let Some(shown) = visible_entry(&engine, &reader, entry)
                && (filter.subject.iter()).all(|id| shown.subjects().any(|it| it == id))
            {
                page.add(place, shown);
            }
        }
        is_near && page.wanted > 0
    };
    view.walk(labels, below.map(key_of), wanted, visit).await?;
    Ok(page.page)
}

fn key_of(id: u64) -> String {
    format!("{id:020}")
}

fn parse_id(after: &str) -> Result<u64, Refusal> {
    let why = "`after`: it is neither the `next` of a page nor the id of an entry";
    (after.parse()).map_err(|_| Rejection::input(http::StatusCode::BAD_REQUEST, why))
}

impl<H: Handle> View<H> {
    pub(crate) async fn oldest_entries(
        &mut self,
        labels: Option<&[String]>,
        after: Option<u64>,
        limit: u32,
    ) -> Result<Vec<AuditEntry>, Refusal> {
        let after = after.map(key_of);
        let scan = Scan {
            kind: Kind::Audit,
            labels,
            after: after.as_deref(),
            descending: false,
            limit,
        };
        let rows = self.store.reader().scan(scan).await;
        (rows.and_then(|rows| rows.iter().map(record::decode).collect()))
            .map_err(Refusal::unavailable)
    }

    /// An id from which on the entries are of `time` or later, give or take the clocks' skew.
    async fn first_entry_from(&mut self, time: Timestamp) -> Result<u64, Refusal> {
        // The entry `earlier` is before that time. The first after `later` is not, or is missing.
        let (mut earlier, mut later) = (0, None::<u64>);
        while later.is_none_or(|later| earlier < later) {
            let probe = later.map_or(earlier.saturating_mul(2), |end| earlier.midpoint(end));
            match self.oldest_entries(None, Some(probe), 1).await?.first() {
                Some(entry) if entry.at < time && probe < entry.id => earlier = entry.id,
                _ => later = Some(probe),
            }
        }
        Ok(earlier.saturating_add(1))
    }
}
