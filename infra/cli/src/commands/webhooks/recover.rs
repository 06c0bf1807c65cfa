//! `webhooks recover`: sending what never arrived, with progress to the end.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use reqwest::Method;
use serde_json::json;

use super::health;
use crate::client::answers::{Recovery, RecoveryDryRun, Webhook, Whole};
use crate::client::{ApiClient, Id, Patience};
use crate::commands::options::{given, moment};
use crate::commands::types;
use crate::json::Json;
use crate::output::{counted, note, print, print_json};

const POLL_EVERY: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub(super) struct Args {
    /// The webhook's id
    id: Id,
    /// From this time, or this long ago, as in 2h or 3d [default: the oldest gap, and with the missed events]
    #[arg(long, value_name = "TIME", value_parser = moment)]
    since: Option<Timestamp>,
    /// Up to this time, or this long ago [default: now]
    #[arg(long, value_name = "TIME", value_parser = moment)]
    until: Option<Timestamp>,
    /// Only these types, separated by commas
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = types::ANY)]
    events: Option<Vec<String>>,
    /// Also the events from while it was paused or did not exist; needs events:read
    #[arg(long)]
    missing: bool,
    /// Also bring forward the retries that are still waiting
    #[arg(long)]
    pending: bool,
    /// Deliveries a second, 1 to 1000 [default: ten, and faster while the endpoint keeps up]
    #[arg(long, value_name = "N")]
    rate: Option<u32>,
    /// Only count what would be sent
    #[arg(long)]
    dry_run: bool,
}

/// A count of events in words, which is a lower bound unless it is `complete`.
pub(super) fn events(count: u64, complete: bool) -> String {
    let bound = if complete { "" } else { "at least " };
    format!("{bound}{}", counted(count, "event"))
}

/// Where to start, and whether to send missing events too.
async fn all_that_is_owed(api: &ApiClient, webhook: &Webhook, args: &Args) -> Result<(Timestamp, bool)> {
    let Some(health) = health::of(api, &webhook.id, false).await? else {
        return Ok((health::start(webhook), args.missing));
    };
    let oldest_retry = health.oldest_retrying_at.filter(|_| args.pending);
    let oldest = health::oldest_gap(webhook, &health).into_iter().chain(oldest_retry).min();
    Ok((oldest.unwrap_or(health::start(webhook)), args.missing || health.missed > 0))
}

pub(super) async fn run(api: &ApiClient, args: Args, json: bool) -> Result<()> {
    let path = format!("/v1/webhooks/{}/recover", args.id);
    // A key may be allowed to recover, and not to read.
    let webhook: Option<Webhook> = api.get_if_allowed(&format!("/v1/webhooks/{}", args.id)).await?;
    if let Some(since) = webhook.as_ref().and_then(|webhook| webhook.failing_since.as_ref()) {
        note(&format!(
            "warning: the endpoint has been failing since {since}; `webhooks test --wait` tells if it is back"
        ));
    }
    let (since, missing) = match (args.since, &webhook) {
        (Some(since), _) => (since, args.missing),
        (None, Some(webhook)) => all_that_is_owed(api, webhook, &args).await?,
        (None, None) => bail!("finding the oldest gap needs a key with webhooks:read; give --since"),
    };
    let request = Json::of(&given(json!({
        "since": since,
        "until": args.until,
        "events": args.events,
        "missing": missing.then_some(true),
        "pending": args.pending.then_some(true),
        "rate": args.rate,
    })));
    let dry_run = request.clone().with("dry_run", &true);
    let found: Whole<RecoveryDryRun> = api.call(Method::POST, &path, Some(&dry_run), Patience::BRIEF).await?;
    let expected = events(found.count, found.complete);
    if args.dry_run {
        return if json { print_json(&found) } else { print(&format!("Would send {expected}.")) };
    }

    let mut recovery: Whole<Recovery> = api.change(Method::POST, &path, Some(request)).await?;
    let id = recovery.id.clone();
    note(&format!("Recovering {expected} as {id}. It goes on if this command is stopped."));
    let (path, mut shown) = (format!("/v1/webhooks/{}/recoveries/{id}", args.id), 0);
    while recovery.status == "running" {
        let queued = recovery.queued;
        if std::mem::replace(&mut shown, queued) != queued {
            note(&format!("{queued} of {expected} queued so far"));
        }
        tokio::time::sleep(POLL_EVERY).await;
        let polled = api.call(Method::GET, &path, None, Patience::LONG).await;
        recovery = polled.with_context(|| format!("lost sight of {id}, which may still be running"))?;
    }
    let queued = events(recovery.queued, true);
    if json {
        print_json(&recovery)?;
    }
    ensure!(
        recovery.status == "done",
        "the recovery stopped after {queued}, as the webhook was paused; activate it and run this again"
    );
    if json {
        Ok(())
    } else {
        print(&format!("Done: {queued} queued. `deliveries list {}` shows how they fare.", args.id))
    }
}
