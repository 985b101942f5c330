//! Routes are compared if, and only if, a request goes from one to the other in axum's own router.

use std::collections::BTreeSet;

use authz_core::Policy;
use authz_core::proof::Finding;
use fastrand::Rng;

const METHODS: [&str; 2] = ["GET", "POST"];

/// Some paths that the router takes together, each with its method.
struct Routes(Vec<(&'static str, String)>);

impl Routes {
    fn random(rng: &mut Rng, kept: &[(&'static str, String)]) -> Self {
        let mut routes = Self(kept.iter().filter(|_| rng.u8(..4) > 0).cloned().collect());
        for _ in 0..4 {
            let segments =
                (0..rng.usize(..3)).map(|_| rng.choice(["/a", "/b", "/{x}", "/a{x}"]).unwrap());
            let mut path = String::from_iter(segments);
            path += rng.choice(["/a", "/b", "/", "/{x}", "/{*rest}"]).unwrap();
            routes.0.push((rng.choice(METHODS).unwrap(), path));
            if METHODS.iter().any(|method| routes.router(method).is_none()) {
                routes.0.pop();
            }
        }
        routes
    }

    fn router(&self, method: &str) -> Option<matchit::Router<String>> {
        let mut router = matchit::Router::new();
        for (_, path) in self.0.iter().filter(|(own, _)| *own == method) {
            router.insert(path, format!("{method} {path}")).ok()?;
        }
        Some(router)
    }

    fn with(&self, rule: &'static str) -> Vec<(&str, &str, Vec<&str>)> {
        let routes = self.0.iter();
        routes
            .map(|(method, path)| (*method, path.as_str(), vec![rule]))
            .collect()
    }
}

#[test]
fn routes_are_paired_as_the_router_would_route() {
    let policy: Policy = "version = 1".parse().unwrap();
    let (mut level, mut requests) = (vec![String::new()], Vec::new());
    for _ in 0..4 {
        let longer = |start: &String| ["/a", "/b", "/c", "/ac"].map(|it| format!("{start}{it}"));
        requests.extend(level.iter().map(|start| format!("{start}/")));
        level = level.iter().flat_map(longer).collect();
        requests.extend(level.clone());
    }
    let mut moved = 0;
    for seed in 0..crate::cases(1_000) / 10 {
        let rng = &mut Rng::with_seed(seed);
        let old = Routes::random(rng, &[]);
        let new = Routes::random(rng, &old.0);
        let mut expected = BTreeSet::new();
        for method in METHODS {
            let [before, after] = [&old, &new].map(|routes| routes.router(method).unwrap());
            let both = requests
                .iter()
                .filter_map(|it| before.at(it).ok().zip(after.at(it).ok()));
            expected.extend(both.map(|(was, is)| (was.value.clone(), is.value.clone())));
        }
        // Every new rule is weaker, so each pair shows as a gain.
        let before = crate::manifest(&policy, &old.with("session_only"));
        let after = crate::manifest(&policy, &new.with("authenticated"));
        let gains = before.changes_in(&after).into_iter();
        let gains = gains.filter(|it| matches!(it.finding, Finding::Gained(_)));
        let found = BTreeSet::from_iter(gains.map(|it| {
            let [was, is] = [it.was, it.now].map(|other| other.unwrap_or(it.route).to_string());
            (was, is)
        }));
        assert_eq!(found, expected, "seed {seed}: {:?} to {:?}", old.0, new.0);
        moved += found.iter().filter(|(was, is)| was != is).count();
    }
    assert!(moved > 0);
}
