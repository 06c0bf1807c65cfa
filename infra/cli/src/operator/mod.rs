//! The commands that reach a deployed stack with AWS credentials, not through its API.

mod credentials;
mod dead_letters;
mod dlq;
mod migrate;
mod rekey;
mod restore;
pub(crate) mod stack;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Inspect, replay and discard a deployed stack's dead letters
    Dlq(dlq::Args),
    /// Bring what an older release stored up to date, after upgrading a stack
    Migrate(stack::StackArgs),
    /// Encrypt all of a stack's webhook secrets with its first encryption key
    Rekey(stack::StackArgs),
    /// Set an existing table's retries and expiry timers going again, and put back its settings
    Restore(stack::StackArgs),
}

impl Command {
    pub(crate) async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Dlq(args) => dlq::run(args).await,
            Self::Migrate(args) => migrate::run(args).await,
            Self::Rekey(args) => rekey::run(args).await,
            Self::Restore(args) => restore::run(args).await,
        }
    }
}
