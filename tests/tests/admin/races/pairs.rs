//! Two changes are both approved, and then commit one after the other.

use super::*;
use crate::concurrency::Race;
use crate::faults::Faulty;

/// Those of which the first has the second refused.
async fn rivals(setting: Setting) -> Vec<[&'static str; 2]> {
    let mut pairs = Vec::new();
    for &first in setting.changes {
        let (world, token) = office(setting, MemoryStore::new()).await;
        let (who, line) = token.fill_in(first);
        world.ok(&who, &line).await;
        for &second in setting.changes.iter().filter(|it| **it != first) {
            let (who, line) = token.fill_in(second);
            let (route, body) = line.split_at(line.find(" {").unwrap_or(line.len()));
            let dry_run = world
                .send(&who, &format!("{route}?dry_run=true{body}"))
                .await;
            pairs.extend((dry_run.status >= 300).then_some([first, second]));
        }
    }
    pairs
}

/// Whether they come out as they do in turn, and how many commits were turned back.
async fn race(setting: Setting, pair: [&str; 2], is_forgetful: bool) -> (bool, usize) {
    let database = database().await;
    let store = Faulty::new(database.open().await);
    let (world, token) = office(setting, store.clone()).await;
    if is_forgetful {
        store.forget_reads();
    }
    let (race, requests) = (Race { world, store }, pair.map(|it| token.fill_in(it)));
    let requests = requests.each_ref().map(|(who, line)| (&**who, &**line));
    let statuses = race.run(&requests).await;
    assert!(
        statuses.iter().all(|it| *it < 500),
        "{pair:?}: {statuses:?}"
    );
    let accepted = Vec::from_iter(statuses.iter().map(|it| *it < 300));
    let outcome = (accepted, state(&race.world).await);
    (
        outcome == in_turn(setting, &pair).await,
        race.store.conflicts(),
    )
}

#[tokio::test]
async fn a_change_is_decided_again_if_its_rival_commits_first() {
    race_all_rivals(HOMES).await;
}

#[tokio::test]
async fn so_is_a_change_to_an_organization() {
    race_all_rivals(ORGANIZATIONS).await;
}

#[tokio::test]
async fn so_it_is_with_tenants_own_providers() {
    race_all_rivals(PROVIDERS).await;
}

async fn race_all_rivals(setting: Setting) {
    let rivals = rivals(setting).await;
    assert!(
        rivals.len() >= 3 * setting.changes.len() / 2,
        "{}",
        rivals.len()
    );
    for [first, second] in rivals {
        for pair in [[first, second], [second, first]] {
            assert!(race(setting, pair, false).await.0, "{pair:#?}");
        }
    }
}

#[tokio::test]
async fn that_would_be_noticed_of_a_store_that_checks_nothing() {
    for pair in [[0, 1], [7, 6], [14, 15], [17, 16], [20, 21], [26, 27]] {
        let pair = pair.map(|at| CHANGES[at]);
        assert!(!race(HOMES, pair, true).await.0, "{pair:#?}");
    }
    for pair in [[0, 1], [8, 9], [12, 13]] {
        let pair = pair.map(|at| ORGANIZATIONS.changes[at]);
        assert!(!race(ORGANIZATIONS, pair, true).await.0, "{pair:#?}");
    }
}

#[tokio::test]
async fn another_customer_s_change_turns_none_back() {
    let (theirs, ours): (Vec<&str>, Vec<&str>) =
        CHANGES.iter().partition(|it| it.starts_with("ivy"));
    let is_above = |it: &&str| it.starts_with("root");
    for (ours, theirs) in std::iter::zip(
        ours.into_iter().filter(|it| !is_above(it)),
        theirs.iter().cycle(),
    ) {
        assert_eq!(
            race(HOMES, [ours, theirs], false).await,
            (true, 0),
            "{ours}"
        );
    }
}

#[tokio::test]
async fn of_two_that_would_each_use_up_a_budget_one_does() {
    let (database, mut budgets) = (database().await, Budgets::default());
    let store = Faulty::new(database.open().await);
    budgets.records = 3;
    let world = World::seeded(OFFICE, OFFICE.builder(store.clone()).budgets(budgets)).await;
    let requests = [
        ("ivy", r#"POST /groups {"id": "new", "tenant": "initech"}"#),
        (
            "nora",
            r#"POST /roles {"name": "New", "tenant": "initech"}"#,
        ),
    ];
    assert_eq!(Race { world, store }.run(&requests).await, [201, 409]);
}

/// Each time that `change` is about to commit, `rival` gets in first if it can. Gives how often it did.
async fn conflicts(change: impl AsyncFnOnce(&World), rival: impl AsyncFn(&World, usize)) -> usize {
    let database = database().await;
    let store = Faulty::new(database.open().await);
    let (world, _) = office(HOMES, store.clone()).await;
    let impatient = OFFICE.builder(database.open().await);
    let other = World::empty(impatient.timeout(std::time::Duration::from_secs(1))).await;
    let mut turns = store.queue();
    let interfere = async {
        for count in 0..3 {
            let _turn = turns.recv().await;
            rival(&other, count).await;
        }
        turns.recv().await
    };
    tokio::select! {
        () = change(&world) => store.conflicts(),
        _ = interfere => panic!("it needed a fourth try"),
    }
}

#[tokio::test]
async fn nobody_keeps_their_own_archiving_in_conflict() {
    let mint = async |world: &World, _| {
        drop(
            world
                .send("ann", r#"POST /tokens {"name": "more", "scopes": []}"#)
                .await,
        );
    };
    let by_route = async |world: &World| drop(world.ok("nora", "POST /users/ann/archive").await);
    let by_closure = async |world: &World| {
        (world.admin.update_user("ann", None, User::archive).await).unwrap();
    };
    assert_eq!(conflicts(by_route, mint).await, 2);
    assert!(conflicts(by_closure, mint).await <= 2);
}

/// The gate reads the members of a group that loses a protected role, and writes none of them.
#[tokio::test]
async fn no_member_keeps_a_change_to_their_group_in_conflict() {
    let change = async |world: &World| drop(world.ok("amy", "DELETE /groups/keepers").await);
    let rename = async |world: &World, count| {
        drop(
            world
                .send("ann", &format!(r#"PATCH /users/ken {{"name": "{count}"}}"#))
                .await,
        );
    };
    assert_eq!(conflicts(change, rename).await, 2);
}
