//! Adding, changing and deleting a tenant's provider.

use authz_core::admin::{Approved, check_name, check_text};
use authz_core::policy::Part;
use secrecy::{ExposeSecret, SecretString};
use serde_json::json;

use super::archive_users;
use super::values::{NewProvider, ProviderEdit};
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::{Change, ConnectionEdit};
use crate::admin::lists::{distinct, only_in};
use crate::admin::rejection::refuse;
use crate::admin::request::ids::random_id;
use crate::admin::view::Transaction;
use crate::credential::jwt::stored::StoredIssuers;
use crate::directory::store::connection::StoredConnection;
use crate::directory::store::invitation::Invitation;
use crate::directory::store::provider::{Preset, Provider, StoredProvider};
use crate::directory::store::record::{AccessRequest, Label};
use crate::directory::{Tenant, TenantProvider, User};
use crate::refusal::Rejection;
use crate::{Refusal, TenantId};

/// Which provider is saved.
#[derive(Clone, Copy)]
enum Target<'a> {
    /// One with this id is made in this tenant.
    New(&'a str, &'a TenantId),
    Stored(&'a str),
}

pub(crate) async fn create_provider(cx: &Context, new: NewProvider) -> Result<Provider, Refusal> {
    let id = random_id(TenantProvider::PREFIX)?;
    save(cx, Target::New(&id, &new.tenant), &new.settings).await
}

pub(crate) async fn update_provider(
    cx: &Context,
    id: &str,
    edit: ProviderEdit,
) -> Result<Provider, Refusal> {
    save(cx, Target::Stored(id), &edit).await
}

/// The provider is asked only once the change has passed the gate, and outside any transaction.
async fn save(cx: &Context, target: Target<'_>, edit: &ProviderEdit) -> Result<Provider, Refusal> {
    let issuers = cx.run(async { cx.stored_issuers() }).await?;
    let mut tried = None;
    if let Some(secret) = &edit.client_secret {
        let draft = cx.write(async move |cx: Context| {
            let mut tx = cx.begin().await?;
            Ok(tx.draft(issuers, target, edit, false).await?.after.provider)
        });
        let provider = draft.await?;
        let outcome = Box::pin(issuers.probe(&provider, secret)).await;
        let outcome = outcome.map_err(|(field, why)| Rejection::invalid(field, why));
        tried = Some(cx.run(async { outcome }).await?);
    }
    let saved = cx.write(async move |cx: Context| {
        let mut tx = cx.begin().await?;
        let draft = tx.draft(issuers, target, edit, tried == Some(true)).await?;
        let Draft {
            before,
            after,
            approved,
        } = draft;
        let (old, new) = (before.as_ref().map(|it| &it.provider), &after.provider);
        if before.as_ref() != Some(&after) {
            let (action, mut shown) = (
                old.map_or("provider.create", |_| "provider.update"),
                json!(new),
            );
            if let Some(fields) = shown.as_object_mut().filter(|_| tried.is_some()) {
                fields.insert("redacted".to_owned(), json!(["client_secret"]));
            }
            let event = Event::new(
                action,
                &new.id,
                old.map(|it| json!(it)).as_ref(),
                Some(&shown),
            )?;
            let event = event.in_tenant(Some(&new.tenant));
            tx.stage(approved).await?.commit(event).await?;
        }
        Ok(after.provider)
    });
    Ok(issuers.shown(saved.await?))
}

pub(crate) async fn delete_provider(cx: &Context, id: &str) -> Result<(), Refusal> {
    let deletion = cx.write(async move |cx: Context| {
        let mut tx = cx.begin().await?;
        let stored = tx.find::<StoredProvider>(id).await?.record;
        let (provider, rights) = (stored.provider.clone(), stored.rights());
        let event = Event::new("provider.delete", id, Some(&provider), None)?;
        let edit = ConnectionEdit::Delete { groups: Vec::new() };
        let change = Change::Provider(
            stored,
            tx.tenant_with(&provider.tenant, None)?,
            rights,
            edit,
        );
        let event = event.in_tenant(Some(&provider.tenant));
        tx.apply(vec![change]).await?.commit(event).await?;
        Ok(provider)
    });
    let provider = deletion.await?;
    if !cx.is_dry_run
        && let Err(error) = archive_users(cx, &provider).await
    {
        tracing::warn!(%error, id, "some users of a deleted provider, who have no access, are not archived");
    }
    Ok(())
}

pub(super) fn seal(
    issuers: &StoredIssuers,
    secret: &SecretString,
    provider: &Provider,
) -> Result<String, Refusal> {
    let fix = "a client secret cannot be stored: call `sealing_key` on `TenantProviders`";
    (issuers.seal(secret, provider)).ok_or_else(|| Refusal::wiring(fix))
}

struct Draft {
    before: Option<StoredProvider>,
    after: StoredProvider,
    approved: Approved<Vec<Change>>,
}

