//! Whatever one organization's owner does, through any route or page, no decision in another
//! changes, and nothing of it is shown to them. They may archive a user whose home they administer.
//!
//! The other's ids begin with `hidden`, and its names with `Hush`. `SEEDS` is the number of runs.

use std::collections::BTreeSet;

use authz_console::Console;
use authz_layer::admin::{EntityId, NewInvitation, NewToken, Question};
use authz_layer::directory::{Binding, SignInFacts, User};
use authz_tests::{add_user, edit_user, last_change};
use fastrand::Rng;
use serde_json::Value;

use crate::app::World;
use crate::browser::{Browser, Page};
use crate::organizations::POLICY;

const DIRECTORY: &str = r#"
tenants.acme = {}
tenants.ads = { parent = "acme" }
tenants.hidden-org = {}
tenants.hidden-project = { parent = "hidden-org" }
roles.clerk = { tenant = "acme", grants = ["prompts:read"] }
roles.hidden-role = { tenant = "hidden-org", grants = ["prompts:read"] }
groups.ml = { tenant = "acme", roles = ["Editor@ads"] }
groups.hidden-team = { tenant = "hidden-org", external = "admins", roles = ["Maintainer@hidden-project"] }
users.ann = { roles = ["Owner@acme"] }
users.hidden-owner = { roles = ["Owner@hidden-org"] }
users.hidden-resident = { tenant = "hidden-org", roles = ["hidden-role"], groups = ["hidden-team"] }
# These are in both: with no home, at home here, and at home there.
users.bob = { roles = ["Member@acme", "Editor@hidden-project"], groups = ["ml", "hidden-team"] }
users.dan = { tenant = "acme", roles = ["Member", "Owner@hidden-org", "hidden-role@hidden-project"], groups = ["hidden-team"] }
users.hal = { tenant = "hidden-org", roles = ["Editor", "Editor@ads"], grants = ["members:manage"] }
"#;

const THEIR_TENANTS: [&str; 2] = ["hidden-org", "hidden-project"];
const THEIR_MEMBERS: [&str; 5] = ["hidden-owner", "hidden-resident", "bob", "dan", "hal"];

/// Each route that has a body or a query, with one of them. `<kind>` is drawn.
const REQUESTS: &str = r#"
    GET /me?tenant=<tenant>
    GET /users?tenant=<tenant>
    GET /users?role=<role>
    GET /groups?tenant=<tenant>
    GET /invitations?tenant=<tenant>
    GET /audit?subject=<user>
    GET /audit?actor=<user>
    GET /audit?tenant=<tenant>
    GET /organizations?parent=<tenant>
    GET /access-review?permission=prompts:read
    GET /access-review?permission=prompts:read&tenant=<tenant>
    POST /explain {"user": "<user>", "rule": "perm = \"prompts:write\""}
    POST /explain {"user": "<user>", "rule": "perm = \"prompts:write\"", "tenant": "<tenant>"}
    POST /organizations {"name": "More"}
    POST /tenants {"name": "Project", "parent": "<tenant>"}
    PATCH /tenants/<tenant> {"parent": "<tenant>"}
    PATCH /tenants/<tenant>/members/<user> {"roles": {"<verb>": ["<role>"]}}
    PATCH /tenants/<tenant>/members/<user> {"roles": {"<verb>": ["<role>@<tenant>"]}}
    POST /users {"tenant": "<tenant>", "roles": ["<role>@<tenant>"], "service_account": true}
    POST /users {"id": "<user>", "tenant": "acme"}
    PATCH /users/<user> {"roles": {"<verb>": ["<role>@<tenant>"]}}
    PATCH /users/<user> {"groups": {"<verb>": ["<group>"]}}
    PATCH /users/<user> {"grants": {"<verb>": ["members:manage"]}}
    PATCH /users/<user> {"roles": [], "groups": [], "version": <version>}
    PATCH /users/<user> {"tenant": "<tenant>"}
    PATCH /users/<user> {"tenant": null}
    POST /users/<user>/tokens {"name": "ci", "scopes": ["full"], "tenant": "<tenant>"}
    POST /tokens {"name": "ci", "scopes": ["full"], "tenant": "<tenant>"}
    POST /roles {"name": "Role <version>", "tenant": "<tenant>", "grants": ["prompts:write"]}
    PATCH /roles/<role> {"grants": {"<verb>": ["prompts:read"]}}
    POST /groups {"name": "Team <version>", "tenant": "<tenant>", "roles": ["<role>@<tenant>"]}
    PATCH /groups/<group> {"roles": {"<verb>": ["<role>@<tenant>"]}}
    PATCH /groups/<group> {"member_of": {"<verb>": ["<group>"]}}
    POST /invitations {"tenant": "<tenant>", "roles": ["<role>@<tenant>"], "groups": ["<group>"]}
    POST /invitations {"tenant": "<tenant>", "roles": ["<role>"]}
    POST /invitations/accept {"secret": "<secret>"}
    POST /connections {"name": "SCIM", "issuer": "https://id.example.com", "tenant": "<tenant>"}
    POST /connections {"name": "SCIM", "issuer": "<provider>", "tenant": "<tenant>"}
    GET /providers?tenant=<tenant>
    POST /providers {"tenant": "<tenant>", "name": "Own", "issuer": "<issuer>", "client_id": "web", "client_secret": "s", "roles": ["<role>"]}
    POST /providers {"tenant": "acme", "name": "Own", "issuer": "<issuer>", "client_id": "web", "client_secret": "s", "roles": ["Owner"]}
    PATCH /providers/<provider> {"roles": ["<role>"]}
    PATCH /providers/<provider> {"issuer": "<issuer>", "client_secret": "s"}
    POST /invitations {"issuer": "<provider>", "tenant": "<tenant>", "roles": ["<role>@<tenant>"]}
    POST /access-requests/<user>/approve {"roles": ["<role>@<tenant>"]}
