//! Who sees a tool or a prompt, and what a call gets.

use authz_layer::{Rule, rule};
use authz_tests::{Reply, mcp};
use serde_json::json;

use crate::server::Running;

const DENIED: &str = "error: AUTHZ_PERMISSION_DENIED: You do not have permission to do this.";

#[tokio::test]
async fn a_list_has_what_the_caller_could_come_to_call() {
    let it = Running::new(Rule::public()).await;
    assert_eq!(it.listed("", "tools").await, "about");
    // A session can step up, so it sees `secret`.
    let users = "about careless chat docs read secret";
    assert_eq!(it.listed(&it.user("ada"), "tools").await, users);
    let power = "about careless chat docs download forever read start";
    assert_eq!(
        it.listed(&it.client("bob", &["models:list"]), "tools")
            .await,
        power
    );
    let (key, _) = it.api_token("bob", "models:use").await;
    assert_eq!(it.listed(&key, "tools").await, "about chat");
    let app = it.test.user("bob").app().authorization();
    assert_eq!(
        it.listed(&app, "tools").await,
        "about careless chat docs read"
    );

    assert_eq!(it.listed("", "prompts").await, "");
    assert_eq!(it.listed(&it.user("ada"), "prompts").await, "review");
    let admin = it.test.role("Admin").authorization();
    assert_eq!(it.listed(&admin, "prompts").await, "audit review");
    assert_eq!(*it.decisions.lock().unwrap(), [""; 0]);
}

#[tokio::test]
async fn the_whole_rule_is_decided_on_the_arguments() {
    let it = Running::new(rule!(authenticated)).await;
    let limited = it
        .test
        .user("ada")
        .token(["User"])
        .limit_to("model", ["claude-*"]);
    let limited = limited.authorization();
    assert_eq!(it.text(&limited, "chat", "llama").await, DENIED);
    assert_eq!(it.text(&it.user("ada"), "read", "bobs").await, DENIED);
    assert_eq!(it.text(&it.user("ada"), "read", "missing").await, DENIED);
    assert_eq!(it.tools.ran(), [""; 0]);

    let answer = mcp::answer(&it.call(&limited, "chat", "claude-small").await);
    assert_eq!(
        answer["result"]["structuredContent"],
        json!({"id": "ada asked claude-small"})
    );
    assert_eq!(it.text(&it.user("ada"), "read", "adas").await, "adas");
    assert_eq!(it.text(&it.user("bob"), "docs", "-").await, "bobs");
    assert_eq!(it.text(&it.user("bob"), "download", "-").await, "download");

    let call = it.request(
        &limited,
        "tools/call",
        json!({"name": "chat", "arguments": {}}),
    );
    let unfit = &mcp::answer(&call.send().await)["result"];
    assert!(
        unfit["isError"] == true && unfit.to_string().contains("missing field"),
        "{unfit}"
    );

    let list = it.ask(&limited, "tools/list", json!({})).await;
    let chat = &list["result"]["tools"][2];
    assert_eq!(chat["inputSchema"]["required"], json!(["id"]));
    assert_eq!(chat["outputSchema"]["required"], json!(["id"]));
}

#[tokio::test]
async fn a_listing_that_ignores_its_filter_fails_a_test() {
    let it = Running::new(rule!(authenticated)).await;
    let text = it.text(&it.user("ada"), "careless", "-").await;
    assert!(text.starts_with("error: AUTHZ_MISCONFIGURED"), "{text}");
}

#[tokio::test]
async fn an_app_reaches_only_what_it_was_given() {
    let it = Running::new(Rule::public()).await;
    let app = it
        .test
        .user("bob")
        .app()
        .consent("model", "llama")
        .authorization();
    assert!(
        it.text(&app, "chat", "llama")
            .await
            .contains("bob asked llama")
    );
    assert_eq!(it.text(&app, "chat", "mistral").await, DENIED);
}

#[tokio::test]
async fn a_narrow_token_is_told_every_scope_that_it_needs() {
    let it = Running::new(rule!(perm = "models:list")).await;
    let (key, _) = it.api_token("bob", "models:list").await;
    for who in [it.client("bob", &["models:list", "docs:write"]), key] {
        let reply = it.call(&who, "download", "-").await;
        assert_eq!(reply.status, 403);
        assert_eq!(
            reply.header("www-authenticate").unwrap(),
            r#"Bearer realm="api", error="insufficient_scope", scope="models:list models:download docs:write""#
        );
    }
    assert_eq!(it.tools.ran(), [""; 0]);
    let wider = it.client("bob", &["models:list", "models:download", "docs:write"]);
    assert_eq!(it.text(&wider, "download", "-").await, "download");
}

