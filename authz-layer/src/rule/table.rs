//! The compiled rules of one policy, by the type that spells them.

use std::any::TypeId;
use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

use authz_core::CompiledRule;
use foldhash::fast::FixedState;

use super::text::RuleText;

const BUCKETS: usize = 512;

/// A map that only grows, so that reading it takes no lock and writes to no shared memory.
pub(crate) struct RuleTable([Link; BUCKETS]);

type Link = OnceLock<Box<Node>>;

struct Node {
    /// Cached `text.id()`, to save a dereference.
    id: TypeId,
    text: RuleText,
    rule: Arc<CompiledRule>,
    next: Link,
}

impl RuleTable {
    pub(crate) fn new() -> Self {
        Self([const { Link::new() }; BUCKETS])
    }

    #[inline]
    pub(crate) fn get(&self, id: TypeId) -> Option<&Arc<CompiledRule>> {
        // Not by `chain`, which looks one node ahead.
        let mut node = self.bucket(id).get()?;
        while node.id != id {
            node = node.next.get()?;
        }
        Some(&node.rule)
    }

    /// Keeps the rule that is there, if there is one.
    pub(crate) fn insert(&self, text: RuleText, rule: &Arc<CompiledRule>) -> &Arc<CompiledRule> {
        let new = || {
            Box::new(Node {
                id: text.id(),
                text,
                rule: rule.clone(),
                next: Link::new(),
            })
        };
        let mut node = self.bucket(text.id()).get_or_init(new);
        while node.id != text.id() {
            node = node.next.get_or_init(new);
        }
        &node.rule
    }

    pub(crate) fn rule_texts(&self) -> impl Iterator<Item = RuleText> {
        self.0.iter().flat_map(chain).map(|node| node.text)
    }

    #[inline]
    fn bucket(&self, id: TypeId) -> &Link {
        let [first, ..] = &self.0;
        let position = FixedState::default().hash_one(id) as usize % BUCKETS;
        self.0.get(position).unwrap_or(first)
    }
}

fn chain(first: &Link) -> impl Iterator<Item = &Node> {
    std::iter::successors(first.get(), |node| node.next.get()).map(|node| &**node)
}
