//! Random calls by random actors. The checks compare everybody's rights before and after each one,
//! and know nothing of how the rules work.

mod effects;
mod keys;
mod moves;
mod people;

use std::collections::{BTreeMap, BTreeSet};

use authz_core::{Credential, Engine};
use authz_layer::admin::{NewToken, Paging};
use authz_layer::directory::{Structure, User};
use authz_layer::store::Store;
use authz_layer::{Access, Timestamp};
use authz_tests::{Model, text};
use serde_json::json;

pub use self::moves::Dice;
use crate::api::*;

const MODEL: Model = Model(
    include_str!("../../../../authz-core/tests/admin/policy.toml"),
    include_str!("../../../../authz-core/tests/admin/directory.toml"),
);
const TENANTS: [&str; 4] = ["north", "south", "acme", "globex"];
const ACTORS: [&str; 10] = [
    "root", "partner", "owner", "manager", "temp", "granted", "mapped", "steward", "host",
    "curator",
];

/// Now, and after each of the times at which bindings expire.
const YEARS: [&str; 4] = ["2027", "2029", "2030", "2031"];

/// The policy's `assigns`.
const ASSIGNS: [(&str, &[&str]); 4] = [
    ("steward", &["steward", "fellow"]),
    ("manager", &["reader", "writer", "accountant", "manager"]),
    ("owner", &["owner", "guest", "operator"]),
    ("root", &["root", "keeper"]),
];

fn start_of(year: &str) -> Timestamp {
    format!("{year}-01-01T00:00:00Z").parse().unwrap()
}

/// The store, read afresh.
pub struct State {
    engine: Engine,
    users: Vec<User>,
}

fn rights(access: Access) -> BTreeSet<String> {
    let roles = access.roles.iter().map(|role| format!("role {role}"));
    (roles
        .chain(access.permissions)
        .chain(access.module_permissions))
    .collect()
}

impl State {
    async fn read(world: &World, store: &impl Store) -> Self {
        let users = world.admin.users(None, &Paging::default()).await.unwrap();
        let mut structure = Structure::clone(&store.structure().await.unwrap());
        // Their ids are random, and the order must follow from the seed.
        (structure.roles)
            .sort_by_key(|role| (role.name.clone(), role.tenant.clone(), role.deleted));
        Self {
            engine: Engine::new(world.test.authz().policy(), structure, None),
            users: users.items.into_iter().map(|user| user.record).collect(),
        }
    }

    fn user(&self, id: &str) -> Option<&User> {
        self.users.iter().find(|user| user.id == id)
    }

    fn rights(
        &self,
        id: &str,
        credential: Credential,
        tenant: &str,
        year: &str,
    ) -> BTreeSet<String> {
        let subject = self
            .user(id)
            .map(|user| self.engine.resolve(user, None, credential));
        let access = subject.map(|subject| subject.access(Some(tenant), start_of(year)));
        access.map(rights).unwrap_or_default()
    }

    fn given_by(&self, role: &str) -> BTreeSet<String> {
        let holder = self
            .engine
            .resolve(&User::new("").role(role), None, Credential::session());
        rights(holder.access(None, start_of(YEARS[0])))
    }

    /// What `actor` is entitled to confer there, for then.
    fn giveable(
        &self,
        actor: &str,
        credential: &Credential,
        tenant: &str,
        year: &str,
    ) -> BTreeSet<String> {
        let mut all = self.rights(actor, credential.clone(), tenant, year);
        all.retain(|right| !right.starts_with("role "));
        let held = self.rights(actor, Credential::session(), tenant, year);
        let lists = ASSIGNS
            .iter()
            .filter(|(role, _)| held.contains(&format!("role {role}")));
        for &role in lists.flat_map(|(_, list)| *list) {
            let given = self.given_by(role).into_iter();
            let in_session = *credential == Credential::session();
            all.extend(given.filter(|right| in_session || right.starts_with("role ")));
        }
        all
    }
}

