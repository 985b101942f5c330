//! Fields that name a record. They search, and never list everything.
//!
//! Somebody types an id or the beginning of a name. The script suggests matches meanwhile; without
//! it, the server takes the one match or names several.

use authz_layer::admin::{EntityId, TenantMember, UserFilter};
use authz_layer::{RoleId, TenantId};

use crate::Part;
use crate::context::{Context, first_page};
use crate::problem::{Problem, permitted};
use crate::record::{Kind, is_generated};
use crate::view::{Field, Form, Reply};
use crate::words::join;

const SUGGESTIONS: u32 = 10;

/// With more roles than this, a search field replaces the drop-down list.
const MAX_LISTED_ROLES: usize = 30;

/// An id, and what it is called.
type Match = (String, String);

impl Context {
    pub(crate) fn chooser(&self, kind: Kind, name: &'static str, label: &str) -> Field {
        self.chooser_among(kind.as_slice(), name, label)
    }

    pub(crate) fn chooser_among(
        &self,
        kinds: &'static [Kind],
        name: &'static str,
        label: &str,
    ) -> Field {
        let query = Vec::from_iter(kinds.iter().map(|kind| ("kind", kind.noun())));
        Field::chooser(name, label, kinds, self.url("suggestions", &query))
    }

    /// The field for the tenant of a new record, if there are tenants.
    pub(crate) async fn tenant_field(&self, label: &str) -> Result<Option<Field>, Problem> {
        let field = (self.chooser(Kind::Tenant, "tenant", label)).values(self.current_tenant());
        Ok(self.has_tenants().await?.then_some(field))
    }

    /// A field for choosing one of `roles`; `None` if there are none.
    pub(crate) async fn role_chooser(&self, roles: &[RoleId]) -> Result<Option<Field>, Problem> {
        if roles.len() > MAX_LISTED_ROLES {
            return Ok(Some(self.chooser(Kind::Role, "role", "Role")));
        }
        let mut options = self.role_options(roles).await?;
        options.insert(0, (String::new(), "Choose a role".to_owned()));
        Ok((!roles.is_empty()).then(|| Field::select("role", "Role", options)))
    }

    pub(crate) async fn role_options(&self, roles: &[RoleId]) -> Result<Vec<Match>, Problem> {
        (self.by_name(roles.iter().cloned().map(EntityId::Role).collect())).await
    }

    async fn by_name(&self, ids: Vec<EntityId>) -> Result<Vec<Match>, Problem> {
        self.load_names(ids.clone()).await?;
        let mut found = Vec::new();
        for id in ids {
            let name = self.name(Kind::of(&id), id.as_str()).await?;
            found.push((id.as_str().to_owned(), name));
        }
        found.sort_by_key(|(_, name)| name.to_lowercase());
        Ok(found)
    }

    /// Shows the name of the record in each chooser that a page has filled with an id.
    pub(crate) async fn show_chosen_names(&self, form: &mut Form) -> Result<(), Problem> {
        for field in form.fields_mut() {
            if let Some(saved) = field.saved_mut() {
                *saved = self.reword_text(saved).await?;
            }
            if let Some((kinds, id)) = field.choice()
                && let Some(kind) = self.kind_of(kinds, id).await?
            {
                let name = self.name(kind, id).await?;
                field.set_chosen_name(name);
            }
        }
        Ok(())
    }

    /// The first of `kinds` for which `text` is an id.
    pub(crate) async fn kind_of(
        &self,
        kinds: &[Kind],
        text: &str,
    ) -> Result<Option<Kind>, Problem> {
        (self.load_names(kinds.iter().filter_map(|it| it.id(text)).collect())).await?;
        for &kind in kinds {
            let is_id = match kind {
                Kind::Permission => self.policy.permission(text).is_some() || text.contains('*'),
                Kind::Role if self.policy.role(text).is_some() => true,
                Kind::Tenant if self.current_tenant().is_some_and(|id| id == text) => true,
                _ => is_generated(text) && text.starts_with(kind.noun()),
            };
            if is_id || self.named(kind, text).await?.is_some() {
                return Ok(Some(kind));
            }
        }
        Ok(None)
    }

