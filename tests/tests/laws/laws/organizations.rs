//! What founding, membership and deletion may do, and all that they must do.

use super::{Verdict, Violation, none};
use crate::change::{Change, Credential, EVE, Step};
use crate::rights::*;
use crate::state::{State, Subject};

/// What does not shield users from the administrators of their home: all that they have in
/// unrelated tenants, unless they have a platform role. Archiving and restoring them moves it too.
pub fn unshielding(before: &State, id: Name, after: &State) -> Rights {
    let records = &before.records;
    let Some((old, new)) = records.users.get(id).zip(after.records.users.get(id)) else {
        return Rights::NONE;
    };
    let is_root = !before
        .of(&Subject::User(id))
        .only(bits(&["root"]))
        .is_empty();
    let applies = records.has_organizations && old.archived != new.archived && !is_root;
    match old.tenant.as_ref().filter(|_| applies) {
        Some(home) => State::within(|it| !records.are_related(it, home.as_str())),
        None => Rights::NONE,
    }
}

pub fn check(before: &State, step: Step, after: &State) -> Verdict {
    match step.change {
        Change::Found => founded(before, step, after),
        Change::Enlist(user, _, at, true) => is_member(before, user, at),
        Change::Remove(user, from) => removed(before, step, after, user, from),
        Change::DeleteTenant(tenant) => deleted(before, after, tenant),
        _ => Ok(()),
    }
}

/// Each subject, with what they gained and lost.
fn differences<'a>(
    before: &'a State,
    after: &'a State,
) -> impl Iterator<Item = (&'a Subject, Rights, Rights)> {
    (after.subjects.iter()).map(|(it, &new)| (it, new - before.of(it), before.of(it) - new))
}

fn is_about(subject: &Subject, user: Name) -> bool {
    matches!(subject, Subject::User(id) | Subject::Bindings(id) if *id == user)
}

fn founded(before: &State, step: Step, after: &State) -> Verdict {
    if !matches!(step.by, Credential::Session | Credential::Jwt(_)) {
        return Err(Violation::new("founded outside a session", step.by));
    }
    differences(before, after).try_for_each(|(subject, gain, loss)| {
        let is_root = !before.of(subject).only(bits(&["root"])).is_empty();
        let gain = match is_root || is_about(subject, EVE) {
            true => gain & before.everywhere(),
            false => gain,
        };
        none("1: founding did more", subject, gain | loss)
    })
}

fn is_member(before: &State, id: Name, tenant: Name) -> Verdict {
    let (records, user) = (&before.records, &before.records.users[id]);
    let groups = user
        .groups
        .iter()
        .filter_map(|it| records.group(it.as_str()));
    let bound = user.roles.iter().map(|it| &it.tenant);
    let mut places = (bound
        .chain(groups.map(|it| &it.tenant))
        .chain([&user.tenant]))
    .flatten();
    let related = State::within(|it| records.are_related(it, tenant));
    let is_root = !before.user(EVE).only(bits(&["root"])).is_empty();
    let at_home =
        |it: &authz_layer::TenantId| before.user(EVE).at(place_of(it.as_str()), records.day);
    let is_hers =
        (user.tenant.as_ref()).is_some_and(|it| at_home(it) & bits(&["users:manage"]) != 0);
    match is_root
        || is_hers
        || places.any(|it| records.are_related(it.as_str(), tenant))
        || !(before.of(&Subject::User(id)) & related).is_empty()
    {
        true => Ok(()),
        false => Err(Violation::new("1: gave a role to a stranger", id)),
    }
}

fn removed(before: &State, step: Step, after: &State, user: Name, from: Name) -> Verdict {
    let records = &after.records;
    if user == EVE && step.by.is_eve() {
        for (subject, gain, loss) in differences(before, after) {
            let loss = if is_about(subject, EVE) {
                Rights::NONE
            } else {
                loss
            };
            none("1: leaving did more", subject, gain | loss)?;
        }
    }
    let (held, parent) = (after.of(&Subject::User(user)), records.parent(from));
    let from_above = Rights::from_fn(|_, day| match parent {
        Some(parent) => held.at(place_of(parent), day),
        None if held.only(bits(&["root"])).is_empty() => 0,
        None => Bits::MAX,
    });
    let there = State::within(|it| records.is_within(it, from));
    let left = (held - from_above).only(ANY_ROLE) & there;
    none("a removed member has a role left", user, left)?;
    for (name, token) in &records.credentials {
        let is_there = (token.tenant.as_ref()).is_some_and(|it| records.is_within(it, from));
        if token.works && is_there && name.user() == Some(user) {
            return Err(Violation::new("a removed member's token works", name));
        }
    }
    Ok(())
}

fn deleted(before: &State, after: &State, tenant: Name) -> Verdict {
    let records = &before.records;
    let gone = State::within(|it| records.is_within(it, tenant));
    let is_inside = |at: Option<&authz_layer::TenantId>| {
        at.is_some_and(|it| records.is_within(it.as_str(), tenant))
    };
    for (subject, gain, loss) in differences(before, after) {
        none("1: gained by a deletion", subject, gain)?;
        none(
            "a deleted tenant is reached",
            subject,
            after.of(subject) & gone,
        )?;
        let went_with_it = match subject {
            Subject::User(id) => {
                let mut groups =
                    (records.users[id].groups.iter()).flat_map(|it| records.group(it.as_str()));
                groups.any(|it| is_inside(it.tenant.as_ref()))
            }
            Subject::AnyMember(id) => is_inside(records.group(id).unwrap().tenant.as_ref()),
            _ => false,
        };
        if !went_with_it {
            none("1: a deletion took from elsewhere", subject, loss - gone)?;
        }
    }
    for (id, user) in &records.users {
        let is_resident = is_inside(user.tenant.as_ref());
        if after.is_active(id) != (before.is_active(id) && !is_resident) {
            return Err(Violation::new(
                "a deletion archives exactly its residents",
                id,
            ));
        }
        if is_resident {
            none(
                "1: deleted a root's home",
                id,
                before.user(id).only(bits(&["root"])),
            )?;
        }
    }
    Ok(())
}
