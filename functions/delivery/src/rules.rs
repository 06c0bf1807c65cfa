//! What to do next with a delivery, as pure functions of the item, the message and the time.

use std::time::Duration;

use jiff::Timestamp;
use tooken_shared::domain::delivery::{Attempt, DeliveryStatus, Progress};
use tooken_shared::domain::time::{self, plus, seconds_until, until};
use tooken_shared::message::AttemptOrder;

/// How long a claim keeps other workers off: a send, and the store calls on either side of it, with time to spare.
pub const LEASE_SECONDS: u32 = 30;
const MAX_RETRY_AFTER_SECONDS: u32 = 3600;

/// What a message is owed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// Nothing: the delivery is finished, or a later message has taken over.
    Acknowledge,
    /// Its attempt is recorded, but what comes after may not have happened.
    FollowUp,
    /// Another worker is sending. Leave the message on the queue in case that one dies.
    ComeBackLater,
    /// Wait out the rest.
    WaitUntil(Timestamp),
    /// The attempt is due, and the webhook is inactive or gone.
    Cancel,
    /// Claim the attempt and send it.
    Send,
}

/// Decides what a message is owed.
///
/// A message is acknowledged only when the delivery is finished or the message for the next attempt is known to
/// exist, so every pending delivery always has one.
pub fn next_step(progress: &Progress, order: &AttemptOrder, webhook_is_active: bool, now: Timestamp) -> Step {
    let is_pending = progress.status == DeliveryStatus::Pending;
    let due = progress.next_attempt_at.max(order.turn).unwrap_or(now);
    let is_latest_recorded = order.number == progress.next_number() - 1;
    let next_may_be_unqueued = is_pending && progress.lease_until.is_none();

    if is_latest_recorded && (next_may_be_unqueued || !progress.owed.is_empty()) {
        Step::FollowUp
    } else if order.number < progress.next_number() || !is_pending {
        Step::Acknowledge
    } else if progress.lease_until.is_some_and(|until| now < until) {
        Step::ComeBackLater
    } else if now < due {
        Step::WaitUntil(due)
    } else if webhook_is_active {
        Step::Send
    } else {
        Step::Cancel
    }
}

/// What keeps other workers off during a send, and from when it runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lease {
    /// The delivery's claim, which saves a write.
    Held(Timestamp),
    /// One that must be written to the delivery first.
    ToWrite(Timestamp),
}

/// Chooses the lease for a send. `own_claim` is when this worker claimed a delivery that is not in the log yet.
pub(crate) fn lease(own_claim: Option<Timestamp>, now: Timestamp, send: Duration) -> Lease {
    own_claim.filter(|&at| lease_covers(at, now, send)).map_or(Lease::ToWrite(now), Lease::Held)
}

/// The delivery with its lease taken.
pub fn claimed(progress: &Progress, now: Timestamp) -> Progress {
    Progress { lease_until: Some(plus(now, LEASE_SECONDS)), ..progress.clone() }
}

/// Whether a lease taken at `taken_at` lasts through a send that starts `now`. If not, a second worker could send too.
pub fn lease_covers(taken_at: Timestamp, now: Timestamp, send: Duration) -> bool {
    (until(taken_at, now) + send).as_secs() < LEASE_SECONDS.into()
}

/// The delivery ended without another attempt.
pub fn cancelled(progress: &Progress) -> Progress {
    Progress {
        status: DeliveryStatus::Cancelled,
        next_attempt_at: None,
        lease_until: None,
        ..progress.clone()
    }
}

/// The delivery with an attempt recorded. `retry_after` is the endpoint's header, if the webhook respects it.
pub fn recorded(
    progress: &Progress,
    attempt: Attempt,
    retry_schedule: &[u32],
    retry_after: Option<&str>,
) -> Progress {
    let asked = retry_after.filter(|_| matches!(attempt.status_code, Some(429 | 503)));
    let asked = asked.and_then(|header| retry_after_seconds(header, attempt.ended_at())).unwrap_or(0);
    let (status, next_attempt_at) = match (&attempt.error, retry_schedule.get(progress.attempts.len())) {
        (None, _) => (DeliveryStatus::Succeeded, None),
        (Some(_), None) => (DeliveryStatus::Failed, None),
        (Some(_), Some(&wait)) => (DeliveryStatus::Pending, Some(plus(attempt.ended_at(), wait.max(asked)))),
    };
    let attempts = progress.attempts.iter().cloned().chain([attempt]).collect();
    Progress { status, attempts, next_attempt_at, lease_until: None, owed: Vec::new() }
}

fn retry_after_seconds(header: &str, now: Timestamp) -> Option<u32> {
    let header = header.trim();
    let seconds = if !header.is_empty() && header.bytes().all(|byte| byte.is_ascii_digit()) {
        header.parse().unwrap_or(u64::MAX)
    } else {
        seconds_until(now, time::parse("Retry-After", header).ok()?)
    };
    Some(seconds.min(MAX_RETRY_AFTER_SECONDS.into()) as u32)
}
