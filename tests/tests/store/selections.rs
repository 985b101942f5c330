//! Walking the index with conditions, and times of activity, are the same on every store.

use authz_layer::Timestamp;
use authz_layer::store::Store;
use authz_layer::store::backend::{Activity, Condition, IndexEntry, IndexQuery, Kind, LabelSet};

use crate::rows::{commit, only, put};

on_each_store!(
    every_walk_finds_what_its_conditions_say,
    activity_only_moves_forward_and_is_no_commit,
);

/// The last two would pass for others in a careless search of the row's JSON. A row with no word has
/// no summary, and the two long words are the same in one.
const LABELS: &[&str] = &[
    "word:a",
    "word:abcdé",
    "word:é",
    "word:abcdf",
    "tenant:1",
    "tenant:12\\",
    "x\"word:ab",
    "x\",\"tenant:1",
];

fn labels_of(row: usize) -> Vec<&'static str> {
    let has = |&(bit, _): &(usize, _)| (row * 37) >> bit & 1 == 1;
    let all = LABELS.iter().copied().enumerate();
    all.filter(has).map(|(_, label)| label).collect()
}

fn seen(key: &str, seconds: i64) -> Activity {
    Activity {
        kind: Kind::User,
        key: key.to_owned(),
        at: Timestamp::from_unix_seconds(seconds),
    }
}

async fn every_walk_finds_what_its_conditions_say(store: impl Store) {
    let rows = (0..40).flat_map(|row| {
        [Kind::User, Kind::App].map(|kind| put(kind, &row.to_string(), 0, &labels_of(row)))
    });
    commit(&store, rows.collect(), only(&[])).await;
    let times = (0..30).map(|row| seen(&row.to_string(), row));
    store.touch(times.collect()).await.unwrap();

    let any = |labels: &[&str]| LabelSet::AnyOf(labels.iter().map(|&one| one.into()).collect());
    let prefix = |text: &str| LabelSet::Prefix(text.into());
    let sets = [
        prefix("word:a"),
        prefix("word:"),
        prefix("word:é"),
        prefix("word:abcdé"),
        any(&["tenant:1"]),
        any(&["tenant:12\\", "tenant:1"]),
        any(&["word:é", "tenant:1"]),
        any(&[]),
    ];
    let mut conditions = Vec::from_iter(sets.iter().cloned().map(Condition::Has));
    conditions.push(Condition::Lacks("word:abcdf".into()));
    conditions.push(Condition::Lacks("tenant:1".into()));
    conditions.push(Condition::InactiveSince(Timestamp::from_unix_seconds(10)));

    for labels in sets.iter().map(Some).chain([None]) {
        let entries = (0..40).flat_map(|row| {
            let mut own = labels_of(row);
            own.retain(|label| labels.is_some_and(|set| set.contains(label)));
            own.extend(labels.is_none().then_some(""));
            own.into_iter().map(move |label| (label, row))
        });
        if let Some(labels) = labels {
            let count = store.reader().count(Kind::User, labels, 25).await.unwrap();
            assert_eq!(count as usize, entries.clone().count().min(25));
        }
        for conditions in conditions.chunks(1).chain([&[][..], &conditions[8..]]) {
            let holds = |row: usize, condition: &Condition| match condition {
                Condition::Has(set) => labels_of(row).iter().any(|label| set.contains(label)),
                Condition::Lacks(label) => !labels_of(row).contains(&label.as_str()),
                Condition::InactiveSince(_) => !(10..30).contains(&row),
            };
            let expected = (entries.clone())
                .filter(|&(_, row)| conditions.iter().all(|one| holds(row, one)))
                .map(|(label, row)| IndexEntry {
                    label: label.into(),
                    key: row.to_string(),
                });
            let (mut expected, mut found) = (Vec::from_iter(expected), Vec::new());
            expected.sort();
            for _ in 0..=expected.len() / 7 {
                let selection = IndexQuery {
                    kind: Kind::User,
                    labels,
                    conditions,
                    after: found.last(),
                    window: None,
                    by_name: false,
                    limit: 7,
                };
                let page = store.reader().select(selection).await.unwrap();
                found.extend(page);
            }
            assert_eq!(found, expected, "{labels:?} {conditions:?}");

            let start = IndexEntry {
                label: String::new(),
                key: "15".into(),
            };
            let selection = IndexQuery {
                kind: Kind::User,
                labels,
                conditions,
                after: Some(&start),
                window: None,
                by_name: false,
                limit: 200,
            };
            let keys = store.reader().candidates(selection).await.unwrap();
            assert!(keys.is_sorted() && keys.iter().all(|key| *key > start.key));
            let mut due = expected.iter().filter(|entry| entry.key > start.key);
            assert!(due.all(|entry| keys.contains(&entry.key)), "{selection:?}");

            // After "15" come "16" to "19", "2" and "20". The last window reaches past the end.
            for (window, last) in [(1, "16"), (6, "20"), (99, "9")] {
                let selection = IndexQuery {
                    window: Some(window),
                    ..selection
                };
                if labels.is_none() {
                    let mut due = expected.clone();
                    due.retain(|entry| entry.key > start.key && *entry.key <= *last);
                    assert_eq!(store.reader().select(selection).await.unwrap(), due);
                }
            }
        }
    }
}

async fn activity_only_moves_forward_and_is_no_commit(store: impl Store) {
    let erased = put(Kind::User, "erased", 0, &[Activity::ERASED]);
    let rows = vec![put(Kind::User, "7", 0, &[]), erased];
    commit(&store, rows, only(&[])).await;
    let keys = ["7", "erased", "missing"];
    for seconds in [9, 100, 20] {
        let all = keys.map(|key| seen(key, seconds));
        store.touch(all.into()).await.unwrap();
    }
    let keys = keys.map(|key| Activity::key_of(Kind::User, key));
    let rows = store
        .reader()
        .get_many(Kind::Activity, &keys)
        .await
        .unwrap();
    let rows = Vec::from_iter(rows.iter().map(|row| (&*row.key, &*row.body)));
    assert_eq!(rows, [("user:7", "100000000")]);
    assert_eq!(store.begin().await.unwrap().revision(), 1);
}
