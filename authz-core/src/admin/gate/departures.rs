//! When a tenant moves, its users leave the groups that are no longer above it, as a user who moves
//! does. Its groups give up all that they have in the tenants that they leave, whose administrators
//! could no longer see them. Under `[organizations]`, the groups that stay behind give up what they
//! have in it too.

use super::{Amendment, Directory, Proposal};
use crate::admin::Candidates;
use crate::directory::{Group, User};
use crate::{Engine, TenantId};

pub(super) async fn of<D: Directory>(
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<Vec<Amendment>, D::Error> {
    let (before, after) = (proposal.before, &proposal.after);
    let mut departures = Vec::new();
    for moved in proposal.moved() {
        let left =
            (before.ancestors(moved.as_str())).filter(|&top| !after.is_within(moved.as_str(), top));
        let left = Vec::from_iter(left);
        let mut cut = |owner: &TenantId, is_cut: &dyn Fn(&TenantId) -> bool| {
            for group in before.groups_of(Some(owner)).filter(|it| !it.deleted) {
                let kept = without_ties(before, group, is_cut);
                departures.extend((kept != *group).then_some(Amendment::GroupLeaves(kept)));
            }
        };
        for owner in before.subtree(moved) {
            cut(owner, &|at| {
                left.iter().any(|top| after.is_within(at.as_str(), top))
            });
        }
        if before.policy().has_organizations() {
            for owner in &left {
                cut(owner, &|at| before.is_within(at.as_str(), moved));
            }
        }
        let mut leave = |user: User| {
            let left = before.groups_left(after, &user.groups, [user.tenant.as_ref(); 2]);
            if !left.is_empty() {
                let mut after = user.clone();
                after.groups.retain(|id| !left.contains(id));
                departures.push(Amendment::UserLeaves(Box::new((user, after))));
            }
            true
        };
        let members = Candidates::in_groups_above(before, moved);
        directory.each_user(members, &mut leave).await?;
    }
    Ok(departures)
}

/// The group without its roles and parents in the tenants that pass `is_cut`.
fn without_ties(engine: &Engine, group: &Group, is_cut: &dyn Fn(&TenantId) -> bool) -> Group {
    let mut kept = group.clone();
    (kept.roles).retain(|binding| !binding.tenant.as_ref().is_some_and(is_cut));
    (kept.member_of).retain(|id| !engine.tenant_of_group(id).is_some_and(is_cut));
    kept
}
