//! How long one `token.revoked` takes to arrive under `dev`, behind each kind of backlog.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use axum::http::StatusCode;
use jiff::Timestamp;
use serde_json::{Value, json};
use tooken_domain::basics::time::{plus, until};

use crate::dev::Dev;
use crate::events::{lifecycle, ordinary, revoked, rotated};
use crate::receiver::{Behaviour, Receiver};
use crate::report::{Target, heading, row};

/// The backlog is being worked on once this many of it have arrived.
const UNDER_WAY: usize = 10;
const HANGING: Duration = Duration::from_secs(3600);
const NEIGHBOURS_WEBHOOKS: usize = 30;
/// Slower than `dev` imports, so that every timer is set before the date.
const IMPORTS_A_SECOND: usize = 700;
const SINCE: &str = "2020-01-01T00:00:00Z";

#[derive(Clone, Copy)]
enum Load {
    RateLimited(u32, fn() -> String),
    SlowEndpoint,
    Burst,
    Healed,
    Timers,
    Recovery,
    /// The revocation is itself among the failures.
    Recovered,
    HangingNeighbour(fn() -> String),
    SlowNeighbour(fn() -> String),
}

const CASES: [(&str, Load, usize); 12] = [
    ("token.used, rate_limit 20", Load::RateLimited(20, ordinary), 1000),
    ("token.created, rate_limit 1", Load::RateLimited(1, lifecycle), 300),
    ("token.used, a 500 ms endpoint", Load::SlowEndpoint, 3000),
    ("token.used in a burst", Load::Burst, 3000),
    ("token.used, after 11 s of hanging", Load::Healed, 2500),
    ("tokens that expire at once", Load::Timers, 10_000),
    ("in a recovery, a 500 ms endpoint", Load::Recovery, 1000),
    ("token.used that failed after it", Load::Recovered, 600),
    ("token.used, a hanging neighbour", Load::HangingNeighbour(ordinary), 300),
    ("token.rotated, a hanging neighbour", Load::HangingNeighbour(rotated), 300),
    ("token.rotated to 30 webhooks of 9 s", Load::SlowNeighbour(rotated), 30),
    ("token.revoked to 30 webhooks of 9 s", Load::SlowNeighbour(revoked), 30),
];

pub async fn run(command: &Path) -> Result<()> {
    heading("dev: a token.revoked's wait behind each backlog (one run each)");
    for (name, load, usual) in CASES {
        let bound = match load {
            Load::Healed => Target::AtMost(20.0),
            // One timeout more, since endpoints that have only just turned slow are sent revocations too.
            Load::SlowNeighbour(_) if name.contains("revoked") => Target::AtMost(12.0),
            Load::Recovered => Target::None,
            _ => Target::AtMost(2.0),
        };
        for count in [usual, 10 * usual] {
            row(&format!("{count} {name}"), wait(command, load, count).await?.as_secs_f64(), "s", bound, "");
        }
    }
    Ok(())
}

async fn wait(command: &Path, load: Load, count: usize) -> Result<Duration> {
    let dev = Dev::start(command, 0).await?;
    let (api, endpoint, others) = (&dev.api, &dev.receiver, Receiver::plain().await?);
    let taking = |delay| Behaviour { delay, ..Behaviour::default() };
    let settings = match load {
        Load::RateLimited(rate, _) => json!({"rate_limit": rate}),
        Load::Recovered => json!({"retry_schedule": [0]}),
        Load::Recovery => api.fill_history(count, rotated).await.map(|()| json!({}))?,
        _ => json!({}),
    };
    let webhook = format!("/v1/webhooks/{}", api.subscribe(endpoint, settings).await?);
    let recover = async |range: Value| api.post(&format!("{webhook}/recover"), range.to_string()).await;
    match load {
        Load::Burst => api.flood(count, ordinary).await?,
        Load::RateLimited(_, event) => {
            api.flood(count, event).await?;
            endpoint.wait_for(UNDER_WAY).await?;
        }
        Load::SlowEndpoint | Load::Recovery => {
            endpoint.behave(taking(Duration::from_millis(500)));
            match load {
                Load::Recovery => recover(json!({"since": SINCE, "missing": true})).await.map(drop)?,
                _ => api.flood(count, ordinary).await?,
            }
            endpoint.wait_for(4 * UNDER_WAY).await?;
        }
        Load::Healed => {
            endpoint.behave(taking(HANGING));
            tokio::try_join!(api.flood(count, ordinary), async {
                tokio::time::sleep(Duration::from_secs(11)).await;
                Ok(())
            })?;
            endpoint.behave(Behaviour::default());
        }
        Load::Timers => {
            let date = plus(Timestamp::now(), (count / IMPORTS_A_SECOND) as i64);
            api.import(count, date).await?;
            tokio::time::sleep(until(Timestamp::now(), date)).await;
            endpoint.wait_for(UNDER_WAY).await?;
        }
        Load::Recovered => {
            endpoint.behave(Behaviour { status: StatusCode::SERVICE_UNAVAILABLE, ..Behaviour::default() });
            api.publish(revoked()).await?;
            api.flood(count, ordinary).await?;
            endpoint.wait_for(2 * (count + 1)).await?;
            api.poll(&format!("{webhook}/deliveries?status=pending"), |page| page["data"] == json!([]))
                .await?;
            endpoint.behave(Behaviour::default());
            let asked_at = Instant::now();
            recover(json!({"since": SINCE})).await?;
            return Ok(endpoint.revocation().await? - asked_at);
        }
        Load::HangingNeighbour(event) | Load::SlowNeighbour(event) => {
            let (neighbour, hangs) = (dev.neighbour().await?, matches!(load, Load::HangingNeighbour(_)));
            others.behave(taking(if hangs { HANGING } else { Duration::from_secs(9) }));
            for _ in 0..if hangs { 1 } else { NEIGHBOURS_WEBHOOKS } {
                neighbour.subscribe(&others, json!({})).await?;
            }
            neighbour.flood(count, event).await?;
            others.wait_for(UNDER_WAY).await?;
        }
    }
    let published_at = Instant::now();
    api.publish(revoked()).await?;
    Ok(endpoint.revocation().await? - published_at)
}

/// How long a large recovery takes, at the rate that it finds by itself.
pub async fn recovery(command: &Path) -> Result<()> {
    const EVENTS: usize = 100_000;
    heading("dev: a recovery to a prompt endpoint (one run)");
    let dev = Dev::start(command, 0).await?;
    dev.api.fill_history(EVENTS, rotated).await?;
    let webhook = dev.api.subscribe(&dev.receiver, json!({})).await?;
    let (asked_at, range) = (Instant::now(), json!({"since": SINCE, "missing": true}));
    dev.api.post(&format!("/v1/webhooks/{webhook}/recover"), range.to_string()).await?;
    let seconds = (dev.receiver.wait_for(EVENTS).await? - asked_at).as_secs_f64();
    row("100,000 missed lifecycle events", seconds, "s", Target::AtMost(600.0), "");
    Ok(())
}
