//! Administration gives the same outcomes on every store.

use authz_layer::admin::{Admin, NewToken, Paging};
use authz_layer::directory::{CustomRole, User};
use authz_layer::routing::{Router, post};
use authz_layer::store::Store;
use authz_layer::testing::TestAuthz;
use authz_layer::{Authz, Caller, Claims, Policy, ProviderGroups, Refusal, Timestamp, require};
use authz_tests::{Scratch, add_user, call};
use axum::extract::Path;

use crate::replica::App;

on_each_store!(
    one_of_two_last_admins_stays,
    users_text_is_whole_or_refused,
    a_revocation_binds_the_next_request,
);

on_each_database!(
    one_of_two_last_admins_stays_across_replicas,
    there_is_one_first_admin_across_replicas,
);

const POLICY: &str = r#"
    version = 1
    permissions = { models = ["download"], users = ["manage"] }
    roles.Admin = { grants = ["*"], assigns = ["Admin"], protected = true }
    scopes.everything = { grants = ["*"] }
    manage = { users = "users:manage" }
"#;

async fn replica(store: impl Store) -> TestAuthz {
    let builder = Authz::builder(POLICY.parse::<Policy>().unwrap());
    TestAuthz::new(builder.store(store)).await.unwrap()
}

async fn take_roles(admin: Admin, user: &str) -> Result<(), Refusal> {
    let demoted = admin.update_user(user, None, |user| user.roles.clear());
    demoted.await.map(drop)
}

#[require(authenticated)]
async fn demote(caller: Caller, Path(user): Path<String>) -> Result<(), Refusal> {
    take_roles(caller.admin(), &user).await
}

async fn ask_to_demote(replica: &TestAuthz, actor: &str, user: &str) -> u16 {
    let routes = Router::new().route("/{user}", post(demote));
    let app = routes.protect(replica.authz()).unwrap();
    let request = call(&app, &format!("POST /{user}"));
    let request = request.header("authorization", replica.user(actor).authorization());
    request.status().await
}

async fn duel(one: &TestAuthz, two: &TestAuthz) {
    let admin = one.authz().admin();
    for id in ["ada", "bob"] {
        add_user(&admin, User::new(id)).await;
    }
    for round in 0..10 {
        for id in ["ada", "bob"] {
            let promoted = admin.update_user(id, None, |user| user.roles.push("Admin".into()));
            promoted.await.unwrap();
        }
        // The loser has lost their authority. The application cannot, and meets the last holder.
        let (mut statuses, expected) = if round % 2 == 0 {
            let both = tokio::join!(
                ask_to_demote(one, "ada", "bob"),
                ask_to_demote(two, "bob", "ada")
            );
            ([both.0, both.1], [200, 403])
        } else {
            let both = tokio::join!(
                take_roles(one.authz().admin(), "bob"),
                take_roles(two.authz().admin(), "ada")
            );
            ([status(both.0), status(both.1)], [200, 409])
        };
        statuses.sort_unstable();
        assert_eq!(statuses, expected);
        let users = admin.users(None, &Paging::default()).await.unwrap().items;
        let roles = users.iter().map(|user| user.record.roles.len());
        assert_eq!(roles.sum::<usize>(), 1);
    }
}

fn status<T>(outcome: Result<T, Refusal>) -> u16 {
    outcome.map_or_else(|refusal| refusal.status().as_u16(), |_| 200)
}

async fn one_of_two_last_admins_stays(store: impl Store) {
    let only = replica(store).await;
    duel(&only, &only).await;
}

async fn two_replicas(database: &Scratch) -> [TestAuthz; 2] {
    let first = replica(database.open().await).await;
    [first, replica(database.open().await).await]
}

async fn one_of_two_last_admins_stays_across_replicas(database: &Scratch) {
    let [one, two] = two_replicas(database).await;
    duel(&one, &two).await;
}

async fn there_is_one_first_admin_across_replicas(database: &Scratch) {
    let [one, two] = (two_replicas(database).await).map(|replica| replica.authz().admin());
    let made = tokio::try_join!(
        one.create_first_admin(User::new("ada"), "Admin"),
        two.create_first_admin(User::new("bob"), "Admin")
    );
    assert!(matches!(made, Ok((true, false) | (false, true))));
}

async fn users_text_is_whole_or_refused(store: impl Store) {
    let admin = replica(store).await.authz().admin();
    let text = "a\0b\\u0000 '\"; -- \r\n🦀";
    let mut role = CustomRole::new("role");
    text.clone_into(&mut role.description);
    admin.create_role(role.clone()).await.unwrap();
    assert_eq!(admin.role("role").await.unwrap().role, role);

    assert_eq!(status(admin.create_user(User::new(text)).await), 422);
    assert_eq!(status(admin.user(text).await), 404);
    let mut paging = Paging::default();
    paging.after = Some(text.to_owned());
    assert_eq!(status(admin.users(None, &paging).await), 422);

    // A provider may name its users and groups as it likes.
    let long = "é".repeat(5000);
    let ids = ["a", "a\0b", "a\0c", &long];
    for id in ids {
        let mut claims = Claims::default();
        claims.groups = ProviderGroups::Listed(vec![id.to_owned()]);
        let stated = Timestamp::from_unix_seconds(1);
        assert!(admin.sync_groups(id, &claims, stated).await.unwrap());
    }
    for id in ids {
        let user = admin.user(id).await.unwrap().record;
        assert_eq!(user.id, id);
        assert_eq!(user.idp_groups.unwrap(), [id]);
    }
}

async fn a_revocation_binds_the_next_request(store: impl Store) {
    let replica = replica(store).await;
    let (admin, app) = (replica.authz().admin(), App::of(replica.authz()));
    (admin.create_user(User::new("ada").role("Admin")).await).unwrap();
    let token = admin.mint_token("ada", NewToken::new("ci", ["everything"]));
    let token = token.await.unwrap();
    assert_eq!(app.pull(token.expose_secret()).await, 200);
    admin.revoke_token(&token.info().id).await.unwrap();
    assert_eq!(app.pull(token.expose_secret()).await, 401);

    let log = admin.audit_log(None, &Paging::default()).await.unwrap();
    let actions = Vec::from_iter(log.items.iter().map(|entry| &entry.action));
    assert_eq!(actions, ["token.revoke", "token.mint", "user.create"]);
}
