//! An application's routes and their rules, as a file to keep in git.

use std::fmt;
use std::io::ErrorKind;
use std::path::Path;

use serde_json::Value;

use crate::SetupError;

const UPDATE: &str = "AUTHZ_UPDATE_MANIFEST";

/// Every route, gRPC method and MCP tool of an application, with the rules on the way to it.
///
/// `Display` prints the JSON that the `authz` command reads to prove what a change opens. It is
/// sorted, and has a route on each line, so that it changes only where the routes do.
///
/// ```no_run
/// # #[cfg(feature = "axum")]
/// # fn test(routes: authz_layer::routing::Router, authz: authz_layer::Authz) -> Result<(), authz_layer::SetupError> {
/// routes.table(&authz)?.manifest().check_file("routes.json")?;
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, Default)]
pub struct Manifest {
    pub(crate) routes: Vec<Route>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Route {
    pub(crate) path: String,
    pub(crate) method: String,
    pub(crate) rules: Vec<String>,
    /// Whether its guard lets in external apps, which its last rule cannot.
    pub(crate) admits_apps: bool,
}

impl Manifest {
    /// Adds the routes of another, such as that of the application's gRPC services.
    #[must_use]
    pub fn merge(mut self, other: Self) -> Self {
        self.routes.extend(other.routes);
        self
    }

    /// For a test: fails unless the file holds this manifest. With `AUTHZ_UPDATE_MANIFEST=1` in the
    /// environment, it writes the file instead.
    ///
    /// # Errors
    ///
    /// The file is stale or missing, or cannot be read or written.
    pub fn check_file(&self, path: impl AsRef<Path>) -> Result<(), SetupError> {
        let (path, current) = (path.as_ref(), self.to_string());
        let what = || format!("the manifest {}", path.display());
        if std::env::var_os(UPDATE).is_some_and(|value| value == "1") {
            return std::fs::write(path, current).map_err(|error| SetupError::new(what(), error));
        }
        let kept = match std::fs::read_to_string(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            read => read.map_err(|error| SetupError::new(what(), error))?,
        };
        // By lines, since git may have changed their endings.
        if kept.lines().eq(current.lines()) {
            return Ok(());
        }
        let why = format!(
            "it is missing or stale; run this again with {UPDATE}=1, and commit the file{}{}",
            only_in(&kept, &current, '-'),
            only_in(&current, &kept, '+'),
        );
        Err(SetupError::new(what(), why))
    }
}

/// The first few routes of `text` that `other` lacks, each on a new line.
fn only_in(text: &str, other: &str, sign: char) -> String {
    fn routes(text: &str) -> impl Iterator<Item = &str> {
        let lines = text.lines().map(|line| line.trim().trim_end_matches(','));
        lines.filter(|line| line.starts_with("{\"method\""))
    }
    let missing = routes(text).filter(|route| routes(other).all(|it| it != *route));
    missing
        .take(10)
        .map(|it| format!("\n{sign} {it}"))
        .collect()
}

impl fmt::Display for Manifest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut routes = Vec::from_iter(&self.routes);
        routes.sort_unstable();
        let lines = Vec::from_iter(routes.iter().map(|route| format!("\n  {route}"))).join(",");
        writeln!(f, r#"{{"version": 1, "routes": [{lines}"#)?;
        writeln!(f, "]}}")
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let json = |text: &String| Value::from(text.as_str()).to_string();
        let (method, path) = (json(&self.method), json(&self.path));
        let rules = Vec::from_iter(self.rules.iter().map(json)).join(", ");
        let apps = if self.admits_apps {
            r#", "admits_apps": true"#
        } else {
            ""
        };
        write!(
            f,
            r#"{{"method": {method}, "path": {path}, "rules": [{rules}]{apps}}}"#
        )
    }
}
