//! The application's own entries in the audit log.

use authz_core::admin::check_name;
use serde_json::{Value, json};

use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::rejection::refuse;
use crate::refusal::Rejection;
use crate::{Refusal, TenantId};

const MAX_DETAILS_BYTES: usize = 16 << 10;

/// Deeper JSON could be written, and never be read again.
const MAX_DEPTH: usize = 32;

pub(crate) async fn add_audit_entry(
    cx: &Context,
    tenant: Option<&TenantId>,
    [action, target]: [&str; 2],
    details: &Value,
) -> Result<(), Refusal> {
    check_name("action", action)
        .and(check_name("target", target))
        .map_err(refuse)?;
    if is_deeper_than(details, MAX_DEPTH) || details.to_string().len() > MAX_DETAILS_BYTES {
        let why = format_args!("it has more than {MAX_DETAILS_BYTES} bytes, or {MAX_DEPTH} levels");
        return Err(Rejection::invalid("details", why));
    }
    // The prefix and the wrapping keep it from passing for an entry of ours.
    let (action, after) = (format!("custom.{action}"), json!({"details": details}));
    let event = Event::new(&action, target, None, Some(&after))?.in_tenant(tenant);
    let staged = cx
        .begin()
        .await?
        .apply(vec![Change::AuditEntry(tenant.cloned())])
        .await?;
    staged.commit(event).await.map(drop)
}

fn is_deeper_than(value: &Value, levels: usize) -> bool {
    let mut inner = (value.as_array().into_iter().flatten())
        .chain(value.as_object().into_iter().flat_map(|it| it.values()));
    inner.any(|it| levels == 0 || is_deeper_than(it, levels - 1))
}
