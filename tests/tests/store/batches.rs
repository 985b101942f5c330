//! Many changes in one transaction.

use authz_layer::admin::Paging;
use authz_layer::directory::{Group, Tenant, User};
use authz_layer::store::Store;
use authz_layer::{Authz, policy, rule};
use authz_tests::{Scratch, add_user};

on_each_store!(
    changes_see_each_other_and_are_audited_one_by_one,
    a_dropped_batch_changes_nothing_and_frees_the_store,
);

mod replicas {
    use super::a_batch_is_unseen_until_it_binds_at_once;
    on_each_database!(a_batch_is_unseen_until_it_binds_at_once);
}

async fn on(store: impl Store) -> Authz {
    Authz::builder(policy!())
        .store(store)
        .build()
        .await
        .unwrap()
}

fn staff() -> Group {
    let mut group = Group::new("staff");
    (group.tenant, group.roles) = (Some("acme".into()), vec!["PowerUser".into()]);
    group
}

async fn may_download(authz: &Authz, user: &str) -> bool {
    (authz
        .check_user(user, &rule!(perm = "models:download"))
        .await)
        .is_ok()
}

async fn changes_see_each_other_and_are_audited_one_by_one(store: impl Store) {
    let authz = on(store).await;
    let batch = authz.admin().batch().await.unwrap();
    batch.create_tenant(Tenant::new("acme")).await.unwrap();
    batch.create_group(staff()).await.unwrap();
    let created = batch
        .create_user(User::new("ada").home("acme"))
        .await
        .unwrap();
    assert_eq!(
        batch
            .create_user(User::new("ada"))
            .await
            .unwrap_err()
            .status(),
        409
    );
    assert_eq!(
        batch
            .create_user(User::new("bob").home("globex"))
            .await
            .unwrap_err()
            .status(),
        422
    );
    batch.set_member("staff", "ada", true).await.unwrap();
    let stale = batch
        .update_user("ada", Some(created.version), |_| ())
        .await;
    assert_eq!(stale.unwrap_err().status(), 409);
    assert_eq!(
        batch
            .members("staff", &Paging::default())
            .await
            .unwrap()
            .items,
        ["ada"]
    );
    assert_eq!(batch.batch().await.unwrap_err().status(), 500);
    batch.commit().await.unwrap();

    assert!(may_download(&authz, "ada").await);
    add_user(&authz.admin(), User::new("cy")).await;
    let log = authz
        .admin()
        .audit_log(None, &Paging::default())
        .await
        .unwrap();
    let targets = Vec::from_iter(log.items.iter().map(|entry| entry.target.as_str()));
    assert_eq!(targets, ["cy", "ada", "ada", "staff", "acme"]);
}

async fn a_dropped_batch_changes_nothing_and_frees_the_store(store: impl Store) {
    let authz = on(store).await;
    let batch = authz.admin().batch().await.unwrap();
    batch.create_tenant(Tenant::new("acme")).await.unwrap();
    let escaped = authz_layer::admin::Admin::clone(&batch);
    drop(batch);

    let refused = authz
        .admin()
        .create_user(User::new("ada").home("acme"))
        .await;
    assert_eq!(refused.unwrap_err().status(), 422);
    assert_eq!(
        escaped
            .create_user(User::new("ada"))
            .await
            .unwrap_err()
            .status(),
        503
    );
    assert_eq!(
        authz
            .admin()
            .audit_log(None, &Paging::default())
            .await
            .unwrap()
            .items,
        []
    );
}

async fn a_batch_is_unseen_until_it_binds_at_once(database: &Scratch) {
    let other = database.open().await;
    let (writer, replica) = (on(database.open().await).await, on(other.clone()).await);
    let admin = writer.admin();
    admin.create_tenant(Tenant::new("acme")).await.unwrap();
    add_user(&admin, User::new("ada").home("acme")).await;
    add_user(&admin, User::new("bob").role("PowerUser")).await;
    let catch_up = async || {
        drop(
            authz_layer::store::backend::Backend::begin(&other)
                .await
                .unwrap(),
        )
    };
    catch_up().await;
    let on_both = async |user| {
        [
            may_download(&writer, user).await,
            may_download(&replica, user).await,
        ]
    };
    assert_eq!(on_both("bob").await, [true; 2]);

    let batch = admin.batch().await.unwrap();
    batch.create_group(staff()).await.unwrap();
    batch.set_member("staff", "ada", true).await.unwrap();
    for number in 0..1100 {
        batch
            .create_tenant(Tenant::new(format!("t{number}")))
            .await
            .unwrap();
    }
    assert_eq!(on_both("ada").await, [false; 2]);
    batch.commit().await.unwrap();
    admin.create_tenant(Tenant::new("last")).await.unwrap();

    // Behind the log's back, so that reading everything again would show.
    database
        .run("DELETE FROM authz_records WHERE key = 'bob'")
        .await;
    catch_up().await;
    assert_eq!([on_both("ada").await, on_both("bob").await], [[true; 2]; 2]);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_batches_keep_nobody_waiting_in_another_schema() {
    let database = Scratch::postgres().await;
    database.run("CREATE SCHEMA one; CREATE SCHEMA two").await;
    let open = async |schema| {
        let url = format!("{}?options=-c%20search_path%3D{schema}", database.url);
        on(authz_store::SqlStore::open(url).await.unwrap()).await
    };
    let (one, two) = (open("one").await, open("two").await);
    let batch = one.admin().batch().await.unwrap();
    add_user(&two.admin(), User::new("ada")).await;
    two.admin().batch().await.unwrap().commit().await.unwrap();
    batch.create_user(User::new("ada")).await.unwrap();
    batch.commit().await.unwrap();
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_commits_do_not_wait_for_a_vacuum() {
    let database = Scratch::postgres().await;
    let authz = on(database.open().await).await;
    let mut vacuum = <sqlx::PgConnection as sqlx::Connection>::connect(&database.url)
        .await
        .unwrap();
    let lock = "BEGIN; LOCK authz_records IN SHARE UPDATE EXCLUSIVE MODE";
    sqlx::raw_sql(lock).execute(&mut vacuum).await.unwrap();
    let batch = authz.admin().batch().await.unwrap();
    for number in 0..500 {
        batch
            .create_user(User::new(number.to_string()))
            .await
            .unwrap();
    }
    batch.commit().await.unwrap();
    add_user(&authz.admin(), User::new("ada")).await;
}
