//! The stored form of a provisioning connection.

// Without the feature nothing makes a connection, but another replica may have.
#![cfg_attr(not(feature = "jwt"), allow(dead_code, unreachable_pub))]

use std::collections::{BTreeMap, BTreeSet};

use authz_core::admin::{ConnectionRights, Rank, Sponsorship};
use serde::{Deserialize, Serialize};

use super::backend::Kind;
use super::record::{Label, Record, key};
use crate::directory::TokenHash;
use crate::{GroupId, RoleId, TenantId, Timestamp, UserId};

/// An identity provider's way to push users and groups into one tenant.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Connection {
    /// Its id.
    pub id: String,
    /// What administrators and the audit log call it.
    pub name: String,
    /// The home of its users and groups.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub tenant: Option<TenantId>,
    /// Where its users sign in.
    pub issuer: String,
    /// The only roles that it confers, directly or through its groups.
    pub roles: Vec<RoleId>,
    /// What ties a pushed user to their sign-in.
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub subject: SubjectMapping,
    /// When it was made.
    pub created: Timestamp,
    /// Whether a change of `roles`, or its deletion, has yet to reach some users. If that call has
    /// failed, make it again.
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub unfinished: bool,
    /// Whether its issuer may no longer speak for its tenant, as after a move. Its requests are
    /// then refused.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub out_of_reach: bool,
    /// When its token was last replaced.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub rotated: Option<Timestamp>,
    /// When the token before that ends, while it still works.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub previous_token_expires: Option<Timestamp>,
    /// When its token was last used, to within ten seconds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub last_request: Option<Timestamp>,
    /// The last of its requests that failed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub last_error: Option<FailedRequest>,
    /// The last 20 problems in requests that were answered as a success, newest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Warning>,
    /// How many of its users have signed in, and the reverse. It is worked out only when
    /// [one connection is read](crate::admin::Admin::connection).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub links: Option<Links>,
}

/// Which attribute of a pushed user is the subject of their tokens.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SubjectMapping {
    /// `externalId`. A user who has none is created with a warning: no sign-in is theirs.
    #[default]
    ExternalId,
    /// `externalId`. A user who has none is refused.
    RequiredExternalId,
    /// `userName`, which then cannot change once the user has signed in.
    UserName,
}

/// Something that a request did not achieve, although it was answered as a success.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzWarning))]
#[non_exhaustive]
pub struct Warning {
    /// When it last happened.
    pub at: Timestamp,
    /// The user that the request was about.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub user: Option<UserId>,
    /// The group that it was about.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub group: Option<GroupId>,
    /// The first 20 members who were skipped, by the ids that the provider sent.
    pub members: Vec<String>,
    /// What happened, and what to do.
    pub message: String,
}

/// How a connection's pushes have met its issuer's sign-ins. Deactivation reaches only those who have both.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzLinks))]
#[non_exhaustive]
pub struct Links {
    /// The connection's users.
    pub pushed: u32,
    /// Those of them who have neither signed in nor called.
    pub never_signed_in: u32,
    /// The issuer's users in the connection's tenant who are not archived, and whom no connection has.
    pub never_pushed: u32,
    /// Whether these count only among the first 1,000 users on each side, because there are more.
    pub capped: bool,
    /// Which mapping to change, if one seems wrong.
    pub advice: Vec<String>,
}

/// A provider's request that failed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzFailedRequest))]
#[non_exhaustive]
pub struct FailedRequest {
    /// When.
    pub at: Timestamp,
    /// The HTTP status of the answer.
    pub status: u16,
    /// What was wrong.
    pub message: String,
    /// Its method and endpoint, such as `PATCH /Users`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub request: Option<String>,
    /// The connection's user that it named.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub user: Option<UserId>,
}

