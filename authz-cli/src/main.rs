//! The `authz` command, for policy authors.

mod args;
mod caller;
mod check;
mod diagnostic;
mod diff;
mod excerpt;
mod explain;
mod files;
mod grants;
mod init;
mod manifest;
mod matrix;
mod output;
mod test;
#[cfg(feature = "token")]
mod token;

use std::process::ExitCode;
use std::time::SystemTime;

use authz_core::Timestamp;
use clap::{CommandFactory, Parser};
use clap_complete::Shell;

use self::args::Command;
use self::output::{Outcome, Output};

fn main() -> ExitCode {
    let command = Command::parse();
    let now = Timestamp::from(SystemTime::now());
    let mut out = Output::new();
    let outcome = match command {
        Command::Init(args) => init::run(&args, &mut out),
        Command::Check(args) => out.with_errors(args.format, |out| check::run(&args, out)),
        Command::Test(args) => out.with_errors(args.format, |out| test::run(&args, now, out)),
        Command::Explain(args) => out.with_errors(args.format, |out| explain::run(args, now, out)),
        Command::Matrix(args) => matrix::run(&args, &mut out),
        Command::Diff(args) => out.with_errors(args.format.into(), |out| diff::run(&args, out)),
        Command::Schema => print(include_str!("schema.json"), &mut out),
        Command::Completions(args) => print(&completions(args.shell), &mut out),
        #[cfg(feature = "token")]
        Command::Token(args) => token::run(args, &mut out),
        #[cfg(not(feature = "token"))]
        Command::Token(_) => Err(output::refuse(
            "this `authz` was built without that command; install it with `--features token`",
        )),
    };
    let written = out.finish();
    match outcome.and_then(|passed| written.map(|()| passed)) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(_) => ExitCode::from(2),
    }
}

fn print(text: &str, out: &mut Output) -> Outcome {
    out.line(text.trim_end());
    Ok(true)
}

/// By way of memory, because the generator panics if it cannot write.
fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "authz", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}
