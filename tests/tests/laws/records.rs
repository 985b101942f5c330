//! What a world has stored, with names for its random ids. Records tell states apart, and are
//! shown to the observer. No right is read from them.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use authz_layer::admin::Paging;
use authz_layer::directory::{Binding, CustomRole, Directory, Group, Structure, Tenant, User};
use authz_layer::{Caller, RoleId, rule};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::change::Credential;
use crate::provider::user_id;
use crate::replay::{Profile, World};
use crate::rights::{DAYS, DOCS, Name, TENANTS, morning_of, start_of};

pub fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// Of all in a user's record that can give them a right.
pub fn rights_digest(user: &User) -> u64 {
    let said = (user.idp_sign_in.as_ref()).map(|it| (&it.tenant, &it.roles, &it.groups));
    let pushed = user.idp_provisioned.as_ref();
    let pushed = pushed.map(|it| (&it.tenant, &it.allowed_roles, &it.roles, &it.groups));
    let given = (&user.tenant, &user.roles, &user.groups, &user.grants);
    hash((given, &user.idp_groups, said, pushed))
}

/// The store as it is. Every commit moves the audit log on, whichever records it writes.
#[derive(PartialEq)]
pub struct Stored {
    last_entry: Option<u64>,
    structure: Arc<Structure>,
    users: Vec<Option<User>>,
}

impl Stored {
    pub async fn read(world: &World<'_>) -> Self {
        let mut paging = Paging::default();
        paging.limit = 1;
        let log = world.authz().admin().audit_log(None, &paging).await;
        let mut users = Vec::new();
        for &id in &world.users {
            users.push(world.store.user(&user_id(id).into()).await.unwrap());
        }
        Self {
            last_entry: log.unwrap().items.first().map(|it| it.id),
            structure: world.store.structure().await.unwrap(),
            users,
        }
    }
}

/// A token or an invitation.
#[derive(Clone, Hash)]
pub struct Issued {
    /// An invitation counts as working until it is accepted.
    pub works: bool,
    pub scopes: Vec<String>,
    /// The first day on which an API token has expired.
    pub end: usize,
    pub renewable: bool,
    has_consents: bool,
    pub tenant: Option<String>,
    /// Whether it was given a `limit_to`.
    pub is_limited: bool,
    /// Those of [`DOCS`] that decisions let it use, in any tenant.
    pub docs: Vec<Name>,
}

impl Issued {
    /// The first day on which it has expired, however it rotates itself.
    pub fn final_end(&self) -> usize {
        if self.renewable { DAYS } else { self.end }
    }
}

pub struct Records {
    pub has_organizations: bool,
    pub day: usize,
    pub structure: Structure,
    pub structure_digest: u64,
    pub users: BTreeMap<Name, User>,
    pub credentials: BTreeMap<Credential, Issued>,
    /// The connection's roles, if there is one.
    pub listed: Option<Vec<String>>,
    pub pushed: BTreeMap<Name, Profile>,
    pub consented: Option<Name>,
    pub digest: u64,
}

fn with_names<T: Serialize + DeserializeOwned + Clone>(world: &World<'_>, record: &T) -> T {
    if world.ids.is_empty() {
        return record.clone();
    }
    let text = serde_json::to_string(record).unwrap();
    let text = (world.ids.iter()).fold(text, |text, (name, id)| text.replace(id, name));
    serde_json::from_str(&text).unwrap()
}

fn sort(bindings: &mut [Binding]) {
    bindings.sort_by_key(|it| (it.role.clone(), it.tenant.clone(), it.until));
}

fn structure(world: &World<'_>, stored: &Structure) -> Structure {
    let mut it = Structure::default();
    it.tenants = with_names(world, &stored.tenants);
    it.groups = with_names(world, &stored.groups);
    it.roles = with_names(world, &stored.roles);
    it.customisations.clone_from(&stored.customisations);
    it.tenants.sort_by_key(|it| it.id.clone());
    it.groups.sort_by_key(|it| it.id.clone());
    it.roles.sort_by_key(|it| it.id.clone());
    it.groups.iter_mut().for_each(|it| sort(&mut it.roles));
    it.roles.iter_mut().for_each(|it| it.grants.sort());
    it
}

/// Of the times, it keeps only whether it was the provider who archived the user.
fn user(world: &World<'_>, stored: &User) -> User {
    let mut user = with_names(world, stored);
    let ended = user.credentials_ended.take();
    if let Some(facts) = &mut user.idp_provisioned {
        let is_the_providers = user.archived && facts.archived.is_some() && facts.archived == ended;
        facts.archived = is_the_providers.then(|| start_of(0));
    }
    sort(&mut user.roles);
    user.groups.sort();
    user.grants.sort();
    user
}

pub fn is_deactivated(user: &User) -> bool {
    (user.idp_provisioned.as_ref()).is_some_and(|it| it.archived.is_some())
}

