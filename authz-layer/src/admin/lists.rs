//! The lists in a record that an edit changes.

use crate::directory::User;

/// Removes duplicates, keeping the first of each.
pub(crate) fn distinct<T: Clone + Eq + std::hash::Hash>(list: &mut Vec<T>) {
    let mut seen = foldhash::HashSet::default();
    list.retain(|item| seen.insert(item.clone()));
}

/// What `list` has and `other` lacks.
#[cfg(feature = "jwt")]
pub(crate) fn only_in<T: Clone + PartialEq>(list: &[T], other: &[T]) -> Vec<T> {
    Vec::from_iter(list.iter().filter(|it| !other.contains(it)).cloned())
}

pub(crate) fn tidy(user: &mut User) {
    distinct(&mut user.roles);
    distinct(&mut user.groups);
    distinct(&mut user.grants);
}
