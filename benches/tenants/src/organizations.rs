//! Many organizations, a person who is in a hundredth of them, and the deletion of a large one.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use authz_layer::admin::{Admin, NewToken, OrganizationFilter, Paging};
use authz_layer::directory::{Binding, Directory, Structure, Tenant, User};
use authz_layer::{Authz, Caller, Policy, RequireLayer, rule};
use authz_store::SqlStore;
use http::{HeaderValue, Request, Response};
use tower::{Layer, ServiceExt, service_fn};

use crate::clock::compare;
use crate::report;
use crate::world::{Databases, PATIENCE, write};

const POLICY: &str = r#"
    version = 1
    organizations.founder = "owner"
    permissions = { docs = ["read"], org = ["manage"] }
    roles.member.grants = ["docs:read"]
    roles.owner = { grants = ["*"], assigns = ["member", "owner"], protected = true }
    scopes.all.grants = ["*"]
    manage = { members = "org:manage", tenant_deletion = "org:manage" }
"#;

/// Each organization `oN` has a project, an owner and two members. `large` has as many members as
/// there are organizations, and `consultant` is in every hundredth.
async fn fill(url: &str, size: usize) {
    let store = SqlStore::open(url).await.unwrap();
    let user = |id: String, role: &str, tenant: &str| {
        let mut user = User::new(&*id).role(Binding::new(role).at(tenant));
        user.name = Some(id);
        user
    };
    for first in (0..size).step_by(10_000) {
        let (mut all, mut users) = (Structure::default(), Vec::new());
        for n in first..size.min(first + 10_000) {
            let (id, mut project) = (format!("o{n}"), Tenant::new(format!("p{n}")));
            project.parent = Some((*id).into());
            all.tenants.extend([Tenant::new(&*id), project]);
            users.push(user(format!("owner{n}"), "owner", &id));
            users.push(user(format!("member{n}"), "member", &id));
            users.push(
                user(format!("staff{n}"), "member", &id).role(Binding::new("member").at("large")),
            );
        }
        if first == 0 {
            let mut consultant = User::new("consultant");
            let tenants = (0..size).step_by(100).map(|n| format!("o{n}"));
            (consultant.roles).extend(tenants.map(|id| Binding::new("member").at(id)));
            all.tenants.push(Tenant::new("large"));
            users.extend([consultant, user("boss".into(), "owner", "large")]);
        }
        write(&store, &all, &users).await;
    }
}

struct World {
    authz: Authz,
    store: SqlStore,
    size: usize,
}

/// A token, and a route in one tenant.
struct Client(HeaderValue, RequireLayer);

impl Client {
    async fn request(&self) -> Option<Caller> {
        let handler = service_fn(async |request: Request<String>| {
            let mut response = Response::new(String::new());
            *response.extensions_mut() = request.into_parts().0.extensions;
            Ok::<_, Infallible>(response)
        });
        let mut request = Request::new(String::new());
        (request.headers_mut()).insert("authorization", self.0.clone());
        let mut response = self.1.layer(handler).oneshot(request).await.unwrap();
        assert!(!response.status().is_server_error());
        response.extensions_mut().remove()
    }

    async fn admin(&self) -> Admin {
        self.request().await.unwrap().admin()
    }
}

impl World {
    async fn open(url: &str, size: usize) -> Self {
        let store = SqlStore::builder(url).max_staleness(PATIENCE).open();
        let store = store.await.unwrap();
        let builder = Authz::builder(POLICY.parse::<Policy>().unwrap()).store(store.clone());
        let authz = builder.timeout(PATIENCE).build().await.unwrap();
        Self { authz, store, size }
    }

    async fn client(&self, user: &str, tenant: &str) -> Client {
        let admin = self.authz.admin();
        let minted = admin
            .mint_token(user, NewToken::new("bench", ["all"]))
            .await;
        let header = format!("Bearer {}", minted.unwrap().expose_secret());
        Client(header.parse().unwrap(), self.route(tenant))
    }

    fn route(&self, tenant: &str) -> RequireLayer {
        (self
            .authz
            .require(rule!(perm = "docs:read", tenant = tenant)))
        .unwrap()
    }
}

pub async fn run(databases: &Databases, size: usize) {
    assert!(size >= 100_000, "at least 100,000 organizations are needed");
    let mut worlds = Vec::new();
    for (name, size) in [("few", size / 100), ("many", size)] {
        let url = databases.empty(name).await;
        fill(&url, size).await;
        worlds.push((World::open(&url, size).await, url));
    }
    let [(few, _), (many, url)] = &worlds[..] else {
        unreachable!()
    };
    let name = databases.name();
    println!("| {size} organizations, {name} | Result | Target | |\n|---|---|---|---|");
    costs([few, many]).await;
    deletion(many, &World::open(url, size).await).await;
}

