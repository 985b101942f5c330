//! A guest's request for access, and its answer.

use authz_core::admin::check_text;
use authz_core::policy::Part;

use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::lists::tidy;
use crate::admin::rejection::refuse;
use crate::admin::view::Versioned;
use crate::admin::view::owned::Owned;
use crate::directory::store::record::{AccessRequest, RequestState};
use crate::directory::{Binding, User};
use crate::{Refusal, UserId};

impl AccessRequest {
    pub(crate) fn answered(&self, state: RequestState) -> Self {
        Self {
            message: String::new(),
            state,
            ..self.clone()
        }
    }
}

pub(crate) async fn request_access(
    cx: &Context,
    user: &str,
    message: &str,
) -> Result<AccessRequest, Refusal> {
    let (mut tx, id) = (cx.begin().await?, UserId::from(user));
    let request = AccessRequest {
        tenant: tx.owner(&id).await?.tenant,
        user: id,
        message: message.to_owned(),
        created: tx.now,
        state: RequestState::Pending,
    };
    let approved = tx
        .approve(vec![Change::AccessRequest(request.clone())])
        .await?;
    check_text("message", message).map_err(refuse)?;
    let last = tx.get::<AccessRequest>(user).await?;
    if let Some(open) = last.filter(|last| !last.record.is_deleted()) {
        return Ok(open.record);
    }
    let event = Event::new("access.request", user, None, Some(&request))?;
    let staged = tx.stage(approved).await?;
    staged.commit(event.in_tenant(request.tenant())).await?;
    Ok(request)
}

pub(crate) async fn approve_access(
    cx: &Context,
    user: &str,
    roles: Vec<Binding>,
) -> Result<Versioned<User>, Refusal> {
    let mut tx = cx.begin().await?;
    let request = tx.find::<AccessRequest>(user).await?.record;
    let stored = tx.get::<User>(user).await?.map(|stored| stored.record);
    let before = stored.clone().unwrap_or_else(|| {
        let mut guest = User::new(user);
        guest.tenant.clone_from(&request.tenant);
        tx.with_default_role(guest)
    });
    // The answer shows the whole record, whose home need not be the request's tenant.
    tx.check(|actor| actor.opens(Part::Users, true, before.tenant.as_ref()))?;
    let (mut record, reader) = (before.clone(), tx.authority.clone());
    record.roles.extend(roles);
    tidy(&mut record);
    let answer = Change::Answer(request.answered(RequestState::Approved));
    let staged = tx
        .apply(vec![answer, Change::User(before, record.clone())])
        .await?;
    let event = Event::new("access.approve", user, stored.as_ref(), Some(&record))?;
    let version = staged.commit(event.of_user(&record)).await?;
    Ok(Versioned { record, version }.shown_to(&reader))
}

pub(crate) async fn deny_access(cx: &Context, user: &str) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    let request = tx.find::<AccessRequest>(user).await?.record;
    let answer = Change::Answer(request.answered(RequestState::Denied));
    let staged = tx.apply(vec![answer]).await?;
    let event = Event::new("access.deny", user, Some(&request), None)?;
    staged
        .commit(event.in_tenant(request.tenant()))
        .await
        .map(drop)
}
