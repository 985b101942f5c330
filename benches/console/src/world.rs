//! A directory with ten users for each tenant, and a policy of 1,000 permissions.
//!
//! Each hundredth tenant is a partner, above the 99 before it. Each tenant has an owner, a custom
//! role, and a group that gives that role and a built-in one. `t0` has a hundredth of all users.

use authz_layer::admin::provisioning::NewConnection;
use authz_layer::admin::{Admin, NewInvitation, NewToken};
use authz_layer::directory::{CustomRole, Group, Structure, Tenant, User};
use authz_layer::store::backend::{self, Affected, Backend, Batch};
use authz_layer::{Policy, ResourceId};
use authz_store::SqlStore;

pub const ISSUER: &str = "https://id.example.com";

const AT_ONCE: usize = 50_000;

const SYLLABLES: [&str; 20] = [
    "ma", "jo", "an", "li", "sa", "mi", "ro", "ka", "el", "da", "to", "be", "ni", "pe", "su", "ha",
    "vi", "go", "fa", "ur",
];

pub fn policy() -> Policy {
    let resource = |n| format!("permissions.r{n} = ['read', 'create', 'update', 'delete']\n");
    let resources = String::from_iter((0..249).map(resource));
    let text = format!("version = 1\n{resources}{}", include_str!("../rest.toml"));
    text.parse().unwrap()
}

fn word(number: usize, syllables: u32) -> String {
    let syllable = |place| SYLLABLES[number / 20usize.pow(place) % 20];
    (0..syllables).map(syllable).collect()
}

fn add_tenant(number: usize, all: &mut Structure) {
    let id = format!("t{number}");
    let mut tenant = Tenant::new(&*id);
    tenant.name = Some(format!("{} Ltd", word(number, 4)));
    tenant.parent = (number % 100 != 99).then(|| format!("t{}", number / 100 * 100 + 99).into());
    let mut role = CustomRole::new(format!("{id}-editor"));
    role.name = "Editor".to_owned();
    role.grants = Vec::from_iter((0..5).map(|n| format!("r{}:*", number % 100 + n)));
    let mut group = Group::new(format!("{id}-staff"));
    group.name = Some("Staff".to_owned());
    group.roles = vec![role.id.as_str().into(), "viewer".into()];
    (role.tenant, group.tenant) = (Some((*id).into()), Some((*id).into()));
    all.tenants.push(tenant);
    all.roles.push(role);
    all.groups.push(group);
}

fn user_id(number: usize) -> String {
    format!("u{number:07}")
}

/// A prime scatters the users of a tenant over the ids.
fn user(number: usize, tenants: usize) -> User {
    let seat = number * 7919 % (tenants * 10);
    let home = if seat % 100 == 9 { 0 } else { seat / 10 };
    let role = match seat {
        _ if seat.is_multiple_of(10) => "owner",
        _ if seat % 1000 == 5 => "billing",
        _ => "member",
    };
    let mut user = User::new(user_id(number))
        .home(format!("t{home}"))
        .role(role);
    let (first, last) = (word(number % 2003, 3), word(number % 99_991, 4));
    user.name = Some(format!("{first} {last}"));
    user.email = Some(format!("{first}.{last}@example.com"));
    user.groups.extend(
        seat.is_multiple_of(3)
            .then(|| format!("t{home}-staff").into()),
    );
    user.archived = seat % 47 == 46;
    user
}

async fn commit(store: &SqlStore, all: &Structure, users: &[User]) {
    let transaction = store.begin().await.unwrap();
    let writes = backend::to_writes(all, users, transaction.revision() + 1).unwrap();
    let affected = Affected::Everything;
    (transaction.commit(Batch { writes, affected }).await).unwrap();
}

/// Writes the rows that administration would, less the audit entries.
pub async fn fill(store: &SqlStore, tenants: usize) {
    for first in (0..tenants).step_by(AT_ONCE) {
        let mut all = Structure::default();
        (first..tenants.min(first + AT_ONCE)).for_each(|number| add_tenant(number, &mut all));
        commit(store, &all, &[]).await;
    }
    for first in (0..tenants * 10).step_by(AT_ONCE) {
        let numbers = first..(tenants * 10).min(first + AT_ONCE);
        let users = Vec::from_iter(numbers.map(|number| user(number, tenants)));
        commit(store, &Structure::default(), &users).await;
    }
    let mut ada = User::new("ada").home("t0").role("member");
    ada.groups.push("t0-staff".into());
    let known = [
        User::new("operator").role("operator"),
        User::new("partner").home("t99").role("owner"),
        User::new("owner").home("t0").role("owner"),
        ada,
    ];
    commit(store, &Structure::default(), &known).await;
}

/// Fills the audit log with a change to each fiftieth user, and the other lists with a few pages.
pub async fn administer(admin: &Admin, tenants: usize) {
    let batch = admin.batch().await.unwrap();
    for number in (0..tenants * 10).step_by(50) {
        let give = |user: &mut User| user.grants.push("r0:create".to_owned());
        (batch.update_user(&user_id(number), None, give).await).unwrap();
    }
    batch.commit().await.unwrap();
    for number in 0..100 {
        let (guest, tenant) = (format!("guest{number}"), format!("t{number}"));
        let user = User::new(&*guest).home("t0");
        admin.create_user(user).await.unwrap();
        admin.request_access(&guest, "Please").await.unwrap();
        let invitation = NewInvitation::new(ISSUER).tenant("t0").role("member");
        admin.invite(invitation).await.unwrap();
        let connection = NewConnection::new("Provider", ISSUER).tenant(tenant);
        admin.create_connection(connection).await.unwrap();
    }
    for user in ["operator", "partner", "owner", "ada"] {
        for number in 0..30 {
            let token = NewToken::new(format!("script {number}"), ["r0:read"]);
            admin.mint_token(user, token).await.unwrap();
        }
        admin.register_app(user, "notes", "Notes").await.unwrap();
        let folder: ResourceId = "folder/plans".parse().unwrap();
        (admin.request_resources(user, "notes", vec![folder]).await).unwrap();
    }
}
