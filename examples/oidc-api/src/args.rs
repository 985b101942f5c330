/// An API that trusts one identity provider, and has no database.
#[derive(clap::Parser)]
pub struct Args {
    /// The provider's issuer URL, exactly as in its tokens.
    #[arg(long, value_name = "URL")]
    pub issuer: String,
    /// The audience that tokens must be issued for.
    #[arg(long, value_name = "NAME")]
    pub audience: String,
    /// The port on loopback. 0 takes a free one.
    #[arg(long, value_name = "N", default_value_t = 3000)]
    pub port: u16,
    /// Writes the routes and their rules to this file, and exits.
    #[arg(long, value_name = "FILE")]
    pub manifest: Option<std::path::PathBuf>,
}

/// Reads the command line, and sends the reasons for refusals to the standard error.
pub fn init() -> Args {
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .init();
    clap::Parser::parse()
}
