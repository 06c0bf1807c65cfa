//! What recording last use adds to the bill: each case against the same events with the recording off.

use std::cell::Cell;
use std::time::Duration;

use anyhow::{Result, ensure};
use jiff::Timestamp;
use tooken_domain::basics::time::plus;

use super::{calls, prices};
use crate::aws::{Function, Setup, Stack};
use crate::build::Build;
use crate::events;
use crate::report::{Target, heading, row};

const TOKENS: usize = 1000;
/// The million uses of the usual case are spread over this many hours and functions.
const HOURS: f64 = 24.0;
const FUNCTIONS: f64 = 10.0;

pub async fn run(build: &Build) -> Result<()> {
    heading("What last use adds to a million token.used");
    let functions = build.functions();
    // With no webhook, so that no call for a delivery hides the time of those for the record.
    let setup = Setup { webhooks: 0, aws_latency: Duration::from_millis(10), ..Setup::default() };
    let mut stack = Stack::start(&functions, setup).await?;
    let mut others = Vec::new();
    for tracks in ["false", "true", "true"] {
        others.push(stack.fanout_with(&functions, ("TOOKEN_TRACK_TOKEN_USE", tracks)).await?);
    }
    for function in others.chunks_mut(1) {
        // A warm-up keeps out connecting.
        stack.produce(setup.batch, events::ordinary);
        stack.fan_out_with(function).await?;
    }
    let (template, began) = (build.template()?, Timestamp::now());
    // The price of a million events like these: one use of each token, by one function.
    let mut price = async |function: usize, hour: i64| {
        pass(&mut stack, &mut others[function], plus(began, hour * 3600), &template).await
    };
    let off = price(0, 0).await?;
    let unknown = price(1, 0).await? - off;
    let remembered = price(1, 0).await? - off;
    let next_hour = price(1, 1).await? - off;
    let stored_by_another = price(2, 1).await? - off;

    let (share, reads) = (TOKENS as f64 / 1e6, HOURS * (FUNCTIONS - 1.0));
    let usual = share * (unknown + (HOURS - 1.0) * next_hour + reads * stored_by_another)
        + (1.0 - share * HOURS * FUNCTIONS) * remembered.max(0.0);
    row(
        "over 1,000 tokens, in a day, by ten functions",
        usual,
        "$",
        Target::AtMost(0.10),
        "from the four below",
    );
    for (name, dollars) in [
        ("at worst: each of a token that is not known yet", unknown),
        ("each a known token's first in an hour", next_hour),
        ("each recorded already, by another function", stored_by_another),
        ("each recorded already, by this one", remembered),
    ] {
        row(name, dollars, "$", Target::None, "");
    }
    let (fanout, delivery) = calls::in_series(&functions, 10, 1, events::ordinary).await?;
    row(
        "calls in series before a first use is delivered",
        (fanout + delivery) as f64,
        "calls",
        Target::AtMost(3.0),
        "",
    );
    Ok(())
}

async fn pass(stack: &mut Stack, function: &mut Function, at: Timestamp, template: &str) -> Result<f64> {
    let number = Cell::new(0);
    let publish = async |stack: &mut Stack| {
        stack.produce(TOKENS, || events::use_of(number.replace(number.get() + 1), at));
        Ok(())
    };
    std::mem::swap(&mut stack.fanout, function);
    let usage = stack.account_for(publish).await?;
    std::mem::swap(&mut stack.fanout, function);
    ensure!(usage.invocations.len() == TOKENS / 10, "the events were not fanned out in full batches");
    Ok(prices::per_million(&usage, TOKENS, template).iter().map(|charge| charge.dollars).sum())
}