"#;

const PAGES: &str = "organizations organization members member?id=<user> user?id=<user> \
    user?id=<user>&tab=profile user?id=<user>&tab=credentials user?id=<user>&tab=access users \
    groups group?id=<group> group?id=<group>&tab=settings roles role?id=<role> tenants \
    tenant?id=<tenant> tenant?id=<tenant>&tab=settings invitations tokens review review.csv audit \
    requests account account?tab=credentials new-user new-group new-tenant new-role connections \
    providers provider?id=<provider> \
    suggestions?kind=user&kind=group&kind=role&kind=tenant&q=h switch?tenant=<tenant>";

struct Run {
    world: World,
    ann: Browser,
    rng: Rng,
    /// By kind: what she knows of, and the other's ids, as if she had guessed them.
    ids: Vec<(String, String)>,
    /// The other's random ids.
    theirs: Vec<String>,
    /// Each with its owner.
    keys: Vec<(&'static str, String)>,
    /// The users of her providers.
    strangers: Vec<&'static str>,
    log: Vec<String>,
}

impl Run {
    async fn new(seed: u64) -> Self {
        let world = World::of(Console::new("Product"), [POLICY, DIRECTORY], |it| it).await;
        let (admin, hush) = (&world.admin, || Some("Hush".to_owned()));
        for id in THEIR_TENANTS {
            admin
                .update_tenant(id, None, |it| it.name = hush())
                .await
                .unwrap();
        }
        for id in &THEIR_MEMBERS[..2] {
            edit_user(admin, id, |it| it.name = hush()).await;
        }
        (admin
            .update_group("hidden-team", None, |it| it.name = hush())
            .await)
            .unwrap();
        (admin
            .update_role("hidden-role", None, |it| it.name = "Hush".into())
            .await)
            .unwrap();

        let mut ids = Vec::new();
        for (kind, all) in [
            ("tenant", "acme acme acme ads ads hidden-org hidden-project"),
            (
                "user",
                "ann bob bob dan dan dan hal hal hidden-owner hidden-resident",
            ),
            ("group", "ml ml hidden-team"),
            (
                "role",
                "Member Editor Maintainer Owner Operator clerk hidden-role",
            ),
            ("verb", "add remove"),
        ] {
            ids.extend(all.split(' ').map(|id| (kind.to_owned(), id.to_owned())));
        }
        let (mut theirs, mut keys) = (Vec::new(), Vec::new());
        for user in ["bob", "dan", "hal"] {
            let mut new = NewToken::new("Hush", ["full"]);
            new.tenant = Some("hidden-project".into());
            let minted = admin.mint_token(user, new).await.unwrap();
            ids.push(("token".into(), minted.info().id.clone()));
            theirs.push(minted.info().id.clone());
            keys.push((user, minted.expose_secret().to_owned()));
        }
        let invited = admin
            .invite(NewInvitation::to("hidden-org").role("Member"))
            .await;
        let id = invited.unwrap().invitation().id.clone();
        ids.push(("invitation".into(), id.clone()));
        theirs.push(id);
        #[cfg(feature = "login")]
        {
            let issuer = authz_tests::new_issuer();
            let new = authz_layer::admin::NewProvider::new("hidden-org", "Hush", &issuer);
            let made = admin
                .create_provider(new.client("Hush", "s").role("Owner"))
                .await;
            let id = made.unwrap().id;
            ids.extend([("issuer".into(), issuer), ("provider".into(), id.clone())]);
            theirs.push(id);
        }
        let (ann, rng, log) = (world.browser("ann").await, Rng::with_seed(seed), Vec::new());
        Self {
            world,
            ann,
            rng,
            ids,
            theirs,
            keys,
            strangers: Vec::new(),
            log,
        }
    }

