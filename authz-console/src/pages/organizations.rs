//! One's organizations, founding one, and accepting an invitation to one.

use authz_layer::admin::{EntityId, Organization, OrganizationFilter};

use crate::context::{Context, in_tenant};
use crate::problem::Problem;
use crate::record::Kind;
use crate::view::{Card, Cell, Field, Link, Page, Reply, Table};
use crate::words::day;

pub(crate) fn link(it: &Organization) -> Link {
    let name = it.name.as_deref().unwrap_or(it.id.as_str());
    Link::new(name, in_tenant("organization", &it.id, ""))
}

pub(super) async fn roles(cx: &Context, it: &Organization) -> Result<Cell, Problem> {
    let ids = Vec::from_iter(it.roles.iter().map(|id| id.as_str()));
    cx.mention_all(Kind::Role, &ids).await
}

pub(super) async fn list(cx: &Context) -> Result<Reply, Problem> {
    let (filter, paging) = (OrganizationFilter::default(), cx.paging_by_id("after"));
    let found = cx.admin.organizations(&filter, &paging).await?;
    let may_found = cx.policy.founder().is_some();
    let parents = Vec::from_iter(found.items.iter().filter_map(|it| it.parent.clone()));
    let mut table = Table::new(["Name", "A project of", "Your roles"])
        .show_column_if("A project of", !parents.is_empty())
        .empty(match may_found {
            true => "You belong to none yet. Found one below, or ask somebody for an invitation.",
            false => "You belong to none yet. Ask somebody for an invitation.",
        })
        .pager(cx.pager("after", found.next.as_deref()));
    (cx.load_names(parents.into_iter().map(EntityId::Tenant).collect())).await?;
    for it in &found.items {
        let parent = match &it.parent {
            Some(id) => cx.name(Kind::Tenant, id.as_str()).await?.into(),
            None => Cell::muted("—"),
        };
        table.row([link(it).into(), parent, roles(cx, it).await?]);
    }
    let form = cx.post("found", "Found the organization").inline();
    let form = form.primary().field(Field::text("name", "Name").required());
    let page = Page::new("Your organizations").card(Card::untitled().with(table.sorted()));
    Ok((page.cards(may_found.then(|| Card::new("Found an organization").with(form)))).into())
}

pub(super) async fn found(cx: &Context) -> Result<Reply, Problem> {
    let name = cx.form.required("name")?;
    let id = cx.admin.found_organization(name).await?.id;
    Ok(Reply::Redirect(in_tenant("organization", &id, "created")))
}

/// Following a link joins nothing: joining shows the organization one's name and address.
pub(super) async fn offer(cx: &Context) -> Result<Reply, Problem> {
    let offer = match cx.admin.offer(cx.query.get("secret")).await {
        Err(refusal) if refusal.status() == 404 => {
            let why = "This invitation has been used or revoked, or has expired. Ask for another.";
            return Err(Problem::new(refusal.status(), why));
        }
        outcome => outcome?,
    };
    let name = |id: EntityId| (offer.names.get(&id).cloned()).unwrap_or(id.as_str().to_owned());
    let roles = offer.roles.iter().fold(Cell::default(), |cell, it| {
        let place = it.tenant.as_ref().unwrap_or(&offer.tenant).clone();
        let role = format!("{} in {}", name(it.role.clone().into()), name(place.into()));
        let end = it.until.map(|end| format!("Until {}", day(end)));
        cell.line(Cell::from(role).note(end.unwrap_or_default()))
    });
    let groups = offer.groups.iter().map(|id| name(id.clone().into()));
    let me = [&cx.abilities.email, &cx.abilities.name];
    let me = me.into_iter().flatten().next().map_or(cx.me(), |it| it);
    let inviter = offer.inviter.as_deref();
    let facts = vec![
        (
            "Invited by",
            inviter.map_or(Cell::muted("Not named"), Cell::from),
        ),
        ("Roles", roles.or("None")),
        (
            "Groups",
            groups.fold(Cell::default(), Cell::line).or("None"),
        ),
        ("You would join as", me.into()),
    ];
    let form = cx.post("accept", "Accept the invitation");
    let page = Page::new(format!("Join {}?", name(offer.tenant.clone().into())))
        .subtitle("Its members will see your name and address. Anybody can give an organization any name, so accept only if you expect this.")
        .narrow()
        .card(Card::untitled().with(facts))
        .card(Card::bare().with(form.cancel(Link::new("Cancel", "organizations"))));
    Ok(page.into())
}

pub(super) async fn accept(cx: &Context) -> Result<Reply, Problem> {
    let id = cx.admin.accept_invitation(cx.query.get("secret")).await?.id;
    Ok(Reply::Redirect(in_tenant("organization", &id, "joined")))
}
