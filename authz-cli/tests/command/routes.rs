//! `authz diff` with manifests.

use serde_json::{Value, json};

use crate::folder::{Folder, POLICY, Run, manifest};

const DIFF: &str = "diff authz.toml new.toml --old-routes old.json --new-routes new.json";
const WRITE: &str = r#"perm = "docs:write""#;
const READ: &str = r#"perm = "docs:read""#;

fn run(policy: &str, old: &[&str], new: &[&str], flags: &str) -> Run {
    let folder = Folder::new().with("new.toml", policy);
    let folder = folder
        .with("old.json", manifest(old))
        .with("new.json", manifest(new));
    folder.run(&format!("{DIFF} {flags}"))
}

/// What is said of each widening, once the exit status is seen to agree.
#[track_caller]
fn widenings_under(policy: &str, old: &[&str], new: &[&str]) -> Vec<String> {
    let run = run(policy, old, new, "--deny-widening --format json");
    let report: Value = serde_json::from_str(&run.out).unwrap();
    let routes = report["routes"].as_array().expect(&run.err).iter();
    let widened = routes.filter(|it| it["widening"] == true);
    let messages = Vec::from_iter(widened.map(|it| it["message"].as_str().unwrap().to_owned()));
    run.output(i32::from(!messages.is_empty()));
    messages
}

#[track_caller]
fn widenings(old: &[&str], new: &[&str]) -> Vec<String> {
    widenings_under(POLICY, old, new)
}

/// The same, for one route whose rules change.
#[track_caller]
fn gain(old: &str, new: &str) -> String {
    let found = widenings(&[&format!("GET /: {old}")], &[&format!("GET /: {new}")]);
    found.concat().replace("`GET /`: ", "")
}

#[test]
fn a_weakened_rule_is_reported_in_each_format() {
    let old = [
        format!("DELETE /docs/{{id}}: {WRITE}"),
        format!("GET /docs: {READ}"),
    ];
    let new = [
        format!("DELETE /docs/{{name}}: {READ}"),
        format!("GET /docs: {READ}; session_only"),
    ];
    let diff = |flags| run(POLICY, &[&old[0], &old[1]], &[&new[0], &new[1]], flags).output(1);
    let gained = "`DELETE /docs/{name}`: a user with the role `Viewer` can now call it";
    let lost = "`GET /docs`: a token with the scope `edit` can no longer call it, if its user has the role `Viewer`";
    let scoped = "`DELETE /docs/{name}`: a token with the scope `docs:write` can no longer call it, if its user has the role `Editor`";
    let (same, totals) = (
        "No role or scope gains or loses anything.",
        "1 widening, 2 other changes",
    );
    assert_eq!(
        diff(""),
        format!(
            "{same}\n\nWidened routes\n  {gained}\n\nOther changes to routes\n  {lost}\n  {scoped}\n\n{totals}\n"
        )
    );
    assert_eq!(
        diff("--format markdown"),
        format!(
            "**{totals}**\n\n### Widened routes\n\n- {gained}\n\n### Other changes to routes\n\n- {lost}\n- {scoped}\n\n{same}\n"
        )
    );
    let report: Value = serde_json::from_str(&diff("--format json")).unwrap();
    let route = &report["routes"][1];
    assert_eq!(
        (&report["widenings"], &route["kind"]),
        (&json!(1), &json!("gained"))
    );
    assert_eq!(route["caller"]["holds"]["0"]["roles"], json!(["Viewer"]));
}

#[test]
fn a_narrowing_is_a_difference_but_passes_deny_widening() {
    let (old, new) = (["GET /: authenticated"], ["GET /: session_only"]);
    run(POLICY, &old, &new, "").output(1);
    run(POLICY, &old, &new, "--deny-widening").output(0);
    assert!(
        run(POLICY, &old, &old, "")
            .output(0)
            .ends_with("No caller gains or loses a route.\n")
    );
}

#[test]
fn the_flags_need_both_manifests() {
    for flags in ["--deny-widening", "--old-routes a", "--new-routes a"] {
        let run = Folder::new().run(&format!("diff authz.toml authz.toml {flags}"));
        run.assert_unusable("-routes <FILE>");
    }
}

