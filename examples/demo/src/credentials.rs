//! A cookie for each user of the case file, and a token for each of its other callers.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, ensure};
use authz_layer::admin::NewToken;
use authz_layer::jwt::Issuer;
use authz_layer::session::Auth;
use authz_layer::{Credential, Via};
use jsonwebtoken::{EncodingKey, Header};
use serde_json::json;
use tempfile::NamedTempFile;
use tower_sessions::Session;

use crate::Demo;

/// Each caller's request headers.
pub(crate) type Credentials = BTreeMap<String, Headers>;
pub(crate) type Headers = BTreeMap<String, String>;

impl Demo {
    pub(crate) async fn credentials(&self) -> Result<Credentials> {
        let sessions = (self.cases.users().iter())
            .map(|user| (user.id.as_str(), user.id.as_str(), Credential::session()));
        let others = (self.cases.callers().iter()).map(|caller| {
            (
                caller.name(),
                caller.user().as_str(),
                caller.credential().clone(),
            )
        });

        let mut all = Credentials::from([("anonymous".to_owned(), Headers::new())]);
        for (name, user, credential) in sessions.chain(others) {
            if (self.chosen.as_ref()).is_none_or(|chosen| chosen.iter().any(|one| one == name)) {
                let headers = self.headers(name, user, &credential).await;
                let headers = headers.with_context(|| format!("no credential for `{name}`"))?;
                all.insert(name.to_owned(), headers);
            }
        }
        if let Some(token) = &self.scim_token {
            let header = ("authorization".to_owned(), format!("Bearer {token}"));
            all.insert("scim".to_owned(), Headers::from([header]));
        }
        Ok(all)
    }

    async fn headers(&self, name: &str, user: &str, credential: &Credential) -> Result<Headers> {
        let admin = self.authz.admin();
        if admin.user(user).await?.record.archived {
            eprintln!("`{name}` gets no credential: the user is archived");
            return Ok(Headers::new());
        }
        let bearer = |token: &str| ("authorization".to_owned(), format!("Bearer {token}"));
        let header = match credential.via() {
            Via::Session => ("cookie".to_owned(), self.sign_in(user).await?),
            Via::App => bearer(&self.provider.token(user, name)?),
            _ => {
                let mut token = NewToken::new(name, credential.scopes());
                token.consent = credential.consent().to_vec();
                token.tenant = credential.tenant().cloned();
                token.limit_to = credential.limit_to().clone();
                match admin.mint_token(user, token).await {
                    Ok(minted) => bearer(minted.expose_secret()),
                    // Its tenant may have been deleted since the seeding, or its user removed.
                    Err(refusal) if credential.tenant().is_some() && refusal.status() == 422 => {
                        eprintln!("`{name}` gets no credential: {}", refusal.message());
                        return Ok(Headers::new());
                    }
                    Err(refusal) => return Err(refusal.into()),
                }
            }
        };
        Ok(Headers::from([header]))
    }

    async fn sign_in(&self, user: &str) -> Result<String> {
        let session = Session::new(None, Arc::new(self.store.sessions()), None);
        Auth::new(&self.authz, session.clone())
            .sign_in(user)
            .await?;
        session.save().await?;
        Ok(format!(
            "id={}",
            session.id().context("the session was not saved")?
        ))
    }
}

/// Replaces the file in one step, with one that only its owner can read.
pub(crate) fn write(credentials: &Credentials, path: &Path) -> Result<()> {
    // Renaming would replace a device or a link, not write to it.
    let is_replaceable = path.symlink_metadata().map_or(true, |old| old.is_file());
    ensure!(is_replaceable, "it is not a regular file");
    let mut file = NamedTempFile::new_in(path.parent().unwrap_or(path))?;
    writeln!(file, "{:#}", json!(credentials))?;
    file.persist(path)?;
    Ok(())
}

/// Stands in for the identity provider that gives external apps their JWTs.
pub(crate) struct Provider {
    secret: [u8; 32],
}

impl Provider {
    const ISSUER: &str = "https://id.example.com";
    const AUDIENCE: &str = "demo";
    /// As long as tower-sessions keeps a session.
    const LIFETIME_SECONDS: f64 = 14.0 * 24.0 * 3600.0;

    pub(crate) fn new() -> Result<Self> {
        let mut secret = [0; 32];
        getrandom::fill(&mut secret).map_err(anyhow::Error::msg)?;
        Ok(Self { secret })
    }

    pub(crate) fn issuer(&self) -> Issuer {
        Issuer::new(Self::ISSUER, Self::AUDIENCE)
            .secret(self.secret)
            .subjects_are_user_ids()
    }

    fn token(&self, user: &str, client: &str) -> Result<String> {
        let now = SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs_f64();
        let claims = json!({
            "iss": Self::ISSUER,
            "aud": Self::AUDIENCE,
            "sub": user,
            "client_id": client,
            "iat": now,
            "exp": now + Self::LIFETIME_SECONDS,
        });
        let key = EncodingKey::from_secret(&self.secret)?;
        Ok(jsonwebtoken::encode(&Header::default(), &claims, &key)?)
    }
}
