//! Which groups a user belongs to.

use std::sync::Arc;

use foldhash::HashSet;

use super::dependencies::Reader;
use crate::directory::{Group, TenantProvider, User};
use crate::{Engine, GroupId};

/// How a user came to be in a group.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Joined {
    Directly,
    ByProvider,
    /// A provider pushed the membership.
    Provisioned,
    /// As a member of this group.
    Through(GroupId),
}

#[derive(Debug)]
pub(crate) struct Membership {
    pub(crate) id: GroupId,
    /// A group that has no record gives nothing, but ACLs can name it.
    pub(crate) record: Option<Arc<Group>>,
    pub(crate) joined: Joined,
    /// Only an identity provider's word leads here, so that provider's limits hold.
    pub(crate) on_provider_word: bool,
    /// Only a pushed membership leads here.
    pub(super) is_only_provisioned: bool,
    /// A pushed membership leads here, perhaps beside another way.
    pub(crate) is_provisioned: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Memberships {
    /// Sorted by id.
    pub(crate) known: Vec<Membership>,
    /// If the provider groups are unknown: where those of the user's tenant might lead, sorted.
    possible: Option<Vec<GroupId>>,
    /// Those that only deny, sorted: where pushed memberships lead whose issuer is no longer trusted
    /// here, and those outside the tenant to which the user is confined.
    lapsed: Vec<GroupId>,
}

impl Memberships {
    /// How many groups it names.
    pub(super) fn len(&self) -> usize {
        self.known.len() + self.possible.as_ref().map_or(0, Vec::len) + self.lapsed.len()
    }

    /// `provider` is the user's provider groups, or `None` if they are unknown.
    pub(super) fn of(reader: &mut Reader<'_>, user: &User, provider: Option<&[String]>) -> Self {
        let mut walk = Walk::default();
        // The user's own groups go first, so that a group reached both ways is free of the limits.
        walk.climb(reader, &user.groups, &Joined::Directly);

        let home = user.tenant.as_ref();
        let is_confined = TenantProvider::of_user(&user.id).is_some();
        let mut possible = None;
        match provider {
            Some([]) => {}
            Some(names) => {
                let of_home = home.and_then(|_| reader.mappings(home));
                let of_all = reader.mappings(None).filter(|_| !is_confined);
                let mappings = [of_home, of_all].into_iter().flatten();
                let named = mappings.flat_map(|by| names.iter().flat_map(|name| by.under(&**name)));
                let mut named = Vec::from_iter(named);
                named.sort_unstable();
                walk.climb(reader, named, &Joined::ByProvider);
            }
            None => {
                let (mut all, of_home) =
                    (Walk::default(), home.and_then(|_| reader.mappings(home)));
                let mapped = of_home.into_iter().flat_map(|by| by.values());
                all.climb(
                    reader,
                    mapped.flat_map(|ids| ids.keys()),
                    &Joined::ByProvider,
                );
                possible = Some(all.sorted().into_iter().map(|found| found.id).collect());
            }
        }
        let mut lapsed = Walk::default();
        if let Some(given) = reader.provisioned(user) {
            // A walk of its own, since its limits are not those of the provider's tokens.
            let mut pushed = Walk::default();
            pushed.climb(reader, given.groups, &Joined::Provisioned);
            for known in &mut walk.found {
                known.is_provisioned = pushed.seen.contains(&known.id);
            }
            pushed.found.retain(|found| !walk.seen.contains(&found.id));
            for found in &mut pushed.found {
                (found.is_provisioned, found.is_only_provisioned) = (true, true);
            }
            walk.found.append(&mut pushed.found);
        } else if let Some(facts) = &user.idp_provisioned
            && facts.tenant == user.tenant
        {
            lapsed.climb(reader, &facts.groups, &Joined::Provisioned);
        }
        if is_confined {
            let (inside, outside) = walk.found.into_iter().partition(|found| {
                let tenant = found.record.as_ref().and_then(|it| it.tenant.as_ref());
                tenant.is_some() && reader.at(tenant, |engine, at| engine.covers(home, at))
            });
            walk.found = inside;
            lapsed.found.extend(outside);
        }
        Self {
            known: walk.sorted(),
            possible,
            lapsed: lapsed.sorted().into_iter().map(|found| found.id).collect(),
        }
    }

    pub(crate) fn get(&self, id: &GroupId) -> Option<&Membership> {
        let position = self.known.binary_search_by(|known| known.id.cmp(id));
        self.known.get(position.ok()?)
    }

    /// Every group for which [`might_include`](Self::might_include) holds; some come twice.
    pub(crate) fn possible<'a>(&'a self, engine: &'a Engine) -> impl Iterator<Item = &'a GroupId> {
        (self.possible.iter())
            .flat_map(|own| own.iter().chain(engine.groups().open_to_all()))
            .chain(&self.lapsed)
    }

    /// Whether provider groups that we were not told of, or no longer trust, could lead to the group.
    pub(crate) fn might_include(&self, engine: &Engine, id: &GroupId) -> bool {
        self.lapsed.binary_search(id).is_ok()
            || self.possible.as_ref().is_some_and(|possible| {
                possible.binary_search(id).is_ok() || engine.groups().is_open_to_all(id)
            })
    }
}

impl Engine {
    /// The records of a user's groups, nested ones included, by what is stored of the user.
    pub(crate) fn groups_joined_by<'a>(&'a self, user: &User) -> Vec<&'a Group> {
        let mut reader = Reader::new(self);
        let (provider, _) = reader.provider_groups(user, None).unwrap_or_default();
        let known = Memberships::of(&mut reader, user, Some(provider)).known;
        let records = known.iter().map(|found| self.group(found.id.as_str()));
        records.flatten().collect()
    }
}

#[derive(Default)]
struct Walk {
    seen: HashSet<GroupId>,
    found: Vec<Membership>,
}

impl Walk {
    /// Follows `member_of` breadth first, so that each group is reached by a shortest path.
    fn climb<'a>(
        &mut self,
        reader: &mut Reader<'_>,
        start: impl IntoIterator<Item = &'a GroupId>,
        joined: &Joined,
    ) {
        let on_provider_word = *joined != Joined::Directly;
        let mut next = self.found.len();
        for id in start {
            self.join(reader, id, joined.clone(), on_provider_word);
        }
        while let Some(membership) = self.found.get(next) {
            if let Some(group) = membership.record.clone() {
                for parent in &group.member_of {
                    let joined = Joined::Through(group.id.clone());
                    self.join(reader, parent, joined, on_provider_word);
                }
            }
            next += 1;
        }
    }

    fn join(
        &mut self,
        reader: &mut Reader<'_>,
        id: &GroupId,
        joined: Joined,
        on_provider_word: bool,
    ) {
        if !self.seen.insert(id.clone()) {
            return;
        }
        let record = reader.group(id).cloned();
        let is_deleted = |it: &Arc<Group>| it.deleted || reader.is_deleted(it.tenant.as_ref());
        if !record.as_ref().is_some_and(is_deleted) {
            self.found.push(Membership {
                id: id.clone(),
                record,
                joined,
                on_provider_word,
                is_only_provisioned: false,
                is_provisioned: false,
            });
        }
    }

    fn sorted(mut self) -> Vec<Membership> {
        self.found.sort_unstable_by(|a, b| a.id.cmp(&b.id));
        self.found
    }
}
