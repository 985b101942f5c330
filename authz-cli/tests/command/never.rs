//! `[[never]]`, and `authz check` with a manifest.

use serde_json::{Value, json};

use crate::folder::{CASES, Folder, POLICY, Run, manifest};

const ROUTES: &[&str] = &[
    "GET /health",
    r#"GET /docs/{id}: perm = "docs:read", resource("doc", id)"#,
    r#"DELETE /docs/{id}: authenticated; perm = "docs:write", tenant = org"#,
    r#"POST /keys: perm = "keys:mint""#,
    "GET /admin/{*rest}: session_only",
    r#"* /admin/{*rest}: min_role = "Editor""#,
    r#"MCP /mcp/tools/edit: perm = "docs:write""#,
];

fn folder(never: &str) -> Folder {
    let folder = Folder::new().with("routes.json", manifest(ROUTES));
    folder.with("cases.toml", format!("[[never]]\nname = 'no'\n{never}"))
}

fn test(never: &str) -> Run {
    folder(never).run("test authz.toml cases.toml --routes routes.json")
}

#[test]
fn a_never_that_holds_is_one_check() {
    for never in [
        "routes = ['* /*']\nexcept = ['GET /health']\nanonymous = true",
        "routes = ['POST /keys', 'GET /admin/*']\nvia = ['token', 'app']",
        "routes = ['DELETE /*', 'MCP *']\nroles = ['Viewer']",
        "routes = ['DELETE /*']\nscopes = ['docs:read']",
        "routes = ['* /admin/{*rest}']\nexcept = ['GET /*']\nroles = []",
        "routes = ['PUT /admin/*', 'POST /keys']\nexcept = ['PUT /*']\nvia = ['token']",
    ] {
        assert_eq!(test(never).output(0), "1 passed, 0 failed\n", "{never}");
    }
}

#[test]
fn a_broken_never_shows_a_caller() {
    let editor = "can call it, if its user has the role `Editor`";
    let admin = format!("`* /admin/{{*rest}}`: a token with the scope `edit` {editor}");
    for (never, breach) in [
        (
            "routes = ['* /*']\nanonymous = true",
            "`GET /health`: an anonymous caller can call it",
        ),
        (
            "routes = ['DELETE /docs/*']\nscopes = ['docs:write']",
            &format!("`DELETE /docs/{{id}}`: a token with the scope `docs:write` {editor}"),
        ),
        (
            "routes = ['* /*']\nexcept = ['* /health']\nvia = ['app']",
            "`GET /docs/{id}`: an external app can call it, if its user has the role `Viewer` and the `doc` named by `id` is in the consent list",
        ),
        // A `*` route takes this method, and is not excepted by another.
        ("routes = ['PUT /*']\nvia = ['token']", &admin),
        (
            "routes = ['* /admin/*']\nexcept = ['PUT /*']\nvia = ['token']",
            &admin,
        ),
    ] {
        assert_eq!(
            test(never).output(1),
            format!("FAILED no\n  {breach}\n\n0 passed, 1 failed\n")
        );
    }
}

#[test]
fn json_counts_nevers_with_the_cases() {
    let never = "routes = ['* /*']\nanonymous = true";
    let folder = folder("").with("cases.toml", format!("{CASES}[[never]]\n{never}"));
    let run = folder.run("test authz.toml cases.toml --routes routes.json --format json");
    let report: Value = serde_json::from_str(&run.output(1)).unwrap();
    assert_eq!(
        (&report["passed"], &report["failed"]),
        (&json!(3), &json!(1))
    );
    let failure = &report["failures"][0];
    assert_eq!(
        (&failure["never"], &failure["routes"][0]["route"]),
        (&json!("never 1"), &json!("GET /health"))
    );
}

#[test]
fn without_routes_a_never_is_unusable_but_the_directory_is_not() {
    let never = "[[never]]\nroutes = ['* /*']\nanonymous = true";
    let folder = Folder::new().with("cases.toml", format!("{CASES}{never}"));
    let run = folder.run("test authz.toml cases.toml");
    run.assert_unusable("--routes FILE");
    assert_eq!(run.out, "");
    folder
        .run("explain authz.toml cases.toml --caller ada --perm docs:read")
        .output(0);
}

