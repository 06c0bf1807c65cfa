//! What reading a dead endpoint's statistics costs: as the dashboard polls them, and at worst.

use anyhow::Result;
use axum::http::StatusCode;

use super::prices;
use crate::aws::{Setup, Stack};
use crate::build::Build;
use crate::client::text;
use crate::events::ordinary;
use crate::receiver::Behaviour;
use crate::report::{Target, heading, row};

/// As many as a count looks at.
const FAILURES: usize = 2000;
/// The default of `ApiRateLimit`.
const CALLS_AN_HOUR: f64 = 1000.0 * 60.0;

pub async fn run(build: &Build) -> Result<()> {
    heading("Statistics of a webhook with 2,000 failures, each recovered once and failed again");
    let endpoint = Behaviour { status: StatusCode::SERVICE_UNAVAILABLE, ..Behaviour::default() };
    let mut stack = Stack::start(&build.functions(), Setup { endpoint, ..Setup::default() }).await?;
    let webhook =
        format!("/v1/webhooks/{}", text(&stack.call_api("GET", "/v1/webhooks", "").await?["data"][0], "id")?);
    stack.call_api("PATCH", &webhook, r#"{"retry_schedule": [0]}"#).await?;
    stack.produce(FAILURES, ordinary);
    stack.drain().await?;
    stack
        .call_api("POST", &format!("{webhook}/recover"), r#"{"since": "2020-01-01T00:00:00Z", "rate": 1000}"#)
        .await?;
    stack.drain().await?;
    let mut units = async |query: &str| {
        stack.call_api("GET", &format!("{webhook}/stats{query}"), "").await?;
        anyhow::Ok(stack.drain().await?.read_units)
    };
    row("read units of the dashboard's poll", units("?brief=true").await?, "", Target::AtMost(300.0), "");
    let full = units("").await?;
    row("read units of a full count", full, "", Target::None, "");
    row("an hour of those at the API's limit", prices::reads(full * CALLS_AN_HOUR), "$", Target::None, "");
    Ok(())
}
