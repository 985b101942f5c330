//! One request to the console: who asks, for what, and in which tenant.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use authz_layer::admin::{Abilities, Admin, EntityId, Named, Paging};
use authz_layer::{Caller, Policy, Refusal, TenantId};

use crate::Part;
use crate::params::{Params, digest};
use crate::problem::{Problem, permitted};
use crate::record::Kind;
use crate::settings::Console;
use crate::view::{Field, Form, Link, Reply};

const PAGE_SIZE: u32 = 25;

/// The most dry runs for one page. Further buttons are shown without a check.
const MAX_DRY_RUNS: usize = 30;

#[derive(Clone)]
pub(crate) struct Context {
    pub(crate) console: Arc<Console>,
    pub(crate) caller: Caller,
    /// Made idempotent by `key`, so that a form that is sent twice acts once.
    pub(crate) admin: Admin,
    pub(crate) policy: Policy,
    /// The page's address, relative to the console's.
    pub(crate) path: &'static str,
    /// The console's address as the browser has it, up to a page's name. Only the sender sees it.
    pub(crate) base: String,
    pub(crate) query: Params,
    /// Empty unless a form was posted.
    pub(crate) form: Params,
    /// The tenant that was chosen in the switcher.
    pub(crate) tenant: Option<TenantId>,
    /// What the caller may do in the chosen tenant, or else in their home tenant.
    pub(crate) abilities: Abilities,
    /// A random value that goes into each form of the response, and so into its `key`.
    pub(crate) nonce: String,
    /// The idempotency key: a digest of the posted form, with its nonce.
    pub(crate) key: Option<String>,
    cache: Arc<Mutex<RequestCache>>,
}

/// Lookups that are cached for the length of one request.
#[derive(Default)]
pub(crate) struct RequestCache {
    pub(crate) names: BTreeMap<EntityId, Option<Named>>,
    abilities: BTreeMap<Option<TenantId>, Arc<Abilities>>,
    dry_runs: usize,
}

impl Context {
    pub(crate) fn new(
        console: Arc<Console>,
        caller: Caller,
        path: &'static str,
        base: String,
        query: Params,
        form: Params,
    ) -> Result<Self, Problem> {
        let tenant = query.text("in").map(TenantId::from);
        let fields = query.0.iter().chain(&form.0);
        let fields = fields.flat_map(|(name, value)| [name.as_str(), value]);
        let key = (form.text("once")).map(|_| digest([path].into_iter().chain(fields)));
        let admin = key
            .iter()
            .fold(caller.admin(), |admin, key| admin.once(key));
        let mut nonce = [0; 16];
        getrandom::fill(&mut nonce).map_err(|_| Problem::failure())?;
        Ok(Self {
            abilities: admin.abilities(tenant.as_ref())?,
            policy: admin.policy(),
            nonce: format!("{:032x}", u128::from_le_bytes(nonce)),
            cache: Arc::default(),
            key,
            console,
            caller,
            admin,
            path,
            base,
            query,
            form,
            tenant,
        })
    }

    /// The id of the record that the page is about.
    pub(crate) fn id(&self) -> &str {
        self.query.get("id")
    }

    pub(crate) fn me(&self) -> &str {
        self.caller.user().as_str()
    }

    /// What the posted form asks for.
    pub(crate) fn action(&self) -> &str {
        self.form.text("instead").unwrap_or(self.form.get("do"))
    }

    pub(crate) fn is_confirmed(&self) -> bool {
        self.form.get("confirmed") == "yes"
    }

    /// Whether the caller may read `part` in the chosen tenant, or else in their home tenant.
    pub(crate) fn may_read(&self, part: Part) -> bool {
        parts(&self.abilities.may_read).any(|open| open == part)
    }

    /// Whether the caller may change `part` in the chosen tenant, or else in their home tenant.
    pub(crate) fn may_write(&self, part: Part) -> bool {
        parts(&self.abilities.may_write).any(|open| open == part)
    }

