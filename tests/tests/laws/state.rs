//! What everybody holds at one point of a sequence, and what each credential may give.

use std::collections::BTreeMap;

use authz_layer::directory::{Binding, SignInFacts, User};

use crate::change::{Credential, EVE};
use crate::lineage::Lineage;
use crate::observer::{Observer, Through};
use crate::provider::OWN;
use crate::records::{Records, hash};
use crate::rights::*;

/// Whose rights are watched. The imagined ones show a change to a group or role that nobody has yet.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    User(Name),
    /// With only their own bindings.
    Bindings(Name),
    AnyMember(String),
    AnyHolder(String),
    /// Somebody of whom acme's own provider claims every role and group.
    AnySignIn,
}

impl std::fmt::Display for Subject {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::User(id) => write!(f, "{id}"),
            Self::Bindings(id) => write!(f, "{id}, by their own bindings"),
            Self::AnyMember(group) => write!(f, "any member of {group}"),
            Self::AnySignIn => write!(f, "anybody whom acme's own provider vouches for"),
            Self::AnyHolder(role) => write!(f, "any holder of {role}"),
        }
    }
}

pub struct State {
    pub records: Records,
    pub lineage: Lineage,
    /// An archived user has here what unarchiving would give them back.
    pub subjects: BTreeMap<Subject, Rights>,
    /// What Eve holds by her own bindings and one other source.
    pub sources: BTreeMap<String, Rights>,
    /// What each credential holds. A token's roles are its user's, and its expiry is ignored.
    credentials: BTreeMap<Credential, Rights>,
    /// The roles and permissions in each role of the policy.
    contents: [Bits; ROLES.len()],
}

fn bindings_only(user: &User) -> User {
    let mut bare = User::new(&user.id);
    (bare.tenant, bare.roles) = (user.tenant.clone(), user.roles.clone());
    bare
}

fn sources(eve: &User) -> Vec<(String, User)> {
    let with = |name: &str, add: &dyn Fn(&mut User)| {
        let mut user = bindings_only(eve);
        add(&mut user);
        (name.to_owned(), user)
    };
    let mut all = vec![
        with("grants", &|it| it.grants.clone_from(&eve.grants)),
        with("sign-in", &|it| it.idp_sign_in.clone_from(&eve.idp_sign_in)),
        with("pushes", &|it| {
            it.idp_provisioned.clone_from(&eve.idp_provisioned)
        }),
    ];
    for group in &eve.groups {
        all.push(with(&format!("group {group}"), &|it| {
            it.groups.push(group.clone())
        }));
    }
    all
}

fn subjects(records: &Records) -> Vec<(Subject, User)> {
    let mut all = Vec::new();
    for (id, user) in &records.users {
        all.push((Subject::User(id), user.clone()));
        all.push((Subject::Bindings(id), bindings_only(user)));
    }
    let anybody = || User::new("anybody").home("acme");
    for group in &records.structure.groups {
        let mut member = anybody();
        member.groups.push(group.id.clone());
        all.push((Subject::AnyMember(group.id.to_string()), member));
    }
    let custom = records.structure.roles.iter().map(|it| it.id.as_str());
    let mut claims = SignInFacts::new(OWN, start_of(0));
    claims.groups = Some(vec!["sso".into()]);
    for role in custom.clone().chain(ROLES) {
        (claims.roles).extend(TENANTS.map(|tenant| Binding::new(role).at(tenant)));
    }
    let mut stranger = anybody();
    stranger.idp_sign_in = Some(claims);
    all.push((Subject::AnySignIn, stranger));
    for role in custom.chain(ROLES) {
        all.push((Subject::AnyHolder(role.into()), anybody().role(role)));
    }
    all
}

