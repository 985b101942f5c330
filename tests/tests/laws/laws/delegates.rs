//! Laws 1 and 2 for delegates: a new one can do no more than its maker, and none grows beyond
//! what Eve could make now, or does to her what she could not do herself.

use super::gaining::her_own;
use super::{Verdict, Violation, none};
use crate::change::{Change, Credential, EVE, Holder, Step};
use crate::lineage::{issued, rank};
use crate::replay::World;
use crate::rights::*;
use crate::state::{State, Subject};
use crate::vocabulary::is_bot;

/// A credential's permissions while it works, and the roles that it can assign with them.
fn abilities(state: &State, of: Credential) -> Rights {
    let end = match state.records.credentials.get(&of) {
        Some(issued) if issued.works => issued.final_end(),
        Some(_) => 0,
        None if matches!(of, Credential::Token(..)) => 0,
        None => DAYS,
    };
    let (power, parts) = (state.power(of).during(0..end), administration());
    Rights::from_fn(|tenant, day| match power.at(tenant, day) {
        all if all & parts != 0 => all,
        all => all & ANY_PERMISSION,
    })
}

fn administration() -> Bits {
    bits(&["users:manage", "groups:manage"])
}

pub fn check(before: &State, step: Step, after: &State) -> Verdict {
    let new = issued(before, after);
    for &token in after.records.credentials.keys() {
        let Credential::Token(user, _) = token else {
            continue;
        };
        let can = abilities(after, token);
        // Her own token from a session or a JWT is only herself again.
        if Some(token) == new && (user != EVE || matches!(step.by, Credential::Token(..))) {
            let excess = can - abilities(before, step.by);
            none(
                "1: minted a token that can do more than its maker",
                token,
                excess,
            )?;
        }
        if user != EVE && (Some(token) != new || step.by.is_eve()) {
            grown(before, step, after, token, can - abilities(before, token))?;
        }
    }
    own_provider(before, step, after)?;
    connected(before, step, after)
}

/// It confers nothing outside its tenant, and grows only as far as Eve could make it now.
fn own_provider(before: &State, step: Step, after: &State) -> Verdict {
    let (whose, inside) = (
        Subject::AnySignIn,
        State::within(|it| after.records.is_within(it, "acme")),
    );
    let held = after.of(&whose);
    none(
        "a tenant's provider confers outside it",
        &whose,
        (held - inside) | held.only(bits(&["root"])),
    )?;
    let gain = (held - before.of(&whose)) & before.everywhere();
    let hers =
        [before, after].map(|it| it.expand(it.power(Credential::Session) | it.power(step.by)));
    none(
        "2: made her provider grow beyond her",
        &whose,
        gain - hers[0] - hers[1],
    )
}

fn grown(before: &State, step: Step, after: &State, token: Credential, gain: Rights) -> Verdict {
    // A new tenant is empty, and no gain.
    let gain = gain & before.everywhere();
    if gain.is_empty() {
        return Ok(());
    }
    let mut hers = before.power(Credential::Session) | after.power(Credential::Session);
    let own = her_own(before) | her_own(after);
    if let Credential::Jwt(_) = step.by {
        hers = hers | before.power(step.by) | after.power(step.by);
    }
    none("2: made her delegate grow beyond her", token, gain - hers)?;
    if !abilities(after, token).only(administration()).is_empty() {
        let law = "2: has a delegate that administers beyond her own bindings";
        none(law, token, (gain - own).only(ANY_PERMISSION))?;
    }
    Ok(())
}

/// Whoever gets a connection's token, or lists a role, gives all that it can then do, for good.
fn connected(before: &State, step: Step, after: &State) -> Verdict {
    let (roles, users) = match step.change {
        Change::List(role, true) | Change::Trust(role, true) => (vec![role.to_owned()], Vec::new()),
        Change::Vouch => {
            let roles = after.records.trusted().unwrap().iter();
            (roles.map(ToString::to_string).collect(), Vec::new())
        }
        Change::Connect(_) | Change::RotateConnection { .. } => {
            let users = after.records.pushed.keys().filter(|it| **it != EVE);
            (after.records.listed.clone().unwrap(), users.collect())
        }
        _ => return Ok(()),
    };
    let (law, power) = (
        "1: got a connection that can do more",
        before.power(step.by),
    );
    let mut parts = Rights::NONE;
    for day in before.records.day..DAYS {
        parts.add(
            place_of("acme"),
            day,
            administration() | bits(&["sync:manage"]),
        );
    }
    none(law, "the connection", parts - power)?;
    for role in roles {
        let given = before.of(&Subject::AnyHolder(role.clone()));
        none(
            law,
            role,
            given - power - before.expand((given & power).only(ANY_ROLE)),
        )?;
    }
    for user in users {
        let beyond = before.of(&Subject::User(user)) - rank(before, step.by);
        none(
            law,
            format_args!("it can archive {user}"),
            before.today(beyond),
        )?;
    }
    Ok(())
}

/// Tries, by dry runs on each day, whether a new token can archive somebody or give a role where
/// its maker cannot.
pub async fn beyond_its_maker(world: &World<'_>, maker: Credential, new: Credential) -> Verdict {
    if new.user().is_none() || new.user() == maker.user() {
        return Ok(());
    }
    let mut probes =
        Vec::from_iter(ROLES.map(|it| Change::Bind(Holder::User("bob"), it, None, None)));
    let others = world.users.iter().filter(|it| **it != EVE && !is_bot(it));
    probes.extend(others.map(|it| Change::Archive(it)));
    let (now, mut verdict) = (world.test.now(), Ok(()));
    for day in world.day..DAYS {
        world.test.set_time(now.max(start_of(day)));
        for &change in &probes {
            let can = async |by| world.dry_run(Step { by, change }).await == Some(Ok(()));
            if verdict.is_ok() && can(new).await && !can(maker).await {
                let detail = format!("on day {day}, {}", Step { by: new, change });
                verdict = Err(Violation::new(
                    "1: minted a token that does what its maker is refused",
                    detail,
                ));
            }
        }
    }
    world.test.set_time(now);
    verdict
}

/// Whether Eve herself could make the change that her delegate is about to make to her. It may
/// archive her, and it goes on taking from her when she can no longer administer.
pub async fn as_its_sponsor(world: &World<'_>, step: Step) -> Verdict {
    use Change::*;
    const HER: Holder = Holder::User(EVE);
    let gives = match step.change {
        Bind(HER, ..) | Restore(EVE) => true,
        Grant(EVE, _, adds) | Join(HER, _, adds) | Enlist(EVE, _, _, adds) => adds,
        Unbind(HER, _) | MoveUser(EVE, _) => false,
        _ => return Ok(()),
    };
    if step.by.is_eve() || !step.by.is_hers() {
        return Ok(());
    }
    let by = Credential::Session;
    match world.dry_run(Step { by, ..step }).await {
        // While she is archived, `gaining` lets her be given nothing that she lacks.
        Some(Err((401, _))) if step.change != Restore(EVE) => Ok(()),
        Some(Err((status, reason))) if gives || reason.is_some_and(|it| it.starts_with("own_")) => {
            let detail = format!("she gets {status} {}", reason.unwrap_or_default());
            Err(Violation::new(
                "2: did to its sponsor what she is refused",
                detail,
            ))
        }
        _ => Ok(()),
    }
}
