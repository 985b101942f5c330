//! The provider's side of SCIM: its requests, and checks of the answers.

use authz_layer::admin::provisioning::NewConnection;
use authz_tests::{Reply, call, each, text};
use serde_json::{Value, json};

use crate::app::Replica;

/// The holder of a connection's token.
#[derive(Clone)]
pub struct Provider {
    pub app: axum::Router,
    pub token: String,
    pub id: String,
}

impl Provider {
    pub async fn connect(replica: &Replica, new: NewConnection) -> Self {
        let made = replica.authz.admin().create_connection(new).await.unwrap();
        Self {
            app: replica.app.clone(),
            token: made.expose_secret().to_owned(),
            id: made.connection().id.clone(),
        }
    }

    /// `line` is such as `GET /Users`.
    pub async fn send(&self, line: &str, body: Value) -> Reply {
        let request = call(&self.app, &line.replacen(" /", " /scim/v2/", 1));
        request
            .bearer(&self.token)
            .json(body.to_string())
            .send()
            .await
    }

    pub async fn get(&self, path: &str) -> Value {
        let reply = self.send(&format!("GET {path}"), json!({})).await;
        assert_eq!(reply.status, 200, "{path}: {}", reply.text);
        reply.json()
    }

    pub async fn filter(&self, endpoint: &str, filter: &str) -> Reply {
        let encoded = String::from_iter(filter.bytes().map(|byte| format!("%{byte:02x}")));
        self.send(&format!("GET /{endpoint}?filter={encoded}"), json!({}))
            .await
    }

    /// The ids of what a filter finds.
    pub async fn find(&self, endpoint: &str, filter: &str) -> Vec<String> {
        let reply = self.filter(endpoint, filter).await;
        assert_eq!(reply.status, 200, "{filter}: {}", reply.text);
        each(&reply.json()["Resources"], "id")
    }

    pub async fn create(&self, endpoint: &str, body: Value) -> String {
        let reply = self.send(&format!("POST /{endpoint}"), body).await;
        assert_eq!(reply.status, 201, "{}", reply.text);
        text(&reply.json()["id"])
    }

    pub async fn user(&self, subject: &str) -> String {
        self.create("Users", person(subject)).await
    }

    pub async fn group(&self, name: &str, members: &[&str]) -> String {
        self.create(
            "Groups",
            json!({"displayName": name, "members": values(members)}),
        )
        .await
    }

    pub async fn try_patch(&self, path: &str, operations: Value) -> Reply {
        let body = json!({"schemas": ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], "Operations": operations});
        self.send(&format!("PATCH {path}"), body).await
    }

    /// Gives the resource as it is afterwards.
    pub async fn patch(&self, path: &str, operations: Value) -> Value {
        let reply = self.try_patch(path, operations).await;
        assert!(reply.status < 300, "{}", reply.text);
        self.get(path).await
    }

    pub async fn set_active(&self, id: &str, active: bool) -> Value {
        self.patch(&format!("/Users/{id}"), replace("active", active))
            .await
    }

    pub async fn delete(&self, path: &str) -> u16 {
        self.send(&format!("DELETE {path}"), json!({})).await.status
    }

    pub async fn members(&self, group: &str) -> Vec<String> {
        each(
            &self.get(&format!("/Groups/{group}")).await["members"],
            "value",
        )
    }
}

pub fn person(subject: &str) -> Value {
    json!({"userName": format!("{subject}@example.com"), "externalId": subject, "active": true})
}

pub fn replace(path: &str, value: impl Into<Value>) -> Value {
    json!([{"op": "replace", "path": path, "value": value.into()}])
}

pub fn values(ids: &[&str]) -> Value {
    ids.iter().map(|id| json!({"value": id})).collect()
}

#[track_caller]
pub fn assert_error(reply: &Reply, status: u16, scim_type: &str) {
    let body = reply.json();
    let kind = body["scimType"].as_str().unwrap_or_default();
    assert_eq!((reply.status, kind), (status, scim_type), "{body}");
    assert_eq!(body["status"], status.to_string());
    assert_eq!(
        body["schemas"][0],
        "urn:ietf:params:scim:api:messages:2.0:Error"
    );
    assert_eq!(reply.header("content-type"), Some("application/scim+json"));
}

#[track_caller]
pub fn assert_says(text: &str, words: &[&str]) {
    assert!(
        words.iter().all(|it| text.contains(it)),
        "{words:?} in {text}"
    );
}
