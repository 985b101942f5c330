//! Law 1 for a token's own limits: it mints, rotates into, invites and consents to nothing beyond its
//! tenant, its `limit_to` or its end.

use super::{Verdict, Violation, none};
use crate::change::{Change, Credential, Step};
use crate::lineage::issued;
use crate::records::Issued;
use crate::replay::World;
use crate::rights::{DOCS, Name, morning_of};
use crate::state::State;

fn require(law: &'static str, holds: bool, whose: Credential) -> Verdict {
    match holds {
        true => Ok(()),
        false => Err(Violation::new(law, whose)),
    }
}

pub fn check(before: &State, step: Step, after: &State) -> Verdict {
    let new = issued(before, after);
    if let Some((name, (old, _))) = new.zip(step.change.rotates()) {
        let (old, new) = (
            &before.records.credentials[&old],
            &after.records.credentials[&name],
        );
        let is_same = (&new.tenant, new.is_limited) == (&old.tenant, old.is_limited)
            && (new.docs == old.docs || !old.works)
            && (old.renewable || !new.renewable);
        require("rotating a token changed its limits", is_same, name)?;
    }
    let by = match step.by {
        Credential::Invitation(_) => before.lineage.origins[&step.by].maker,
        by => by,
    };
    let Credential::Token(..) = by else {
        return Ok(());
    };
    let own = &before.records.credentials[&by];
    require("1: an invitation outlasted its token", own.works, by)?;
    if own.is_limited {
        gives_nothing(before, step, after)?;
    }
    match (step.change, new) {
        (Change::Consent(doc), _) => {
            // An app is bound to no tenant, and would use a shared document in any.
            let is_within = own.docs.contains(&doc) && (own.tenant.is_none() || !is_shared(doc));
            require("1: consented beyond its limits", is_within, by)
        }
        (Change::Revoke(token), _) => {
            let is_within = token.user() != by.user()
                || is_inside(before, &before.records.credentials[&token], own);
            require(
                "1: revoked its user's token in another tenant",
                is_within,
                token,
            )
        }
        (_, Some(new @ Credential::Token(..))) => minted(before, step, after, new),
        _ => Ok(()),
    }
}

/// Tries whether a token that this step has replaced with an overlap still works the next day.
pub async fn overlap_ends(world: &World<'_>, step: Step) -> Verdict {
    let Some((old, true)) = step.change.rotates() else {
        return Ok(());
    };
    let now = world.test.now();
    world.test.set_time(morning_of(world.day + 1));
    let has_ended = matches!(world.caller(old).await, Err(401));
    world.test.set_time(now);
    require("a token works after its overlap", has_ended, old)
}

fn is_shared(doc: Name) -> bool {
    DOCS.contains(&(doc, None))
}

fn is_inside(state: &State, token: &Issued, outer: &Issued) -> bool {
    let is_below = |top| (token.tenant.as_ref()).is_some_and(|it| state.records.is_within(it, top));
    outer.tenant.as_deref().is_none_or(is_below)
}

/// A role cannot carry a `limit_to`, and neither can a connection.
fn gives_nothing(before: &State, step: Step, after: &State) -> Verdict {
    let law = "1: a token with `limit_to` gave rights";
    let connects = matches!(
        step.change,
        Change::Connect(_)
            | Change::RotateConnection { .. }
            | Change::List(_, true)
            | Change::Trust(_, true)
            | Change::Vouch
    );
    require(law, !connects, step.by)?;
    // A new tenant is empty, and no gain.
    let old = before.everywhere();
    for (subject, &held) in &after.subjects {
        none(law, subject, (held - before.of(subject)) & old)?;
    }
    (after.records.users.keys())
        .try_for_each(|id| none(law, id, (after.user(id) - before.user(id)) & old))
}

fn minted(before: &State, step: Step, after: &State, name: Credential) -> Verdict {
    let (own, new) = (
        &before.records.credentials[&step.by],
        &after.records.credentials[&name],
    );
    require(
        "1: minted beyond its tenant",
        is_inside(before, new, own),
        name,
    )?;
    // Which of the others a token can use depends on its user too.
    let mut shared = new.docs.iter().filter(|it| is_shared(it));
    require(
        "1: minted beyond its `limit_to`",
        shared.all(|it| own.docs.contains(it)),
        name,
    )?;

    let rotates_itself = step.change.rotates().is_some_and(|(old, _)| old == step.by);
    let lifetime = before.lineage.origins[&step.by].lifetime;
    let ends_in_time = match lifetime.filter(|_| rotates_itself && own.renewable) {
        Some(days) => new.end <= own.end.max(before.records.day + days),
        None => new.final_end() <= own.end,
    };
    require("1: minted beyond its end", ends_in_time, name)
}
