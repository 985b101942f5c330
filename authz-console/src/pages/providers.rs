//! A tenant's own identity provider: adding it, what to register there, and changing it.

use authz_layer::TenantId;
use authz_layer::admin::{Admin, EntityId, NewProvider, Preset, Provider, ProviderEdit};

use crate::Part;
use crate::context::Context;
use crate::forms::Confirmation;
use crate::parts::conferrable::{self, role_field};
use crate::problem::Problem;
use crate::record::Kind;
use crate::view::{Card, Cell, Field, Page, Reply, Table};

const PRESETS: [(&str, &str, Preset); 6] = [
    ("generic", "Any OpenID Connect provider", Preset::Generic),
    ("auth0", "Auth0", Preset::Auth0),
    ("cognito", "Amazon Cognito", Preset::Cognito),
    ("entra", "Microsoft Entra", Preset::Entra),
    ("keycloak", "Keycloak", Preset::Keycloak),
    ("okta", "Okta", Preset::Okta),
];

pub(super) async fn list(cx: &Context) -> Result<Reply, Problem> {
    let found = (cx.admin.providers(cx.tenant.as_ref(), &cx.paging("after"))).await?;
    let mut table = Table::new(["Provider", "Tenant"])
        .empty("No identity provider is connected yet.")
        .pager(cx.pager("after", found.next.as_deref()));
    let tenants = found.items.iter().map(|it| it.tenant.clone());
    cx.load_names(tenants.map(EntityId::Tenant).collect())
        .await?;
    for provider in &found.items {
        let link = cx.link(&*provider.name, "provider", &[("id", &provider.id)]);
        let tenant = cx.mention_tenant(Some(&provider.tenant)).await?;
        table.row([Cell::from(link).note(&*provider.issuer), tenant]);
    }
    let page = Page::new("Sign-in")
        .subtitle("With a provider of your own, people sign in with their company account.")
        .card(Card::untitled().with(table.sorted()));
    let has_none = |tenant: &&TenantId| found.items.iter().all(|it| it.tenant != **tenant);
    let Some(tenant) = cx
        .current_tenant()
        .filter(has_none)
        .filter(|_| cx.may_write(Part::Providers))
    else {
        return Ok(page.into());
    };
    let form = (cx.post("create", "Test and save"))
        .fields(settings(None))
        .field(Field::secret("client_secret", "Client secret").required())
        .fields(role_field(cx, Some(tenant), &[]).await?);
    let hint = format!(
        "Create a web application there first, with any redirect URI: the next page has the real \
         one. Its users get new accounts, which belong to {} alone.",
        cx.name(Kind::Tenant, tenant.as_str()).await?
    );
    let card = Card::new("Connect your provider").hint(hint).with(form);
    Ok(page.card(card).into())
}

pub(super) async fn create(cx: &Context) -> Result<Reply, Problem> {
    let (tenant, form) = (
        cx.current_tenant().ok_or_else(Problem::unknown_form)?,
        &cx.form,
    );
    let new = NewProvider::new(tenant, form.required("name")?, form.required("issuer")?)
        .client(form.required("client_id")?, form.required("client_secret")?)
        .preset(chosen_preset(cx));
    let new = form.all("roles").fold(new, NewProvider::role);
    let id = cx.admin.create_provider(new).await?.id;
    Ok(Reply::Redirect(
        cx.url("provider", &[("id", &id), ("done", "created")]),
    ))
}

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let provider = cx.admin.provider(cx.id()).await?;
    let mut roles = Cell::default();
    for role in &provider.roles {
        roles = roles.line(cx.mention(Kind::Role, role.as_str()).await?);
    }
    let sponsor = match &provider.sponsor {
        Some(user) => cx.mention(Kind::User, user.as_str()).await?,
        None => Cell::default(),
    };
    let facts = vec![
        ("Link for its users", Cell::codes([&provider.sign_in_url])),
        ("Tenant", cx.mention_tenant(Some(&provider.tenant)).await?),
        ("Issuer", Cell::codes([&provider.issuer])),
        ("Roles that it may give", roles.or("None")),
        ("Secret given by", sponsor.or("The application")),
    ];
    let addresses = [
        ("Redirect URI", &provider.redirect_uri),
        ("Sign-out redirect URI", &provider.post_logout_redirect_uri),
        ("Back-channel logout URI", &provider.backchannel_logout_uri),
    ];
    let addresses = Vec::from(addresses.map(|(label, url)| (label, Cell::codes([url]))));
    let page = Page::new(&*provider.name)
        .parent(cx.link("Sign-in", "providers", &[]))
        .card(Card::untitled().with(facts))
        .card(
            Card::new("Register these at the provider")
                .hint("Only the first is required.")
                .with(addresses),
        );
    if !cx.may_write_in(Part::Providers, Some(&provider.tenant))? {
        return Ok(page.into());
    }
    let secret = Field::secret("client_secret", "Client secret")
        .hint("Leave it empty to keep it. With a secret, the settings are tested at the provider.");
    let form = (cx.post("settings", "Save the settings"))
        .editing(settings(Some(&provider)))
        .field(secret);
    let roles = role_field(cx, Some(&provider.tenant), &provider.roles).await?;
    let roles = roles.map(|field| cx.post("roles", "Save the roles").editing([field]));
    let delete = cx.post("delete", "Delete this provider").danger();
    Ok((page.card(Card::new("Settings").with(form)))
        .cards(roles.map(|form| Card::new("Roles").with(form)))
        .card(Card::new("Delete").danger().with(delete))
        .into())
}

