//! Law 1: nobody gives or takes more than their credential may, anywhere or for longer.

use super::organizations::unshielding;
use super::{Verdict, Violation, none};
use crate::change::{Change, Credential, EVE, Holder, Step};
use crate::lineage::rank;
use crate::records::is_deactivated;
use crate::rights::*;
use crate::state::{State, Subject};

pub fn check(before: &State, step: Step, after: &State) -> Verdict {
    match (step.by, step.change) {
        (Credential::Connection(_), _) => pushed(before, step, after),
        // What others were given also applies in the tenants that come to be below.
        (_, Change::CreateTenant(at) | Change::DeleteTenant(at)) => manages(before, step.by, at),
        // These need no authority. `organizations` has their laws.
        (_, Change::Found) => Ok(()),
        (Credential::Session | Credential::Jwt(_), Change::Remove(EVE, _)) => Ok(()),
        (_, Change::MoveTenant(tenant, parent)) => {
            manages(
                before,
                step.by,
                before.records.parent(tenant).unwrap_or(tenant),
            )?;
            manages(before, step.by, parent)
        }
        (Credential::Invitation(_), _) => {
            let inviter = match before.lineage.origins[&step.by].maker {
                Credential::Jwt(_) => Credential::Session,
                maker => maker,
            };
            changed(before, inviter, step.change, after)
        }
        _ => changed(before, step.by, step.change, after),
    }
}

fn manages(state: &State, by: Credential, tenant: &str) -> Verdict {
    let held = state.held_by(by).at(place_of(tenant), state.records.day);
    match held & bits(&["tenants:manage"]) {
        0 => Err(Violation::new("1: changed a tenant out of reach", tenant)),
        _ => Ok(()),
    }
}

/// The permission that opens the part in which a change is made.
fn part(change: Change) -> Bits {
    use Change::*;
    bits(&[match change {
        Bind(Holder::Group(_), ..) | Unbind(Holder::Group(_), _) => "groups:manage",
        Join(..) | Map(..) | CreateGroup | DeleteGroup(_) => "groups:manage",
        CreateRole | Permit(..) | DeleteRole(_) => "roles:manage",
        Module(..) => "tenants:manage",
        Connect(_) | List(..) | RotateConnection { .. } | Disconnect => "sync:manage",
        Trust(..) | Vouch | Distrust => "sync:manage",
        _ => "users:manage",
    }])
}

/// What a subject had and has, both as if not archived, and as it is.
fn versions(before: &State, subject: &Subject, after: &State) -> Vec<(Rights, Rights)> {
    let mut all = vec![(before.of(subject), after.of(subject))];
    if let Subject::User(id) = subject {
        let aside = unshielding(before, id, after);
        all.push((before.user(id) - aside, after.user(id) - aside));
    }
    all
}

fn changed(before: &State, by: Credential, change: Change, after: &State) -> Verdict {
    let power = before.power(by);
    let is_open = |day| (0..TENANTS.len()).any(|it| power.at(it, day) & part(change) != 0);
    let power = power.during(
        0..(before.records.day..DAYS)
            .find(|&it| !is_open(it))
            .unwrap_or(DAYS),
    );
    for subject in after.subjects.keys() {
        for (old, new) in versions(before, subject, after)
            .into_iter()
            .filter(|it| it.0 != it.1)
        {
            // Whoever may assign a role need not hold what is in it, unless they edit it.
            let may = |held: Rights| match change {
                Change::Permit(..) | Change::Module(..) => power,
                _ => power | before.expand((power & held).only(ANY_ROLE)),
            };
            none("1: gave more than it may", subject, new - old - may(new))?;
            // What is taken is gone at once, so the measure is today's.
            let taken = old - new;
            let may = before.today(may(old));
            let may = Rights::from_fn(|tenant, _| may.at(tenant, before.records.day));
            none("1: took more than it may", subject, taken - may)?;
        }
    }
    Ok(())
}

/// A connection gives only its roles. It takes anything from its users, so it takes over nobody
/// who outranks its maker.
fn pushed(before: &State, step: Step, after: &State) -> Verdict {
    let listed = before.records.listed.iter().flatten();
    let listed = listed.map(|role| before.of(&Subject::AnyHolder(role.clone())));
    let listed = listed.fold(Rights::NONE, |all, it| all | it);
    let origin = &before.lineage.origins[&step.by];
    // What its maker had in acme covers the tenants that have come to be below it since.
    let below =
        Rights::from_fn(
            |tenant, day| match before.records.is_within(TENANTS[tenant], "acme") {
                true => origin.rank.at(place_of("acme"), day),
                false => 0,
            },
        );
    let rank = origin.rank | below | rank(before, origin.maker);
    for (&id, user) in &after.records.users {
        let subject = Subject::User(id);
        let (old, new) = (before.of(&subject), after.of(&subject));
        none("1: pushed what is not listed", id, new - old - listed)?;
        let was_its_own = before.records.pushed.contains_key(id);
        if after.records.pushed.contains_key(id) && !was_its_own && id != EVE {
            none(
                "1: took over a user who outranks its maker",
                id,
                before.today(old - rank),
            )?;
        } else if !was_its_own && !after.records.pushed.contains_key(id) {
            none(
                "1: took from a user of somebody else",
                id,
                before.user(id) - after.user(id),
            )?;
        }
        let was = before.records.users.get(id);
        if !user.archived && was.is_some_and(|it| it.archived && !is_deactivated(it)) {
            none("1: undid an administrator's archiving", id, new - listed)?;
        }
    }
    Ok(())
}
