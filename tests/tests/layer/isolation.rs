//! A change costs what it touches: what is read after it, and by whom.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use authz_layer::directory::{
    ApiToken, Binding, Changes, CustomRole, Directory, Group, RecordId, Resource, Structure,
    Tenant, TokenHash, User,
};
use authz_layer::routing::get;
use authz_layer::{Authz, BoxError, Caller, UserId, policy, require, rule};
use authz_tests::call;
use axum::Extension;
use axum::extract::Path;
use futures_util::FutureExt;
use futures_util::future::join_all;
use tokio::time::{sleep, timeout};

use crate::app::routes;
use crate::mocks::{Fault, Op, World};

/// Takes a while to answer, and notes which single records it is asked for.
#[derive(Clone)]
struct Slow(World, Arc<Mutex<Vec<Vec<RecordId>>>>);

impl Directory for Slow {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        let user = self.0.user(id).await;
        sleep(Duration::from_millis(10)).await;
        user
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        let structure = self.0.structure().await;
        // Longer than a request waits for another's load of its caller.
        sleep(Duration::from_secs(3)).await;
        structure
    }

    async fn records(&self, ids: &[RecordId]) -> Result<Arc<Structure>, BoxError> {
        self.1.lock().unwrap().push(ids.to_vec());
        let found = self.0.data().structure.clone();
        sleep(Duration::from_millis(10)).await;
        Ok(found)
    }

    async fn token(&self, hash: &TokenHash) -> Result<Option<ApiToken>, BoxError> {
        Directory::token(&self.0, hash).await
    }

    fn changes(&self) -> Option<Changes> {
        self.0.changes.clone()
    }
}

#[require(perm = "docs:read", resource("doc", id))]
async fn open(Path(id): Path<String>, caller: Caller) -> Extension<Caller> {
    Extension(caller)
}

struct Service {
    directory: Slow,
    authz: Authz,
    app: axum::Router,
    tokens: [String; 2],
}

/// `acme` and `globex` are below `north`. Each has a user, a group and a document of its own name.
async fn service() -> Service {
    let world = World::new();
    let tokens = ["acme", "globex"].map(|name| {
        let (mut tenant, mut group) = (Tenant::new(name), Group::new(name));
        tenant.parent = Some("north".into());
        group.roles.push("PowerUser".into());
        world.restructure(|all| all.tenants.push(tenant));
        world.restructure(|all| all.groups.push(group));
        world.put(User::new(name).home(name));
        world.edit(name, |user| user.groups.push(name.into()));
        world.resource(&format!("doc/{name}"), Resource::new().in_tenant(name));
        world.token(name, &["PowerUser"])
    });
    let directory = Slow(world.clone(), Arc::default());
    let authz = world
        .builder()
        .directory(directory.clone())
        .build()
        .await
        .unwrap();
    let app = world.serve(routes().route("/open/{id}", get(open)), &authz);
    Service {
        directory,
        authz,
        app,
        tokens,
    }
}

impl Service {
    fn edit(&self, id: RecordId, edit: impl FnOnce(&mut Structure)) {
        let _announce = self.directory.changes().unwrap().record_on_drop(id);
        edit(Arc::make_mut(&mut self.directory.0.data().structure));
    }

    /// Twenty requests of each caller at once, which must agree.
    async fn statuses(&self) -> [u16; 2] {
        let pull = |token: &String| call(&self.app, "POST /pull").bearer(token).status();
        let all = join_all(self.tokens.iter().cycle().take(40).map(pull)).await;
        assert_eq!(all, all[..2].repeat(20));
        [all[0], all[1]]
    }

    fn reads(&self) -> [usize; 3] {
        [Op::Structure, Op::Token, Op::User].map(|op| self.directory.0.calls(op))
    }

    async fn caller(&self, token: &str, document: &str) -> Caller {
        let request = call(&self.app, &format!("GET /open/{document}")).bearer(token);
        request.send().await.caller()
    }
}

fn group(id: &str) -> RecordId {
    RecordId::Group(id.into())
}

