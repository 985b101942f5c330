//! Costs beside peers, and the targets that they must meet.

use std::collections::HashMap;
use std::process::Command;

use crate::cases;
use peers::timing::interleave;

/// What our cost may be, against the peer's.
#[derive(Clone, Copy)]
enum Target {
    AtMost(f64),
    TimesLess(f64),
    None,
}

struct Table {
    ns: HashMap<&'static str, f64>,
    is_met: bool,
}

impl Table {
    fn row(&mut self, cells: [&str; 5], is_met: Option<bool>) {
        let verdict = is_met.map_or("", |is_met| if is_met { "met" } else { "MISSED" });
        println!("| {} | {verdict} |", cells.join(" | "));
        self.is_met &= is_met != Some(false);
    }

    /// `show` writes a time.
    fn compare(
        &mut self,
        (work, ours): (&str, f64),
        (name, peer): (&str, f64),
        target: Target,
        show: fn(f64) -> String,
    ) {
        let ratio = ours / peer;
        let (target, is_met) = match target {
            Target::AtMost(most) => (format!("≤ {most}×"), Some(ratio <= most)),
            Target::TimesLess(least) => (format!("≥ {least}× less"), Some(peer / ours >= least)),
            Target::None => (String::new(), None),
        };
        let result = match ratio < 0.5 {
            true => format!("{:.1}× less", peer / ours),
            false => format!("{ratio:.2}×"),
        };
        let peer = format!("{name}: {}", show(peer));
        self.row([work, &show(ours), &peer, &result, &target], is_met);
    }

    fn requests(&mut self) {
        let ns = self.ns.clone();
        let (over, added) = (|case| ns[case] - ns["bare"], |ns| format!("+{ns:.0} ns"));
        let protect_axum = ("protect-axum", over("protect-axum"));
        for (work, ours, most) in [
            ("API token, one caller", over("token"), 1.0),
            ("The handler takes `Caller`", over("caller"), 1.2),
            (
                "10,000 callers in scattered order",
                ns["callers"] - ns["bare, callers"],
                1.75,
            ),
            ("A 403", over("403"), 2.0),
            (
                "`any(owner, acl)` on one resource",
                ns["acl"] - ns["bare, with id"],
                2.0,
            ),
        ] {
            self.compare((work, ours), protect_axum, Target::AtMost(most), added);
        }
        let plain = ("API token, on a plain axum router", over("plain"));
        self.compare(plain, protect_axum, Target::None, added);
        let [free, limited] = ["key", "limited key"].map(|case| ns[case] - ns["bare, with model"]);
        self.compare(
            ("A key with a tenant and 100 patterns", limited),
            ("with neither", free),
            Target::AtMost(1.2),
            added,
        );
        for (work, case, peers, target) in [
            (
                "A JWT seen before",
                "seen",
                ["by hand, seen", "server, seen"],
                Target::TimesLess(25.0),
            ),
            (
                "A JWT never seen",
                "unseen",
                ["by hand, unseen", "server, unseen"],
                Target::AtMost(1.1),
            ),
        ] {
            let [by_hand, server] = peers.map(over);
            self.compare((work, over(case)), ("jsonwebtoken", by_hand), target, added);
            self.compare(
                ("", over(case)),
                ("tower-oauth2-resource-server", server),
                target,
                added,
            );
        }
        let (session, login) = (
            ("A session", over("session")),
            ("axum-login", over("axum-login")),
        );
        self.compare(session, login, Target::AtMost(1.0), added);

        let [call, by_hand] = ["call", "interceptor"].map(|case| ns[case] - ns["bare call"]);
        self.compare(
            ("A tonic call", call),
            ("an interceptor", by_hand),
            Target::AtMost(2.0),
            added,
        );

        let first = ("A caller's first request, on SQLite", over("first request"));
        let micros = |ns| format!("{:.0} µs", ns / 1e3);
        self.compare(
            first,
            ("one indexed query", ns["query"]),
            Target::AtMost(3.0),
            micros,
        );

        let ours = 2.0 * ns["token"] / ns["token, two threads"];
        let bare = 2.0 * ns["bare"] / ns["bare, two threads"];
        let cells = [
            "Throughput on two threads",
            &format!("{ours:.2}× one"),
            &format!("bare router: {bare:.2}×"),
            &format!("{:.0}%", ours / bare * 100.0),
            "≥ 85%",
        ];
        self.row(cells, Some(ours / bare >= 0.85));
    }

    fn decisions(&mut self) {
        let (ns, time) = (self.ns.clone(), |ns| format!("{ns:.1} ns"));
        for (work, case, peers) in [
            (
                "Decision from a user id, one user",
                "one user",
                ["cedar, one user", "lookup, one user", "casbin, one user"],
            ),
            (
                "The same, 10,000 users in scattered order",
                "users",
                ["cedar", "lookup", "casbin"],
            ),
        ] {
            let (ours, [cedar, lookup, casbin]) = (ns[case], peers.map(|peer| ns[peer]));
            self.compare(
                (work, ours),
                ("Cedar", cedar),
                Target::TimesLess(30.0),
                time,
            );
            self.compare(
                ("", ours),
                ("a bare lookup", lookup),
                Target::AtMost(2.0),
                time,
            );
            self.compare(("", ours), ("casbin, cached", casbin), Target::None, time);
        }
        let (many, few) = (
            ("The same, with 1,000 roles", ns["users"]),
            ns["users, 5 roles"],
        );
        self.compare(many, ("with 5", few), Target::AtMost(1.5), time);
        let count = allocations();
        let cells = [
            "Allocations in 100,000 of those",
            &count.to_string(),
            "",
            "",
            "0",
        ];
        self.row(cells, Some(count == 0));
        let resolved = ("Decision on a resolved caller", ns["resolved"]);
        self.compare(
            resolved,
            ("`HashSet<String>`", ns["hash set"]),
            Target::AtMost(1.0),
            time,
        );
    }
}

fn allocations() -> u64 {
    let program = std::env::current_exe()
        .unwrap()
        .with_file_name("allocations");
    let count = Command::new(program).output().unwrap().stdout;
    String::from_utf8(count).unwrap().parse().unwrap()
}

/// Times only these cases, until it is stopped.
pub fn repeat(names: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    let on_sqlite = std::iter::once(folder.path()).flat_map(cases::on_sqlite);
    let cases = (cases::in_memory().chain(on_sqlite)).filter(|(name, _)| names.contains(name));
    let mut cases = Vec::from_iter(cases.take(names.len()));
    assert_eq!(cases.len(), names.len(), "src/cases.rs has the names");
    loop {
        let ns = interleave(&mut cases);
        let times = names
            .iter()
            .map(|name| format!("{name}: {:.1} ns", ns[name]));
        println!("{}", Vec::from_iter(times).join("; "));
    }
}

/// Prints the table, and says whether every target is met.
pub fn run() -> bool {
    let folder = tempfile::tempdir().unwrap();
    let mut ns = interleave(&mut Vec::from_iter(cases::in_memory()));
    ns.extend(interleave(&mut cases::on_sqlite(folder.path())));
    println!(
        "The bare router takes {:.0} ns, and the bare tonic call {:.0} ns. `+` is the time above that.\n",
        ns["bare"], ns["bare call"]
    );
    println!("| Work | authz-layer | Peer | Result | Target | |\n|---|---|---|---|---|---|");
    let mut table = Table { ns, is_met: true };
    table.requests();
    table.decisions();
    table.is_met
}
