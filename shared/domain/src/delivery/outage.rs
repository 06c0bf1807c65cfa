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
/// Or at a failure this long after its delivery's first attempt, if the webhook has had no success since.
const TELLING_SECONDS: i64 = 15 * 60;

/// How some attempts at one webhook ended, as far as that tells since when it has had no success.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Results {
    last_success: Option<Timestamp>,
    first_failures: Vec<Timestamp>,
}

impl Results {
    /// Adds an attempt.
    pub fn add(&mut self, attempt: &Attempt) {
        match attempt.error {
            None => self.last_success = self.last_success.max(Some(attempt.ended_at())),
            Some(_) if attempt.number == 1 => self.first_failures.push(attempt.ended_at()),
            Some(_) => {}
        }
    }

    /// What `faltering_since` becomes. Successes leave none as it is, so a healthy webhook is never written.
    pub fn faltering_since(&self, before: Option<Timestamp>) -> Option<Timestamp> {
        let failures = self.first_failures.iter().copied().filter(|&at| Some(at) >= self.last_success);
        failures.chain(before.filter(|&at| Some(at) > self.last_success)).min()
    }
}

/// The changes that the latest attempt in `progress` calls for; usually none.
pub fn changes(webhook: &Webhook, delivery: &Delivery, progress: &Progress) -> Vec<HealthChange> {
    let Some(attempt) = progress.attempts.last() else { return Vec::new() };
    match progress.status {
        DeliveryStatus::Succeeded => {
            webhook.health.outage().iter().map(|_| HealthChange::Recovered).collect()
        }
        _ => after_failure(webhook, delivery, attempt, shows_outage(&webhook.health, progress, attempt)),
    }
}

fn shows_outage(health: &Health, progress: &Progress, failure: &Attempt) -> bool {
    let has_lasted = progress.attempts.first().is_some_and(|first| {
        plus(first.started_at, TELLING_SECONDS) <= failure.ended_at()
            && health.faltering_since.is_some_and(|since| since <= first.ended_at())
    });
    progress.status == DeliveryStatus::Failed || failure.number == TELLING_ATTEMPT || has_lasted
}

/// Makes the changes that the latest attempt in `progress` owes.
#[doc(hidden)]
pub fn apply_owed(webhook: &mut Webhook, progress: &Progress) {
    let Some(attempt) = progress.attempts.last() else { return };
    let was_announced = webhook.health.announced;
    progress.owed.iter().for_each(|change| change.apply(webhook, attempt.ended_at()));
    if webhook.health.announced && !was_announced {
        webhook.health.cause = attempt.error.as_ref().map(|error| json!(error));
    }
}

fn after_failure(
    webhook: &Webhook,
    delivery: &Delivery,
    attempt: &Attempt,
    shows_outage: bool,
) -> Vec<HealthChange> {
    let health = &webhook.health;
    // Were these to raise events, two failing webhooks would feed each other for ever.
    let raises_events = !delivery.test && !is_about_webhook(&delivery.event);
    let mut changes = Vec::new();
    let is_news = health.failing_since.is_none() || (raises_events && !health.announced);
    if shows_outage && is_news {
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
                let (since, error) = (webhook.health.failing_since?, &webhook.health.cause);
                (
                    WEBHOOK_FAILING,
                    since,
                    json!({"id": id, "url": url, "failing_since": since, "error": error}),
                )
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
    fn a_quarter_of_an_hour_without_a_success_is_an_outage() {
        let revoked = delivery("token.revoked");
        let first = recorded(&revoked.progress, attempt(1, 500), &[1; 9], None);
        for (faltering_since, retried_at, is_outage) in [
            (Some(0), 899, false),
            (Some(0), 900, true),
            (Some(-5000), 899, false),
            (Some(-5000), 900, true),
            (Some(1), 5000, false),
            (None, 5000, false),
        ] {
            let health = Health { faltering_since: faltering_since.map(at), ..Health::default() };
            let retry = Attempt { started_at: at(retried_at), ..attempt(2, 500) };
            let found =
                changes(&Webhook { health, ..webhook() }, &revoked, &recorded(&first, retry, &[1; 9], None));
            assert_eq!(!found.is_empty(), is_outage, "{faltering_since:?} {retried_at}");
        }
    }

    #[test]
    fn however_attempts_fall_into_batches_it_falters_since_the_first_failure_after_the_last_success() {
        for (failures, batch) in (0..64_i64).flat_map(|bits| (1..=6).map(move |batch| (bits, batch))) {
            let has_failed = |second: &i64| failures >> second & 1 == 1;
            let (seconds, mut since) = (Vec::from_iter(0..6), None);
            for seconds in seconds.chunks(batch) {
                let mut results = Results::default();
                for second in seconds.iter().rev() {
                    let status = if has_failed(second) { 500 } else { 200 };
                    results.add(&Attempt { started_at: at(*second), ..attempt(1, status) });
                }
                since = results.faltering_since(since);
            }
            assert_eq!(
                since,
                (0..6).rev().take_while(has_failed).last().map(at),
                "{failures:06b} by {batch}"
            );
        }
    }

    #[test]
    fn every_copy_of_an_announcement_gives_the_cause_that_came_first() {
        let (mut webhook, change) = (webhook(), HealthChange::Failing { announce: true });
        for status in [503, 404] {
            let failed = recorded(&Progress::due_at(at(0)), attempt(1, status), &[], None);
            apply_owed(&mut webhook, &Progress { owed: vec![change.clone()], ..failed });
            let data: serde_json::Value = change.announcement(&webhook).unwrap().data.parse().unwrap();
            assert_eq!(data["error"], json!({"kind": "status", "message": "The endpoint answered 503."}));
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
