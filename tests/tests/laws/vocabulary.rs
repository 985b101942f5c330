//! The changes that can be put together from some words, and who can ask for each in a state.

use authz_layer::directory::Binding;

use crate::change::{Change, Credential, EVE, Holder, Step, Terms};
use crate::records::Records;
use crate::rights::{DAYS, DOCS, Name, ROLES, TENANTS};
use crate::state::State;

/// Words by their kind, each a list with spaces between.
#[derive(Clone, Copy)]
pub struct Words {
    /// Names of variants of [`Change`]. With `Demote`, others also take from Eve. With `Overlap`,
    /// an old token can outlive its rotation.
    pub verbs: Name,
    pub users: Name,
    /// Those for whom tokens are minted.
    pub owners: Name,
    pub groups: Name,
    pub roles: Name,
    pub permissions: Name,
    pub tenants: Name,
    /// Where a role can be bound, besides the default tenant.
    pub places: Name,
    pub scopes: Name,
    /// For `MintWith`: a tenant, a pattern, `renewable` or `consents`, or several joined by `+`.
    pub terms: Name,
    /// Days on which a binding or a token can end, besides never.
    pub ends: Name,
    /// The role that each of Eve's JWTs claims, or `none`.
    pub jwts: Name,
}

pub const NO_WORDS: Words = Words {
    verbs: "",
    users: "",
    owners: "",
    groups: "",
    roles: "",
    permissions: "",
    tenants: "",
    places: "",
    scopes: "",
    terms: "",
    ends: "",
    jwts: "",
};

pub const ALL_WORDS: Words = Words {
    verbs: "Bind Unbind Grant Join Map CreateGroup DeleteGroup CreateRole Permit DeleteRole \
        CreateBot Archive Restore MoveUser CreateTenant MoveTenant Module Mint Rotate Revoke \
        Connect List RotateConnection Disconnect Push PushDeletion PushMember InviteToRole \
        InviteToGroup Accept Wait Demote Overlap MintWith Renew Consent Found Enlist Remove \
        DeleteTenant InviteAnybody Redeem Trust Vouch Distrust",
    users: "eve bob bot billbot newbot newcomer",
    owners: "eve bot billbot newbot",
    groups: "leads staff team guests pushed",
    roles: "reader accountant keeper manager root custom fresh",
    permissions: "docs:read billing:read reports:read users:manage roles:manage",
    tenants: "north south acme globex labs",
    places: "north acme globex",
    scopes: "all narrow",
    terms: "north acme globex a* a1 acme+a* renewable acme+a1+renewable acme+consents a*+consents",
    ends: "1 2",
    jwts: "none manager",
};

/// Each user has at most so many tokens in a sequence. So with invitations.
const MOST_TOKENS: usize = 3;

pub struct Vocabulary {
    /// The changes of each verb.
    pub changes: Vec<Vec<Change>>,
    jwts: Vec<Credential>,
    demotes: bool,
}

/// One change for each combination.
macro_rules! each {
    ($all:ident, $change:expr $(, $name:ident in $list:expr)*) => {{
        let mut changes = Vec::new();
        each!(@ changes.push($change) $(, $name in $list)*);
        $all.push(changes);
    }};
    (@ $body:expr) => { $body };
    (@ $body:expr, $name:ident in $list:expr $(, $names:ident in $lists:expr)*) => {
        for &$name in &$list {
            each!(@ $body $(, $names in $lists)*);
        }
    };
}

fn or_none<T: Copy>(list: &[T]) -> Vec<Option<T>> {
    list.iter().copied().map(Some).chain([None]).collect()
}

fn terms(word: Name) -> Terms {
    let mut terms = Terms::default();
    for part in word.split('+') {
        match part {
            "consents" => terms.consents = true,
            "renewable" => terms.renewable = true,
            _ if TENANTS.contains(&part) => terms.tenant = Some(part),
            _ => terms.docs = Some(part),
        }
    }
    terms
}

