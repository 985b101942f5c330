//! What one tenant's change costs, and what it costs the others. docs/performance.md has the method.

mod changes;
mod clock;
mod import;
mod organizations;
mod others;
mod pages;
mod providers;
mod world;

use std::process::{Command, ExitCode};
use std::sync::atomic::{AtomicBool, Ordering};

use clock::{Stopwatch, peak_mib};
use world::{Databases, Replica, World};

static MISSED: AtomicBool = AtomicBool::new(false);

/// Prints a row of the table.
fn report(what: &str, result: &str, target: &str, is_met: bool) {
    let verdict = if is_met { "met" } else { "missed" };
    println!("| {what} | {result} | {target} | {verdict} |");
    MISSED.fetch_or(!is_met, Ordering::Relaxed);
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let args = Vec::from_iter(std::env::args().skip(1));
    let args = Vec::from_iter(args.iter().map(String::as_str));
    let size = |args: &[&str]| args.first().map_or(100_000, |size| size.parse().unwrap());
    match &args[..] {
        ["fill", url, rest @ ..] => world::fill(url, size(rest)).await,
        ["start", url] => start(url).await,
        ["import", rest @ ..] => import::run(&Databases::new(), size(rest)).await,
        ["organizations", rest @ ..] => organizations::run(&Databases::new(), size(rest)).await,
        ["providers"] => providers::run(&Databases::new()).await,
        ["visit", url] => providers::visit_all(url).await,
        rest => run(&Databases::new(), size(rest)).await,
    }
    ExitCode::from(u8::from(MISSED.load(Ordering::Relaxed)))
}

async fn run(databases: &Databases, tenants: usize) {
    assert!(tenants >= 2000, "at least 2,000 tenants are needed");
    let url = databases.filled("large", tenants).await;
    let tenth = databases.filled("tenth", tenants / 10).await;
    let small = databases.filled("small", 100).await;
    println!(
        "| {tenants} tenants, {} | Result | Target | |\n|---|---|---|---|",
        databases.name()
    );
    let mut start = Command::new(std::env::current_exe().unwrap());
    let started = start.args(["start", &url]).status().unwrap();
    MISSED.fetch_or(!started.success(), Ordering::Relaxed);

    let large = World::open(&url).await;
    pages::run(&World::open(&tenth).await, &large).await;
    changes::run(&World::open(&small).await, &large).await;
    others::throughput(&large).await;
    others::stampede(&large).await;
}

/// This runs in a process of its own, whose memory the filling has not touched.
async fn start(url: &str) {
    let watch = Stopwatch::start();
    let replica = Replica::open(url).await;
    let rule = authz_layer::rule!(perm = "docs:read");
    replica.authz.check_user("t1-u1", &rule).await.unwrap();
    let (time, peak) = (watch.read(), peak_mib());
    let result = format!("{:.1} s ({:.1} s of CPU)", time.wall, time.cpu);
    report(
        "Start-up, to the first decision",
        &result,
        "≤ 5 s",
        time.wall <= 5.0,
    );
    report(
        "Peak memory",
        &format!("{peak} MiB"),
        "< 512 MiB",
        peak < 512,
    );
}
