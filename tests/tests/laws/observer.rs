//! Learns what somebody holds, by asking for decisions.
//!
//! It is an `Authz` of its own that reads copies of the records. So it can also be asked about a
//! user without their groups, or on a later day, and the world under test stays as it is.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use authz_layer::directory::{Changes, Directory, Structure, User};
use authz_layer::testing::TestAuthz;
use authz_layer::{Authz, BoxError, Policy, Rule, UserId, rule};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::provider::{ANYBODY, caller, issuer, jwt, user_id};
use crate::records::{Records, hash};
use crate::rights::{DAYS, Name, Rights, TENANTS, names, place_of, start_of};

/// `rule!` takes only names from this package's `authz.toml`. So in the observer, each of ours goes
/// by one of those. They are in the order of [`names`].
macro_rules! aliases {
    ($($term:ident = $alias:tt),*) => {
        const ALIASES: &[&str] = &[$($alias),*];

        fn rules(tenant: Name) -> Vec<Rule> {
            vec![$(rule!($term = $alias, tenant = tenant)),*]
        }
    };
}

aliases!(
    min_role = "User",
    min_role = "OnlyZ",
    min_role = "XAndZ",
    min_role = "PowerUser",
    min_role = "Admin",
    perm = "docs:read",
    perm = "a:x",
    perm = "a:y",
    perm = "users:manage",
    perm = "a:z",
    perm = "settings:edit",
    perm = "models:list",
    perm = "tokens:mint",
    perm = "models:use"
);

fn with_aliases(text: &str) -> String {
    (names().zip(ALIASES)).fold(text.to_owned(), |text, (name, alias)| {
        text.replace(&format!("\"{name}\""), &format!("\"{alias}\""))
    })
}

fn copy<T: Serialize + DeserializeOwned>(record: &T) -> T {
    serde_json::from_str(&with_aliases(&serde_json::to_string(record).unwrap())).unwrap()
}

/// With which kind of credential somebody is asked about.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Through<'a> {
    Session,
    Jwt(Option<Name>),
    /// A token with this scope, which may be bound to a tenant.
    Scope(&'a str, Option<&'a str>),
}

/// A directory of one user.
struct Copies {
    structure: Mutex<Arc<Structure>>,
    user: Mutex<Option<User>>,
    changes: Changes,
}

const ASKED: &str = "asked";

impl Directory for Copies {
    async fn user(&self, _: &UserId) -> Result<Option<User>, BoxError> {
        Ok(self.user.lock().unwrap().clone())
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        Ok(self.structure.lock().unwrap().clone())
    }

    fn changes(&self) -> Option<Changes> {
        Some(self.changes.clone())
    }
}

pub struct Observer {
    test: TestAuthz,
    copies: Arc<Copies>,
    /// The digest of the structure in `copies`.
    shown: u64,
    /// For each tenant: whether it is reached at all, and each role and permission.
    rules: [(Rule, Vec<Rule>); TENANTS.len()],
    answers: HashMap<u64, Rights>,
}

impl Observer {
    pub async fn new() -> Self {
        let copies = Arc::new(Copies {
            structure: Mutex::default(),
            user: Mutex::default(),
            changes: Changes::new(),
        });
        let policy: Policy = with_aliases(include_str!("policy.toml")).parse().unwrap();
        let builder = Authz::builder(policy).directory(copies.clone());
        let builder = builder.authenticator(ANYBODY).issuer(issuer());
        Self {
            test: TestAuthz::new(builder).await.unwrap(),
            copies,
            shown: 0,
            rules: TENANTS.map(|id| (rule!(authenticated, tenant = id), rules(id))),
            answers: HashMap::new(),
        }
    }

    /// What this user would hold among these records, from today on, if not archived.
    pub async fn ask(&mut self, records: &Records, user: &User, through: Through<'_>) -> Rights {
        let key = hash((
            records.structure_digest,
            crate::records::rights_digest(user),
            through,
        ));
        if !self.answers.contains_key(&key) {
            if self.answers.len() == 1 << 21 {
                self.answers.clear();
            }
            self.show(records, user);
            let rights = self.decide(records, through).await;
            self.answers.insert(key, rights);
        }
        self.answers[&key].during(records.day..DAYS)
    }

    fn show(&mut self, records: &Records, user: &User) {
        if std::mem::replace(&mut self.shown, records.structure_digest) != self.shown {
            let mut structure = Structure::clone(&records.structure);
            structure.tenants = copy(&structure.tenants);
            structure.groups = copy(&structure.groups);
            structure.roles = copy(&structure.roles);
            structure.customisations = copy(&structure.customisations);
            *self.copies.structure.lock().unwrap() = Arc::new(structure);
            self.copies.changes.everything();
        }
        let mut user = copy(user);
        (user.id, user.service_account, user.archived) = (user_id(ASKED).into(), false, false);
        *self.copies.user.lock().unwrap() = Some(user);
        self.copies.changes.user(&user_id(ASKED).into());
    }

    async fn decide(&self, records: &Records, through: Through<'_>) -> Rights {
        self.test.set_time(start_of(0));
        let bearer = match through {
            Through::Session => format!("as.{ASKED}"),
            Through::Scope(scope, None) => format!("as.{ASKED}.{scope}"),
            Through::Scope(scope, Some(tenant)) => format!("as.{ASKED}.{scope}.{tenant}"),
            Through::Jwt(role) => {
                let alias = names().zip(ALIASES).find(|it| Some(it.0) == role);
                jwt(ASKED, alias.map(|it| *it.1), start_of(0))
            }
        };
        let mut rights = Rights::NONE;
        let Ok(caller) = caller(self.test.authz(), &bearer).await else {
            assert!(matches!(
                through,
                Through::Jwt(_) | Through::Scope(_, Some(_))
            ));
            return rights;
        };
        let holds = async |rule, day| {
            self.test.set_time(start_of(day));
            caller.may(rule).await.unwrap()
        };
        for tenant in &records.structure.tenants {
            let tenant = place_of(tenant.id.as_str());
            let (is_reached, rules) = &self.rules[tenant];
            if !holds(is_reached, 0).await {
                continue;
            }
            for (place, rule) in rules.iter().enumerate() {
                // Rights end with time, and none begins.
                for day in 0..DAYS {
                    if !holds(rule, day).await {
                        break;
                    }
                    rights.add(tenant, day, 1 << place);
                }
            }
        }
        rights
    }
}
