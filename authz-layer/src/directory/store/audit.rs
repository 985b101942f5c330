//! An entry of the audit log, and whom it is about.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{TenantId, Timestamp, UserId};

/// One change to the directory. It was written in the same transaction.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzAuditEntry))]
#[non_exhaustive]
pub struct AuditEntry {
    /// A later entry has a greater id.
    pub id: u64,
    /// When.
    pub at: Timestamp,
    /// Who. `None` is the application itself, or a `connection`.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub actor: Option<UserId>,
    /// The API token that they used.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub token_id: Option<String>,
    /// The OAuth client that they used.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub client: Option<String>,
    /// The name of the provisioning connection that did it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub connection: Option<String>,
    /// What they did, such as `role.update`.
    pub action: String,
    /// The id of what they did it to.
    pub target: String,
    /// Whose auditors see it: the target's tenant, and the one that it left. Empty if it has none.
    pub tenants: Vec<TenantId>,
    /// The target before; `null` if there was none.
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<Object>, required))]
    pub before: Value,
    /// The target afterwards; `null` if there is none.
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<Object>, required))]
    pub after: Value,
}

impl AuditEntry {
    pub(crate) const MEMBER_REMOVAL: &str = "member.remove";
    pub(crate) const TENANT_DELETION: &str = "tenant.delete";
    /// The list in `after` of the tenants that have lost the last holder of a protected role.
    pub(crate) const VACATED: &str = "vacated";

    pub(super) fn has_removals(&self) -> bool {
        [Self::MEMBER_REMOVAL, Self::TENANT_DELETION].contains(&self.action.as_str())
            || self.after.get(Self::VACATED).is_some()
    }

    /// The target; the owner, if that is a token, an app or a session; and the other side of each
    /// membership that begins or ends.
    pub(crate) fn subjects(&self) -> impl Iterator<Item = &str> {
        let records = [&self.before, &self.after];
        let owners = records.map(|record| record.get("user")?.as_str());
        let lists = [
            "/groups",
            "/member_of",
            "/idp_provisioned/groups",
            "/added",
            "/removed",
        ];
        let has_members = self.action.starts_with("user.") || self.action.starts_with("group.");
        let regrouped = lists
            .into_iter()
            .filter(move |_| has_members)
            .flat_map(move |list| {
                let [old, new] = records.map(|record| {
                    let ids = record.pointer(list).and_then(Value::as_array);
                    foldhash::HashSet::from_iter(
                        ids.into_iter().flatten().filter_map(Value::as_str),
                    )
                });
                Vec::from_iter(old.symmetric_difference(&new).copied())
            });
        let noted = self.after.get("memberships").and_then(Value::as_array);
        let noted = (noted.into_iter().flatten())
            .flat_map(|it| ["member", "group"].map(|side| it.get(side)?.as_str()));
        (owners.into_iter().chain(noted).flatten())
            .chain(regrouped)
            .chain([self.target.as_str()])
    }

    /// The tenants named by the bindings that the change gives or takes, of a user or a group,
    /// and by its `memberships` and `vacated`.
    pub(super) fn rebound_at(&self) -> impl Iterator<Item = &str> {
        let records = [&self.before, &self.after];
        let [old, new] = records.map(|record| {
            let roles = record.get("roles").and_then(Value::as_array);
            foldhash::HashSet::from_iter(roles.into_iter().flatten())
        });
        let is_off = |flag| records.map(|record| record.get(flag) == Some(&Value::Bool(true)));
        let changes_all = (["archived", "deleted"].map(is_off).iter()).any(|[old, new]| old != new);
        let mut changed = Vec::from_iter(old.union(&new).copied());
        changed.retain(|it| changes_all || old.contains(it) != new.contains(it));
        let lists = ["memberships", Self::VACATED].map(|it| self.after.get(it)?.as_array());
        (changed
            .into_iter()
            .chain(lists.into_iter().flatten().flatten()))
        .filter_map(tenant_of)
    }
}

/// The tenant that a binding or a membership in an audit entry names.
pub(crate) fn tenant_of(binding: &Value) -> Option<&str> {
    binding.get("tenant")?.as_str()
}
