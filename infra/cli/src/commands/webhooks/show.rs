//! `webhooks show`: its settings, its health, and what to do about it.

use anyhow::Result;
use jiff::Timestamp;

use super::recover::events;
use super::{FIELDS, health};
use crate::client::answers::{Stats, Webhook, WebhookHealth, Whole};
use crate::client::{ApiClient, Id, Query};
use crate::output::{note_warnings, print, print_fields, print_json};

pub(super) async fn run(api: &ApiClient, id: &Id, json: bool) -> Result<()> {
    let webhook: Whole<Webhook> = api.get(&format!("/v1/webhooks/{id}")).await?;
    let health = health::of(api, &webhook.id, false).await?;
    if json {
        let stats = stats(api, &webhook).await?;
        let shown = webhook
            .json
            .with("undelivered", &stats.undelivered)
            .with("undelivered_complete", &stats.undelivered_complete)
            .with("oldest_undelivered_at", &stats.oldest_undelivered_at)
            .with("health", &health);
        return print_json(&shown);
    }
    let report = match &health {
        Some(health) => {
            note_warnings(&health.warnings);
            report(&webhook, health)
        }
        None => report_without_health(&webhook, &stats(api, &webhook).await?),
    };
    print_fields(&webhook.json, FIELDS)?;
    print("")?;
    report.iter().try_for_each(|line| print(line))
}

async fn stats(api: &ApiClient, webhook: &Webhook) -> Result<Stats> {
    let query = Query::new(format!("/v1/webhooks/{}/stats", webhook.id)).with("since", webhook.created_at);
    api.get(query.with("undelivered_only", true).as_str()).await
}

fn report(webhook: &Webhook, health: &WebhookHealth) -> Vec<String> {
    let (id, complete) = (&webhook.id, health.complete);
    let mut lines = vec![format!("Health: {}.", health.label)];
    lines.extend(health.last_error.as_ref().map(|error| format!("Last error: {}", error.message)));
    if health.retrying > 0 {
        lines.push(count("Waiting for a retry", health.retrying, complete, health.oldest_retrying_at));
    }
    if health.missed > 0 {
        lines.push(count("Missed while inactive", health.missed, complete, health.oldest_missed_at));
    }
    lines.push(count("Undelivered", health.undelivered, complete, health.oldest_undelivered_at));
    if let Some(since) = health::oldest_gap(webhook, health) {
        lines.push("To dismiss them:".to_owned());
        lines.push(format!(
            "  tooken-webhooks webhooks update {id} --acknowledged-until {}",
            health.checked_at
        ));
        lines.extend(how_to_send(webhook, since, health.missed > 0));
    }
    lines
}

fn report_without_health(webhook: &Webhook, stats: &Stats) -> Vec<String> {
    let Stats { undelivered, undelivered_complete: complete, oldest_undelivered_at: oldest } = *stats;
    let since = oldest.map(|oldest| if complete { oldest } else { webhook.created_at });
    let advice = since.into_iter().flat_map(|since| how_to_send(webhook, since, false));
    [count("Undelivered", undelivered, complete, oldest)].into_iter().chain(advice).collect()
}

fn count(what: &str, count: u64, complete: bool, oldest: Option<Timestamp>) -> String {
    let since = oldest.map(|oldest| format!(" since {oldest}")).unwrap_or_default();
    format!("{what}: {}{since}.", events(count, complete))
}

fn how_to_send(webhook: &Webhook, since: Timestamp, with_missed: bool) -> Vec<String> {
    let (id, missing) = (&webhook.id, if with_missed { " --missing" } else { "" });
    let mut lines = vec!["To send them:".to_owned()];
    if webhook.status != "active" {
        lines.push(format!("  tooken-webhooks webhooks update {id} --status active"));
    }
    lines.push(format!("  tooken-webhooks webhooks recover {id} --since {since}{missing}"));
    lines
}