#[test]
fn a_never_that_could_pass_by_mistake_is_unusable() {
    for (never, cause) in [
        (
            "routes = ['* /amdin/*']\nanonymous = true",
            "fits `* /amdin/*`\n --> cases.toml:3:11",
        ),
        (
            "routes = ['PUT /keys']\nanonymous = true",
            "fits `PUT /keys`",
        ),
        (
            "routes = ['* /*']\nexcept = ['GRPC /*']\nanonymous = true",
            "fits `GRPC /*`",
        ),
        (
            "routes = ['/keys']\nanonymous = true",
            "expected a method and a path",
        ),
        (
            "routes = ['post /keys']\nanonymous = true",
            "did you mean `POST`",
        ),
        ("routes = []\nanonymous = true", "the list is empty"),
        ("anonymous = true", "missing key `routes`"),
        ("routes = ['* /*']", "say who"),
        ("routes = ['* /*']\nanonymous = true\nroles = []", "say who"),
        ("routes = ['* /*']\nvia = []", "the list is empty"),
        (
            "routes = ['* /*']\nvia = ['tokens']",
            "did you mean `token`",
        ),
        (
            "routes = ['* /*']\nvia = ['app']\nscopes = []",
            "only a token has `scopes`",
        ),
        (
            "routes = ['* /*']\nroles = ['Viewr']",
            "did you mean `Viewer`",
        ),
        ("routes = ['* /*']\nscopes = ['edt']", "did you mean `edit`"),
        ("routes = ['* /*']\nrole = ['Viewer']", "unknown key `role`"),
    ] {
        test(never).assert_unusable(cause);
    }
}

#[test]
fn what_cannot_be_settled_counts_as_broken() {
    let classes = Vec::from_iter((0..5_000).map(|n| format!("acr = \"{n}\"")));
    let routes = manifest(&[&format!("GET /: {}", classes.join(", "))]);
    let folder = folder("routes = ['* /*']\nvia = ['token']").with("routes.json", routes);
    let out = folder
        .run("test authz.toml cases.toml --routes routes.json")
        .output(1);
    assert!(
        out.contains("`GET /`: it cannot be settled, so it counts as broken"),
        "{out}"
    );
}

#[test]
fn check_warns_of_an_unused_permission_and_of_a_route_that_no_role_can_call() {
    let check = "check authz.toml --routes routes.json --deny-warnings";
    folder("").run(check).output(0);

    let routes = [
        r#"GET /a: perm = "docs:read""#,
        r#"GET /b: perm = "keys:mint", via(token)"#,
        "GET /closed: authenticated, anonymous",
    ];
    let folder = Folder::new().with("routes.json", manifest(&routes));
    let run = folder.run(check);
    assert!(
        run.status == 1 && run.out.ends_with("2 warnings\n"),
        "{run:?}"
    );
    assert!(
        run.err
            .contains("asks for `docs:write`\n --> authz.toml:4:17")
    );
    assert!(
        run.err
            .contains("no role can call `GET /b`\n --> routes.json:1:")
    );

    let folder = folder.with(
        "authz.toml",
        format!("{POLICY}[manage]\nusers = 'docs:write'"),
    );
    assert!(folder.run(check).out.ends_with("1 warning\n"));
}

#[test]
fn an_app_passes_a_route_that_admits_apps_but_not_a_layer_around_it() {
    let policy = "version = 1\npermissions.a = ['b']\nroles.R.grants = ['a:b']";
    let never = "[[never]]\nname = 'no'\nroutes = ['* /*']\nvia = ['app']";
    for (apps, rules, admits_apps, status) in [
        ("apps.ceiling = 'R'", &["session_only"][..], true, 1),
        ("apps.ceiling = 'R'", &["session_only"], false, 0),
        (
            "apps.ceiling = 'R'",
            &["authenticated", "session_only"],
            true,
            0,
        ),
        ("", &["session_only"], true, 0),
    ] {
        let route =
            json!({"method": "POST", "path": "/ask", "rules": rules, "admits_apps": admits_apps});
        let folder = Folder::new()
            .with("authz.toml", format!("{policy}\n{apps}"))
            .with("cases.toml", never)
            .with(
                "routes.json",
                json!({"version": 1, "routes": [route]}).to_string(),
            );
        let run = folder.run("test authz.toml cases.toml --routes routes.json");
        assert_eq!(run.output(status).contains("external app"), status == 1);
    }
}

#[test]
fn each_example_keeps_its_promises() {
    let examples = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples")).unwrap();
    let mut proved = 0;
    for example in examples.map(|entry| entry.unwrap().path()) {
        let read = |name| std::fs::read(example.join(name));
        let Ok(never) = read("never.toml") else {
            continue;
        };
        let policy = read("authz.toml").or_else(|_| read("../llm-server/authz.toml"));
        let folder = Folder::empty()
            .with("authz.toml", policy.unwrap())
            .with("never.toml", never)
            .with("routes.json", read("routes.json").unwrap());
        folder
            .run("test authz.toml never.toml --routes routes.json")
            .output(0);
        let same = "diff authz.toml authz.toml --old-routes routes.json --new-routes routes.json";
        folder.run(same).output(0);
        proved += 1;
    }
    assert_eq!(proved, 9);
}

#[test]
fn a_never_that_excepts_all_its_routes_is_unusable() {
    test("routes = ['GET /health']\nexcept = ['* /*']\nanonymous = true")
        .assert_unusable("would prove nothing");
}
