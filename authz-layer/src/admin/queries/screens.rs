//! What a screen needs beyond the records: where a role's permissions and a user's roles come from.

use std::collections::BTreeMap;

use authz_core::RoleSource;
use authz_core::admin::{Delta, Editor, Effective};
use authz_core::policy::Part;
use serde::Serialize;

use super::roles::{self, edit_of};
use super::search::{Matches, has, word_conditions};
use crate::admin::context::Context;
use crate::admin::rejection::refuse;
use crate::admin::view::Versioned;
use crate::admin::view::outsiders::visible;
use crate::admin::view::page::{Page, Paging};
use crate::directory::store::record::Label;
use crate::directory::{CustomRole, Tenant, User};
use crate::{Credential, Refusal, TenantId, UserId};

/// Why a role gives a permission.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GrantSource {
    /// Only one of its own grants selects it, so an edit can take it away.
    Own,
    /// The policy gives it, by `inherits` or `all_modules`.
    Inherited,
    /// This bypass permission of the role implies it.
    Implied(String),
    /// One of its own grants selects it, but it gives nothing while its module is off in the
    /// role's tenant.
    ModuleOff,
}

/// What anybody who administers some part of a tenant may know of it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TenantSummary {
    /// Its id.
    pub id: TenantId,
    /// What people call it.
    pub name: Option<String>,
}

pub(crate) async fn grant_sources(
    cx: &Context,
    id: &str,
    grants: &[String],
) -> Result<BTreeMap<String, GrantSource>, Refusal> {
    let mut role = cx.run(roles::role(cx, id)).await?.role;
    let engine = cx.services.snapshots.engine();
    let mut with = |grants: &[String]| {
        role.grants = grants.to_vec();
        Effective::of(&engine.updated([edit_of(&engine, &role)]), &role).permissions
    };
    let all = with(grants);
    let mut sources = BTreeMap::from_iter(all.iter().map(|it| (it.clone(), GrantSource::Own)));
    let inherited = with(&[]).into_iter();
    sources.extend(inherited.map(|name| (name, GrantSource::Inherited)));
    let is_bypass =
        |name: &&String| (engine.policy().permission(name)).is_some_and(|it| it.is_bypass());
    let mut bypasses = Vec::from_iter(all.iter().filter(is_bypass));
    // The widest first, so that the bypasses it implies can be skipped.
    bypasses.sort_by_key(|name| name.len());
    for bypass in bypasses {
        if sources.get(bypass) != Some(&GrantSource::Own) {
            continue;
        }
        for name in with(std::slice::from_ref(bypass)) {
            if let Some(source @ GrantSource::Own) =
                sources.get_mut(&name).filter(|_| name != *bypass)
            {
                *source = GrantSource::Implied(bypass.clone());
            }
        }
    }
    role.grants = grants.to_vec();
    for name in Effective::switched_off(&engine, &role) {
        sources.insert(name, GrantSource::ModuleOff);
    }
    Ok(sources)
}

pub(crate) async fn edited_grants(
    cx: &Context,
    role: &CustomRole,
    add: Vec<String>,
    remove: Vec<String>,
) -> Result<Vec<String>, Refusal> {
    // Use the stored role's tenant, so that a caller cannot probe another tenant's modules.
    let mut edited = cx.run(roles::role(cx, role.id.as_str())).await?.role;
    edited.grants.clone_from(&role.grants);
    cx.run(async {
        let view = cx.read().await?;
        let editor = Editor::new(&view.engine, &view.authority, view.now);
        (editor.role_grants(&mut edited, Delta { add, remove })).map_err(refuse)?;
        Ok(edited.grants)
    })
    .await
}

pub(crate) async fn role_sources(cx: &Context, user: &str) -> Result<Vec<RoleSource>, Refusal> {
    let mut view = cx.read().await?;
    if let Some(own) = view.unbound_caller().filter(|_| view.is_own(&user.into())) {
        return Ok(own.subject.role_sources(view.now));
    }
    let user = view.show::<User>(user).await?.record;
    let subject = view.engine.resolve(&user, None, Credential::session());
    let mut sources = subject.role_sources(view.now);
    sources.retain(|it| it.group.is_none() || view.can_see(Part::Users, it.tenant.as_ref()));
    Ok(sources)
}

