//! Routers composed at random obey one law: each rule on the way holds, in its own `Authz`.
//!
//! A case is one request through one composed router. `AUTHZ_WIRING_CASES` sets how many to run at
//! least, and `AUTHZ_WIRING_SEED` the seed of the first router; each next router has the next seed.

mod assemble;
mod endpoints;
mod generate;
mod oracle;
mod plan;
mod send;
mod sides;
mod tools;

mod pb {
    tonic::include_proto!("wiring.v1");
}

use std::collections::BTreeMap;

use oracle::Outcome;
use sides::{CALLERS, World};

const DEFAULT_CASES: u64 = 8000;

fn setting(name: &str, default: u64) -> u64 {
    let Some(value) = std::env::var_os(name) else {
        return default;
    };
    let number = value.to_str().and_then(|text| text.parse().ok());
    number.unwrap_or_else(|| panic!("{name} must be a whole number, not {value:?}"))
}

#[tokio::test]
async fn each_rule_on_the_way_holds_in_its_own_authz() {
    let wanted = setting("AUTHZ_WIRING_CASES", DEFAULT_CASES).max(1);
    let first = setting("AUTHZ_WIRING_SEED", 0);
    let (mut cases, mut routers) = (0, 0);
    let mut tally = BTreeMap::new();
    while cases < wanted {
        let seed = first.wrapping_add(routers);
        let plan = generate::app(seed);
        // With caches of its own, a router fails again from its seed alone.
        let world = World::new().await;
        let app = world.with_sessions(assemble::app(&plan, &world));
        for way in oracle::ways(&plan) {
            for caller in CALLERS {
                let expected = oracle::outcome(&way, caller);
                let outcome = send::send(&app, &way, world.header(caller)).await;
                assert!(
                    outcome == expected,
                    "{caller:?} got {outcome:?}, and should get {expected:?}\n\
                     on {way:?}\nthrough {plan}\n\
                     Repeat it with AUTHZ_WIRING_SEED={seed} AUTHZ_WIRING_CASES=1"
                );
                let status = match outcome {
                    Outcome::Refused(status) => status,
                    _ => 200,
                };
                *tally.entry((way.protocol(), status)).or_insert(0) += 1;
                cases += 1;
            }
        }
        routers += 1;
    }
    println!("{cases} cases through {routers} routers: {tally:?}");
    if wanted >= DEFAULT_CASES {
        for protocol in ["HTTP", "gRPC", "MCP"] {
            for status in [200, 401, 403] {
                assert!(tally.contains_key(&(protocol, status)), "{tally:?}");
            }
        }
    }
}