impl Vocabulary {
    pub fn new(words: &[Words]) -> Self {
        use Change::*;
        let list = |field: fn(&Words) -> Name| {
            Vec::from_iter(words.iter().flat_map(|it| field(it).split_whitespace()))
        };
        let (users, groups) = (list(|it| it.users), list(|it| it.groups));
        let (roles, permissions) = (list(|it| it.roles), list(|it| it.permissions));
        let (tenants, places) = (list(|it| it.tenants), or_none(&list(|it| it.places)));
        let ends = list(|it| it.ends).into_iter().map(|it| it.parse().unwrap());
        let (ends, both) = (or_none(&Vec::from_iter(ends)), [true, false]);
        let holders = users.iter().map(|it| Holder::User(it));
        let holders = Vec::from_iter(holders.chain(groups.iter().map(|it| Holder::Group(it))));
        let people = Vec::from_iter(users.iter().copied().filter(|it| !is_bot(it)));
        let owners = list(|it| it.owners);
        let tokens =
            (owners.iter()).flat_map(|it| (0..MOST_TOKENS).map(|n| Credential::Token(it, n)));
        let tokens = Vec::from_iter(tokens);

        let verbs = list(|it| it.verbs);
        let overlaps = &both[usize::from(!verbs.contains(&"Overlap"))..];

        let mut all = Vec::new();
        each!(all, Bind(to, role, at, end), to in holders, role in roles, at in places, end in ends);
        each!(all, Unbind(from, role), from in holders, role in roles);
        each!(all, Grant(user, it, adds), user in users, it in permissions, adds in both);
        each!(all, Join(who, group, adds), who in holders, group in groups, adds in both);
        each!(all, Map(group, adds), group in groups, adds in both);
        each!(all, DeleteGroup(group), group in groups);
        each!(all, Permit(role, it, adds), role in roles, it in permissions, adds in both);
        each!(all, DeleteRole(role), role in roles);
        each!(all, CreateBot(role), role in roles);
        each!(all, Archive(user), user in users);
        each!(all, Restore(user), user in users);
        each!(all, MoveUser(user, home), user in users, home in tenants);
        each!(all, CreateTenant(parent), parent in tenants);
        each!(all, MoveTenant(tenant, parent), tenant in tenants, parent in tenants);
        each!(all, Module(tenant, adds), tenant in tenants, adds in both);
        each!(all, Mint(user, it, end), user in owners, it in list(|it| it.scopes), end in ends);
        let (scopes, words) = (list(|it| it.scopes), list(|it| it.terms));
        each!(all, MintWith(user, it, end, terms(word)), user in owners, it in scopes, end in ends, word in words);
        each!(all, Rotate(token), token in tokens);
        each!(all, Renew { token, end, overlap }, token in tokens, end in or_none(&ends), overlap in overlaps.to_vec());
        each!(all, Consent(doc), doc in DOCS.map(|it| it.0));
        each!(all, Revoke(token), token in tokens);
        each!(all, Connect(role), role in or_none(&roles));
        each!(all, List(role, adds), role in roles, adds in both);
        each!(all, RotateConnection { overlap }, overlap in overlaps.to_vec());
        each!(all, Push { user, role, active: true }, user in people, role in or_none(&roles));
        each!(all, Push { user, role: None, active: false }, user in people);
        each!(all, PushDeletion(user), user in people);
        each!(all, PushMember(user, adds), user in people, adds in both);
        each!(all, InviteToRole(role), role in roles);
        each!(all, InviteToGroup(group), group in groups);
        each!(all, Accept(user), user in people);
        each!(all, Enlist(user, role, at, adds), user in users, role in roles, at in tenants, adds in both);
        each!(all, Remove(user, tenant), user in users, tenant in tenants);
        each!(all, DeleteTenant(tenant), tenant in tenants);
        each!(all, InviteAnybody(role, at), role in roles, at in tenants);
        each!(all, Redeem(user), user in people);
        each!(all, Trust(role, adds), role in roles, adds in both);
        all.extend(
            [
                Found,
                CreateGroup,
                CreateRole,
                Disconnect,
                Vouch,
                Distrust,
                Wait,
            ]
            .map(|it| vec![it]),
        );

        all.retain(|of| of.first().is_some_and(|it| verbs.contains(&&*it.verb())));
        let claim = |role| Credential::Jwt(Some(role).filter(|it| *it != "none"));
        Self {
            changes: all,
            jwts: list(|it| it.jwts).into_iter().map(claim).collect(),
            demotes: verbs.contains(&"Demote"),
        }
    }

    pub fn verbs(&self) -> impl Iterator<Item = String> {
        self.changes.iter().map(|of| of[0].verb())
    }

    pub fn accepts_invitations(&self) -> bool {
        (self.changes.iter().flatten()).any(|it| matches!(it, Change::Accept(_)))
    }

    pub fn has_terms(&self) -> bool {
        (self.changes.iter().flatten()).any(|it| matches!(it, Change::MintWith(..)))
    }

    /// Everybody who can ask for this change. Nobody can if it names what does not exist.
    pub fn steps(&self, state: &State, change: Change) -> Vec<Step> {
        use {Change::*, Credential::*};
        if !makes_sense(&state.records, change) {
            return Vec::new();
        }
        let working = state.records.credentials.iter().filter(|it| it.1.works);
        let mut all = Vec::from_iter(working.map(|it| *it.0));
        if !state.records.users[EVE].archived {
            all.extend([Session].iter().chain(&self.jwts));
        }
        all.push(Application);
        all.retain(|by| match (by, change) {
            (Application, Wait) => true,
            (Application, Unbind(Holder::User(EVE), _) | Join(Holder::User(EVE), _, false)) => {
                self.demotes
            }
            (Provider, Push { user, active, .. }) => user == EVE && !active,
            (Connection(_), _) => change.is_push(),
            (Invitation(_), Accept(_) | Redeem(_)) => true,
            (_, Wait | Accept(_) | Redeem(_)) => false,
            (_, Consent(_)) => by.is_eve(),
            _ => by.user().is_some() && !change.is_push(),
        });
        all.into_iter().map(|by| Step { by, change }).collect()
    }
}

pub fn is_bot(user: &str) -> bool {
    user.ends_with("bot")
}

