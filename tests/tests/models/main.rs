//! Every check of the example models, through the library.

use std::path::Path;

use authz_core::cases::Cases;
use authz_core::{Policy, Timestamp};

/// Each model, one of its case files, and how many checks that has.
const FILES: [(&str, &str, usize); 8] = [
    ("ai-gateway", "cases.toml", 30),
    ("gateway-rbac", "cases.toml", 217),
    ("gateway-rbac", "cases-customised.toml", 2),
    ("llm-server", "cases.toml", 219),
    ("ml-platform", "cases.toml", 121),
    ("ml-platform", "cases-single-tenant.toml", 3),
    ("multi-app", "cases.toml", 183),
    ("multi-tenant", "cases.toml", 163),
];

fn read(model: &str, file: &str) -> Vec<u8> {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
    std::fs::read(examples.join(model).join(file)).unwrap()
}

#[test]
fn all_938_checks_pass() {
    let mut total = 0;
    for (model, file, checks) in FILES {
        let policy = Policy::from_bytes(&read(model, "authz.toml")).unwrap();
        let cases = Cases::from_bytes(&read(model, file), &policy).unwrap();
        let report = cases.run(Timestamp::from_unix_seconds(1_790_000_000));
        if let Some(failure) = report.failures().first() {
            panic!("{model}/{file}: {failure}\n{}", failure.explanation());
        }
        assert_eq!(report.passed(), checks, "{model}/{file}");
        assert_eq!(cases.warnings().problems(), [], "{model}/{file}");
        total += report.passed();
    }
    assert_eq!(total, 938);
}
