//! `authz diff`

mod policy;
mod routes;

use authz_core::Policy;
use serde_json::json;

use crate::args::{Diff, DiffFormat};
use crate::grants::GrantTable;
use crate::output::{Outcome, Output};
use crate::{excerpt, files};

pub(crate) fn run(args: &Diff, out: &mut Output) -> Outcome {
    let load = |path, bytes| Policy::from_bytes(bytes).map_err(|it| excerpt::errors(path, &it));
    let old_bytes = files::read(&args.old)?;
    let old = load(&args.old, &old_bytes)?;
    let new_bytes = files::read(&args.new)?;
    // Under one policy, a route whose rules have not changed needs no proof.
    let new = match new_bytes == old_bytes {
        true => old.clone(),
        false => load(&args.new, &new_bytes)?,
    };
    let manifests = (files::manifest(args.old_routes.as_deref(), &old)?)
        .zip(files::manifest(args.new_routes.as_deref(), &new)?);
    let tables = (GrantTable::new(&old)?, GrantTable::new(&new)?);
    let changes = manifests.as_ref().map(|(old, new)| old.changes_in(new));

    // What a reviewer must see comes first in a comment, and last on a terminal.
    if let (DiffFormat::Markdown, Some(changes)) = (args.format, &changes) {
        routes::markdown(changes, out);
    }
    let policies = policy::compare(&tables.0, &tables.1, args.format, out);
    if let (DiffFormat::Text, Some(changes)) = (args.format, &changes) {
        routes::text(changes, out);
    }
    let widenings = changes.as_deref().map(routes::widenings);
    if args.format == DiffFormat::Json {
        let (gained, lost) = (policies.gained, policies.lost);
        let mut document = json!({ "gained": gained, "lost": lost, "changes": policies.changes });
        if let (Some(fields), Some(changes)) = (document.as_object_mut(), &changes) {
            fields.insert("widenings".to_owned(), json!(widenings));
            fields.insert(
                "routes".to_owned(),
                changes.iter().map(routes::json).collect(),
            );
        }
        out.json(&document)?;
    }
    Ok(match args.deny_widening {
        true => widenings == Some(0),
        false => policies.is_same && changes.is_none_or(|changes| changes.is_empty()),
    })
}
