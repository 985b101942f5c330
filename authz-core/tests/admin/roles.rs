use authz_core::admin::{Change, Effective, Objection};
use authz_core::directory::{CustomRole, Customisation};
use authz_core::policy::Part;

use crate::directory::*;

fn add(world: &World, actor: &str, id: &str, grant: &str) -> Verdict {
    world.role(actor, id, |role| role.grants.push(grant.into()))
}

#[test]
fn a_custom_role_holds_only_what_its_editor_does() {
    let world = World::new();
    for id in ["new", "scribe"] {
        assert_eq!(add(&world, "manager", id, "docs:read"), OK);
        assert_eq!(
            add(&world, "manager", id, "billing:read"),
            lacks("billing:read")
        );
        assert_eq!(add(&world, "manager", id, "*"), lacks("billing:read"));
        assert_eq!(add(&world, "ann", id, "docs:read"), closed(Part::Roles));
    }
    let short = |role: &mut CustomRole| {
        (role.app, role.resource) = (Some("wiki".into()), Some("page".into()));
        role.grants = names(&["edit"]);
    };
    assert_eq!(world.role("manager", "new", short), lacks("wiki:page:edit"));
    assert_eq!(world.role("root", "new", short), OK);
}

#[test]
fn emptying_renaming_and_deleting_need_the_same_authority() {
    let edits: [fn(&mut CustomRole); 3] = [
        |role| role.grants.clear(),
        |role| role.name = "other".into(),
        |role| role.deleted = true,
    ];
    let world = World::new();
    for edit in edits {
        assert_eq!(world.role("manager", "biller", edit), lacks("billing:read"));
        assert_eq!(world.role("owner", "biller", edit), OK);
        assert_eq!(world.role("temp", "scribe", edit), OK);
    }
}

#[test]
fn an_expiring_actor_adds_nothing_to_a_role_that_may_have_holders() {
    let world = World::new();
    assert_eq!(
        add(&world, "temp", "scribe", "docs:read"),
        lacks("docs:read")
    );
    assert_eq!(add(&world, "temp", "new", "docs:read"), OK);
    let world = world.with("bob", |bob| bob.roles.push(binding("root").until(end())));
    assert_eq!(
        world.customise("bob", "reader", &["docs:write"]),
        lacks("docs:write")
    );
    assert_eq!(world.customise("bob", "reader", &[]), OK);
    assert_eq!(world.customise("bob", "writer", &["docs:write"]), OK);
}

#[test]
fn a_role_is_edited_from_its_own_tenant_or_above() {
    let world = World::new();
    let create =
        |actor, tenant: &str| world.role(actor, "new", |role| role.tenant = Some(tenant.into()));
    assert_eq!(
        (create("manager", "north"), create("partner", "north")),
        (closed(Part::Roles), OK)
    );
    let seize = world.role("manager", "common", |role| {
        role.tenant = Some("acme".into())
    });
    assert_eq!(seize, closed(Part::Roles));

    let world = world.with("granted", |user| user.tenant = Some("north".into()));
    let below = world.role("granted", "new", |role| {
        (role.tenant, role.grants) = (Some("north".into()), names(&["docs:read"]));
    });
    assert_eq!(
        below,
        lacks("docs:read"),
        "a direct grant does not reach below"
    );
}

#[test]
fn what_has_no_tenant_takes_a_platform_role_unless_there_are_none() {
    let edits = |world: &World, actor| {
        let policy_role = world.customise(actor, "reader", &["docs:write"]);
        [policy_role, add(world, actor, "common", "docs:write")]
    };
    let refused = [closed(Part::Roles), closed(Part::Roles)];
    let mut world = World::new();
    assert_eq!(edits(&world, "root"), [OK, OK]);
    assert_eq!(edits(&world, "partner"), refused);
    assert_eq!(edits(&world, "homeless"), refused);
    world.structure.single_tenant = true;
    assert_eq!(edits(&world, "manager"), [OK, OK]);
    world.structure.single_tenant = false;
    world.structure.tenants.clear();
    assert_eq!(edits(&world, "homeless"), [OK, OK]);
    assert_eq!(
        edits(&world, "manager"),
        refused,
        "its tenant merely has no record"
    );
}

#[test]
fn customising_and_resetting_need_the_role_before_and_after() {
    let mut world = World::new();
    world.structure.single_tenant = true;
    assert_eq!(
        world.customise("manager", "reader", &["billing:read"]),
        lacks("billing:read")
    );
    assert_eq!(
        world.customise("manager", "accountant", &[]),
        lacks("billing:read")
    );
    assert_eq!(
        world.customise("manager", "operator", &[]),
        unassignable("operator")
    );
    assert_eq!(world.customise("manager", "manager", &["manage:*"]), OK);
    assert_eq!(
        world.customise("owner", "owner", &[]),
        Err(Objection::OwnProtectedRole)
    );
    assert_eq!(world.customise("root", "keeper", &["docs:read"]), OK);

    let changes = &mut world.structure.customisations;
    changes.push(Customisation::new("badge", Vec::new()));
    changes.push(Customisation::new("accountant", Vec::new()));
    let reset = |actor| world.check(actor, Change::Customisation(&"accountant".into(), None));
    assert_eq!(
        (reset("manager"), reset("root")),
        (lacks("billing:read"), OK)
    );
}

#[test]
fn a_custom_role_takes_only_its_tenant_s_modules() {
    let world = World::new();
    assert_eq!(add(&world, "root", "scribe", "bot:run"), OK);
    assert_eq!(add(&world, "root", "scribe", "*"), OK);
    assert_eq!(add(&world, "root", "common", "mail:send"), OK);
    assert_eq!(
        add(&world, "root", "mailer", "docs:read"),
        OK,
        "a stored one stays"
    );
    assert_eq!(
        invalid(add(&world, "root", "scribe", "mail:send")),
        "`grants`: `mail:send` is of a module that the tenant has not enabled"
    );
}

#[test]
fn names_are_unique_among_a_tenant_s_live_roles_and_the_policy_s() {
    let world = World::new();
    let named = |id, name: &str| world.role("manager", id, |role| role.name = name.into());
    for taken in ["biller", " BILLER ", "Owner"] {
        assert_eq!(named("new", taken), Err(Objection::Taken("name")));
        assert_eq!(named("scribe", taken), Err(Objection::Taken("name")));
    }
    for free in ["retired", "common", "Scribe"] {
        assert_eq!(named("scribe", free), OK);
    }
    assert_eq!(
        world.role(APP, "reader", |role| role.name = "x".into()),
        Err(Objection::Taken("id"))
    );
}

#[test]
fn a_grant_that_left_the_policy_is_reported_and_may_stay() {
    let mut world = World::new();
    let role = world
        .structure
        .roles
        .iter_mut()
        .find(|role| role.id == "scribe");
    let role = role.unwrap();
    role.grants = names(&["docs:admin", "fax:send"]);
    let role = role.clone();
    let effective = Effective::of(&world.engine(), &role);
    assert_eq!(
        effective.permissions,
        ["docs:read", "docs:write", "docs:admin"]
    );
    assert_eq!(effective.ignored, ["fax:send"]);
    assert_eq!(add(&world, "root", "scribe", "bot:run"), OK);

    let stale = Customisation::new("reader", names(&["fax:send"]));
    world.structure.customisations.push(stale);
    assert_eq!(
        world.customise("root", "reader", &["fax:send", "docs:read"]),
        OK
    );
    invalid(world.customise("root", "writer", &["fax:send"]));
}
