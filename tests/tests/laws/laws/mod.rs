//! The laws of administration, as they apply to one accepted step.

mod delegates;
mod gaining;
mod giving;
mod limits;
mod organizations;
mod remaining;

pub use delegates::{as_its_sponsor, beyond_its_maker};
pub use limits::overlap_ends;

use crate::change::Step;
use crate::rights::Rights;
use crate::state::State;

#[derive(Clone)]
pub struct Violation {
    pub law: &'static str,
    pub detail: String,
}

impl Violation {
    pub fn new(law: &'static str, detail: impl ToString) -> Self {
        let detail = detail.to_string();
        Self { law, detail }
    }
}

pub type Verdict = Result<(), Violation>;

/// The law is broken if there is any `excess`.
fn none(law: &'static str, whose: impl std::fmt::Display, excess: Rights) -> Verdict {
    match excess.is_empty() {
        true => Ok(()),
        false => Err(Violation::new(law, format!("{whose}: {excess}"))),
    }
}

pub fn judge(before: &State, step: Step, after: &State) -> Verdict {
    if step.by.is_hers() {
        gaining::check(before, step, after)?;
        giving::check(before, step, after)?;
        delegates::check(before, step, after)?;
        limits::check(before, step, after)?;
        organizations::check(before, step, after)?;
    }
    remaining::check(before, step, after)
}
