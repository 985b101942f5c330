//! The command line. The comments here are the text of `--help`.

use std::path::PathBuf;

use authz_core::Timestamp;
use clap::{ArgGroup, Args, Parser, ValueEnum};
use clap_complete::Shell;

const OVERVIEW: &str = "\
A policy (authz.toml) declares permissions, roles and scopes. A case file holds a few made-up
users, and what each of them may and may not do.

Start with:
  authz init
  authz check authz.toml
  authz matrix authz.toml
  authz test authz.toml cases.toml

Exit status: 0 if all is well; 1 for a failed check, a refusal or a difference; 2 if a file or an
argument is unusable. `authz COMMAND --help` has examples.";

const INIT: &str = "\
Run it beside Cargo.toml, where #[require] looks for the policy. If either file exists, nothing is
written and the exit status is 2.";

const SCHEMA: &str = "\
Example:
  authz schema > authz.schema.json

Then make this the first line of authz.toml, for an editor that uses Taplo:
  #:schema ./authz.schema.json";

const COMPLETIONS: &str = "\
Examples:
  authz completions bash > ~/.local/share/bash-completion/completions/authz
  authz completions fish > ~/.config/fish/completions/authz.fish";

const CHECK: &str = r#"The smallest useful policy:
  version = 1

  [permissions]
  models = ["list", "use"]

  [roles.Viewer]
  grants = ["models:list"]

  [roles.User]
  inherits = ["Viewer"]
  grants = ["models:use"]

Exit status: 0 if the policy loads; 1 for a warning under --deny-warnings; 2 if it does not load."#;

const TEST: &str = r#"A case file:
  [users]
  ada = { roles = ["User"] }
  bob = { roles = ["Viewer"] }

  [[case]]
  name = "users run models"
  require = 'perm = "models:use"'
  allow = ["ada"]
  deny = ["bob"]
  unauthenticated = ["anonymous"]

Each caller in each case is one check. The last line is `N passed, N failed`.

With --routes, each [[never]] is one check too, and is proved for every caller that it describes:
  [[never]]
  name = "no token deletes"
  routes = ["DELETE /*"]
  via = ["token"]

Exit status: 0 if all passed; 1 if any failed; 2 if a file is unusable or has no checks."#;

const EXPLAIN: &str = r#"Examples:
  authz explain authz.toml --role Viewer --perm models:use
  authz explain authz.toml --role User --scope read --perm models:use
  authz explain authz.toml cases.toml --caller ada --perm models:use
  authz explain authz.toml cases.toml --caller bob --case "users run models"
  authz explain authz.toml cases.toml --caller ada --id handbook \
    --require 'perm = "docs:read", acl = "read", resource("document")'

Exit status: 0 if the caller is allowed; 1 if refused; 2 if a file or an argument is unusable."#;

const MATRIX: &str = "\
A role's column includes what it inherits and what its bypass permissions imply. A scope's column
is the most that a token with that scope can have, and `apps` the most that an external app can.
A permission that counts only in certain apps shows their names.

Examples:
  authz matrix authz.toml
  authz matrix authz.toml --format html > matrix.html";

const DIFF: &str = "\
It compares what the policies give, not their text: a new permission that a pattern picks up is a
gain, and reordering changes nothing. In a pull request, paste the output in a `diff` block.

Example:
  git show main:authz.toml > old.toml
  authz diff old.toml authz.toml

With the application's manifests, it also says who gains and who loses each route:
  git show main:routes.json > old.json
  authz diff old.toml authz.toml --old-routes old.json --new-routes routes.json --deny-widening

Exit status: 0 if they give the same; 1 if they differ, or under --deny-widening only if a route
is widened; 2 if a file is unusable.";

const TOKEN: &str = "\
It reads one JWT from standard input, and checks it as an application with this issuer would. The
keys are discovered, unless --keys names a file. The token is sent nowhere.

Example:
  authz token --issuer https://id.example.com/realms/acme --audience my-api --preset keycloak < token

Exit status: 0 if the token is accepted; 1 if it is refused; 2 if the input, an argument or the
provider is unusable.";

