//! The benchmark. `tests/bench/run` builds what it measures; docs/performance.md explains the figures.

mod aws;
mod baseline;
mod build;
mod client;
mod dev;
mod events;
mod loopback;
mod process;
mod receiver;
mod report;
mod rows;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Parser, ValueEnum};

use crate::build::Build;

#[derive(Clone, Copy, ValueEnum)]
enum Section {
    /// The AWS bill
    Bill,
    /// The bill, `dev`'s rate and memory with `batch_size`
    Batches,
    /// The read units of what the dashboard polls
    Polling,
    /// AWS calls one after another before a request leaves
    Calls,
    /// Each function's start-up and first invocation
    Start,
    /// Zip sizes and peak memory
    Size,
    /// The functions' CPU time per delivery
    Cpu,
    /// Throughput and latency of `dev`
    Dev,
    /// `dev` with more events, more webhooks and a long log
    Scale,
    /// How long a revocation takes under `dev` behind each kind of backlog
    Waits,
    /// How long a recovery of 100,000 events takes under `dev`
    Recovery,
    /// Many functions adding to one history, and 50,000 timers at once
    Writers,
    /// Reading a long event history against a short one
    History,
    /// Reading 100,000 tokens against 1,000
    Tokens,
    /// What recording last use adds to the bill
    LastUse,
    /// Erasing a small workspace beside a large one
    Erasure,
    /// This version side by side with the latest release
    Against,
}

/// Measures the release builds on loopback. Nothing reaches AWS.
#[derive(Parser)]
#[command(bin_name = "tests/bench/run")]
struct Args {
    /// The sections to run; by default, all
    sections: Vec<Section>,
    /// This version's builds
    #[arg(long, hide = true)]
    built: PathBuf,
    /// The latest release's
    #[arg(long, hide = true)]
    earlier: PathBuf,
}

// One thread for the load, the receiver and the stand-ins leaves the other cores to what is measured.
#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let Args { sections, built, earlier } = Args::parse();
    let (built, earlier) = (Build(built), Build(earlier));
    let (command, functions) = (built.command(), built.functions());
    println!("{}", process::hardware()?);
    for section in if sections.is_empty() { Section::value_variants() } else { &sections } {
        match section {
            Section::Bill => rows::bill::run(&built).await?,
            Section::Batches => rows::batches::run(&built).await?,
            Section::Polling => rows::polling::run(&built).await?,
            Section::Calls => rows::calls::run(&functions).await?,
            Section::Start => rows::start::run(&functions).await?,
            Section::Size => rows::size::run(&functions).await?,
            Section::Cpu => rows::cpu::run(&functions).await?,
            Section::Dev => rows::dev::run(&command).await?,
            Section::Scale => rows::scale::run(&command, &functions).await?,
            Section::Waits => rows::waits::run(&command).await?,
            Section::Recovery => rows::waits::recovery(&command).await?,
            Section::Writers => rows::writers::run(&functions).await?,
            Section::History => rows::history::run(&command, &functions).await?,
            Section::Tokens => rows::tokens::run(&command, &functions).await?,
            Section::LastUse => rows::last_use::run(&built).await?,
            Section::Erasure => rows::erasure::run(&functions).await?,
            Section::Against => rows::against::run(&built, &earlier).await?,
        }
    }
    Ok(())
}