pub(super) async fn act(cx: &Context) -> Result<Reply, Problem> {
    let id = cx.id();
    let provider = cx.admin.provider(id).await?;
    match cx.action() {
        // No confirmation comes between, since its page would have to carry the secret.
        "settings" => {
            cx.admin.update_provider(id, edit(cx, &provider)?).await?;
            Ok(cx.saved())
        }
        "roles" => {
            let (ask, after) = conferrable::ask(cx, &provider.roles).await?;
            let edit = &ProviderEdit::default().roles(after);
            let call = |admin: Admin| async move { admin.update_provider(id, edit.clone()).await };
            ask.fact("Provider", &*provider.name).save(cx, call).await
        }
        "delete" => {
            let call = |admin: Admin| async move { admin.delete_provider(id).await };
            Confirmation::new("Delete this provider?", "Delete the provider")
                .warning("This cannot be undone. Its users are signed out and archived, and their tokens end. If you connect it again, they get new accounts.")
                .fact("Provider", &*provider.name)
                .then(cx, call, |()| cx.deleted("providers"))
                .await
        }
        _ => Err(Problem::unknown_form()),
    }
}

fn settings(saved: Option<&Provider>) -> [Field; 4] {
    let presets = PRESETS.map(|(value, text, _)| (value, text));
    [
        Field::text("name", "Name").required().values(saved.map(|it| &it.name)),
        Field::select("preset", "Kind", presets).values(saved.map(|it| preset_value(it.preset))),
        Field::text("issuer", "Issuer")
            .hint("Its URL, such as https://example.okta.com. This and the kind are fixed once it has users.")
            .required()
            .values(saved.map(|it| &it.issuer)),
        Field::text("client_id", "Client id").required().values(saved.map(|it| &it.client_id)),
    ]
}

/// Only what the form has changed.
fn edit(cx: &Context, saved: &Provider) -> Result<ProviderEdit, Problem> {
    let (form, mut edit) = (&cx.form, ProviderEdit::default());
    if form.changes("name", Some(&saved.name))? {
        edit = edit.name(form.required("name")?);
    }
    if form.changes("preset", Some(preset_value(saved.preset)))? {
        edit = edit.preset(chosen_preset(cx));
    }
    if form.changes("issuer", Some(&saved.issuer))? {
        edit = edit.issuer(form.required("issuer")?);
    }
    if form.changes("client_id", Some(&saved.client_id))? {
        edit = edit.client_id(form.required("client_id")?);
    }
    Ok(form
        .text("client_secret")
        .into_iter()
        .fold(edit, ProviderEdit::client_secret))
}

fn preset_value(preset: Preset) -> &'static str {
    let found = PRESETS.iter().find(|(.., it)| *it == preset);
    found.map_or("", |&(value, ..)| value)
}

fn chosen_preset(cx: &Context) -> Preset {
    let chosen = PRESETS
        .iter()
        .find(|(value, ..)| *value == cx.form.get("preset"));
    chosen.map(|(.., it)| *it).unwrap_or_default()
}
