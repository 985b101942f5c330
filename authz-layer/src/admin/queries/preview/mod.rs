//! Who would gain and lose what by the writes of a dry run.

mod concerned;

use std::collections::{BTreeMap, BTreeSet};

use authz_core::Engine;
use authz_core::admin::{Authority, Comparison, Difference, check_issuer};
use authz_core::policy::Part;
use foldhash::{HashMap, HashSet};

use crate::admin::context::Context;
use crate::admin::rehearsal::{DryRunWrites, MAX_USERS};
use crate::admin::view::outsiders::visible;
use crate::admin::view::owned::Owned;
use crate::admin::view::{Handle, View};
use crate::directory::User;
use crate::directory::store::backend::Kind;
use crate::directory::store::connection::StoredConnection;
use crate::directory::store::record::{self, Label, Record};
use crate::{Refusal, TenantId, Timestamp, UserId};

/// How many tests of a binding a preview may take, which is well under a second's work.
const MAX_COST: usize = 5_000_000;

/// For a role that very many groups give, a preview stops once this many users are affected.
/// Looking up the members of all those groups takes seconds.
const ENOUGH: usize = 500;

/// What a change would do, as far as the caller may read it under the part `users`.
///
/// It is deterministic: the same change to the same directory gives an equal `Preview`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Preview {
    /// Who is affected, and how. A permission that a user keeps by another role or group is not listed.
    pub effects: Vec<PreviewEffect>,
    /// Whether the change concerns more users than were compared, which is at most about 5,000.
    pub capped: bool,
    /// Whether the caller may read only some users, so that others may be concerned too.
    pub restricted: bool,
    /// The connections that a move would take out of their issuer's reach.
    pub stopped_connections: Vec<StoppedConnection>,
}

/// Users whose permissions would change in the same way.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PreviewEffect {
    /// In the order of their ids.
    pub users: Vec<UserId>,
    /// What each of them would gain and lose.
    pub differences: Vec<Difference>,
}

/// A provisioning connection whose requests would be refused.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoppedConnection {
    /// Its id.
    pub id: String,
    /// What administrators call it.
    pub name: String,
}

pub(crate) async fn preview(cx: &Context, rehearsal: &DryRunWrites) -> Result<Preview, Refusal> {
    let mut view = cx.read().await?;
    let edits = rehearsal.edits()?;
    let after = view.engine.updated(edits.iter().cloned());
    let moved = concerned::moved(&view.engine, &edits);
    let homes = view.readable(Part::Users, None);
    let mut preview = Preview {
        restricted: !matches!(homes, Ok(None)),
        stopped_connections: view.connections_stopped(&moved, &after).await?,
        ..Preview::default()
    };
    if homes.is_err() {
        return Ok(preview);
    }
    let mut tally = Tally {
        comparison: Comparison::new([view.engine.clone(), after.clone()], moved, view.now),
        reader: view.authority.clone(),
        met: HashSet::default(),
        known: HashMap::default(),
        effects: BTreeMap::new(),
        affected: 0,
        is_capped: rehearsal.is_cut_short(),
    };
    for [old, new] in view.written_users(rehearsal).await? {
        tally.add(&old, &new);
    }
    for candidates in view.concerned_by(&edits, &after)? {
        // The walk also passes users who are on only one of the lists.
        let lists = Vec::from_iter(candidates.lists.iter().cloned().map(HashSet::from_iter));
        let (mut compared, are_common) = (0, candidates.are_common());
        let visit = |user: User| {
            let labels = Vec::from_iter(user.labels().into_iter().map(String::from));
            let is_on = |list: &HashSet<String>| labels.iter().any(|one| list.contains(one));
            if user.archived || !lists.iter().all(is_on) || !tally.shows(&user) {
                return true;
            }
            if compared >= MAX_USERS || are_common && tally.affected >= ENOUGH {
                tally.is_capped = true;
                return false;
            }
            compared += 1;
            tally.add(&user, &user)
        };
        view.each_candidate(candidates, visit).await?;
    }
    preview.capped = tally.is_capped;
    let effects = tally
        .effects
        .into_iter()
        .map(|(differences, users)| PreviewEffect {
            users: Vec::from_iter(users),
            differences,
        });
    preview.effects = effects.collect();
    Ok(preview)
}

