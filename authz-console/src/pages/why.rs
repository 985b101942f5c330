//! Why a user can do something, or why not. The evaluator decides; this puts its answer in words.

use std::collections::BTreeSet;

use authz_layer::admin::{EntityId, Explanation, Question, Verdict};
use serde_json::{Value, json};

use crate::context::Context;
use crate::problem::Problem;
use crate::record::Kind;
use crate::show::ties::Ties;
use crate::show::ways::{text, way};
use crate::view::{Card, Cell, Field, Table, Tone};
use crate::words::sentence;

pub(super) async fn cards(cx: &Context, name: &str) -> Result<Vec<Card>, Problem> {
    let mut fields = vec![
        cx.chooser(Kind::Permission, "permission", "Permission")
            .required(),
    ];
    fields.extend(
        cx.has_tenants()
            .await?
            .then(|| cx.chooser(Kind::Tenant, "tenant", "In tenant (optional)")),
    );
    fields.extend(
        cx.has_apps()
            .then(|| Field::text("app", "In app (optional)")),
    );
    let actions = actions(cx);
    if !actions.is_empty() {
        let options = actions.iter().map(|action| (*action, *action));
        fields.push(
            Field::text("resource", "On resource (optional)")
                .hint("Its kind and id, as in folder/42"),
        );
        fields.push(Field::select(
            "action",
            "Action on that resource",
            [("", "Do not check")].into_iter().chain(options),
        ));
    }
    let mut form = cx.filter("Explain", fields);
    let answer = match answer(cx, name).await {
        Err(problem) if problem.is_about_input() => {
            form.refuse(&cx.query, &cx.reworded(problem).await);
            None
        }
        answer => answer?,
    };
    let hint = "Choose a permission to see how they come to have it, or what is in the way.";
    let question = Card::new(format!("Can {name} do this?"))
        .hint(hint)
        .with(form);
    Ok([question].into_iter().chain(answer).collect())
}

/// Those that an access list may name.
fn actions(cx: &Context) -> BTreeSet<&str> {
    let kinds = cx.policy.resource_kinds().iter();
    kinds
        .flat_map(|kind| kind.actions())
        .map(String::as_str)
        .collect()
}

async fn answer(cx: &Context, name: &str) -> Result<Option<Card>, Problem> {
    let Some(permission) = cx.chosen(Kind::Permission, "permission").await? else {
        return Ok(None);
    };
    // Only the policy's own names go into the rule's text.
    if cx.policy.permission(&permission).is_none() {
        return Err(Problem::field("permission", "There is no such permission."));
    }
    let mut question = Question::new(cx.id(), format!("perm = {permission:?}"));
    (question.tenant, question.app) = (cx.chosen_tenant("tenant").await?, cx.query.owned("app"));
    let resource = cx.query.text("resource").map(str::parse).transpose();
    question.resource = resource.map_err(|_| Problem::field("resource", "Enter it as kind/id."))?;
    if let Some(action) = actions(cx).get(cx.query.get("action")) {
        question.rule += &format!(", acl = {action:?}");
    }
    let explanation = explain(cx, question).await?;
    let (is_allowed, grounds) = (allows(&explanation), json!(explanation));
    let title = match (is_allowed, text(&grounds, "app")) {
        (true, "") => format!("Yes, {name} can use {permission}"),
        (true, app) => format!("Yes, {name} can use {permission} in the app {app}"),
        (false, _) => format!("No, {name} cannot use {permission}"),
    };
    let mut table = Table::new(["Needed", "Met", "Why"]);
    for term in items(&grounds, "terms") {
        let mut why = Cell::default();
        for chain in items(term, "chains") {
            why = why.line(way(cx, chain.as_array().map_or(&[], Vec::as_slice)).await?);
        }
        for note in items(term, "notes") {
            why = why.line(words(cx, note.as_str()).await?);
        }
        let needed = text(term, "term").split('"').nth(1).unwrap_or_default();
        table.row([
            Cell::codes([needed]),
            match term.get("holds") == Some(&Value::Bool(true)) {
                true => Cell::default().badge("Yes", Tone::Good),
                false => Cell::default().badge("No", Tone::Bad),
            },
            why,
        ]);
    }
    let mut card = Card::new(title)
        .answer(is_allowed)
        .hint(words(cx, grounds.get("reason").and_then(Value::as_str)).await?);
    for note in items(&grounds, "notes") {
        card = card.text(words(cx, note.as_str()).await?);
    }
    Ok(Some(card.with_some(
        (!items(&grounds, "terms").is_empty()).then_some(table),
    )))
}

fn items<'a>(value: &'a Value, key: &str) -> &'a [Value] {
    value
        .get(key)
        .and_then(Value::as_array)
        .map_or(&[], Vec::as_slice)
}

async fn words(cx: &Context, note: Option<&str>) -> Result<String, Problem> {
    cx.reword_text(&note.map(sentence).unwrap_or_default())
        .await
}

fn allows(explanation: &Explanation) -> bool {
    explanation.verdict() == Verdict::Allow
}

/// If no app is named, a yes in any app of the user's roles beats a no in the console's.
async fn explain(cx: &Context, mut question: Question) -> Result<Explanation, Problem> {
    let here = cx.admin.explain(&question).await?;
    if allows(&here) || question.app.is_some() {
        return Ok(here);
    }
    let user = EntityId::User(question.user.clone());
    let ties = Ties::read(cx, vec![user.clone()]).await?;
    let apps = ties
        .of(&user, Kind::Role)
        .into_iter()
        .flat_map(|tie| &tie.apps);
    for app in BTreeSet::from_iter(apps.filter(|app| !matches!(app.as_str(), "" | "*"))) {
        question.app = Some(app.clone());
        let there = cx.admin.explain(&question).await?;
        if allows(&there) {
            return Ok(there);
        }
    }
    Ok(here)
}