#[test]
fn a_change_of_policy_shows_on_the_routes_that_it_opens() {
    let routes = [
        r#"PUT /docs: perm = "docs:write""#,
        r#"POST /keys: perm = "keys:mint""#,
    ];
    let under = |from, to| widenings_under(&POLICY.replace(from, to), &routes, &routes);
    assert_eq!(
        under(r#"["docs:read"]"#, r#"["docs:*"]"#),
        ["`PUT /docs`: a user with the role `Viewer` can now call it"]
    );
    assert_eq!(
        under("session_only = true", "session_only = false"),
        [
            "`POST /keys`: a token with the scope `edit` can now call it, if its user has the role `Editor`"
        ]
    );
    assert_eq!(under(r#""docs:write", "keys:*""#, r#""keys:*""#), [""; 0]);
}

#[test]
fn a_renamed_permission_opens_a_route_to_whoever_has_the_new_name() {
    let renamed = |text: &str| text.replace("write", "edit");
    let route = format!("PUT /docs: {WRITE}");
    assert_eq!(
        widenings_under(&renamed(POLICY), &[&route], &[&renamed(&route)]),
        [
            "`PUT /docs`: a token with the scope `docs:edit` can now call it, if its user has the role `Editor`"
        ]
    );
}

#[test]
fn each_kind_of_term_is_compared() {
    let doc = |terms: &str| format!(r#"{terms}, resource("doc", id)"#);
    let nobody = "a signed-in user with no role can now call it";
    assert_eq!(
        gain("authenticated", ""),
        "an anonymous caller can now call it"
    );
    assert_eq!(gain(r#"acr = "mfa""#, "authenticated"), nobody);
    assert_eq!(
        gain("max_auth_age = 60", "max_auth_age = 61"),
        format!("{nobody}, if the sign-in is 61 seconds old")
    );
    assert_eq!(gain("max_auth_age = 61", "max_auth_age = 60"), "");
    assert!(gain("max_auth_age = 1", &format!("max_auth_age = {}", u64::MAX)).starts_with(nobody));
    assert_eq!(
        gain(&doc(WRITE), &doc(&format!("any({WRITE}, owner)"))),
        format!("{nobody}, if the `doc` named by `id` is the user's own")
    );
    assert_eq!(
        gain(
            &format!("any({READ}, {WRITE})"),
            &format!("any({WRITE}, {READ})")
        ),
        ""
    );
}

#[test]
fn expressions_are_the_same_only_if_their_text_is() {
    let when = |old: &str, new: &str| {
        gain(
            &format!("when = {old}, {READ}"),
            &format!("when = {new}, {READ}"),
        )
    };
    for (old, new) in [
        (r#"is_open(&doc, "a,b")"#, r#"is_open ( & doc , "a,b" )"#),
        (
            "f::<'a>(',', ')', '\\'', b'\"')",
            "f :: < 'a > (',' , ')' , '\\'' , b'\"')",
        ),
        (
            r##"r#"a") "#.f(|| { [1, 2] })"##,
            r##"r#"a") "# . f(||{[1,2]})"##,
        ),
        (r#"f(r"\")"#, r#"f( r"\" )"#),
    ] {
        assert_eq!(when(old, new), "");
    }
    for (old, new) in [
        (r#"f("a b")"#, r#"f("ab")"#),
        ("f(' ')", "f('_')"),
        ("a as b", "aasb"),
        ("_", "ok"),
    ] {
        assert!(when(old, new).ends_with(&format!("if `{new}` holds")));
    }
}

#[test]
fn a_tenant_or_a_resource_that_changes_is_a_widening() {
    let with = |old: &str, new: &str| gain(&format!("{WRITE}, {old}"), &format!("{WRITE}, {new}"));
    let (one, listing) = (r#"resource("doc", id)"#, r#"resource("doc")"#);
    assert_eq!(
        with("tenant = org", ""),
        "a user with the role `Editor` at home can now call it, if `org` is tenant 1"
    );
    assert_eq!(
        with("", "tenant = org"),
        "a user with the role `Editor` in tenant 1 can now call it, if `org` is tenant 1"
    );
    assert!(with("tenant = org", "tenant = team").contains("can now call it"));
    assert!(with(one, r#"resource("doc", other)"#).contains("can now call it"));
    assert!(with(&format!("tenant = org, {one}"), "tenant = org").contains("can now call it"));
    assert!(
        with(listing, &format!("any_tenant, {listing}")).contains("in tenant 1 can now call it")
    );
    assert_eq!(with(&format!("any_tenant, {listing}"), listing), "");
    assert!(with(&format!("owner, {listing}"), listing).ends_with("can now see an item in it"));
    // No role gains by this, but a token that is bound to a tenant may.
    assert_eq!(
        gain("anonymous, tenant = org", "anonymous"),
        "it is no longer held to `tenant = org`"
    );
    assert_eq!(
        gain("authenticated, tenant = org", "authenticated, anonymous"),
        ""
    );
}

#[test]
fn a_new_route_is_a_widening_only_if_it_is_public() {
    let fallback = "* /{*rest}";
    assert_eq!(widenings(&[], &["GET /a: authenticated"]), [""; 0]);
    assert_eq!(widenings(&["* /a"], &["GET /a"]), [""; 0]);
    for old in [&[][..], &[fallback], &["POST /a"]] {
        assert_eq!(
            widenings(old, &[old, &["GET /a"]].concat()),
            ["`GET /a`: it is new, and an anonymous caller can call it"]
        );
    }
}

#[test]
fn a_weaker_route_that_takes_requests_over_is_a_widening() {
    let token = "a token with no scope can now call it";
    for (strict, weak) in [
        ("* /{*rest}", "GET /a/b"),
        ("* /a/{*rest}", "GET /a"),
        ("GET /a/{id}", "GET /a/new"),
        ("GET /{a}/b", "GET /a/{b}"),
        ("* /a", "POST /a"),
        ("GET /a", "HEAD /a"),
        ("GRPC /p.S/{*rest}", "GRPC /p.S/Get"),
    ] {
        let (old, new) = (
            format!("{strict}: session_only"),
            format!("{weak}: authenticated"),
        );
        let added = format!("`{weak}` (was served by `{strict}`): {token}");
        assert_eq!(widenings(&[&old], &[&old, &new]), [added]);

        let (old, new) = (
            format!("{weak}: session_only"),
            format!("{strict}: authenticated"),
        );
        let removed = format!("`{weak}` (now served by `{strict}`): {token}");
        assert_eq!(widenings(&[&old, &new], &[&new]), [removed]);
    }
}

#[test]
fn routes_that_share_no_request_are_not_compared() {
    for (strict, weak) in [
        ("GET /a/new", "GET /a/{id}"),
        ("GET /a", "* /a"),
        ("GET /a", "POST /a"),
        ("* /{*rest}", "MCP /mcp/tools/chat"),
        ("* /admin/{*rest}", "* /{*rest}"),
    ] {
        let (old, new) = (
            format!("{strict}: session_only"),
            format!("{weak}: authenticated"),
        );
        assert_eq!(widenings(&[&old], &[&old, &new]), [""; 0]);
    }
}

#[test]
fn either_of_two_entries_may_serve_a_request() {
    let (strict, weak) = ("* /{*rest}: session_only", "* /{*rest}: authenticated");
    for policy in [POLICY, &format!("{POLICY}# A comment.")] {
        run(
            policy,
            &[strict, weak, "GET /{id}"],
            &["GET /{name}", weak, strict],
            "",
        )
        .output(0);
    }
    assert_eq!(widenings(&[strict], &[strict, weak]).len(), 1);
    assert_eq!(widenings(&[strict, weak], &[weak]).len(), 1);
    assert_eq!(widenings(&[strict, weak], &[strict]).len(), 0);
}

/// Twelve pigeons, each in a hole; and two of them in one. No search shows quickly that the first
/// implies the second.
fn pigeonholes() -> [String; 2] {
    let sits = |pigeon, hole| format!("acr = \"{pigeon}-{hole}\"");
    let housed = (0..12).map(|pigeon| {
        let holes = Vec::from_iter((0..11).map(|hole| sits(pigeon, hole)));
        format!("any({})", holes.join(", "))
    });
    let pairs = (0..12).flat_map(|one| (0..one).map(move |other| (one, other)));
    let crowded = pairs.flat_map(|(one, other)| {
        (0..11).map(move |hole| format!("all({}, {})", sits(one, hole), sits(other, hole)))
    });
    [
        Vec::from_iter(housed).join(", "),
        format!("any({})", Vec::from_iter(crowded).join(", ")),
    ]
}

#[test]
fn what_cannot_be_settled_counts_as_widened() {
    let [housed, crowded] = pigeonholes();
    assert_eq!(
        gain(&crowded, &housed),
        "who gains it cannot be settled, so it counts as widened"
    );
}

#[test]
fn long_rules_that_people_write_are_settled() {
    let names = Vec::from_iter((0..40).map(|n| format!("p:{n}")));
    let declared = Vec::from_iter(names.iter().map(|name| format!("{name:?} = ''")));
    let policy = format!("version = 1\n[permissions]\n{}", declared.join("\n"));
    let terms = Vec::from_iter(names.iter().map(|name| format!("perm = {name:?}")));
    let joined = |inner: &str, count| {
        let groups = terms
            .chunks(2)
            .take(count)
            .map(|it| format!("{inner}({})", it.join(", ")));
        Vec::from_iter(groups).join(", ")
    };
    for (old, new) in [
        (
            format!("any({})", joined("any", 20)),
            format!("any({})", joined("any", 19)),
        ),
        (
            format!("any({})", joined("all", 20)),
            format!("any({})", joined("all", 19)),
        ),
        (joined("any", 19), joined("any", 20)),
    ] {
        let [old, new] = [old, new].map(|rule| manifest(&[&format!("GET /: {rule}")]));
        let folder = Folder::empty()
            .with("authz.toml", &policy)
            .with("new.toml", &policy);
        let run = folder
            .with("old.json", old)
            .with("new.json", new)
            .run(DIFF)
            .output(1);
        assert!(
            run.contains("0 widenings") && run.contains("can no longer"),
            "{run}"
        );
    }
}

#[test]
fn names_stay_text() {
    let policy = format!("{POLICY}[roles.'``` <b>']\ngrants = ['docs:write']");
    let old = format!("GET /`[a](b): {WRITE}, when = \"\x1b\n# h\"");
    let markdown = run(&policy, &[&old], &[&old], "--format markdown").output(1);
    let line = "- `` GET /`[a](b) ``: a user with the role ```` ``` <b> ```` can now call it, if `\"\\u{1b}\\n# h\"` holds\n";
    assert!(markdown.contains(line), "{markdown}");
    assert!(markdown.contains("```diff\nrole ``` <b> (new)\n+ docs:write\n\n```\n"));
    assert!(
        run(&policy, &[&old], &[&old], "")
            .output(1)
            .contains("\\u{1b}\\n# h")
    );
}

#[test]
fn a_public_entry_that_was_there_hides_no_new_one() {
    let (guarded, open) = ("* /{*rest}: session_only", "* /{*rest}");
    for (old, new, status) in [
        (&["* /n/{id}"][..], &["* /n/{id}", "DELETE /n/{id}"][..], 1),
        (
            &["* /n/{id}"],
            &["* /n/{id}", "DELETE /n/{id}: session_only"],
            0,
        ),
        (&["GET /n"], &["GET /n", "HEAD /n"], 0),
        (&[guarded, guarded, open], &[guarded, open, open], 1),
        (&[guarded, open, open], &[open, guarded, open], 0),
        (&[open], &[open, open], 1),
        (&[guarded], &[guarded, guarded], 0),
    ] {
        let folder = Folder::new()
            .with("old.json", manifest(old))
            .with("new.json", manifest(new));
        let run = folder.run("diff authz.toml authz.toml --old-routes old.json --new-routes new.json --deny-widening");
        assert_eq!(run.status, status, "{old:?} to {new:?}: {run:?}");
    }
}
