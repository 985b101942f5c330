//! The case file: a small directory, and what its callers may and may not do.
//!
//! `authz test` runs one. Its directory part can also seed a store.
//!
//! ```
//! use authz_core::cases::Cases;
//! use authz_core::{Policy, Timestamp};
//!
//! let policy: Policy = r#"
//!     version = 1
//!     permissions.models = ["list"]
//!     roles.Viewer.grants = ["models:list"]
//! "#.parse()?;
//! let file = br#"
//!     users = { ada = { roles = ["Viewer"] }, bob = {} }
//!
//!     [[case]]
//!     name = "only viewers list models"
//!     require = { perm = "models:list" }
//!     allow = ["ada"]
//!     deny = ["bob"]
//!     unauthenticated = ["anonymous"]
//! "#;
//! let report = Cases::from_bytes(file, &policy)?.run(Timestamp::from_unix_seconds(1_800_000_000));
//! assert!(report.is_success());
//! assert_eq!(report.passed(), 3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod case;
mod directory;
mod holder;
mod names;
mod never;
mod require;
mod resources;
mod run;

use foldhash::HashMap;

#[doc(hidden)]
pub use run::{Failure, Question, Report};

use self::case::Case;
use self::names::Names;
use crate::directory::{Resources, Structure, User};
use crate::file::{self, Problems, Table};
use crate::proof::Never;
use crate::{Credential, Engine, LoadError, Policy, UserId, Warnings};

const KEYS: &[&str] = &[
    "single_tenant",
    "tenants",
    "roles",
    "groups",
    "users",
    "resources",
    "callers",
    "case",
    "never",
];

/// In a list of callers, this is nobody.
const ANONYMOUS: &str = "anonymous";

/// A case file whose names were checked against a policy. Its directory can seed a store.
#[derive(Debug)]
pub struct Cases {
    /// For no requesting app.
    engine: Engine,
    /// In the order of the file.
    structure: Structure,
    users: Vec<User>,
    resources: Resources,
    callers: Vec<NamedCaller>,
    /// Each user and named caller: a position in `users`, and a credential.
    roster: HashMap<String, (usize, Credential)>,
    cases: Vec<Case>,
    pub(crate) nevers: Vec<Never>,
    /// The file, if it has a `[[never]]`: a manifest may yet show a mistake in one.
    pub(crate) text: String,
    warnings: Warnings,
}

/// A token or an app, declared under `[callers]`.
#[derive(Debug, Clone)]
pub struct NamedCaller {
    name: String,
    user: UserId,
    credential: Credential,
}

impl NamedCaller {
    /// What the cases call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The user that it acts for.
    pub fn user(&self) -> &UserId {
        &self.user
    }

    /// Its kind, scopes, consent list and limits.
    pub fn credential(&self) -> &Credential {
        &self.credential
    }
}

impl Cases {
    /// Reads the contents of a case file, in UTF-8 or UTF-16. It need not have any `[[case]]`.
    ///
    /// # Errors
    ///
    /// The file is larger than 16 MiB, is in another encoding, is malformed, names something that
    /// neither it nor the policy declares, or has a cycle of tenants.
    pub fn from_bytes(bytes: &[u8], policy: &Policy) -> Result<Self, LoadError> {
        let text = file::decode(bytes)?;
        let (mut cases, warnings) =
            file::read(&text, |root, problems| Self::read(root, policy, problems))?;
        if !cases.nevers.is_empty() {
            cases.text = text;
        }
        Ok(Self { warnings, ..cases })
    }

    fn read<'a>(root: Table<'a>, policy: &Policy, problems: &'a Problems<'a>) -> Self {
        let root = root.only(KEYS);
        let names = Names::read(&root, policy, problems);
        let structure = directory::structure(&names, root.flag("single_tenant"));
        let engine = Engine::new(policy.clone(), structure.clone(), None);
        directory::refuse_tenant_cycle(&names, &structure.tenants, &engine);

        let (users, callers) = (directory::users(&names), directory::callers(&names));
        let sessions = users
            .iter()
            .enumerate()
            .map(|(position, user)| (user.id.to_string(), (position, Credential::session())));
        let others = callers.iter().filter_map(|caller| {
            let position = names.users.position(caller.user.as_str())?;
            Some((caller.name.clone(), (position, caller.credential.clone())))
        });
        Self {
            roster: sessions.chain(others).collect(),
            resources: resources::read(&names),
            cases: case::read(&root, &names, &engine),
            nevers: never::read(&root, policy, problems),
            text: String::new(),
            warnings: Warnings::default(),
            engine,
            structure,
            users,
            callers,
        }
    }

    /// The tenants, groups, custom roles and customisations.
    pub fn structure(&self) -> &Structure {
        &self.structure
    }

    /// The users, in file order. Their `idp_groups` are always known.
    pub fn users(&self) -> &[User] {
        &self.users
    }

    /// The resources.
    pub fn resources(&self) -> &Resources {
        &self.resources
    }

    /// The tokens and apps, in file order.
    pub fn callers(&self) -> &[NamedCaller] {
        &self.callers
    }

    /// Likely mistakes, such as an owner who is no user.
    #[doc(hidden)]
    pub fn warnings(&self) -> &Warnings {
        &self.warnings
    }
}
