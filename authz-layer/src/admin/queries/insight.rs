//! Who did what, why a decision comes out as it does, and who holds a permission.

use std::collections::BTreeMap;

use authz_core::admin::{Candidates, Review, check_limit_to, check_name};
use authz_core::policy::Part;
use authz_core::rule::Selection;
use authz_core::{Chain, Explanation, Query, Rule};
use serde::{Deserialize, Serialize};

use crate::admin::context::Context;
use crate::admin::rejection::refuse;
use crate::admin::view::Versioned;
use crate::admin::view::candidates::CandidateLabels;
use crate::admin::view::outsiders::{visible, with_outsiders};
use crate::admin::view::page::{Page, Paging};
use crate::directory::{Resources, User};
use crate::refusal::Rejection;
use crate::{Credential, Refusal, ResourceId, TenantId, UserId};

/// Enough for hundreds of terms. Explaining a rule never yields to the runtime, and the result
/// grows with each term.
const MAX_RULE_BYTES: usize = 8192;

/// A decision to explain.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Question {
    /// Who calls.
    pub user: UserId,
    /// The terms, as in the attribute: `perm = "docs:read", acl = "read"`.
    pub rule: String,
    /// The target tenant.
    pub tenant: Option<TenantId>,
    /// The resource.
    pub resource: Option<ResourceId>,
    /// The scopes of the token that the user calls with. The token is assumed to have consent for
    /// the resource. With `None`, the user calls in a session.
    pub scopes: Option<Vec<String>>,
    /// The tenant that this token is bound to.
    pub token_tenant: Option<TenantId>,
    /// This token's patterns for each kind that is limited.
    #[serde(default)]
    pub limit_to: BTreeMap<String, Vec<String>>,
    /// The requesting app, if it is not this application.
    pub app: Option<String>,
}

impl Question {
    /// A question about a user who calls in a session, in their home tenant.
    pub fn new(user: impl Into<UserId>, rule: impl Into<String>) -> Self {
        Self {
            user: user.into(),
            rule: rule.into(),
            tenant: None,
            resource: None,
            scopes: None,
            token_tenant: None,
            limit_to: BTreeMap::new(),
            app: None,
        }
    }

    fn parse(&self) -> Result<Rule, Refusal> {
        if self.rule.len() > MAX_RULE_BYTES {
            let why = format_args!("it has more than {MAX_RULE_BYTES} bytes");
            return Err(Rejection::invalid("rule", why));
        }
        let rule = self.rule.parse::<Rule>();
        let mut rule = rule.map_err(|error| Rejection::invalid("rule", error))?;
        if rule.names_tenant && self.tenant.is_none() {
            return Err(Rejection::invalid("tenant", "the rule needs one"));
        }
        match (&self.resource, &rule.resource) {
            (Some(id), _) => rule.resource = Some(Selection::One(id.kind().to_owned())),
            (None, Some(Selection::One(_))) => {
                return Err(Rejection::invalid("resource", "the rule needs one"));
            }
            (None, _) => {}
        }
        rule.names_tenant = self.tenant.is_some();
        Ok(rule)
    }
}

/// Somebody who holds a permission.
#[derive(Debug, Clone, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzHolder))]
#[non_exhaustive]
pub struct Holder {
    /// The user.
    pub user: UserId,
    /// Their display name, if the caller may read it.
    #[serde(skip)]
    pub name: Option<String>,
    /// Their email address, if the caller may read it.
    #[serde(skip)]
    pub email: Option<String>,
    /// Each way in which they hold it.
    pub through: Vec<Chain>,
    /// The apps in which they hold it, if there are several. `*` is every other app.
    pub apps: Vec<String>,
}

pub(crate) async fn explain(cx: &Context, question: &Question) -> Result<Explanation, Refusal> {
    let mut view = cx.read().await?;
    let user = view.show::<User>(question.user.as_str()).await?.record;
    let (rule, home) = (question.parse()?, user.tenant.as_ref());
    let rule = match view.authority.actor() {
        Some(actor) => actor.compile_question(&rule, home),
        None => rule.compile_question(&view.engine),
    };
    let rule = rule.map_err(|error| Rejection::invalid("rule", error))?;
    let resource = question.resource.as_slice();
    let mut resources = cx.services.loader.load(resource).await?;
    if let Some((actor, id)) = view.authority.actor().zip(resource.first())
        && actor.is_foreign(id, &resources)
    {
        resources = Resources::new();
    }
    let mut query = Query::at(view.now);
    query.tenant = question.tenant.as_ref().map(TenantId::as_str);
    (query.resource, query.resources) = (resource.first(), Some(&resources));
    view.check(|actor| actor.may_explain(&user, &query))?;
    let (bound, limit_to) = (question.token_tenant.as_ref(), &question.limit_to);
    if bound.is_some() {
        view.check(|actor| actor.opens(Part::Users, false, bound))?;
    }
    check_limit_to(view.engine.policy(), limit_to).map_err(refuse)?;
    let credential = match &question.scopes {
        Some(scopes) => {
            (Credential::token(scopes).with_consent(resource.to_vec())).with_limits(bound, limit_to)
        }
        None if bound.is_none() && limit_to.is_empty() => Credential::session(),
        None => return Err(Rejection::invalid("scopes", "only a token has limits")),
    };
    let app = question.app.as_deref();
    (app.iter().try_for_each(|app| check_name("app", app))).map_err(refuse)?;
    let engine = view.engine.in_app(app.or(view.engine.app()));
    let subject = engine.resolve(&user, None, credential);
    Ok(rule.explain(Some(&subject), &query))
}

pub(crate) async fn holders(
    cx: &Context,
    permission: &str,
    tenant: Option<&TenantId>,
    paging: &Paging,
) -> Result<Page<Holder>, Refusal> {
    let mut view = cx.read().await?;
    let homes = view.readable(Part::Users, tenant)?;
    let (engine, now) = (view.engine.clone(), view.now);
    if engine.policy().permission(permission).is_none() {
        return Err(Rejection::invalid(
            "permission",
            "the policy does not have it",
        ));
    }
    let tenants = tenant
        .map(|_| vec![tenant])
        .or_else(|| view.users_tenants());
    let found = Candidates::with_permission_in(&engine, permission, tenants.as_deref());
    let mut candidates = CandidateLabels::from(found);
    (candidates.lists).extend(homes.filter(|_| tenant.is_none()).map(with_outsiders));
    let (reader, mut review) = (
        view.authority.clone(),
        Review::new(&engine, permission, now),
    );
    let holder = |Versioned { record: user, .. }: Versioned<User>| {
        let holding = review.holding(&user, tenant, &reader)?;
        let id = user.id.clone();
        let shown = visible(&reader, user).map(|it| (it.name, it.email));
        let (name, email) = shown.unwrap_or_default();
        Some(Holder {
            user: id,
            name,
            email,
            through: holding.through,
            apps: holding.apps,
        })
    };
    view.page_of_candidates(candidates, paging, holder).await
}
