//! Search, filters and totals.

use std::collections::BTreeSet;

use authz_tests::{Model, text};
use serde_json::json;

use super::{DIRECTORY, OFFICE, POLICY};
use crate::api::*;

fn encoded(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02x}")).collect()
}

#[tokio::test]
async fn search_matches_the_beginnings_of_words_in_any_case() {
    let world = World::new(OFFICE).await;
    for (id, name, email) in [
        ("u1", "E\u{301}mile Großmann", "e.grossmann@acme.example"),
        ("u2", "ΟΔΥΣΣΕΥΣ İpek", "ody@ithaca.example"),
        (
            "https://idp.example#77-abc",
            "Мария O'Neil-Anna Annabel",
            "maria@acme.example",
        ),
    ] {
        let new = json!({"id": id, "name": name, "email": email, "tenant": "acme"});
        world.ok("root", &format!("POST /users {new}")).await;
    }
    let maria = "https://idp.example#77-abc";
    for (query, expected) in [
        ("éMI", &["u1"][..]),
        ("GROSS", &["u1"]),
        ("großm ÉMILE", &["u1"]),
        ("οδυσσευς", &["u2"]),
        ("ipek", &["u2"]),
        ("мАР neil", &[maria]),
        ("ann", &["ann", maria]),
        ("maria@acme.ex", &[maria]),
        (maria, &[maria]),
        ("mile", &[]),
        ("émile ody", &[]),
        ("%", &[]),
        ("\"'\\\0", &[]),
    ] {
        let line = format!("GET /users?q={}", encoded(query));
        assert_eq!(
            world.listed("manager", &line, "id").await,
            expected,
            "{query}"
        );
        assert_eq!(world.ok("manager", &line).await["total"], expected.len());
        assert_eq!(world.ok("rival", &line).await["total"], 0);
    }
    world
        .ok(
            "manager",
            r#"PATCH /users/u1 {"name": "Other", "email": null}"#,
        )
        .await;
    assert!(
        world
            .listed("manager", "GET /users?q=gross", "id")
            .await
            .is_empty()
    );
    for bad in [
        &*format!("q={}", "x".repeat(513)),
        "q=a&after=%00",
        "q=a&limit=0",
    ] {
        world
            .refused(422, "manager", &format!("GET /users?{bad}"))
            .await;
    }
    world
        .refused(400, "manager", "GET /users?archived=maybe")
        .await;
}

