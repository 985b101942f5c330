//! The stored form of each record: its key, its labels, and its JSON.
//!
//! Databases outlive releases. A new field needs `#[serde(default)]`; any other change, to a key
//! or label too, needs a migration.

use authz_core::admin::fold_name;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use super::audit::AuditEntry;
pub(crate) use super::audit::tenant_of;
use super::index::Activity;
use super::interface::{Reader, Write};
use super::order::name_label;
use super::row::{Kind, Row};
use super::words::{fold, indexed_words};
use crate::digest::{digest, hex};
use crate::directory::{ApiToken, CustomRole, Customisation, Group, Tenant, TokenHash, User};
use crate::{BoxError, GroupId, ResourceId, RoleId, TenantId, Timestamp, UserId};

/// Leaves room for a label's prefix within `MAX_KEY_BYTES`.
const MAX_PLAIN_BYTES: usize = 512;

/// A request for a role, by somebody who has signed in.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzAccessRequest))]
#[non_exhaustive]
pub struct AccessRequest {
    /// Who asks. A user has at most one request, which stays until they ask again.
    pub user: UserId,
    /// Their home tenant.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub tenant: Option<TenantId>,
    /// What they wrote. It is forgotten once they are answered.
    pub message: String,
    /// When they asked.
    pub created: Timestamp,
    /// Whether it is answered, and how.
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub state: RequestState,
}

/// How an [`AccessRequest`] stands.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RequestState {
    /// Nobody has answered yet.
    #[default]
    Pending,
    /// The user was given roles.
    Approved,
    /// They were given nothing, and may ask again.
    Denied,
}

/// An external app, as one user has registered it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzApp))]
#[non_exhaustive]
pub struct App {
    /// The user that it acts for.
    pub user: UserId,
    /// Its OAuth client id.
    pub client: String,
    /// What the user calls it.
    pub name: String,
    /// The resources that it asked for, until the user answers.
    pub requested: Vec<ResourceId>,
    /// Its consent list.
    pub approved: Vec<ResourceId>,
    /// What the user refused of its last request.
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub denied: Vec<ResourceId>,
    /// When it was registered.
    pub created: Timestamp,
    /// The consents that were given with an API token.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "utoipa", schema(value_type = Vec<Object>))]
    pub(crate) given_with: Vec<TokenConsent>,
}

/// A consent that ends when a token of one of these families is revoked.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct TokenConsent {
    pub(crate) resources: Vec<ResourceId>,
    pub(crate) families: Vec<String>,
}

/// A sign-in, so that it can be listed and ended. Whether it still counts is in the user's record.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Session {
    pub(crate) user: UserId,
    /// Greater than that of each of the user's earlier sessions.
    pub(crate) number: u64,
    pub(crate) created: Timestamp,
    pub(crate) expires: Option<Timestamp>,
    pub(crate) acr: Vec<String>,
    /// What else it can be found by, such as a provider's id for the sign-in.
    pub(crate) lookup_keys: Vec<String>,
}

/// The one row about the directory as a whole.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(crate) single_tenant: bool,
    pub(crate) has_first_admin: bool,
}

impl Settings {
    pub(crate) const KEY: &str = "directory";
}

impl App {
    pub(crate) fn key_of(user: &UserId, client: &str) -> String {
        // The length keeps (`a`, `b:c`) apart from (`a:b`, `c`).
        key(&format!("{}:{user}:{client}", user.as_str().len()))
    }

    /// Ties what is approved now, and was not `before`, to the `families` of the token in use.
    pub(crate) fn trace_consents(&mut self, before: Option<&Self>, families: &[String]) {
        let approved = foldhash::HashSet::from_iter(&self.approved);
        for consent in &mut self.given_with {
            consent.resources.retain(|id| approved.contains(id));
        }
        if !families.is_empty() {
            let old = foldhash::HashSet::from_iter(before.iter().flat_map(|app| &app.approved));
            let new = self.approved.iter().filter(|id| !old.contains(id));
            self.given_with.push(TokenConsent {
                resources: new.cloned().collect(),
                families: families.to_vec(),
            });
        }
        (self.given_with).retain(|consent| !consent.resources.is_empty());
    }
}

