//! A webhook's health, as the API judges it, and what the webhook is owed.

use anyhow::Result;
use jiff::Timestamp;

use crate::client::answers::{Webhook, WebhookHealth, Whole};
use crate::client::{ApiClient, Query};

/// None if the webhook has just gone, or the API is of a release that has no verdict.
pub(super) async fn of(api: &ApiClient, id: &str, brief: bool) -> Result<Option<Whole<WebhookHealth>>> {
    let query = Query::new(format!("/v1/webhooks/{id}/health")).maybe("brief", brief.then_some(true));
    api.get_unless(query.as_str(), &[404]).await
}

/// The earliest time from which anything can be owed.
pub(super) fn start(webhook: &Webhook) -> Timestamp {
    webhook.acknowledged_until.map_or(webhook.created_at, |until| until.max(webhook.created_at))
}

/// Where a recovery has to start, if anything is owed.
pub(super) fn oldest_gap(webhook: &Webhook, health: &WebhookHealth) -> Option<Timestamp> {
    let oldest = health.oldest_missed_at.into_iter().chain(health.oldest_undelivered_at).min()?;
    // Past the bound of a count there may be older ones.
    Some(if health.complete { oldest } else { oldest.min(start(webhook)) })
}