impl FailedRequest {
    pub(crate) fn new(at: Timestamp, status: u16, message: impl Into<String>) -> Self {
        Self {
            at,
            status,
            message: message.into(),
            request: None,
            user: None,
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredConnection {
    #[serde(flatten)]
    pub(crate) connection: Connection,
    /// `None` once its deletion has begun.
    pub(crate) token: Option<IssuedToken>,
    /// The token before the last rotation, and when that ends.
    pub(crate) previous: Option<(IssuedToken, Timestamp)>,
    /// The last few tokens that were replaced, oldest first. Being here opens nothing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) replaced: Vec<TokenHash>,
    /// When one was last sent after its end. It is apart from `last_error`, so that whoever has an
    /// old token cannot wipe that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) replaced_sent: Option<Timestamp>,
    /// What it never confers on the administrators who got its tokens or listed its roles.
    pub(crate) withheld: BTreeMap<UserId, BTreeSet<RoleId>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct IssuedToken {
    pub(crate) hash: TokenHash,
    /// Its sponsor. `None` is the application.
    pub(crate) holder: Option<UserId>,
    /// Theirs at that time. `None` if nobody outranked them.
    pub(crate) rank: Option<Rank>,
    /// The families of the API token that it was got with. It ends when one of them is revoked.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) families: Vec<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) revoked: bool,
}

impl StoredConnection {
    /// The roles that it may confer on one user.
    pub(crate) fn roles_for(&self, user: &UserId) -> Vec<RoleId> {
        let withheld = self.withheld.get(user);
        let is_free = |role: &&RoleId| withheld.is_none_or(|roles| !roles.contains(*role));
        let roles = self.connection.roles.iter();
        roles.filter(is_free).cloned().collect()
    }

    pub(crate) fn is_being_deleted(&self) -> bool {
        self.token.is_none()
    }

    pub(crate) fn live_tokens(&self, now: Timestamp) -> impl Iterator<Item = &IssuedToken> {
        let previous = self.previous.iter().filter(move |(_, end)| now < *end);
        let all = self.token.iter().chain(previous.map(|(token, _)| token));
        all.filter(|token| !token.revoked)
    }

    pub(crate) fn rights(&self, now: Timestamp) -> ConnectionRights {
        let sponsorship = |token: &IssuedToken| {
            let (user, rank) = (token.holder.clone()?, token.rank.clone());
            Some(Sponsorship { user, rank })
        };
        ConnectionRights {
            id: self.connection.id.clone(),
            tenant: self.connection.tenant.clone(),
            issuer: self.connection.issuer.clone(),
            roles: self.connection.roles.clone(),
            sponsors: self.live_tokens(now).filter_map(sponsorship).collect(),
        }
    }

    /// Ends each token that came from one of these families of API tokens.
    pub(crate) fn revoke(&mut self, is_revoked: impl Fn(&str) -> bool, now: Timestamp) {
        let previous = self.previous.iter_mut().map(|(token, _)| token);
        for token in self.token.iter_mut().chain(previous) {
            if token.families.iter().any(|family| is_revoked(family)) {
                // An earlier release does not know the flag, and must not find the token either.
                (token.revoked, token.hash) = (true, [0; 32].into());
            }
        }
        if self.is_revoked() {
            let why = "the API token that got this connection's token was revoked, and so was this \
                       one; replace it";
            self.connection.last_error = Some(FailedRequest::new(now, 401, why));
        }
    }

    pub(crate) fn is_revoked(&self) -> bool {
        self.token.as_ref().is_some_and(|token| token.revoked)
    }
}

impl Record for StoredConnection {
    const KIND: Kind = Kind::Connection;

    fn key(&self) -> String {
        key(&self.connection.id)
    }

    fn labels(&self) -> Vec<Label<'_>> {
        let tokens = (self.token.iter()).chain(self.previous.iter().map(|(token, _)| token));
        let mut labels = vec![Label::Tenant(self.connection.tenant.as_ref())];
        labels.extend(self.replaced.iter().map(Label::Hash));
        for token in tokens.filter(|token| !token.revoked) {
            labels.push(Label::Hash(&token.hash));
            labels.extend(token.families.iter().map(|family| Label::Family(family)));
        }
        labels
    }
}
