//! From a verified person to a session.

use serde::{Deserialize, Serialize};
use tower_sessions::Session;

use super::failure::Failure;
use super::settings::Login;
use crate::admin::{Admission, NewSession};
use crate::credential::jwt::login::{Person, Redeemed};
use crate::session::Auth;
use crate::{AuthError, Credential, Identity, Refusal, Timestamp, UserId};

const KEY: &str = "authz.login";

/// Where a session came from, as it keeps that under [`KEY`]. Only add optional fields.
#[derive(Serialize, Deserialize)]
pub(super) struct ProviderSession {
    pub(super) user: UserId,
    pub(super) issuer: String,
    pub(super) subject: String,
    pub(super) session: Option<String>,
    pub(super) id_token: String,
    /// The class that it stepped up to.
    pub(super) acr: Option<String>,
}

/// What a logout token finds sessions by. No issuer contains `#`.
pub(super) enum SessionKey<'a> {
    /// The provider's session.
    Sid(&'a str),
    Subject(&'a str),
    /// The subject's sessions for which the provider named none of its own. Any `sid` may be theirs.
    WithoutSid(&'a str),
}

impl SessionKey<'_> {
    pub(super) fn at(&self, issuer: &str) -> String {
        match self {
            Self::Sid(sid) => format!("{issuer}#sid:{sid}"),
            Self::Subject(subject) => format!("{issuer}#sub:{subject}"),
            Self::WithoutSid(subject) => format!("{issuer}#nosid:{subject}"),
        }
    }
}

impl Failure {
    pub(super) fn unless_admitted(admission: Admission) -> Result<(), Self> {
        Err(match admission {
            Admission::Admitted | Admission::Joined => return Ok(()),
            Admission::Requested => Self::AccessRequested,
            Admission::Refused(why) => Self::Unwelcome(why.into()),
            Admission::NoInvitation => Self::NoInvitation,
            Admission::NotGivable(refusal) => Self::NotGivable(refusal),
        })
    }
}

impl Login {
    /// What a person must pass before anything is stored of them: all that would void their JWT,
    /// and then the application's hook.
    pub(super) async fn screen(&self, person: &Person) -> Result<(), Failure> {
        let identity = Identity {
            claims: Some(person.claims.clone()),
            issued: Some(Timestamp::MAX),
            ..Identity::new(&person.user, Credential::session())
        };
        let resolved =
            async { Ok::<_, Refusal>(self.authz.resolver().by_identity(identity).await) };
        match self.wait(resolved).await? {
            Ok(_) => {}
            Err(AuthError::Invalid(why)) => return Err(Failure::Unwelcome(why)),
            Err(AuthError::Unavailable(error)) => return Err(Refusal::unavailable(error).into()),
        }
        match &self.on_sign_in {
            Some(hook) if !self.wait(hook(person.clone())).await? => {
                Err(Failure::Unwelcome("`on_sign_in` refused them".into()))
            }
            _ => Ok(()),
        }
    }

    pub(super) async fn admit(&self, person: &Person) -> Result<(), Failure> {
        let admin = self.authz.admin();
        if !admin.has_store() {
            return Ok(());
        }
        Failure::unless_admitted(admin.admit(person, self.newcomers).await?)
    }

    pub(super) async fn start_session(
        &self,
        session: &Session,
        person: Person,
        redeemed: Redeemed,
        acr: Option<String>,
    ) -> Result<(), Failure> {
        let sid = person.session.as_deref();
        let keys = [
            SessionKey::Subject(&person.subject),
            sid.map_or(SessionKey::WithoutSid(&person.subject), SessionKey::Sid),
        ];
        // With no `auth_time`, no `max_auth_age` may pass.
        let at = person.sign_in.at.unwrap_or(Timestamp::from_unix_seconds(0));
        let new = NewSession {
            lookup_keys: keys.map(|key| key.at(&person.issuer)).into(),
            expires: Some(self.authz.now() + self.max_session_age),
            acr: person.sign_in.acr,
        };
        let auth = Auth::new(&self.authz, session.clone());
        (auth.start(person.user.clone(), at, new).await).map_err(|refusal| {
            match refusal.status() {
                http::StatusCode::UNAUTHORIZED => Failure::Unwelcome(refusal.to_string().into()),
                _ => Failure::Refused(refusal),
            }
        })?;
        let origin = ProviderSession {
            user: person.user,
            issuer: person.issuer,
            subject: person.subject,
            session: person.session,
            id_token: redeemed.id_token,
            acr,
        };
        Ok(self.wait(session.insert(KEY, origin)).await?)
    }

    /// `None` if the session did not begin at a provider.
    pub(super) async fn provider_session(
        &self,
        session: &Session,
    ) -> Result<Option<ProviderSession>, Refusal> {
        let value = self.wait(session.get_value(KEY)).await?;
        Ok(value.and_then(|value| serde_json::from_value(value).ok()))
    }
}
