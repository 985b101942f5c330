//! The roles that a connection or a tenant's provider may give.

use authz_layer::{RoleId, TenantId};

use crate::context::Context;
use crate::forms::Confirmation;
use crate::problem::Problem;
use crate::record::Kind;
use crate::view::Field;

/// The confirmation for a submitted [`role_field`], and the roles after the change.
pub(crate) async fn ask(
    cx: &Context,
    before: &[RoleId],
) -> Result<(Confirmation, Vec<RoleId>), Problem> {
    let after = Vec::from_iter(
        cx.form
            .apply_checkboxes("roles", before)
            .into_iter()
            .map(RoleId::from),
    );
    let ask = Confirmation::new(roles_question(cx, before, &after).await?, "Save the roles");
    Ok((
        ask.warning("Its users gain and lose these roles at once."),
        after,
    ))
}

async fn roles_question(
    cx: &Context,
    before: &[RoleId],
    after: &[RoleId],
) -> Result<String, Problem> {
    let mut names = [Vec::new(), Vec::new()];
    for (names, (with, without)) in names.iter_mut().zip([(after, before), (before, after)]) {
        for role in with.iter().filter(|role| !without.contains(role)) {
            names.push(cx.name(Kind::Role, role.as_str()).await?);
        }
    }
    let [added, removed] = names.map(|names| names.join(", "));
    Ok(match (added.is_empty(), removed.is_empty()) {
        (true, true) => "Keep the roles that it may give?".to_owned(),
        (false, true) => format!("Let it give {added}?"),
        (true, false) => format!("Stop it giving {removed}?"),
        (false, false) => format!("Let it give {added}, and stop it giving {removed}?"),
    })
}

/// The roles that the caller may give, and those that it has, so that saving keeps them.
pub(crate) async fn role_field(
    cx: &Context,
    tenant: Option<&TenantId>,
    chosen: &[RoleId],
) -> Result<Option<Field>, Problem> {
    let mut roles = cx.abilities_in(tenant)?.assignable_roles.clone();
    roles.retain(|id| !chosen.contains(id));
    roles.extend_from_slice(chosen);
    let options = cx.role_options(&roles).await?;
    let hint = "No other role counts for its users, even if you give it to one of its groups. You yourself gain none through it.";
    let field = |options| {
        Field::checkboxes("roles", "Roles that it may give", options)
            .values(chosen)
            .hint(hint)
    };
    Ok((!options.is_empty()).then(|| field(options)))
}
