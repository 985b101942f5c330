use serde::Deserialize;

use super::extract::{Answer, AuditSearch, Body, HolderListing, Listing, Query, ok};
use super::gate::{Audit, Authenticated, Catalog, Reads, Users};
use super::responses::{Me, PermissionInfo};
use crate::admin::{AuditFilter, Question};
use crate::routing::{Router, get, post};
use crate::{Caller, TenantId};

/// `/me`: the caller's own roles and permissions, and what they may administer. It needs no store.
pub fn me<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route("/me", get(access))
}

/// `/permissions`: the catalog, for whoever may read roles, users or groups.
pub fn permissions<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route("/permissions", get(catalog))
}

/// `/audit`: the audit log.
pub fn audit<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route("/audit", get(log))
}

/// `/explain` and `/access-review`, for whoever may read users.
pub fn review<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/explain", post(explain))
        .route("/access-review", get(holders))
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
#[serde(deny_unknown_fields)]
pub(super) struct MeQuery {
    /// The tenant to answer for, if not the caller's own.
    tenant: Option<TenantId>,
}

async fn access(_: Authenticated, caller: Caller, Query(query): Query<MeQuery>) -> Answer {
    let tenant = query.tenant.as_ref();
    ok(Me {
        access: tenant.map_or_else(|| caller.access(), |id| caller.access_in(id.as_str())),
        abilities: caller.admin().abilities(tenant)?,
    })
}

async fn catalog(_: Reads<Catalog>, caller: Caller, Query(query): Query<Listing>) -> Answer {
    let all = caller.subject().engine().policy().permissions().iter();
    let page = query.paging().select(all.map(|permission| {
        let described = PermissionInfo {
            bypass: permission.is_bypass(),
            description: permission.description(),
            module: permission.module(),
            name: permission.name(),
            session_only: permission.is_session_only(),
        };
        (permission.name().to_owned(), described)
    }));
    ok(page.map_err(|refusal| caller.context.with_format(refusal))?)
}

async fn log(_: Reads<Audit>, caller: Caller, Query(query): Query<AuditSearch>) -> Answer {
    let paging = query.paging();
    let filter = AuditFilter {
        tenant: query.tenant,
        below: false,
        actor: query.actor,
        subject: query.subject,
        action: query.action,
        since: query.since,
        until: query.until,
    };
    ok(caller.admin().find_audit_entries(&filter, &paging).await?)
}

async fn explain(_: Reads<Users>, caller: Caller, Body(question): Body<Question>) -> Answer {
    ok(caller.admin().explain(&question).await?)
}

async fn holders(_: Reads<Users>, caller: Caller, Query(query): Query<HolderListing>) -> Answer {
    let (admin, tenant, paging) = (caller.admin(), query.tenant.as_ref(), query.paging());
    ok(admin.holders(&query.permission, tenant, &paging).await?)
}
