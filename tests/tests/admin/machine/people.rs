//! Random calls about tokens, sessions, apps, service accounts and erasure, among the others.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use authz_core::Credential;
use authz_layer::ResourceId;
use authz_layer::admin::{NewToken, Paging};
use authz_layer::directory::{Binding, User};
use authz_layer::session::Auth;
use authz_layer::store::Store;
use authz_layer::store::backend::Backend;
use authz_tests::{Model, add_user, text};
use serde_json::{Value, json};

use super::{Blame, Dice, MODEL, State, TENANTS, YEARS, check_step, moves, start_of};
use crate::api::*;

const ACTORS: [&str; 8] = [
    "root", "partner", "owner", "manager", "temp", "granted", "desk", "host",
];

const USERS: &str = r#"[users]
desk = { tenant = "acme", grants = ["manage:users", "manage:look", "manage:tokens"] }
host = { tenant = "globex", roles = ["manager"] }
"#;

const KEYS: &str = r#"[manage]
apps = "manage:tokens"
service_accounts = "manage:machines"
erasure = "manage:erasure""#;

/// What the test itself has seen of a token.
struct Token {
    secret: String,
    owner: String,
    /// The person who got it, or the token that it was made with. `None` is the application.
    holder: Option<String>,
    scopes: Vec<String>,
    /// The first of the `YEARS` in which it no longer works.
    ends: usize,
    /// The first ids of the families that it must end with.
    roots: BTreeSet<String>,
    /// The first id of its own family.
    root: String,
}

/// The path, such as `tokens/ID`, of each live token, session and app, with its owner.
type Credentials = BTreeSet<(String, String)>;

async fn credentials(world: &World, state: &State) -> Credentials {
    let (admin, all, mut found) = (&world.admin, &Paging::default(), BTreeSet::new());
    for user in state.users.iter().map(|user| user.id.as_str()) {
        let tokens = admin.tokens(user, all).await.unwrap().items.into_iter();
        let sessions = admin.sessions(user, all).await.unwrap().items.into_iter();
        let apps = admin.apps(user, all).await.unwrap().items.into_iter();
        let paths = (tokens
            .filter(|it| !it.revoked)
            .map(|it| format!("tokens/{}", it.id)))
        .chain(sessions.map(|it| format!("sessions/{}", it.id)))
        .chain(apps.map(|it| format!("apps/{}", it.client)));
        found.extend(paths.map(|path| (path, user.to_owned())));
    }
    found
}

async fn read(world: &World, store: &impl Store) -> State {
    let mut state = State::read(world, store).await;
    for user in &mut state.users {
        user.ended_sessions = Default::default();
    }
    state
}

fn remember(
    tokens: &mut BTreeMap<String, Token>,
    minted: &Value,
    actor: Option<&str>,
    with: Option<&str>,
    line: &str,
) {
    let id = text(&minted["id"]);
    let replaced = line
        .strip_suffix("/rotate")
        .and_then(|it| it.rsplit('/').next());
    let replaced = replaced.filter(|_| with.is_some());
    let root = replaced.map_or(&id, |old| &tokens[old].root).clone();
    let earlier = with.into_iter().chain(replaced);
    let roots = earlier.flat_map(|id| tokens[id].roots.clone());
    let expires = serde_json::from_value::<Option<_>>(minted["expires"].clone()).unwrap();
    let token = Token {
        secret: text(&minted["token"]),
        owner: text(&minted["user"]),
        holder: (with.and_then(|id| tokens[id].holder.as_deref()).or(actor)).map(str::to_owned),
        scopes: serde_json::from_value(minted["scopes"].clone()).unwrap(),
        ends: YEARS.partition_point(|year| expires.is_none_or(|end| start_of(year) < end)),
        roots: roots.chain([root.clone()]).collect(),
        root,
    };
    tokens.insert(id, token);
}

