use authz_tests::PLATFORM;

use super::*;

/// With organizations apart, and in single-tenant mode.
const MODELS: [Model; 2] = [
    PLATFORM,
    Model(
        PLATFORM.0,
        include_str!("../../../../examples/ml-platform/cases-single-tenant.toml"),
    ),
];

#[tokio::test]
async fn an_admin_hires_promotes_archives_and_restores() {
    for model in MODELS {
        let world = World::new(model).await;
        let hire = r#"POST /users {"id": "hire", "roles": ["developer"]}"#;
        let promote = add("users/hire", "roles", "admin");
        world.does_each("admin", &[hire, &promote]).await;
        let changes = [
            r#"PATCH /users/developer {"name": "Dev Patel"}"#,
            "POST /users/developer/archive",
            "POST /users/developer/unarchive",
            &remove("users/admin", "roles", "admin"),
        ];
        world.does_each("hire", &changes).await;
        assert!(!world.holds("admin", "admin:users").await);
    }
}

/// `developer` owns acme.
#[tokio::test]
async fn an_owner_appoints_an_organization_s_admin_and_hands_the_organization_over() {
    let world = World::new(PLATFORM).await;
    (world.does("developer", &add("users/newcomer", "roles", "org-admin"))).await;
    let changes = [
        &*add("users/legacy", "roles", "org-member"),
        &remove("users/admin", "roles", "org-member"),
    ];
    world.does_each("newcomer", &changes).await;
    let handover = [
        &*add("users/newcomer", "roles", "org-owner"),
        &remove("users/developer", "roles", "org-owner"),
    ];
    world.does_each("developer", &handover).await;
    assert!(world.holds("newcomer", "org:delete").await);
    assert!(!world.holds("developer", "org:view").await);
}