    /// Searches the members of the chosen tenant's whole organization, as far up as the caller may
    /// read.
    async fn search_members(&self, text: &str) -> Result<Vec<TenantMember>, Problem> {
        let place = self
            .current_tenant()
            .filter(|_| self.policy.has_organizations());
        let Some(mut top) = place.cloned() else {
            return Ok(Vec::new());
        };
        while let Some(parent) =
            (self.named(Kind::Tenant, top.as_str()).await?).and_then(|it| it.tenant)
            && self.may_read_in(Part::Members, Some(&parent))?
        {
            top = parent;
        }
        let found = (self
            .admin
            .tenant_members(top.as_str(), text, &first_page(SUGGESTIONS)))
        .await;
        Ok(permitted(found)?.map(|it| it.items).unwrap_or_default())
    }

    /// Searches the records that the caller may see.
    async fn search(&self, kind: Kind, text: &str) -> Result<Vec<Match>, Problem> {
        // A name may be followed by its tenant, in brackets.
        let text = text.rsplit_once(" (").map_or(text, |(name, _)| name);
        let (admin, paging) = (&self.admin, &first_page(SUGGESTIONS));
        let lower = text.to_lowercase();
        let matches = |name: &str| name.to_lowercase().contains(&lower);
        let mut ids = Vec::new();
        match kind {
            Kind::User => {
                let mut filter = UserFilter::default();
                filter.query = Some(text.to_owned());
                let found = permitted(admin.find_users(&filter, paging).await)?;
                let users = found.into_iter().flat_map(|it| it.items);
                let users = users.map(|it| (it.user.id, it.user.name, it.user.email));
                let members = self.search_members(text).await?.into_iter();
                let mut found = Vec::<Match>::new();
                for (id, name, email) in (members.map(|it| (it.id, it.name, it.email))).chain(users)
                {
                    let name = join(
                        [name.unwrap_or_else(|| id.to_string())]
                            .into_iter()
                            .chain(email),
                    );
                    if found.iter().all(|(other, _)| id != **other) {
                        found.push((id.to_string(), name));
                    }
                }
                return Ok(found);
            }
            Kind::Group => {
                let found = permitted(admin.find_groups(None, text, paging).await)?;
                let groups = found.into_iter().flat_map(|it| it.items);
                ids.extend(groups.map(|it| EntityId::Group(it.record.id)));
            }
            Kind::Tenant => {
                let found = permitted(admin.administered_tenants(text, paging).await)?;
                let tenants = found.into_iter().flat_map(|it| it.items);
                ids.extend(tenants.map(|it| EntityId::Tenant(it.id)));
            }
            Kind::Role => {
                let Some(found) = permitted(admin.find_roles(text, paging).await)? else {
                    let mut roles = self.role_options(&self.abilities.assignable_roles).await?;
                    roles.retain(|(_, name)| matches(name));
                    roles.truncate(SUGGESTIONS as usize);
                    return Ok(roles);
                };
                ids.extend(found.items.into_iter().map(|it| EntityId::Role(it.role.id)));
            }
            Kind::Permission
                if [Part::Roles, Part::Users, Part::Groups]
                    .into_iter()
                    .any(|part| self.may_read(part)) =>
            {
                let all = self.policy.permissions().iter();
                let found = all.filter(|it| matches(it.name()));
                let found = found.map(|it| (it.name().to_owned(), it.description().to_owned()));
                return Ok(found.take(SUGGESTIONS as usize).collect());
            }
            Kind::Connection | Kind::Permission => {}
        }
        self.by_name(ids).await
    }

