//! The access model that every contender is given.
//!
//! Each role has one permission of its own, and `models:use`. Each user has one role, except
//! `outsider`, who has none.

use std::fmt::Write;
use std::hint::black_box;
use std::rc::Rc;

use crate::timing::{Work, repeat};

pub const USERS: usize = 10_000;
pub const PERMISSION: &str = "models:use";
pub const OUTSIDER: &str = "outsider";

pub fn user(n: usize) -> String {
    format!("user-{n}")
}

pub fn role(n: usize) -> String {
    format!("role-{n}")
}

pub fn own_permission(role: usize) -> String {
    format!("data-{role}:read")
}

/// In a random order, which is the same in every run.
pub fn scattered<T>(mut items: Vec<T>) -> Vec<T> {
    fastrand::Rng::with_seed(1).shuffle(&mut items);
    items
}

pub fn policy(roles: usize) -> String {
    let mut text = "version = 1\nscopes.all.grants = ['*']\n[permissions]\n".to_owned();
    for n in 0..roles {
        writeln!(text, "'{}' = ''", own_permission(n)).unwrap();
    }
    writeln!(text, "'{PERMISSION}' = ''\n[roles]").unwrap();
    for n in 0..roles {
        let (role, own) = (role(n), own_permission(n));
        writeln!(text, "{role}.grants = ['{own}', '{PERMISSION}']").unwrap();
    }
    text + "[resource_kinds.doc]\nactions = ['read']\n"
}

/// Deciding for one user again and again, and for all users in turn.
pub struct Decisions {
    pub one_user: Work,
    pub all_users: Work,
}

/// Checks the answer for every user, and for the outsider, before anything is timed. The
/// timed order is not the one in which that has filled any cache.
pub fn decisions<T: 'static>(
    prepare: impl Fn(&str) -> T,
    decide: impl Fn(&T) -> bool + 'static,
) -> Decisions {
    let users = Vec::from_iter((0..USERS).map(user));
    assert!(users.iter().all(|user| decide(&prepare(user))) && !decide(&prepare(OUTSIDER)));
    let inputs = Vec::from_iter(scattered(users).iter().map(|user| prepare(user)));
    let (decide, one) = (Rc::new(decide), prepare(&user(USERS / 2)));
    let (decide_one, mut next) = (decide.clone(), 0);
    Decisions {
        one_user: repeat(move || decide_one(black_box(&one))),
        all_users: repeat(move || {
            next = if next + 1 == USERS { 0 } else { next + 1 };
            decide(&inputs[next])
        }),
    }
}
