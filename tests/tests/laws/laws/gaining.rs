//! Law 2: Eve gains by no change of her own, or of her delegates, beyond what her own bindings
//! would let her give herself.

use super::{Verdict, Violation, none};
use crate::change::{Change, EVE, Holder, Step};
use crate::rights::*;
use crate::state::{State, Subject};

/// What Eve's own bindings give her, or let her give herself.
pub fn her_own(state: &State) -> Rights {
    if !state.is_active(EVE) {
        return Rights::NONE;
    }
    let own = state.of(&Subject::Bindings(EVE));
    let assigned = Rights::from_fn(|tenant, day| assigned_by(own.at(tenant, day)) & !protected());
    own | state.expand(assigned)
}

pub fn check(before: &State, step: Step, after: &State) -> Verdict {
    // A new tenant is empty, and no gain.
    let beyond = before.everywhere() - her_own(before);
    let law = "2: gained by her own change";
    none(law, EVE, (after.user(EVE) - before.user(EVE)) & beyond)?;

    // Each source apart, since what she copies from one to another stays when the first ends.
    let law = "2: made her rights outlast their source";
    let bindings = Subject::Bindings(EVE);
    let own = before.of(&bindings);
    none(law, &bindings, (after.of(&bindings) - own) & beyond)?;
    for (source, new) in &after.sources {
        let old = before.sources.get(source).copied().unwrap_or(own);
        none(
            law,
            format_args!("eve, by her {source}"),
            (*new - old) & beyond,
        )?;
    }

    let is_never_hers_to_make = match step.change {
        Change::Grant(EVE, _, true) | Change::Join(Holder::User(EVE), _, true) => true,
        Change::Bind(Holder::User(EVE), role, ..)
        | Change::Unbind(Holder::User(EVE), role)
        | Change::Enlist(EVE, role, ..) => {
            // A binding that has expired is anybody's to clear away.
            bits(&[role]) & protected() != 0 && own != after.of(&bindings)
        }
        Change::Archive(EVE) => step.by.is_eve(),
        _ => false,
    };
    match is_never_hers_to_make {
        true => Err(Violation::new("2: did what nobody does to themselves", EVE)),
        false => Ok(()),
    }
}
