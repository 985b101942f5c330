//! What signing in and out does to the records of sessions.

use super::Admin;
use crate::admin::sign_in::sessions::{self, NewSession};
use crate::directory::SessionStamp;
use crate::{Refusal, Timestamp, UserId};

impl Admin {
    /// Records a sign-in, and returns the stamp to keep in the session. `None` if there is no
    /// store.
    pub(crate) async fn record_sign_in(
        &self,
        id: &UserId,
        new: NewSession,
    ) -> Result<Option<SessionStamp>, Refusal> {
        let work = async move |cx| sessions::record_sign_in(&cx, id, new).await;
        self.cx.write(work).await
    }

    /// Revokes the session everywhere. It stays revoked even if a slow request saves it again.
    pub(crate) async fn record_sign_out(
        &self,
        user: &UserId,
        stamp: SessionStamp,
    ) -> Result<(), Refusal> {
        let work = async move |cx| sessions::record_sign_out(&cx, user, stamp).await;
        self.cx.write(work).await
    }

    /// Ends each session that was recorded with this lookup key, no later than `until`.
    #[cfg_attr(not(any(test, feature = "login")), expect(dead_code))]
    pub(crate) async fn end_sessions_by_key(
        &self,
        key: &str,
        until: Timestamp,
    ) -> Result<(), Refusal> {
        let work = async move |cx| sessions::end_sessions_by_key(&cx, key, until).await;
        self.cx.write(work).await
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::directory::User;
    use crate::directory::store::MemoryStore;
    use crate::{Authz, Policy};

    #[tokio::test]
    async fn a_key_ends_its_own_sessions_up_to_a_time() {
        let builder = Authz::builder("version = 1".parse::<Policy>().unwrap());
        let authz = builder.store(MemoryStore::new()).build().await.unwrap();
        let (admin, before) = (authz.admin(), authz.now() - Duration::from_secs(60));
        let ada = admin.create_user(User::new("ada")).await.unwrap().record.id;
        let mut stamps = Vec::new();
        for key in ["sid:1", "sid:2", "sid:1"] {
            let new = NewSession {
                lookup_keys: vec![key.to_owned()],
                ..NewSession::default()
            };
            stamps.extend(admin.record_sign_in(&ada, new).await.unwrap());
        }
        for (until, expected) in [(before, [false; 3]), (Timestamp::MAX, [true, false, true])] {
            admin.end_sessions_by_key("sid:1", until).await.unwrap();
            let ended = admin.user("ada").await.unwrap().record.ended_sessions;
            let found = stamps.iter().map(|&stamp| ended.contains(stamp));
            assert_eq!(Vec::from_iter(found), expected);
        }
    }
}
