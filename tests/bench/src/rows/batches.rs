//! `token.used` published 100 at a time, to a webhook with `batch_size` 100.

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use futures::{StreamExt, TryStreamExt, stream};
use serde_json::json;

use super::against::in_turns;
use super::{bill, prices};
use crate::aws::{Setup, Stack};
use crate::build::Build;
use crate::dev::{Dev, PUBLISHERS};
use crate::events;
use crate::report::{Target, heading, megabytes, ratio, row};

const SIZE: usize = 100;
const BILLED_PACKS: usize = 50;
const DEV_PACKS: usize = 600;
const DEV_SINGLES: usize = 3000;
const RUNS: usize = 5;

fn pack_of(count: usize, event: fn() -> String) -> String {
    format!(r#"{{"events":[{}]}}"#, (0..count).map(|_| event()).collect::<Vec<_>>().join(","))
}

fn pack() -> String {
    pack_of(SIZE, events::ordinary)
}

pub async fn run(build: &Build) -> Result<()> {
    heading("AWS bill per million events in batches of 100 (200-byte events, a 100 ms endpoint)");
    for (name, by_api) in [("by POST /v1/events/batch", true), ("by packed messages on SQS", false)] {
        price(build, name, by_api).await?;
    }
    heading(&format!("dev: events a second, {PUBLISHERS} publishers (median of {RUNS})"));
    let command = build.command();
    let rate = async |which: usize| match which {
        0 => batched_rate(&command).await,
        _ => Ok(Dev::start(&command, 1).await?.burst(DEV_SINGLES, events::ordinary).await?.per_second),
    };
    ratio("in batches, against one at a time", in_turns(RUNS, rate).await?, "/s", Target::AtLeast(15.0));
    memory(&build.functions()).await
}

async fn price(build: &Build, name: &str, by_api: bool) -> Result<()> {
    let mut stack = Stack::start(&build.functions(), Setup { batch_size: Some(SIZE), ..bill::USUAL }).await?;
    let publish = async |stack: &mut Stack, packs: usize| {
        if !by_api {
            stack.produce(packs, pack);
        }
        for _ in 0..if by_api { packs } else { 0 } {
            stack.call_api("POST", "/v1/events/batch", &pack()).await?;
        }
        Ok(())
    };
    stack.account_for(async |stack| publish(stack, 10).await).await?;
    let before = stack.receiver.count();
    let usage = stack.account_for(async |stack| publish(stack, BILLED_PACKS).await).await?;
    ensure!(stack.receiver.count() - before == BILLED_PACKS, "{name}: wrong number of requests");
    bill::print(
        name,
        &prices::per_million(&usage, BILLED_PACKS * SIZE, &build.template()?),
        Target::AtMost(0.40),
    );
    Ok(())
}

async fn batched_rate(command: &Path) -> Result<f64> {
    let dev = Dev::start(command, 0).await?;
    dev.api.subscribe(&dev.receiver, json!({"batch_size": SIZE})).await?;
    let (packs, started): (Vec<String>, _) = ((0..DEV_PACKS).map(|_| pack()).collect(), Instant::now());
    let publishing = stream::iter(packs).map(|pack| dev.api.post("/v1/events/batch", pack));
    publishing.buffer_unordered(PUBLISHERS).try_for_each(async |_| Ok(())).await?;
    let elapsed = dev.receiver.wait_for(DEV_PACKS).await? - started;
    Ok((DEV_PACKS * SIZE) as f64 / elapsed.as_secs_f64())
}

/// A pack is full at 100 events or at 256 KiB, and a producer's message at 1 MiB.
async fn memory(functions: &Path) -> Result<()> {
    heading("Peak memory on full batches of the largest packs and events, ten webhooks");
    let mut stack =
        Stack::start(functions, Setup { webhooks: 10, batch_size: Some(SIZE), ..Setup::default() }).await?;
    for (count, event) in [(SIZE, events::hundredth as fn() -> String), (15, events::largest)] {
        for _ in 0..if count == SIZE { 10 } else { 1 } {
            stack.call_api("POST", "/v1/events/batch", &pack_of(count, event)).await?;
        }
        stack.drain().await?;
    }
    // Lambda hands a function 6 MB at most.
    stack.produce(5, || pack_of(3, events::largest));
    stack.drain().await?;
    ensure!(stack.receiver.count() == 10 * (10 + 15 + 15), "not every event arrived");
    for function in [&stack.api, &stack.fanout, &stack.delivery] {
        row(function.name, megabytes(function.process.peak_memory()?), "MB", Target::AtMost(64.0), "");
    }
    Ok(())
}
