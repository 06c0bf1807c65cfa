//! Reading a workspace's tokens when it has 100,000, against when it has 1,000.

use std::path::Path;

use anyhow::{Result, ensure};
use jiff::Timestamp;
use serde_json::json;
use tooken_domain::basics::time::{DAY, plus};

use super::reads;
use crate::dev::Dev;
use crate::report::{Target, heading, row};

const MANY: usize = 100_000;
const FEW: usize = 1000;
/// About 500 records, or 5,000 entries of the index.
const UNITS_OF_A_BOUNDED_READ: f64 = 700.0;

pub async fn run(command: &Path, functions: &Path) -> Result<()> {
    let now = Timestamp::now();
    let (many, few) = (with_tokens(command, MANY, now).await?, with_tokens(command, FEW, now).await?);
    let by_date =
        format!("/v1/tokens?expires_after={}&expires_before={}", plus(now, 200 * DAY), plus(now, 230 * DAY));
    let pages = [
        ("The first page", "/v1/tokens".to_owned(), 25),
        ("A page by date", by_date, 25),
        ("One token by id", "/v1/tokens?id=tok_500".to_owned(), 1),
    ];
    for (name, path, rows) in pages {
        heading(&format!("{name}, among 100,000 tokens against 1,000"));
        let paths = [path];
        reads::compare(functions, (&many, &paths), (&few, &paths), rows).await?;
    }

    heading("Read units of a request that none of 100,000 tokens matches");
    for (name, query) in [("a search", "search=absent"), ("a filter", "state=revoked")] {
        let paths = [format!("/v1/tokens?{query}")];
        ensure!(many.api.get(&paths[0]).await?["meta"]["next_cursor"].is_string(), "{name} gave no cursor");
        let units = reads::units(functions, (&many, &paths), 0).await?;
        row(name, units, "units", Target::AtMost(UNITS_OF_A_BOUNDED_READ), "and a cursor");
    }
    Ok(())
}

/// Their dates are spread over the year that begins in a month.
async fn with_tokens(command: &Path, count: usize, now: Timestamp) -> Result<Dev> {
    let dev = Dev::start(command, 0).await?;
    let token = |number: usize| {
        let date = plus(now, 30 * DAY + 365 * DAY * number as i64 / count as i64);
        json!({"id": format!("tok_{number}"), "name": format!("deploy-{number}"), "expires_at": date})
    };
    for first in (0..count).step_by(100) {
        let tokens: Vec<_> = (first..first + 100).map(token).collect();
        dev.api.post("/v1/expiries", json!({"tokens": tokens}).to_string()).await?;
    }
    for last in (count - FEW..count).rev() {
        dev.api.poll(&format!("/v1/tokens?id=tok_{last}"), |page| page["data"][0].is_object()).await?;
    }
    Ok(dev)
}
