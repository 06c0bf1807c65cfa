//! When a webhook counts as failing, when it switches itself off, and the events that say so.

use jiff::Timestamp;
use serde_json::json;

use super::{Attempt, Delivery, DeliveryStatus, Progress};
use crate::basics::ids::EventId;
use crate::basics::time::plus;
use crate::event::Event;
use crate::event::catalog::{WEBHOOK_DISABLED, WEBHOOK_FAILING, WEBHOOK_RECOVERED, is_about_webhook};
use crate::webhook::health::{Health, HealthChange};
use crate::webhook::{Webhook, WebhookStatus};

/// An outage shows at this attempt, however many more a long schedule allows.
const TELLING_ATTEMPT: u32 = 6;

/// The changes that the latest attempt in `progress` calls for; usually none.
pub fn changes(webhook: &Webhook, delivery: &Delivery, progress: &Progress) -> Vec<HealthChange> {
    let Some(attempt) = progress.attempts.last() else { return Vec::new() };
    match progress.status {
        DeliveryStatus::Succeeded => {
            webhook.health.outage().iter().map(|_| HealthChange::Recovered).collect()
        }
        status => after_failure(webhook, delivery, attempt, status == DeliveryStatus::Failed),
    }
}

fn after_failure(
    webhook: &Webhook,
    delivery: &Delivery,
    attempt: &Attempt,
    is_final: bool,
) -> Vec<HealthChange> {
    let health = &webhook.health;
    // Were these to raise events, two failing webhooks would feed each other for ever.
    let raises_events = !delivery.test && !is_about_webhook(&delivery.event);
    let mut changes = Vec::new();
    let is_news = health.failing_since.is_none() || (raises_events && !health.announced);
    if (is_final || attempt.number == TELLING_ATTEMPT) && is_news {
        changes.push(HealthChange::Failing { announce: raises_events });
    }
    if let Some(limit) = webhook.disable_after_seconds.filter(|_| raises_events) {
        if attempt.status_code == Some(410) {
            changes.push(HealthChange::Disable { reason: "The endpoint answered 410 Gone.".to_owned() });
        } else if health.failing_since.is_some_and(|since| plus(since, limit) <= attempt.ended_at()) {
            let reason = format!("The endpoint had been failing for at least {limit} seconds.");
            changes.push(HealthChange::Disable { reason });
        }
    }
    changes
}

impl HealthChange {
    /// Applies what was observed at `at`.
    pub fn apply(&self, webhook: &mut Webhook, at: Timestamp) {
        let is_stale = webhook.health.well_at.is_some_and(|well_at| at < well_at);
        match self {
            _ if is_stale || !webhook.is_active() => {}
            Self::Recovered if webhook.health.outage().is_some_and(|since| since <= at) => {
                let recovered = webhook.health.announced_outage().map(|since| (since, at));
                webhook.health =
                    Health { recovered, timing_out: webhook.health.timing_out, ..Health::well_at(at) };
            }
            Self::Recovered => {}
            Self::Failing { announce } => {
                webhook.health.failing_since.get_or_insert(at);
                webhook.health.announced |= announce;
            }
            Self::Disable { reason } => {
                webhook.set_status(WebhookStatus::Inactive, at);
                webhook.updated_at = at;
                webhook.health.disabled = Some((at, reason.clone()));
            }
            Self::TimingOut(timing_out) => webhook.health.timing_out = *timing_out,
        }
    }

    /// The event to publish once the change is stored. Its id names the outage, so repeats collapse into one.
    pub fn announcement(&self, webhook: &Webhook) -> Option<Event> {
        let (id, url) = (&webhook.id, &webhook.url);
        let (name, at, data) = match self {
            Self::Failing { announce: true } if webhook.health.announced => {
                let since = webhook.health.failing_since?;
                (WEBHOOK_FAILING, since, json!({"id": id, "url": url, "failing_since": since}))
            }
            Self::Recovered => {
                let (since, at) = webhook.health.recovered?;
                (WEBHOOK_RECOVERED, at, json!({"id": id, "url": url, "failing_since": since}))
            }
            Self::Disable { .. } => {
                let (at, reason) = webhook.health.disabled.as_ref()?;
                (WEBHOOK_DISABLED, *at, json!({"id": id, "url": url, "reason": reason}))
            }
            _ => return None,
        };
        let event_id = EventId::derive(&[name, id.as_str(), &at.to_string()]);
        Some(Event::raise(webhook.workspace.clone(), event_id, name, at, data.to_string()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::delivery::rules::recorded;
    use crate::testing::{at, attempt, delivery, webhook};

    fn failing(since: i64) -> Webhook {
        let health = Health { failing_since: Some(at(since)), announced: true, ..Health::default() };
        Webhook { health, disable_after_seconds: Some(60), ..webhook() }
    }

    #[test]
    fn an_attempt_changes_health_only_when_it_is_news() {
        let name = |change: &HealthChange| match change {
            HealthChange::Failing { announce: true } => "announce",
            HealthChange::Failing { announce: false } => "mark",
            HealthChange::Disable { .. } => "disable",
            _ => "recover",
        };
        let (revoked, about_webhook) = (delivery("token.revoked"), delivery(WEBHOOK_FAILING));
        let test = Delivery { test: true, ..revoked.clone() };
        for (webhook, delivery, number, status, waits, expected) in [
            (webhook(), &revoked, 1, 200, &[1][..], &[][..]),
            (webhook(), &revoked, 5, 500, &[1], &[]),
            (webhook(), &revoked, 6, 500, &[1], &["announce"]),
            (webhook(), &revoked, 1, 410, &[], &["announce"]),
            (webhook(), &test, 1, 500, &[], &["mark"]),
            (webhook(), &about_webhook, 1, 500, &[], &["mark"]),
            (failing(-59), &revoked, 1, 500, &[], &[]),
            (failing(-60), &revoked, 1, 500, &[1], &["disable"]),
            (failing(-1), &revoked, 1, 410, &[1], &["disable"]),
            (failing(-60), &test, 1, 410, &[1], &[]),
            (failing(-60), &revoked, 1, 200, &[1], &["recover"]),
        ] {
            let progress = recorded(&delivery.progress, attempt(number, status), waits, None);
            let found: Vec<_> = changes(&webhook, delivery, &progress).iter().map(name).collect();
            assert_eq!(found, expected, "attempt {number}, {status}, {:?}", webhook.health);
        }
    }

    #[test]
    fn a_change_made_twice_is_made_and_announced_once_and_stale_news_is_dropped() {
        let disable = HealthChange::Disable { reason: "It failed.".to_owned() };
        for (before, change, event) in [
            (webhook(), HealthChange::Failing { announce: true }, WEBHOOK_FAILING),
            (failing(-9), HealthChange::Recovered, WEBHOOK_RECOVERED),
            (failing(-9), disable, WEBHOOK_DISABLED),
        ] {
            let mut once = before.clone();
            change.apply(&mut once, at(0));
            let mut twice = once.clone();
            change.apply(&mut twice, at(0));
            assert_eq!((&twice, change.announcement(&twice).unwrap().name.as_str()), (&once, event));

            let resumed = Webhook { health: Health::well_at(at(1)), ..before };
            let mut late = resumed.clone();
            change.apply(&mut late, at(0));
            assert_eq!(late, resumed);
        }
    }
}
