//! The switcher in the header: one's organizations, and a search of the tenants that one administers.

use authz_layer::admin::OrganizationFilter;

use crate::context::{Context, first_page};
use crate::pages::{menu, organizations};
use crate::record::Kind;
use crate::view::{Form, Link};

/// The others are a click away.
const MAX_LISTED: u32 = 12;

pub(super) struct Switcher {
    pub(super) current: String,
    pub(super) form: Option<Form>,
    pub(super) links: Vec<Link>,
}

impl Switcher {
    /// `None` if there is nowhere to switch to.
    pub(super) async fn of(cx: &Context, may_use_store: bool) -> Option<Self> {
        let reaches = may_use_store && matches!(cx.reaches_other_tenants().await, Ok(true));
        let back = menu::section(cx).map_or("start", |it| it.path());
        let (mut links, mut form) = (Vec::new(), Some(menu::switch_form(cx, back)));
        let mut nowhere = "All tenants";
        if cx.policy.has_organizations() {
            let (filter, paging) = (OrganizationFilter::default(), first_page(MAX_LISTED));
            if may_use_store && let Ok(own) = cx.admin.organizations(&filter, &paging).await {
                links.extend(own.items.iter().map(organizations::link));
                links.sort_by_key(|it| it.text.to_lowercase());
            }
            links.push(Link::new("All your organizations", "organizations"));
            let back = if back == "organizations" {
                "organization"
            } else {
                back
            };
            form = reaches.then(|| menu::switch_form(cx, back));
            nowhere = "Choose an organization";
        } else if cx.tenant.is_some() {
            links.push(Link::new("Show all tenants", back));
        } else if !reaches {
            return None;
        }
        let current = match &cx.tenant {
            Some(id) => {
                (cx.name(Kind::Tenant, id.as_str()).await).unwrap_or_else(|_| id.to_string())
            }
            None => nowhere.to_owned(),
        };
        Some(Self {
            current,
            form,
            links,
        })
    }
}