struct Tally {
    comparison: Comparison,
    reader: Authority,
    met: HashSet<UserId>,
    /// Caches the differences, keyed by the JSON of [`rights_of`] before and after. Most users have
    /// the same roles and groups as others.
    known: HashMap<String, Vec<Difference>>,
    effects: BTreeMap<Vec<Difference>, BTreeSet<UserId>>,
    affected: usize,
    is_capped: bool,
}

impl Tally {
    fn shows(&self, user: &User) -> bool {
        self.reader.reads(Part::Users, user.tenant())
            || visible(&self.reader, user.clone()).is_some()
    }

    /// Records how one user's permissions change. Returns `false` once the cost limit is reached.
    fn add(&mut self, old: &User, new: &User) -> bool {
        if !self.shows(old) && !self.shows(new) || !self.met.insert(old.id.clone()) {
            return true;
        }
        let key = serde_json::to_string(&[old, new].map(rights_of)).ok();
        let known = key.as_ref().and_then(|key| self.known.get(key)).cloned();
        let shows = |at: Option<&TenantId>| self.reader.reads(Part::Users, at);
        let Some(found) = known.or_else(|| self.comparison.of([old, new], shows, MAX_COST)) else {
            self.is_capped = true;
            return false;
        };
        if let Some(key) = key {
            self.known.entry(key).or_insert_with(|| found.clone());
        }
        if !found.is_empty() {
            self.affected += 1;
            (self.effects.entry(found).or_default()).insert(old.id.clone());
        }
        true
    }
}

/// The user without the fields that do not affect rights, so that users with the same rights
/// compare equal.
fn rights_of(user: &User) -> User {
    let mut alike = user.clone();
    (alike.id, alike.name, alike.email, alike.created) = ("".into(), None, None, None);
    (alike.credentials_ended, alike.ended_sessions) = Default::default();
    // Of these two times, only which is the later counts.
    let stated = alike.idp_stated.take();
    if let Some(facts) = &mut alike.idp_sign_in {
        alike.idp_stated = (Some(facts.stated) < stated).then_some(Timestamp::MAX);
        facts.stated = Timestamp::from_unix_micros(0);
    }
    alike.idp_provisioned.iter_mut().for_each(|it| it.id = None);
    alike
}

impl<H: Handle> View<H> {
    /// Each user that the dry run wrote, before and after. A user who is not in the directory is
    /// represented by one who holds nothing.
    async fn written_users(&mut self, rehearsal: &DryRunWrites) -> Result<Vec<[User; 2]>, Refusal> {
        let keys = rehearsal.keys(Kind::User);
        let stored = self.many::<User>(&keys).await?.into_iter();
        let mut stored = HashMap::from_iter(stored.map(|user| (user.key(), user)));
        let mut all = Vec::new();
        for key in keys {
            let old = stored.remove(&key);
            let new = (rehearsal.row(Kind::User, &key).flatten()).map(|row| record::decode(&row));
            let new = new.transpose().map_err(Refusal::unavailable)?;
            if let Some(either) = old.as_ref().or(new.as_ref()) {
                let mut nobody = User::new(&either.id);
                nobody.tenant.clone_from(&either.tenant);
                all.push([old, new].map(|it| it.unwrap_or_else(|| nobody.clone())));
            }
        }
        Ok(all)
    }

    async fn connections_stopped(
        &mut self,
        moved: &[TenantId],
        after: &Engine,
    ) -> Result<Vec<StoppedConnection>, Refusal> {
        let below = moved
            .iter()
            .flat_map(|id| self.engine.subtree(id))
            .map(Some);
        let read = below.filter(|&at| self.authority.reads(Part::Provisioning, at));
        let labels = Vec::from_iter(read.map(|at| String::from(Label::Tenant(at))));
        let mut all = self.labelled::<StoredConnection>(&labels).await?;
        all.retain(|it| {
            let works = |engine| check_issuer(engine, &it.connection.issuer, it.tenant()).is_ok();
            !it.is_being_deleted() && works(&self.engine) && !works(after)
        });
        let stopped = all.into_iter().map(|it| StoppedConnection {
            id: it.connection.id,
            name: it.connection.name,
        });
        Ok(stopped.collect())
    }
}
