//! Cached rights do not outlive a change, even one whose announcement is cut short or missing.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use authz_layer::directory::{Changes, Directory, Group, Structure, User};
use authz_layer::store::MemoryStore;
use authz_layer::{Authz, BoxError, UserId, policy, rule};
use authz_tests::{add_user, call};
use futures_util::FutureExt;
use tokio::time::sleep;

use crate::app::{routes, sign_in};
use crate::mocks::{Op, World};

const MINUTE: Duration = Duration::from_secs(60);

/// `ada` may download as a member of `staff`.
fn staffed() -> World {
    let (world, mut staff, mut ada) = (World::new(), Group::new("staff"), User::new("ada"));
    staff.roles.push("PowerUser".into());
    ada.groups.push("staff".into());
    world.restructure(|structure| structure.groups.push(staff));
    world.put(ada);
    world
}

fn leave_group(world: &World) {
    world.data().users.insert("ada".into(), User::new("ada"));
}

fn delete_group(world: &World) {
    Arc::make_mut(&mut world.data().structure).groups.clear();
}

#[tokio::test]
async fn a_write_whose_future_is_dropped_is_announced() {
    for is_structural in [false, true] {
        let world = staffed();
        let (app, token) = (world.app().await, world.token("ada", &["PowerUser"]));
        let changes = world.changes.clone().unwrap();
        let pull = || call(&app, "POST /pull").bearer(&token).status();
        let mut write = Box::pin(async {
            let (_announce, write): (_, fn(&World)) = match is_structural {
                true => (changes.everything_on_drop(), delete_group),
                false => (changes.user_on_drop(&"ada".into()), leave_group),
            };
            tokio::task::yield_now().await;
            write(&world);
            std::future::pending::<()>().await;
        });
        assert!((&mut write).now_or_never().is_none());
        assert_eq!(pull().await, 200);
        assert!((&mut write).now_or_never().is_none());
        drop(write);
        assert_eq!(pull().await, 403);
    }
}

#[tokio::test(start_paused = true)]
async fn a_change_that_nobody_announces_binds_after_the_longest_age() {
    for by_hand in [leave_group, delete_group] {
        for (setting, age) in [(None, 5 * MINUTE), (Some(MINUTE), MINUTE)] {
            let world = staffed();
            let mut builder = world.builder();
            if let Some(age) = setting {
                builder = builder.cache_max_age(age);
            }
            let authz = builder.build().await.unwrap();
            let app = world.serve(routes(), &authz);
            // The structure is older than the callers, and its age is the one that counts for it.
            sleep(age / 2).await;
            let (token, cookie) = (
                world.token("ada", &["PowerUser"]),
                sign_in(&app, "ada").await,
            );
            let statuses = async || {
                let pull = || call(&app, "POST /pull");
                [
                    pull().bearer(&token).status().await,
                    pull().cookie(&cookie).status().await,
                ]
            };
            assert_eq!(statuses().await, [200, 200]);
            by_hand(&world);
            assert_eq!(statuses().await, [200, 200], "they are cached");
            sleep(age).await;
            assert_eq!(statuses().await, [403, 403]);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_structure_that_is_read_again_unchanged_reloads_nobody() {
    let world = staffed();
    let authz = world.authz().await;
    let app = world.serve(routes(), &authz);
    sleep(4 * MINUTE).await;
    let tokens = ["ada", "power"].map(|user| world.token(user, &["PowerUser"]));
    let pull_all = async || {
        for token in &tokens {
            assert_eq!(call(&app, "POST /pull").bearer(token).status().await, 200);
        }
        [world.calls(Op::Structure), world.calls(Op::User)]
    };
    assert_eq!(pull_all().await, [1, 2]);
    sleep(2 * MINUTE).await;
    assert_eq!(pull_all().await, [2, 2]);
}

/// A directory around a store, in which groups give nothing while the bill is unpaid.
struct Billed {
    store: MemoryStore,
    is_paid: AtomicBool,
}

impl Directory for Billed {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        self.store.user(id).await
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        let mut structure = self.store.structure().await?;
        if !self.is_paid.load(SeqCst) {
            Arc::make_mut(&mut structure).groups.clear();
        }
        Ok(structure)
    }

    fn changes(&self) -> Option<Changes> {
        self.store.changes()
    }
}

#[tokio::test(start_paused = true)]
async fn a_directory_around_a_store_has_the_last_word_on_the_structure() {
    let (store, is_paid) = (MemoryStore::new(), false.into());
    let writer = Authz::builder(policy!()).store(store.clone()).build();
    let admin = writer.await.unwrap().admin();
    let billed = Arc::new(Billed { store, is_paid });
    let reader = Authz::builder(policy!()).directory(billed.clone()).build();
    let (reader, download) = (reader.await.unwrap(), rule!(perm = "models:download"));
    let may_download = async || reader.check_user("ada", &download).await.is_ok();

    let (mut staff, mut ada) = (Group::new("staff"), User::new("ada"));
    staff.roles.push("PowerUser".into());
    ada.groups.push("staff".into());
    admin.create_group(staff).await.unwrap();
    add_user(&admin, ada).await;
    let mut answers = vec![may_download().await];

    billed.is_paid.store(true, SeqCst);
    billed.changes().unwrap().everything();
    answers.push(may_download().await);

    billed.is_paid.store(false, SeqCst);
    sleep(6 * MINUTE).await;
    answers.push(may_download().await);
    assert_eq!(answers, [false, true, false]);
}
