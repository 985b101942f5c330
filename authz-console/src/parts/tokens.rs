//! API tokens: what limits each, and minting, replacing and revoking them.

use std::collections::BTreeMap;
use std::time::Duration;

use authz_layer::admin::{Admin, EntityId, MintedToken, NewToken, Rotation, TokenInfo};

use super::apps;
use crate::context::Context;
use crate::forms::Confirmation;
use crate::forms::secret::Secret;
use crate::problem::{Problem, permitted};
use crate::record::Kind;
use crate::view::{Card, Cell, Field, Form, Page, Reply, Table, Tone};
use crate::words::{day, day_or, end, join, sentence, time};

/// For how long a replaced token may go on working, in seconds.
const OVERLAPS: [(u64, &str); 4] = [
    (0, "At once"),
    (3600, "In an hour"),
    (86_400, "In a day"),
    (604_800, "In a week"),
];

/// A user's tokens.
pub(crate) async fn card(cx: &Context, user: &str, mints: bool) -> Result<Option<Card>, Problem> {
    let Some(found) = permitted(cx.admin.tokens(user, &cx.paging("tokens")).await)? else {
        return Ok(None);
    };
    let mut table = Table::new(["Token", "Scopes", "Limits", "Last used", "Expires", ""])
        .empty(if mints {
            "No tokens yet. Create one below, for a script or a service."
        } else if cx.policy.has_organizations() && cx.current_tenant().is_none() {
            "No tokens. To create one, first choose an organization or a project."
        } else {
            "No tokens. One that is created appears here."
        })
        .pager(cx.pager("tokens", found.next.as_deref()));
    load_names(cx, &found.items).await?;
    let mut renewable = Vec::new();
    for token in &found.items {
        let is_current = mints && !token.revoked && token.replaced_by.is_none();
        let replace = button(cx, token, "rotate-token", "Replace");
        let revoke = button(cx, token, "revoke-token", "Revoke");
        let buttons = Cell::button(
            is_current && user == cx.me() && !has_expired(cx, token),
            replace,
            &token.name,
        );
        let buttons = buttons.and(Cell::button(!token.revoked, revoke, &token.name));
        table.row(cells(cx, token).await?.into_iter().chain([buttons]));
        let label = format!("{}, created {}", token.name, day(token.created));
        renewable.extend(is_current.then_some((&token.id, label)));
    }
    let mut card = Card::new("API tokens").with(table.sorted());
    if mints {
        card = card.with(mint_form(cx, user).await?);
    }
    Ok(Some(card.with_some(
        (!renewable.is_empty()).then(|| renewal_form(cx, renewable)),
    )))
}

/// Reads the names that the rows of these tokens need.
pub(crate) async fn load_names(cx: &Context, tokens: &[TokenInfo]) -> Result<(), Problem> {
    let tenants = (tokens.iter()).filter_map(|it| it.tenant.clone().map(EntityId::Tenant));
    let users = tokens.iter().map(|it| EntityId::User(it.user.clone()));
    cx.load_names(tenants.chain(users).collect()).await
}

/// Its name, scopes, limits, last use and end.
pub(crate) async fn cells(cx: &Context, token: &TokenInfo) -> Result<[Cell; 5], Problem> {
    let why = (token.revoked.then_some("Revoked")).or(has_expired(cx, token).then_some("Expired"));
    let name = (Cell::from(&*token.name).inactive(why))
        .badge_if(token.replaced_by.is_some(), "Replaced", Tone::Plain)
        .note(format!("Created {}", day(token.created)));
    let renews = if token.renewable {
        "Can renew itself"
    } else {
        ""
    };
    Ok([
        name,
        Cell::codes(&token.scopes),
        limits(cx, token).await?,
        day_or(token.last_used, "Never").into(),
        Cell::from(end(token.expires)).note(renews),
    ])
}

/// All that narrows it besides its scopes, and nothing that does not.
async fn limits(cx: &Context, token: &TokenInfo) -> Result<Cell, Problem> {
    let mut cell = Cell::default();
    if let Some(tenant) = &token.tenant {
        let name = cx.mention(Kind::Tenant, tenant.as_str()).await?;
        cell = cell.line(Cell::from("Only in ").and(name));
    }
    for kind in cx.policy.resource_kinds() {
        let (name, patterns) = (kind.name(), token.limit_to.get(kind.name()));
        let consent = kind.needs_token_consent().then(|| {
            let named = token.consent.iter().filter(|id| id.kind() == name);
            Vec::from_iter(named.map(|id| id.id().to_owned()))
        });
        for list in patterns.into_iter().chain(&consent) {
            cell = cell.line(match list.is_empty() {
                true => format!("No {name}").into(),
                false => Cell::from(format!("Of {name}, only ")).and(Cell::codes(list)),
            });
        }
    }
    Ok(cell.or("None"))
}

fn has_expired(cx: &Context, token: &TokenInfo) -> bool {
    token.expires.is_some_and(|end| end <= cx.admin.now())
}

pub(crate) fn button(cx: &Context, token: &TokenInfo, action: &str, text: &str) -> Form {
    (cx.post(action, text).hidden("token", &token.id)).hidden("label", &token.name)
}

