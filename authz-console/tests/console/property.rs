//! Whatever is changed through the console, its preview is the difference in decisions afterwards.

use std::collections::{BTreeMap, BTreeSet};

use authz_console::Console;
use authz_layer::admin::Question;
use authz_layer::store::MemoryStore;
use authz_layer::testing::TestAuthz;
use authz_layer::{Authz, Policy};
use fastrand::Rng;

use crate::app::World;
use crate::browser::{Form, Page};

const POLICY: &str = r#"
version = 1
permissions = { "crm:deal" = ["read", "write"], docs = ["read"], people = ["manage"] }
roles.reader = { grants = ["docs:read", "crm:deal:read"] }
roles.seller = { app = "crm", resource = "deal", grants = ["read", "write"] }
roles.root = { platform = true, grants = ["*"], assigns = ["reader", "seller"], assigns_to_groups = true }
manage = { roles = "people:manage", users = "people:manage", groups = "people:manage", tenants = "people:manage" }
"#;

const DIRECTORY: &str = r#"
tenants = { north = {}, acme = { parent = "north" }, south = {} }
roles.clerk = { tenant = "north", grants = ["docs:read"] }
groups.all = { tenant = "north", roles = ["clerk"], bound_to = ["*"] }
groups.sales = { tenant = "acme", roles = ["seller"], bound_to = ["crm"], member_of = ["all"] }
users.root = { roles = ["root"] }
users.ann = { tenant = "acme", groups = ["sales"], roles = ["reader"] }
users.bob = { tenant = "north", groups = ["all"], grants = ["crm:deal:write"] }
users.cat = { tenant = "acme", idp_groups = ["eng"], roles = ["seller@south"] }
"#;

const USERS: &[&str] = &["ann", "bob", "cat"];
const TENANTS: &[&str] = &["north", "acme", "south"];
const APPS: &[&str] = &["crm", "portal"];
const PERMISSIONS: &[&str] = &["crm:deal:read", "crm:deal:write", "docs:read"];
/// Before, between and after the ends that are given.
const DAYS: &[&str] = &["2090-01-01", "2150-01-01", "2250-01-01"];
const ENDS: &[&str] = &["", "2100-01-01", "2200-01-01"];

const PAGES: &str = "user?id=ann user?id=bob user?id=cat user?id=ann&tab=profile \
    user?id=bob&tab=profile group?id=all group?id=sales group?id=all&tab=settings \
    group?id=sales&tab=settings role?id=reader role?id=clerk role?id=seller \
    tenant?id=acme&tab=settings tenant?id=south&tab=settings";

