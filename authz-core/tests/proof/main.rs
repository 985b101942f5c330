//! The proofs, against trying everything. The seeds are fixed; `AUTHZ_PROOFS=1000000` tries more.
#![cfg(test)]

mod callers;
mod generate;
mod routing;
mod verdicts;

use authz_core::Policy;
use authz_core::proof::{Manifest, WrittenRoute};

fn cases(usual: u64) -> u64 {
    std::env::var("AUTHZ_PROOFS").map_or(usual, |count| count.parse().unwrap())
}

/// Of routes that are each a method, a path and rules.
fn manifest(policy: &Policy, routes: &[(&str, &str, Vec<&str>)]) -> Manifest {
    let spanned = |text: &str| (text.to_owned(), 0..0);
    let routes = routes.iter().map(|(method, path, rules)| WrittenRoute {
        admits_apps: false,
        method: spanned(method),
        path: spanned(path),
        rules: rules.iter().copied().map(spanned).collect(),
    });
    Manifest::read(b"", policy, |_| Ok(routes.collect())).unwrap()
}
