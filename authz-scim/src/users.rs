//! `/Users`.

use authz_layer::admin::provisioning::{Lookup, ProvisionedUser, Search, UserProfile};
use axum::response::Response;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::patch::{self, Operation, check_length, is_primary};
use crate::query::Page;
use crate::schema::{GROUP, Object, USER, items, text};
use crate::service::Call;

/// Bounds the work of a `PATCH`, which is applied while the user is locked.
const MAX_PASSES: usize = 250;

pub(crate) async fn list(call: &Call<'_>) -> Result<Page> {
    let filter = call.query.filter(&USER)?;
    let mut search = Search::new(filter.as_ref().map_or(Lookup::All, |it| it.lookup(&USER)));
    (search.skip, search.limit) = (call.query.skip, call.query.count);
    let found = match &filter {
        Some(filter) => {
            let passes = |user: &ProvisionedUser| filter.matches(&render(call, user));
            call.provisioner.users_where(search, passes).await?
        }
        None => call.provisioner.users(search).await?,
    };
    let shown = |user| call.query.project(&USER, render(call, user));
    Ok(Page {
        resources: found.items.iter().map(shown).collect(),
        total: found.total,
    })
}

pub(crate) async fn show(call: &Call<'_>, id: &str) -> Result<Response> {
    let found = call.provisioner.users(Search::new(Lookup::Id(id))).await?;
    let user = found
        .items
        .first()
        .ok_or_else(|| Error::not_found("user"))?;
    Ok(call.show(&USER, render(call, user)))
}

pub(crate) async fn create(call: &Call<'_>, body: Object) -> Result<Response> {
    let profile = profile(USER.read(body)?)?;
    let user = call.provisioner.create_user(profile).await?;
    Ok(call.created(&USER, &user.id, render(call, &user)))
}

pub(crate) async fn replace(call: &Call<'_>, id: &str, body: Object) -> Result<Response> {
    let mut new = profile(USER.read(body)?)?;
    let edit = |old: &mut UserProfile| -> Result<()> {
        // Omitting these must neither unlink the user from their sign-in, nor activate them.
        new.external_id = new.external_id.or(old.external_id.clone());
        new.active = new.active.or(old.active);
        replace_if_changed(old, new);
        Ok(())
    };
    let user = call.provisioner.update_user(id, edit).await?;
    Ok(call.show(&USER, render(call, &user)))
}

pub(crate) async fn patch(call: &Call<'_>, id: &str, body: Object) -> Result<Response> {
    let operations = patch::read(body, &USER, id)?;
    if operations.iter().map(Operation::passes).sum::<usize>() > MAX_PASSES {
        let why = format!("the operations test `emails` and `roles` more than {MAX_PASSES} times");
        return Err(Error::bad("tooMany", why));
    }
    let edit = |old: &mut UserProfile| -> Result<()> {
        let mut resource = attributes(old);
        (operations.into_iter()).try_for_each(|operation| operation.apply(&mut resource))?;
        USER.check(&resource)?;
        replace_if_changed(old, profile(resource)?);
        Ok(())
    };
    let user = call.provisioner.update_user(id, edit).await?;
    Ok(call.show(&USER, render(call, &user)))
}

/// A provider that sends back exactly what it read must not change the stored profile.
fn replace_if_changed(old: &mut UserProfile, new: UserProfile) {
    if attributes(old) != attributes(&new) {
        *old = new;
    }
}

fn render(call: &Call<'_>, user: &ProvisionedUser) -> Object {
    let mut resource = call.resource(&USER, &user.id, user.created, user.modified);
    resource.extend(attributes(&user.profile));
    if !user.groups.is_empty() {
        let groups = (user.groups.iter()).map(|id| call.reference(&GROUP, id.as_str()));
        resource.insert("groups".to_owned(), groups.collect());
    }
    resource
}

/// All that a provider may write.
fn attributes(profile: &UserProfile) -> Object {
    let own = [
        ("userName", Value::from(profile.user_name.as_str())),
        ("externalId", profile.external_id.as_deref().into()),
        ("active", profile.active.into()),
    ];
    let own = own.into_iter().filter(|(_, value)| !value.is_null());
    let mut attributes = profile.attributes.clone();
    // The stored attributes still list roles that were since revoked or withheld, so drop those.
    if let Some(Value::Array(sent)) = attributes.get_mut("roles") {
        sent.retain(|role| text(role.get("value")).is_none_or(|it| profile.roles.contains(&it)));
    }
    attributes.retain(|_, value| value.as_array().is_none_or(|list| !list.is_empty()));
    attributes.extend(own.map(|(name, value)| (name.to_owned(), value)));
    attributes
}

fn profile(mut resource: Object) -> Result<UserProfile> {
    let mut profile = UserProfile::default();
    profile.user_name = text(resource.remove("userName").as_ref()).unwrap_or_default();
    profile.external_id = text(resource.remove("externalId").as_ref());
    profile.active = resource.remove("active").and_then(|it| it.as_bool());

    let part = |name| text(resource.get("name")?.get(name));
    let parts = Vec::from_iter(["givenName", "familyName"].into_iter().filter_map(part));
    profile.name = (text(resource.get("displayName")).or_else(|| part("formatted")))
        .or_else(|| (!parts.is_empty()).then(|| parts.join(" ")));

    let [emails, roles] = ["emails", "roles"].map(|name| items(resource.get(name)));
    check_length("emails", emails.len())?;
    check_length("roles", roles.len())?;
    let primary = emails
        .iter()
        .find(|it| it.as_object().is_some_and(is_primary));
    let work = emails
        .iter()
        .find(|it| it.get("type") == Some(&"work".into()));
    profile.email =
        (primary.into_iter().chain(work).chain(emails)).find_map(|it| text(it.get("value")));
    profile.roles = Vec::from_iter(roles.iter().filter_map(|it| text(it.get("value"))));
    profile.attributes = resource;
    Ok(profile)
}