impl State {
    pub async fn observe(observer: &mut Observer, records: Records) -> Self {
        let mut ask =
            async |user: &User, through: Through<'_>| observer.ask(&records, user, through).await;
        let (eve, session) = (&records.users[EVE], Through::Session);
        let (mut held, mut by_source) = (BTreeMap::new(), BTreeMap::new());
        for (subject, user) in subjects(&records) {
            held.insert(subject, ask(&user, session).await);
        }
        for (source, user) in sources(eve) {
            by_source.insert(source, ask(&user, session).await);
        }
        let mut credentials = BTreeMap::from([(Credential::Session, held[&Subject::User(EVE)])]);
        for role in [None, Some("manager")] {
            credentials.insert(Credential::Jwt(role), ask(eve, Through::Jwt(role)).await);
        }
        for (&name, issued) in &records.credentials {
            if let Credential::Token(user, _) = name {
                let tenant = issued.tenant.as_deref();
                let roles = held[&Subject::User(user)].only(ANY_ROLE);
                let mut rights = Rights::from_fn(|at, day| {
                    let is_open = tenant.is_none_or(|top| records.is_within(TENANTS[at], top));
                    if is_open { roles.at(at, day) } else { 0 }
                });
                for scope in &issued.scopes {
                    let through = Through::Scope(scope, tenant);
                    rights = rights | ask(&records.users[user], through).await;
                }
                credentials.insert(name, rights);
            }
        }
        let inside =
            |role: Name| held[&Subject::AnyHolder(role.into())].at(place_of("acme"), DAYS - 1);
        Self {
            contents: ROLES.map(inside),
            lineage: Lineage::default(),
            subjects: held,
            sources: by_source,
            credentials,
            records,
        }
    }

    /// Equal for states from which the same sequences lead to the same outcomes.
    pub fn digest(&self) -> u64 {
        hash((self.records.digest, &self.lineage))
    }

    pub fn of(&self, subject: &Subject) -> Rights {
        self.subjects.get(subject).copied().unwrap_or_default()
    }

    pub fn is_active(&self, user: Name) -> bool {
        self.records.users.get(user).is_some_and(|it| !it.archived)
    }

    /// Nothing, if they are archived.
    pub fn user(&self, id: Name) -> Rights {
        match self.is_active(id) {
            true => self.of(&Subject::User(id)),
            false => Rights::NONE,
        }
    }

    pub fn held_by(&self, credential: Credential) -> Rights {
        match (credential.user(), self.credentials.get(&credential)) {
            (Some(user), Some(held)) if self.is_active(user) => *held,
            _ => Rights::NONE,
        }
    }

    /// The permissions that a credential holds, and the roles that it may assign. A token assigns
    /// only roles whose permissions it has.
    pub fn power(&self, credential: Credential) -> Rights {
        let (held, is_token) = (
            self.held_by(credential),
            matches!(credential, Credential::Token(..)),
        );
        Rights::from_fn(|tenant, day| {
            let held = held.at(tenant, day);
            let lacks =
                |role: &usize| is_token && self.contents[*role] & ANY_PERMISSION & !held != 0;
            let lacking: Bits = (0..ROLES.len()).filter(lacks).map(|it| 1 << it).sum();
            held & ANY_PERMISSION | assigned_by(held) & !lacking
        })
    }

    /// With all that its roles have in them.
    pub fn expand(&self, rights: Rights) -> Rights {
        Rights::from_fn(|tenant, day| {
            let held = rights.at(tenant, day);
            let roles = (0..ROLES.len()).filter(|role| held & 1 << role != 0);
            roles.fold(held, |all, role| all | self.contents[role])
        })
    }

    /// Everything, in the tenants that exist.
    pub fn everywhere(&self) -> Rights {
        Self::within(|id| self.records.tenant(id).is_some())
    }

    /// Everything, in the tenants that pass `test`.
    pub fn within(test: impl Fn(Name) -> bool) -> Rights {
        Rights::from_fn(|tenant, _| if test(TENANTS[tenant]) { Bits::MAX } else { 0 })
    }

    pub fn today(&self, rights: Rights) -> Rights {
        rights.during(self.records.day..self.records.day + 1)
    }
}
