//! The command line.

mod completions;
mod deliveries;
mod demo;
mod dev;
mod events;
mod examples;
mod forward;
mod history;
mod import;
mod keys;
mod listen;
mod options;
mod publish;
mod question;
mod tokens;
mod trigger;
mod types;
mod webhooks;
mod workspaces;

use anyhow::Result;
use clap::CommandFactory;

use crate::output::ReaderGone;

/// Signed webhooks for API token events.
#[derive(clap::Parser)]
#[command(name = "tooken-webhooks", version, after_help = examples::first_steps("Exit codes: 0 done, 1 failed, 2 wrong usage."))]
#[command(mut_subcommands = examples::add)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Run the whole service in this process, without AWS
    Dev(dev::Args),
    /// Receive webhooks locally, verifying and printing each
    Listen(listen::Args),
    /// Post a workspace's new events to a local URL, signed like real deliveries
    Forward(forward::Args),
    /// Publish a sample event
    Trigger(trigger::Args),
    /// Publish events from a file or standard input
    Publish(publish::Args),
    /// Set the expiry timers of tokens that existed before the service
    Import(import::Args),
    /// Manage webhooks, test them and recover what they missed
    Webhooks(Box<webhooks::Args>),
    /// Read a webhook's delivery log, and send a delivery again
    Deliveries(deliveries::Args),
    /// Read or follow the event history
    Events(events::Args),
    /// List tokens, with their expiry dates and last use
    Tokens(tokens::Args),
    /// List and erase workspaces, with an admin key
    Workspaces(workspaces::Args),
    /// Create, list and revoke API keys, with an admin key or AWS credentials
    Keys(keys::Args),
    #[command(flatten)]
    Operator(crate::operator::Command),
    /// Print a script that completes commands and options in a shell
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

impl Cli {
    /// Runs the chosen command.
    pub async fn run(self) -> Result<()> {
        let outcome = match self.command {
            Command::Dev(args) => dev::run(args).await,
            Command::Listen(args) => listen::run(args).await,
            Command::Forward(args) => forward::run(args).await,
            Command::Trigger(args) => trigger::run(args).await,
            Command::Publish(args) => publish::run(args).await,
            Command::Import(args) => import::run(args).await,
            Command::Webhooks(args) => webhooks::run(*args).await,
            Command::Deliveries(args) => deliveries::run(args).await,
            Command::Events(args) => events::run(args).await,
            Command::Tokens(args) => tokens::run(args).await,
            Command::Workspaces(args) => workspaces::run(args).await,
            Command::Keys(args) => keys::run(args).await,
            Command::Operator(command) => command.run().await,
            Command::Completions { shell } => completions::run(shell, Self::command()),
        };
        outcome.or_else(|error| if error.is::<ReaderGone>() { Ok(()) } else { Err(error) })
    }
}
