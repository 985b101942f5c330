//! Looking up what a request with an idempotency key changed.

use secrecy::{ExposeSecret, SecretString};

use crate::admin::context::Context;
use crate::admin::idempotency::RequestKey;
use crate::{Refusal, Timestamp, UserId};

/// The first change that was made [with a key](crate::admin::Admin::once).
#[derive(Debug)]
#[non_exhaustive]
pub struct Receipt {
    /// As in the audit log, such as `role.update`.
    pub action: String,
    /// The id of what was changed.
    pub target: String,
    /// The user whose record, token, app or session that is.
    pub user: Option<UserId>,
    /// When the change was made.
    pub at: Timestamp,
    secret: Option<SecretString>,
}

impl Receipt {
    /// The secret of the token, connection or invitation that the change made.
    ///
    /// It is never stored. So only the process that made it has it, for one minute, and shows it
    /// only to the same session or token.
    pub fn expose_secret(&self) -> Option<&str> {
        self.secret.as_ref().map(ExposeSecret::expose_secret)
    }
}

pub(crate) async fn receipt(cx: &Context, key: &str) -> Result<Option<Receipt>, Refusal> {
    let mut view = cx.read().await?;
    let (all, secrets) = (view.receipts().await?, &cx.services.secrets);
    Ok(all.find(&RequestKey::digest_of(key)).map(|spent| Receipt {
        action: spent.action.clone(),
        target: spent.target.clone(),
        user: spent.user.clone(),
        at: spent.at,
        secret: secrets.get(&spent.request, view.caller.as_deref(), view.now),
    }))
}