/// False if the change names what does not exist, or asks for what is so already.
fn makes_sense(records: &Records, change: Change) -> bool {
    use Change::*;
    let user = |id: Name| records.users.get(id);
    let group = |id: Name| records.group(id).filter(|it| !it.deleted);
    let custom = |id: Name| records.role(id).filter(|it| !it.deleted);
    let is_role = |id: Name| ROLES.contains(&id) || custom(id).is_some();
    let lists = |holder| match holder {
        Holder::User(id) => user(id).map(|it| (&it.roles, &it.groups)),
        Holder::Group(id) => group(id).map(|it| (&it.roles, &it.member_of)),
    };
    let is_ahead = |end: Option<usize>| end.is_none_or(|day| day > records.day);
    let has_room = |last| !records.credentials.contains_key(&last);
    let may_invite = has_room(Credential::Invitation(MOST_TOKENS - 1));
    let listed = records.listed.as_ref();
    match change {
        Bind(to, role, at, end) => {
            let is_place = at.is_none_or(|at| records.tenant(at).is_some());
            lists(to).is_some() && is_role(role) && is_place && is_ahead(end)
        }
        Unbind(from, role) => {
            lists(from).is_some_and(|it| it.0.iter().any(|it: &Binding| it.role == role))
        }
        Grant(id, permission, adds) => {
            user(id).is_some_and(|it| it.grants.iter().any(|it| it == permission) != adds)
        }
        Join(who, id, adds) => {
            let is_news = lists(who).is_some_and(|it| it.1.iter().any(|it| it == id) != adds);
            is_news && group(id).is_some() && who != Holder::Group(id)
        }
        Map(id, adds) => group(id).is_some_and(|it| it.external.is_some() != adds),
        CreateGroup => records.group("team").is_none(),
        DeleteGroup(id) => group(id).is_some(),
        CreateRole => records.role("fresh").is_none(),
        Permit(role, permission, adds) => custom(role).map_or(is_role(role), |it| {
            it.grants.iter().any(|it| it == permission) != adds
        }),
        DeleteRole(role) => custom(role).is_some(),
        CreateBot(role) => user("newbot").is_none() && is_role(role),
        Archive(id) => user(id).is_some(),
        Restore(id) => user(id).is_some_and(|it| it.archived),
        MoveUser(id, home) => {
            let is_news = user(id).is_some_and(|it| it.tenant != Some(home.into()));
            is_news && records.tenant(home).is_some()
        }
        CreateTenant(parent) => {
            records.tenant(TENANTS[4]).is_none() && records.tenant(parent).is_some()
        }
        MoveTenant(id, parent) => {
            let is_news = (records.tenant(id)).is_some_and(|it| it.parent != Some(parent.into()));
            is_news && records.tenant(parent).is_some() && !records.is_within(parent, id)
        }
        Module(id, adds) => (records.tenant(id)).is_some_and(|it| it.modules.is_empty() == adds),
        Mint(id, _, end) => {
            user(id).is_some() && is_ahead(end) && has_room(Credential::Token(id, MOST_TOKENS - 1))
        }
        MintWith(id, scope, end, terms) => {
            makes_sense(records, Mint(id, scope, end)) && (end.is_some() || !terms.renewable)
        }
        Renew { token, end, .. } => makes_sense(records, Rotate(token)) && is_ahead(end.flatten()),
        Consent(doc) => records.consented != Some(doc),
        Rotate(token @ Credential::Token(id, _)) => {
            !has_room(token) && has_room(Credential::Token(id, MOST_TOKENS - 1))
        }
        Rotate(token) | Revoke(token) => !has_room(token),
        Connect(role) => listed.is_none() && role.is_none_or(is_role),
        List(role, adds) => {
            is_role(role) && listed.is_some_and(|it| it.iter().any(|it| it == role) != adds)
        }
        RotateConnection { .. } | Disconnect => listed.is_some(),
        Push { role, .. } => role.is_none_or(is_role),
        PushDeletion(id) | PushMember(id, _) => records.pushed.contains_key(id),
        InviteToRole(role) => may_invite && is_role(role),
        InviteToGroup(id) => may_invite && group(id).is_some(),
        Accept(_) => true,
        Found | Enlist(..) | Remove(..) | DeleteTenant(_) | InviteAnybody(..) | Redeem(_)
            if !records.has_organizations =>
        {
            false
        }
        Found => records.tenant(TENANTS[4]).is_none(),
        Enlist(id, role, at, _) => makes_sense(records, Remove(id, at)) && is_role(role),
        Remove(id, tenant) => user(id).is_some() && records.tenant(tenant).is_some(),
        // What a role has in it is seen in acme.
        DeleteTenant(id) => records.tenant(id).is_some() && !records.is_within("acme", id),
        InviteAnybody(role, at) => may_invite && is_role(role) && records.tenant(at).is_some(),
        Redeem(id) => user(id).is_some(),
        Trust(role, adds) => {
            is_role(role) && records.trusted().into_iter().flatten().any(|it| it == role) != adds
        }
        Vouch | Distrust => records.trusted().is_some(),
        Wait => records.day + 1 < DAYS,
    }
}
