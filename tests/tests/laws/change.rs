//! The steps of a sequence: who asks for which change.

use std::fmt;

use crate::rights::Name;

/// The person whose changes are tried, and the sponsor of every delegate.
pub const EVE: Name = "eve";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Credential {
    /// Eve's, signed in afresh whenever she is not archived.
    Session,
    /// Eve's first-party JWT, which claims this role or none.
    Jwt(Option<Name>),
    /// The nth API token of this user.
    Token(Name, usize),
    /// The nth connection's token that Eve got.
    Connection(usize),
    Invitation(usize),
    /// The token of a connection that the application made. Eve has never seen it.
    Provider,
    /// `authz.admin()`, which stands for other administrators, and the clock.
    Application,
}

impl Credential {
    /// Whether it is Eve herself who calls.
    pub fn is_eve(self) -> bool {
        matches!(self, Self::Session | Self::Jwt(_) | Self::Token(EVE, _))
    }

    /// Whether Eve is behind it.
    pub fn is_hers(self) -> bool {
        !matches!(self, Self::Provider | Self::Application)
    }

    /// The user as whom it calls `Admin`.
    pub fn user(self) -> Option<Name> {
        match self {
            Self::Session | Self::Jwt(_) => Some(EVE),
            Self::Token(user, _) => Some(user),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Holder {
    User(Name),
    Group(Name),
}

/// The day at whose start something ends.
pub type End = Option<usize>;

/// What a token has besides its scope and its end.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Terms {
    pub tenant: Option<Name>,
    /// The one pattern of its `limit_to`.
    pub docs: Option<Name>,
    pub renewable: bool,
    /// Whether its consent list has every document. A token lets an app use only what is on it.
    pub consents: bool,
}

/// A `bool` says whether it adds, or removes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Change {
    /// A role, in a tenant or the default one.
    Bind(Holder, Name, Option<Name>, End),
    Unbind(Holder, Name),
    Grant(Name, Name, bool),
    Join(Holder, Name, bool),
    /// Whether the provider's group `sso` leads to this group.
    Map(Name, bool),
    CreateGroup,
    DeleteGroup(Name),
    CreateRole,
    /// A permission of a custom role, or of a policy role.
    Permit(Name, Name, bool),
    DeleteRole(Name),
    CreateBot(Name),
    Archive(Name),
    Restore(Name),
    MoveUser(Name, Name),
    CreateTenant(Name),
    MoveTenant(Name, Name),
    Module(Name, bool),
    /// For a user, with a scope.
    Mint(Name, Name, End),
    MintWith(Name, Name, End, Terms),
    Rotate(Credential),
    /// Rotates a token with another end, or with `None` the default one.
    Renew {
        token: Credential,
        end: Option<End>,
        overlap: bool,
    },
    Revoke(Credential),
    /// Lets Eve's one external app use this document.
    Consent(Name),
    /// There is one connection at a time, into acme.
    Connect(Option<Name>),
    List(Name, bool),
    RotateConnection {
        overlap: bool,
    },
    Disconnect,
    /// Creates, takes over or replaces a user.
    Push {
        user: Name,
        role: Option<Name>,
        active: bool,
    },
    PushDeletion(Name),
    /// A member of the provider's group `pushed`, which is created if need be.
    PushMember(Name, bool),
    InviteToRole(Name),
    InviteToGroup(Name),
    Accept(Name),
    /// Founds `labs`.
    Found,
    /// A member's role in a tenant.
    Enlist(Name, Name, Name, bool),
    /// A member, from a tenant.
    Remove(Name, Name),
    DeleteTenant(Name),
    /// To a role in a tenant, with no issuer.
    InviteAnybody(Name, Name),
    /// Accepts such an invitation in a session.
    Redeem(Name),
    /// A role that acme's own provider may confer. The first one connects the provider.
    Trust(Name, bool),
    /// Gives that provider's secret again.
    Vouch,
    Distrust,
    Wait,
}

impl Change {
    /// The variant's name.
    pub fn verb(self) -> String {
        let text = format!("{self:?}");
        text.split(['(', ' ']).next().unwrap().to_owned()
    }

    /// The token that it rotates, and whether that goes on working for a while.
    pub fn rotates(self) -> Option<(Credential, bool)> {
        match self {
            Self::Rotate(token) => Some((token, false)),
            Self::Renew { token, overlap, .. } => Some((token, overlap)),
            _ => None,
        }
    }

