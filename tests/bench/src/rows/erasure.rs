//! Erasing a small workspace, beside other workspaces' data and beside ten times as much.

use std::path::Path;

use anyhow::{Result, ensure};
use serde_json::json;

use super::reads::growth;
use crate::aws::{Setup, Stack, Usage};
use crate::client::text;
use crate::events::{self, WORKSPACE};
use crate::report::heading;

/// Each event leaves a token, an entry, two rows, a delivery and a claim.
const OWN_EVENTS: usize = 100;
const OTHERS_EVENTS: usize = 500;
const NEIGHBOUR: &str = "ws_oth";

pub async fn run(functions: &Path) -> Result<()> {
    heading("Erasing a workspace of 100 events and tokens, beside 5,000 of another's against 500");
    let (large, usual) =
        (erase(functions, 10 * OTHERS_EVENTS).await?, erase(functions, OTHERS_EVENTS).await?);
    growth("read units", large.read_units, usual.read_units, "units");
    growth("write units", large.write_units, usual.write_units, "units");
    growth("invocations", large.invocations.len() as f64, usual.invocations.len() as f64, "");
    Ok(())
}

/// What both passes use.
async fn erase(functions: &Path, others_events: usize) -> Result<Usage> {
    let mut stack = Stack::start(functions, Setup::default()).await?;
    let admin = stack.admin_key().await?;
    let wanted = json!({"workspace_id": NEIGHBOUR, "scopes": ["webhooks:write"]}).to_string();
    let neighbour = text(&stack.call_api_as(&admin, "POST", "/v1/keys", &wanted).await?, "key")?;
    let webhook = json!({"url": stack.receiver.url, "events": ["*"]}).to_string();
    stack.call_api_as(&neighbour, "POST", "/v1/webhooks", &webhook).await?;
    stack.produce(OWN_EVENTS, events::rotated);
    stack.produce(others_events, || events::rotated().replace(WORKSPACE, NEIGHBOUR));
    stack.drain_without_waiting().await?;
    ensure!(stack.receiver.count() == OWN_EVENTS + others_events, "not every event was delivered");

    let held = |stack: &Stack| anyhow::Ok([stack.items_of(WORKSPACE)?, stack.items_of(NEIGHBOUR)?]);
    let [own, others] = held(&stack)?;
    stack.call_api_as(&admin, "DELETE", &format!("/v1/workspaces/{WORKSPACE}"), "").await?;
    let usage = stack.drain_without_waiting().await?;
    ensure!(own >= 5 * OWN_EVENTS && held(&stack)? == [0, others], "the erasure took the wrong items");
    Ok(usage)
}
