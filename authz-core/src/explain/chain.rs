//! The ways from a user to a permission or a role.

use serde::Serialize;

use super::grant;
use crate::decision::EffectiveRights;
use crate::engine::{RightSet, RoleNode};
use crate::subject::{Joined, ResolvedBinding, Source};
use crate::{GroupId, RoleId, Subject, SubjectRef, Timestamp, Via};

/// One way in which a subject holds something: user → group → role → grant → ceiling.
///
/// It serialises as a list of `{ "kind", "name", "note" }`. The kinds are `user`, `claim`,
/// `provider_group`, `group`, `role`, `grant`, `bypass` and `ceiling`; the note may be absent.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(transparent)]
pub struct Chain(pub(super) Vec<Link>);

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
pub(super) struct Link {
    pub(super) kind: &'static str,
    pub(super) name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub(super) note: Option<String>,
}

impl Chain {
    /// Leaves out the provider's groups, and puts one nameless link for those that are not `shown`.
    pub(crate) fn hide_groups(&mut self, shown: impl Fn(&str) -> bool) {
        self.0.retain(|link| link.kind != "provider_group");
        for link in &mut self.0 {
            if link.kind == "group" && !shown(&link.name) {
                *link = Link::new("group", "of another tenant");
            }
        }
        self.0.dedup();
    }
}

impl Link {
    pub(super) fn new(kind: &'static str, name: impl ToString) -> Self {
        Self {
            kind,
            name: name.to_string(),
            note: None,
        }
    }

    pub(super) fn noting(self, note: impl Into<String>) -> Self {
        Self {
            note: Some(note.into()),
            ..self
        }
    }
}

/// A permission or a role of the policy, by position; or a custom role.
#[derive(Clone, Copy)]
pub(super) enum Right<'a> {
    Permission(usize),
    Role(usize),
    CustomRole(&'a RoleId),
}

impl Right<'_> {
    pub(super) fn is(self, role: &RoleNode) -> bool {
        match self {
            Self::Permission(_) => false,
            Self::Role(position) => role.position == Some(position),
            Self::CustomRole(id) => role.id == *id,
        }
    }

    pub(super) fn is_in(self, held: &RightSet) -> bool {
        match self {
            Self::Permission(position) => held.permissions.contains(position),
            Self::Role(position) => held.roles.contains(position),
            Self::CustomRole(_) => false,
        }
    }
}

impl Subject {
    /// Every way in which the subject holds a permission in `tenant`, or at home if that is `None`.
    /// There is one exactly when [`access`](Self::access) lists the permission.
    pub fn chains(&self, permission: &str, tenant: Option<&str>, now: Timestamp) -> Vec<Chain> {
        let position = self
            .engine
            .policy()
            .0
            .catalog
            .permissions
            .position(permission);
        let wanted = position.map(Right::Permission);
        let within_ceiling = |wanted: &Right| {
            self.ceiling
                .as_deref()
                .is_none_or(|held| wanted.is_in(held))
        };
        match self
            .effective_rights(tenant, now)
            .zip(wanted.filter(within_ceiling))
        {
            Some((effective, wanted)) => chains(effective, wanted),
            None => Vec::new(),
        }
    }
}

/// The user's ways to `wanted`. They end in a ceiling if the credential has one that lets it through.
pub(super) fn chains(effective: EffectiveRights<'_>, wanted: Right) -> Vec<Chain> {
    let subject = effective.subject;
    let mut found = Vec::new();
    for binding in effective.bindings() {
        let role = &*binding.role;
        if role.counts && wanted.is(role) || wanted.is_in(&role.held) {
            let mut links = to_binding(subject, binding);
            links.extend(grant::below(subject.engine, role, wanted));
            found.push(links);
        }
    }
    if let Right::Permission(position) = wanted {
        for granted in effective
            .grants()
            .filter(|granted| granted.permissions.contains(position))
        {
            let mut links = to_source(subject, &granted.source);
            links.push(grant::direct(
                subject.engine.catalog(),
                &granted.permissions,
                position,
            ));
            found.push(links);
        }
    }
    let ceiling = ceiling(subject, wanted);
    found
        .iter_mut()
        .for_each(|links| links.extend(ceiling.clone()));
    found.into_iter().map(Chain).collect()
}

fn ceiling(subject: SubjectRef<'_>, wanted: Right) -> Option<Link> {
    subject
        .ceiling
        .as_deref()
        .filter(|held| wanted.is_in(held))?;
    let shared = subject.engine.shared();
    if subject.credential.via() == Via::App {
        return Some(Link::new("ceiling", shared.policy.app_ceiling()?.id()).noting("of apps"));
    }
    let gives = |scope: &&String| shared.scope(scope).is_some_and(|held| wanted.is_in(&held));
    let scope = subject.credential.scopes().iter().find(gives)?;
    Some(Link::new("ceiling", scope).noting("a scope of the token"))
}

/// From the user to the role of a binding.
pub(super) fn to_binding(subject: SubjectRef<'_>, binding: &ResolvedBinding) -> Vec<Link> {
    let mut links = to_source(subject, &binding.source);
    let place = match &binding.tenant {
        _ if binding.role.platform => Some("in every tenant".to_owned()),
        Some(tenant) => Some(format!("at {tenant}")),
        None => None,
    };
    let end = binding.until.map(|end| format!("until {end}"));
    let notes = Vec::from_iter(place.into_iter().chain(end));
    links.push(Link {
        note: (!notes.is_empty()).then(|| notes.join(", ")),
        ..Link::new("role", &binding.role.id)
    });
    links
}

/// From the user to whatever carries a binding or a grant.
fn to_source(subject: SubjectRef<'_>, source: &Source) -> Vec<Link> {
    let user = Link::new("user", &subject.user);
    match source {
        Source::User => vec![user],
        Source::Claim => vec![user, Link::new("claim", "of the identity provider")],
        Source::Group(group) => to_group(subject, &group.id),
    }
}

/// From the user to a group that they are in.
pub(super) fn to_group(subject: SubjectRef<'_>, id: &GroupId) -> Vec<Link> {
    let (mut links, mut next) = (Vec::new(), Some(id));
    while let Some(membership) = next.take().and_then(|id| subject.groups.get(id)) {
        links.push(Link::new("group", &membership.id));
        match &membership.joined {
            Joined::Directly => {}
            Joined::Through(member) => next = Some(member),
            Joined::Provisioned => links.push(Link::new("claim", "of the identity provider")),
            Joined::ByProvider => {
                let external = (membership.record.iter()).flat_map(|group| &group.external);
                links.extend(external.map(|name| Link::new("provider_group", name)));
            }
        }
    }
    links.push(Link::new("user", &subject.user));
    links.reverse();
    links
}
