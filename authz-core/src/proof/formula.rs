//! Formulas of `all` and `any` over numbered atoms. With no `not`, more atoms never satisfy less.

use std::rc::Rc;

use foldhash::HashMap;

use super::budget::{Budget, Settled, steps_for};
use crate::bits::Bits;

/// A node of a [`Formulas`]. Equal nodes have one id, so what two rules share is seen at once.
pub(super) type Id = usize;

pub(super) const TRUE: Id = 0;
pub(super) const FALSE: Id = 1;

#[derive(PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// At least one of these holds.
    Atoms(Bits),
    All(Vec<Id>),
    Any(Vec<Id>),
}

pub(super) struct Formulas<'a> {
    pub(super) budget: &'a Budget,
    /// Each with its size as a tree.
    nodes: Vec<(Rc<Node>, usize)>,
    ids: HashMap<Rc<Node>, Id>,
    /// More than the greatest atom.
    pub(super) width: usize,
}

impl<'a> Formulas<'a> {
    pub(super) fn new(budget: &'a Budget) -> Self {
        let mut formulas = Self {
            budget,
            nodes: Vec::new(),
            ids: HashMap::default(),
            width: 0,
        };
        formulas.intern(Node::All(Vec::new()), 1);
        formulas.intern(Node::Any(Vec::new()), 1);
        formulas
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn node(&self, id: Id) -> &Node {
        static UNKNOWN: Node = Node::Any(Vec::new());
        self.nodes.get(id).map_or(&UNKNOWN, |(node, _)| node)
    }

    pub(super) fn size(&self, id: Id) -> usize {
        self.nodes.get(id).map_or(0, |(_, size)| *size)
    }

    pub(super) fn atoms(&mut self, atoms: Vec<usize>) -> Settled<Id> {
        let Some(greatest) = atoms.iter().max() else {
            return Ok(FALSE);
        };
        self.width = self.width.max(greatest + 1);
        (self.budget).spend(8 + 2 * atoms.len() + self.width / 64)?;
        Ok(self.intern(Node::Atoms(Bits::from_iter(atoms)), 1))
    }

    pub(super) fn all(&mut self, parts: impl IntoIterator<Item = Id>) -> Settled<Id> {
        self.join(true, parts)
    }

    pub(super) fn any(&mut self, parts: impl IntoIterator<Item = Id>) -> Settled<Id> {
        self.join(false, parts)
    }

    fn join(&mut self, is_all: bool, parts: impl IntoIterator<Item = Id>) -> Settled<Id> {
        let mut flat = Vec::new();
        for part in parts {
            let inner = match (self.node(part), is_all) {
                (Node::All(inner), true) | (Node::Any(inner), false) => inner.as_slice(),
                _ => &[part],
            };
            self.budget.spend(2 + inner.len())?;
            flat.extend(inner);
        }
        flat.sort_unstable();
        flat.dedup();
        let decisive = if is_all { FALSE } else { TRUE };
        let size = (flat.iter()).fold(1, |sum, &part| self.size(part).saturating_add(sum));
        Ok(match flat[..] {
            _ if flat.contains(&decisive) => decisive,
            [only] => only,
            _ if is_all => self.intern(Node::All(flat), size),
            _ => self.intern(Node::Any(flat), size),
        })
    }

    fn intern(&mut self, node: Node, size: usize) -> Id {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let (node, id) = (Rc::new(node), self.nodes.len());
        self.ids.insert(node.clone(), id);
        self.nodes.push((node, size));
        id
    }

    /// Whether it holds when just these atoms do.
    pub(super) fn holds(&self, id: Id, atoms: &Bits) -> Settled<bool> {
        self.budget.spend(steps_for(self.width))?;
        let (parts, decisive) = match self.node(id) {
            Node::Atoms(wanted) => return Ok(wanted.intersects(atoms)),
            Node::All(parts) => (parts, false),
            Node::Any(parts) => (parts, true),
        };
        for &part in parts {
            if self.holds(part, atoms)? == decisive {
                return Ok(decisive);
            }
        }
        Ok(!decisive)
    }
}
