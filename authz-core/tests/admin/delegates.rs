//! Service accounts, and how far their tokens grow.

use authz_core::Timestamp;
use authz_core::admin::{Change, Objection};
use authz_core::directory::{ApiToken, Binding, User};
use authz_core::policy::Part;

use crate::common::now;
use crate::directory::*;

/// `bob` is a service account.
fn with_bot(role: impl Into<Binding>) -> World {
    World::with_all_parts().with("bob", |bob| {
        (bob.service_account, bob.roles) = (true, vec![role.into()]);
    })
}

fn mint(world: &World, actor: &str, token: &ApiToken) -> Verdict {
    let bot = world.stored("bob");
    world.check(actor, Change::Token(&bot, token, &world.resources))
}

/// `sponsor` has minted a token of `bob`.
fn minted(mut world: World, sponsor: &str, expires: Option<Timestamp>) -> World {
    let mut token = token("bob", &["all"]);
    (token.minted_by, token.expires) = (Some(sponsor.into()), expires);
    world.tokens.push(token);
    world
}

fn outgrown() -> Verdict {
    Err(Objection::OwnToken("id".into()))
}

#[test]
fn minting_needs_the_part_for_as_long_as_the_token_lasts_and_an_account_that_one_may_change() {
    let (world, mut empty) = (with_bot("reader"), token("bob", &[]));
    assert_eq!(mint(&world, "manager", &empty), OK);
    assert_eq!(mint(&world, "temp", &empty), closed(Part::ServiceAccounts));
    assert_eq!(
        mint(&with_bot("owner"), "manager", &empty),
        unassignable("owner")
    );
    empty.expires = Some(end());
    assert_eq!(mint(&world, "temp", &empty), OK);
}

#[test]
fn the_account_too_must_be_able_to_use_what_its_token_consents_to() {
    let (world, mut token) = (with_bot("reader"), token("bob", &[]));
    token.consent = vec!["tool/common".parse().unwrap()];
    assert_eq!(mint(&world, "manager", &token), OK);
    token.consent = vec!["tool/mine".parse().unwrap()];
    let unusable = Err(Objection::NotUsable(token.consent[0].clone()));
    assert_eq!(mint(&world, "manager", &token), unusable);
}

#[test]
fn a_role_of_the_account_counts_until_the_instant_at_which_it_ends() {
    for (until, verdict) in [(now(), OK), (now() + TICK, lacks("billing:read"))] {
        let world = with_bot(Binding::new("accountant").until(until));
        assert_eq!(mint(&world, "manager", &token("bob", &["all"])), verdict);
    }
}

#[test]
fn moving_a_service_account_needs_the_part_at_its_new_home() {
    let mover = |it: &mut User| it.roles = vec![binding("keyholder@north"), binding("writer")];
    let world = with_bot("guest").with("partner", mover);
    let to_globex = |user: &mut User| user.tenant = Some("globex".into());
    assert_eq!(
        world.user("partner", "bob", to_globex),
        closed(Part::ServiceAccounts)
    );
    let world = world.with("bob", |bob| bob.service_account = false);
    assert_eq!(world.user("partner", "bob", to_globex), OK);
}

#[test]
fn a_token_keeps_its_sponsor_from_widening_the_account_until_it_expires() {
    for (expires, verdict) in [
        (None, outgrown()),
        (Some(now() + TICK), outgrown()),
        (Some(now()), OK),
        (Some(now() - TICK), OK),
    ] {
        let world = minted(with_bot("reader"), "manager", expires);
        assert_eq!(world.give("manager", "bob", "accountant"), verdict);
        assert_eq!(world.give("manager", "bob", "writer"), OK);
        assert_eq!(world.give("partner", "bob", "accountant"), OK);
    }
}

/// Somebody else has given the account more than its sponsor has.
#[test]
fn a_token_that_does_not_grow_stands_in_no_change_s_way() {
    let world = minted(with_bot(binding("accountant@north")), "partner", None);
    let rename = |bot: &mut User| bot.name = Some("Books".into());
    assert_eq!(world.user("partner", "bob", rename), OK);
    assert_eq!(world.reparent("partner", "globex", Some("acme")), OK);

    let world = minted(with_bot("accountant"), "partner", None);
    assert_eq!(
        world.reparent("partner", "globex", Some("acme")),
        outgrown()
    );
    assert_eq!(
        world.give("partner", "bob", "accountant@globex"),
        outgrown()
    );
    let world = world.with_role("partner", "manager@south");
    assert_eq!(world.reparent("partner", "globex", Some("south")), OK);
}
