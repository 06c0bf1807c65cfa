//! What a page costs when much is stored, against when little is.

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use tooken_webhooks::local::LocalDynamo;

use crate::aws::{Setup, Stack};
use crate::dev::Dev;
use crate::report::{Target, median, milliseconds, ratio};

const READS: usize = 200;

/// A running `dev`, and the paths of some pages.
type Pages<'a> = (&'a Dev, &'a [String]);

pub fn growth(name: &str, large: f64, usual: f64, unit: &str) {
    ratio(name, (large, usual), unit, Target::AtMost(1.3));
}

/// Compares the mean page of each. All must have `rows` rows.
pub async fn compare(functions: &Path, large: Pages<'_>, usual: Pages<'_>, rows: usize) -> Result<()> {
    let (mut large_times, mut usual_times) = (Vec::new(), Vec::new());
    for _ in 0..READS {
        large_times.push(time(large).await?);
        usual_times.push(time(usual).await?);
    }
    growth("time in dev", median(large_times), median(usual_times), "ms");
    let both = (units(functions, large, rows).await?, units(functions, usual, rows).await?);
    growth("read units of the api function", both.0, both.1, "units");
    Ok(())
}

/// The read units of one call to the API.
pub async fn units_in(stack: &mut Stack, path: &str, rows: usize) -> Result<f64> {
    let page = stack.call_api("GET", path, "").await?;
    ensure!(
        page["data"].as_array().is_some_and(|page| page.len() == rows),
        "{path} does not have {rows} rows"
    );
    Ok(stack.drain().await?.read_units)
}

async fn time((dev, paths): Pages<'_>) -> Result<f64> {
    let started = Instant::now();
    for path in paths {
        dev.api.get(path).await?;
    }
    Ok(milliseconds(started.elapsed()) / paths.len() as f64)
}

/// Has the real api function read the pages from `dev`'s table.
pub async fn units(functions: &Path, (dev, paths): Pages<'_>, rows: usize) -> Result<f64> {
    let (setup, table) = (Setup { webhooks: 0, ..Setup::default() }, LocalDynamo::open(&dev.table_file())?);
    let (mut stack, mut units) = (Stack::start_on(functions, setup, table, dev.api.key.clone()).await?, 0.0);
    for path in paths {
        units += units_in(&mut stack, path, rows).await?;
    }
    Ok(units / paths.len() as f64)
}
