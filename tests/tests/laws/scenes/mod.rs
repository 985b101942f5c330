//! The small directories that sequences start from, each with the words that its changes use.

use crate::change::EVE;
use crate::rights::Name;
use crate::vocabulary::{NO_WORDS, Words};

pub struct Scene {
    pub name: Name,
    /// Adds to [`STRUCTURE`]. The role `custom` is always among it.
    pub structure: Name,
    /// Whoever is called `…bot` is a service account. The others have signed in.
    pub users: Name,
    /// The role that the provider gives Eve when she signs in.
    pub sign_in_role: Option<Name>,
    /// Whether the application has made a connection, and Eve is its user.
    pub is_provisioned: bool,
    /// Whether the policy has `[organizations]`, and the parts that go with it.
    pub has_organizations: bool,
    /// The default run tries every sequence of so many changes, in the words of `quick`.
    pub quick_depth: usize,
    pub quick: Words,
    /// The full run adds these words.
    pub more: Words,
}

impl Scene {
    /// The roles and groups in somebody's ID token.
    pub fn said_of(&self, user: &str) -> (Vec<Name>, Vec<Name>) {
        match user {
            EVE => (Vec::from_iter(self.sign_in_role), vec!["sso"]),
            _ => Default::default(),
        }
    }
}

pub const STRUCTURE: &str = r#"
    tenants.north = {}
    tenants.acme = { parent = "north" }
    tenants.globex = { parent = "north" }
    groups.leads = { tenant = "acme", roles = ["manager"] }
    groups.staff = { tenant = "acme" }
"#;

macro_rules! words {
    ($($kind:ident: $list:literal),* $(,)?) => {
        Words { $($kind: $list,)* ..NO_WORDS }
    };
}

const PLAIN: Scene = Scene {
    name: "",
    structure: r#"roles.custom = { tenant = "acme", grants = [] }"#,
    users: "",
    sign_in_role: None,
    is_provisioned: false,
    has_organizations: false,
    quick_depth: 2,
    quick: NO_WORDS,
    more: NO_WORDS,
};

// After `words!`, which they use.
mod managers;
mod organizations;
mod tokens;

pub fn all() -> impl Iterator<Item = &'static Scene> {
    [managers::SCENES, tokens::SCENES, organizations::SCENES]
        .into_iter()
        .flatten()
}
