//! Requests that have all been approved before any of them commits.

use authz_layer::directory::User;
use authz_layer::store::Store;
use authz_tests::{GATEWAY, LLM, Model, add_user};
use futures_util::future::join_all;
use serde_json::json;

use crate::api::*;
use crate::faults::Faulty;

pub struct Race<S> {
    pub world: World,
    pub store: Faulty<S>,
}

async fn race(model: Model) -> Race<impl Store + Clone> {
    let store = Faulty::new(store().await);
    let world = World::seeded(model, model.builder(store.clone())).await;
    Race { world, store }
}

impl<S: Store> Race<S> {
    /// The statuses. The requests commit in this order, once all have arrived.
    pub async fn run(&self, requests: &[(&str, &str)]) -> Vec<u16> {
        let mut turns = self.store.queue();
        let (mut running, mut waiting) = (Vec::new(), Vec::new());
        for (who, line) in requests {
            let mut request = Box::pin(self.world.send(who, line));
            tokio::select! {
                reply = &mut request => panic!("{line} was not approved: {reply:?}"),
                turn = turns.recv() => waiting.push(turn.unwrap()),
            }
            running.push(request);
        }
        drop(turns);
        let mut statuses = Vec::new();
        for (request, turn) in running.into_iter().zip(waiting) {
            drop(turn);
            statuses.push(request.await.status);
        }
        statuses
    }
}

#[tokio::test]
async fn of_two_last_admins_who_demote_each_other_one_succeeds() {
    for (line, second) in [
        (r#"PATCH /users/ID {"roles": {"remove": ["Admin"]}}"#, 403),
        ("POST /users/ID/archive", 401),
    ] {
        let race = race(LLM).await;
        add_user(&race.world.admin, User::new("other").role("Admin")).await;
        let lines = ["other", "admin"].map(|id| line.replace("ID", id));
        assert_eq!(
            race.run(&[("admin", &lines[0]), ("other", &lines[1])])
                .await,
            [200, second]
        );
        assert!(race.world.holds("admin", "settings:edit").await);
    }
}

#[tokio::test]
async fn a_token_that_is_revoked_while_it_waits_changes_nothing() {
    let race = race(GATEWAY).await;
    let (id, token) = race.world.mint("admin", r#""scopes": ["full"]"#).await;
    let requests = [
        ("admin", &*format!("DELETE /tokens/{id}")),
        (&token, "DELETE /roles/Ops"),
    ];
    assert_eq!(race.run(&requests).await, [204, 401]);
}

#[tokio::test]
async fn two_edits_of_one_role_lose_neither_silently() {
    for (role, version) in [("Ops", 1), ("Viewer", 0)] {
        let race = race(GATEWAY).await;
        let edits = async |edits: [serde_json::Value; 2]| {
            let lines = edits.map(|edit| format!("PATCH /roles/{role} {edit}"));
            race.run(&[("admin", &lines[0]), ("admin", &lines[1])])
                .await
        };
        let replace = |grant| json!({"grants": [grant], "version": version});
        assert_eq!(
            edits(["Logs:View", "Users:View"].map(replace)).await,
            [200, 409]
        );
        let add = |grant| json!({"grants": {"add": [grant]}});
        assert_eq!(edits(["Plugins:*", "Cluster:*"].map(add)).await, [200, 200]);
        let stored = race.world.ok("admin", &format!("GET /roles/{role}")).await;
        assert_eq!(
            stored["grants"],
            json!(["Logs:View", "Plugins:*", "Cluster:*"])
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn only_one_of_many_becomes_the_first_admin_and_one_is_left_of_many() {
    let world = World::empty(LLM.builder(store().await)).await;
    let ids = || (0..24).map(|n| format!("u{n}"));
    let tries = ids().map(|id| {
        let admin = world.admin.clone();
        tokio::spawn(async move {
            let is_first = admin
                .create_first_admin(User::new(&*id), "Admin")
                .await
                .unwrap();
            if !is_first {
                add_user(&admin, User::new(id).role("Admin")).await;
            }
            is_first
        })
    });
    let firsts = join_all(tries).await.into_iter().map(Result::unwrap);
    assert_eq!(firsts.filter(|&is_first| is_first).count(), 1);

    let tries = ids().map(|id| {
        let admin = world.admin.clone();
        tokio::spawn(async move {
            admin
                .update_user(&id, None, |user| user.roles.clear())
                .await
        })
    });
    let outcomes = join_all(tries).await.into_iter();
    let refused = outcomes.filter_map(|outcome| Some(outcome.unwrap().err()?.status()));
    assert_eq!(Vec::from_iter(refused), [409]);
}

/// The closure cannot be run again, so the record must stay as it found it.
#[tokio::test(flavor = "multi_thread")]
async fn closures_that_edit_one_record_each_run_once_and_lose_nothing() {
    let world = World::new(LLM).await;
    let edits = (0..20).map(|_| {
        let (admin, once) = (world.admin.clone(), String::from("x"));
        let append =
            move |user: &mut User| user.name = Some(once + user.name.as_deref().unwrap_or(""));
        tokio::spawn(async move { admin.update_user("power", None, append).await.unwrap() })
    });
    let mints = (0..20).map(|_| world.mint("power", r#""scopes": []"#));
    let (edited, _) = tokio::join!(join_all(edits), join_all(mints));
    let mut versions = Vec::from_iter(edited.into_iter().map(|it| it.unwrap().version));
    versions.sort_unstable();
    versions.dedup();
    assert_eq!(versions.len(), 20);
    let name = world.admin.user("power").await.unwrap().record.name;
    assert_eq!(name, Some("x".repeat(20)));
    assert_eq!(world.listed("power", "GET /tokens", "id").await.len(), 20);
}

#[tokio::test]
async fn what_changes_nothing_waits_for_no_writer() {
    let world = World::new(LLM).await;
    let batch = world.admin.batch().await.unwrap();
    batch.create_user(User::new("new")).await.unwrap();
    for (who, line, status) in [
        ("user", "DELETE /tokens/unknown", 404),
        ("manager", "POST /users/admin/archive", 403),
        ("manager", "POST /users/user/archive?dry_run=true", 200),
        ("manager", "POST /users/user/unarchive", 200),
    ] {
        assert_eq!(world.send(who, line).await.status, status, "{line}");
    }
    let dry_run = world.admin.clone().dry_run();
    (dry_run.update_user("user", None, User::archive).await).unwrap();
    let missing = world.admin.update_user("nobody", None, User::archive).await;
    assert_eq!(missing.unwrap_err().status(), 404);
    batch.commit().await.unwrap();
}
