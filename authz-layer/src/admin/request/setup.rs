//! What only the application itself may do.

use authz_core::admin::Candidates;
use authz_core::cases::Cases;
use serde_json::json;

use super::ids::random_id;
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::lists::distinct;
use crate::admin::view::Transaction;
use crate::admin::view::page::MAX_LIMIT;
use crate::directory::store::record::{AuditEntry, Settings};
use crate::directory::{Binding, Group, User};
use crate::refusal::Rejection;
use crate::{Refusal, RoleId, Timestamp};

pub(crate) async fn seed(cx: &Context, cases: &Cases) -> Result<bool, Refusal> {
    cx.require_application()?;
    let tx = cx.begin().await?;
    if tx.store.revision() != 0 {
        return Ok(false);
    }
    let (all, users) = (cases.structure(), cases.users());
    let settings = Change::Settings(Settings {
        single_tenant: all.single_tenant,
        has_first_admin: false,
    });
    let counts = json!({
        "tenants": all.tenants.len(),
        "groups": all.groups.len(),
        "roles": all.roles.len(),
        "users": users.len(),
    });
    let event = Event::new("directory.seed", Settings::KEY, None, Some(&counts))?;
    let staged = tx
        .apply(vec![settings, Change::Seed(all.clone(), users.to_vec())])
        .await?;
    staged.commit(event).await.map(|_| true)
}

pub(crate) async fn create_first_admin(
    cx: &Context,
    user: User,
    role: RoleId,
) -> Result<bool, Refusal> {
    cx.require_application()?;
    let mut tx = cx.begin().await?;
    let before = tx.get::<User>(user.id.as_str()).await?.map(|it| it.record);
    let Some((changes, user)) = tx.first_admin(before.as_ref(), user, role).await? else {
        return Ok(false);
    };
    let event = Event::new(
        "user.first_admin",
        user.id.as_str(),
        before.as_ref(),
        Some(&user),
    )?;
    let staged = tx.apply(changes).await?;
    staged.commit(event.of_user(&user)).await.map(|_| true)
}

impl Transaction {
    /// The changes that make `before`, or else `new`, the first administrator, and what they become.
    /// `None` if the store has had one.
    pub(crate) async fn first_admin(
        &mut self,
        before: Option<&User>,
        new: User,
        role: RoleId,
    ) -> Result<Option<(Vec<Change>, User)>, Refusal> {
        let settings = self.get::<Settings>(Settings::KEY).await?;
        let mut settings = settings.map(|found| found.record).unwrap_or_default();
        if settings.has_first_admin || self.is_given(&role).await? {
            return Ok(None);
        }
        let mut user = (before.cloned()).unwrap_or_else(|| self.with_default_role(new));
        if user.archived {
            return Err(Rejection::conflict("the user is archived").because("archived"));
        }
        settings.has_first_admin = true;
        let mut changes = vec![Change::Settings(settings)];
        if self.engine.policy().roles_via_groups_only() {
            let mut group = Group::new(random_id("administrators_")?);
            group.roles.push(Binding::new(role));
            group.bound_to = Some(vec!["*".to_owned()]);
            user.groups.push(group.id.clone());
            changes.push(Change::Group(group));
        } else {
            user.roles.push(Binding::new(role));
            distinct(&mut user.roles);
        }
        changes.push(Change::to_user(before.cloned(), user.clone()));
        Ok(Some((changes, user)))
    }

    async fn is_given(&mut self, role: &RoleId) -> Result<bool, Refusal> {
        let mut is_given = false;
        let given = Candidates::with_role(&self.engine, role);
        let found = |_: User| {
            is_given = true;
            false
        };
        self.each_candidate(given, found).await?;
        Ok(is_given)
    }
}

pub(crate) async fn prune_audit_log(cx: &Context, before: Timestamp) -> Result<u64, Refusal> {
    let (mut pruned, mut after, mut first_own) = (0, None, None);
    loop {
        let some = cx.write(async move |cx: Context| {
            cx.require_application()?;
            let mut tx = cx.begin().await?;
            let first_own = first_own.unwrap_or(tx.version());
            let mut old = tx.oldest_entries(None, after, MAX_LIMIT).await?;
            let is_old = |entry: &&AuditEntry| entry.at < before && entry.id < first_own;
            old.truncate(old.iter().take_while(is_old).count());
            let Some(last) = old.last().map(|entry| entry.id) else {
                return Ok(None);
            };
            let count = old.len() as u64;
            let what = json!({"before": before, "entries": count, "up_to": last});
            let event = Event::new("audit.prune", "audit", None, Some(&what))?;
            let staged = tx.apply(vec![Change::Pruning(old)]).await?;
            (staged.commit(event).await).map(|_| Some((count, last, first_own)))
        });
        let Some((count, last, own)) = some.await? else {
            return Ok(pruned);
        };
        (pruned, after, first_own) = (pruned + count, Some(last), Some(own));
    }
}

pub(crate) async fn flush_activity(cx: &Context) -> Result<(), Refusal> {
    cx.require_application()?;
    cx.store()?;
    let Some(log) = &cx.services.activity else {
        return Ok(());
    };
    log.start_round();
    log.flush().await.map_err(Refusal::unavailable)
}