#[tokio::test]
async fn a_weak_sign_in_is_told_to_step_up() {
    let it = Running::new(rule!(authenticated)).await;
    let reply = it.call(&it.user("ada"), "secret", "-").await;
    assert_eq!(reply.status, 401);
    let challenge = reply.header("www-authenticate").unwrap();
    assert!(challenge.ends_with(r#"error="insufficient_user_authentication", acr_values="mfa""#));
    let strong = it.test.user("ada").acr("mfa").authorization();
    assert_eq!(it.text(&strong, "secret", "-").await, "secret");
}

fn seen(reply: Reply) -> impl PartialEq + std::fmt::Debug {
    (reply.status, reply.head.headers, reply.text)
}

#[tokio::test]
async fn what_the_caller_cannot_pass_looks_as_if_it_did_not_exist() {
    let it = Running::new(Rule::public()).await;
    // A permission that is only for sessions is beyond every scope.
    let admins_client = it.test.role("Admin").token(["everything"]).authorization();
    for who in [
        "",
        &it.user("ada"),
        &it.client("ada", &["User"]),
        &admins_client,
    ] {
        // Good arguments, bad ones, and a header that contradicts them.
        for (arguments, header) in [
            (json!({"id": "a"}), "a"),
            (json!({"id": 1}), "1"),
            (json!({"id": "a"}), "b"),
        ] {
            let ask = async |method, name| {
                let params = json!({"name": name, "arguments": arguments});
                seen(
                    it.request(who, method, params)
                        .header("mcp-param-id", header)
                        .send()
                        .await,
                )
            };
            assert_eq!(
                ask("tools/call", "configure").await,
                ask("tools/call", "nothing").await
            );
            assert_eq!(
                ask("prompts/get", "audit").await,
                ask("prompts/get", "nothing").await
            );
        }
    }
    let answer = mcp::answer(&it.call(&it.user("ada"), "configure", "a").await);
    assert_eq!(
        answer["error"],
        json!({"code": -32602, "message": "tool not found"})
    );
    assert_eq!(it.call("", "configure", "a").await.status, 401);

    // rmcp still checks the headers of a tool that the caller sees.
    let params = json!({"name": "chat", "arguments": {"id": "a"}});
    let call = it.request(&it.user("ada"), "tools/call", params);
    assert_eq!(call.header("mcp-param-id", "b").status().await, 400);
    assert_eq!(it.tools.ran(), [""; 0]);
}

#[tokio::test]
async fn a_public_tool_needs_no_credential_but_takes_no_bad_one() {
    let it = Running::new(Rule::public()).await;
    assert_eq!(it.text("", "about", "-").await, "Hello, nobody");
    assert_eq!(it.text(&it.user("ada"), "about", "-").await, "Hello, ada");
    let reply = it.call("Bearer expired", "about", "-").await;
    assert_eq!(reply.refusal().code(), "AUTHZ_INVALID_TOKEN");

    let it = Running::new(rule!(authenticated)).await;
    assert_eq!(it.call("", "about", "-").await.status, 401);
}

#[tokio::test]
async fn a_prompt_is_refused_with_a_protocol_error() {
    let it = Running::new(rule!(authenticated)).await;
    let get = async |id| {
        let params = json!({"name": "review", "arguments": {"id": id}});
        it.ask(&it.user("ada"), "prompts/get", params).await
    };
    let error = &get("bobs").await["error"];
    assert_eq!(
        (&error["code"], &error["data"]["code"]),
        (&json!(403), &json!("AUTHZ_PERMISSION_DENIED"))
    );
    assert_eq!(it.tools.ran(), [""; 0]);
    assert_eq!(
        get("adas").await["result"]["messages"][0]["content"]["text"],
        "review"
    );
}

#[tokio::test]
async fn each_decision_names_its_tool() {
    let it = Running::new(Rule::public()).await;
    let ada = it.user("ada");
    for (tool, id) in [
        ("chat", "llama"),
        ("read", "bobs"),
        ("configure", "-"),
        ("nothing", "-"),
        ("about", "-"),
    ] {
        it.call(&ada, tool, id).await;
    }
    assert_eq!(
        *it.decisions.lock().unwrap(),
        [
            "Enforced /mcp/tools/chat allow",
            "Enforced /mcp/tools/read AUTHZ_PERMISSION_DENIED",
            "Enforced /mcp/tools/configure AUTHZ_PERMISSION_DENIED",
            "Shadow /mcp/tools/about AUTHZ_PERMISSION_DENIED",
        ]
    );
}