pub(crate) async fn role_holders(
    cx: &Context,
    id: &str,
    paging: &Paging,
) -> Result<Page<UserId>, Refusal> {
    let mut view = cx.read().await?;
    let candidates = view.given(&[id.into()])?;
    let (engine, now) = (view.engine.clone(), view.now);
    let reader = view.authority.clone();
    let reads = |at: Option<&TenantId>| reader.reads(Part::Users, at);
    let holder = |Versioned { record: user, .. }: Versioned<User>| {
        let subject = engine.resolve(&user, None, Credential::session());
        let is_given = |source: &RoleSource| {
            source.role == id
                && matches!(source.ignored, None | Some("other_app"))
                && reads(source.tenant.as_ref())
                && (source.group.is_none() || reads(user.tenant.as_ref()))
        };
        let holds = !user.archived && subject.role_sources(now).iter().any(is_given);
        holds.then_some(user.id)
    };
    view.page_of_candidates(candidates, paging, holder).await
}

pub(crate) async fn child_tenants(
    cx: &Context,
    id: &TenantId,
    paging: &Paging,
) -> Result<Page<Tenant>, Refusal> {
    let mut view = cx.read().await?;
    view.show::<Tenant>(id.as_str()).await?;
    let reader = view.authority.clone();
    // A direct grant opens only the home tenant.
    let is_open = |child: &Tenant| reader.reads(Part::Tenants, Some(&child.id));
    if paging.by_name {
        let below = vec![has(Label::Parent(id))];
        let found = view.search_shown(None, below, Some(&is_open), paging);
        let Matches { items, next, .. } = found.await?.map(|it| it.record);
        return Ok(Page { items, next });
    }
    let seen = |child: Versioned<Tenant>| Some(child.record).filter(is_open);
    let labels = [Label::Parent(id).into()];
    view.page(Some(&labels), paging, seen).await
}

pub(crate) async fn outsiders(
    cx: &Context,
    tenant: &TenantId,
    paging: &Paging,
) -> Result<Page<User>, Refusal> {
    let mut view = cx.read().await?;
    view.readable(Part::Users, Some(tenant))?;
    let outsider = |Versioned { record, .. }: Versioned<User>| {
        let is_bound = record
            .roles
            .iter()
            .any(|it| it.tenant.as_ref() == Some(tenant));
        (is_bound && record.tenant.as_ref() != Some(tenant)).then_some(record)
    };
    let labels = [Label::BoundAt(tenant).into()];
    let Page { items, next } = view.page(Some(&labels), paging, outsider).await?;
    let items = items
        .into_iter()
        .filter_map(|user| visible(&view.authority, user))
        .collect();
    Ok(Page { items, next })
}

pub(crate) async fn administered_tenants(
    cx: &Context,
    query: &str,
    paging: &Paging,
) -> Result<Matches<TenantSummary>, Refusal> {
    let mut view = cx.read().await?;
    let parts = [
        Part::Users,
        Part::Members,
        Part::Roles,
        Part::Groups,
        Part::Tenants,
        Part::Audit,
    ];
    let open = parts
        .into_iter()
        .filter_map(|part| view.readable(part, None).ok());
    let labels = open.collect::<Option<Vec<_>>>().map(|lists| {
        let mut labels = lists.concat();
        labels.sort_unstable();
        labels.dedup();
        labels
    });
    if labels.as_ref().is_some_and(Vec::is_empty) {
        let (items, next) = (Vec::new(), None);
        return Ok(Matches::new(Page { items, next }, 0));
    }
    let found = view.search::<Tenant>(labels, word_conditions(query)?, paging);
    let summary = |Tenant { id, name, .. }| TenantSummary { id, name };
    Ok(found.await?.map(|it| summary(it.record)))
}
