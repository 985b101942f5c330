//! Order and paging are the same on every store, whatever the database's collation.

use authz_layer::store::Store;
use authz_layer::store::backend::{Kind, MAX_KEY_BYTES, MAX_LABELS, Scan, Write};

use crate::rows::{all, commit, keys, only, put};

on_each_store!(
    pages_follow_the_order_of_bytes,
    labels_follow_their_row,
    the_limits_can_be_reached,
    a_large_batch_is_whole,
);

/// Collations, number conversions, quoting and UTF-16 would each disturb some of these.
const KEYS: &[&str] = &[
    "", "\u{1}f", " ", "\"", "%", "'", "007", "1", "1.0", "10", "1e1", "7", "A", "B", "[1]", "\\",
    "\\u0000", "_", "a", "a ", "a-b", "ab", "e\u{301}", "null", "z", "é", "\u{ffff}", "🦀",
];

fn labelled(labels: &[String]) -> Scan<'_> {
    Scan {
        labels: Some(labels),
        ..all(Kind::User)
    }
}

async fn in_pages(store: &impl Store, scan: Scan<'_>) -> Vec<String> {
    let mut found = Vec::new();
    loop {
        let after = found.last().map(String::as_str);
        let page = keys(store, Scan { after, ..scan }).await;
        assert!(page.len() <= scan.limit as usize);
        let is_last = page.len() < scan.limit as usize;
        found.extend(page);
        if is_last {
            return found;
        }
    }
}

async fn pages_follow_the_order_of_bytes(store: impl Store) {
    assert!(KEYS.is_sorted());
    let labels_of = |index: usize| [&["x"][..], &["x", "y"], &["y"], &["X"]][index % 4];
    let rows = (KEYS.iter().enumerate().rev()).flat_map(|(index, key)| {
        let other_kind = put(Kind::App, key, 0, &["x"]);
        [put(Kind::User, key, 0, labels_of(index)), other_kind]
    });
    commit(&store, rows.collect(), only(&[])).await;

    for wanted in [&[][..], &["x"], &["x", "y"], &["X", "absent"], &["absent"]] {
        let has = |index| wanted.is_empty() || wanted.iter().any(|l| labels_of(index).contains(l));
        let mut expected = Vec::from_iter((0..KEYS.len()).filter(|&i| has(i)).map(|i| KEYS[i]));
        let labels = Vec::from_iter(wanted.iter().map(|&label| label.to_owned()));
        for descending in [false, true] {
            for limit in [1, 3, 100] {
                let scan = Scan {
                    labels: (!labels.is_empty()).then_some(&labels),
                    descending,
                    limit,
                    ..all(Kind::User)
                };
                assert_eq!(in_pages(&store, scan).await, expected, "{scan:?}");
            }
            expected.reverse();
        }
    }
    let between = Scan {
        after: Some("C"),
        limit: 2,
        ..all(Kind::User)
    };
    assert_eq!(keys(&store, between).await, ["[1]", "\\"]);
}

async fn labels_follow_their_row(store: impl Store) {
    let with = async |label: &str| keys(&store, labelled(&[label.to_owned()])).await;
    let rows = ["a", "b"].map(|key| put(Kind::User, key, 0, KEYS));
    commit(&store, rows.into(), only(&[])).await;
    commit(&store, vec![put(Kind::User, "a", 0, &["new"])], only(&[])).await;
    for label in KEYS {
        assert_eq!(with(label).await, ["b"], "{label:?}");
    }
    assert_eq!(with("new").await, ["a"]);
    for label in KEYS {
        let either = [(*label).to_owned(), "new".to_owned()];
        assert_eq!(
            keys(&store, labelled(&either)).await,
            ["a", "b"],
            "{label:?}"
        );
    }

    let removal = Write::Delete(Kind::User, "a".into());
    commit(&store, vec![removal], only(&[])).await;
    commit(&store, vec![put(Kind::User, "a", 0, &[])], only(&[])).await;
    assert_eq!(with("new").await, [""; 0]);
}

async fn the_limits_can_be_reached(store: impl Store) {
    // Irregular, so that no database can compress it into its index.
    let long = |seed: usize| {
        let letter = |at: usize| char::from(b'!' + ((at * at * at + seed) % 9973 % 90) as u8);
        format!("{seed:03}") + &String::from_iter((3..MAX_KEY_BYTES).map(letter))
    };
    let labels = Vec::from_iter((0..MAX_LABELS).map(long));
    let rows = (labels.iter()).map(|label| put(Kind::User, label, 0, &[label]));
    commit(&store, rows.collect(), only(&[])).await;
    assert!(keys(&store, labelled(&labels)).await == labels);
}

async fn a_large_batch_is_whole(store: impl Store) {
    let ids = Vec::from_iter((0..3000).map(|number| format!("{number:0100}")));
    for (label, old) in [("first", "second"), ("second", "first")] {
        let rows = ids.iter().map(|id| put(Kind::User, id, id, &[label]));
        commit(&store, rows.collect(), only(&[])).await;
        assert!(keys(&store, all(Kind::User)).await == ids);
        assert!(keys(&store, labelled(&[label.into()])).await == ids);
        assert!(keys(&store, labelled(&[old.into()])).await.is_empty());
    }
}
