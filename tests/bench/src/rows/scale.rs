//! How `dev` holds up with ten times the events, ten times the webhooks, and a long log.

use std::path::Path;

use anyhow::Result;

use super::dev::{median_burst, typical_burst};
use super::reads::{self, growth};
use crate::client::text;
use crate::dev::{Burst, Dev};
use crate::events::ordinary;
use crate::report::{heading, megabytes};

const EVENTS: usize = 3000;
const LONG_LOG: usize = 100_000;
const BURSTS_ON_THE_LONG_LOG: usize = 5;
const PAGES: usize = 40;
const PAGE_SIZE: usize = 25;

pub async fn run(command: &Path, functions: &Path) -> Result<()> {
    heading("dev: 30,000 events against 3,000, one webhook");
    let usual = typical_burst(command, EVENTS, 1, ordinary).await?;
    let long = Dev::start(command, 1).await?;
    compare(&long.burst(10 * EVENTS, ordinary).await?, &usual);

    heading("dev: 100 webhooks against 10, 600 events");
    let ten = typical_burst(command, 600, 10, ordinary).await?;
    compare(&Dev::start(command, 100).await?.burst(600, ordinary).await?, &ten);

    heading("dev: 3,000 events on a log of 100,000 deliveries against an empty one");
    long.burst(LONG_LOG - 10 * EVENTS, ordinary).await?;
    let mut bursts = Vec::new();
    for _ in 0..BURSTS_ON_THE_LONG_LOG {
        bursts.push(long.burst(EVENTS, ordinary).await?);
    }
    compare(&median_burst(&bursts), &usual);

    let short = Dev::start(command, 1).await?;
    short.burst(EVENTS, ordinary).await?;
    let (long_pages, short_pages) = (newest_pages(&long).await?, newest_pages(&short).await?);
    // Whether one page needs a second round of queries is chance, which many pages even out.
    for (name, count) in [("The newest page", 1), ("The mean of the newest 40 pages", PAGES)] {
        heading(&format!("{name} of that log against a log of 3,000"));
        reads::compare(functions, (&long, &long_pages[..count]), (&short, &short_pages[..count]), PAGE_SIZE)
            .await?;
    }
    Ok(())
}

fn compare(large: &Burst, usual: &Burst) {
    growth("time per delivery", 1e3 / large.per_second, 1e3 / usual.per_second, "ms");
    growth("peak memory", megabytes(large.peak_memory), megabytes(usual.peak_memory), "MB");
}

async fn newest_pages(dev: &Dev) -> Result<Vec<String>> {
    let log = format!("/v1/webhooks/{}/deliveries", dev.webhooks[0]);
    let mut paths = vec![log.clone()];
    for newer in 0..PAGES - 1 {
        let cursor = text(&dev.api.get(&paths[newer]).await?["meta"], "next_cursor")?;
        paths.push(format!("{log}?cursor={cursor}"));
    }
    Ok(paths)
}
