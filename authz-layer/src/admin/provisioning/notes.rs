//! Telling administrators what went wrong with a provider's request.

use std::time::Duration;

use authz_core::admin::Authority;
use http::StatusCode;

use super::{NOTE_EVERY, Provisioner};
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::directory::store::backend::Kind;
use crate::directory::store::connection::{Connection, FailedRequest, StoredConnection, Warning};
use crate::{Refusal, Timestamp, UserId};

const MAX_MESSAGE_CHARS: usize = 500;
const MAX_WARNINGS: usize = 20;
const MAX_MEMBERS: usize = 20;
const MAX_MEMBER_CHARS: usize = 64;
const MAX_REQUEST_CHARS: usize = 64;

/// Whoever has an old token can cause no more than one write in this time.
const NOTE_REPLACED_EVERY: Duration = Duration::from_secs(60);

/// Records that the provider sent a replaced token. The request is refused anyway, so a failure
/// here is only logged.
pub(super) async fn note_replaced_token(cx: &Context, seen: &StoredConnection, now: Timestamp) {
    let is_due =
        |it: &StoredConnection| (it.replaced_sent).is_none_or(|at| at + NOTE_REPLACED_EVERY <= now);
    if !is_due(seen) {
        return;
    }
    let noted = cx.write(async move |cx: Context| {
        let mut tx = cx.begin().await?;
        let stored = tx.get::<StoredConnection>(&seen.connection.id).await?;
        let Some(mut stored) = stored.map(|it| it.record).filter(is_due) else {
            return Ok(());
        };
        let (rights, sponsor) = (stored.rights(tx.now), None);
        tx.authority = Authority::Connection { rights, sponsor };
        stored.replaced_sent = Some(now);
        let staged = tx.apply(vec![Change::ConnectionStatus(stored)]).await?;
        staged.commit_unaudited().await
    });
    if let Err(why) = noted.await {
        tracing::warn!(reason = why.to_string(), "a replaced token was not noted");
    }
}

impl Provisioner {
    /// Keeps a failure for administrators to see, as [`Connection::last_error`]. Put nobody's name
    /// or address into `message`: erasing a user does not reach it.
    pub async fn note_error(&self, status: StatusCode, message: &str) -> Result<(), Refusal> {
        self.note_failed_request(status, message, None, None).await
    }

    /// Like [`note_error`](Self::note_error), with details of the request. `request` is a method
    /// and path such as `PATCH /Users`, and must not contain anybody's name. `user` is the
    /// [`id`](super::ProvisionedUser::id) that the request named.
    #[doc(hidden)]
    pub async fn note_failed_request(
        &self,
        status: StatusCode,
        message: &str,
        request: Option<&str>,
        user: Option<&str>,
    ) -> Result<(), Refusal> {
        let message = String::from_iter(message.chars().take(MAX_MESSAGE_CHARS));
        let mut error = FailedRequest::new(self.cx.services.clock.now(), status.as_u16(), message);
        error.request = request.map(|it| it.chars().take(MAX_REQUEST_CHARS).collect());
        let is_repeat =
            |last: &FailedRequest| last.message == error.message && error.at < last.at + NOTE_EVERY;
        if self.connection.last_error.as_ref().is_some_and(is_repeat) {
            return Ok(());
        }
        if let Some(id) = user {
            let read = async {
                self.cx
                    .read()
                    .await?
                    .provisioned(&self.connection, Kind::User, id)
                    .await
            };
            error.user = self.cx.run(read).await?.and_then(|record| record.user);
        }
        self.note(move |it| it.last_error = Some(error)).await
    }

    pub(super) fn warning(&self, user: Option<&UserId>, message: impl Into<String>) -> Warning {
        Warning {
            at: self.cx.services.clock.now(),
            user: user.cloned(),
            group: None,
            members: Vec::new(),
            message: message.into(),
        }
    }

    /// Logs it, and keeps it with the connection. The change that it is about has been made, so a
    /// failure here is only logged.
    pub(super) async fn warn(&self, mut warning: Warning) {
        warning.members.truncate(MAX_MEMBERS);
        for id in &mut warning.members {
            *id = id.chars().take(MAX_MEMBER_CHARS).collect();
        }
        tracing::warn!(
            connection = self.connection.id,
            user = warning.user.as_ref().map(UserId::as_str),
            group = warning.group.as_ref().map(|id| id.as_str()),
            members =
                (!warning.members.is_empty()).then(|| tracing::field::debug(&warning.members)),
            "{}",
            warning.message
        );
        let is_recent = |last: &Warning| warning.repeats(last) && warning.at < last.at + NOTE_EVERY;
        if self.connection.warnings.iter().any(is_recent) {
            return;
        }
        let add = move |connection: &mut Connection| {
            connection.warnings.retain(|last| !warning.repeats(last));
            connection.warnings.insert(0, warning);
            connection.warnings.truncate(MAX_WARNINGS);
        };
        if let Err(why) = self.note(add).await {
            tracing::warn!(reason = why.to_string(), "a warning was not stored");
        }
    }

    async fn note(&self, edit: impl FnOnce(&mut Connection) + Clone + Send) -> Result<(), Refusal> {
        self.cx
            .write(async move |cx| {
                let (tx, mut stored) = self.begin(&cx).await?;
                edit(&mut stored.connection);
                let staged = tx.apply(vec![Change::ConnectionStatus(stored)]).await?;
                staged.commit_unaudited().await
            })
            .await
    }
}

impl Warning {
    fn repeats(&self, other: &Self) -> bool {
        (&self.message, &self.user, &self.group, &self.members)
            == (&other.message, &other.user, &other.group, &other.members)
    }
}
