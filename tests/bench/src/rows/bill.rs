//! The AWS bill, from what the real functions were counted to use.

use std::time::Duration;

use anyhow::{Result, ensure};
use axum::http::StatusCode;

use super::prices::{self, Charge};
use crate::aws::{Setup, Stack, Usage};
use crate::build::Build;
use crate::events;
use crate::receiver::Behaviour;
use crate::report::{Target, detail, heading, median, row, short};

const AWS_LATENCY: Duration = Duration::from_millis(10);
const ENDPOINT_LATENCY: Duration = Duration::from_millis(100);
const BATCHES: usize = 5;
/// The first attempt and five retries.
const ATTEMPTS_AT_A_DEAD_ENDPOINT: usize = 6;

#[derive(Clone, Copy)]
enum Source {
    Queue(fn() -> String),
    Api,
}

const ENDPOINT: Behaviour = Behaviour { status: StatusCode::OK, delay: ENDPOINT_LATENCY };
pub(super) const USUAL: Setup =
    Setup { webhooks: 1, batch_size: None, batch: 10, aws_latency: AWS_LATENCY, endpoint: ENDPOINT };
const ORDINARY: Source = Source::Queue(events::ordinary);

pub async fn run(build: &Build) -> Result<()> {
    heading("AWS bill per million deliveries (200-byte events, a 100 ms endpoint)");
    let usage = usual(build, "token.used, one webhook, full batches", Target::AtMost(2.21)).await?;
    let write_units = usage.write_units / (BATCHES * USUAL.batch) as f64;
    row("write units a delivery", write_units, "", Target::AtMost(2.0), "");
    revoked(build, Target::AtMost(8.42)).await?;
    let dead = Behaviour { status: StatusCode::SERVICE_UNAVAILABLE, ..ENDPOINT };
    let others = [
        ("batches of one", Setup { batch: 1, ..USUAL }, ORDINARY),
        ("ten webhooks", Setup { webhooks: 10, ..USUAL }, ORDINARY),
        ("a dead endpoint: six attempts, each a 503", Setup { endpoint: dead, ..USUAL }, ORDINARY),
        ("token.created with an expiry date", USUAL, Source::Queue(events::lifecycle)),
        ("each event by POST /v1/events", USUAL, Source::Api),
    ];
    for (name, setup, source) in others {
        bill(build, name, setup, source, Target::None).await?;
    }
    idle(build, "an idle month, from the template", Target::AtMost(4.25))?;
    print("more in a month with traffic in every hour", &[prices::metrics_month(&usage)], Target::None);
    Ok(())
}

pub(super) async fn usual(build: &Build, name: &str, target: Target) -> Result<Usage> {
    bill(build, name, USUAL, ORDINARY, target).await
}

pub(super) async fn revoked(build: &Build, target: Target) -> Result<Usage> {
    bill(build, "token.revoked", USUAL, Source::Queue(events::revoked), target).await
}

pub(super) fn idle(build: &Build, name: &str, target: Target) -> Result<()> {
    print(name, &prices::idle_month(&build.template()?), target);
    Ok(())
}

/// Prints one case, and returns what it used.
async fn bill(build: &Build, name: &str, setup: Setup, source: Source, target: Target) -> Result<Usage> {
    let mut stack = Stack::start(&build.functions(), setup).await?;
    // A warm-up keeps out what happens once: fetching the key, connecting, marking a webhook as failing, and
    // recording each token's first use, which the section on last use prices.
    deliver(&mut stack, source, setup.batch.max(events::BUSY_TOKENS)).await?;
    let (events, arrived_before) = (BATCHES * setup.batch, stack.receiver.count());
    let usage = deliver(&mut stack, source, events).await?;
    let deliveries = events * setup.webhooks;
    let attempts = if setup.endpoint.status.is_success() { 1 } else { ATTEMPTS_AT_A_DEAD_ENDPOINT };
    ensure!(
        stack.receiver.count() - arrived_before == deliveries * attempts,
        "{name}: wrong number of requests"
    );

    print(name, &prices::per_million(&usage, deliveries, &build.template()?), target);
    let calls =
        usage.calls.iter().map(|(call, count)| format!("{} {call}", *count as f64 / deliveries as f64));
    detail(&format!("calls a delivery: {}", calls.collect::<Vec<_>>().join(", ")));
    let billed = |function| {
        let invocations = usage.invocations.iter().filter(|invocation| invocation.function == function);
        median(invocations.map(prices::billed_ms))
    };
    detail(&format!("billed time: fanout {} ms, delivery {} ms", billed("fanout"), billed("delivery")));
    Ok(usage)
}

async fn deliver(stack: &mut Stack, source: Source, count: usize) -> Result<Usage> {
    let publish = async |stack: &mut Stack| {
        match source {
            Source::Queue(event) => stack.produce(count, event),
            Source::Api => {
                for _ in 0..count {
                    stack.call_api("POST", "/v1/events", &events::ordinary()).await?;
                }
            }
        }
        Ok(())
    };
    stack.account_for(publish).await
}

pub(super) fn print(name: &str, charges: &[Charge], target: Target) {
    row(name, charges.iter().map(|charge| charge.dollars).sum(), "$", target, "");
    let part = |charge: &Charge| format!("{} {} ${:.3}", short(charge.quantity), charge.name, charge.dollars);
    for line in charges.chunks(4) {
        detail(&line.iter().map(part).collect::<Vec<_>>().join(", "));
    }
}
