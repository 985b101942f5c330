//! One's own rights and credentials, and consenting to an app's request.

use std::collections::BTreeMap;

use authz_layer::admin::{App, EntityId};

use crate::Part;
use crate::context::Context;
use crate::params::digest;
use crate::parts::role_table::Holder;
use crate::parts::{apps, credentials};
use crate::problem::Problem;
use crate::record::Kind;
use crate::show::ties::Ties;
use crate::view::{Card, Cell, Field, Page, Reply, Table};

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let about = [
        cx.abilities.name.as_deref().or(Some(cx.me())),
        cx.abilities.email.as_deref(),
    ];
    let mut page =
        Page::new("Your account").subtitle(Vec::from_iter(about.into_iter().flatten()).join(" · "));
    let tab;
    (page.tabs, tab) = cx.tabs(&[("access", "Access"), ("credentials", "Sessions and tokens")]);
    if tab == "credentials" {
        return Ok(page
            .cards(credentials::cards(cx, cx.me(), cx.may_write(Part::Tokens)).await?)
            .into());
    }
    let holder = Holder {
        id: EntityId::User(cx.caller.user().clone()),
        home: cx.caller.tenant(),
        bindings: &[],
        sources: &cx.admin.role_sources(cx.me()).await?,
        is_editable: false,
    };
    let ties = Ties::read(cx, vec![holder.id.clone()]).await?;
    let roles = holder.table(cx, &ties).await?;
    let roles = roles.empty("You have no role yet. Ask for one under Requests.");
    let held = match &cx.tenant {
        Some(tenant) => cx.caller.access_in(tenant.as_str()),
        None => cx.caller.access(),
    };
    let mut by_resource = BTreeMap::<_, Vec<_>>::new();
    for name in held.permissions.iter().chain(&held.module_permissions) {
        let (resource, operation) = name.rsplit_once(':').unwrap_or(("", name));
        by_resource.entry(resource).or_default().push(operation);
    }
    let mut permissions =
        Table::new(["Resource", "You can"]).empty("None yet. A role gives you permissions.");
    for (resource, operations) in by_resource {
        permissions.row([resource.into(), Cell::codes(operations)]);
    }
    let mut place = match &held.tenant_id {
        Some(id) => format!(
            "In the tenant {}. ",
            cx.name(Kind::Tenant, id.as_str()).await?
        ),
        None => String::new(),
    };
    if cx.has_apps() {
        place += "In this app: your roles may give more in others.";
    }
    Ok(page
        .card(Card::new("Roles").with(roles))
        .card(Card::new("Permissions").hint(place).with(permissions))
        .into())
}

pub(super) async fn act(cx: &Context) -> Result<Reply, Problem> {
    credentials::act(cx, cx.me()).await
}

pub(super) async fn consent(cx: &Context) -> Result<Reply, Problem> {
    let app = cx.admin.app(cx.me(), cx.query.get("client")).await?;
    let facts = vec![
        ("Client id", Cell::codes([&app.client])),
        ("May already use", apps::approved(cx, &app)),
    ];
    let back = cx.link("Your account", "account", &[("tab", "credentials")]);
    if app.requested.is_empty() {
        let page = Page::new(app.name).subtitle("This app is not waiting for an answer.");
        return Ok(page
            .parent(back)
            .narrow()
            .card(Card::untitled().with(facts))
            .into());
    } else if !cx.may_write(Part::Apps) {
        return Err(Problem::closed());
    }
    let new = Vec::from_iter(app.requested.iter().filter(|id| !app.approved.contains(id)));
    let asked = Field::checkboxes("resources", "Let it use", new.iter().map(|id| (id, id)));
    let asked = asked.hint(match app.approved.is_empty() {
        true => "What you do not choose is denied.",
        false => "It does not get what you do not choose. It keeps what it may already use, unless you withdraw that.",
    });
    let allow = match new.is_empty() {
        true => cx.post("deny", "Close the request: it asks for nothing new"),
        false => (cx.post("allow", "Allow").field(asked)).or_instead("deny", "Deny all"),
    };
    let allow = allow.state("asked", request_digest(&app));
    let page = Page::new(format!("{} asks for access", app.name))
        .subtitle("It would act in your name. You can revoke that at any time.")
        .parent(back)
        .narrow()
        .card(Card::untitled().with(facts).with(allow));
    Ok(page.into())
}

fn request_digest(app: &App) -> String {
    let names = Vec::from_iter(app.requested.iter().map(ToString::to_string));
    digest(names.iter().map(String::as_str))
}

pub(super) async fn answer(cx: &Context) -> Result<Reply, Problem> {
    let client = cx.query.get("client");
    if cx.action() == "withdraw" {
        return apps::act(cx, cx.me(), client).await;
    }
    let asked = request_digest(&cx.admin.app(cx.me(), client).await?);
    if cx.form.text("asked").is_some_and(|shown| shown != asked) {
        let why =
            "Its request has changed since you opened this page, so your answer was not saved.";
        return Err(Problem::outdated(why));
    }
    let chosen = Vec::from_iter(cx.form.all("resources").map(str::to_owned));
    let approved = match cx.action() {
        "allow" if chosen.is_empty() => {
            return Err(Problem::field(
                "resources",
                "Choose at least one, or deny all.",
            ));
        }
        "allow" => apps::resources("resources", chosen)?,
        "deny" => Vec::new(),
        _ => return Err(Problem::unknown_form()),
    };
    cx.admin.answer_app(cx.me(), client, approved).await?;
    Ok(cx.saved())
}
