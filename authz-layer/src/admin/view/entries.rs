//! How much of an audit entry a caller is shown.

use authz_core::Engine;
use authz_core::admin::Authority;
use authz_core::policy::Part;
use serde_json::{Map, Value};

use crate::TenantId;
use crate::directory::store::record::{AuditEntry, tenant_of};

/// The lists in `after` of what else has changed, whose items each name a tenant.
const EFFECTS: [&str; 2] = ["memberships", AuditEntry::VACATED];

/// Of another tenant's user or group, that is the id, and what they have in the actor's tenants.
/// `None` if it is all about other organizations.
pub(crate) fn visible_entry(
    engine: &Engine,
    reader: &Authority,
    mut entry: AuditEntry,
) -> Option<AuditEntry> {
    let reads = |tenant: Option<&TenantId>| reader.reads(Part::Audit, tenant);
    let reads_tenant_of = |item: &Value| tenant_of(item).is_some_and(|id| reads(Some(&id.into())));
    if entry.tenants.iter().map(Some).any(reads) || entry.tenants.is_empty() && reads(None) {
        return match engine.policy().has_organizations() {
            true => without_other_organizations(engine, reads, entry),
            false => Some(entry),
        };
    }
    for fields in records(&mut entry) {
        fields.retain(|field, value| match value {
            Value::Array(items) if field == "roles" || EFFECTS.contains(&&**field) => {
                items.retain(reads_tenant_of);
                true
            }
            _ => matches!(&**field, "id" | "archived" | "deleted"),
        });
    }
    (entry.token_id, entry.client, entry.connection) = (None, None, None);
    if engine.policy().has_organizations() {
        entry.tenants.clear();
    }
    Some(entry)
}

fn records(entry: &mut AuditEntry) -> impl Iterator<Item = &mut Map<String, Value>> {
    [&mut entry.before, &mut entry.after]
        .into_iter()
        .filter_map(Value::as_object_mut)
}

/// A user's record holds what they have in every organization, and their home's auditors read it.
fn without_other_organizations(
    engine: &Engine,
    reads: impl Fn(Option<&TenantId>) -> bool,
    mut entry: AuditEntry,
) -> Option<AuditEntry> {
    let is_shown = |it: &Value| tenant_of(it).is_none_or(|id| reads(Some(&id.into())));
    let keep = |list: Option<&mut Value>, test: &dyn Fn(&Value) -> bool| {
        (list.and_then(Value::as_array_mut).into_iter()).for_each(|all| all.retain(test));
    };
    if entry.action.starts_with("token.") && !is_shown(&entry.after) {
        return None;
    }
    // Its list does not say which token was of which organization.
    if entry.action == "token.revoke_all" && !entry.tenants.iter().map(Some).all(&reads) {
        records(&mut entry).for_each(|fields| _ = fields.remove("tokens"));
    }
    let was_change = entry.before != entry.after;
    let is_of_user = entry.action.starts_with("user.") || entry.action == "access.approve";
    for fields in records(&mut entry) {
        for list in EFFECTS {
            keep(fields.get_mut(list), &is_shown);
        }
        fields.retain(|field, it| !EFFECTS.contains(&&**field) || *it != Value::Array(Vec::new()));
        if is_of_user {
            fields.retain(|field, it| field != "idp_sign_in" || is_shown(it));
            keep(fields.get_mut("roles"), &is_shown);
            keep(
                fields
                    .get_mut("idp_sign_in")
                    .and_then(|it| it.get_mut("roles")),
                &is_shown,
            );
            keep(fields.get_mut("groups"), &|id| {
                let tenant = id
                    .as_str()
                    .and_then(|id| engine.tenant_of_group(&id.into()));
                tenant.is_none() || reads(tenant)
            });
        }
    }
    entry.tenants.retain(|id| reads(Some(id)));
    (!was_change || entry.before != entry.after).then_some(entry)
}