async fn usable_docs(world: &World<'_>, caller: &Caller) -> Vec<Name> {
    let mut usable = Vec::new();
    for (doc, home) in DOCS {
        for tenant in TENANTS
            .into_iter()
            .filter(|it| home.is_none_or(|home| home == *it))
        {
            let tenant = world.id(tenant);
            let rule = rule!(authenticated, tenant = tenant, resource("doc", doc));
            if caller.may(&rule).await.unwrap() {
                usable.push(doc);
                break;
            }
        }
    }
    usable
}

async fn credentials(world: &World<'_>) -> BTreeMap<Credential, Issued> {
    let mut all = BTreeMap::new();
    for (&name, secret) in &world.secrets {
        let mut docs = Vec::new();
        let works = match name {
            Credential::Token(..) => match world.caller(name).await {
                Ok(caller) if world.stage.has_terms => {
                    docs = usable_docs(world, &caller).await;
                    true
                }
                outcome => !matches!(outcome, Err(401)),
            },
            Credential::Invitation(_) => !secret.text.is_empty(),
            _ => world.authz().provisioner(&secret.text).await.is_ok(),
        };
        let token = secret.token.as_ref();
        let expires = token.and_then(|it| it.expires);
        let has_expired = |day: &usize| expires.is_some_and(|it| it <= morning_of(*day));
        let issued = Issued {
            works,
            scopes: token.map(|it| it.scopes.clone()).unwrap_or_default(),
            end: (0..DAYS).find(has_expired).unwrap_or(DAYS),
            renewable: token.is_some_and(|it| it.renewable),
            has_consents: token.is_some_and(|it| !it.consent.is_empty()),
            tenant: token.and_then(|it| Some(it.tenant.as_ref()?.to_string())),
            is_limited: token.is_some_and(|it| !it.limit_to.is_empty()),
            docs,
        };
        all.insert(name, issued);
    }
    all
}

impl Records {
    pub async fn read(world: &World<'_>, stored: &Stored) -> Self {
        let structure = structure(world, &stored.structure);
        let users = world.users.iter().zip(&stored.users);
        let users = users.map(|(id, it)| (*id, user(world, it.as_ref().unwrap())));
        let users = BTreeMap::from_iter(users);
        let mut listed = None;
        if let Some(id) = &world.connection {
            let roles = world.authz().admin().connection(id).await.unwrap().roles;
            let roles = with_names(world, &roles);
            listed = Some(Vec::from_iter(roles.iter().map(ToString::to_string)));
        }
        let pushed = BTreeMap::from_iter(world.pushed.iter().map(|(id, it)| (*id, it.1)));
        let credentials = credentials(world).await;

        let tenants = structure.tenants.iter();
        let groups = structure.groups.iter();
        let structure_digest = hash((
            Vec::from_iter(tenants.map(|it| {
                (
                    &it.id,
                    &it.parent,
                    &it.modules,
                    it.deleted,
                    it.provider.as_ref().map(|it| &it.limits().roles),
                )
            })),
            Vec::from_iter(
                groups.map(|it| (&it.id, &it.roles, &it.member_of, &it.external, it.deleted)),
            ),
            Vec::from_iter((structure.roles.iter()).map(|it| (&it.id, &it.grants, it.deleted))),
            Vec::from_iter((structure.customisations.iter()).map(|it| (&it.role, &it.grants))),
        ));
        let people = users.iter();
        let people =
            people.map(|(id, it)| (id, rights_digest(it), it.archived, is_deactivated(it)));
        let rest = (world.day, &credentials, &listed, &pushed, world.consented);
        Self {
            digest: hash((structure_digest, Vec::from_iter(people), rest)),
            has_organizations: world.stage.scene.has_organizations,
            day: world.day,
            consented: world.consented,
            structure,
            structure_digest,
            users,
            credentials,
            listed,
            pushed,
        }
    }

    pub fn tenant(&self, id: &str) -> Option<&Tenant> {
        self.structure.tenants.iter().find(|it| it.id == id)
    }

    /// The roles of acme's own provider, if it has one.
    pub fn trusted(&self) -> Option<&Vec<RoleId>> {
        self.tenant("acme")?
            .provider
            .as_ref()?
            .limits()
            .roles
            .as_ref()
    }

    pub fn group(&self, id: &str) -> Option<&Group> {
        self.structure.groups.iter().find(|it| it.id == id)
    }

    pub fn role(&self, id: &str) -> Option<&CustomRole> {
        self.structure.roles.iter().find(|it| it.id == id)
    }

    pub fn parent(&self, tenant: &str) -> Option<&str> {
        Some(self.tenant(tenant)?.parent.as_ref()?.as_str())
    }

    pub fn is_deleted(&self, tenant: &str) -> bool {
        let mut all = self.structure.tenants.iter();
        all.any(|it| it.deleted && self.is_within(tenant, it.id.as_str()))
    }

    /// Whether one is within the other.
    pub fn are_related(&self, one: &str, other: &str) -> bool {
        self.is_within(one, other) || self.is_within(other, one)
    }

    pub fn is_within(&self, tenant: &str, top: &str) -> bool {
        tenant == top || (self.parent(tenant)).is_some_and(|parent| self.is_within(parent, top))
    }
}
