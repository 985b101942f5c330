//! Which tenant a handler's questions are about, and deciding for somebody who has many.

use authz_layer::admin::Question;
use authz_layer::directory::Tenant;
use authz_layer::routing::{Router, get};
use authz_layer::{Caller, require, rule};
use authz_tests::add_user;
use axum::extract::Path;
use fastrand::Rng;

use super::*;

#[require(authenticated, tenant = project)]
async fn ask(Path(project): Path<String>, caller: Caller) -> String {
    let here = caller.may(&rule!(perm = "models:use")).await.unwrap();
    let there = rule!(perm = "models:use", tenant = "search");
    let there = caller.may(&there).await.unwrap();
    format!("{here} {there} {}", json!(caller.access().tenant_id))
}

#[tokio::test]
async fn a_handler_s_questions_are_about_its_target_only_under_organizations() {
    for (model, expected) in [
        (BUSINESS, [r#"false true "ads""#, r#"true true "search""#]),
        (
            without("[organizations]\nfounder = \"Owner\""),
            ["false true null"; 2],
        ),
    ] {
        let mut world = World::new(model).await;
        let routes = Router::new().route("/{project}", get(ask));
        world.app = routes.protect(world.test.authz()).unwrap();
        assert_eq!(world.send("bob", "GET /ads").await.text, expected[0]);
        assert_eq!(world.send("bob", "GET /search").await.text, expected[1]);
    }
}

/// Many bindings are looked up by tenant, and few are tried one by one.
#[tokio::test]
async fn many_bindings_give_what_each_would_alone() {
    const ROLES: [&str; 5] = ["Member", "Viewer", "Editor", "Maintainer", "Owner"];
    let (world, mut rng) = (world().await, Rng::with_seed(1));
    let tenants = Vec::from_iter((0..24).map(|n| format!("t{n}")));
    for (n, id) in tenants.iter().enumerate() {
        let mut tenant = Tenant::new(id.as_str());
        tenant.parent = (n > 3).then(|| tenants[rng.usize(..n)].as_str().into());
        world.admin.create_tenant(tenant).await.unwrap();
    }
    let mut bindings = Vec::new();
    for (n, tenant) in tenants.iter().enumerate() {
        let mut user = User::new(format!("one{n}"));
        user.roles
            .push(Binding::new(ROLES[rng.usize(..5)]).at(tenant.as_str()));
        bindings.extend(user.roles.clone());
        add_user(&world.admin, user).await;
    }
    let holds = async |user: String, rule: &str, tenant: &str| {
        let mut question = Question::new(user, rule);
        question.tenant = Some(tenant.into());
        world
            .admin
            .explain(&question)
            .await
            .unwrap()
            .denial()
            .is_none()
    };
    let mut verdicts = [0, 0];
    for round in 0..4 {
        let chosen = rng.choose_multiple(0..bindings.len(), 10);
        let mut user = User::new(format!("many{round}"));
        user.roles
            .extend(chosen.iter().map(|&n| bindings[n].clone()));
        add_user(&world.admin, user).await;
        for tenant in &tenants {
            for rule in [
                r#"perm = "prompts:write""#,
                r#"min_role = "Viewer""#,
                "authenticated",
            ] {
                let mut alone = false;
                for n in &chosen {
                    alone = alone || holds(format!("one{n}"), rule, tenant).await;
                }
                assert_eq!(holds(format!("many{round}"), rule, tenant).await, alone);
                verdicts[usize::from(alone)] += 1;
            }
        }
    }
    assert!(verdicts.iter().all(|&count| count > 20), "{verdicts:?}");
}
