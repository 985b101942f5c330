//! The tenants that a caller belongs to, and the members of one.

use authz_core::admin::{Candidates, Objection, TenantMember};
use authz_core::policy::Part;
use authz_core::rule::Term;
use authz_core::{CompiledRule, Query, Rule, SubjectRef, Weigh};
use serde::Serialize;

use super::search::{Matches, word_conditions};
use crate::admin::context::Context;
use crate::admin::rejection::refuse;
use crate::admin::view::Versioned;
use crate::admin::view::candidates::CandidateLabels;
use crate::admin::view::page::{PAGE_BYTES, Page, Paging, Place};
use crate::admin::view::time_slice::TimeSlice;
use crate::directory::store::record::Label;
use crate::directory::{Tenant, User};
use crate::refusal::Rejection;
use crate::{Refusal, RoleId, TenantId, Timestamp};

/// An organization or a project, as one of its members knows it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzOrganization))]
#[non_exhaustive]
pub struct Organization {
    /// The tenant's id.
    pub id: TenantId,
    /// What people call it.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub name: Option<String>,
    /// The tenant above it.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub parent: Option<TenantId>,
    /// The roles that they are given there or above it, without those that these inherit.
    pub roles: Vec<RoleId>,
}

impl Organization {
    pub(crate) fn of(subject: SubjectRef<'_>, id: &TenantId, now: Timestamp) -> Self {
        let record = subject.engine().tenant(id.as_str());
        Self {
            id: id.clone(),
            name: record.and_then(|it| it.name.clone()),
            parent: record.and_then(|it| it.parent.clone()),
            roles: subject.roles_given(id, now),
        }
    }
}

/// Which of a caller's tenants to list. The default is those where they have their home or a role.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct OrganizationFilter {
    /// Those directly below this one, also if the caller's role is given further up.
    pub parent: Option<TenantId>,
    /// Only those in which the caller holds this.
    pub permission: Option<String>,
}

impl OrganizationFilter {
    fn rule(&self, subject: SubjectRef<'_>) -> Result<CompiledRule, Refusal> {
        let mut rule = Rule::new(vec![
            (self.permission.clone()).map_or(Term::Authenticated, Term::Perm),
        ]);
        rule.names_tenant = true;
        let unknown = |_| Rejection::invalid("permission", "the policy does not have it");
        rule.compile_question(subject.engine()).map_err(unknown)
    }
}

pub(crate) async fn organizations(
    cx: &Context,
    filter: &OrganizationFilter,
    paging: &Paging,
) -> Result<Page<Organization>, Refusal> {
    let fix = "`organizations` describes a caller: call it on `caller.admin()`";
    let caller = cx
        .current_caller()
        .await?
        .ok_or_else(|| Refusal::wiring(fix))?;
    let (subject, now) = (caller.subject.by_ref(), cx.services.clock.now());
    if !subject.engine().policy().has_organizations() {
        return Err(refuse(Objection::Closed(Part::Members)));
    }
    let rule = filter.rule(subject)?;
    let holds = |id: &TenantId| {
        let mut query = Query::at(now);
        query.tenant = Some(id.as_str());
        rule.admission(Some(subject), &query).is_ok()
    };
    if let Some(parent) = filter.parent.as_ref().filter(|&it| holds(it)) {
        let child = |Versioned { record, .. }: Versioned<Tenant>| {
            holds(&record.id).then(|| Organization::of(subject, &record.id, now))
        };
        let labels = [Label::Parent(parent).into()];
        return cx.read().await?.page(Some(&labels), paging, child).await;
    }
    let is_below = |id: &TenantId| {
        let parent = || subject.engine().tenant(id.as_str())?.parent.as_ref();
        filter.parent.is_none() || parent() == filter.parent.as_ref()
    };
    let mut page = paging.begin()?;
    let own = subject.own_tenants(paging.after.as_deref().unwrap_or_default());
    own.filter(|id| is_below(id) && holds(id)).all(|id| {
        let (key, bytes) = (id.to_string(), 0);
        page.add(Place { key, bytes }, Organization::of(subject, id, now))
    });
    Ok(page.page)
}

pub(crate) async fn tenant_members(
    cx: &Context,
    tenant: &str,
    query: &str,
    paging: &Paging,
) -> Result<Matches<TenantMember>, Refusal> {
    let mut view = cx.read().await?;
    let (tenant, engine, now) = (
        view.tenant_of_members(tenant, false)?,
        view.engine.clone(),
        view.now,
    );
    let read = engine
        .subtree(&tenant)
        .filter(|&at| view.authority.reads(Part::Members, Some(at)));
    let labels = CandidateLabels::from(Candidates::members_of(&engine, read))
        .lists
        .pop();
    let is_member = |user: &User| engine.is_member(user, &tenant, now);
    let (labels, words) = (Some(labels.unwrap_or_default()), word_conditions(query)?);
    let mut paging = paging.clone();
    loop {
        let found = view.search_shown(labels.clone(), words.clone(), Some(&is_member), &paging);
        let found = found.await?;
        // Groups can give a member far more roles than their record has bytes.
        let (mut items, mut bytes, mut slice) = (Vec::new(), 0, TimeSlice::start());
        for user in &found.items {
            if bytes >= PAGE_BYTES {
                break;
            }
            let member = view.as_member(&user.record, &tenant);
            bytes += member.weight();
            items.push(member);
            slice.yield_if_over().await;
        }
        if items.len() == found.items.len() {
            return Ok(found.with_items(items));
        }
        // Only a search for so few gives the cursor that follows them.
        paging.limit = items.len() as u32;
    }
}

pub(crate) async fn tenant_member(
    cx: &Context,
    tenant: &str,
    user: &str,
) -> Result<TenantMember, Refusal> {
    let mut view = cx.read().await?;
    let tenant = view.tenant_of_members(tenant, false)?;
    let user = view.get::<User>(user).await?.map(|it| it.record);
    let known = user.and_then(|user| {
        let member = view.as_member(&user, &tenant);
        let has_nothing =
            member.roles.is_empty() && member.indirect_roles.is_empty() && member.groups.is_empty();
        let may_enlist =
            || (view.authority.actor()).is_some_and(|it| it.may_enlist(&user, &tenant));
        (!has_nothing || member.home.is_some() || may_enlist()).then_some(member)
    });
    known.ok_or_else(|| Rejection::not_found("user"))
}
