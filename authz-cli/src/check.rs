//! `authz check`

use authz_core::Policy;
use authz_core::proof::Manifest;
use serde_json::json;

use crate::args::{Check, Format};
use crate::diagnostic::Diagnostic;
use crate::output::{DOUBTFUL, GOOD, Outcome, Output, count};
use crate::{excerpt, files};

pub(crate) fn run(args: &Check, out: &mut Output) -> Outcome {
    let path = &args.policy;
    let (bytes, unusable) = (files::read(path)?, |error| excerpt::errors(path, &error));
    let (policy, mut of_policy) = Policy::check(&bytes).map_err(unusable)?;
    let manifest = files::manifest(args.routes.as_deref(), &policy)?;
    if let Some(manifest) = &manifest {
        (_, of_policy) = Policy::check_with(&bytes, Some(manifest)).map_err(unusable)?;
    }
    let of_routes = args
        .routes
        .iter()
        .zip(manifest.as_ref().map(Manifest::warnings));
    let mut warnings = Vec::new();
    for (path, found) in [(path, of_policy)].into_iter().chain(of_routes) {
        excerpt::warnings(path, &found);
        warnings.extend(Diagnostic::all(path, found.problems()));
    }
    let passed = warnings.is_empty() || !args.deny_warnings;
    if args.format == Format::Json {
        out.json(&json!({
            "permissions": policy.permissions().len(),
            "roles": policy.roles().len(),
            "scopes": policy.scopes().len(),
            "warnings": warnings,
        }))?;
        return Ok(passed);
    }
    let warnings = warnings.len();
    let totals = [
        count(policy.permissions().len(), "permission"),
        count(policy.roles().len(), "role"),
        count(policy.scopes().len(), "scope"),
        count(warnings, "warning"),
    ];
    let style = if warnings == 0 { GOOD } else { DOUBTFUL };
    out.styled(
        style,
        format_args!("The policy is valid: {}", totals.join(", ")),
    );
    Ok(passed)
}