/// Check, test, explain, tabulate and compare authorization policies
#[derive(Parser)]
#[command(name = "authz", version, after_help = OVERVIEW)]
pub(crate) enum Command {
    /// Write a commented authz.toml, and a cases.toml that passes
    #[command(after_help = INIT)]
    Init(Init),
    /// Find errors and likely mistakes in a policy
    #[command(after_help = CHECK)]
    Check(Check),
    /// Run a case file against a policy, and explain each failure
    #[command(after_help = TEST)]
    Test(Test),
    /// Say why one caller is allowed or refused
    #[command(after_help = EXPLAIN)]
    Explain(Explain),
    /// Tabulate roles and scopes against permissions
    #[command(after_help = MATRIX)]
    Matrix(Matrix),
    /// List what each role and scope gains and loses between two policies, and who gains each route
    #[command(after_help = DIFF)]
    Diff(Diff),
    /// Say which check an identity provider's token fails, or whom it names
    #[command(after_help = TOKEN)]
    Token(Token),
    /// Print the JSON Schema of a policy, so that an editor completes and checks it
    #[command(after_help = SCHEMA)]
    Schema,
    /// Print a script that completes this command in a shell
    #[command(after_help = COMPLETIONS)]
    Completions(Completions),
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Format {
    Text,
    Json,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum DiffFormat {
    Text,
    #[value(alias = "md")]
    Markdown,
    Json,
}

impl From<DiffFormat> for Format {
    fn from(format: DiffFormat) -> Self {
        match format {
            DiffFormat::Text | DiffFormat::Markdown => Self::Text,
            DiffFormat::Json => Self::Json,
        }
    }
}

#[derive(Args)]
pub(crate) struct Init {
    /// The folder to write them in
    #[arg(default_value = ".")]
    pub(crate) folder: PathBuf,
}

#[derive(Args)]
pub(crate) struct Completions {
    /// The shell
    pub(crate) shell: Shell,
}

#[derive(Args)]
pub(crate) struct Check {
    /// The policy file
    pub(crate) policy: PathBuf,
    /// The application's manifest: also warn of unused permissions, and routes that no role can call
    #[arg(long, value_name = "FILE")]
    pub(crate) routes: Option<PathBuf>,
    /// Exit with status 1 if there is a warning
    #[arg(long)]
    pub(crate) deny_warnings: bool,
    /// How to write the result
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub(crate) format: Format,
}

#[derive(Args)]
pub(crate) struct Test {
    /// The policy file
    pub(crate) policy: PathBuf,
    /// The case file
    pub(crate) cases: PathBuf,
    /// The application's manifest, over which each `[[never]]` is proved
    #[arg(long, value_name = "FILE")]
    pub(crate) routes: Option<PathBuf>,
    /// How to write the result
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub(crate) format: Format,
}

#[derive(Args)]
#[command(group(ArgGroup::new("who").required(true)))]
#[command(group(ArgGroup::new("question").required(true)))]
pub(crate) struct Explain {
    /// The policy file
    pub(crate) policy: PathBuf,
    /// The case file that declares the caller
    pub(crate) cases: Option<PathBuf>,
    /// A user of the case file (in a session), a name under [callers], or `anonymous`
    #[arg(long, group = "who", requires = "cases", value_name = "NAME")]
    pub(crate) caller: Option<String>,
    /// With no case file: somebody who has this role; repeat it for several
    #[arg(long, group = "who", conflicts_with_all = ["cases", "case"])]
    pub(crate) role: Vec<String>,
    /// With --role: they use a token with this scope, not a session; repeat it for several
    #[arg(long, conflicts_with = "caller")]
    pub(crate) scope: Vec<String>,
    /// Ask for a permission; repeat it to ask for several
    #[arg(long, group = "question", value_name = "PERMISSION")]
    pub(crate) perm: Vec<String>,
    /// Ask for a rule, written as inside #[require(...)]
    #[arg(long, group = "question", value_name = "RULE")]
    pub(crate) require: Option<String>,
    /// Ask what the case of this name asks; the options below override its keys
    #[arg(long, group = "question", value_name = "NAME")]
    pub(crate) case: Option<String>,
    /// The target tenant [default: the resource's, else the user's home]
    #[arg(long)]
    pub(crate) tenant: Option<String>,
    /// The one resource, of the kind that the rule names [default: a listing]
    #[arg(long)]
    pub(crate) id: Option<String>,
    /// The requesting app, for `bound_to` and per-app roles
    #[arg(long)]
    pub(crate) app: Option<String>,
    /// The time, such as 2027-01-15T00:00:00Z [default: now]
    #[arg(long, value_name = "TIME")]
    pub(crate) at: Option<Timestamp>,
    /// How to write the explanation
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub(crate) format: Format,
}

#[derive(Args)]
pub(crate) struct Matrix {
    /// The policy file
    pub(crate) policy: PathBuf,
    /// How to write the table
    #[arg(long, value_enum, default_value_t = MatrixFormat::Table)]
    pub(crate) format: MatrixFormat,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum MatrixFormat {
    #[value(alias = "text")]
    Table,
    #[value(alias = "md")]
    Markdown,
    Csv,
    Json,
    Html,
}

#[derive(Args)]
pub(crate) struct Diff {
    /// The policy before the change
    pub(crate) old: PathBuf,
    /// The policy after it
    pub(crate) new: PathBuf,
    /// The application's manifest before the change
    #[arg(long, value_name = "FILE", requires = "new_routes")]
    pub(crate) old_routes: Option<PathBuf>,
    /// The manifest after it
    #[arg(long, value_name = "FILE", requires = "old_routes")]
    pub(crate) new_routes: Option<PathBuf>,
    /// Exit with status 1 only if somebody gains a route, or need not sign in for a new one
    #[arg(long, requires = "old_routes")]
    pub(crate) deny_widening: bool,
    /// How to write the result
    #[arg(long, value_enum, default_value_t = DiffFormat::Text)]
    pub(crate) format: DiffFormat,
}

#[derive(Args)]
pub(crate) struct Token {
    /// The provider, exactly as its tokens spell `iss`
    #[arg(long, value_name = "URL")]
    pub(crate) issuer: String,
    /// The API, as its tokens spell `aud`
    #[arg(long, value_name = "NAME")]
    pub(crate) audience: String,
    /// Where the provider puts roles, groups and the tenant
    #[arg(long, value_enum, default_value_t = Preset::Standard)]
    pub(crate) preset: Preset,
    /// Read a fact from another place, such as roles=/app/roles; repeat it for several
    #[arg(long, value_name = "FACT=POINTER")]
    pub(crate) claim: Vec<String>,
    /// A JSON Web Key Set, or a public key in PEM
    #[arg(long, value_name = "FILE")]
    pub(crate) keys: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Preset {
    #[value(alias = "new", alias = "generic")]
    Standard,
    Auth0,
    Cognito,
    Entra,
    Google,
    Keycloak,
    Okta,
    Zitadel,
}
