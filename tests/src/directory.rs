//! Filling a directory, and seeing whether it has changed.

use authz_layer::admin::{Admin, AuditEntry, Cases, Paging};
use authz_layer::directory::User;
use authz_layer::store::Store;
use authz_layer::{Authz, Builder, Policy};

/// A policy and a case file.
#[derive(Clone, Copy)]
pub struct Model(pub &'static str, pub &'static str);

macro_rules! example {
    ($name:literal) => {
        Model(
            include_str!(concat!("../../examples/", $name, "/authz.toml")),
            include_str!(concat!("../../examples/", $name, "/cases.toml")),
        )
    };
}

pub const LLM: Model = example!("llm-server");
pub const TENANTS: Model = example!("multi-tenant");
pub const GATEWAY: Model = example!("gateway-rbac");
pub const PLATFORM: Model = example!("ml-platform");
pub const BUSINESS: Model = example!("ai-gateway");
pub const APPS: Model = example!("multi-app");

impl Model {
    pub fn policy(self) -> Policy {
        self.0.parse().unwrap()
    }

    pub fn cases(self) -> Cases {
        Cases::from_bytes(self.1.as_bytes(), &self.policy()).unwrap()
    }

    pub fn builder(self, store: impl Store) -> Builder {
        let resources = self.cases().resources().clone();
        (Authz::builder(self.policy()).store(store)).resources(resources)
    }
}

/// Gives an empty directory the records of a case file, and leaves any other as it is.
pub async fn seed(admin: &Admin, cases: &str) {
    let cases = Cases::from_bytes(cases.as_bytes(), &admin.policy());
    admin.seed(&cases.unwrap()).await.unwrap();
}

pub async fn add_user(admin: &Admin, user: User) {
    admin.create_user(user).await.unwrap();
}

pub async fn edit_user(admin: &Admin, id: &str, edit: impl FnOnce(&mut User) + Send) {
    admin.update_user(id, None, edit).await.unwrap();
}

/// The newest entry of the audit log.
pub async fn last_change(admin: &Admin) -> Option<AuditEntry> {
    let mut first = Paging::default();
    first.limit = 1;
    admin.audit_log(None, &first).await.unwrap().items.pop()
}