/// Gives everybody who can have them a token, a session and an app.
async fn equip(world: &World, state: &State, tokens: &mut BTreeMap<String, Token>) {
    for user in state.users.iter().filter(|user| !user.archived) {
        let id = user.id.as_str();
        // Ids then follow the order of minting, as the seed needs.
        world.test.advance(Duration::from_secs(1));
        let minted = world
            .admin
            .mint_token(id, NewToken::new("n", ["all"]))
            .await
            .unwrap();
        let mut answer = json!(minted.info());
        answer["token"] = minted.expose_secret().into();
        remember(tokens, &answer, None, None, "");
        let model = vec![ResourceId::new("model", "m")];
        world.admin.set_consent(id, "notes", model).await.unwrap();
        let cookies = Arc::new(tower_sessions::MemoryStore::default());
        let auth = Auth::new(
            world.test.authz(),
            tower_sessions::Session::new(None, cookies, None),
        );
        assert_eq!(auth.sign_in(id).await.is_ok(), !user.service_account);
    }
}

fn request(
    dice: &mut Dice,
    state: &State,
    live: &Credentials,
    actor: &str,
    own: Option<&str>,
) -> String {
    let user = dice.pick(&state.users).id.as_str();
    let accounts = state.users.iter().filter(|it| it.service_account);
    let account = dice.pick(accounts.map(|it| it.id.as_str()).chain([user]));
    let archived = state.users.iter().filter(|it| it.archived);
    let archived = dice.pick(archived.map(|it| it.id.as_str()).chain([user]));
    let (path, owner) = dice.pick(live);
    let token_of = |dice: &mut Dice, user: &str| {
        let paths = live.iter().filter(|(_, owner)| owner == user);
        let ids = Vec::from_iter(paths.filter_map(|(path, _)| path.strip_prefix("tokens/")));
        dice.pick(ids.iter().copied().chain(ids.is_empty().then_some("none")))
            .to_owned()
    };
    let candidates = [actor, actor, account, user].map(|user| token_of(dice, user));
    let token = dice.pick(candidates.iter().map(String::as_str).chain(own));
    let new = json!({
        "name": "n",
        "scopes": dice.pick([&["all"][..], &["all"], &["writer"], &["manage:tokens", "docs:read"]]),
        "expires": dice.pick([None, Some(YEARS[1]), Some(YEARS[3])]).map(start_of),
    });
    let kind = dice.pick(["tokens", "sessions", "apps"]);
    match dice.below(24) {
        0..3 => format!("POST /tokens {new}"),
        3..7 => format!("POST /users/{account}/tokens {new}"),
        7 | 8 => format!("POST /tokens/{token}/rotate"),
        9 => format!("DELETE /tokens/{token}"),
        10 | 11 => format!("DELETE /users/{owner}/{path}"),
        12 => format!("DELETE /users/{user}/{kind}"),
        13 => format!("GET /users/{user}/{kind}"),
        14 => dice.pick([format!("DELETE /{path}"), "DELETE /sessions".to_owned()]),
        15 => format!("POST /users/{user}/archive"),
        16 => format!("DELETE /users/{archived}"),
        17 => {
            let (id, tenant) = (format!("bot{}", dice.below(9)), dice.pick(TENANTS));
            let roles = [dice.pick(["reader", "accountant", "manager", "owner"])];
            let new = json!({"id": id, "tenant": tenant, "roles": roles, "service_account": true});
            format!("POST /users {new}")
        }
        18 => format!(
            "PATCH /users/{user} {}",
            json!({"name": dice.below(9).to_string()})
        ),
        19..23 => {
            let role = dice.pick(["reader", "writer", "accountant", "manager"]);
            format!(
                "PATCH /users/{account} {}",
                json!({"roles": {"add": [role]}})
            )
        }
        _ => moves::request(dice, state, actor),
    }
}

/// One call, and how things stood before it.
struct Step<'a> {
    state: &'a State,
    actor: &'a str,
    credential: Credential,
    /// As [`Token::ends`].
    ends: usize,
}