async fn mint_form(cx: &Context, user: &str) -> Result<Form, Problem> {
    // A member's right to mint is in one of their organizations or projects.
    let place = cx.tenant.clone().filter(|_| cx.policy.has_organizations());
    let mut scopes = Vec::new();
    for name in cx.policy.scopes().iter().map(|scope| scope.name()) {
        let mut token = NewToken::new(name, [name]);
        token.tenant.clone_from(&place);
        let minted = cx.dry_run_admin().mint_token(user, token).await;
        scopes.extend(permitted(minted)?.map(|_| (name, name)));
    }
    let kinds = |with_consent: bool| {
        let all = cx.policy.resource_kinds().iter();
        let chosen = all.filter(|kind| kind.needs_token_consent() == with_consent);
        Some(join(chosen.map(|kind| kind.name()))).filter(|names| !names.is_empty())
    };
    let consent = kinds(true).map(|kinds| {
        Field::text("consent", "Resources that it may use").hint(&format!(
            "As kind/id, with commas between them. It can use no other of these kinds: {kinds}."
        ))
    });
    let limit_to = kinds(false).map(|kinds| {
        Field::text("limit_to", "Only these resources (optional)").hint(&format!(
            "As kind/id, with commas between them. An id may end in *, for all that begin so. A \
             kind that you do not name is not limited. The kinds: {kinds}."
        ))
    });
    let tenant = cx.chooser(Kind::Tenant, "tenant", "Only in this tenant (optional)");
    let tenant = (tenant.values(place)).hint("It then works only there, and in the tenants below.");
    let renews = [("yes", "It can renew itself, for as long again")];
    Ok((cx.post("mint-token", "Create the token"))
        .field(Field::text("name", "Name of a new token").required())
        .fields((!scopes.is_empty()).then(|| Field::checkboxes("scope", "Scopes", scopes)))
        .field(
            Field::text("scopes", "Single permissions")
                .hint("With commas between them. A token never does more than its owner can."),
        )
        .fields(cx.has_tenants().await?.then_some(tenant))
        .fields(consent.into_iter().chain(limit_to))
        .field(Field::date("expires", "Expires on (optional)"))
        .field(Field::checkboxes("renewable", "Renewal", renews)))
}

fn renewal_form(cx: &Context, tokens: Vec<(&String, String)>) -> Form {
    (cx.post("rotate-token", "Renew the token").inline())
        .field(Field::select("token", "Token to renew", tokens))
        .field(Field::date("expires", "New end (optional)").hint("Otherwise as before."))
        .field(Field::select("overlap", "The old one stops", OVERLAPS))
}

pub(crate) async fn act(cx: &Context, user: &str) -> Result<Reply, Problem> {
    let id = cx.form.get("token");
    match cx.action() {
        "mint-token" => {
            let minted = cx.admin.mint_token(user, new_token(cx).await?).await?;
            Ok(shown_once(cx, &minted))
        }
        "rotate-token" => rotate(cx, user, id).await,
        _ => {
            let call = |admin: Admin| async move { admin.revoke_user_token(user, id).await };
            (revocation(cx).about(cx, user).await?).save(cx, call).await
        }
    }
}

pub(crate) fn revocation(cx: &Context) -> Confirmation {
    let question = format!("Revoke the token {}?", cx.form.get("label"));
    Confirmation::new(question, "Revoke the token")
        .warning("This cannot be undone. Tokens that were made with it end too.")
        .not_about_access()
}

async fn rotate(cx: &Context, user: &str, id: &str) -> Result<Reply, Problem> {
    let typed = cx.form.text("overlap").unwrap_or("0");
    let overlap = OVERLAPS.iter().find(|(span, _)| span.to_string() == typed);
    let &(seconds, when) = overlap.ok_or_else(|| Problem::field("overlap", "Choose one."))?;
    let rotation = Rotation::default().overlap(Duration::from_secs(seconds));
    let rotation = (cx.form.date("expires")?.into_iter()).fold(rotation, Rotation::expires);
    let trial = cx.dry_run_admin().rotate_token_with(id, rotation).await?;
    let new = trial.info();
    let warning = match seconds {
        0 => "The old token stops working at once.",
        _ => "Tokens that the old one made go on working. If it has leaked, stop it at once.",
    };
    let question = Confirmation::new(
        format!("Replace the token {}?", new.name),
        "Replace the token",
    )
    .warning(warning)
    .not_about_access()
    .fact("The old one stops", when)
    .fact(
        "The new one expires",
        new.expires.map_or("Never".to_owned(), time),
    );
    let call = |admin: Admin| async move { admin.rotate_token_with(id, rotation).await };
    (question.about(cx, user).await?)
        .then(cx, call, |minted| shown_once(cx, &minted))
        .await
}

async fn new_token(cx: &Context) -> Result<NewToken, Problem> {
    let scopes = cx
        .form
        .all("scope")
        .map(str::to_owned)
        .chain(cx.form.list("scopes"));
    let mut token = NewToken::new(cx.form.required("name")?, scopes);
    if token.scopes.is_empty() {
        return Err(Problem::field(
            "scopes",
            "Choose a scope, or enter a permission.",
        ));
    }
    token.tenant = cx.chosen_exactly(Kind::Tenant, "tenant").await?;
    token.consent = apps::resources("consent", cx.form.list("consent"))?;
    let mut limit_to = BTreeMap::<_, Vec<_>>::new();
    for pattern in apps::resources("limit_to", cx.form.list("limit_to"))? {
        (limit_to.entry(pattern.kind().to_owned()).or_default()).push(pattern.id().to_owned());
    }
    (token.limit_to, token.expires) = (limit_to, cx.form.date("expires")?);
    token.renewable = cx.form.text("renewable").is_some();
    if token.renewable && token.expires.is_none() {
        return Err(Problem::field(
            "expires",
            "A token that renews itself needs an end.",
        ));
    }
    Ok(token)
}

fn shown_once(cx: &Context, minted: &MintedToken) -> Reply {
    let page = Page::new(format!("The token {}", minted.info().name));
    let warnings = minted.warnings().iter();
    let page = warnings.fold(page, |page, text| {
        page.notice(Tone::Warning, sentence(text))
    });
    Secret::Token.page(cx, page, minted.expose_secret()).into()
}
