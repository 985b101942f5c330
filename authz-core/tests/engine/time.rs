//! Timestamps, and bindings that expire.

use std::time::{Duration, UNIX_EPOCH};

use authz_core::{Query, Reason, Timestamp};

use crate::common::at;
use crate::company::{World, reason};

#[test]
fn a_binding_ends_at_its_instant_on_a_subject_resolved_before() {
    let world = World::new();
    let (temp, rule) = (world.session("temp"), world.rule(r#"perm = "docs:write""#));
    let end = at("2027-01-15T00:00:00Z");
    assert_eq!(
        rule.decide(Some(&temp), &Query::at(end - Duration::from_micros(1))),
        Ok(())
    );
    for late in [end, Timestamp::MAX] {
        assert_eq!(
            reason(rule.decide(Some(&temp), &Query::at(late))),
            Reason::MissingPermission("docs:write".into())
        );
    }
}

#[test]
fn subjects_and_rules_say_whether_they_need_a_clock() {
    let world = World::new();
    assert!(world.session("temp").is_timed() && !world.session("editor").is_timed());
    assert!(
        world.rule("any(max_auth_age = 5)").is_timed() && !world.rule("authenticated").is_timed()
    );
}

#[test]
fn known_instants_read_and_print() {
    for (text, seconds) in [
        ("1970-01-01T00:00:00Z", 0),
        ("1969-12-31T23:59:59.500000Z", -1),
        ("2000-02-29T12:30:45Z", 951_827_445),
        ("2100-03-01T00:00:00Z", 4_107_542_400),
        ("0000-01-01T00:00:00Z", -62_167_219_200),
        ("9999-12-31T23:59:59.999999Z", 253_402_300_799),
    ] {
        assert_eq!(
            (at(text).unix_seconds(), at(text).to_string().as_str()),
            (seconds, text)
        );
    }
    assert_eq!(at("2027-01-15T01:30:00+01:30"), at("2027-01-15T00:00:00Z"));
    assert_eq!(
        Timestamp::from(UNIX_EPOCH - Duration::from_secs(2)).unix_seconds(),
        -2
    );
    assert_eq!(
        Timestamp::from_unix_seconds(i64::MAX) + Duration::MAX,
        Timestamp::MAX
    );
}

#[test]
fn any_instant_survives_being_written() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..5000 {
        let time = Timestamp::from_unix_micros(rng.i64(-(1 << 56)..1 << 58));
        assert_eq!(at(&time.to_string()), time);
    }
}

#[test]
fn a_time_needs_an_offset_and_a_real_date() {
    for text in [
        "2027-01-15",
        "2027-01-15T00:00:00",
        "2027-02-30T00:00:00Z",
        "",
    ] {
        assert!(text.parse::<Timestamp>().is_err(), "{text}");
    }
}
