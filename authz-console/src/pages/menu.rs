//! The menu and the tenant switcher.

use crate::Part;
use crate::context::{Context, first_page, in_tenant};
use crate::problem::Problem;
use crate::record::Kind;
use crate::view::{Card, Form, Page, Reply};

/// An entry of the menu.
pub(crate) struct Section {
    pub(crate) title: &'static str,
    /// An SVG path, to be stroked in a square of 24.
    pub(crate) icon: &'static str,
    /// The pages under this entry, which links to the first of them.
    pub(crate) paths: &'static [&'static str],
    pub(crate) is_offered: fn(&Context) -> bool,
}

impl Section {
    pub(crate) fn path(&self) -> &'static str {
        self.paths.first().copied().unwrap_or("start")
    }
}

pub(crate) const SECTIONS: &[Section] = &[
    Section {
        title: "Organizations",
        icon: "M4 4h7v7H4zM13 4h7v7h-7zM4 13h7v7H4zM13 13h7v7h-7z",
        paths: &["organizations", "join"],
        is_offered: |cx| cx.policy.has_organizations(),
    },
    Section {
        title: "Overview",
        icon: "M3 6h6l2 2h10v11H3z",
        paths: &["organization"],
        is_offered: |cx| cx.policy.has_organizations() && cx.current_tenant().is_some(),
    },
    Section {
        title: "Members",
        icon: "M3 5h18v14H3zM9 9a2 2 0 100 4 2 2 0 000-4M6 16h6M15 10h3M15 14h3",
        paths: &["members", "member", "invitations"],
        is_offered: |cx| {
            cx.policy.has_organizations()
                && cx.current_tenant().is_some()
                && cx.may_read(Part::Members)
        },
    },
    Section {
        title: "Roles",
        icon: "M12 3l7 3v5c0 5-3 8-7 10-4-2-7-5-7-10V6z",
        paths: &["roles", "new-role", "role"],
        is_offered: |cx| cx.may_read(Part::Roles),
    },
    Section {
        title: "Users",
        icon: "M12 4a4 4 0 100 8 4 4 0 000-8M4 20c1-4 4-5 8-5s7 1 8 5",
        paths: &["users", "new-user", "user", "invitations"],
        is_offered: |cx| {
            cx.may_read(Part::Users) || cx.may_read(Part::Members) && !cx.policy.has_organizations()
        },
    },
    Section {
        title: "Requests",
        icon: "M4 13l2-8h12l2 8v6H4zM4 13h5l1 2h4l1-2h5",
        paths: &["requests"],
        is_offered: |_| true,
    },
    Section {
        title: "Groups",
        icon: "M9 5a3 3 0 100 6 3 3 0 000-6M2 19c1-4 3-5 7-5s6 1 7 5M16 5a3 3 0 010 6M18 14c2 1 3 2 4 5",
        paths: &["groups", "new-group", "group"],
        is_offered: |cx| cx.may_read(Part::Groups),
    },
    Section {
        title: "Tenants",
        icon: "M5 20V4h9v16M14 9h5v11M3 20h18M8 8h3M8 12h3M8 16h3",
        paths: &["tenants", "new-tenant", "tenant"],
        is_offered: |cx| cx.may_read(Part::Tenants),
    },
    #[cfg(feature = "login")]
    Section {
        title: "Sign-in",
        icon: "M14 4h6v16h-6M3 12h12M11 8l4 4-4 4",
        paths: &["providers", "provider"],
        is_offered: |cx| cx.may_read(Part::Providers),
    },
    #[cfg(feature = "provisioning")]
    Section {
        title: "Provisioning",
        icon: "M4 8h15l-4-4M20 16H5l4 4",
        paths: &["connections", "connection"],
        is_offered: |cx| cx.may_read(Part::Provisioning),
    },
    Section {
        title: "Tokens",
        icon: "M4 7h16v10H4zM8 12h.01M12 12h.01M16 12h.01",
        paths: &["tokens"],
        is_offered: |cx| cx.may_read(Part::TenantTokens),
    },
    Section {
        title: "Review",
        icon: "M10 4a6 6 0 100 12 6 6 0 000-12M15 15l5 5",
        paths: &["review"],
        is_offered: |cx| cx.may_read(Part::Users),
    },
    Section {
        title: "Audit",
        icon: "M12 3a9 9 0 100 18 9 9 0 000-18M12 7v5l3 2",
        paths: &["audit"],
        is_offered: |cx| cx.may_read(Part::Audit),
    },
    Section {
        title: "Account",
        icon: "M8 11a4 4 0 100 8 4 4 0 000-8M11 12l8-8M16 7l3 3",
        paths: &["account", "consent"],
        is_offered: |_| true,
    },
];

/// The entry that this page is under.
pub(crate) fn section(cx: &Context) -> Option<&'static Section> {
    let mut above = SECTIONS.iter().filter(|it| it.paths.contains(&cx.path));
    (above.clone().find(|it| (it.is_offered)(cx))).or(above.next_back())
}

/// Leads to the page `back`, in the tenant that is chosen.
pub(crate) fn switch_form(cx: &Context, back: &str) -> Form {
    let field = cx.chooser(Kind::Tenant, "tenant", "Switch to").required();
    (Form::get("switch", "Switch").hidden("to", back)).field(field)
}

/// The first page of the menu; but only a guest begins by asking for access.
pub(super) async fn start(cx: &Context) -> Result<Reply, Problem> {
    let is_guest = cx.caller.access().roles.is_empty();
    let mut offered = SECTIONS
        .iter()
        .filter(|it| (it.is_offered)(cx))
        .map(Section::path);
    let path = offered.find(|&path| is_guest || path != "requests");
    Ok(Reply::Redirect(cx.url(path.unwrap_or("account"), &[])))
}

pub(super) async fn switch(cx: &Context) -> Result<Reply, Problem> {
    let section = SECTIONS.iter().find(|it| it.path() == cx.query.get("to"));
    let back = section.map_or("start", Section::path);
    match administered_tenant(cx).await {
        Ok(tenant) => Ok(Reply::Redirect(in_tenant(back, &tenant.into(), ""))),
        Err(problem) if problem.field.is_some() => {
            let mut form = switch_form(cx, back);
            form.refuse(&cx.query, &problem);
            let mut page = Page::new("Choose a tenant").narrow();
            page.status = problem.status;
            Ok(page.card(Card::untitled().with(form)).into())
        }
        Err(problem) => Err(problem),
    }
}

async fn administered_tenant(cx: &Context) -> Result<String, Problem> {
    let tenant = cx.required(Kind::Tenant, "tenant").await?;
    let is_administered = cx.administers(&tenant.as_str().into())?;
    // A platform role has abilities in any tenant, even a misspelt one, so check that it exists.
    let matches = cx
        .admin
        .administered_tenants(&tenant, &first_page(1))
        .await?;
    let is_known = matches.total > 0 || cx.named(Kind::Tenant, &tenant).await?.is_some();
    match !is_known || !is_administered {
        true => Err(Problem::field(
            "tenant",
            "You administer no tenant of that name.",
        )),
        false => Ok(tenant),
    }
}
