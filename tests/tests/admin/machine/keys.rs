//! The policy's keys that widen administration, and what actors may give themselves.

use authz_core::Credential;
use authz_layer::directory::User;
use authz_tests::Model;

use super::{State, TENANTS, YEARS};

const ROLES: &str = r#"
[roles.fellow]
grants = ["wiki:page:edit"]

[roles.steward]
grants = ["manage:members"]
assigns = ["steward", "fellow"]

[roles.curator]
platform = true
customisable_by_holders = true
grants = ["manage:roles"]
"#;

const USERS: &str = r#"[users]
mapped = { tenant = "acme", roles = ["mailer"], idp_groups = ["board"] }
curator = { roles = ["curator", "manager@south"], groups = ["rooted"] }
steward = { tenant = "acme", roles = ["steward"] }
host = { tenant = "globex", roles = ["manager"] }
visitor = { tenant = "acme", roles = ["reader", "writer@globex", "reader@south"], groups = ["abroad"], grants = ["lobby:enter"] }
clerk = { tenant = "acme", groups = ["writers", "juniors"] }
"#;

const GROUPS: &str = "[groups]\nrooted = { roles = [\"root\"] }\n";

/// What `manager` lists under `manages_users_with`.
const MANAGED: [&str; 2] = ["billing:read", "wiki:page:edit"];

/// The model with more actors, and perhaps with every key.
pub fn model(Model(policy, directory): Model, has_keys: bool) -> Model {
    let mut policy = policy.replace(r#""tokens"]"#, r#""tokens", "members"]"#);
    let managed = format!("assigns_to_groups = true\nmanages_users_with = {MANAGED:?}");
    for (line, keys) in [
        ("version = 1", "platform_creates_users = true"),
        ("[roles.manager]", &managed),
        ("[roles.root]", "customisable_by_holders = true"),
        ("[manage]", r#"members = "manage:members""#),
    ] {
        assert!(policy.contains(line));
        if has_keys {
            policy = policy.replace(line, &format!("{line}\n{keys}"));
        }
    }
    Model(
        (policy + ROLES).leak(),
        directory
            .replace("[users]\n", USERS)
            .replace("[groups]\n", GROUPS)
            .leak(),
    )
}

fn has_keys(state: &State) -> bool {
    state.engine.policy().platform_creates_users()
}

/// Whether a key lets the actor give back a right that they could not confer.
pub fn restores(
    state: &State,
    actor: &str,
    credential: &Credential,
    line: &str,
    (tenant, year): (&str, &str),
    right: &str,
) -> bool {
    let held = state.rights(actor, Credential::session(), tenant, year);
    let is_managed = |right: &str| MANAGED.contains(&right) || held.contains(right);
    let unarchives = line.ends_with("/unarchive")
        && *credential == Credential::session()
        && held.contains("role manager")
        && match right.strip_prefix("role ") {
            Some("owner" | "root" | "operator" | "watcher" | "founder" | "keeper") => false,
            Some(role) => {
                (state.given_by(role).iter()).all(|it| it.starts_with("role ") || is_managed(it))
            }
            None => is_managed(right),
        };
    // The policy file grants `root` everything.
    let resets =
        line.contains(" /roles/root") && held.contains("role root") && !right.starts_with("role ");
    has_keys(state) && (unarchives || resets)
}

pub fn check_step(before: &State, after: &State, actor: &str, line: &str) {
    if has_keys(before) && after.users.len() > before.users.len() {
        let abroad = before.rights(actor, Credential::session(), "nowhere", YEARS[0]);
        assert!(
            abroad.contains("manage:users"),
            "no platform role created the user"
        );
    }

    // If the actor's groups, provider and direct grants were taken away now, they would be left with
    // no more than their own bindings could have given them.
    let [before, after] = [before, after].map(|state| {
        let stored = state.user(actor).unwrap();
        let mut user = User::new(actor);
        (user.tenant, user.roles) = (stored.tenant.clone(), stored.roles.clone());
        State {
            engine: state.engine.clone(),
            users: vec![user],
        }
    });
    for (tenant, year) in TENANTS
        .into_iter()
        .flat_map(|tenant| YEARS.map(|year| (tenant, year)))
    {
        let mut limit = before.giveable(actor, &Credential::session(), tenant, year);
        limit.extend(before.rights(actor, Credential::session(), tenant, year));
        if line.contains(r#"{"parent""#) {
            limit.extend(before.given_by("guest"));
        }
        for right in after
            .rights(actor, Credential::session(), tenant, year)
            .difference(&limit)
        {
            let role = right.strip_prefix("role ");
            let is_label = role.is_some_and(|role| before.engine.policy().role(role).is_none());
            let session = &Credential::session();
            assert!(
                is_label || restores(&before, actor, session, line, (tenant, year), right),
                "they bound themselves {right} in {tenant} in {year}"
            );
        }
    }
}
