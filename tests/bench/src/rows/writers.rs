//! Many `fanout` functions adding to one workspace's history at once, with AWS calls of 10 ms.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use jiff::Timestamp;
use tooken_domain::basics::time::plus;

use crate::aws::{Setup, Stack};
use crate::events::{rotated, tokens};
use crate::report::{Target, heading, ratio, row};

const WRITERS: usize = 50;
const EVENTS: usize = 10_000;
const EVENTS_OF_A_LONE_WRITER: usize = 500;
const TIMERS: usize = 50_000;
/// Longer than it takes to hand the API all of the tokens.
const SECONDS_TO_EXPIRY: i64 = 45;

pub async fn run(functions: &Path) -> Result<()> {
    heading(&format!("One workspace's history, written by {WRITERS} functions with 10 ms calls (one run)"));
    // With no webhook, so that the units are the history's alone.
    let setup = Setup { webhooks: 0, aws_latency: Duration::from_millis(10), ..Setup::default() };
    let mut stack = Stack::start(functions, setup).await?;
    let mut writers = stack.more_fanouts(functions, WRITERS).await?;
    stack.produce(10 * WRITERS, rotated);
    stack.fan_out_with(&mut writers).await?;

    stack.produce(EVENTS_OF_A_LONE_WRITER, rotated);
    let alone = stack.fan_out_with(&mut writers[..1]).await?.0.write_units / EVENTS_OF_A_LONE_WRITER as f64;
    stack.produce(EVENTS, rotated);
    let began = Instant::now();
    let (usage, _) = stack.fan_out_with(&mut writers).await?;
    row("events a second", EVENTS as f64 / began.elapsed().as_secs_f64(), "/s", Target::AtLeast(500.0), "");
    ratio(
        "write units an event, against a lone writer",
        (usage.write_units / EVENTS as f64, alone),
        "",
        Target::AtMost(1.5),
    );

    let date = plus(Timestamp::now(), SECONDS_TO_EXPIRY);
    for first in (0..TIMERS).step_by(100) {
        stack.call_api("POST", "/v1/expiries", &tokens(first..first + 100, date)).await?;
    }
    let (usage, handed_back) = stack.fan_out_with(&mut writers).await?;
    let beside = format!(
        "in {} invocations; only one that is handed back can become a dead letter",
        usage.invocations.len()
    );
    row("records handed back of 50,000 timers at once", handed_back as f64, "", Target::AtMost(0.0), &beside);
    Ok(())
}
