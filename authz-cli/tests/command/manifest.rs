//! Reading a manifest.

use serde_json::{Value, json};

use crate::folder::{Folder, Run, manifest};

fn check(contents: impl AsRef<[u8]>) -> Run {
    let folder = Folder::new().with("routes.json", contents);
    folder.run("check authz.toml --routes routes.json")
}

#[test]
fn a_malformed_file_is_refused_with_its_place() {
    let route = |keys| format!("{{\"version\": 1, \"routes\": [\n{{{keys}}}\n]}}");
    for (text, cause, place) in [
        (String::new(), "invalid JSON: EOF", "1:1"),
        ("7".into(), "expected an object with `version`", "1:1"),
        (
            r#"{"routes": []}"#.into(),
            "missing field `version`",
            "1:14",
        ),
        (
            r#"{"version": 2, "new": 0}"#.into(),
            "the only version",
            "1:13",
        ),
        (
            route(r#""method": "GET", "path": "/é""#),
            "missing field `rules`",
            "2:31",
        ),
        (
            route(r#""rules": [], "rules": []"#),
            "duplicate field `rules`",
            "2:21",
        ),
        (route(r#""rule": []"#), "unknown field `rule`", "2:7"),
        (route(r#""rules": [],"#), "invalid JSON", "2:14"),
        (
            route(r#""method": "GET", "path": "/", "rules": [7]"#),
            "expected a string",
            "2:42",
        ),
        (
            route(r#""method": "get", "path": "/", "rules": []"#),
            "did you mean `GET`",
            "2:12",
        ),
        (
            route(r#""method": "GET", "path": "a", "rules": []"#),
            "starts with `/`",
            "2:27",
        ),
    ] {
        let run = check(text);
        run.assert_unusable(cause);
        run.assert_unusable(&format!("--> routes.json:{place}\n"));
    }
}

#[test]
fn a_wrong_path_or_rule_is_refused_with_its_cause() {
    let deep = format!("GET /: {}owner", "any(".repeat(100_000));
    for (route, cause) in [
        ("GET /{id", "a parameter is `{name}`"),
        ("GET /{*rest}/a", "only at the end"),
        ("GET /a\n", "no control characters"),
        (r#"GET /: perm = "docs:raed""#, "did you mean `docs:read`"),
        (r#"GET /: min_role = "Root""#, "unknown role `Root`"),
        (
            r#"GET /: owner, resource("page", id)"#,
            "unknown resource kind `page`",
        ),
        ("GET /: owner", "needs a resource"),
        ("GET /: tenant = org", "tests nothing"),
        ("GET /: when = ", "expected an expression"),
        ("GET /: when = f(a]", "expected an expression"),
        ("GET /: when = f(\"a)", "expected an expression"),
        (&deep, "nest at most 32 deep"),
    ] {
        check(manifest(&[route])).assert_unusable(cause);
    }
}

#[test]
fn a_rule_that_nobody_can_satisfy_is_read() {
    let run = check(manifest(&["GET /: via(app)"]));
    assert!(
        run.status == 0 && run.err.contains("no role can call `GET /`"),
        "{run:?}"
    );
}

#[test]
fn a_file_from_windows_is_read() {
    let text = manifest(&["GET /é: via(app)"]).replace(',', ",\r\n");
    let marked = format!("\u{feff}{text}");
    let utf16 = Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [marked.into_bytes(), utf16] {
        assert!(check(bytes).err.contains("no role can call `GET /é`"));
    }
}

#[test]
fn each_manifest_of_a_diff_is_read_with_its_own_policy() {
    let folder = Folder::new().with("new.toml", "version = 1");
    let folder = folder.with("routes.json", manifest(&[r#"GET /: perm = "docs:read""#]));
    let folder = folder.with("none.json", manifest(&[]));
    let diff =
        |new| format!("diff authz.toml new.toml --old-routes routes.json --new-routes {new}");
    assert!(
        folder
            .run(&diff("none.json"))
            .output(1)
            .contains("`GET /`: it is removed")
    );
    let run = folder.run(&diff("routes.json --format json"));
    run.assert_unusable("unknown permission `docs:read`");
    let report: Value = serde_json::from_str(&run.out).unwrap();
    assert_eq!(report["errors"][0]["file"], json!("routes.json"));
}