#[tokio::test(start_paused = true)]
async fn one_record_is_read_once_and_no_user_is() {
    let service = service().await;
    assert_eq!(
        (service.statuses().await, service.reads()),
        ([200, 200], [1, 2, 2])
    );
    service.edit(group("acme"), |all| all.groups[0].roles.clear());
    service.edit(group("acme"), |all| drop(all.groups.remove(0)));
    assert_eq!(
        (service.statuses().await, service.reads()),
        ([403, 200], [1, 2, 2])
    );
    assert_eq!(*service.directory.1.lock().unwrap(), [[group("acme")]]);

    // The caller depends on there being no such group.
    let mut again = Group::new("acme");
    again.roles.push("PowerUser".into());
    service.edit(group("acme"), |all| all.groups.push(again));
    assert_eq!(
        (service.statuses().await, service.reads()),
        ([200, 200], [1, 2, 2])
    );
}

#[tokio::test(start_paused = true)]
async fn a_change_during_the_read_of_a_record_is_not_lost() {
    let service = service().await;
    assert_eq!(service.statuses().await, [200, 200]);
    service.edit(group("acme"), |_| ());
    let late = async {
        sleep(Duration::from_millis(5)).await;
        service.edit(group("acme"), |all| all.groups[0].roles.clear());
    };
    assert_eq!(tokio::join!(service.statuses(), late).0, [403, 200]);
}

#[tokio::test(start_paused = true)]
async fn a_new_policy_reads_nothing() {
    let service = service().await;
    assert_eq!(service.statuses().await, [200, 200]);
    service.authz.reload(policy!()).unwrap();
    assert_eq!(
        (service.statuses().await, service.reads()),
        ([200, 200], [1, 2, 2])
    );
}

#[tokio::test(start_paused = true)]
async fn after_a_change_to_everything_each_caller_is_read_once() {
    let service = service().await;
    assert_eq!(service.statuses().await, [200, 200]);
    service
        .directory
        .0
        .restructure(|all| all.groups[1].roles.clear());
    assert_eq!(
        (service.statuses().await, service.reads()),
        ([200, 403], [2, 4, 4])
    );

    let rule = rule!(perm = "docs:write");
    let checks = join_all((0..20).map(|_| service.authz.check_user("acme", &rule))).await;
    assert!(checks.iter().all(Result::is_ok) && service.reads() == [2, 4, 5]);
}

#[tokio::test(start_paused = true)]
async fn more_changes_than_are_remembered_read_the_structure_whole() {
    let service = service().await;
    assert_eq!(service.statuses().await, [200, 200]);
    service.edit(group("acme"), |all| all.groups[0].roles.clear());
    (0..10_001).for_each(|number| service.edit(group(&number.to_string()), |_| ()));
    assert_eq!(
        (service.statuses().await, service.reads()),
        ([403, 200], [2, 2, 2])
    );
}

#[tokio::test(start_paused = true)]
async fn a_shared_load_serves_no_request_that_came_after_a_change() {
    let service = service().await;
    let pull = || {
        call(&service.app, "POST /pull")
            .bearer(&service.tokens[0])
            .status()
    };
    let later = async {
        sleep(Duration::from_millis(5)).await;
        service.directory.0.edit("acme", |user| user.groups.clear());
        pull().await
    };
    assert_eq!(tokio::join!(pull(), later), (200, 403));
}

#[tokio::test(start_paused = true)]
async fn a_load_that_is_dropped_or_never_ends_holds_nobody_up() {
    let service = service().await;
    let pull = |n: usize| {
        Box::pin(
            call(&service.app, "POST /pull")
                .bearer(&service.tokens[n])
                .status(),
        )
    };
    service
        .directory
        .0
        .data()
        .faults
        .insert(Op::User, Fault::Hang);
    let (mut stuck, mut dropped) = (pull(0), pull(1));
    assert!((&mut stuck).now_or_never().is_none() && (&mut dropped).now_or_never().is_none());
    service.directory.0.data().faults.clear();
    drop(dropped);
    assert_eq!([pull(0).await, pull(1).await], [200, 200]);
}

impl Service {
    /// A request of `acme` whose client waits only so long.
    async fn status_within(&self, millis: u64) -> Option<u16> {
        let status = call(&self.app, "POST /pull")
            .bearer(&self.tokens[0])
            .status();
        timeout(Duration::from_millis(millis), status).await.ok()
    }

    /// Twenty of them, one after another: how many gave up, and what the last one got.
    async fn impatiently(&self, millis: u64) -> (usize, Option<u16>) {
        let mut statuses = Vec::new();
        for _ in 0..20 {
            statuses.push(self.status_within(millis).await);
        }
        let gave_up = statuses.iter().filter(|status| status.is_none()).count();
        (gave_up, statuses[19])
    }
}

