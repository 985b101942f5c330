//! The forms on a user's page.

use authz_layer::__private::UserRemoval;
use authz_layer::Refusal;
use authz_layer::admin::{Admin, EntityId, UserInfo};
use authz_layer::directory::User;

use super::users::{is_deactivated, name_of};
use crate::context::Context;
use crate::forms::Confirmation;
use crate::parts::bindings::RoleChange;
use crate::parts::membership::set_member;
use crate::parts::{credentials, role_table};
use crate::problem::Problem;
use crate::record::Kind;
use crate::view::Reply;

pub(super) async fn act(cx: &Context) -> Result<Reply, Problem> {
    let (id, info) = (cx.id(), cx.admin.user_info(cx.id()).await?);
    let (user, name) = (&info.user, name_of(&info.user));
    let ask = |question: String, submit| Confirmation::new(question, submit).about(cx, id);
    match cx.action() {
        "give-role" | "take-role" => {
            let roles = &RoleChange::read(cx, user.tenant.as_ref()).await?;
            roles.check(&user.roles)?;
            let question = roles.question(cx, name).await?.about(cx, id).await?;
            if let Some(binding) = roles.taken() {
                let holder = EntityId::User(user.id.clone());
                let take = |admin| role_table::take(admin, &holder, binding.clone());
                return question.save(cx, take).await;
            }
            let give = |admin| update(admin, id, None, |user| roles.give(&mut user.roles));
            question.save(cx, give).await
        }
        "join" => set_member(cx, &cx.required(Kind::Group, "group").await?, id, true).await,
        "leave" => set_member(cx, cx.form.get("group"), id, false).await,
        "give-grant" => {
            let grant = &cx.required(Kind::Permission, "grant").await?;
            let question = format!("Give {name} the permission {grant}?");
            let give = |admin| update(admin, id, None, |user| user.grants.push(grant.clone()));
            let question = ask(question, "Give the permission").await?;
            question.resolved("grant", Some(grant)).save(cx, give).await
        }
        "take-grant" => {
            let grant = cx.form.get("grant");
            let question = format!("Take the permission {grant} from {name}?");
            let take =
                |admin| async move { UserRemoval::Grant(grant.into()).apply(&admin, id).await };
            (ask(question, "Take the permission").await?)
                .save(cx, take)
                .await
        }
        "profile" => profile(cx, &info).await,
        "archive" => {
            let warning = match is_deactivated(user) {
                true => {
                    "The provider can then no longer bring them back. Only an administrator can."
                }
                false => {
                    "Their sessions, tokens and consents end for good, even if you restore them."
                }
            };
            (ask(format!("Archive {name}?"), "Archive the user").await?)
                .warning(warning)
                .save(cx, |admin| update(admin, id, None, User::archive))
                .await
        }
        "restore" => {
            let restore = |admin| update(admin, id, None, |user| user.archived = false);
            (ask(format!("Restore {name}?"), "Restore the user").await?)
                .save(cx, restore)
                .await
        }
        "erase" => {
            let erase = |admin: Admin| async move { admin.erase_user(id).await };
            (ask(format!("Erase {name}?"), "Erase the user").await?)
                .warning("This cannot be undone, and their id can never be used again.")
                .not_about_access()
                .then(cx, erase, |()| cx.deleted("users"))
                .await
        }
        _ => credentials::act(cx, id).await,
    }
}

async fn update(
    admin: Admin,
    id: &str,
    version: Option<u64>,
    edit: impl FnOnce(&mut User) + Send,
) -> Result<(), Refusal> {
    admin.update_user(id, version, edit).await.map(drop)
}

async fn profile(cx: &Context, info: &UserInfo) -> Result<Reply, Problem> {
    let (user, mut draft) = (&info.user, info.user.clone());
    for (field, value) in [("name", &mut draft.name), ("email", &mut draft.email)] {
        if cx.form.changes(field, value.as_deref())? {
            *value = cx.form.owned(field);
        }
    }
    if (cx.form).changes("tenant", user.tenant.as_ref().map(|id| id.as_str()))? {
        draft.tenant = cx.chosen_tenant("tenant").await?;
    }
    let version = cx.form.version_or(info.version)?;
    let edit = |user: &mut User| {
        user.name.clone_from(&draft.name);
        user.email.clone_from(&draft.email);
        user.tenant.clone_from(&draft.tenant);
    };
    let save = |admin| update(admin, cx.id(), version, edit);
    if draft.tenant == user.tenant {
        save(cx.admin.clone()).await?;
        return Ok(cx.saved());
    }
    let home = match &draft.tenant {
        Some(id) => cx.name(Kind::Tenant, id.as_str()).await?,
        None => "no tenant".to_owned(),
    };
    let question = format!("Move {} to {home}?", name_of(user));
    (Confirmation::new(question, "Move the user")
        .about(cx, cx.id())
        .await?)
        .resolved("tenant", draft.tenant.as_ref())
        .save(cx, save)
        .await
}