    fn draw(&mut self, kind: &str) -> String {
        let of_kind = Vec::from_iter(self.ids.iter().filter(|(it, _)| it == kind));
        (self.rng.choice(of_kind)).map_or("none".to_owned(), |(_, id)| id.clone())
    }

    async fn fill(&mut self, template: &str) -> String {
        let (mut parts, mut user) = (template.split('<'), String::new());
        let mut text = parts.next().unwrap().to_owned();
        for (kind, rest) in parts.map(|it| it.split_once('>').unwrap()) {
            let value = match (kind, self.world.admin.user(&user).await) {
                ("version", Ok(stored)) => stored.version.to_string(),
                ("version", _) => self.rng.u16(..).to_string(),
                _ => self.draw(kind),
            };
            if kind == "user" {
                user.clone_from(&value);
            }
            text += &(value + rest);
        }
        text
    }

    /// An answer may repeat an id that she sent.
    fn check(&mut self, sent: String, answer: &Page) {
        self.log.push(format!("{sent} → {}", answer.status));
        let ids = self.ids.iter().map(|(_, id)| id);
        let mut theirs = ids
            .filter(|id| id.starts_with("hidden"))
            .chain(&self.theirs);
        let shown = theirs.find(|&id| answer.html.contains(id) && !sent.contains(id));
        assert!(
            answer.status < 500 && shown.is_none() && !answer.html.contains("Hush"),
            "{shown:?} in {}\n{:#?}",
            answer.html,
            self.log
        );
    }

    async fn send(&self, line: &str, is_dry: bool) -> Page {
        let (line, body) = line.split_at(line.find(" {").unwrap_or(line.len()));
        let (method, path) = line.split_once(' ').unwrap();
        let query = if is_dry && method != "GET" && path != "/explain" {
            "?dry_run=true"
        } else {
            ""
        };
        (self
            .ann
            .request(method, &format!("/api{path}{query}"), Some(body.into())))
        .await
    }

    /// Gives the route, if it was accepted.
    async fn call(&mut self, template: &str) -> Option<String> {
        let line = self.fill(template).await;
        let of_nobody = self.send(&line.replace("hidden", "absent"), true).await;
        let answer = self.send(&line, false).await;
        assert_eq!(
            answer.status, of_nobody.status,
            "{line} tells that it exists: {}\n{}\n{:#?}",
            answer.html, of_nobody.html, self.log
        );
        self.check(line, &answer);
        let made: Value = serde_json::from_str(&answer.html).unwrap_or_default();
        if answer.status == 201 && template.starts_with("POST /providers") {
            self.sign_in_at(&made).await;
        }
        if answer.status == 201 {
            let noun = template
                .split(' ')
                .nth(1)?
                .rsplit('/')
                .next()?
                .trim_end_matches('s');
            let kind = noun.replace("organization", "tenant");
            self.ids
                .extend(made["id"].as_str().map(|id| (kind, id.to_owned())));
            self.ids.extend(
                made["secret"]
                    .as_str()
                    .map(|it| ("secret".into(), it.to_owned())),
            );
        }
        (answer.status < 300).then(|| template.split(" {").next().unwrap().to_owned())
    }

    /// Stores a user as a sign-in would, of whom her provider claims all that the other has.
    async fn sign_in_at(&mut self, provider: &Value) {
        let [id, tenant] = ["id", "tenant"].map(|it| provider[it].as_str().unwrap());
        let mut user = User::new(format!("{id}#bob")).home(tenant);
        let mut claims = SignInFacts::new(id, self.world.admin.now());
        claims.roles = ["Owner", "Operator"].map(Binding::new).into();
        claims.groups = Some(vec!["admins".to_owned()]);
        user.idp_sign_in = Some(claims);
        self.strangers.push(user.id.to_string().leak());
        add_user(&self.world.admin, user).await;
    }

