//! What is timed beside peers. Each case's outcomes are checked before it is timed.

use std::collections::HashSet;
use std::hint::black_box;
use std::path::Path;

use axum::Router;

use crate::customers::Customers;
use crate::ours::{self, Site};
use crate::{cold, grpc, keys};
use peers::client::{Header, bearer, on_two_threads, requests, requests_at, sign_in, status_at};
use peers::model::{OUTSIDER, PERMISSION, own_permission, role, scattered, user};
use peers::provider::Provider;
use peers::timing::{Work, repeat};
use peers::{engines, jwt, middleware};

const ROLES: usize = 1000;
const DOC: &str = "/docs/42";

/// More than the cache of the `Authz` that they are sent to can hold.
const UNSEEN_TOKENS: usize = 4000;

type Cases = Vec<(&'static str, Work)>;

/// A group is set up when it is reached.
pub fn in_memory() -> impl Iterator<Item = (&'static str, Work)> {
    let groups: [fn() -> Cases; 6] = [
        decisions,
        tokens,
        keys::cases,
        sessions,
        jwts,
        peers_decisions,
    ];
    groups.into_iter().flat_map(|group| group())
}

/// These leave threads at work, which would slow down whichever case came next.
pub fn on_sqlite(folder: &Path) -> Cases {
    let (first, query) = cold::cases(folder);
    vec![("first request", first), ("query", query)]
}

/// Times requests, after checking that `refused` and a request with no credential are refused.
fn guarded(
    mut app: Router,
    path: &'static str,
    admitted: Vec<Header>,
    refused: Option<&Header>,
) -> Work {
    for header in [None, refused] {
        assert!(matches!(status_at(&mut app, path, header), 401 | 403));
    }
    let count = admitted.len();
    let mut work = requests_at(app, path, admitted, 200);
    work(count);
    Box::new(work)
}

fn decisions() -> Cases {
    let (mine, lookup) = (Site::new(ROLES).decisions(), engines::lookup());
    let held = HashSet::from([PERMISSION.to_owned(), own_permission(0)]);
    assert!(!held.contains("models:download"));
    let hash_set = repeat(move || black_box(&held).contains(black_box(PERMISSION)));
    vec![
        ("one user", mine.one_user),
        ("lookup, one user", lookup.one_user),
        ("users", mine.all_users),
        ("lookup", lookup.all_users),
        ("users, 5 roles", Site::new(5).decisions().all_users),
        ("resolved", ours::resolved(ROLES)),
        ("hash set", hash_set),
    ]
}

fn peers_decisions() -> Cases {
    let (cedar, casbin) = (engines::cedar(ROLES), engines::casbin(ROLES));
    vec![
        ("cedar, one user", cedar.one_user),
        ("casbin, one user", casbin.one_user),
        ("cedar", cedar.all_users),
        ("casbin", casbin.all_users),
    ]
}

fn tokens() -> Cases {
    let Customers {
        authz,
        tokens,
        outsider,
    } = Customers::new(ROLES);
    let two = [tokens[0].clone(), tokens[2].clone()];
    let (app, bare, one) = (ours::app(&authz), middleware::bare(), || {
        vec![two[0].clone()]
    });
    // They are cached in one order and timed in another. In the same one, the processor would fetch
    // each entry ahead of its request.
    requests(app.clone(), tokens.clone())(tokens.len());
    let all = scattered(tokens);
    let ours = |app, path, callers| guarded(app, path, callers, Some(&outsider));
    let refusals = requests_at(app.clone(), "/", vec![outsider.clone()], 403);
    let with_id = requests_at(middleware::bare_with_id(), DOC, one(), 200);
    let protect_axum = guarded(middleware::protect_axum(), "/", one(), None);
    let member = || two[0].clone();
    vec![
        ("bare", Box::new(requests(bare.clone(), one()))),
        ("protect-axum", protect_axum),
        ("token", ours(app.clone(), "/", one())),
        ("plain", ours(ours::plain_app(&authz), "/", one())),
        ("caller", ours(ours::app_with_caller(&authz), "/", one())),
        (
            "bare, callers",
            Box::new(requests(bare.clone(), all.clone())),
        ),
        ("callers", ours(app.clone(), "/", all)),
        ("403", Box::new(refusals)),
        ("bare, with id", Box::new(with_id)),
        ("acl", ours(ours::app_with_acl(&authz), DOC, one())),
        ("bare, two threads", on_two_threads(&bare, two.clone())),
        ("token, two threads", on_two_threads(&app, two.clone())),
        ("bare call", grpc::bare(member())),
        ("interceptor", grpc::interceptor(member(), &outsider)),
        ("call", grpc::annotated(&authz, member(), &outsider)),
    ]
}

fn jwts() -> Cases {
    let provider = Provider::generate();
    let signed = |n| bearer(&provider.token(&user(n), &role(n % ROLES)));
    let (one, all) = (signed(0), Vec::from_iter((0..UNSEEN_TOKENS).map(signed)));
    let forged = bearer(&Provider::generate().token(&user(0), &role(0)));
    let seen = |app| guarded(app, "/", vec![one.clone()], Some(&forged));
    let unseen = |app| guarded(app, "/", all.clone(), Some(&forged));
    vec![
        ("seen", seen(ours::by_jwt(&provider, ROLES, 100_000))),
        ("by hand, seen", seen(jwt::by_hand(&provider))),
        ("server, seen", seen(jwt::resource_server(&provider))),
        ("unseen", unseen(ours::by_jwt(&provider, ROLES, 32))),
        ("by hand, unseen", unseen(jwt::by_hand(&provider))),
        ("server, unseen", unseen(jwt::resource_server(&provider))),
    ]
}

fn sessions() -> Cases {
    let signed_in = |mut app: Router| {
        let (member, outsider) = (sign_in(&mut app, &user(0)), sign_in(&mut app, OUTSIDER));
        guarded(app, "/", vec![member], Some(&outsider))
    };
    vec![
        ("session", signed_in(ours::by_session(ROLES))),
        ("axum-login", signed_in(middleware::axum_login())),
    ]
}