#[tokio::test(start_paused = true)]
async fn a_read_of_the_structure_outlasts_the_requests_that_give_up_on_it() {
    let service = service().await;
    assert_eq!(service.statuses().await, [200, 200]);
    (service.directory.0).restructure(|all| all.groups[0].roles.clear());
    assert_eq!(service.impatiently(700).await, (4, Some(403)));
    assert_eq!(service.reads()[0], 2);

    service.edit(group("acme"), |all| {
        all.groups[0].roles.push("PowerUser".into())
    });
    assert_eq!(service.impatiently(4).await, (2, Some(200)));
    assert_eq!(service.directory.1.lock().unwrap().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_read_that_nobody_waits_for_ends_and_hides_no_later_change() {
    let service = service().await;
    let world = &service.directory.0;
    world.restructure(|_| ());
    assert_eq!(service.status_within(100).await, None);
    sleep(Duration::from_secs(3)).await;
    assert_eq!(service.status_within(100).await, Some(200));

    world.restructure(|_| ());
    assert_eq!(service.status_within(100).await, None);
    world.restructure(|all| all.groups[0].roles.clear());
    assert_eq!(service.statuses().await, [403, 200]);
}

#[tokio::test(start_paused = true)]
async fn a_read_that_hangs_gets_a_second_beside_it_and_no_stampede() {
    let service = service().await;
    let world = &service.directory.0;
    world.data().faults.insert(Op::Structure, Fault::Hang);
    world.restructure(|all| all.groups[0].roles.clear());
    assert_eq!(service.impatiently(700).await, (20, None));
    assert_eq!(service.reads()[0], 4, "at start-up, and one every 5 s");
    world.data().faults.clear();
    assert_eq!(service.impatiently(700).await.1, Some(403));
}

#[tokio::test(start_paused = true)]
async fn a_read_that_failed_unwatched_fails_no_later_request() {
    let service = service().await;
    let world = &service.directory.0;
    world.data().faults.insert(Op::Structure, Fault::Error);
    world.restructure(|_| ());
    assert_eq!(service.status_within(100).await, None);
    world.data().faults.clear();
    sleep(Duration::from_secs(3)).await;
    assert_eq!(service.statuses().await, [200, 200]);
}

#[tokio::test(start_paused = true)]
async fn roles_that_share_an_id_give_nothing_however_they_are_read() {
    // With a policy role's id, the first custom role clashes already.
    for (id, expected) in [("PowerUser", [200, 403, 403]), ("own", [403, 200, 403])] {
        let service = service().await;
        service.edit(group("acme"), |all| all.groups[0].roles = vec![id.into()]);
        let mut role = CustomRole::new(id);
        role.grants.push("models:download".into());
        for count in [2, 1, 2, 0] {
            service.edit(RecordId::Role(id.into()), |all| {
                all.roles = vec![role.clone(); count];
            });
            let by_record = service.statuses().await;
            service.directory.0.restructure(|_| ());
            assert_eq!(by_record, service.statuses().await, "{count} of {id}");
            assert_eq!(by_record[0], expected[count], "{count} of {id}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn of_two_groups_with_one_id_the_last_counts_however_they_are_read() {
    let service = service().await;
    let giving = service.directory.0.data().structure.groups[0].clone();
    let idle = Group::new("acme");
    for (first, last, expected) in [(&giving, &idle, 403), (&idle, &giving, 200)] {
        let groups = vec![first.clone(), Group::new("a"), last.clone()];
        service.edit(group("acme"), |all| all.groups = groups);
        assert_eq!(service.statuses().await[0], expected);
        service.directory.0.restructure(|_| ());
        assert_eq!(service.statuses().await[0], expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_partner_loses_a_tenant_that_is_moved_away_and_so_does_their_stream() {
    let service = service().await;
    let world = &service.directory.0;
    world.put(User::new("partner").role(Binding::new("User").at("north")));
    let token = world.token("partner", &["User"]);
    let lost = tokio::spawn(service.caller(&token, "acme").await.access_lost());
    sleep(Duration::from_millis(1500)).await;

    service.edit(RecordId::Tenant("acme".into()), |all| {
        all.tenants[0].parent = None
    });
    let status = |line| call(&service.app, line).bearer(&token).status();
    assert_eq!(
        [
            status("GET /open/acme").await,
            status("GET /open/globex").await
        ],
        [403, 200]
    );
    sleep(Duration::from_millis(50)).await;
    assert!(lost.is_finished());
}