fn check_step(before: &State, after: &State, actor: &str, credential: &Credential, line: &str) {
    let is_move = line.contains(r#"{"parent""#);
    let policy = before.engine.policy();
    for tenant in TENANTS {
        let own = before.rights(actor, credential.clone(), tenant, YEARS[0]);
        let manages = own.iter().any(|right| right.starts_with("manage:"));
        let residents = |state: &State| {
            let all = state.engine.structure();
            let records = [json!(state.users), json!(all.groups), json!(all.roles)];
            let records = records.iter().flat_map(|list| list.as_array().unwrap());
            let mut here = Vec::from_iter(records.filter(|it| it["tenant"] == tenant).cloned());
            // A binding is the business of the tenant that it names, where the rest checks it.
            let users = here.iter_mut().filter(|it| it.get("archived").is_some());
            for roles in users.filter_map(|user| user["roles"].as_array_mut()) {
                roles.retain(|bound| bound["tenant"].is_null() || bound["tenant"] == tenant);
            }
            (here, all.tenants.iter().find(|t| t.id == tenant).cloned())
        };
        assert!(
            manages || residents(before) == residents(after),
            "records of {tenant} changed"
        );

        for year in YEARS {
            let giveable = before.giveable(actor, credential, tenant, year);
            for user in &after.users {
                let id = user.id.as_str();
                let [old, new] =
                    [before, after].map(|at| at.rights(id, Credential::session(), tenant, year));
                // Archiving takes, and unarchiving restores, the roles that shield nobody too.
                let shields_nobody = |right: &&String| {
                    let harmless = |role| before.given_by(role).contains(*right);
                    let is_toggled = line.ends_with("archive");
                    harmless("guest")
                        && (is_toggled
                            || before.user(id).is_none_or(|old| old.tenant != user.tenant))
                        || is_toggled && harmless("badge")
                };
                let changed = old
                    .symmetric_difference(&new)
                    .filter(|right| !shields_nobody(right));
                for right in changed {
                    // Archiving is the business of the home tenant, for whoever outranks the user.
                    assert!(
                        manages || line.ends_with("archive"),
                        "{id}: {right} changed in {tenant}"
                    );
                    // A custom role is nothing but its permissions.
                    let is_label = (right.strip_prefix("role "))
                        .is_some_and(|role| policy.role(role).is_none());
                    // A tenant that moves falls to those above its new place.
                    let is_entitled =
                        is_label || giveable.contains(right) || is_move && id != actor;
                    let is_entitled = is_entitled
                        || keys::restores(before, actor, credential, line, (tenant, year), right);
                    assert!(
                        old.contains(right) || is_entitled,
                        "{id} gained {right} in {tenant} in {year}"
                    );
                }
            }
        }
        let is_owned = |state: &State| {
            let owns = |user: &User| {
                state.rights(user.id.as_str(), Credential::session(), tenant, YEARS[3])
            };
            state
                .users
                .iter()
                .any(|user| owns(user).contains("role owner"))
        };
        assert!(
            is_owned(after) || !is_owned(before),
            "{tenant} lost its last owner"
        );
    }
}

async fn check_caches(world: &World, state: &State) {
    for user in &state.users {
        let reply = world.send(user.id.as_str(), "GET /me").await;
        assert_eq!(reply.status, if user.archived { 401 } else { 200 });
        if !user.archived {
            let subject = state.engine.resolve(user, None, Credential::session());
            let (mut cached, mut fresh) =
                (reply.json(), json!(subject.access(None, world.test.now())));
            (cached.as_object_mut().unwrap()).retain(|field, _| fresh.get(field).is_some());
            for access in [&mut cached, &mut fresh] {
                // Among custom roles these two follow the order of the structure.
                access["roles"].as_array_mut().unwrap().sort_by_key(text);
                access["primary_role"].take();
            }
            assert_eq!(cached, fresh);
        }
    }
}

/// Names the step that failed.
struct Blame(String);

impl Drop for Blame {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.0);
        }
    }
}

async fn run(seed: u64, statuses: &mut BTreeMap<u16, usize>, edits: &mut usize) {
    let (store, model) = (store().await, keys::model(MODEL, seed % 2 == 1));
    let world = World::seeded(model, model.builder(store.clone())).await;
    let (mut dice, mut state) = (Dice(seed), State::read(&world, &store).await);
    let mut tokens = BTreeMap::new();
    for actor in ACTORS {
        let minted = world.admin.mint_token(actor, NewToken::new("all", ["all"]));
        tokens.insert(actor, minted.await.unwrap());
    }
    for step in 0..300 {
        let anybody = dice.pick(&state.users).id.clone();
        let actor = dice.pick(ACTORS.into_iter().chain([anybody.as_str(); 2]));
        let (who, credential) = match tokens.get(actor).filter(|_| dice.below(4) == 0) {
            Some(token) => (token.expose_secret(), Credential::token(["all"])),
            None => (actor, Credential::session()),
        };
        let line = moves::request(&mut dice, &state, actor);
        let _blame = Blame(format!(
            "seed {seed}, step {step}: {actor} by {}: {line}",
            credential.via()
        ));
        let logged = world.last_change().await;
        let status = world.send(who, &line).await.status;
        assert!(status < 500);
        *statuses.entry(status).or_default() += 1;

        let after = State::read(&world, &store).await;
        let is_changed =
            (&after.users, after.engine.structure()) != (&state.users, state.engine.structure());
        let entry = world.last_change().await;
        assert_eq!(is_changed, entry != logged);
        *edits += usize::from(status < 300 && effects::check(&state, &after, actor, &line));
        if is_changed {
            assert!(status < 300);
            assert_eq!(entry.unwrap().actor.unwrap(), actor);
            // The clock stands still, and a sign-in must be later than an archiving.
            world.test.advance(std::time::Duration::from_secs(1));
            check_step(&state, &after, actor, &credential, &line);
            keys::check_step(&state, &after, actor, &line);
            check_caches(&world, &after).await;
        }
        state = after;
    }
}

/// `AUTHZ_SEEDS=500` runs more.
#[tokio::test]
async fn each_call_does_what_it_says_and_confers_no_more_than_its_actor_may() {
    let seeds = std::env::var("AUTHZ_SEEDS").map_or(4, |count| count.parse().unwrap());
    let (mut statuses, mut edits) = (BTreeMap::new(), 0);
    for seed in 0..seeds {
        run(seed, &mut statuses, &mut edits).await;
    }
    assert!(edits >= 50, "{edits}");
    for status in [200, 201, 204, 403, 404, 409, 422] {
        assert!(statuses.get(&status) >= Some(&5), "{statuses:?}");
    }
}