impl Step<'_> {
    fn holds_at_home_of(&self, user: &User, right: &str) -> bool {
        let home = user.tenant.as_ref().map(|id| id.as_str());
        let actor = self.state.user(self.actor).unwrap();
        let subject = self
            .state
            .engine
            .resolve(actor, None, self.credential.clone());
        // With no tenant, `access` would speak of the actor's own home.
        let home = home.or(actor.tenant.as_ref().map(|_| "nowhere"));
        super::rights(subject.access(home, start_of(YEARS[0]))).contains(right)
    }

    fn check_authority(&self, user: &str) {
        let (state, record) = (self.state, self.state.user(user).unwrap());
        assert!(user == self.actor || self.holds_at_home_of(record, "manage:users"));
        for tenant in TENANTS {
            let [theirs, own] = [user, self.actor]
                .map(|id| state.rights(id, Credential::session(), tenant, YEARS[0]));
            for role in ["role manager", "role owner", "role root"] {
                assert!(
                    own.contains(role) || !theirs.contains(role),
                    "{user} has {role}"
                );
            }
        }
    }

    /// A service account's token gains nothing by its holder's change that they do not have.
    fn check_held(&self, token: &Token, after: &State) {
        for tenant in TENANTS {
            for year in &YEARS[..token.ends] {
                let [old, new] = [self.state, after].map(|state| {
                    state.rights(&token.owner, Credential::token(&token.scopes), tenant, year)
                });
                let own = after.rights(self.actor, Credential::session(), tenant, year);
                let beyond = new.difference(&old).find(|right| !own.contains(*right));
                assert_eq!(beyond, None, "{} in {tenant} in {year}", token.owner);
            }
        }
    }

    fn check_minted(&self, token: &Token) {
        let owner = self.state.user(&token.owner).unwrap();
        let is_managed = owner.service_account && self.holds_at_home_of(owner, "manage:machines");
        assert!(token.owner == self.actor || is_managed);
        assert!(token.ends <= self.ends, "it outlasts the token in use");
        for (tenant, year) in TENANTS
            .iter()
            .flat_map(|t| YEARS[..token.ends].iter().map(move |y| (t, y)))
        {
            let its =
                (self.state).rights(&token.owner, Credential::token(&token.scopes), tenant, year);
            let own = (self.state).rights(self.actor, self.credential.clone(), tenant, year);
            assert!(its.is_subset(&own), "{its:?} in {tenant} in {year}");
        }
    }
}

