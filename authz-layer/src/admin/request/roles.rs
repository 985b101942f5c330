//! Custom roles, and the policy's own.

use authz_core::admin::Effective;
use authz_core::policy::Part;

use super::edit::RecordEdit;
use super::ids::{check_new_id, check_normal_form, random_id};
use super::structure::Structural;
use crate::Refusal;
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::lists::distinct;
use crate::admin::queries::roles::{RoleInfo, describe};
use crate::admin::rejection::check_version;
use crate::admin::view::{Transaction, Versioned};
use crate::directory::CustomRole;
use crate::refusal::Rejection;

impl Structural for CustomRole {
    const ACTIONS: [&'static str; 3] = ["role.create", "role.update", "role.delete"];

    fn id(&self) -> &str {
        self.id.as_str()
    }

    fn change(self) -> Change {
        Change::Role(self)
    }

    fn tidy(&mut self) {
        distinct(&mut self.grants);
    }
}

/// With `original`, it gets that role's grants.
pub(crate) async fn create_role(
    cx: &Context,
    mut role: CustomRole,
    original: Option<&str>,
) -> Result<RoleInfo, Refusal> {
    if cx.caller.is_some() {
        role.id = random_id("role_")?.into();
    }
    check_new_id("id", role.id.as_str())?;
    check_normal_form("name", &role.name)?;
    let mut tx = cx.begin().await?;
    let engine = tx.engine.clone();
    if let Some(id) = original {
        tx.readable(Part::Roles, None)?;
        role.grants = Effective::copied_grants(&engine, &tx.find_role(id).await?.record, &role);
    }
    let role = tx.create(role, CustomRole::change).await?;
    Ok(RoleInfo::written(&engine, role))
}

pub(crate) async fn edit_role(
    cx: &Context,
    id: &str,
    version: Option<u64>,
    edit: impl RecordEdit<CustomRole>,
) -> Result<RoleInfo, Refusal> {
    let mut tx = cx.begin().await?;
    let (before, engine) = (tx.find_role(id).await?, tx.engine.clone());
    let mut after = tx.edited(&before, version, edit)?;
    if engine.policy().role(id).is_none() {
        if after.name != before.record.name {
            check_normal_form("name", &after.name)?;
        }
        let role = tx.update(before, after).await?;
        return Ok(RoleInfo::written(&engine, role));
    }
    after.tidy();
    tx.customise(before, after, false).await
}

pub(crate) async fn reset_role_at(
    cx: &Context,
    id: &str,
    version: Option<u64>,
) -> Result<RoleInfo, Refusal> {
    let mut tx = cx.begin().await?;
    let before = tx.find_role(id).await?;
    check_version(version, before.version)?;
    let own = tx.engine.policy().role(id).map(describe);
    let own = own.ok_or_else(|| {
        Rejection::conflict("only a policy role can be reset").because("not_a_policy_role")
    })?;
    tx.customise(before, own, true).await
}

impl Transaction {
    async fn customise(
        mut self,
        before: Versioned<CustomRole>,
        after: CustomRole,
        resets: bool,
    ) -> Result<RoleInfo, Refusal> {
        let (id, engine) = (&before.record.id, self.engine.clone());
        let grants = (!resets).then(|| after.grants.clone());
        let approved = self
            .approve(vec![Change::Customisation(id.clone(), grants)])
            .await?;
        let mut allowed = before.record.clone();
        allowed.grants.clone_from(&after.grants);
        if after.deleted {
            return Err(
                Rejection::conflict("a policy role cannot be deleted").because("policy_role")
            );
        } else if after != allowed {
            let why = "of a policy role, only `grants` can be changed: not `name` or `description`";
            return Err(Rejection::conflict(why).because("policy_role"));
        } else if after == before.record && (!resets || before.version == 0) {
            return Ok(RoleInfo::new(&engine, before));
        }
        let (action, version) = match resets {
            true => ("role.reset", 0),
            false => ("role.update", self.version()),
        };
        let event = Event::new(action, id.as_str(), Some(&before.record), Some(&after))?;
        self.stage(approved).await?.commit(event).await?;
        let record = after;
        Ok(RoleInfo::written(&engine, Versioned { record, version }))
    }
}
