//! Takes steps in one world, and holds each against the laws.

use std::rc::Rc;

use crate::change::{Change, EVE, Step};
use crate::laws::{Violation, as_its_sponsor, beyond_its_maker, judge, overlap_ends};
use crate::lineage::{Lineage, issued};
use crate::observer::Observer;
use crate::records::{Records, Stored};
use crate::replay::{Stage, World};
use crate::state::{State, Subject};

/// A state, and a sequence that leads to it.
#[derive(Clone)]
pub struct Position {
    pub steps: Vec<Step>,
    pub state: Rc<State>,
}

impl Position {
    pub async fn first(stage: &Stage, observer: &mut Observer) -> Self {
        let world = World::after(stage, &[]).await;
        let records = Records::read(&world, &Stored::read(&world).await).await;
        Self {
            steps: Vec::new(),
            state: Rc::new(State::observe(observer, records).await),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Refused,
    NoEffect,
    Accepted,
}

pub struct Walk<'a> {
    pub at: Position,
    world: World<'a>,
    stored: Stored,
}

impl<'a> Walk<'a> {
    pub async fn from(stage: &'a Stage, at: Position) -> Self {
        let world = World::after(stage, &at.steps).await;
        let stored = Stored::read(&world).await;
        Self { at, world, stored }
    }

    /// After a violation, the walk is of no more use.
    pub async fn take(
        &mut self,
        observer: &mut Observer,
        step: Step,
    ) -> Result<Outcome, Violation> {
        let foretold = self.world.dry_run(step).await;
        let mut as_sponsor = Ok(());
        if foretold == Some(Ok(())) {
            self.is_unchanged("a dry run changed something").await?;
            as_sponsor = as_its_sponsor(&self.world, step).await;
        }
        let answer = self.world.perform(step).await;
        if foretold.is_some_and(|it| it != answer) {
            let detail = format!("{foretold:?}, and then {answer:?}");
            return Err(Violation::new("a dry run answered otherwise", detail));
        }
        if answer.is_err() {
            self.is_unchanged("a refused change changed something")
                .await?;
            return Ok(Outcome::Refused);
        }

        self.stored = Stored::read(&self.world).await;
        let records = Records::read(&self.world, &self.stored).await;
        let before = &*self.at.state;
        let is_same = records.digest == before.records.digest;
        let mut after = State::observe(observer, records).await;
        after.lineage = Lineage::after(before, step, &after);
        if is_same && after.digest() == before.digest() {
            return Ok(Outcome::NoEffect);
        }
        judge(before, step, &after)?;
        // A role that has nothing in it is no gain.
        let hers = Subject::Bindings(EVE);
        if !matches!(step.change, Change::Bind(..) | Change::Enlist(..))
            || before.of(&hers) != after.of(&hers)
        {
            as_sponsor?;
        }
        if let Some(new) = issued(before, &after) {
            beyond_its_maker(&self.world, step.by, new).await?;
        }
        overlap_ends(&self.world, step).await?;
        self.at.steps.push(step);
        self.at.state = Rc::new(after);
        Ok(Outcome::Accepted)
    }

    async fn is_unchanged(&self, law: &'static str) -> Result<(), Violation> {
        match Stored::read(&self.world).await == self.stored {
            true => Ok(()),
            false => Err(Violation::new(law, "the records or the audit log differ")),
        }
    }
}