impl Transaction {
    async fn draft(
        &mut self,
        issuers: &StoredIssuers,
        target: Target<'_>,
        edit: &ProviderEdit,
        secret_in_form: bool,
    ) -> Result<Draft, Refusal> {
        let (before, mut after) = match target {
            Target::Stored(id) => {
                let found = self.find::<StoredProvider>(id).await?.record;
                (Some(found.clone()), found)
            }
            Target::New(id, tenant) => (None, self.blank(id, tenant)),
        };
        edit.apply(&mut after.provider);
        if let Some(secret) = &edit.client_secret {
            after.sealed_secret = seal(issuers, secret, &after.provider)?;
            after.secret_in_form = secret_in_form;
            after.provider.sponsor = self.authority.sponsor_of_new().cloned();
        }
        let approved = self.approve(self.changes(before.as_ref(), &after)?).await?;
        let (old, new) = (before.as_ref().map(|it| &it.provider), &after.provider);
        check(old, new, edit.client_secret.as_ref())?;
        if let Some(old) = old.filter(|old| (&old.issuer, old.preset) != (&new.issuer, new.preset))
            && self.is_used(old).await?
        {
            let field = if old.issuer == new.issuer {
                "preset"
            } else {
                "issuer"
            };
            let why = format!(
                "`{field}`: it is fixed, since the provider has a user, a connection or an invitation"
            );
            return Err(Rejection::conflict(why).because("in_use"));
        }
        Ok(Draft {
            before,
            after,
            approved,
        })
    }

    fn blank(&self, id: &str, tenant: &TenantId) -> StoredProvider {
        let provider = Provider {
            id: id.to_owned(),
            tenant: tenant.clone(),
            name: String::new(),
            issuer: String::new(),
            client_id: String::new(),
            preset: Preset::default(),
            roles: Vec::new(),
            sponsor: None,
            created: self.now,
            redirect_uri: String::new(),
            post_logout_redirect_uri: String::new(),
            backchannel_logout_uri: String::new(),
            sign_in_url: String::new(),
        };
        StoredProvider {
            provider,
            sealed_secret: String::new(),
            secret_in_form: false,
        }
    }

    /// The changes to approve. For authorization, setting a new secret counts as creating a new
    /// provider with the old one's id.
    fn changes(
        &self,
        before: Option<&StoredProvider>,
        after: &StoredProvider,
    ) -> Result<Vec<Change>, Refusal> {
        let new = &after.provider;
        let own = TenantProvider::new(new.id.clone(), new.tenant.clone(), new.roles.clone());
        let tenant = self.tenant_with(&new.tenant, Some(own))?;
        let change = |rights, edit| Change::Provider(after.clone(), tenant.clone(), rights, edit);
        let mut changes = Vec::new();
        let is_renewed = before.is_none_or(|it| it.sealed_secret != after.sealed_secret);
        if let Some(before) = before {
            let (old, removed) = (
                &before.provider,
                only_in(&before.provider.roles, &new.roles),
            );
            let added = match old.preset == new.preset {
                _ if is_renewed => Vec::new(),
                true => only_in(&new.roles, &old.roles),
                // Another preset gives each role to other people.
                false => new.roles.clone(),
            };
            changes.push(change(
                before.rights(),
                ConnectionEdit::Roles { added, removed },
            ));
        }
        changes.extend(is_renewed.then(|| change(after.rights(), ConnectionEdit::Create)));
        Ok(changes)
    }

    fn tenant_with(&self, id: &TenantId, own: Option<TenantProvider>) -> Result<Tenant, Refusal> {
        self.check(|actor| actor.opens(Part::Providers, true, Some(id)))?;
        let tenant = self.engine.tenant(id.as_str()).cloned();
        let mut tenant = (tenant.filter(|_| !self.engine.is_deleted(Some(id))))
            .ok_or_else(|| Rejection::invalid("tenant", "there is no such tenant"))?;
        tenant.provider = own.map(Box::new);
        Ok(tenant)
    }

    /// Whether anything names it that another issuer would take over.
    async fn is_used(&mut self, provider: &Provider) -> Result<bool, Refusal> {
        let mut is_used = !self
            .records_of_provider_users::<User>(provider, None, 1)
            .await?
            .is_empty()
            || !self
                .records_of_provider_users::<AccessRequest>(provider, None, 1)
                .await?
                .is_empty();
        let label = [Label::Tenant(Some(&provider.tenant)).into()];
        let mut note = |issuer: &str| {
            is_used |= issuer == provider.id;
            !is_used
        };
        (self.each(&label, |it: Invitation| note(&it.issuer))).await?;
        (self.each(&label, |it: StoredConnection| note(&it.connection.issuer))).await?;
        Ok(is_used)
    }
}

impl ProviderEdit {
    fn apply(&self, provider: &mut Provider) {
        let texts = [
            (&self.name, &mut provider.name),
            (&self.issuer, &mut provider.issuer),
            (&self.client_id, &mut provider.client_id),
        ];
        for (new, field) in texts {
            new.iter().for_each(|new| field.clone_from(new));
        }
        provider.preset = self.preset.unwrap_or(provider.preset);
        self.roles
            .iter()
            .for_each(|new| provider.roles.clone_from(new));
        distinct(&mut provider.roles);
    }
}

fn check(
    old: Option<&Provider>,
    new: &Provider,
    secret: Option<&SecretString>,
) -> Result<(), Refusal> {
    for (field, text) in [
        ("name", &new.name),
        ("issuer", &new.issuer),
        ("client_id", &new.client_id),
    ] {
        check_name(field, text).map_err(refuse)?;
    }
    if new.issuer.contains('{') {
        return Err(Rejection::invalid(
            "issuer",
            "it stands for many issuers; name that of one tenant",
        ));
    }
    let keeps_client =
        old.is_some_and(|it| (&it.issuer, &it.client_id) == (&new.issuer, &new.client_id));
    match secret.map(ExposeSecret::expose_secret) {
        None if keeps_client => Ok(()),
        None | Some("") => Err(Rejection::invalid(
            "client_secret",
            "a new `issuer` or `client_id` needs it, and it cannot be empty",
        )),
        Some(secret) => check_text("client_secret", secret).map_err(refuse),
    }
}
