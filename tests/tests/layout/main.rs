//! Imports run one way. docs/architecture.md draws it.

mod imports;

use std::path::{Path, PathBuf};

use imports::Imports;

/// The steps of a request. Whatever else is in `authz-layer/src` is an adapter, and comes last.
const STEPS: [&[&str]; 9] = [
    &["clock", "digest", "error", "timeout"],
    &["refusal", "rule"],
    &["directory"],
    &["credential"],
    &["rights"],
    &["decision"],
    &["admin"],
    &["setup"],
    &["request"],
];

fn src(package: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../{package}/src"))
}

fn imports(package: &str, folder: &[&str]) -> Imports {
    imports::between_modules(&src(package), folder)
}

#[test]
fn each_step_of_a_request_imports_only_from_those_before_it() {
    let imports = imports("authz-layer", &[]);
    let step = |module: &str| STEPS.iter().position(|step| step.contains(&module));
    for module in STEPS.concat() {
        for other in &imports[module] {
            let is_earlier = step(other).is_some_and(|other| Some(other) <= step(module));
            assert!(
                is_earlier,
                "`{module}` imports from `{other}`, which comes later"
            );
        }
    }
    // `session.rs` names `crate::Authz`, so re-exports are followed.
    assert!(imports["session"].contains("setup"));
}

#[test]
fn no_modules_import_one_another_in_a_ring() {
    for (package, folder) in [
        ("authz-console", &[][..]),
        ("authz-console", &["forms"]),
        ("authz-console", &["pages"]),
        ("authz-console", &["parts"]),
        ("authz-console", &["serve"]),
        ("authz-console", &["show"]),
        ("authz-console", &["view"]),
        ("authz-core", &[]),
        ("authz-core", &["admin"]),
        ("authz-core", &["proof"]),
        ("authz-layer", &[]),
        ("authz-layer", &["admin"]),
        ("authz-layer", &["credential"]),
        ("authz-layer", &["credential", "jwt"]),
        ("authz-layer", &["credential", "jwt", "login"]),
        ("authz-layer", &["credential", "jwt", "remote"]),
        ("authz-layer", &["directory", "store"]),
        ("authz-layer", &["login"]),
        ("authz-layer", &["request"]),
        ("authz-layer", &["routing"]),
        ("authz-mcp", &[]),
        ("authz-store", &[]),
    ] {
        let mut left = imports(package, folder);
        assert!(left.values().any(|others| !others.is_empty()));
        let is_outside_a_ring = |left: &Imports, module: &String| {
            left[module].iter().all(|other| !left.contains_key(other))
                || left.values().all(|others| !others.contains(module))
        };
        while let Some(module) = left.keys().find(|it| is_outside_a_ring(&left, it)).cloned() {
            left.remove(&module);
        }
        assert!(
            left.is_empty(),
            "{package} {folder:?} has a ring: {left:#?}"
        );
    }
}

#[test]
fn administration_writes_only_in_commit() {
    let imports = imports("authz-layer", &["admin"]);
    assert!(imports["commit"].contains("gate"));
    for reader in ["view", "queries"] {
        assert!(!imports[reader].contains("commit"), "{reader}");
    }
    // A store takes rows only as a `Write`. A rehearsal keeps those of dry runs, to read them.
    for (write, expected) in [
        ("Write::", &["commit", "rehearsal"][..]),
        ("record::put", &["commit"]),
    ] {
        let writers = imports::naming(&src("authz-layer"), "admin", write);
        assert_eq!(Vec::from_iter(writers), expected);
    }
}

#[test]
fn the_consoles_pages_use_its_shared_parts_and_never_the_reverse() {
    let imports = imports("authz-console", &[]);
    let users = imports
        .iter()
        .filter(|(_, others)| others.contains("pages"));
    assert_eq!(Vec::from_iter(users.map(|(module, _)| module)), ["serve"]);
    // So no page has a way of its own to ask first, or to read a name.
    for call in ["is_confirmed()", ".preview(", ".names(", "Form::post("] {
        for folder in ["pages", "parts"] {
            let callers = imports::naming(&src("authz-console"), folder, call);
            assert!(callers.is_empty(), "{call} in {callers:?}");
        }
    }
}
