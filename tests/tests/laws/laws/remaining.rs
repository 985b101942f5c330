//! Law 3: somebody is left who holds each protected role, and who can administer. And nothing is
//! left of a revoked token.

use super::organizations::unshielding;
use super::{Verdict, Violation, none};
use crate::change::{Change, Credential, Step};
use crate::rights::*;
use crate::state::State;
use crate::vocabulary::is_bot;

pub fn check(before: &State, step: Step, after: &State) -> Verdict {
    revoked(before, step, after)?;
    // A leaver must always lose their access.
    let is_exempt = matches!(
        step.change,
        Change::List(..) | Change::Disconnect | Change::Wait
    );
    if is_exempt || step.change.is_push() {
        return Ok(());
    }
    // Another organization cannot keep a home from archiving its user.
    let users = before.records.users.keys();
    let excused = users.map(|id| unshielding(before, id, after) & before.user(id));
    let gone = State::within(|it| after.records.is_deleted(it));
    let excused = excused.fold(gone, |all, it| all | it);
    let lost = topmost(before, holders(before)) - holders(after) - excused;
    none("3: left a protected role no holder", "nobody has", lost)?;
    let lost = topmost(before, administrators(before)) - administrators(after) - gone;
    none("3: left nobody who can administer", "no root has", lost)
}

fn people(state: &State) -> impl Iterator<Item = Rights> {
    let ids = state.records.users.keys().filter(|id| !is_bot(id));
    ids.map(|id| state.user(id))
}

fn holders(state: &State) -> Rights {
    let all = people(state).fold(Rights::NONE, |all, it| all | it);
    all.only(protected())
}

/// What the platform's administrators hold of the permissions with which all others are given back.
fn administrators(state: &State) -> Rights {
    let roots = people(state).filter(|it| !it.only(bits(&["root"])).is_empty());
    let all = roots.fold(Rights::NONE, |all, it| all | it);
    all.only(bits(&["users:manage", "roles:manage"]))
}

/// Without what a tenant has only from the one above it, and loses by moving.
fn topmost(state: &State, rights: Rights) -> Rights {
    let parents = TENANTS.map(|id| state.records.parent(id).map(place_of));
    rights - Rights::from_fn(|tenant, day| parents[tenant].map_or(0, |it| rights.at(it, day)))
}

fn revoked(before: &State, step: Step, after: &State) -> Verdict {
    let law = "revoking a token left what came from it";
    for (name, origin) in &after.lineage.origins {
        let works = match name {
            Credential::Invitation(_) => step.by == *name,
            _ => after.records.credentials[name].works,
        };
        if works && origin.has_ended {
            return Err(Violation::new(law, format!("{name} works")));
        }
        if works && after.records.credentials[name].end <= after.records.day {
            return Err(Violation::new("a token works after its end", name));
        }
        if works && (before.records.credentials.get(name)).is_some_and(|it| !it.works) {
            return Err(Violation::new("a token that had ended works again", name));
        }
    }
    Ok(())
}