#[tokio::test]
async fn groups_roles_and_tenants_are_searched_and_counted_too() {
    let world = World::new(OFFICE).await;
    for who in ["manager", "rival"] {
        for kind in ["groups", "roles"] {
            let create = |name| format!(r#"POST /{kind} {{"name": "{name}"}}"#);
            world.ok(who, &create("Night Shift")).await;
            let id = text(&world.ok(who, &create("Shifty")).await["id"]);
            world.ok(who, &format!("DELETE /{kind}/{id}")).await;
        }
    }
    for tenant in ["acme", "globex"] {
        let name = format!(r#"PATCH /tenants/{tenant} {{"name": "Night Shift"}}"#);
        world.ok("root", &name).await;
    }
    for kind in ["groups", "roles", "tenants"] {
        for (who, total) in [("manager", 1), ("partner", 2), ("root", 2)] {
            let page = world.ok(who, &format!("GET /{kind}?q=SHI&limit=1")).await;
            assert_eq!(page["items"][0]["name"], "Night Shift");
            assert_eq!(page["total"], total, "{who} {kind}");
        }
    }
    assert_eq!(world.ok("root", "GET /groups?limit=1").await["total"], 3);
    assert_eq!(
        world.listed("manager", "GET /roles?q=help", "id").await,
        ["helpdesk"]
    );
}

#[tokio::test]
async fn every_page_of_every_filter_adds_up_to_its_total() {
    let tenant = |n: usize| ["acme", "globex", "acme"][n % 3];
    let user = |n: usize| {
        let (role, groups) = (
            ["reader", "writer"][n % 2],
            [&["staff"][..], &[]][(n % 9).min(1)],
        );
        let (tenant, archived) = (tenant(n), n.is_multiple_of(5));
        let fields = format!("roles = [{role:?}], groups = {groups:?}, archived = {archived}");
        format!(
            "n{n}-k{}-k{} = {{ tenant = {tenant:?}, {fields} }}\n",
            n % 7,
            n % 11
        )
    };
    let users = String::from_iter((0..1200).map(user)) + "\n[resources]";
    let world = World::new(Model(
        POLICY,
        DIRECTORY.replace("[resources]", &users).leak(),
    ))
    .await;

    type Test = fn(usize) -> bool;
    let filters: [(&str, Test); 6] = [
        ("q=k", |_| true),
        ("q=k1", |n| n % 7 == 1 || n % 11 == 1 || n % 11 == 10),
        ("q=k3+k4", |n| [[3, 4], [4, 3]].contains(&[n % 7, n % 11])),
        ("role=reader&archived=true", |n| n % 10 == 0),
        ("q=n&group=staff&archived=false", |n| {
            n % 9 == 0 && n % 5 != 0
        }),
        ("role=reader&tenant=acme", |n| n % 2 == 0 && n % 3 != 1),
    ];
    for (filter, passes) in filters {
        for who in ["manager", "partner", "root"] {
            let is_seen = |&n: &usize| passes(n) && (who != "manager" || tenant(n) == "acme");
            let expected = BTreeSet::from_iter((0..1200).filter(is_seen));
            let (mut found, mut after) = (Vec::<usize>::new(), String::new());
            loop {
                let page = world
                    .ok(who, &format!("GET /users?{filter}&limit=97{after}"))
                    .await;
                assert_eq!(page["total"], expected.len().min(1000), "{who} {filter}");
                assert_eq!(page["total_capped"], expected.len() > 1000);
                for user in page["items"].as_array().unwrap() {
                    found.push(
                        text(&user["id"])[1..]
                            .split('-')
                            .next()
                            .unwrap()
                            .parse()
                            .unwrap(),
                    );
                }
                let Some(next) = page["next"].as_str() else {
                    break;
                };
                after = format!("&after={next}");
            }
            let mut expected = Vec::from_iter(expected);
            expected.sort_by_key(|n| format!("{n}-"));
            assert_eq!(found, expected, "{who} {filter}");
        }
    }
    assert_eq!(world.ok("rival", "GET /users?limit=1").await["total"], 401);
    assert_eq!(
        world.ok("root", "GET /users?limit=1").await["total_capped"],
        true
    );
}

/// The index of words is shared by all tenants, and a search walks whichever is shortest.
#[tokio::test]
async fn no_page_depends_on_what_other_tenants_hold() {
    let users = |prefix: &str, tenant: &str, count: usize| {
        let user = |n| {
            format!(
                "{prefix}{n:04}-k{} = {{ tenant = {tenant:?} }}\n",
                9 - n % 10
            )
        };
        String::from_iter((0..count).map(user))
    };
    // Few matches, then more than a total counts. The ids of `apex` come first, and match neither.
    let own = users("apex-", "acme", 150) + &users("zebras-", "acme", 1010);
    let mut answers = Vec::new();
    for others in [String::new(), users("zebras-x", "globex", 200)] {
        let directory = DIRECTORY.replace("[resources]", &format!("{own}{others}\n[resources]"));
        let world = World::new(Model(POLICY, directory.leak())).await;
        let mut pages = Vec::new();
        for (query, total) in [("zebras+k3", 101), ("zebras+k", 1010)] {
            let (mut ids, mut after) = (Vec::new(), String::new());
            loop {
                let line = format!("GET /users?q={query}&limit={}{after}", total / 3);
                let page = world.ok("manager", &line).await;
                let items = page["items"].as_array().unwrap();
                ids.extend(items.iter().map(|user| text(&user["id"])));
                pages.push(page.clone());
                let Some(next) = page["next"].as_str() else {
                    break;
                };
                assert_eq!(next, ids.last().unwrap());
                after = format!("&after={next}");
            }
            assert!(ids.is_sorted_by(|a, b| a < b));
            assert_eq!(ids.len(), total);
        }
        answers.push(pages);
    }
    assert!(answers[0] == answers[1]);
}
