//! What reading a dead endpoint's health and statistics costs: as the dashboard polls them, and at worst.

use anyhow::Result;
use axum::http::StatusCode;
use serde_json::json;

use super::prices;
use crate::aws::{Setup, Stack};
use crate::build::Build;
use crate::client::text;
use crate::events::{WORKSPACE, ordinary, revoked};
use crate::receiver::Behaviour;
use crate::report::{Target, heading, row};

/// As many as a full count looks at.
const OWED: usize = 2000;
/// Far more than a brief one does.
const LARGE_OWED: usize = 200;
/// The default of `ApiRateLimit`.
const CALLS_AN_HOUR: f64 = 1000.0 * 60.0;
const BUDGET: Target = Target::AtMost(300.0);

pub async fn run(build: &Build) -> Result<()> {
    heading(
        "Reading a webhook with 2,000 missed events and 2,000 failures, each recovered once and failed again",
    );
    let mut owing = Owing::start(build, OWED, ordinary).await?;
    owing.polls("").await?;
    let full = owing.units("/stats").await?.max(owing.units("/health").await?);
    row("read units of a full count", full, "", Target::None, "");
    row("an hour of those at the API's limit", prices::reads(full * CALLS_AN_HOUR), "$", Target::None, "");
    Owing::start(build, LARGE_OWED, large).await?.polls(", 25 KB deliveries").await
}

/// Its delivery is as large as one that holds six error pages.
fn large() -> String {
    json!({"workspace_id": WORKSPACE, "event": "token.used", "data": {"id": "tok_1", "note": "x".repeat(24_000)}}).to_string()
}

struct Owing {
    stack: Stack,
    webhook: String,
}

impl Owing {
    async fn start(build: &Build, count: usize, event: fn() -> String) -> Result<Self> {
        let endpoint = Behaviour { status: StatusCode::SERVICE_UNAVAILABLE, ..Behaviour::default() };
        let mut stack = Stack::start(&build.functions(), Setup { endpoint, ..Setup::default() }).await?;
        let webhook = format!(
            "/v1/webhooks/{}",
            text(&stack.call_api("GET", "/v1/webhooks", "").await?["data"][0], "id")?
        );
        for (change, event) in [
            (r#"{"status": "inactive"}"#, revoked as fn() -> String),
            (r#"{"status": "active", "retry_schedule": [0]}"#, event),
        ] {
            stack.call_api("PATCH", &webhook, change).await?;
            stack.produce(count, event);
            stack.drain().await?;
        }
        let recovery = r#"{"since": "2020-01-01T00:00:00Z", "rate": 1000}"#;
        stack.call_api("POST", &format!("{webhook}/recover"), recovery).await?;
        stack.drain().await?;
        Ok(Self { stack, webhook })
    }

    async fn units(&mut self, route: &str) -> Result<f64> {
        self.stack.call_api("GET", &format!("{}{route}", self.webhook), "").await?;
        Ok(self.stack.drain().await?.read_units)
    }

    async fn polls(&mut self, case: &str) -> Result<()> {
        for (name, route) in [
            ("health", "/health?brief=true"),
            ("chart", "/stats?brief=true"),
            ("log", "/deliveries?brief=true"),
        ] {
            row(&format!("read units of a poll: {name}{case}"), self.units(route).await?, "", BUDGET, "");
        }
        Ok(())
    }
}
