//! Finding atoms under which one formula holds and another does not.
//!
//! The search chooses a branch of each `any` that must hold and of each `all` that must fail. It
//! never chooses among atoms: it rules out those that must be false, and takes all the rest. So a
//! thousand roles that give a permission cost no more choices than one.

use super::budget::{Settled, steps_for};
use super::formula::{Formulas, Id, Node};
use crate::bits::Bits;

/// A formula, and whether it must hold.
type Goal = (Id, bool);

/// What the choices so far have settled.
#[derive(Clone)]
struct State {
    ruled_out: Bits,
    /// For each formula, whether it must hold.
    wanted: Vec<Option<bool>>,
    /// The sets of atoms of which one must be left.
    needed: Vec<Id>,
    /// The goals that one of their parts must meet.
    open: Vec<Goal>,
}

enum Next {
    Solved,
    /// One of these must be met. If there are none, the choices so far were wrong.
    Choose(Vec<Goal>),
}

/// The atoms that may hold, given that those in `ruled_out` do not.
pub(super) fn solve(
    formulas: &Formulas<'_>,
    [holding, failing]: [Id; 2],
    ruled_out: Bits,
) -> Settled<Option<Bits>> {
    let mut state = State {
        ruled_out,
        wanted: vec![None; formulas.len()],
        needed: Vec::new(),
        open: Vec::new(),
    };
    let mut goals = vec![(holding, true), (failing, false)];
    // A stack of its own, since a rule may ask for any number of choices.
    let mut untried: Vec<(State, Vec<Goal>)> = Vec::new();
    loop {
        match state.advance(formulas, goals)? {
            Next::Solved => {
                let left = (0..formulas.width).filter(|&atom| !state.ruled_out.contains(atom));
                return Ok(Some(left.collect()));
            }
            Next::Choose(choices) => untried.push((state, choices)),
        }
        (state, goals) = loop {
            let Some((earlier, choices)) = untried.last_mut() else {
                return Ok(None);
            };
            if let Some(choice) = choices.pop() {
                formulas.budget.spend(8 + formulas.len() / 8)?;
                break (earlier.clone(), vec![choice]);
            }
            untried.pop();
        };
    }
}

impl State {
    /// Takes on the goals and all that they force.
    fn advance(&mut self, formulas: &Formulas<'_>, mut goals: Vec<Goal>) -> Settled<Next> {
        loop {
            if !self.assume(formulas, &mut goals)? {
                return Ok(Next::Choose(Vec::new()));
            }
            // The largest goal comes first: a choice there tends to force the small ones.
            let mut largest: Option<(usize, Vec<Goal>)> = None;
            for goal @ (id, wanted) in std::mem::take(&mut self.open) {
                let (Node::All(parts) | Node::Any(parts)) = formulas.node(id) else {
                    continue;
                };
                formulas.budget.spend(4 + parts.len())?;
                if parts.iter().any(|&it| self.wanted(it) == Some(wanted)) {
                    continue;
                }
                let mut choices = Vec::new();
                for &part in parts.iter().rev() {
                    if self.is_possible(formulas, (part, wanted))? {
                        choices.push((part, wanted));
                    }
                }
                self.open.push(goal);
                match choices[..] {
                    [] => return Ok(Next::Choose(choices)),
                    [only] => goals.push(only),
                    _ if largest.as_ref().is_some_and(|it| it.0 >= formulas.size(id)) => {}
                    _ => largest = Some((formulas.size(id), choices)),
                }
            }
            if goals.is_empty() {
                return Ok(largest.map_or(Next::Solved, |(_, choices)| Next::Choose(choices)));
            }
        }
    }

    /// Whether the goals agree with those so far.
    fn assume(&mut self, formulas: &Formulas<'_>, goals: &mut Vec<Goal>) -> Settled<bool> {
        while let Some(goal @ (id, wanted)) = goals.pop() {
            formulas.budget.spend(steps_for(formulas.width))?;
            match self.wanted.get_mut(id).and_then(|it| it.replace(wanted)) {
                Some(earlier) if earlier == wanted => continue,
                Some(_) => return Ok(false),
                None => {}
            }
            match (formulas.node(id), wanted) {
                (Node::Atoms(_), true) => self.needed.push(id),
                (Node::Atoms(atoms), false) => self.ruled_out.union(atoms),
                (Node::All(parts), true) | (Node::Any(parts), false) => {
                    goals.extend(parts.iter().map(|&part| (part, wanted)));
                }
                _ => self.open.push(goal),
            }
        }
        self.can_rule_out(formulas, &Bits::default())
    }

    fn wanted(&self, id: Id) -> Option<bool> {
        self.wanted.get(id).copied().flatten()
    }

    fn can_rule_out(&self, formulas: &Formulas<'_>, more: &Bits) -> Settled<bool> {
        (formulas.budget).spend(self.needed.len() * steps_for(formulas.width))?;
        Ok(!self.needed.iter().any(|&id| {
            matches!(formulas.node(id), Node::Atoms(atoms) if atoms.is_within(&self.ruled_out, more))
        }))
    }

    /// False only if the goal cannot be met.
    fn is_possible(&self, formulas: &Formulas<'_>, (id, wanted): Goal) -> Settled<bool> {
        formulas.budget.spend(steps_for(formulas.width))?;
        let (parts, needs_all) = match (formulas.node(id), self.wanted(id)) {
            (_, Some(earlier)) => return Ok(earlier == wanted),
            (Node::Atoms(atoms), _) if wanted => {
                return Ok(!atoms.is_within(&self.ruled_out, &Bits::default()));
            }
            (Node::Atoms(atoms), _) => return self.can_rule_out(formulas, atoms),
            (Node::All(parts), _) => (parts, wanted),
            (Node::Any(parts), _) => (parts, !wanted),
        };
        for &part in parts {
            if self.is_possible(formulas, (part, wanted))? != needs_all {
                return Ok(!needs_all);
            }
        }
        Ok(needs_all)
    }
}
