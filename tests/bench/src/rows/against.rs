//! This version side by side with the latest release. Timed runs take turns, so that both meet the same machine.

use anyhow::Result;

use super::dev::LOADS;
use super::{bill, calls, cpu, reads};
use crate::aws::{Setup, Stack};
use crate::build::Build;
use crate::client::text;
use crate::dev::Dev;
use crate::events::{ordinary, revoked};
use crate::report::{Target, heading, median, milliseconds, ratio, row, short};

const RUNS: usize = 7;
const STARTS: usize = 31;
const QUIET_LOG: usize = 100;

pub async fn run(ours: &Build, theirs: &Build) -> Result<()> {
    heading("The latest release's bill, by the same model");
    bill::usual(theirs, "token.used, one webhook, full batches", Target::None).await?;
    bill::revoked(theirs, Target::None).await?;
    bill::idle(theirs, "an idle month", Target::None)?;

    heading("Counts, against the latest release");
    let count = |name, ours, theirs, most| {
        row(name, ours, "", Target::AtMost(most), &format!("against {}", short(theirs)))
    };
    count("calls in series", in_series(ours).await?, in_series(theirs).await?, 3.0);
    count("read units for a page of a log of 100", page_units(ours).await?, page_units(theirs).await?, 10.0);

    heading(&format!("Times, against the latest release (medians of {RUNS}; start-up, of {STARTS})"));
    let builds = [ours, theirs];
    let mut stacks =
        [cpu::warm_stack(&ours.functions(), 10).await?, cpu::warm_stack(&theirs.functions(), 10).await?];
    let cpu_ms = async |which: usize| Ok(cpu::per_delivery(&mut stacks[which]).await?.iter().sum());
    ratio("CPU for a delivery in full batches", in_turns(RUNS, cpu_ms).await?, "ms", Target::AtMost(0.8));
    drop(stacks);
    for (kind, event, least) in
        [("token.used", ordinary as fn() -> String, 1.15), ("token.revoked", revoked, 1.25)]
    {
        for (name, events, webhooks) in LOADS {
            let rate = async |which: usize| {
                Ok(Dev::start(&builds[which].command(), webhooks)
                    .await?
                    .burst(events, event)
                    .await?
                    .per_second)
            };
            ratio(&format!("dev, {kind}: {name}"), in_turns(RUNS, rate).await?, "/s", Target::AtLeast(least));
        }
    }
    for (position, name) in ["api", "fanout", "delivery"].into_iter().enumerate() {
        let start_up = async |which: usize| {
            let stack = Stack::start(&builds[which].functions(), Setup::default()).await?;
            Ok(milliseconds([&stack.api, &stack.fanout, &stack.delivery][position].start_up))
        };
        ratio(&format!("start-up of {name}"), in_turns(STARTS, start_up).await?, "ms", Target::AtMost(1.1));
    }
    Ok(())
}

/// The median of `measure(0)`, which is this version's, and of `measure(1)`.
pub(super) async fn in_turns(
    runs: usize,
    mut measure: impl AsyncFnMut(usize) -> Result<f64>,
) -> Result<(f64, f64)> {
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..runs {
        ours.push(measure(0).await?);
        theirs.push(measure(1).await?);
    }
    Ok((median(ours), median(theirs)))
}

async fn in_series(build: &Build) -> Result<f64> {
    let (fanout, delivery) = calls::in_series(&build.functions(), 10, 1, ordinary).await?;
    Ok((fanout + delivery) as f64)
}

async fn page_units(build: &Build) -> Result<f64> {
    let mut stack = Stack::start(&build.functions(), Setup::default()).await?;
    let webhook = text(&stack.call_api("GET", "/v1/webhooks", "").await?["data"][0], "id")?;
    stack.produce(QUIET_LOG, ordinary);
    stack.drain().await?;
    reads::units_in(&mut stack, &format!("/v1/webhooks/{webhook}/deliveries"), 25).await
}
