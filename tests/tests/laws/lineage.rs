//! The test's own account of where each token and invitation came from.

use std::collections::{BTreeMap, BTreeSet};

use crate::change::{Change, Credential, Step};
use crate::records::hash;
use crate::rights::Rights;
use crate::state::State;

#[derive(Clone, Hash)]
pub struct Origin {
    pub maker: Credential,
    /// The first token of those that replaced one another.
    family: Credential,
    /// The families that it ends with: its own, and those that it came from.
    ends_with: BTreeSet<Credential>,
    /// It was revoked, or something that it came from was.
    pub has_ended: bool,
    /// For a renewable token: for how many days the first of its line was minted.
    pub lifetime: Option<usize>,
    /// For a connection's token: what its maker held, or could take away.
    pub rank: Rights,
}

#[derive(Clone, Default, Hash)]
pub struct Lineage {
    pub origins: BTreeMap<Credential, Origin>,
    /// A connection or an invitation may remember the state in which it was set up, where no
    /// listing shows it. This keeps such states apart.
    history: u64,
}

/// The credential that the step from `before` to `after` issued.
pub fn issued(before: &State, after: &State) -> Option<Credential> {
    let mut all = after.records.credentials.keys().copied();
    all.find(|it| !before.records.credentials.contains_key(it))
}

/// What a credential holds, or could take away.
pub fn rank(state: &State, of: Credential) -> Rights {
    state.held_by(of) | state.expand(state.power(of))
}

impl Lineage {
    pub fn after(before: &State, step: Step, after: &State) -> Self {
        use Change::*;
        let mut lineage = before.lineage.clone();
        let is_by_token = matches!(step.by, Credential::Token(..));
        let rotated = step.change.rotates();
        let continued = rotated.filter(|(_, overlap)| is_by_token || *overlap);
        if let (Some((token, _)), None) = (rotated, continued) {
            lineage.end(token);
        }
        match step.change {
            Revoke(token) => lineage.end(token),
            Connect(_)
            | List(..)
            | RotateConnection { .. }
            | Trust(..)
            | Vouch
            | InviteToRole(_)
            | InviteAnybody(..)
            | InviteToGroup(_) => {
                lineage.history = hash((before.digest(), step));
            }
            _ => {}
        }
        if let Some(new) = issued(before, after) {
            let mut origin = Origin {
                maker: step.by,
                family: new,
                ends_with: BTreeSet::new(),
                has_ended: false,
                lifetime: match step.change {
                    MintWith(_, _, Some(end), terms) if terms.renewable => {
                        Some(end - before.records.day)
                    }
                    _ => rotated.and_then(|(old, _)| lineage.origins[&old].lifetime),
                },
                rank: Rights::NONE,
            };
            if is_by_token {
                origin
                    .ends_with
                    .extend(&lineage.origins[&step.by].ends_with);
            }
            if let Some((old, _)) = continued {
                origin.family = lineage.origins[&old].family;
                origin.ends_with.extend(&lineage.origins[&old].ends_with);
            }
            origin.ends_with.insert(origin.family);
            if let Credential::Connection(_) = new {
                origin.rank = rank(before, step.by);
            }
            lineage.origins.insert(new, origin);
        }
        lineage
    }

    fn end(&mut self, token: Credential) {
        let family = self.origins[&token].family;
        for origin in self.origins.values_mut() {
            origin.has_ended |= origin.ends_with.contains(&family);
        }
    }
}
