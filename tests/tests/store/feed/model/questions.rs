//! The policy, the callers and the questions. Names are few, so that changes meet.

use authz_layer::directory::{AclEntry, Binding, Effect, Principal, Resource, Resources};
use authz_layer::routing::{Router, get};
use authz_layer::{
    Authz, Builder, Caller, Claims, Credential, Identity, Policy, ProviderGroups, ResourceId, rule,
};
use authz_tests::handlers::whoami;
use authz_tests::{Bearers, call};

pub const TENANTS: [&str; 6] = ["t0", "t1", "t2", "t3", "t4", "t5"];
pub const GROUPS: [&str; 8] = ["g0", "g1", "g2", "g3", "g4", "g5", "g6", "g7"];
pub const CUSTOM_ROLES: [&str; 6] = ["r0", "r1", "r2", "r3", "r4", "r5"];
pub const POLICY_ROLES: [&str; 4] = ["User", "PowerUser", "OnlyZ", "Operator"];
pub const USERS: [&str; 6] = ["u0", "u1", "u2", "u3", "u4", "u5"];
pub const PROVIDER_GROUPS: [&str; 3] = ["p0", "p1", "p2"];
pub const GRANTS: [&str; 6] = ["a:x", "a:y", "a:z", "a:*", "docs:read", "docs:write"];

/// Each user with an API token and in person, and four whom only a provider knows.
pub const CALLERS: usize = 2 * USERS.len() + 4;

pub fn policy(variant: usize) -> Policy {
    let (user, power) = [("docs:read", "a:x"), ("a:y", "docs:*")][variant % 2];
    let text = format!(
        r#"
        version = 1
        [permissions]
        docs = ["read", "write"]
        "a:x" = {{ module = "x" }}
        "a:y" = {{ module = "y" }}
        "a:z" = "Needs no module"
        [roles]
        User.grants = ["{user}"]
        PowerUser = {{ inherits = ["User"], grants = ["{power}"] }}
        OnlyZ = {{ app = "crm", resource = "deal", grants = ["a:z"] }}
        Operator = {{ platform = true, grants = ["a:z"] }}
        [scopes]
        everything.grants = ["*"]
        User.ceiling = "User"
        [resource_kinds]
        doc.actions = ["read", "write"]
        "#
    );
    text.parse().unwrap()
}

/// Takes a user's id for that user in person, and `claims-N` for a provider's word. Claims may
/// name tenants, roles and groups that do not exist yet.
const BY_NAME: Bearers = Bearers(|name| {
    let mut identity = Identity::new(name, Credential::session());
    if let Some(number) = name.strip_prefix("claims-") {
        let (number, mut claims) = (number.parse::<usize>().unwrap(), Claims::default());
        claims.tenant = Some(TENANTS[number + 2].into());
        claims.roles.push(CUSTOM_ROLES[number + 2].into());
        claims
            .roles
            .push(Binding::new("User").at(TENANTS[5 - number]));
        match number {
            0 => claims.groups = ProviderGroups::Withheld,
            1 => claims.limits.tenant = Some(TENANTS[0].into()),
            2 => {
                claims.permissions = vec!["a:x".into(), "docs:write".into()];
                claims.limits.roles = Some(vec![CUSTOM_ROLES[0].into(), "User".into()]);
            }
            _ => {}
        }
        if number > 0 {
            claims.groups = ProviderGroups::Listed(vec![PROVIDER_GROUPS[number - 1].into()]);
        }
        identity.claims = Some(claims);
    }
    Some(identity)
});

/// One in each tenant for each group. It lets the group read, and everybody else write.
fn documents() -> Resources {
    let mut documents = Resources::new();
    for group in GROUPS {
        for tenant in TENANTS {
            let mut document = Resource::new().in_tenant(tenant);
            let entry =
                |effect, action| AclEntry::new(effect, Principal::Group(group.into()), [action]);
            document.acl = vec![entry(Effect::Allow, "read"), entry(Effect::Deny, "write")];
            for user in USERS.into_iter().chain(["claims-0", "claims-3"]) {
                let user = Principal::User(user.into());
                document
                    .acl
                    .push(AclEntry::new(Effect::Allow, user, ["write"]));
            }
            documents.insert(
                ResourceId::new("doc", format!("{tenant}-{group}")),
                document,
            );
        }
    }
    documents
}

pub struct App {
    pub authz: Authz,
    router: axum::Router,
}

impl App {
    pub async fn new(mut builder: Builder, name: Option<&str>) -> Self {
        if let Some(name) = name {
            builder = builder.app(name);
        }
        let builder = builder.authenticator(BY_NAME).resources(documents());
        let authz = builder.cache_capacity(1000).build().await.unwrap();
        let router = Router::new()
            .route("/me", get(whoami))
            .protect(&authz)
            .unwrap();
        Self { authz, router }
    }

    /// `None` if the credential is refused.
    pub async fn caller(&self, token: &str) -> Option<Caller> {
        let reply = call(&self.router, "GET /me").bearer(token).send().await;
        assert!(matches!(reply.status, 200 | 401), "{reply:?}");
        reply.head.extensions.get().cloned()
    }
}

/// The status of each question. Those of ACLs are about the documents of `home`.
pub async fn decisions(caller: Option<&Caller>, home: &str) -> Vec<u16> {
    let mut rules = vec![
        rule!(perm = "a:x"),
        rule!(perm = "a:y"),
        rule!(perm = "a:z"),
        rule!(perm = "docs:read"),
        rule!(min_role = "OnlyZ"),
    ];
    for tenant in TENANTS {
        rules.extend([
            rule!(authenticated, tenant = tenant),
            rule!(perm = "a:x", tenant = tenant),
            rule!(perm = "docs:write", tenant = tenant),
            rule!(min_role = "User", tenant = tenant),
        ]);
    }
    for id in GROUPS.map(|group| format!("{home}-{group}")) {
        rules.push(rule!(
            via(session, token),
            acl = "read",
            resource("doc", &id)
        ));
        rules.push(rule!(
            via(session, token),
            acl = "write",
            resource("doc", &id)
        ));
    }
    let mut statuses = Vec::new();
    for rule in rules {
        statuses.push(match caller {
            Some(caller) => {
                (caller.check(&rule).await).map_or_else(|no| no.status().as_u16(), |()| 200)
            }
            None => 401,
        });
    }
    statuses
}