    /// Opens a page, sends one of its forms with drawn values, and confirms. Gives what it saved.
    async fn browse(&mut self) -> Option<String> {
        let path = self.rng.choice(Vec::from_iter(PAGES.split_whitespace()))?;
        let joint = if path.contains('?') { '&' } else { '?' };
        let address = self.fill(&format!("{path}{joint}in=<tenant>")).await;
        let page = self.ann.open(&address).await;
        self.check(address.clone(), &page);
        let (_, mut form) = self.rng.choice(page.forms())?;
        let action = form.fields.iter().find(|(name, _)| name == "do")?.1.clone();
        if action == "delete" && self.rng.usize(..4) > 0 {
            return None;
        }
        for (field, kind) in [
            ("role", "role"),
            ("user", "user"),
            ("group", "group"),
            ("tenant", "tenant"),
            ("parent", "tenant"),
            ("token", "token"),
            ("invitation", "invitation"),
        ] {
            let is_filled = form
                .fields
                .iter()
                .any(|it| it.0 == field && !it.1.is_empty());
            if self.rng.usize(..4) < if is_filled { 1 } else { 3 } {
                form = form.set(field, &self.draw(kind));
            }
        }
        let form = form
            .set("name", &format!("Name {}", self.rng.u16(..)))
            .set("scope", "full");
        let (sent, mut answer) = (format!("{address} {}", form.body()), form.submit().await);
        self.check(sent.clone(), &answer);
        if answer.text().contains("Nothing has been changed yet") {
            answer = answer.form("").submit().await;
            self.check(sent, &answer);
        }
        let made = EntityId::find_in(&answer.address).into_iter();
        self.ids.extend(made.filter_map(|(_, it)| {
            Some((it.as_str().split_once('_')?.0.into(), it.as_str().into()))
        }));
        (answer.status == 200).then_some(action)
    }

    /// Who may do what in the other organization, and whose key there works.
    async fn decisions(&self) -> BTreeSet<(&'static str, String)> {
        let (admin, mut allowed) = (&self.world.admin, BTreeSet::new());
        for user in THEIR_MEMBERS
            .into_iter()
            .chain(["ann"])
            .chain(self.strangers.clone())
        {
            for tenant in THEIR_TENANTS {
                for permission in admin.policy().permissions() {
                    let mut question =
                        Question::new(user, format!("perm = {:?}", permission.name()));
                    question.tenant = Some(tenant.into());
                    let is_allowed = admin.explain(&question).await.unwrap().denial().is_none();
                    allowed.extend(
                        is_allowed.then(|| (user, format!("{} in {tenant}", permission.name()))),
                    );
                }
            }
        }
        for (user, key) in &self.keys {
            let script = (self.world.stranger()).with("authorization", &format!("Bearer {key}"));
            let works = script.send("/api/me", None).await.status == 200;
            allowed.extend(works.then(|| (*user, "a key".to_owned())));
        }
        allowed
    }

    async fn last_change(&self) -> u64 {
        last_change(&self.world.admin).await.unwrap().id
    }
}

async fn run(seed: u64, accepted: &mut BTreeSet<String>) {
    let mut run = Run::new(seed).await;
    let routes = run.world.routes.routes().iter();
    let plain = routes.map(|it| format!("{} {}", it.method().unwrap(), it.path()));
    // Those would end her session.
    let plain = plain.filter(|it| !it.starts_with("DELETE /sessions"));
    let plain = Vec::from_iter(plain.map(|it| it.replace('{', "<").replace('}', ">")));
    let detailed = Vec::from_iter(REQUESTS.trim().lines().map(str::trim));
    let (mut expected, mut last) = (run.decisions().await, run.last_change().await);
    assert!(expected.len() > 40, "{expected:?}");
    let mut was_archived = false;
    for _ in 0..150 {
        let template = [
            run.rng.choice(&plain).unwrap(),
            *run.rng.choice(&detailed).unwrap(),
        ];
        let template = template[run.rng.usize(..2)];
        accepted.extend(match run.rng.usize(..3) {
            0 => run.browse().await,
            // That ends most of what she can try.
            _ if template == "DELETE /tenants/<tenant>" && run.rng.bool() => None,
            _ => run.call(template).await,
        });
        if std::mem::replace(&mut last, run.last_change().await) != last {
            let mut now = run.decisions().await;
            let dan = run.world.admin.user("dan").await.unwrap().record;
            was_archived |= dan.archived;
            // Archiving ends his key for good, and his rights until it is undone.
            let is_excused = |it: &(&str, String)| {
                it.0 == "dan" && (dan.archived || was_archived && it.1 == "a key")
            };
            now.extend(expected.iter().filter(|it| is_excused(it)).cloned());
            assert_eq!(now, expected, "seed {seed}: {:#?}", run.log);
            expected.retain(|it| !dan.erased || it.0 != "dan");
        }
    }
}

#[tokio::test]
async fn an_owner_neither_changes_nor_sees_another_organization() {
    let seeds = std::env::var("SEEDS").map_or(24, |it| it.parse().unwrap());
    let mut accepted = BTreeSet::new();
    for seed in 0..seeds {
        run(seed, &mut accepted).await;
    }
    assert!(accepted.len() >= 60, "too few were accepted: {accepted:#?}");
}
