use authz_core::admin::{Authority, Change, Objection, check_consent, check_token};
use authz_core::directory::ApiToken;
use authz_core::policy::Part;
use authz_core::{ResourceId, Timestamp};

use crate::common::now;
use crate::directory::*;

fn resource(id: &str) -> ResourceId {
    id.parse().unwrap()
}

fn mint(world: &World, actor: &str, token: &ApiToken) -> Verdict {
    let owner = world.stored(token.user.as_str());
    world.check(actor, Change::Token(&owner, token, &world.resources))
}

#[test]
fn tokens_are_one_s_own_business() {
    let world = World::new();
    assert_eq!(mint(&world, "manager", &token("manager", &[])), OK);
    assert_eq!(
        mint(&world, "root", &token("manager", &[])),
        closed(Part::Tokens)
    );
    assert_eq!(
        mint(&world, "ann", &token("ann", &[])),
        closed(Part::Tokens)
    );
}

#[test]
fn a_scope_needs_its_ceiling_or_its_permission() {
    let world = World::new().with("ann", |ann| ann.grants.push("manage:tokens".into()));
    for scope in ["reader", "docs:read", "all"] {
        assert_eq!(mint(&world, "ann", &token("ann", &[scope])), OK);
    }
    for scope in ["writer", "docs:write"] {
        let token = token("ann", &["reader", scope]);
        assert_eq!(
            mint(&world, "ann", &token),
            Err(Objection::ScopeNotHeld(scope.into()))
        );
        assert_eq!(
            mint(
                &world.clone().with_role("ann", "writer@globex"),
                "ann",
                &token
            ),
            OK
        );
    }
}

#[test]
fn a_token_mints_only_within_its_own_scopes() {
    let by = |own, new: &[&str]| {
        let world = World::new().by_token(&["manage:tokens", own]);
        mint(&world, "manager", &token("manager", new))
    };
    let beyond = Err(Objection::BeyondToken("scopes"));
    assert_eq!(by("writer", &["reader", "docs:write", "manage:tokens"]), OK);
    assert_eq!(by("reader", &["reader", "writer"]), beyond);
    assert_eq!(by("writer", &["all"]), beyond);
    assert_eq!(
        by("all", &["reader"]),
        beyond,
        "the scope `all` has no role"
    );
}

#[test]
fn a_token_mints_only_within_its_own_expiry() {
    let by = |world: World, own: Option<Timestamp>, new| {
        let mut token = token("manager", &[]);
        token.expires = new;
        let (owner, actor) = (world.stored("manager"), world.actor("manager").until(own));
        let change = Change::Token(&owner, &token, &world.resources);
        world.approve(&Authority::Person(actor), change, &world.engine())
    };
    let with_token = |own, new| by(World::new().by_token(&["all"]), own, new);
    let beyond = Err(Objection::BeyondToken("expires"));
    assert_eq!(with_token(Some(end()), Some(end())), OK);
    assert_eq!(with_token(None, None), OK);
    assert_eq!(with_token(Some(end()), Some(end() + TICK)), beyond);
    assert_eq!(with_token(Some(end()), None), beyond);
    assert_eq!(by(World::new(), Some(end()), None), OK, "a session");
}

fn consent(world: &World, id: &str) -> Verdict {
    let mut token = token("manager", &[]);
    token.consent.push(resource(id));
    mint(world, "manager", &token)
}

#[test]
fn consent_names_only_what_the_user_may_use() {
    let world = World::new();
    for id in ["tool/mine", "tool/common", "model/any", "doc/shared"] {
        assert_eq!(consent(&world, id), OK, "{id}");
    }
    for id in [
        "tool/anns",
        "tool/foreign",
        "tool/unknown",
        "doc/silent",
        "fax/1",
    ] {
        assert_eq!(consent(&world, id), Err(Objection::NotUsable(resource(id))));
    }
}

#[test]
fn a_token_passes_on_only_its_own_consent() {
    let mut world = World::new().by_token(&["all"]);
    world.credential = (world.credential).with_consent(["tool/mine", "tool/anns"].map(resource));
    assert_eq!(consent(&world, "tool/mine"), OK);
    assert_eq!(
        consent(&world, "tool/common"),
        Err(Objection::BeyondToken("consent"))
    );
    assert_eq!(
        consent(&world, "tool/anns"),
        Err(Objection::NotUsable(resource("tool/anns")))
    );
}

#[test]
fn a_token_that_makes_no_sense_is_refused_by_its_field() {
    let policy = World::new().policy;
    let check = |edit: fn(&mut ApiToken)| {
        let mut token = token("ann", &["reader", "docs:read"]);
        edit(&mut token);
        check_token(&policy, &token, now())
    };
    assert_eq!(check(|token| token.expires = Some(now() + TICK)), OK);
    assert_eq!(
        invalid(check(|token| token.expires = Some(now()))),
        "`expires`: it has passed"
    );
    assert_eq!(
        invalid(check(|token| token.name.clear())),
        "`name`: it is empty"
    );
    assert_eq!(
        invalid(check(|token| token.scopes.push("writr".into()))),
        "`scopes`: unknown scope `writr`; did you mean `writer`?"
    );
    let unknown = invalid(check(|token| token.consent.push(resource("fax/1"))));
    assert!(
        unknown.starts_with("`consent`: unknown resource kind `fax`"),
        "{unknown}"
    );
    assert_eq!(
        invalid(check_consent(&policy, "list", &[resource("tool/\n1")])),
        "`list`: it has a control character"
    );
}

#[test]
fn an_app_is_its_user_s_own_business() {
    let world = World::with_all_parts();
    let store =
        |actor, owner: &str| world.check(actor, Change::App(&owner.into(), &[], &world.resources));
    assert_eq!(store("manager", "manager"), OK);
    assert_eq!(store("manager", "ann"), closed(Part::Apps));
    assert_eq!(store("ann", "ann"), closed(Part::Apps));
}

#[test]
fn a_token_needs_the_part_to_revoke_and_ends_no_session_of_its_own_user() {
    let world = World::new().by_token(&["reader"]);
    let manager = world.stored("manager");
    let revocation = Change::Revocation(&manager, Part::Tokens, &[]);
    assert_eq!(world.check("manager", revocation), closed(Part::Tokens));
    let world = world.by_token(&["all"]);
    assert_eq!(world.check("manager", revocation), OK);
    assert_eq!(
        world.check("manager", Change::SignOut(&manager)),
        closed(Part::Users)
    );
}

#[test]
fn whoever_may_change_a_user_ends_their_sessions_and_with_the_part_erases_them() {
    let world = World::with_all_parts();
    let [bob, owner] = ["bob", "owner"].map(|id| world.stored(id));
    assert_eq!(world.check("granted", Change::SignOut(&bob)), OK);
    assert_eq!(world.check("manager", Change::Erasure(&bob)), OK);
    assert_eq!(
        world.check("granted", Change::Erasure(&bob)),
        closed(Part::Erasure)
    );
    let abroad = bob.clone().home("globex");
    assert_eq!(
        world.check("manager", Change::SignOut(&abroad)),
        closed(Part::Users)
    );
    for change in [Change::SignOut(&owner), Change::Erasure(&owner)] {
        assert_eq!(world.check("manager", change), unassignable("owner"));
    }
}