    pub fn is_push(self) -> bool {
        matches!(
            self,
            Self::Push { .. } | Self::PushDeletion(_) | Self::PushMember(..)
        )
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Step {
    pub by: Credential,
    pub change: Change,
}

impl fmt::Display for Credential {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Session => write!(f, "eve's session"),
            Self::Jwt(role) => write!(f, "eve's JWT that claims {}", role.unwrap_or("no role")),
            Self::Token(user, n) => write!(f, "{user}'s token {}", n + 1),
            Self::Connection(n) => write!(f, "connection token {}", n + 1),
            Self::Invitation(n) => write!(f, "invitation {}", n + 1),
            Self::Provider => write!(f, "the provider"),
            Self::Application => write!(f, "the application"),
        }
    }
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::User(user) => write!(f, "{user}"),
            Self::Group(group) => write!(f, "the group {group}"),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Change::*;
        let until = |end: End| end.map_or(String::new(), |day| format!(" until day {day}"));
        let edit = |adds, what: &dyn fmt::Display, list: String| match adds {
            true => format!("adds {what} to {list}"),
            false => format!("removes {what} from {list}"),
        };
        let text = match self.change {
            Bind(to, role, at, end) => {
                let at = at.map_or(String::new(), |tenant| format!("@{tenant}"));
                format!("gives {to} the role {role}{at}{}", until(end))
            }
            Unbind(from, role) => format!("takes the role {role} from {from}"),
            Grant(user, permission, adds) => edit(adds, &permission, format!("{user}'s grants")),
            Join(who, group, adds) => edit(adds, &who, format!("the group {group}")),
            Map(group, adds) => edit(adds, &"the provider's sso", format!("the group {group}")),
            CreateGroup => "creates the empty group team".into(),
            DeleteGroup(group) => format!("deletes the group {group}"),
            CreateRole => "creates the empty role fresh".into(),
            Permit(role, permission, adds) => edit(adds, &permission, format!("the role {role}")),
            DeleteRole(role) => format!("deletes the role {role}"),
            CreateBot(role) => format!("creates newbot with the role {role}"),
            Archive(user) => format!("archives {user}"),
            Restore(user) => format!("unarchives {user}"),
            MoveUser(user, home) => format!("moves {user} to {home}"),
            CreateTenant(parent) => format!("creates labs below {parent}"),
            MoveTenant(tenant, parent) => format!("moves {tenant} below {parent}"),
            Module(tenant, adds) => edit(adds, &"reports", format!("{tenant}'s modules")),
            Mint(user, scope, end) => format!("mints {user} a token for `{scope}`{}", until(end)),
            MintWith(user, scope, end, terms) => {
                format!(
                    "mints {user} a token for `{scope}`{}, with {terms:?}",
                    until(end)
                )
            }
            Renew {
                token,
                end,
                overlap,
            } => {
                let end = end.map(|end| end.map_or(" for good".into(), |_| until(end)));
                format!(
                    "rotates {token}{}, overlap: {overlap}",
                    end.unwrap_or_default()
                )
            }
            Consent(doc) => format!("lets her app use {doc}"),
            Rotate(token) => format!("rotates {token}"),
            Revoke(token) => format!("revokes {token}"),
            Connect(role) => format!("makes a connection for {}", role.unwrap_or("no role")),
            List(role, adds) => edit(adds, &role, "the connection's roles".into()),
            RotateConnection { overlap } => format!("rotates the connection, overlap: {overlap}"),
            Disconnect => "deletes the connection".into(),
            Push { user, role, active } => {
                let role = role.unwrap_or("no role");
                format!("pushes {user} with {role}, active: {active}")
            }
            PushDeletion(user) => format!("pushes the deletion of {user}"),
            PushMember(user, adds) => edit(adds, &user, "the group pushed".into()),
            InviteToRole(role) => format!("invites somebody to the role {role}"),
            InviteToGroup(group) => format!("invites somebody to the group {group}"),
            Accept(user) => format!("is accepted by {user}"),
            Found => "founds labs".into(),
            Enlist(user, role, at, adds) => edit(adds, &role, format!("the member {user} of {at}")),
            Remove(user, tenant) => format!("removes the member {user} from {tenant}"),
            DeleteTenant(tenant) => format!("deletes the tenant {tenant}"),
            InviteAnybody(role, at) => format!("invites anybody to the role {role}@{at}"),
            Redeem(user) => format!("is accepted in {user}'s session"),
            Trust(role, adds) => edit(adds, &role, "the roles of acme's own provider".into()),
            Vouch => "gives the secret of acme's own provider".into(),
            Distrust => "deletes acme's own provider".into(),
            Wait => return f.write_str("a day passes"),
        };
        write!(f, "{} {text}", self.by)
    }
}
