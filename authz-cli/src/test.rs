//! `authz test`

use authz_core::Timestamp;
use authz_core::cases::{Failure, Report};
use authz_core::proof::{Breach, Proof, Route};
use serde_json::{Value, json};

use crate::args::{Format, Test};
use crate::caller::{Quoting, sentence};
use crate::diagnostic::Diagnostic;
use crate::output::{BAD, GOOD, Outcome, Output, printable, refuse};
use crate::{excerpt, files};

pub(crate) fn run(args: &Test, now: Timestamp, out: &mut Output) -> Outcome {
    let policy = files::policy(&args.policy)?;
    let cases = files::cases(&args.cases, &policy)?;
    let manifest = files::manifest(args.routes.as_deref(), &policy)?;
    let proofs = cases.prove(manifest.as_ref());
    let proofs = proofs.map_err(|error| excerpt::errors(&args.cases, &error))?;
    let (held, broken): (Vec<_>, _) = proofs.into_iter().partition(|it| it.breaches.is_empty());
    let report = cases.run(now);
    let (passed, failed) = (
        report.passed() + held.len(),
        report.failures().len() + broken.len(),
    );
    let is_success = passed > 0 && failed == 0;
    if args.format == Format::Text {
        write(&report, &broken, out);
        let style = if is_success { GOOD } else { BAD };
        out.styled(style, format_args!("{passed} passed, {failed} failed"));
    }
    if passed + failed == 0 {
        return Err(refuse(format_args!(
            "{} has no checks; add a [[case]] that lists callers under `allow`, `deny` or `unauthenticated`",
            args.cases.display()
        )));
    }
    if args.format == Format::Json {
        let failures = report.failures().iter().map(failure_json);
        out.json(&json!({
            "passed": passed,
            "failed": failed,
            "failures": Vec::from_iter(failures.chain(broken.iter().map(proof_json))),
            "warnings": Diagnostic::all(&args.cases, cases.warnings().problems()),
        }))?;
    }
    Ok(is_success)
}

fn write(report: &Report, broken: &[Proof<'_>], out: &mut Output) {
    for failure in report.failures() {
        out.styled(BAD, format_args!("FAILED {failure}"));
        for line in failure.explanation().to_string().lines() {
            out.line(format_args!("  {line}"));
        }
        out.line("");
    }
    for proof in broken {
        out.styled(BAD, format_args!("FAILED {}", printable(proof.name)));
        for breach in &proof.breaches {
            out.line(format_args!("  {}", describe(breach)));
        }
        out.line("");
    }
}

fn describe(breach: &Breach<'_>) -> String {
    const UNSETTLED: &str = "it cannot be settled, so it counts as broken";
    let quoting = Quoting::Plain;
    match breach {
        Breach::Passes(route, caller) => {
            format!(
                "{}: {}",
                quoting.code(route),
                sentence(caller, "can call it", quoting)
            )
        }
        Breach::Unsettled(Some(route)) => format!("{}: {UNSETTLED}", quoting.code(route)),
        Breach::Unsettled(None) => UNSETTLED.to_owned(),
    }
}

fn failure_json(failure: &Failure) -> Value {
    json!({
        "case": failure.case(),
        "caller": failure.caller(),
        "expected": failure.expected().to_string(),
        "explanation": failure.explanation(),
    })
}

fn proof_json(proof: &Proof<'_>) -> Value {
    let routes = proof.breaches.iter().map(|breach| {
        let (route, caller) = match breach {
            Breach::Passes(route, caller) => (Some(*route), Some(caller)),
            Breach::Unsettled(route) => (*route, None),
        };
        let route = route.map(Route::to_string);
        json!({ "route": route, "caller": caller, "message": describe(breach) })
    });
    json!({ "never": proof.name, "routes": Vec::from_iter(routes) })
}
