//! Records of sessions, by which they are listed and ended.
//!
//! A session record is used only for listing. The end of a session is written in its user's record,
//! which every request already has. So revocation costs no extra read, and works with any session
//! store.

use serde::Serialize;
use serde_json::json;

use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::view::page::{Page, Paging};
use crate::admin::view::{Handle, Versioned, View};
use crate::directory::User;
use crate::directory::store::record::{Label, Session};
use crate::refusal::Rejection;
use crate::{Refusal, Timestamp, UserId};

/// A sign-in that has not been ended. The session store may have let it expire.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzSession))]
#[non_exhaustive]
pub struct SessionInfo {
    /// Names it among its user's sessions. It is not the cookie, and no secret.
    pub id: String,
    /// Who signed in.
    pub user: UserId,
    /// When they signed in.
    pub created: Timestamp,
    /// When it ends at the latest, if the sign-in set that.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub expires: Option<Timestamp>,
    /// The authentication classes that the sign-in met.
    pub acr: Vec<String>,
    /// Whether the caller is using it.
    pub current: bool,
}

fn id_of(session: &Session) -> String {
    format!("ses_{:x}", session.number)
}

pub(crate) async fn sessions(
    cx: &Context,
    user: &str,
    paging: &Paging,
) -> Result<Page<SessionInfo>, Refusal> {
    let mut view = cx.read().await?;
    let owner = view.sessions_of(user).await?;
    let own = view.caller.as_ref().filter(|_| view.is_own(&owner.id));
    let (own, now) = (own.and_then(|own| own.session?.number), view.now);
    let info = |Versioned { record, .. }: Versioned<Session>| {
        (record.expires.is_none_or(|end| now < end)).then(|| SessionInfo {
            id: id_of(&record),
            current: own == Some(record.number),
            user: record.user,
            created: record.created,
            expires: record.expires,
            acr: record.acr,
        })
    };
    let labels = [Label::Owner(&owner.id).into()];
    view.page(Some(&labels), paging, info).await
}

pub(crate) async fn end_session(cx: &Context, user: &str, id: &str) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    let owner = tx.sessions_of(user).await?;
    let mut ended = tx.owned_by::<Session>(&owner.id).await?;
    ended.retain(|one| id_of(one) == id);
    let session = ended
        .first()
        .ok_or_else(|| Rejection::not_found("session"))?;
    let before = json!({"id": id, "user": owner.id, "created": session.created});
    let event = Event::new("session.end", id, Some(&before), None)?.of_user(&owner);
    let staged = tx.apply(vec![Change::SignOut(owner, Some(ended))]).await?;
    staged.commit(event).await.map(drop)
}

pub(crate) async fn end_sessions(cx: &Context, user: &str) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    let owner = tx.sessions_of(user).await?;
    // Only a user of the directory can have signed in.
    if (tx.get::<User>(user).await?).is_none_or(|stored| stored.record.erased) {
        return Err(Rejection::not_found("user"));
    }
    let sessions = tx.owned_by::<Session>(&owner.id).await?;
    let ids = Vec::from_iter(sessions.iter().map(id_of));
    let before = json!({"user": owner.id, "sessions": ids});
    let event = Event::new("session.end_all", user, Some(&before), None)?.of_user(&owner);
    let staged = tx.apply(vec![Change::SignOut(owner, None)]).await?;
    staged.commit(event).await.map(drop)
}

impl<H: Handle> View<H> {
    async fn sessions_of(&mut self, user: &str) -> Result<User, Refusal> {
        let id = UserId::from(user);
        if !self.is_own(&id) {
            return self.changeable_user(user).await;
        }
        let in_person = self.check(|actor| actor.is_in_person(&id));
        in_person.map_err(|refusal| refusal.because("session_required"))?;
        self.owner(&id).await
    }
}
