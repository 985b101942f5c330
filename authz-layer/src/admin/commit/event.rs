//! What the audit log says of a change.

use secrecy::SecretString;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::admin::view::Transaction;
use crate::directory::User;
use crate::directory::store::record::AuditEntry;
use crate::{Refusal, TenantId, UserId};

/// What the audit log is to say of a change.
pub(crate) struct Event {
    action: String,
    target: String,
    tenants: Vec<TenantId>,
    before: Value,
    after: Value,
    /// Whose rights, tokens or consents it changes.
    user: Option<UserId>,
    connection: Option<String>,
    /// It is for a repeat of the request, and is no part of the entry.
    pub(super) secret: Option<SecretString>,
}

impl Event {
    pub(crate) fn new<T: Serialize>(
        action: &str,
        target: &str,
        before: Option<&T>,
        after: Option<&T>,
    ) -> Result<Self, Refusal> {
        let json = |record| serde_json::to_value(record).map_err(Refusal::unavailable);
        Ok(Self {
            action: action.to_owned(),
            target: target.to_owned(),
            tenants: Vec::new(),
            before: json(before)?,
            after: json(after)?,
            user: None,
            connection: None,
            secret: None,
        })
    }

    /// The change makes a secret, which its caller is shown once.
    pub(crate) fn showing(mut self, secret: Option<&str>) -> Self {
        self.secret = secret.map(Into::into);
        self
    }

    pub(crate) fn in_tenant(mut self, tenant: Option<&TenantId>) -> Self {
        self.tenants.extend(tenant.cloned());
        self.tenants.dedup();
        self
    }

    #[cfg(feature = "jwt")]
    pub(crate) fn by_connection(mut self, name: &str) -> Self {
        self.connection = Some(name.to_owned());
        self
    }

    /// The entry, and whose rights or credentials it is about. `effects` are lists of what else has
    /// changed, by the name of their field in `after`.
    pub(super) fn into_entry(
        mut self,
        tx: &Transaction,
        effects: Map<String, Value>,
    ) -> (AuditEntry, Option<UserId>) {
        redact(&self.action, &mut self.before, &mut self.after);
        if let Some(after) = self.after.as_object_mut() {
            after.extend(effects);
        }
        let identity = tx.caller.as_ref().map(|caller| &caller.verified.identity);
        let entry = AuditEntry {
            // The store numbers it.
            id: 0,
            at: tx.now,
            actor: identity.map(|identity| identity.user.clone()),
            token_id: tx
                .caller
                .as_ref()
                .and_then(|caller| caller.token_id.clone()),
            client: identity.and_then(|identity| identity.client.clone()),
            connection: self.connection,
            action: self.action,
            target: self.target,
            tenants: self.tenants,
            before: self.before,
            after: self.after,
        };
        (entry, self.user)
    }

    pub(crate) fn of_user(mut self, user: &User) -> Self {
        self.user = Some(user.id.clone());
        self.in_tenant(user.tenant.as_ref())
    }
}

/// Takes what is personal out of an audit entry's records. `after.redacted` names what changed.
pub(crate) fn redact(action: &str, before: &mut Value, after: &mut Value) {
    if !action.starts_with("user.") && !action.starts_with("access.") {
        return;
    }
    let mut changed = Vec::new();
    for field in ["name", "email", "message"] {
        let [old, new] = [&mut *before, &mut *after].map(|it| it.as_object_mut()?.remove(field));
        changed.extend((old != new).then_some(field));
    }
    if let Some(after) = after.as_object_mut().filter(|_| !changed.is_empty()) {
        after.insert("redacted".to_owned(), changed.into());
    }
}
