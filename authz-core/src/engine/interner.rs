//! One copy of each set of rights that several callers have.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashSet;

use super::RightSet;

/// When it is full it starts again, so no tenant can make it grow.
const CAPACITY: usize = 4096;

/// A decision reads the caller's permissions and their token's ceiling. Among many callers, a copy
/// of their own is seldom in the processor's cache, and a shared one nearly always is.
#[derive(Default)]
pub(crate) struct Interner(Mutex<HashSet<Arc<RightSet>>>);

impl Interner {
    /// A set that is equal to this one.
    pub(crate) fn intern(&self, set: Arc<RightSet>) -> Arc<RightSet> {
        // That of one role or scope is shared already.
        if Arc::strong_count(&set) > 1 {
            return set;
        }
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(equal) = known.get(&set) {
            return equal.clone();
        }
        if known.len() == CAPACITY {
            known.clear();
        }
        known.insert(set.clone());
        set
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::Bits;

    fn set(permission: usize) -> Arc<RightSet> {
        Arc::new(RightSet::of_permissions(Bits::from_iter([permission])))
    }

    #[test]
    fn equal_sets_are_shared_and_their_number_is_bounded() {
        let interner = Interner::default();
        let first = interner.intern(set(0));
        assert!(Arc::ptr_eq(&first, &interner.intern(set(0))));
        for permission in 1..2 * CAPACITY {
            assert_eq!(interner.intern(set(permission)), set(permission));
            assert!(interner.0.lock().unwrap().len() <= CAPACITY);
        }
    }
}