    pub(crate) fn cache(&self) -> MutexGuard<'_, RequestCache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn abilities_in(
        &self,
        tenant: Option<&TenantId>,
    ) -> Result<Arc<Abilities>, Problem> {
        let cached = &mut self.cache().abilities;
        if let Some(abilities) = cached.get(&tenant.cloned()) {
            return Ok(abilities.clone());
        }
        let abilities = Arc::new(self.admin.abilities(tenant)?);
        cached.insert(tenant.cloned(), abilities.clone());
        Ok(abilities)
    }

    pub(crate) fn may_read_in(
        &self,
        part: Part,
        tenant: Option<&TenantId>,
    ) -> Result<bool, Problem> {
        Ok(parts(&self.abilities_in(tenant)?.may_read).any(|open| open == part))
    }

    pub(crate) fn may_write_in(
        &self,
        part: Part,
        tenant: Option<&TenantId>,
    ) -> Result<bool, Problem> {
        Ok(parts(&self.abilities_in(tenant)?.may_write).any(|open| open == part))
    }

    /// Whether the caller may read more in `tenant` than their own tokens and apps.
    pub(crate) fn administers(&self, tenant: &TenantId) -> Result<bool, Problem> {
        let abilities = self.abilities_in(Some(tenant))?;
        Ok(parts(&abilities.may_read).any(|part| !matches!(part, Part::Tokens | Part::Apps)))
    }

    /// The chosen tenant, or else the caller's home. New records go there by default.
    pub(crate) fn current_tenant(&self) -> Option<&TenantId> {
        self.tenant.as_ref().or(self.caller.tenant())
    }

    /// An `Admin` that commits nothing, to find out whether to offer an action.
    pub(crate) fn dry_run_admin(&self) -> Admin {
        self.admin.clone().dry_run()
    }

    /// Whether to offer a button: a dry run of its call is not refused.
    pub(crate) async fn dry_run_succeeds<T, F: Future<Output = Result<T, Refusal>>>(
        &self,
        call: impl FnOnce(Admin) -> F,
    ) -> Result<bool, Problem> {
        self.cache().dry_runs += 1;
        if self.cache().dry_runs > MAX_DRY_RUNS {
            return Ok(true);
        }
        Ok(permitted(call(self.dry_run_admin()).await)?.is_some())
    }

    /// All pages lie side by side and link to each other relatively, so the console works under any
    /// prefix. Ids go in the query, where `..` and `/` mean nothing.
    pub(crate) fn url(&self, path: &str, pairs: &[(&str, &str)]) -> String {
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(pairs.iter().filter(|(_, value)| !value.is_empty()));
        query.extend_pairs(self.tenant.iter().map(|id| ("in", id.as_str())));
        match query.finish() {
            query if query.is_empty() => path.to_owned(),
            query => format!("{path}?{query}"),
        }
    }

    /// This page, with some of its query replaced. An empty value removes a key.
    pub(crate) fn here(&self, changes: &[(&str, &str)]) -> String {
        let all = self.query.0.iter().map(|(key, value)| (&**key, &**value));
        let kept = all.filter(|(key, _)| {
            !matches!(*key, "in" | "done") && changes.iter().all(|(changed, _)| changed != key)
        });
        self.url(
            self.path,
            &Vec::from_iter(kept.chain(changes.iter().copied())),
        )
    }

    pub(crate) fn link(&self, text: impl Into<String>, path: &str, pairs: &[(&str, &str)]) -> Link {
        Link::new(text, self.url(path, pairs))
    }

    /// A form that posts to this page, and acts once.
    pub(crate) fn post(&self, action: &str, submit: &str) -> Form {
        self.form_here(submit).hidden("do", action)
    }

    pub(crate) fn form_here(&self, submit: &str) -> Form {
        Form::post(self.here(&[]), submit).state("once", &self.nonce)
    }

    /// Back to this page, after a change.
    pub(crate) fn saved(&self) -> Reply {
        Reply::Redirect(self.here(&[("done", "saved")]))
    }

    pub(crate) fn created(&self, kind: Kind, id: &str) -> Reply {
        Reply::Redirect(self.url(kind.noun(), &[("id", id), ("done", "created")]))
    }

    pub(crate) fn deleted(&self, list: &str) -> Reply {
        Reply::Redirect(self.url(list, &[("done", "deleted")]))
    }

    /// A form that shows this page again, filled from the query.
    pub(crate) fn filter(&self, submit: &str, fields: impl IntoIterator<Item = Field>) -> Form {
        let mut form = Form::get(self.path, submit).fields(fields);
        form.fill(&self.query);
        for key in ["in", "id", "tab"] {
            if self.query.text(key).is_some() {
                form = form.hidden(key, self.query.get(key));
            }
        }
        form
    }

    /// The page of a list whose cursor is under `key` in the query.
    pub(crate) fn paging(&self, key: &str) -> Paging {
        let mut paging = first_page(PAGE_SIZE);
        paging.by_name = true;
        paging.after = Some(self.query.get(key).to_owned()).filter(|after| !after.is_empty());
        paging
    }

    pub(crate) fn paging_by_id(&self, key: &str) -> Paging {
        let mut paging = self.paging(key);
        paging.by_name = false;
        paging
    }

    /// The links below a list.
    pub(crate) fn pager(&self, key: &str, next: Option<&str>) -> Vec<Link> {
        let back = (self.query.text(key)).map(|_| Link::new("First page", self.here(&[(key, "")])));
        let next = next.map(|next| Link::new("Next page", self.here(&[(key, next)])));
        back.into_iter().chain(next).collect()
    }

    /// Whether the policy's roles belong to apps.
    pub(crate) fn has_apps(&self) -> bool {
        self.policy.roles().iter().any(|role| role.app().is_some())
    }

    /// The audit log of the record that this page is about.
    pub(crate) fn history(&self) -> Link {
        self.link("History", "audit", &[("subject", self.id())])
    }

    /// The tabs of this page, each a key and a title, and the key of the chosen one.
    pub(crate) fn tabs(&self, tabs: &[(&'static str, &str)]) -> (Vec<Link>, &'static str) {
        let chosen = tabs.iter().find(|(key, _)| *key == self.query.get("tab"));
        let chosen = chosen.or(tabs.first()).map_or("", |(key, _)| key);
        let link = |&(key, title): &(&str, &str)| {
            let is_first = tabs.first().is_some_and(|(first, _)| *first == key);
            let query = [("id", self.id()), ("tab", if is_first { "" } else { key })];
            (self.link(title, self.path, &query)).current(key == chosen)
        };
        (tabs.iter().map(link).collect(), chosen)
    }

    /// Whether the caller deals with any tenant. If not, pages omit their tenant columns and
    /// fields.
    pub(crate) async fn has_tenants(&self) -> Result<bool, Problem> {
        Ok(self.current_tenant().is_some() || self.reaches_other_tenants().await?)
    }

    pub(crate) async fn reaches_other_tenants(&self) -> Result<bool, Problem> {
        let found = self
            .admin
            .administered_tenants("", &first_page(2))
            .await?
            .items;
        Ok(found.iter().any(|it| Some(&it.id) != self.caller.tenant()))
    }
}

/// [`Abilities`] lists each part by its key under `[manage]`.
fn parts(keys: &[String]) -> impl Iterator<Item = Part> {
    let listed = (Part::KEYS.iter()).filter(|(key, _)| keys.iter().any(|it| it == key));
    listed.map(|&(_, part)| part)
}

/// The URL of a page in `tenant`, whichever is chosen now. `done` is the key of a notice, or empty.
pub(crate) fn in_tenant(path: &str, tenant: &TenantId, done: &str) -> String {
    let mut query = form_urlencoded::Serializer::new(String::new());
    query.extend_pairs((!done.is_empty()).then_some(("done", done)));
    format!(
        "{path}?{}",
        query.append_pair("in", tenant.as_str()).finish()
    )
}

pub(crate) fn first_page(limit: u32) -> Paging {
    let mut paging = Paging::default();
    paging.limit = limit;
    paging
}
