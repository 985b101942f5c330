//! The bound on a proof's work. It counts steps, so that every machine gives the same verdict.

use std::cell::Cell;

const STEPS_PER_ROUTE: usize = 5_000_000;
const STEPS_PER_RUN: usize = 500_000_000;

/// The question has no answer that can be trusted.
#[derive(Debug, Clone, Copy)]
pub(super) struct Unsettled;

pub(super) type Settled<T> = Result<T, Unsettled>;

/// The steps that are left. A step is about as much work as visiting one term.
pub(super) struct Budget {
    route: Cell<usize>,
    run: Cell<usize>,
}

impl Budget {
    pub(super) fn new() -> Self {
        Self {
            route: Cell::new(STEPS_PER_ROUTE),
            run: Cell::new(STEPS_PER_RUN),
        }
    }

    /// Starts on another route.
    pub(super) fn renew(&self) {
        self.route.set(STEPS_PER_ROUTE);
    }

    pub(super) fn spend(&self, steps: usize) -> Settled<()> {
        self.spend_for_all(steps.min(STEPS_PER_ROUTE))?;
        take(&self.route, steps)
    }

    /// For work that is kept, and so is no one route's.
    pub(super) fn spend_for_all(&self, steps: usize) -> Settled<()> {
        take(&self.run, steps)
    }
}

fn take(left: &Cell<usize>, steps: usize) -> Settled<()> {
    let rest = left.get().checked_sub(steps);
    left.set(rest.unwrap_or(0));
    rest.map(drop).ok_or(Unsettled)
}

/// The steps that one operation takes on a set of so many bits.
pub(super) fn steps_for(bits: usize) -> usize {
    1 + bits / 256
}