    /// The id that a field of the form, or else of the query, stands for.
    ///
    /// Text that matches nothing is taken as an id: administration decides whether it is one.
    pub(crate) async fn chosen(&self, kind: Kind, field: &str) -> Result<Option<String>, Problem> {
        self.resolve(kind.as_slice(), field, true).await
    }

    /// As [`chosen`](Self::chosen), but refuses a partial name. For forms with no confirmation
    /// page.
    pub(crate) async fn chosen_exactly<Id: From<String>>(
        &self,
        kind: Kind,
        field: &str,
    ) -> Result<Option<Id>, Problem> {
        Ok((self.resolve(kind.as_slice(), field, false).await?).map(Id::from))
    }

    pub(crate) async fn resolve(
        &self,
        kinds: &[Kind],
        field: &str,
        may_guess: bool,
    ) -> Result<Option<String>, Problem> {
        let source = match self.form.0.is_empty() {
            true => &self.query,
            false => &self.form,
        };
        let Some(text) = source.picked(field).filter(|text| !text.is_empty()) else {
            return Ok(None);
        };
        // What was confirmed is the id that was shown, whatever has that name by now.
        if self.is_confirmed() || self.kind_of(kinds, text).await?.is_some() {
            return Ok(Some(text.to_owned()));
        }
        let (mut found, mut exact) = (Vec::new(), Vec::new());
        for &kind in kinds {
            for (id, name) in self.search(kind, text).await? {
                if id == text {
                    return Ok(Some(id));
                }
                // Users choose their own names, so one that fits exactly must not beat the others.
                let is_exact = kind != Kind::User && name.to_lowercase() == text.to_lowercase();
                let name = (kind != Kind::Permission).then_some(name);
                (if is_exact { &mut exact } else { &mut found }).push((id, name));
            }
        }
        let is_exact = !exact.is_empty();
        let found = if is_exact { exact } else { found };
        let describe = |(id, name): &(String, Option<String>)| match name {
            // Where two have the very same name, only the id tells them apart.
            Some(name) if is_generated(id) && !is_exact => name.clone(),
            Some(name) if name != id => format!("{id} ({name})"),
            _ => id.clone(),
        };
        let message = match &found[..] {
            [] => return Ok(Some(text.to_owned())),
            [(id, _)] if is_exact || may_guess => return Ok(Some(id.clone())),
            [only] => format!("Did you mean {}? Enter it in full.", describe(only)),
            several => {
                let names = join(several.iter().map(describe));
                format!("Several match. Enter one, such as: {names}.")
            }
        };
        Err(Problem::field(field, message))
    }

    pub(crate) async fn required(&self, kind: Kind, field: &str) -> Result<String, Problem> {
        let missing = || Problem::field(field, format!("Choose a {}.", kind.noun()));
        self.chosen(kind, field).await?.ok_or_else(missing)
    }

    pub(crate) async fn chosen_tenant(&self, field: &str) -> Result<Option<TenantId>, Problem> {
        Ok(self.chosen(Kind::Tenant, field).await?.map(Into::into))
    }

    /// For a filter that found nothing: a misspelt name must not look like an empty list.
    pub(crate) async fn check_known(
        &self,
        kinds: &[Kind],
        field: &str,
        id: Option<&str>,
    ) -> Result<(), Problem> {
        match id {
            Some(id) if self.kind_of(kinds, id).await?.is_none() => Err(Problem::field(
                field,
                "Nothing that you can see has that name.",
            )),
            _ => Ok(()),
        }
    }
}

/// Answers the script's autocomplete request with pairs of id and name.
pub(crate) async fn suggestions(cx: &Context) -> Result<Reply, Problem> {
    let mut found = Vec::new();
    for noun in cx.query.all("kind").take(Kind::RECORDS.len()) {
        let kind = Kind::from_noun(noun).ok_or_else(Problem::unknown_form)?;
        found.extend(cx.search(kind, cx.query.get("q")).await?);
    }
    Ok(Reply::Json(serde_json::json!(found)))
}
