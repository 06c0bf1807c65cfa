//! What to do next with a delivery, as pure functions of the item, the message and the time.

use jiff::Timestamp;

use super::ownership::Ownership;
use super::{Attempt, DeliveryStatus, Progress};
use crate::basics::time::{self, plus, seconds_until};

/// The longest wait that an endpoint can ask for.
#[doc(hidden)]
pub const MAX_RETRY_AFTER_SECONDS: u32 = 3600;

/// What a message asks for.
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub struct Ask {
    /// Which attempt.
    pub number: u32,
    /// Its place in line at a rate-limited webhook.
    pub turn: Option<Timestamp>,
    /// Whether a recovery has brought it forward.
    pub is_early: bool,
}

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
    /// Send the attempt.
    Send,
}

/// Decides what a message is owed.
///
/// A message is acknowledged only when the delivery is finished or the message for the next attempt is known to
/// exist, so every pending delivery always has one.
#[doc(hidden)]
pub fn next_step(
    progress: &Progress,
    ask: Ask,
    ownership: Ownership,
    webhook_is_active: bool,
    now: Timestamp,
) -> Step {
    let is_pending = progress.status == DeliveryStatus::Pending;
    let due = progress.next_attempt_at.filter(|_| !ask.is_early).max(ask.turn).unwrap_or(now);
    let is_latest_recorded = ask.number == progress.next_number() - 1;
    let next_may_be_unqueued = is_pending && ownership == Ownership::Free;

    if is_latest_recorded && (next_may_be_unqueued || !progress.owed.is_empty()) {
        Step::FollowUp
    } else if ask.number < progress.next_number() || !is_pending {
        Step::Acknowledge
    } else if matches!(ownership, Ownership::Theirs { until } if now < until) {
        Step::ComeBackLater
    } else if now < due {
        Step::WaitUntil(due)
    } else if webhook_is_active {
        Step::Send
    } else {
        Step::Cancel
    }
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
    Progress { status, attempts, next_attempt_at, lease_until: None, is_in_line: false, owed: Vec::new() }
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

#[cfg(test)]
mod tests {
    use super::Step::{Acknowledge, Cancel, ComeBackLater, FollowUp, Send, WaitUntil};
    use super::*;
    use crate::testing::{at, attempt};
    use crate::webhook::health::HealthChange;

    fn after(status: u16, waits: &[u32]) -> Progress {
        recorded(&Progress::due_at(at(0)), attempt(1, status), waits, None)
    }

    #[test]
    fn every_ownership_meets_every_state_of_a_delivery() {
        let owners = [
            Ownership::Free,
            Ownership::Ours { claimed_at: at(0) },
            Ownership::Theirs { until: at(11) },
            Ownership::Theirs { until: at(10) },
        ];
        let (new, done) = (Progress::due_at(at(0)), after(200, &[]));
        let (due, not_due) = (after(500, &[10]), after(500, &[20]));
        let owing = Progress { owed: vec![HealthChange::Recovered], ..done.clone() };
        let second = recorded(&due, attempt(2, 500), &[1, 1], None);
        let unless_held = |step| [step, step, ComeBackLater, step];
        for (progress, number, turn, is_active, expected) in [
            (&new, 1, None, true, unless_held(Send)),
            (&new, 1, None, false, unless_held(Cancel)),
            (&new, 1, Some(at(10)), true, unless_held(Send)),
            (&new, 1, Some(at(15)), true, unless_held(WaitUntil(at(15)))),
            (&due, 2, None, true, unless_held(Send)),
            (&due, 2, None, false, unless_held(Cancel)),
            (&not_due, 2, None, true, unless_held(WaitUntil(at(20)))),
            (&not_due, 2, Some(at(15)), false, unless_held(WaitUntil(at(20)))),
            (&due, 1, None, true, [FollowUp, Acknowledge, Acknowledge, Acknowledge]),
            (&second, 1, None, true, [Acknowledge; 4]),
            (&done, 1, None, true, [Acknowledge; 4]),
            (&done, 2, None, true, [Acknowledge; 4]),
            (&cancelled(&new), 1, None, true, [Acknowledge; 4]),
            (&owing, 1, None, true, [FollowUp; 4]),
        ] {
            let ask = Ask { number, turn, is_early: false };
            let steps = owners.map(|owner| next_step(progress, ask, owner, is_active, at(10)));
            assert_eq!(steps, expected, "{ask:?} of {progress:?}");
        }
    }

    #[test]
    fn an_attempt_that_is_brought_forward_waits_only_for_its_turn() {
        for (number, turn, expected) in
            [(2, None, Send), (2, Some(at(15)), WaitUntil(at(15))), (1, None, FollowUp)]
        {
            let ask = Ask { number, turn, is_early: true };
            assert_eq!(next_step(&after(500, &[600]), ask, Ownership::Free, true, at(10)), expected);
        }
    }

    #[test]
    fn an_attempt_ends_the_delivery_or_sets_the_next() {
        use DeliveryStatus::{Failed, Pending, Succeeded};
        for (status, waits, retry_after, expected) in [
            (204, &[5][..], None, (Succeeded, None)),
            (500, &[], None, (Failed, None)),
            (500, &[5], None, (Pending, Some(5))),
            (500, &[5], Some("60"), (Pending, Some(5))),
            (429, &[5], Some(" 60 "), (Pending, Some(60))),
            (429, &[5], Some("1"), (Pending, Some(5))),
            (503, &[5], Some("99999999999999999999999"), (Pending, Some(3600))),
            (503, &[5], Some("Fri, 15 Jan 2027 08:02:00 GMT"), (Pending, Some(120))),
            (503, &[5], Some("soon"), (Pending, Some(5))),
            (429, &[], Some("60"), (Failed, None)),
        ] {
            let progress = recorded(&Progress::due_at(at(0)), attempt(1, status), waits, retry_after);
            assert_eq!(
                (progress.status, progress.next_attempt_at),
                (expected.0, expected.1.map(at)),
                "{status}"
            );
        }
    }
}
