//! Sessions.

use super::Admin;
use crate::Refusal;
use crate::admin::credentials::sessions::{self, SessionInfo};
use crate::admin::view::page::{Page, Paging};

/// A caller may manage their own sessions while in a session, and those of any user whom they may
/// change.
impl Admin {
    /// Lists a user's sessions, oldest first. A session that began with no store, or under the
    /// first release, has no record and is not listed.
    pub async fn sessions(
        &self,
        user: &str,
        paging: &Paging,
    ) -> Result<Page<SessionInfo>, Refusal> {
        self.cx
            .run(sessions::sessions(&self.cx, user, paging))
            .await
    }

    /// Ends one session, whatever session store it is in.
    pub async fn end_session(&self, user: &str, id: &str) -> Result<(), Refusal> {
        let work = async move |cx| sessions::end_session(&cx, user, id).await;
        self.cx.write(work).await
    }

    /// Ends all of a user's sessions, including those that have no record. Their tokens keep
    /// working.
    pub async fn end_sessions(&self, user: &str) -> Result<(), Refusal> {
        let work = async move |cx| sessions::end_sessions(&cx, user).await;
        self.cx.write(work).await
    }
}
