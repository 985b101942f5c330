//! Asking for access, and answering those who ask.

use authz_layer::admin::{AccessRequest, Admin, EntityId, RequestState};
use authz_layer::directory::Binding;

use crate::Part;
use crate::context::Context;
use crate::forms::Confirmation;
use crate::problem::{Problem, permitted};
use crate::record::Kind;
use crate::view::{Card, Cell, Field, Page, Reply, Table, Tone};
use crate::words::minute;

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let mut page = Page::new("Requests");
    if cx.may_read(Part::Users) {
        let open = cx
            .admin
            .access_requests(cx.tenant.as_ref(), &cx.paging("after"))
            .await?;
        page = page.subtitle("People who have signed in and ask for a role.");
        let users = open.items.iter().map(|it| EntityId::User(it.user.clone()));
        cx.load_names(users.collect()).await?;
        for request in &open.items {
            page = page.card(pending(cx, request).await?);
        }
        if open.items.is_empty() {
            page = page.card(Card::untitled().with(
                Table::default().empty("Nobody is waiting. Whoever asks for access appears here."),
            ));
        }
        let pager = cx
            .pager("after", open.next.as_deref())
            .into_iter()
            .map(Cell::link_button);
        page = page.cards(
            pager
                .reduce(Cell::and)
                .map(|links| Card::bare().with(links)),
        );
    }
    if !cx.may_write(Part::Users) {
        page = page.card(own(cx).await?);
    }
    Ok(page.into())
}

async fn pending(cx: &Context, request: &AccessRequest) -> Result<Card, Problem> {
    let (user, tenant) = (request.user.as_str(), request.tenant.as_ref());
    let mut facts = cx.user_facts(user).await?;
    facts.push(("Asked", minute(request.created).into()));
    if tenant.is_some() {
        facts.push(("Tenant", cx.mention_tenant(tenant).await?));
    }
    facts.extend(
        (!request.message.is_empty()).then(|| ("Message", request.message.as_str().into())),
    );
    let card = Card::untitled().with(facts);
    if !cx.may_write_in(Part::Users, tenant)? {
        return Ok(card);
    }
    let approve =
        (cx.post("approve", "Approve").hidden("user", user)).state("asked", request.created);
    let mut approve = approve.inline().primary().or_instead("deny", "Deny");
    if !cx.policy.roles_via_groups_only() {
        let role = cx
            .role_chooser(&cx.abilities_in(tenant)?.assignable_roles)
            .await?;
        approve = approve.fields(role.map(Field::required));
    }
    Ok(card.with(approve))
}

async fn own(cx: &Context) -> Result<Card, Problem> {
    let last = permitted(cx.admin.access_request(cx.me()).await)?;
    let state = last.as_ref().map(|request| {
        let (word, tone, text) = match request.state {
            RequestState::Pending => (
                "Waiting",
                Tone::Warning,
                "No administrator has answered yet.",
            ),
            RequestState::Approved => (
                "Approved",
                Tone::Good,
                "Your account shows what you can do now.",
            ),
            _ => ("Denied", Tone::Bad, "You can ask again."),
        };
        Cell::default()
            .badge(word, tone)
            .and(text)
            .note(format!("You asked on {}.", minute(request.created)))
    });
    let may_ask = last.is_none_or(|request| request.state != RequestState::Pending);
    let form = cx
        .post("ask", "Ask for access")
        .field(Field::text("message", "What do you need, and why?"));
    Ok(Card::new("Your request")
        .hint("An administrator decides which role you get.")
        .with_some(state)
        .with_some(may_ask.then_some(form)))
}

pub(super) async fn act(cx: &Context) -> Result<Reply, Problem> {
    let user = cx.form.get("user");
    match cx.action() {
        "ask" => ask(cx).await,
        "approve" => {
            let role = cx.chosen(Kind::Role, "role").await?;
            let name = cx.name(Kind::User, user).await?;
            let text = match &role {
                Some(id) => format!("Approve {name} as {}?", cx.name(Kind::Role, id).await?),
                None => format!("Approve {name}, with no role?"),
            };
            let roles = &Vec::from_iter(role.as_deref().map(Binding::new));
            let call =
                |admin: Admin| async move { admin.approve_access(user, roles.clone()).await };
            let question = question(cx, user, &text, "Approve").await?;
            question.resolved("role", role).save(cx, call).await
        }
        "deny" => {
            let warning = match cx.named(Kind::User, user).await? {
                Some(_) => "Their message is deleted. They can ask again.",
                None => {
                    "They are not a user yet, and may be unable to ask again. Then only an invitation lets them in."
                }
            };
            let call = |admin: Admin| async move { admin.deny_access(user).await };
            let question = question(cx, user, "Deny this request?", "Deny").await?;
            (question.warning(warning).not_about_access())
                .save(cx, call)
                .await
        }
        _ => Err(Problem::unknown_form()),
    }
}

async fn ask(cx: &Context) -> Result<Reply, Problem> {
    // No idempotency key: repeating an open request changes nothing, and repeating an answered one
    // must open a new request.
    let (admin, message) = (cx.caller.admin(), cx.form.get("message").trim());
    match admin.request_access(cx.me(), message).await?.message == message {
        true => Ok(Reply::Redirect(cx.here(&[("done", "sent")]))),
        false => Err(Problem::outdated(
            "This was not sent: your earlier request is still waiting for an answer.",
        )),
    }
}

/// The confirmation, with who is asking. For a newcomer, only their message says more than their
/// id.
async fn question(
    cx: &Context,
    user: &str,
    text: &str,
    submit: &'static str,
) -> Result<Confirmation, Problem> {
    let request = cx.admin.access_request(user).await?;
    if (cx.form.text("asked")).is_some_and(|shown| shown != request.created.to_string()) {
        let why = "That request has been answered, and they have asked again. Read the new one.";
        return Err(Problem::outdated(why));
    }
    let question = Confirmation::new(text, submit).about(cx, user).await?;
    Ok(match request.message.is_empty() {
        true => question,
        false => question.fact("Message", request.message),
    })
}
