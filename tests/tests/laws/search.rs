//! Chooses the sequences: all short ones, and random longer ones.

use std::collections::HashSet;

use fastrand::Rng;

use crate::change::Step;
use crate::laws::Violation;
use crate::observer::Observer;
use crate::replay::Stage;
use crate::report::Report;
use crate::walk::{Outcome, Position, Walk};

/// Tries every sequence of up to `depth` changes, the shortest first. A branch ends at a change
/// that is refused, has no effect or breaks a law, and at a state that was seen before.
pub async fn every_sequence(stage: &Stage, depth: usize, report: &mut Report) {
    let mut observer = Observer::new().await;
    let mut level = vec![Position::first(stage, &mut observer).await];
    let mut seen = HashSet::from([level[0].state.digest()]);
    for remaining in (0..depth).rev() {
        for from in std::mem::take(&mut level) {
            let changes = stage.vocabulary.changes.iter().flatten();
            let steps = changes.flat_map(|it| stage.vocabulary.steps(&from.state, *it));
            let mut unchanged = None;
            for step in steps {
                let mut walk = match unchanged.take() {
                    Some(walk) => walk,
                    None => Walk::from(stage, from.clone()).await,
                };
                let outcome = walk.take(&mut observer, step).await;
                report.sequences += 1;
                report.count(step, &outcome);
                match outcome {
                    Ok(Outcome::Refused | Outcome::NoEffect) => unchanged = Some(walk),
                    Ok(Outcome::Accepted) => {
                        if seen.insert(walk.at.state.digest()) && remaining > 0 {
                            level.push(walk.at);
                        }
                    }
                    Err(it) => report.add(stage.scene, &[&from.steps[..], &[step]].concat(), it),
                }
            }
        }
    }
    report.states += seen.len();
}

/// A random sequence ends once so many of its changes were accepted, or after [`MOST_TRIES`].
const LENGTHS: std::ops::RangeInclusive<usize> = 5..=8;
const MOST_TRIES: usize = 24;

pub async fn random_sequences(
    stage: &Stage,
    seeds: impl Iterator<Item = u64>,
    report: &mut Report,
) {
    let mut observer = Observer::new().await;
    let first = Position::first(stage, &mut observer).await;
    let mut seen = HashSet::new();
    for seed in seeds {
        let mut rng = Rng::with_seed(seed);
        let (mut walk, length) = (Walk::from(stage, first.clone()).await, rng.usize(LENGTHS));
        report.sequences += 1;
        for _ in 0..MOST_TRIES {
            let Some(step) = (0..200).find_map(|_| draw(stage, &walk.at, &mut rng)) else {
                break;
            };
            let outcome = walk.take(&mut observer, step).await;
            report.count(step, &outcome);
            if let Err(found) = outcome {
                let steps = [&walk.at.steps[..], &[step]].concat();
                let (steps, found) = shorten(stage, &mut observer, &first, steps, found).await;
                report.add(stage.scene, &steps, found);
                break;
            }
            seen.insert(walk.at.state.digest());
            if walk.at.steps.len() == length {
                break;
            }
        }
    }
    report.states += seen.len();
}

/// Each verb is as likely as any other. Of two who could ask, it prefers one that a step issued.
fn draw(stage: &Stage, at: &Position, rng: &mut Rng) -> Option<Step> {
    let changes = rng.choice(&stage.vocabulary.changes)?;
    let steps = (0..8).map(|_| {
        stage
            .vocabulary
            .steps(&at.state, changes[rng.usize(..changes.len())])
    });
    let steps = { steps }.find(|it| !it.is_empty())?;
    let two = [*rng.choice(&steps)?, *rng.choice(&steps)?];
    (two.into_iter()).max_by_key(|it| at.state.records.credentials.contains_key(&it.by))
}

/// Leaves out one step after another, while the rest still breaks that law.
async fn shorten(
    stage: &Stage,
    observer: &mut Observer,
    first: &Position,
    mut steps: Vec<Step>,
    mut found: Violation,
) -> (Vec<Step>, Violation) {
    let mut skipped = 0;
    while skipped + 1 < steps.len() {
        let mut fewer = steps.clone();
        fewer.remove(skipped);
        skipped += 1;
        let mut walk = Walk::from(stage, first.clone()).await;
        for (place, &step) in fewer.iter().enumerate() {
            if !(stage.vocabulary.steps(&walk.at.state, step.change)).contains(&step) {
                break;
            }
            if let Err(it) = walk.take(observer, step).await {
                if it.law == found.law {
                    (steps, found, skipped) = (fewer[..=place].to_vec(), it, 0);
                }
                break;
            }
        }
    }
    (steps, found)
}
