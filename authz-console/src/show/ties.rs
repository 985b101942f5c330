//! The roles and groups that a user or group has, each marked if it gives nothing.

use std::collections::BTreeMap;

use authz_layer::admin::{EntityId, Idle, Tie};

use crate::context::Context;
use crate::problem::{Problem, permitted};
use crate::record::Kind;
use crate::view::Cell;
use crate::words::join;

/// The most roles or groups to name in one row of a list.
const SHOWN: usize = 3;

/// The role bindings and group memberships of some users or groups.
pub(crate) struct Ties(BTreeMap<EntityId, Vec<Tie>>);

impl Ties {
    pub(crate) async fn read(cx: &Context, holders: Vec<EntityId>) -> Result<Self, Problem> {
        let ties = permitted(cx.admin.ties(&holders).await)?.unwrap_or_default();
        let named = ties.values().flatten().flat_map(|tie| {
            let tenant = tie.tenant.clone().map(EntityId::Tenant);
            tenant.into_iter().chain([tie.to.clone()])
        });
        cx.load_names(named.collect()).await?;
        Ok(Self(ties))
    }

    pub(crate) fn of(&self, holder: &EntityId, kind: Kind) -> Vec<&Tie> {
        let all = self.0.get(holder).into_iter().flatten();
        all.filter(|tie| Kind::of(&tie.to) == kind).collect()
    }

    /// The first few roles or groups that `holder` has directly, for a row of a list.
    pub(crate) async fn summary(
        &self,
        cx: &Context,
        holder: &EntityId,
        kind: Kind,
    ) -> Result<Cell, Problem> {
        let mut own = Vec::new();
        for tie in self.of(holder, kind) {
            if tie.through.is_none() {
                own.push((reason(tie), cx.name(kind, tie.to.as_str()).await?));
            }
        }
        own.sort();
        own.dedup();
        let rest = own.split_off(own.len().min(SHOWN)).len();
        let cell = own.into_iter().fold(Cell::default(), |cell, (why, name)| {
            cell.line(name).inactive(why)
        });
        Ok(match rest {
            0 => cell.or("None"),
            _ => cell.note(format!("and {rest} more")),
        })
    }
}

/// Why a role or membership grants nothing; `None` if it is in effect.
pub(crate) fn reason(tie: &Tie) -> Option<&'static str> {
    tie.idle.as_ref().map(|idle| match idle {
        Idle::Deleted => "Deleted",
        Idle::Unknown => "No longer exists",
        Idle::Ended => "Ended",
        Idle::Archived => "The user is archived",
        Idle::NotListed => "The connection may not give it",
        Idle::IssuerLimits => "The provider may not give it",
        Idle::NotViaGroup => "Counts only through a group",
        Idle::ModuleOff => "Its module is off",
        Idle::NoApp => "Counts in no app",
        Idle::UnknownApp => "The group’s app is unknown",
        Idle::OtherTenant => "It is another tenant’s role",
        _ => "Gives nothing",
    })
}

/// Describes a list of apps from `Admin`, in which `*` is any other app and an empty name is no
/// app.
pub(crate) fn apps(names: &[String]) -> String {
    let has = |name| names.iter().any(|it| it == name);
    let is_app = |name: &&str| !matches!(*name, "" | "*");
    let mut words = Vec::from_iter(names.iter().map(String::as_str).filter(is_app));
    let others = match words.is_empty() {
        true => "any app that no role or group names",
        false => "any other app",
    };
    words.extend(has("*").then_some(others));
    words.extend(has("").then_some("requests from no app"));
    join(words)
}
