//! Groups, and the provider groups that are mapped to them.

use super::edit::RecordEdit;
use super::ids::{check_new_id, random_id};
use super::structure::Structural;
use crate::Refusal;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::lists::distinct;
use crate::admin::view::Versioned;
use crate::directory::Group;
use crate::directory::store::record::Label;

impl Structural for Group {
    const ACTIONS: [&'static str; 3] = ["group.create", "group.update", "group.delete"];

    fn id(&self) -> &str {
        self.id.as_str()
    }

    fn change(self) -> Change {
        Change::Group(self)
    }

    fn tidy(&mut self) {
        distinct(&mut self.roles);
        distinct(&mut self.member_of);
    }

    fn unique_name(&self) -> Option<String> {
        Some(Label::Name(self.tenant.as_ref(), self.name.as_ref()?).into())
    }
}

pub(crate) async fn create_group(
    cx: &Context,
    mut group: Group,
) -> Result<Versioned<Group>, Refusal> {
    if group.id.as_str().is_empty() && group.name.is_some() {
        group.id = random_id("group_")?.into();
    }
    check_new_id("id", group.id.as_str())?;
    cx.begin().await?.create(group, Group::change).await
}

pub(crate) async fn edit_group(
    cx: &Context,
    id: &str,
    version: Option<u64>,
    edit: impl RecordEdit<Group>,
) -> Result<Versioned<Group>, Refusal> {
    cx.begin().await?.edit(id, version, edit).await
}
