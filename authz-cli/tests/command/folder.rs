//! A scratch folder in which to run the command.

use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

pub const POLICY: &str = r#"version = 1

[permissions]
docs = ["read", "write"]
"keys:mint" = { description = "Mint keys", session_only = true }

[roles.Viewer]
grants = ["docs:read"]

[roles.Editor]
inherits = ["Viewer"]
grants = ["docs:write", "keys:*"]

[scopes.edit]
ceiling = "Editor"

[apps]
ceiling = "Viewer"

[resource_kinds.doc]
"#;

pub const CASES: &str = r#"tenants.acme = {}
groups.writers = { roles = ["Editor"], bound_to = ["wiki"] }
users.ada = { roles = ["Editor"] }
users.bob = { roles = [{ role = "Viewer", until = 9000-01-01T00:00:00Z }], groups = ["writers"] }
resources."doc/plan".owner = "ada"

[[case]]
name = "writing"
require = { perm = "docs:write" }
allow = ["ada"]
deny = ["bob"]
unauthenticated = ["anonymous"]
"#;

/// Each route is a method, a path and then its rules, such as `GET /docs: authenticated; owner`.
pub fn manifest(routes: &[&str]) -> String {
    let route = |line: &&str| {
        let (route, rules) = line.split_once(": ").unwrap_or((line, ""));
        let (method, path) = route.split_once(' ').unwrap();
        let rules = Vec::from_iter(rules.split_terminator("; "));
        json!({ "method": method, "path": path, "rules": rules })
    };
    json!({ "version": 1, "routes": Vec::from_iter(routes.iter().map(route)) }).to_string()
}

/// It starts with `authz.toml` and `cases.toml`.
pub struct Folder(TempDir);

#[derive(Debug, PartialEq)]
pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Self {
        Self::empty()
            .with("authz.toml", POLICY)
            .with("cases.toml", CASES)
    }

    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.0.path().join(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Option<String> {
        std::fs::read_to_string(self.0.path().join(name)).ok()
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_authz"));
        command.current_dir(&self.0).env_remove("CLICOLOR_FORCE");
        command
    }

    /// Runs with the words of `line` as arguments.
    pub fn run(&self, line: &str) -> Run {
        let output = self
            .command()
            .args(line.split_whitespace())
            .output()
            .unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(
            !out.contains('\x1b') && !err.contains('\x1b'),
            "an escape code went down a pipe"
        );
        Run {
            status: output.status.code().unwrap(),
            out,
            err,
        }
    }
}

impl Run {
    /// The standard output, once the status is as expected and standard error is empty.
    #[track_caller]
    pub fn output(self, status: i32) -> String {
        assert_eq!(
            (self.status, self.err.as_str()),
            (status, ""),
            "{}",
            self.out
        );
        self.out
    }

    #[track_caller]
    pub fn assert_unusable(&self, cause: &str) {
        assert!(
            self.status == 2 && self.err.contains(cause),
            "{self:?} lacks {cause}"
        );
    }
}
