//! Applying the conditions on which the gate approves.

use authz_core::admin::Amendment;
use serde_json::json;

use super::Staged;
use crate::admin::gate::change::Change;
use crate::admin::view::Versioned;
use crate::directory::store::connection::StoredConnection;
use crate::directory::store::provisioned::Provisioned;
use crate::directory::{Group, User};
use crate::{Refusal, RoleId, UserId};

/// Changes the list itself, for the amendments that are about whole records.
pub(super) fn amend(changes: &mut Vec<Change>, amendment: &Amendment) {
    match amendment {
        Amendment::UserLeaves(users) => {
            let (before, after) = (**users).clone();
            changes.push(Change::User(before, after));
        }
        Amendment::GroupLeaves(group) => changes.push(Change::Group(group.clone())),
        Amendment::StaysArchived(id) => changes.iter_mut().for_each(|it| keep_archived(it, id)),
        Amendment::Withheld { .. } | Amendment::Vacated(..) => {}
    }
}

fn keep_archived(change: &mut Change, id: &UserId) {
    match change {
        Change::User(before, after) if after.id == *id => {
            after.archived = true;
            if let Some(facts) = &mut after.idp_provisioned {
                facts.archived = before.idp_provisioned.as_ref().and_then(|old| old.archived);
            }
        }
        // Otherwise the next push, with anybody's token, would unarchive them.
        Change::Provisioned(record) if record.user.as_ref() == Some(id) => {
            record.details.active = Some(false);
        }
        _ => {}
    }
}

impl Staged {
    /// Tells the auditors of the tenants that a group leaves which of its roles there have ended.
    pub(super) fn audit_ended_bindings(&mut self, group: &Group) {
        let engine = self.tx.engine.clone();
        let old = engine.group(group.id.as_str()).into_iter();
        for ended in (old.flat_map(|it| &it.roles)).filter(|it| !group.roles.contains(it)) {
            let change = json!({
                "member": group.id, "role": ended.role, "tenant": ended.tenant, "is_member": false,
            });
            self.note("memberships", change);
        }
    }

    /// Keeps a connection from conferring these roles on a user, whoever has its token later.
    pub(super) async fn withhold(
        &mut self,
        connection: &str,
        user: &UserId,
        roles: &[RoleId],
    ) -> Result<(), Refusal> {
        if let Some(Versioned {
            record: mut stored, ..
        }) = self.get::<StoredConnection>(connection).await?
        {
            let withheld = stored.withheld.entry(user.clone()).or_default();
            if roles.iter().any(|role| !withheld.contains(role)) {
                withheld.extend(roles.iter().cloned());
                self.put(&stored)?;
            }
        }
        if let Some(Versioned {
            record: mut user, ..
        }) = self.get::<User>(user.as_str()).await?
            && let Some(facts) = &mut user.idp_provisioned
            && facts.allowed_roles.iter().any(|role| roles.contains(role))
            && let Some(id) = &facts.id
            && (self.get::<Provisioned>(id).await?)
                .is_some_and(|it| it.record.connection == connection)
        {
            facts.allowed_roles.retain(|role| !roles.contains(role));
            self.put(&user)?;
            self.affected.push(user.id);
        }
        Ok(())
    }
}
