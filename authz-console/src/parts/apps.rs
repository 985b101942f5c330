//! The external apps of a user, and what each may use.

use authz_layer::ResourceId;
use authz_layer::admin::{Admin, App};

use crate::Part;
use crate::context::Context;
use crate::forms::Confirmation;
use crate::problem::{Problem, permitted};
use crate::view::{Card, Cell, Reply, Table};

pub(super) async fn card(cx: &Context, user: &str) -> Result<Option<Card>, Problem> {
    let found = permitted(cx.admin.apps(user, &cx.paging("apps")).await)?;
    let Some(found) = found.filter(|it| cx.policy.app_ceiling().is_some() || !it.items.is_empty())
    else {
        return Ok(None);
    };
    let mut table = Table::new(["App", "May use", ""])
        .empty("No app has asked for access. One that asks appears here.")
        .pager(cx.pager("apps", found.next.as_deref()));
    for app in &found.items {
        let mut name = Cell::from(&*app.name);
        if !app.requested.is_empty() && user == cx.me() && cx.may_write(Part::Apps) {
            name = name.line(cx.link("Review its request", "consent", &[("client", &app.client)]));
        }
        let revoke = (cx.post("revoke-app", "Revoke")).hidden("client", &app.client);
        table.row([
            name,
            approved(cx, app),
            Cell::button(true, revoke, &app.name),
        ]);
    }
    Ok(Some(Card::new("Apps").with(table.sorted())))
}

/// What an app may use, each with a button that withdraws it.
pub(crate) fn approved(cx: &Context, app: &App) -> Cell {
    let lines = app.approved.iter().map(|id| {
        let form = (cx
            .post("withdraw", "Withdraw")
            .hidden("client", &app.client))
        .hidden("resource", id);
        Cell::codes([id]).and(Cell::button(true, form, &format!("{id} from {}", app.name)))
    });
    lines.fold(Cell::default(), Cell::line).or("Nothing")
}

pub(crate) async fn act(cx: &Context, user: &str, client: &str) -> Result<Reply, Problem> {
    if !matches!(cx.action(), "revoke-app" | "withdraw") {
        return Err(Problem::unknown_form());
    }
    let app = cx.admin.app(user, client).await?;
    if cx.action() == "revoke-app" {
        let question = Confirmation::new(format!("Revoke the app {}?", app.name), "Revoke the app")
            .fact("May use", Cell::codes(&app.approved))
            .warning("It loses all access, and must ask again.");
        let call = |admin: Admin| async move { admin.revoke_app(user, client).await };
        return (question.not_about_access().about(cx, user).await?)
            .save(cx, call)
            .await;
    }
    let id = cx.form.get("resource");
    let gone = &resources("resource", vec![id.to_owned()])?;
    let question = Confirmation::new(format!("Withdraw {id} from {}?", app.name), "Withdraw")
        .warning("It keeps the rest, and must ask again for this.");
    let call =
        |admin: Admin| async move { admin.withdraw_resources(user, client, gone.clone()).await };
    (question.not_about_access().about(cx, user).await?)
        .save(cx, call)
        .await
}

pub(crate) fn resources(field: &str, names: Vec<String>) -> Result<Vec<ResourceId>, Problem> {
    let parsed = names
        .iter()
        .map(|name| name.parse())
        .collect::<Result<_, _>>();
    parsed.map_err(|_| Problem::field(field, "Enter each resource as kind/id."))
}
