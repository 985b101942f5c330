//! The one rule of all other methods, and whose a task is.

use authz_layer::{Rule, rule};
use authz_tests::mcp;
use serde_json::json;

use crate::server::Running;

#[tokio::test]
async fn every_other_method_needs_the_handlers_rule() {
    let it = Running::new(Rule::public()).await;
    let complete = json!({"ref": {"type": "ref/prompt", "name": "review"}, "argument": {"name": "id", "value": ""}});
    for (method, params) in [
        ("resources/read", json!({"uri": "file:///a"})),
        ("resources/list", json!({})),
        ("resources/templates/list", json!({})),
        ("completion/complete", complete),
        ("tasks/cancel", json!({"taskId": "a"})),
        ("subscriptions/listen", json!({"notifications": {}})),
        ("acme/anything", json!({})),
    ] {
        let answer = it.ask(&it.user("ada"), method, params.clone()).await;
        assert_eq!(answer["error"]["code"], 403, "{method}: {answer}");
        assert_eq!(it.request("", method, params.clone()).status().await, 401);
        let narrow = it.client("bob", &["User"]);
        let reply = it.request(&narrow, method, params).send().await;
        assert_eq!(reply.refusal().code(), "AUTHZ_INSUFFICIENT_SCOPE");
    }
    assert_eq!(it.tools.ran(), [""; 0]);

    it.ask(
        &it.user("bob"),
        "resources/read",
        json!({"uri": "file:///a"}),
    )
    .await;
    it.ask(&it.user("bob"), "acme/anything", json!({})).await;
    assert_eq!(it.tools.ran(), ["resource", "custom"]);
    let capabilities = &it.ask("", "server/discover", json!({})).await["result"]["capabilities"];
    assert!(
        ["tools", "prompts", "resources"]
            .iter()
            .all(|it| capabilities[it].is_object())
    );
}

#[tokio::test]
async fn a_malformed_call_does_not_reach_the_handler_as_a_method_of_its_own() {
    let it = Running::new(Rule::public()).await;
    for (method, params) in [
        ("tools/call", json!({"name": "about", "arguments": 1})),
        ("tools/list", json!({"cursor": 1})),
        ("prompts/get", json!({})),
        ("initialize", json!({})),
    ] {
        let reply = it.request(&it.user("ada"), method, params).send().await;
        assert!(!reply.text.contains("custom"), "{method}: {reply:?}");
    }
    assert_eq!(it.tools.ran(), [""; 0]);
}

#[tokio::test]
async fn nobody_completes_the_arguments_of_a_hidden_prompt() {
    let it = Running::new(rule!(authenticated)).await;
    let complete = async |name| {
        let params = json!({"ref": {"type": "ref/prompt", "name": name}, "argument": {"name": "id", "value": ""}});
        it.ask(&it.user("bob"), "completion/complete", params).await
    };
    assert_eq!(complete("audit").await, complete("nothing").await);
    assert_eq!(
        complete("audit").await["error"]["message"],
        "prompt not found"
    );
    assert!(complete("review").await["result"].is_object());
}

#[tokio::test]
async fn a_task_belongs_to_whoever_started_it() {
    let it = Running::new(rule!(authenticated)).await;
    let started = mcp::answer(&it.call(&it.user("bob"), "start", "-").await);
    let (task, unknown) = (
        json!({"taskId": started["result"]["taskId"]}),
        json!({"taskId": "none"}),
    );
    for method in ["tasks/get", "tasks/cancel"] {
        let answer = it.ask(&it.user("cy"), method, task.clone()).await;
        assert_eq!(answer["error"]["message"], "task not found");
        assert_eq!(
            answer,
            it.ask(&it.user("cy"), method, unknown.clone()).await
        );
    }
    assert_eq!(it.tools.ran(), [""; 0]);

    let with_another_credential = it.client("bob", &["PowerUser"]);
    let answer = it
        .ask(&with_another_credential, "tasks/get", task.clone())
        .await;
    assert!(answer.to_string().contains("the task's result"), "{answer}");
    it.demote("bob").await;
    assert!(it.ask(&it.user("bob"), "tasks/get", task).await["error"].is_object());
}
