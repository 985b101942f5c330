//! How long the `authz` command takes to prove things about a large application.

use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

/// So many routes, roles and permissions.
const SIZE: usize = 1_000;
const SCOPES: usize = 50;
const NEVERS: usize = 20;
const TARGET: Duration = Duration::from_secs(5);

fn permission(n: usize) -> String {
    format!("area{}:action{}", n % SIZE / 10, n % 10)
}

/// Roles come in chains of ten, and have 20 grants each. One chain is `platform`, and ten roles
/// belong to five apps. The change gives every tenth role another grant.
fn policy(is_changed: bool) -> String {
    let mut text = "version = 1\nbypass.all = 'realm:admin'\napps.ceiling = 'R15'\n".to_owned();
    text += "resource_kinds.doc.actions = ['read']\n";
    for n in 0..SIZE {
        let count = if is_changed && n.is_multiple_of(10) {
            21
        } else {
            20
        };
        let grants = Vec::from_iter((0..count).map(|k| permission(n * 7 + k * 53)));
        text += &format!("permissions.{:?} = ''\n", permission(n));
        text += &format!(
            "roles.R{n}.grants = {grants:?}\nroles.R{n}.platform = {}\n",
            n < 10
        );
        if n % 10 > 0 {
            text += &format!("roles.R{n}.inherits = ['R{}']\n", n - 1);
        }
        if n % 100 == 50 {
            text += &format!("roles.R{n}.app = 'app{}'\n", n / 200);
        }
    }
    text.extend((0..SCOPES).map(|n| format!("scopes.s{n}.ceiling = 'R{}'\n", n * 20 + 9)));
    text
}

/// No two routes have the same rules. The change alters every route's, and moves one in ten.
fn manifest(is_changed: bool) -> String {
    let route = |n: usize| {
        let [a, b, c] = [n, n + 1, n * 3 + usize::from(is_changed)].map(permission);
        let rule = match n % 5 {
            0 => format!("perm = {c:?}, when = quota{n}.allows()"),
            1 => format!("any(perm = {a:?}, perm = {b:?}, perm = {c:?}), tenant = org"),
            2 => format!(
                "perm = {a:?}, any(owner, perm = {c:?}), tenant = org, resource(\"doc\", id)"
            ),
            3 => format!(
                "perm = {a:?}, any(acl = \"read\", perm = {c:?}), any_tenant, resource(\"doc\")"
            ),
            _ => format!("any(min_role = \"R{n}\", all(perm = {c:?}, max_auth_age = 300))"),
        };
        let method = ["GET", "POST", "PUT", "DELETE"][n % 4];
        let last = if is_changed && n.is_multiple_of(10) {
            "latest"
        } else {
            "{id}"
        };
        let path = format!("/v1/things{}/{last}", n / 4);
        format!(
            r#"{{"method": "{method}", "path": "{path}", "rules": ["via(session, token, app)", {rule:?}]}}"#
        )
    };
    let fallback = r#"{"method": "*", "path": "/{*rest}", "rules": ["min_role = \"R9\""]}"#;
    let routes = Vec::from_iter((1..SIZE).map(route).chain([fallback.to_owned()]));
    format!(r#"{{"version": 1, "routes": [{}]}}"#, routes.join(",\n"))
}

/// Each is about every route and holds, so that no proof stops early.
fn cases() -> String {
    let never = |n| {
        let who = ["anonymous = true", "roles = []", "scopes = []"][n % 3];
        format!("[[never]]\nroutes = ['* /*']\n{who}\n")
    };
    (0..NEVERS).map(never).collect()
}

fn main() -> ExitCode {
    let command = std::env::args().nth(1).expect("the path of `authz`");
    let (command, folder) = (
        std::fs::canonicalize(command).unwrap(),
        tempfile::tempdir().unwrap(),
    );
    for (name, text) in [
        ("old.toml", policy(false)),
        ("new.toml", policy(true)),
        ("old.json", manifest(false)),
        ("new.json", manifest(true)),
        ("cases.toml", cases()),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let mut is_met = true;
    for (line, status) in [
        (
            "diff old.toml new.toml --old-routes old.json --new-routes new.json",
            1,
        ),
        (
            "diff old.toml old.toml --old-routes old.json --new-routes old.json",
            0,
        ),
        ("test new.toml cases.toml --routes new.json", 0),
        ("check new.toml --routes new.json", 0),
    ] {
        let run = |_| {
            let start = Instant::now();
            let output = Command::new(&command)
                .args(line.split(' '))
                .current_dir(&folder)
                .output();
            (start.elapsed(), output.unwrap())
        };
        let mut runs = Vec::from_iter((0..5).map(run));
        runs.sort_by_key(|(time, _)| *time);
        let (median, output) = &runs[2];
        let text =
            String::from_utf8_lossy(&[&output.stderr[..], &output.stdout].concat()).into_owned();
        assert_eq!(output.status.code(), Some(status), "{text}");
        assert!(!text.contains("cannot be settled"), "{text}");
        println!(
            "authz {line}\n  {median:.2?}: {}",
            text.lines().last().unwrap()
        );
        is_met &= *median < TARGET;
    }
    ExitCode::from(u8::from(!is_met))
}
