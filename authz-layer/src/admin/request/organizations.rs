//! Founding an organization, and changing or removing a member.

use authz_core::admin::{Authority, Delta, Editor, Objection, TenantMember, check_name, merged};
use authz_core::policy::Part;
use serde_json::json;

use super::ids::random_id;
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::hooks::Founding;
use crate::admin::lists::tidy;
use crate::admin::queries::organizations::Organization;
use crate::admin::rejection::refuse;
use crate::admin::view::{Handle, View};
use crate::directory::store::record::{AuditEntry, Label};
use crate::directory::{Binding, Tenant, TenantProvider, User};
use crate::refusal::Rejection;
use crate::{Refusal, RoleId, TenantId};

/// With the deleted ones, a user may have founded so many times their limit.
const FOUNDED_EVER: usize = 10;

/// Asks the application, outside any transaction: its hook may use the store's database.
pub(crate) async fn ask_to_found(cx: &Context, name: &str) -> Result<(), Refusal> {
    let Some(hook) = &cx.services.hooks.on_founding else {
        return Ok(());
    };
    let (_, user, _) = cx.read().await?.founder(name).await?;
    let name = name.to_owned();
    match hook(Founding { user, name })
        .await
        .map_err(Refusal::unavailable)?
    {
        true => Ok(()),
        false => Err(
            Rejection::forbidden("you may not found an organization", false)
                .because("founding_refused"),
        ),
    }
}

pub(crate) async fn found(cx: &Context, name: &str) -> Result<Organization, Refusal> {
    let mut tx = cx.begin().await?;
    let (stored, mut user, role) = tx.founder(name).await?;
    let mut tenant = Tenant::new(random_id("tenant_")?);
    (tenant.name, tenant.founder) = (Some(name.to_owned()), Some(user.id.clone()));
    let binding = Binding::new(&role).at(&tenant.id);
    let mut after = json!(tenant);
    if let Some(fields) = after.as_object_mut() {
        let given =
            json!([{"member": user.id, "role": role, "tenant": tenant.id, "is_member": true}]);
        fields.insert("memberships".into(), given);
    }
    let event = Event::new("tenant.create", tenant.id.as_str(), None, Some(&after))?;
    let founded = Organization {
        id: tenant.id.clone(),
        name: tenant.name.clone(),
        parent: None,
        roles: vec![role],
    };
    user.roles.push(binding);
    // The policy gives this role, and nobody who assigns it.
    tx.authority = Authority::Application;
    let staged = tx
        .apply(vec![
            Change::RandomTenant(tenant),
            Change::to_user(stored, user),
        ])
        .await?;
    staged.commit(event.in_tenant(Some(&founded.id))).await?;
    Ok(founded)
}

impl<H: Handle> View<H> {
    /// The caller's record as [`own_record`](Self::own_record) gives it, and the role that they get.
    async fn founder(&mut self, name: &str) -> Result<(Option<User>, User, RoleId), Refusal> {
        // With `single_tenant`, a role in any tenant applies in all.
        let role = self
            .engine
            .policy()
            .founder()
            .filter(|_| !self.engine.is_single_tenant());
        let role = role
            .ok_or_else(|| refuse(Objection::Closed(Part::Tenants)))?
            .id()
            .clone();
        let (stored, user) = self.own_record().await?;
        if TenantProvider::of_user(&user.id).is_some() {
            let why = "whoever signs in at a tenant's own provider founds no organization";
            return Err(Rejection::forbidden(why, false).because("confined"));
        }
        check_name("name", name).map_err(refuse)?;
        let founded = self
            .labelled::<Tenant>(&[Label::Founder(&user.id).into()])
            .await?;
        let (live, limit) = (
            founded.iter().filter(|it| !it.deleted).count(),
            self.budgets.organizations,
        );
        if live >= limit || founded.len() >= limit.saturating_mul(FOUNDED_EVER) {
            let name = "organizations";
            return Err(refuse(Objection::OverBudget { name, limit }));
        }
        Ok((stored, user, role))
    }
}

pub(crate) async fn update_tenant_member(
    cx: &Context,
    tenant: &str,
    user: &str,
    mut delta: Delta<Binding>,
) -> Result<TenantMember, Refusal> {
    let mut tx = cx.begin().await?;
    let tenant = tx.tenant_of_members(tenant, true)?;
    for binding in delta.add.iter_mut().chain(&mut delta.remove) {
        if *binding.tenant.get_or_insert_with(|| tenant.clone()) != tenant {
            return Err(Rejection::invalid(
                "roles",
                "one of them names another tenant",
            ));
        }
    }
    let stored = tx.get::<User>(user).await?;
    let is_known = |user: &User| {
        tx.authority
            .actor()
            .is_none_or(|it| it.may_enlist(user, &tenant))
    };
    let stored = stored
        .filter(|it| is_known(&it.record))
        .ok_or_else(|| Rejection::not_found("user"))?;

    // Only what is bound here is edited, so that no refusal tells of anything else.
    let (whole, mut here) = (&stored.record, User::new(&stored.record.id));
    let is_here = |it: &&Binding| it.tenant.as_ref().or(whole.tenant.as_ref()) == Some(&tenant);
    here.tenant = whole.tenant.clone().filter(|home| *home == tenant);
    here.roles
        .extend(whole.roles.iter().filter(is_here).cloned());
    // Or a role that names no tenant would be bound a second time.
    for binding in &mut delta.add {
        let mut at_home = binding.clone();
        at_home.tenant = None;
        if here.roles.contains(&at_home) {
            *binding = at_home;
        }
    }
    let mut edited = here.clone();
    let editor = Editor::new(&tx.engine, &tx.authority, tx.now).of_excerpt(whole);
    editor
        .user_roles(&here, &mut edited, delta)
        .map_err(refuse)?;
    let mut after = whole.clone();
    after.roles = merged(&whole.roles, &here.roles, edited.roles);
    tidy(&mut after);
    let member = tx.as_member(&after, &tenant);
    tx.update_user(stored, after).await.map(|_| member)
}

/// Gives the roles from above, which stay.
pub(crate) async fn remove_tenant_member(
    cx: &Context,
    tenant: &str,
    user: &str,
) -> Result<Vec<Binding>, Refusal> {
    let mut tx = cx.begin().await?;
    tx.require_organizations()?;
    let is_leaving = tx
        .authority
        .actor()
        .is_some_and(|it| it.is_in_person(&user.into()).is_ok());
    let tenant = match is_leaving {
        true => TenantId::from(tenant),
        false => tx.tenant_of_members(tenant, true)?,
    };
    let before = tx.get::<User>(user).await?.map(|it| it.record);
    let before = before.filter(|it| tx.engine.is_member(it, &tenant, tx.now));
    let before = before.ok_or_else(|| Rejection::not_found("user"))?;
    let after = tx.engine.without_ties_in(&before, &tenant);
    let remaining = tx.engine.roles_from_above(&after, &tenant, tx.now);

    // The entry is the tenant's, and says nothing of what the user has elsewhere.
    let had = tx.engine.as_member(
        &before,
        |at| tx.engine.is_within(at.as_str(), &tenant),
        tx.now,
    );
    let old = json!({"id": had.id, "roles": had.roles, "groups": had.groups});
    let new = json!({"id": had.id, "roles": [], "groups": []});
    let event = Event::new(AuditEntry::MEMBER_REMOVAL, user, Some(&old), Some(&new))?;
    let event = event.in_tenant(Some(&tenant));
    let staged = tx.apply(vec![Change::Leave(before, after, tenant)]).await?;
    staged.commit(event).await.map(|_| remaining)
}
