//! Invitations that are accepted by signing in at an issuer.

use authz_core::admin::{Approved, Authority};
use serde_json::json;

use super::making::{check_issuer, draft};
use super::values::{MintedInvitation, NewInvitation};
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::request::ids::random_id;
use crate::admin::sign_in::newcomers::{Admission, apply_provider_claims, why_barred};
use crate::admin::view::Transaction;
use crate::credential::jwt::login::Person;
use crate::directory::store::invitation::Invitation;
use crate::directory::{Binding, User};
use crate::refusal::Rejection;
use crate::{Refusal, RoleId};

pub(crate) async fn invite_first_admin(
    cx: &Context,
    issuer: &str,
    role: RoleId,
) -> Result<Option<MintedInvitation>, Refusal> {
    cx.require_application()?;
    let mut tx = cx.begin().await?;
    let mut issued = draft(
        &tx,
        NewInvitation::new(issuer).role(Binding::new(role.clone())),
    )?;
    issued.invitation.first_admin = true;
    check_issuer(cx, &tx, &issued.invitation)?;
    // Tried now, so that a misspelt role fails at start-up.
    let made_up = User::new(random_id("invited_")?);
    let Some((trial, _)) = tx.first_admin(None, made_up, role).await? else {
        return Ok(None);
    };
    drop(tx.approve(trial).await?);
    let approved = tx
        .approve(vec![Change::Invitation(issued.invitation.clone(), None)])
        .await?;
    tx.issue(approved, issued).await.map(Some)
}

pub(crate) async fn open_invitation(cx: &Context, id: &str) -> Result<Option<Invitation>, Refusal> {
    let mut view = cx.read().await?;
    let found = view.get::<Invitation>(id).await?.map(|found| found.record);
    Ok(found.filter(|it| view.now < it.expires && !it.issuer.is_empty()))
}

pub(crate) async fn accept_invitation(
    cx: &Context,
    id: &str,
    person: &Person,
) -> Result<Admission, Refusal> {
    let mut tx = cx.begin().await?;
    let found = tx.get::<Invitation>(id).await?.map(|found| found.record);
    let Some(invitation) = found.filter(|it| tx.now < it.expires && it.issuer == person.issuer)
    else {
        return Ok(Admission::NoInvitation);
    };
    let before = tx
        .get::<User>(person.user.as_str())
        .await?
        .map(|found| found.record);
    if let Some(why) = before.as_ref().and_then(|it| why_barred(&tx.engine, it)) {
        return Ok(Admission::Refused(why));
    }
    match accept(cx, tx, &invitation, person, before).await {
        Err(refusal) if refusal.status().is_client_error() => Ok(Admission::NotGivable(refusal)),
        outcome => outcome,
    }
}

async fn accept(
    cx: &Context,
    mut tx: Transaction,
    invitation: &Invitation,
    person: &Person,
    before: Option<User>,
) -> Result<Admission, Refusal> {
    let is_confined = check_issuer(cx, &tx, invitation)?.is_some();
    tx.act_as_inviter(invitation).await?;
    if let Some(tenant) = tx.joined_by(invitation) {
        let before = before.unwrap_or_else(|| {
            let mut new = User::new(&person.user);
            new.tenant = is_confined.then(|| tenant.clone());
            tx.with_default_role(new)
        });
        let (approved, user) = tx.approve_joining(invitation, before, &tenant).await?;
        return (tx.join(approved, invitation, &user).await).map(|()| Admission::Joined);
    }
    let Some((approved, given)) = tx.give(invitation, person, before.as_ref()).await? else {
        return Ok(Admission::NoInvitation);
    };
    let mut user = given.clone();
    apply_provider_claims(&mut user, person);
    tx.authority = Authority::Provider;
    let statement = tx.approve(vec![Change::User(given, user.clone())]).await?;
    let staged = tx.stage(approved).await?.and(statement).await?;
    // The actor is the application, so the entry itself says on whose authority.
    let mut after = json!(user);
    if let Some(fields) = after.as_object_mut() {
        fields.insert(
            "invitation".into(),
            json!({"id": invitation.id, "inviter": invitation.inviter}),
        );
    }
    let before = before.map(|user| json!(user));
    let event = Event::new(
        "user.accept_invitation",
        user.id.as_str(),
        before.as_ref(),
        Some(&after),
    )?;
    // Only the home's auditors read all of a user. Another tenant's find the new bindings.
    staged
        .commit(event.of_user(&user))
        .await
        .map(|_| Admission::Admitted)
}

impl Transaction {
    /// Approves what the invitation gives, and returns the approval and the updated user. `None` if
    /// it is for the first administrator, and one can no longer be created.
    async fn give(
        &mut self,
        invitation: &Invitation,
        person: &Person,
        before: Option<&User>,
    ) -> Result<Option<(Approved<Vec<Change>>, User)>, Refusal> {
        let mut blank = User::new(&person.user);
        let (mut changes, user) = match (before, &invitation.roles[..]) {
            (_, [binding]) if invitation.first_admin => {
                blank.tenant = person.claims.home(self.engine.policy());
                match self
                    .first_admin(before, blank, binding.role.clone())
                    .await?
                {
                    Some(first) => first,
                    None => return Ok(None),
                }
            }
            (None, _) => {
                blank.tenant.clone_from(&invitation.tenant);
                let user = invitation.applied_to(&self.with_default_role(blank));
                (vec![Change::InvitedUser(user.clone())], user)
            }
            (Some(before), _) if invitation.tenant.is_none() && before.tenant.is_some() => {
                let why = "it is for no tenant, and the user is at home in one";
                return Err(Rejection::conflict(why).because("other_home"));
            }
            (Some(before), _) => {
                let user = invitation.applied_to(before);
                (vec![Change::User(before.clone(), user.clone())], user)
            }
        };
        changes.push(Change::InvitationEnd(invitation.clone()));
        Ok(Some((self.approve(changes).await?, user)))
    }
}