/// Who, in which tenant and app, has which permission on which day.
type Case = [&'static str; 5];

fn cases() -> Vec<Case> {
    let all = [USERS, TENANTS, APPS, PERMISSIONS, DAYS];
    let case = |mut number: usize| {
        all.map(|values| {
            let value = values[number % values.len()];
            number /= values.len();
            value
        })
    };
    (0..all.iter().map(|it| it.len()).product())
        .map(case)
        .collect()
}

/// By another replica, whose clock can be set.
async fn allowed(store: &MemoryStore, policy: &Policy) -> BTreeSet<Case> {
    let builder = Authz::builder(policy.clone()).store(store.clone());
    let (judge, mut allowed) = (TestAuthz::new(builder).await.unwrap(), BTreeSet::new());
    for case @ [user, tenant, app, permission, day] in cases() {
        judge.set_time(format!("{day}T00:00:00Z").parse().unwrap());
        let mut question = Question::new(user, format!("perm = {permission:?}"));
        (question.tenant, question.app) = (Some(tenant.into()), Some(app.into()));
        let answer = judge.authz().admin().explain(&question).await.unwrap();
        allowed.extend(answer.denial().is_none().then_some(case));
    }
    allowed
}

fn fill(mut form: Form, rng: &mut Rng) -> Form {
    for (field, values) in [
        ("role", &["reader", "seller", "clerk"][..]),
        ("tenant", TENANTS),
        ("parent", &["", "north", "south"]),
        ("until", ENDS),
        ("user", USERS),
        ("group", &["all", "sales"]),
        ("member_of", &["all", "sales"]),
        ("grant", PERMISSIONS),
        ("bound_to", &["*", "crm", "portal", ""]),
        ("external", &["", "eng"]),
    ] {
        let action = form.value("do");
        if !["take", "leave", "remove"]
            .iter()
            .any(|it| action.starts_with(it))
        {
            form = form.set(field, rng.choice(values).unwrap());
        }
    }
    let permission = rng.choice(PERMISSIONS).unwrap();
    let is_on = form.is_on(permission);
    form.switch(permission, !is_on)
}

/// A row of a preview, for one case: the place that its table names, and whether it is a gain.
fn claims(page: &Page, [user, _, app, permission, day]: Case) -> Vec<(String, bool)> {
    let mut claims = Vec::new();
    for table in page.html.split("<caption>").skip(1) {
        let (caption, rows) = table.split_once("</caption>").unwrap();
        let applies = caption.split(" · ").all(|part| match part.split_once(' ') {
            Some(("App:", apps)) => apps.contains(app) != apps.starts_with("any but"),
            Some(("From", from)) => day >= from,
            Some(("Until", until)) => day < until,
            _ => true,
        });
        for row in rows.split("<tr>").skip(2).filter(|_| applies) {
            let cells = Vec::from_iter(row.split("<td").skip(1));
            for (cell, is_gain) in [(cells[1], true), (cells[2], false)] {
                if cells[0].contains(user) && cell.contains(&format!(">{permission}<")) {
                    claims.push((caption.split(" · ").next().unwrap().to_owned(), is_gain));
                }
            }
        }
    }
    claims
}

/// The tenants above one, now.
async fn above(world: &World, tenant: &str) -> Vec<String> {
    let mut all = vec![tenant.to_owned()];
    while let Some(id) = world
        .admin
        .tenant(&all[all.len() - 1])
        .await
        .unwrap()
        .record
        .parent
    {
        all.push(id.to_string());
    }
    all.split_off(1)
}

async fn run(seed: u64, done: &mut BTreeMap<String, usize>) {
    let (store, mut rng) = (MemoryStore::new(), Rng::with_seed(seed));
    let shared = |it: authz_layer::Builder| it.store(store.clone()).app("portal");
    let world = World::of(Console::new("Product"), [POLICY, DIRECTORY], shared).await;
    let (root, policy) = (world.browser("root").await, world.admin.policy());
    let mut before = allowed(&store, &policy).await;
    for _ in 0..30 {
        let pages = Vec::from_iter(PAGES.split_whitespace());
        let mut forms = root.open(rng.choice(pages).unwrap()).await.forms();
        forms.retain(|(_, form)| form.fields.iter().any(|(name, _)| name == "do"));
        let Some((_, form)) = rng.choice(forms) else {
            continue;
        };
        let form = fill(form, &mut rng);
        let asked = form.submit().await;
        let is_previewed = asked.text().contains("Who gains and loses what");
        if is_previewed {
            asked.form("").submit().await.says(200, "");
        }
        let after = allowed(&store, &policy).await;
        let context = format!(
            "seed {seed}, {} {}: {}",
            form.address,
            form.body(),
            asked.text()
        );
        for case @ [_, tenant, ..] in cases() {
            let (had, has) = (before.contains(&case), after.contains(&case));
            let (claims, above) = (claims(&asked, case), above(&world, tenant).await);
            for (place, is_gain) in &claims {
                // What a preview says of a tenant is so there. A loss of what would have ended
                // anyway names no end.
                let is_true = (had, has) == (!is_gain, *is_gain)
                    || !is_gain && !had && !has && case[4] != DAYS[0];
                assert!(
                    is_true || *place != format!("In {tenant}"),
                    "{case:?}, {context}"
                );
            }
            // And it says all that changes: of that tenant, or of one above it.
            let covers = |(place, is_gain): &(String, bool)| {
                let (word, name) = place.split_once(' ').unwrap();
                *is_gain == has
                    && (word == "In" && name == tenant || above.iter().any(|it| it == name))
            };
            assert!(
                had == has || claims.iter().any(covers),
                "{case:?}, {context}"
            );
        }
        if before != after {
            *done.entry(form.value("do").to_owned()).or_default() += 1;
        }
        before = after;
    }
}

#[tokio::test]
async fn the_preview_is_the_difference_in_decisions() {
    let seeds = std::env::var("SEEDS").map_or(8, |it| it.parse().unwrap());
    let mut done = BTreeMap::new();
    for seed in 0..seeds {
        run(seed, &mut done).await;
    }
    assert!(
        done.len() >= 10,
        "too few kinds of change had an effect: {done:?}"
    );
}
