//! Each function's zip, and its peak memory on a full batch.

use std::path::Path;

use anyhow::{Result, ensure};
use serde_json::json;

use crate::aws::{Function, Setup, Stack};
use crate::events;
use crate::report::{Target, heading, megabytes, row, short};

/// So that fan-out has copies to make.
const WEBHOOKS: usize = 10;

pub async fn run(functions: &Path) -> Result<()> {
    heading("Zip size");
    let zip =
        |name: &str| functions.join(name).join("bootstrap.zip").metadata().map(|file| megabytes(file.len()));
    let beside = format!("empty function {} MB", short(zip("empty")?));
    for name in ["api", "fanout", "delivery"] {
        row(name, zip(name)?, "MB", Target::AtMost(4.5), &beside);
    }

    let mut empty = Function::start(functions, "empty", &[]).await?;
    empty.invoke(&json!({})).await?;
    let beside = format!("empty function {} MB", short(megabytes(empty.process.peak_memory()?)));
    // The API takes 100 events or 4 MiB at once.
    let cases: [(_, fn() -> String, _, _); 2] =
        [("200-byte", events::ordinary, 100, 32.0), ("256 KiB", events::largest, 15, 64.0)];
    for (size, event, count, limit) in cases {
        heading(&format!("Peak memory on full batches of {size} events, {WEBHOOKS} webhooks"));
        let setup = Setup { webhooks: WEBHOOKS, ..Setup::default() };
        let mut stack = Stack::start(functions, setup).await?;
        let batch: Vec<String> = (0..count).map(|_| event()).collect();
        stack.call_api("POST", "/v1/events/batch", &format!(r#"{{"events":[{}]}}"#, batch.join(","))).await?;
        stack.drain().await?;
        stack.produce(setup.batch, event);
        stack.drain().await?;
        ensure!(stack.receiver.count() == (count + setup.batch) * WEBHOOKS, "not every event arrived");
        for function in [&stack.api, &stack.fanout, &stack.delivery] {
            let peak = megabytes(function.process.peak_memory()?);
            row(function.name, peak, "MB", Target::AtMost(limit), &beside);
        }
    }
    Ok(())
}