/// The key for an id. One that a database could not index is replaced by its digest, behind a
/// character that no plain key has.
pub(crate) fn key(id: &str) -> String {
    if id.len() <= MAX_PLAIN_BYTES && !id.contains(char::is_control) {
        id.to_owned()
    } else {
        format!("\u{1}{}", hex(digest(id.as_bytes()).as_bytes()))
    }
}

/// What rows are looked up by.
#[derive(Clone, Copy)]
pub(crate) enum Label<'a> {
    /// It belongs to this tenant.
    Tenant(Option<&'a TenantId>),
    /// A user has a binding that names this tenant.
    BoundAt(&'a TenantId),
    /// An audit entry gives or takes a binding that names this tenant.
    ReboundAt(&'a str),
    Role(&'a RoleId),
    Group(&'a GroupId),
    ProviderGroup(&'a str),
    /// A user has direct grants.
    Grants,
    /// A user is at home in this tenant, and has [`Label::Role`]; or with no role, [`Label::Grants`].
    GivenAtHome(&'a TenantId, Option<&'a RoleId>),
    /// A tenant is directly below this one.
    Parent(&'a TenantId),
    Owner(&'a UserId),
    /// This user minted a service account's token, which is not revoked.
    Minter(&'a UserId),
    Hash(&'a TokenHash),
    /// One of `words`, of its id, name or address.
    Word(&'a str),
    Archived,
    Erased,
    ServiceAccount,
    /// A group, role or tenant is deleted.
    Deleted,
    /// This user founded a tenant, which may be deleted.
    Founder(&'a UserId),
    /// A task is the sweep of a deleted tenant.
    Sweep,
    /// An audit entry has something that the application is to be told of.
    Removal,
    /// A group of this tenant goes by this name, in any letter case.
    Name(Option<&'a TenantId>, &'a str),
    /// A token, a consent or a connection's token ends with this family of tokens.
    Family(&'a str),
    LookupKey(&'a str),
    Actor(&'a UserId),
    Subject(&'a str),
    Action(&'a str),
    /// It is one of this connection's users, or groups.
    Provisioned(&'a str, Kind, Index<'a>),
}

/// By what one connection's users, or its groups, are found.
#[derive(Clone, Copy)]
pub(crate) enum Index<'a> {
    All,
    /// In any letter case.
    Name(&'a str),
    ExternalId(&'a str),
}

impl Label<'_> {
    /// From the text of a tenant's label, that of [`Label::BoundAt`] and [`Label::ReboundAt`].
    pub(crate) fn bound_at(tenant: &str) -> Option<String> {
        Some(format!("bound-at:{}", tenant.strip_prefix("tenant:")?))
    }
}

impl From<Label<'_>> for String {
    fn from(label: Label<'_>) -> Self {
        let (name, value) = match label {
            Label::Tenant(None) => return "no-tenant".to_owned(),
            Label::Grants => return "grants".to_owned(),
            Label::Archived => return "archived".to_owned(),
            Label::Erased => return Activity::ERASED.to_owned(),
            Label::ServiceAccount => return "service-account".to_owned(),
            Label::Deleted => return "deleted".to_owned(),
            Label::Sweep => return "sweep".to_owned(),
            Label::Removal => return "removal".to_owned(),
            Label::Name(tenant, name) => {
                let tenant = tenant.map_or("", TenantId::as_str);
                let name = format!("{}:{tenant}:{}", tenant.len(), fold(&fold_name(name)));
                return format!("name:{}", key(&name));
            }
            Label::Provisioned(connection, kind, index) => {
                let index = match index {
                    Index::All => "all".to_owned(),
                    Index::Name(name) => format!("name:{}", key(&name.to_lowercase())),
                    Index::ExternalId(id) => format!("external:{}", key(id)),
                };
                return format!("{connection}:{}:{index}", kind.as_str());
            }
            Label::GivenAtHome(home, role) => {
                let (length, role) = (home.as_str().len(), role.map_or("", RoleId::as_str));
                return format!("given:{}", key(&format!("{length}:{home}:{role}")));
            }
            Label::Hash(hash) => return format!("hash:{}", hex(hash.as_bytes())),
            Label::Tenant(Some(id)) => ("tenant", id.as_str()),
            Label::BoundAt(id) => ("bound-at", id.as_str()),
            Label::ReboundAt(id) => ("bound-at", id),
            Label::Parent(id) => ("parent", id.as_str()),
            Label::Role(id) => ("role", id.as_str()),
            Label::Group(id) => ("group", id.as_str()),
            Label::ProviderGroup(name) => ("provider-group", name),
            Label::Owner(id) => ("owner", id.as_str()),
            Label::Minter(id) => ("minter", id.as_str()),
            Label::Founder(id) => ("founder", id.as_str()),
            Label::Word(word) => ("word", word),
            Label::Family(id) => ("family", id),
            Label::LookupKey(key) => ("lookup", key),
            Label::Actor(id) => ("actor", id.as_str()),
            Label::Subject(id) => ("subject", id),
            Label::Action(name) => ("action", name),
        };
        format!("{name}:{}", key(value))
    }
}

pub(crate) trait Record: Serialize + DeserializeOwned + Send + Sync + 'static {
    const KIND: Kind;

    fn key(&self) -> String;

    fn labels(&self) -> Vec<Label<'_>> {
        Vec::new()
    }

    /// The texts whose words it is found by. It is listed under the first that it has.
    fn texts(&self) -> Vec<Option<&str>> {
        Vec::new()
    }
}

macro_rules! records {
    ($($record:ty: $kind:ident, |$this:ident| $key:expr $(, $labels:expr $(, $texts:expr)?)?;)*) => {$(
        impl Record for $record {
            const KIND: Kind = Kind::$kind;

            fn key(&self) -> String {
                let $this = self;
                $key
            }

            $(fn labels(&self) -> Vec<Label<'_>> {
                let $this = self;
                Vec::from_iter($labels)
            }

            $(fn texts(&self) -> Vec<Option<&str>> {
                let $this = self;
                Vec::from($texts)
            })?)?
        }
    )*};
}

records! {
    Settings: Settings, |_settings| Self::KEY.to_owned();
    Tenant: Tenant, |tenant| key(tenant.id.as_str()), tenant_labels(tenant),
        [tenant.name.as_deref(), Some(tenant.id.as_str())];
    Group: Group, |group| key(group.id.as_str()), group_labels(group),
        [group.name.as_deref(), Some(group.id.as_str())];
    CustomRole: Role, |role| key(role.id.as_str()), role_labels(role),
        [Some(role.name.as_str())];
    Customisation: Customisation, |change| key(change.role.as_str());
    User: User, |user| key(user.id.as_str()), user_labels(user),
        [user.name.as_deref(), user.email.as_deref(), Some(user.id.as_str())];
    ApiToken: Token, |token| key(&token.id), token_labels(token);
    AccessRequest: AccessRequest, |ask| key(ask.user.as_str()),
        (ask.state == RequestState::Pending).then_some(Label::Tenant(ask.tenant.as_ref()));
    App: App, |app| Self::key_of(&app.user, &app.client), app_labels(app);
    Session: Session, |session| format!("{:016x}:{}", session.number, key(session.user.as_str())),
        session_labels(session);
    AuditEntry: Audit, |entry| format!("{:020}", entry.id), audit_labels(entry);
}

fn user_labels(user: &User) -> impl Iterator<Item = Label<'_>> {
    let provided = user.idp_sign_in.iter();
    let bindings = (user.roles.iter()).chain(provided.clone().flat_map(|facts| &facts.roles));
    let bound_at = (bindings
        .clone()
        .filter_map(|binding| binding.tenant.as_ref()))
    .chain(provided.clone().filter_map(|facts| facts.tenant.as_ref()));
    let provider_groups = (user.idp_groups.iter())
        .chain(provided.filter_map(|facts| facts.groups.as_ref()))
        .flatten();
    let roles = (bindings.map(|binding| &binding.role))
        .chain(user.idp_provisioned.iter().flat_map(|facts| &facts.roles));
    let given = (roles.clone().map(Some)).chain((!user.grants.is_empty()).then_some(None));
    [Label::Tenant(user.tenant.as_ref())]
        .into_iter()
        .chain(roles.map(Label::Role))
        .chain(given.filter_map(|role| Some(Label::GivenAtHome(user.tenant.as_ref()?, role))))
        .chain(bound_at.map(Label::BoundAt))
        .chain(user.groups.iter().map(Label::Group))
        .chain(
            (user.idp_provisioned.iter()).flat_map(|facts| facts.groups.iter().map(Label::Group)),
        )
        .chain(provider_groups.map(|name| Label::ProviderGroup(name)))
        .chain((!user.grants.is_empty()).then_some(Label::Grants))
        .chain(user.archived.then_some(Label::Archived))
        .chain(user.erased.then_some(Label::Erased))
        .chain(user.service_account.then_some(Label::ServiceAccount))
}

fn tenant_labels(tenant: &Tenant) -> impl Iterator<Item = Label<'_>> {
    let state = match tenant.deleted {
        true => Some(Label::Deleted),
        false => tenant.parent.as_ref().map(Label::Parent),
    };
    (state
        .into_iter()
        .chain(tenant.founder.iter().map(Label::Founder)))
    .chain([Label::Tenant(Some(&tenant.id))])
}

fn group_labels(group: &Group) -> [Label<'_>; 2] {
    let tenant = group.tenant.as_ref();
    let name = Label::Name(tenant, group.name.as_deref().unwrap_or(group.id.as_str()));
    let state = if group.deleted { Label::Deleted } else { name };
    [Label::Tenant(tenant), state]
}

fn role_labels(role: &CustomRole) -> impl Iterator<Item = Label<'_>> {
    let deleted = role.deleted.then_some(Label::Deleted);
    (deleted.into_iter()).chain([Label::Tenant(role.tenant.as_ref())])
}

fn token_labels(token: &ApiToken) -> impl Iterator<Item = Label<'_>> {
    let minter = token.minted_by.as_ref().filter(|_| !token.revoked);
    let tenant = token.tenant.as_ref().filter(|_| !token.revoked);
    (token.families().map(Label::Family))
        .chain(minter.map(Label::Minter))
        .chain(tenant.map(|id| Label::Tenant(Some(id))))
        .chain([Label::Owner(&token.user), Label::Hash(&token.hash)])
}

fn app_labels(app: &App) -> impl Iterator<Item = Label<'_>> {
    let families = app.given_with.iter().flat_map(|consent| &consent.families);
    (families.map(|family| Label::Family(family))).chain([Label::Owner(&app.user)])
}

fn session_labels(session: &Session) -> impl Iterator<Item = Label<'_>> {
    let keys = session.lookup_keys.iter().map(|key| Label::LookupKey(key));
    keys.chain([Label::Owner(&session.user)])
}

fn audit_labels(entry: &AuditEntry) -> impl Iterator<Item = Label<'_>> {
    let none = entry.tenants.is_empty().then_some(None);
    let tenants = entry.tenants.iter().map(Some);
    (tenants.chain(none).map(Label::Tenant))
        .chain(entry.rebound_at().map(Label::ReboundAt))
        .chain(entry.actor.iter().map(Label::Actor))
        .chain(entry.subjects().map(Label::Subject))
        .chain(entry.has_removals().then_some(Label::Removal))
        .chain([Label::Action(&entry.action)])
}

/// All of a record's labels, in order.
pub(crate) fn labels<R: Record>(record: &R) -> Vec<String> {
    let mut labels: Vec<String> = record.labels().into_iter().map(Into::into).collect();
    let words = record.texts().into_iter().flatten().flat_map(indexed_words);
    labels.extend(words.map(|word| String::from(Label::Word(&word))));
    labels.extend(shown_name(record).and_then(name_label));
    labels.sort_unstable();
    labels.dedup();
    labels
}

/// What it is listed under, in the order of names.
pub(crate) fn shown_name<R: Record>(record: &R) -> Option<&str> {
    record.texts().into_iter().flatten().next()
}

pub(crate) fn put<R: Record>(record: &R, version: u64) -> Result<Write, BoxError> {
    let row = Row {
        kind: R::KIND,
        key: record.key(),
        version,
        body: serde_json::to_string(record)?,
    };
    Ok(Write::Put(row, labels(record)))
}

pub(crate) fn decode<R: Record>(row: &Row) -> Result<R, BoxError> {
    serde_json::from_str(&row.body).map_err(|error| {
        let (kind, key) = (row.kind.as_str(), &row.key);
        format!("the stored {kind} {key:?} is unreadable: {error}").into()
    })
}

/// The record and its version.
pub(crate) async fn get<R: Record>(
    reader: &mut dyn Reader,
    key: &str,
) -> Result<Option<(R, u64)>, BoxError> {
    let row = reader.get(R::KIND, key).await?;
    row.map(|row| Ok((decode(&row)?, row.version))).transpose()
}
