//! A browser's session, on tower-sessions.

use std::sync::atomic::{AtomicBool, Ordering};

use authz_core::SignIn;
use http::header::COOKIE;
use http::{Extensions, Request};
use serde::{Deserialize, Serialize};
use tower_sessions::Session;

use super::identity::AuthError;
use crate::directory::SessionStamp;
use crate::refusal::is_grpc;
use crate::{Refusal, Timestamp};

pub(crate) const KEY: &str = "authz";

pub(crate) const LAYER_ORDER: &str = "there is no session where `AuthzLayer` runs: add tower-sessions' `SessionManagerLayer` outside it, after `protect(&authz)` or `.layer(authz.layer())`";

/// What a session stores under [`KEY`]. Sessions outlive releases: only add optional fields.
#[derive(Serialize, Deserialize)]
pub(crate) struct SignedIn {
    pub(crate) user: String,
    /// The user's `credentials_ended` at sign-in. Comparing it needs no two clocks to agree.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) ended: Option<i64>,
    /// Microseconds since 1970.
    pub(crate) at: i64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) acr: Vec<String>,
    /// One of the first release has none, which counts as the default.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) stamp: SessionStamp,
    /// The first instant at which it no longer counts, whatever the session store says.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) expires: Option<Timestamp>,
}

fn is_default(stamp: &SessionStamp) -> bool {
    *stamp == SessionStamp::default()
}

impl SignedIn {
    /// `None` if nobody signed in.
    pub(crate) async fn read(session: &Session) -> Result<Option<Self>, AuthError> {
        let had_id = session.id().is_some();
        match (session.get_value(KEY).await).map_err(AuthError::unavailable)? {
            Some(value) => serde_json::from_value(value)
                .map(Some)
                .map_err(|_| AuthError::invalid("the session's record of its user is unreadable")),
            None if had_id && session.id().is_none() => {
                Err(AuthError::invalid("the session has ended"))
            }
            None => Ok(None),
        }
    }

    /// Writes it under a new session id. What another user kept in the session is dropped.
    pub(crate) async fn write(self, session: &Session) -> Result<(), Refusal> {
        let before = session.get_value(KEY).await.map_err(Refusal::unavailable)?;
        if before.is_some_and(|before| before.get("user").is_none_or(|id| *id != *self.user)) {
            session.clear().await;
        }
        session.cycle_id().await.map_err(Refusal::unavailable)?;
        (session.insert(KEY, self).await).map_err(Refusal::unavailable)
    }

    pub(crate) fn into_sign_in(self) -> SignIn {
        let mut sign_in = SignIn::default();
        sign_in.at = Some(Timestamp::from_unix_micros(self.at));
        sign_in.acr = self.acr;
        sign_in
    }
}

/// Deletes the session from its store.
pub(crate) async fn end(session: &Session) -> Result<(), Refusal> {
    session.flush().await.map_err(Refusal::unavailable)?;
    // `flush` leaves the old id in the record, so a later write would bring that session back.
    // This replaces the id first, and can fail only in deleting again what is gone.
    _ = session.cycle_id().await;
    Ok(())
}

/// The session as the layer found it.
pub(crate) enum Cookie {
    NotUsed,
    /// No session layer has run. That is a mistake if one runs later, or the request has cookies.
    NoLayer {
        has_cookies: bool,
    },
    Session {
        session: Session,
        /// Whether it may hold writes that the session layer has yet to save.
        may_save: AtomicBool,
    },
}

impl Cookie {
    pub(super) fn of<B>(uses_sessions: bool, request: &Request<B>) -> Self {
        if !uses_sessions {
            return Self::NotUsed;
        }
        match request.extensions().get::<Session>() {
            Some(session) => Self::Session {
                session: session.clone(),
                may_save: AtomicBool::new(true),
            },
            None => Self::NoLayer {
                has_cookies: request.headers().contains_key(COOKIE) && !is_grpc(request),
            },
        }
    }

    pub(crate) fn session(&self) -> Result<Option<&Session>, Refusal> {
        match self {
            Self::Session { session, .. } => Ok(Some(session)),
            Self::NoLayer { has_cookies: true } => Err(Refusal::wiring(LAYER_ORDER)),
            Self::NoLayer { .. } | Self::NotUsed => Ok(None),
        }
    }

    /// Fails if a session layer has run since, too late to count.
    #[inline]
    pub(crate) fn check_layer_order(&self, extensions: &Extensions) -> Result<(), Refusal> {
        match self {
            Self::NoLayer { .. } if extensions.get::<Session>().is_some() => {
                Err(Refusal::wiring(LAYER_ORDER))
            }
            _ => Ok(()),
        }
    }

    /// Saves what the handler has written, as the session layer would after the response.
    ///
    /// Only once: a session never says that it is clean again, and in most stores each save would
    /// undo a sign-out.
    pub(crate) async fn save_once(&self) -> Result<(), Refusal> {
        if let Self::Session { session, may_save } = self
            && session.id().is_some()
            && session.is_modified()
            && may_save.load(Ordering::SeqCst)
        {
            session.save().await.map_err(Refusal::unavailable)?;
            self.stop_saving();
        }
        Ok(())
    }

    pub(crate) fn stop_saving(&self) {
        if let Self::Session { may_save, .. } = self {
            may_save.store(false, Ordering::SeqCst);
        }
    }

    /// Forgets what was read, so that a sign-out by another request shows.
    pub(crate) async fn reload(&self) -> Result<(), Refusal> {
        self.save_once().await?;
        match self {
            Self::Session { session, .. } if session.id().is_some() => {
                session.load().await.map_err(Refusal::unavailable)
            }
            _ => Ok(()),
        }
    }
}
