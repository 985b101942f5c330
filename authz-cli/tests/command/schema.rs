//! The schema and the loader take the same keys, with values of the same types.

use std::collections::BTreeSet;

use authz_core::Policy;
use authz_core::policy::{Part, keys};
use serde_json::{Map, Value, json};

use crate::folder::Folder;

fn schema() -> Value {
    serde_json::from_str(&Folder::empty().run("schema").output(0)).unwrap()
}

/// Each table of fixed keys: its place in the schema, a place in a policy, and the loader's keys.
fn tables() -> [(&'static str, &'static str, Vec<&'static str>); 10] {
    let parts: Vec<_> = Part::KEYS.iter().map(|(key, _)| *key).collect();
    let permission = "/properties/permissions/additionalProperties/anyOf/2";
    let kind = "/properties/resource_kinds/additionalProperties";
    [
        ("", "", keys::ROOT),
        (permission, "/permissions/a:b", keys::PERMISSION),
        ("/properties/bypass", "/bypass", keys::BYPASS),
        (
            "/properties/roles/additionalProperties",
            "/roles/R",
            keys::ROLE,
        ),
        (
            "/properties/scopes/additionalProperties",
            "/scopes/s",
            keys::SCOPE,
        ),
        ("/properties/apps", "/apps", keys::APPS),
        (
            "/properties/organizations",
            "/organizations",
            keys::ORGANIZATIONS,
        ),
        (kind, "/resource_kinds/k", keys::RESOURCE_KIND),
        ("/properties/manage", "/manage", &parts),
        ("/definitions/part/anyOf/1", "/manage/users", keys::PART),
    ]
    .map(|(in_schema, in_policy, keys)| (in_schema, in_policy, keys.to_vec()))
}

/// A validator for the keywords that the schema uses. Any other fails the test.
fn is_valid(root: &Value, schema: &Value, value: &Value) -> bool {
    let Some(keywords) = schema.as_object() else {
        return schema.as_bool().unwrap();
    };
    let entries = || value.as_object().into_iter().flatten();
    keywords.iter().all(|(keyword, with)| {
        let (text, list) = (with.as_str().unwrap_or(""), with.as_array());
        match keyword.as_str() {
            "$schema" | "title" | "description" | "definitions" => true,
            "$ref" => is_valid(
                root,
                root.pointer(text.trim_start_matches('#')).unwrap(),
                value,
            ),
            "anyOf" => list.unwrap().iter().any(|one| is_valid(root, one, value)),
            "const" => with == value,
            "required" => (list.unwrap().iter()).all(|key| entries().any(|(has, _)| key == has)),
            "items" => {
                (value.as_array().into_iter().flatten()).all(|item| is_valid(root, with, item))
            }
            "properties" => entries()
                .all(|(key, value)| with.get(key).is_none_or(|one| is_valid(root, one, value))),
            "additionalProperties" => entries().all(|(key, value)| {
                schema["properties"].get(key).is_some() || is_valid(root, with, value)
            }),
            "type" => match value {
                Value::Bool(_) => text == "boolean",
                Value::Number(number) => text == "integer" && number.is_i64(),
                Value::String(_) => text == "string",
                Value::Array(_) => text == "array",
                _ => text == "object",
            },
            other => panic!("the validator lacks `{other}`"),
        }
    })
}

fn toml(table: &Map<String, Value>, separator: &str) -> String {
    let entries = table.iter().map(|(key, value)| match value {
        Value::Object(table) => format!("{key:?} = {{ {} }}", toml(table, ", ")),
        value => format!("{key:?} = {value}"),
    });
    entries.collect::<Vec<_>>().join(separator)
}

/// Whether the loader takes its keys and types. The schema says nothing of names.
fn is_well_formed(policy: &Value) -> bool {
    let Err(error) = toml(policy.as_object().unwrap(), "\n").parse::<Policy>() else {
        return true;
    };
    assert!(!error.to_string().contains("invalid TOML"), "{error}");
    let kinds = ["expected ", "unknown key", "missing key", "policy version"];
    let mut messages = error.problems().iter().map(|problem| problem.message());
    !messages.any(|message| kinds.iter().any(|kind| message.starts_with(kind)))
}

#[test]
fn it_has_and_describes_the_loaders_keys() {
    let schema = schema();
    for (place, _, keys) in tables() {
        let properties = schema.pointer(place).unwrap()["properties"].as_object();
        let described = (properties.unwrap().iter())
            .inspect(|(key, property)| assert!(property["description"].is_string(), "{key}"))
            .map(|(key, _)| key.as_str());
        assert_eq!(BTreeSet::from_iter(described), BTreeSet::from_iter(keys));
    }
}

#[test]
fn it_judges_each_key_with_each_type_as_the_loader_does() {
    let schema = schema();
    let sound = json!({
        "version": 1,
        "permissions": { "a:b": {} },
        "bypass": {},
        "roles": { "R": {} },
        "scopes": { "s": {} },
        "apps": { "ceiling": "R" },
        "organizations": {},
        "resource_kinds": { "k": {} },
        "manage": { "users": {} },
    });
    let samples = json!([true, 1, 7, 1.5, "R", [], ["R"], [7], {}, { "x": 7 }, { "x": {} }]);
    let values = || samples.as_array().unwrap().iter().map(Some).chain([None]);
    let fixed = tables().map(|(_, place, keys)| (place, keys));
    let named =
        ["/permissions", "/roles", "/scopes", "/resource_kinds"].map(|place| (place, vec![]));
    for (place, keys) in fixed.into_iter().chain(named) {
        for key in keys.into_iter().chain(["other"]) {
            let mut verdicts = BTreeSet::new();
            for value in values() {
                let mut policy = sound.clone();
                let table = policy.pointer_mut(place).unwrap().as_object_mut().unwrap();
                match value {
                    Some(value) => table.insert(key.to_owned(), value.clone()),
                    None => table.remove(key),
                };
                let verdict = is_valid(&schema, &schema, &policy);
                assert_eq!(verdict, is_well_formed(&policy), "{policy}");
                verdicts.insert(verdict);
            }
            assert_eq!(
                verdicts.len(),
                2,
                "{place}/{key} took everything, or nothing"
            );
        }
    }
}