async fn run(seed: u64, done: &mut BTreeMap<String, usize>) {
    let policy = (MODEL
        .0
        .replacen(r#""tokens"]"#, r#""tokens", "machines", "erasure"]"#, 1))
    .replace("[manage]", KEYS);
    let model = Model(policy.leak(), MODEL.1.replace("[users]\n", USERS).leak());
    let store = store().await;
    let world = World::seeded(model, model.builder(store.clone())).await;
    let roles = ["writer", "accountant", "badge", "operator"].map(Binding::new);
    let away = [
        Binding::new("reader").at("globex"),
        Binding::new("manager").until(start_of(YEARS[1])),
    ];
    for (number, role) in roles.into_iter().chain(away).enumerate() {
        let mut account = User::new(format!("bot{number}")).home("acme").role(role);
        account.service_account = true;
        add_user(&world.admin, account).await;
    }
    let (mut dice, mut tokens) = (Dice(seed), BTreeMap::new());
    let (mut state, mut live) = (read(&world, &store).await, Credentials::new());
    for number in 0..300 {
        if number % 100 == 0 {
            equip(&world, &state, &mut tokens).await;
            live = credentials(&world, &state).await;
        }
        world.test.advance(Duration::from_secs(1));
        let anybody = dice.pick(&state.users).id.clone();
        let actor = dice.pick(ACTORS.into_iter().chain([anybody.as_str()]));
        let own = live.iter().filter(|(_, owner)| owner == actor);
        let own = own.filter_map(|(path, _)| path.strip_prefix("tokens/"));
        let with = dice.pick(own.map(Some).chain([None; 2]));
        let used = with.map(|id| &tokens[id]);
        let step = Step {
            state: &state,
            actor,
            credential: used.map_or_else(Credential::session, |it| Credential::token(&it.scopes)),
            ends: used.map_or(YEARS.len(), |it| it.ends),
        };
        let who = used.map_or(actor, |it| &it.secret).to_owned();
        let line = request(&mut dice, &state, &live, actor, with);
        let _blame = Blame(format!(
            "seed {seed}, step {number}: {actor} with {with:?}: {line}"
        ));

        let (route, body) = line.split_at(line.find(" {").unwrap_or(line.len()));
        let revision = store.begin().await.unwrap().revision();
        let is_read = route.starts_with("GET");
        let dry = format!(
            "{route}{}{body}",
            if is_read { "" } else { "?dry_run=true" }
        );
        let dry = world.send(&who, &dry).await;
        assert_eq!(store.begin().await.unwrap().revision(), revision);
        let reply = world.send(&who, &line).await;
        assert!(
            reply.status < 500 && reply.status == dry.status,
            "{dry:?} {reply:?}"
        );
        let parts = Vec::from_iter(route.split('/'));
        if is_read && reply.status == 200 {
            step.check_authority(parts[2]);
        }
        if store.begin().await.unwrap().revision() == revision {
            continue;
        }
        assert!(reply.status < 300);
        *done
            .entry(world.last_change().await.unwrap().action)
            .or_default() += 1;

        let after = read(&world, &store).await;
        check_step(&state, &after, actor, &step.credential, &line);
        for user in &after.users {
            let before = state.user(user.id.as_str());
            let was = |test: fn(&User) -> bool| before.is_some_and(test);
            if user.erased != was(|it| it.erased) {
                assert!(user.erased && was(|it| it.archived));
                assert!(step.holds_at_home_of(before.unwrap(), "manage:erasure"));
                step.check_authority(user.id.as_str());
            }
            if user.service_account != was(|it| it.service_account) && !user.erased {
                assert!(before.is_none() && step.holds_at_home_of(user, "manage:machines"));
            }
        }

        let left = credentials(&world, &after).await;
        let is_live =
            |id: &str, token: &Token| left.contains(&(format!("tokens/{id}"), token.owner.clone()));
        for (id, token) in &tokens {
            if token.holder.as_deref() == Some(actor) && token.owner != actor && is_live(id, token)
            {
                step.check_held(token, &after);
            }
        }
        let named = parts.iter().find_map(|part| tokens.get(*part));
        let stays_in_line = route.ends_with("/rotate") && with.is_some();
        if let Some(named) = named.filter(|_| !stays_in_line) {
            let mut heirs = tokens
                .iter()
                .filter(|(_, it)| it.roots.contains(&named.root));
            assert!(
                !heirs.any(|(id, token)| is_live(id, token)),
                "a token outlived its source"
            );
        }
        let target = named.map_or(
            parts
                .get(2)
                .filter(|_| parts[1] == "users")
                .map_or(actor, |id| id),
            |it| &it.owner,
        );
        for (path, owner) in live.difference(&left) {
            step.check_authority(target);
            let Some(token) = path.strip_prefix("tokens/").map(|id| &tokens[id]) else {
                assert_eq!(owner, target);
                continue;
            };
            assert!(token.roots.iter().any(|root| tokens[root].owner == target));
            assert_eq!(world.send(&token.secret, "GET /me").await.status, 401);
        }
        if reply.status == 201 && reply.json().get("token").is_some() {
            remember(&mut tokens, &reply.json(), Some(actor), with, route);
            step.check_minted(&tokens[&text(&reply.json()["id"])]);
            let whose = if reply.json()["user"] == actor {
                "own"
            } else {
                "account"
            };
            *done.entry(format!("token.{whose}")).or_default() += 1;
        }
        (state, live) = (after, left);
    }
}

/// `AUTHZ_SEEDS=500` runs more.
#[tokio::test]
async fn no_credential_gives_more_than_its_maker_had_or_outlives_its_source() {
    let seeds = std::env::var("AUTHZ_SEEDS").map_or(4, |count| count.parse().unwrap());
    let mut done = BTreeMap::new();
    for seed in 0..seeds {
        run(seed, &mut done).await;
    }
    let tokens =
        ["own", "account", "rotate", "revoke", "revoke_all"].map(|it| format!("token.{it}"));
    let others = [
        "session.end",
        "session.end_all",
        "app.revoke",
        "app.revoke_all",
        "user.erase",
        "user.create",
    ];
    for action in tokens.iter().map(String::as_str).chain(others) {
        assert!(done.contains_key(action), "{action}: {done:?}");
    }
}
