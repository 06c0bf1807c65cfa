//! Reading an event history of 100,000 against one of 1,000.

use std::path::Path;

use anyhow::Result;
use serde_json::json;

use super::reads;
use crate::dev::Dev;
use crate::events;
use crate::report::heading;

const EVENTS_OF_THE_TOKEN: usize = 3;

pub async fn run(command: &Path, functions: &Path) -> Result<()> {
    let (long, short) = (with_history(command, 100_000).await?, with_history(command, 1000).await?);
    let pages = [
        ("The first page", "/v1/events", 25),
        ("The newest page", "/v1/events?order=desc", 25),
        ("One token's events", "/v1/events?token_id=tok_sought", EVENTS_OF_THE_TOKEN),
    ];
    for (name, path, rows) in pages {
        heading(&format!("{name} in a history of 100,000 against one of 1,000"));
        let paths = [path.to_owned()];
        reads::compare(functions, (&long, &paths), (&short, &paths), rows).await?;
    }
    Ok(())
}

/// The token's events are spread through it.
async fn with_history(command: &Path, count: usize) -> Result<Dev> {
    let dev = Dev::start(command, 0).await?;
    for _ in 0..EVENTS_OF_THE_TOKEN {
        dev.api.publish(json!({"event": "token.rotated", "data": {"id": "tok_sought"}}).to_string()).await?;
        dev.api.fill_history(count / EVENTS_OF_THE_TOKEN, events::rotated).await?;
    }
    let is_whole = |page: &serde_json::Value| page["data"][EVENTS_OF_THE_TOKEN - 1].is_object();
    dev.api.poll("/v1/events?token_id=tok_sought", is_whole).await?;
    Ok(dev)
}
