//! Callers as an application has them: made through `Admin` in a store, with a home in one of many
//! tenants.

use std::time::{Duration, SystemTime};

use authz_layer::Authz;
use authz_layer::admin::NewToken;
use authz_layer::directory::{AclEntry, Effect, Principal, Resource, Resources, Tenant, User};
use authz_layer::store::MemoryStore;
use authz_layer::{ResourceId, TenantId};

use crate::ours::builder;
use peers::client::{Header, RUNTIME, bearer};
use peers::model::{OUTSIDER, PERMISSION, USERS, role, user};

const TENANTS: usize = 1000;

pub struct Customers {
    pub authz: Authz,
    /// One for each user, in the order in which they were made.
    pub tokens: Vec<Header>,
    /// That of a user who has no role.
    pub outsider: Header,
}

fn home(user: usize) -> TenantId {
    format!("tenant-{}", user % TENANTS).into()
}

/// Each is owned by user 1, and its ACL lets user 0 read it.
fn docs() -> Resources {
    let mut doc = Resource::new().owned_by(user(1));
    let reader = Principal::User(user(0).into());
    doc.tenant = Some(home(0));
    doc.acl = vec![AclEntry::new(Effect::Allow, reader, ["read"])];
    let id = |n: usize| ResourceId::new("doc", n.to_string());
    (0..1000).map(|n| (id(n), doc.clone())).collect()
}

impl Customers {
    /// Every second token expires, and has a permission's name for its scope.
    pub fn new(roles: usize) -> Self {
        RUNTIME.block_on(async {
            let builder = builder(roles).store(MemoryStore::new()).resources(docs());
            let authz = builder.build().await.unwrap();
            let admin = authz.admin();
            for n in 0..TENANTS {
                admin.create_tenant(Tenant::new(home(n))).await.unwrap();
            }
            let add = async |user: User, token: NewToken| {
                let id = admin.create_user(user).await.unwrap().record.id;
                let minted = admin.mint_token(id.as_str(), token).await.unwrap();
                bearer(minted.expose_secret())
            };
            let (lasting, mut expiring) = (
                NewToken::new("a", ["all"]),
                NewToken::new("b", [PERMISSION]),
            );
            expiring.expires = Some((SystemTime::now() + Duration::from_secs(86_400)).into());
            let mut tokens = Vec::new();
            for n in 0..USERS {
                let member = User::new(user(n)).home(home(n));
                let token = if n % 2 == 0 { &lasting } else { &expiring };
                tokens.push(add(member.role(role(n % roles).as_str()), token.clone()).await);
            }
            let outsider = add(User::new(OUTSIDER).home(home(0)), lasting).await;
            Self {
                authz,
                tokens,
                outsider,
            }
        })
    }
}