async fn costs([few, many]: [&World; 2]) {
    let mut ten = Paging::default();
    ten.limit = 10;
    let consultant = async |it: &World| {
        it.client("consultant", &format!("p{}", it.size - 100))
            .await
    };
    let sides = [&consultant(few).await, &consultant(many).await];
    compare(
        "1,000 requests of the consultant",
        101,
        sides,
        async |it, _| {
            for _ in 0..1000 {
                it.request().await.unwrap();
            }
        },
    )
    .await;
    compare(
        "Their first ten organizations",
        201,
        sides,
        async |it, _| {
            let (admin, all) = (it.admin().await, OrganizationFilter::default());
            assert_eq!(
                admin.organizations(&all, &ten).await.unwrap().items.len(),
                10
            );
        },
    )
    .await;
    for (what, user, tenant, count) in [
        ("The members of a small organization", "owner1", "o1", 3),
        ("The same, if the consultant is one", "owner0", "o0", 4),
        (
            "The first 100 members of the large one",
            "boss",
            "large",
            100,
        ),
    ] {
        let sides = [
            &few.client(user, tenant).await,
            &many.client(user, tenant).await,
        ];
        compare(what, 101, sides, async |it, _| {
            let (admin, paging) = (it.admin().await, Paging::default());
            let page = admin.tenant_members(tenant, "", &paging).await.unwrap();
            assert_eq!(page.items.len(), count);
        })
        .await;
    }
}

/// How often `work` is done in a second. The sweep runs on this thread too.
async fn rate(mut work: impl AsyncFnMut(usize)) -> f64 {
    let (began, mut count) = (Instant::now(), 0);
    while began.elapsed() < Duration::from_secs(15) {
        work(count).await;
        count += 1;
    }
    count as f64 / began.elapsed().as_secs_f64()
}

async fn deletion(world: &World, replica: &World) {
    let mut others = Vec::new();
    for n in 0..500 {
        others.push(world.client(&format!("member{n}"), &format!("p{n}")).await);
    }
    let owner = world.client("owner1", "o1").await.admin().await;
    let rates = async || {
        let requests = rate(async |_| {
            for client in &others {
                client.request().await.unwrap();
            }
            tokio::task::yield_now().await;
        });
        let changes = rate(async |count| {
            let mut delta = [vec![Binding::new("member")], Vec::new()];
            delta.rotate_left(count % 2);
            let [add, remove] = delta;
            (owner
                .update_tenant_member("p1", "member1", add, remove)
                .await)
                .unwrap();
        });
        [requests.await, changes.await]
    };
    // The sweep comes to this member last.
    let member = world.client("staff99999", "large").await;
    let remote = Client(member.0.clone(), replica.route("large"));
    let boss = world.client("boss", "large").await.admin().await;
    let calm = rates().await;
    assert!(member.request().await.is_some() && remote.request().await.is_some());

    let began = Instant::now();
    boss.delete_tenant("large").await.unwrap();
    let (answered, is_refused) = (began.elapsed(), member.request().await.is_none());
    let what = "Deleting the large one, and a member's next request";
    let result = format!("{answered:.0?}; refused: {is_refused}");
    report(what, &result, "refused", is_refused);
    while remote.request().await.is_some() {
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    let (late, what) = (
        began.elapsed() - answered,
        "From then until a second replica refuses",
    );
    report(what, &format!("{late:.0?}"), "≤ 1 s", late.as_secs() < 1);

    let busy = rates().await;
    for (what, calm, busy) in [
        ("requests", calm[0], busy[0]),
        ("changes", calm[1], busy[1]),
    ] {
        let (what, share) = (
            format!("Other organizations' {what} meanwhile"),
            100.0 * busy / calm,
        );
        report(&what, &format!("{share:.0}%"), "≥ 90%", share >= 90.0);
    }
    let (elapsed, mut swept) = (began.elapsed(), 0);
    for n in (0..world.size).step_by(10) {
        let user = world.store.user(&format!("staff{n}").into()).await;
        swept += 10 * usize::from(user.unwrap().unwrap().roles.len() == 1);
    }
    let result = format!(
        "{:.0} members a second",
        swept as f64 / elapsed.as_secs_f64()
    );
    report(
        "The sweep",
        &result,
        "under way",
        (1..world.size).contains(&swept),
    );
}
