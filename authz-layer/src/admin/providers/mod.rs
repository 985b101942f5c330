//! Tenants' own identity providers: reading them, and what follows a deletion or a new key.

mod saving;
pub(super) mod values;

use authz_core::admin::Authority;

pub(super) use self::saving::{create_provider, delete_provider, update_provider};
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::view::page::{Page, Paging};
use crate::admin::view::{Handle, Versioned, View};
use crate::credential::jwt::stored::StoredIssuers;
use crate::directory::store::provider::{Provider, StoredProvider};
use crate::directory::store::record::{Label, Record};
use crate::directory::{TenantProvider, User};
use crate::{Refusal, TenantId};

const AT_A_TIME: u32 = 200;

impl Context {
    fn stored_issuers(&self) -> Result<&StoredIssuers, Refusal> {
        let fix = "tenants' providers need `tenant_providers` on the `Authz` builder";
        (self.services.issuers.stored.as_deref()).ok_or_else(|| Refusal::wiring(fix))
    }
}

pub(super) async fn providers(
    cx: &Context,
    tenant: Option<&TenantId>,
    paging: &Paging,
) -> Result<Page<Provider>, Refusal> {
    let (issuers, mut view) = (cx.stored_issuers()?, cx.read().await?);
    let Page { items, next } = view.list::<StoredProvider>(tenant, paging).await?;
    let items = items
        .into_iter()
        .map(|it| issuers.shown(it.record.provider))
        .collect();
    Ok(Page { items, next })
}

pub(super) async fn provider(cx: &Context, id: &str) -> Result<Provider, Refusal> {
    let (issuers, mut view) = (cx.stored_issuers()?, cx.read().await?);
    let found = view.show::<StoredProvider>(id).await?;
    Ok(issuers.shown(found.record.provider))
}

/// Which provider somebody wants to sign in at.
#[derive(Clone, Copy)]
pub(crate) enum Wanted<'a> {
    Id(&'a str),
    OfTenant(&'a str),
}

/// The provider to sign in at, and the name of its tenant.
pub(super) async fn for_sign_in(
    cx: &Context,
    wanted: Wanted<'_>,
) -> Result<Option<(StoredProvider, String)>, Refusal> {
    let mut view = cx.read().await?;
    let engine = view.engine.clone();
    let id = match wanted {
        Wanted::Id(id) => Some(id).filter(|id| TenantProvider::is_id(id)),
        Wanted::OfTenant(id) => engine
            .tenant(id)
            .and_then(|it| Some(&*it.provider.as_ref()?.id)),
    };
    let Some(id) = id else { return Ok(None) };
    Ok(view.get::<StoredProvider>(id).await?.and_then(|found| {
        let tenant = engine.tenant(found.record.provider.tenant.as_str())?;
        let name = tenant.name.clone().unwrap_or_else(|| tenant.id.to_string());
        (!engine.is_deleted(Some(&tenant.id))).then_some((found.record, name))
    }))
}

impl<H: Handle> View<H> {
    /// Some records of the provider's tenant whose keys are ids of its users, from after `last`.
    async fn records_of_provider_users<R: Record>(
        &mut self,
        provider: &Provider,
        last: Option<String>,
        limit: u32,
    ) -> Result<Vec<R>, Refusal> {
        let (prefix, mut found) = (format!("{}#", provider.id), Vec::new());
        let (label, after) = (
            [Label::Tenant(Some(&provider.tenant)).into()],
            last.unwrap_or(prefix.clone()),
        );
        let keep = |_, Versioned { record, .. }: Versioned<R>| {
            let is_its_own = record.key().starts_with(&prefix);
            found.extend(is_its_own.then_some(record));
            is_its_own && found.len() < limit as usize
        };
        self.walk(Some(&label), Some(after), limit, keep).await?;
        Ok(found)
    }
}

/// Archives a deleted provider's users. They are already treated as archived; this updates their
/// records.
async fn archive_users(cx: &Context, provider: &Provider) -> Result<(), Refusal> {
    let mut last = None;
    loop {
        let some = cx.write(async move |cx: Context| {
            let mut tx = cx.begin_for(None).await?;
            tx.authority = Authority::Sweep;
            let users = tx
                .records_of_provider_users::<User>(provider, last, AT_A_TIME)
                .await?;
            let last = users.last().map(Record::key);
            let archive = |it: User| Change::User(it.clone(), tx.engine.swept_user(&it, tx.now));
            let changes = users
                .into_iter()
                .filter(|it| !it.archived)
                .map(archive)
                .collect();
            tx.apply(changes).await?.commit_unaudited().await?;
            Ok(last)
        });
        last = some.await?;
        if last.is_none() {
            return Ok(());
        }
    }
}

pub(super) async fn reseal_providers(cx: &Context) -> Result<Vec<String>, Refusal> {
    cx.require_application()?;
    let (issuers, mut paging) = (cx.stored_issuers()?, Paging::first(AT_A_TIME));
    let mut unopened = Vec::new();
    loop {
        let page = &paging;
        let some = cx.write(async move |cx: Context| {
            let mut tx = cx.begin().await?;
            let record = |found: Versioned<StoredProvider>| Some(found.record);
            let Page { items, next } = tx.page(None, page, record).await?;
            let (mut changes, mut unopened) = (Vec::new(), Vec::new());
            for mut stored in items {
                match issuers.open(&stored) {
                    Some((_, true)) => {}
                    Some((secret, false)) => {
                        stored.sealed_secret = saving::seal(issuers, &secret, &stored.provider)?;
                        changes.push(Change::Resealed(stored));
                    }
                    None => unopened.push(stored.provider.id),
                }
            }
            tx.apply(changes).await?.commit_unaudited().await?;
            Ok((unopened, next))
        });
        let (more, next) = some.await?;
        unopened.extend(more);
        match next {
            None => return Ok(unopened),
            next => paging.after = next,
        }
    }
}
