//! The `tooken-webhooks` command.

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use tooken_domain::basics::invalid::printable;
use tooken_webhooks::commands::Cli;

// The SDK allocates heavily on every call.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[tokio::main]
async fn main() -> ExitCode {
    match Cli::parse().run().await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            writeln!(std::io::stderr(), "error: {}", printable(&format!("{error:#}"))).ok();
            ExitCode::FAILURE
        }
    }
}
