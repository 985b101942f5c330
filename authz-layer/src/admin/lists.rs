//! Lists in which an edit may leave an item twice.

use crate::directory::User;

/// Keeps the first of each.
pub(crate) fn distinct<T: Clone + Eq + std::hash::Hash>(list: &mut Vec<T>) {
    let mut seen = foldhash::HashSet::default();
    list.retain(|item| seen.insert(item.clone()));
}

pub(crate) fn tidy(user: &mut User) {
    distinct(&mut user.roles);
    distinct(&mut user.groups);
    distinct(&mut user.grants);
}
