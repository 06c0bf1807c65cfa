//! The order in which a recovery looks for what to send, and how fast it sends it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::lane::{PROMPT, Urgency};
use super::{DeliveryStatus, Progress};

/// Deliveries a second at which a recovery with no `rate` starts, and to which it falls back.
#[doc(hidden)]
pub const FIRST_RATE: u32 = 10;
#[doc(hidden)]
pub const MAX_RATE: u32 = 1000;
const SMALLEST_PAGE: u32 = 50;

/// What a recovery is looking through.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RecoverStage {
    /// The failed and cancelled deliveries.
    #[default]
    Undelivered,
    /// The history, for events that have no delivery.
    Missing,
    /// Nothing is left.
    Done,
    /// The pending deliveries, to bring them forward.
    Pending,
    /// The pending deliveries that wait in line under a rate limit which has since changed.
    InLine,
}

/// One stage, for the events of one urgency or else for all.
#[doc(hidden)]
pub type Pass = (Option<Urgency>, RecoverStage);

/// A recovery's passes, in order. They go by urgency if `is_ordered`; a count need not.
#[doc(hidden)]
pub fn passes(is_ordered: bool, events: &[String], pending: bool, missing: bool) -> Vec<Pass> {
    let is_named = |urgency: &Urgency| {
        events.is_empty() || events.iter().any(|name| Urgency::of(name, false) == *urgency)
    };
    let urgencies =
        if is_ordered { Urgency::ALL.into_iter().filter(is_named).map(Some).collect() } else { vec![None] };
    let stages = |urgency| {
        let in_history = missing && urgency != Some(Urgency::Bulk);
        [
            pending.then_some(RecoverStage::Pending),
            Some(RecoverStage::Undelivered),
            in_history.then_some(RecoverStage::Missing),
        ]
        .into_iter()
        .flatten()
        .map(move |stage| (urgency, stage))
    };
    urgencies.into_iter().flat_map(stages).collect()
}

/// Whether a stage brings a delivery forward. One that is due anyway needs no help.
#[doc(hidden)]
pub fn brings_forward(stage: RecoverStage, progress: &Progress, now: Timestamp) -> bool {
    // Format 2 did not note a wait in line, but a first attempt waits for nothing else.
    let is_in_line = progress.is_in_line || progress.attempts.is_empty();
    progress.next_attempt_at.is_some_and(|due| due > now) && (stage == RecoverStage::Pending || is_in_line)
}

/// The rate after a page, from how its first deliveries went. None stands for one that is not in the log yet.
#[doc(hidden)]
pub fn next_rate(rate: u32, sample: &[Option<Progress>]) -> u32 {
    let went_well = |progress: &Option<Progress>| {
        let succeeded = progress.as_ref().filter(|it| it.status == DeliveryStatus::Succeeded);
        succeeded
            .and_then(|it| it.attempts.last())
            .is_some_and(|it| u128::from(it.duration_ms) <= PROMPT.as_millis())
    };
    let next = match sample {
        [] => rate,
        _ if sample.iter().all(went_well) => rate.saturating_mul(2),
        _ => rate / 2,
    };
    next.clamp(FIRST_RATE, MAX_RATE)
}

/// How many deliveries one step sends: whole seconds' worth, since a queue's delays are whole seconds.
#[doc(hidden)]
pub fn page_size(rate: u32) -> usize {
    let rate = rate.clamp(1, MAX_RATE);
    (rate * SMALLEST_PAGE.div_ceil(rate).max(2).min(MAX_RATE / rate)) as usize
}

#[cfg(test)]
mod tests {
    use super::RecoverStage::{InLine, Missing, Pending, Undelivered};
    use super::Urgency::{Bulk, Revocation, Urgent};
    use super::*;
    use crate::delivery::Attempt;
    use crate::delivery::rules::recorded;
    use crate::testing::{at, attempt};

    fn after(status: u16, duration_ms: u32) -> Progress {
        recorded(&Progress::due_at(at(0)), Attempt { duration_ms, ..attempt(1, status) }, &[60], None)
    }

    #[test]
    fn revocations_come_first_whether_they_failed_or_were_missing() {
        let of = |passes: &[(Urgency, RecoverStage)]| {
            passes.iter().map(|&(of, stage)| (Some(of), stage)).collect::<Vec<_>>()
        };
        assert_eq!(
            passes(true, &[], false, true),
            of(&[
                (Revocation, Undelivered),
                (Revocation, Missing),
                (Urgent, Undelivered),
                (Urgent, Missing),
                (Bulk, Undelivered)
            ])
        );
        assert_eq!(
            passes(true, &["token.used".to_owned()], true, true),
            of(&[(Bulk, Pending), (Bulk, Undelivered)])
        );
        assert_eq!(passes(false, &[], false, true), [(None, Undelivered), (None, Missing)]);
    }

    #[test]
    fn a_changed_limit_makes_no_retry_early() {
        let in_line = Progress { is_in_line: true, ..after(500, 0) };
        for (progress, expected) in [
            (after(500, 0), [true, false]),
            (in_line, [true, true]),
            (Progress::due_at(at(60)), [true, true]),
            (Progress::due_at(at(5)), [false, false]),
            (after(200, 0), [false, false]),
        ] {
            assert_eq!(
                [Pending, InLine].map(|stage| brings_forward(stage, &progress, at(5))),
                expected,
                "{progress:?}"
            );
        }
    }

    #[test]
    fn it_speeds_up_only_while_the_endpoint_succeeds_promptly() {
        let well = Some(after(200, 1000));
        for (rate, sample, expected) in [
            (0, vec![], 10),
            (80, vec![], 80),
            (80, vec![well.clone()], 160),
            (640, vec![well.clone()], 1000),
            (80, vec![well.clone(), Some(after(200, 1001))], 40),
            (80, vec![well.clone(), Some(after(500, 1))], 40),
            (80, vec![well, None], 40),
            (10, vec![None], 10),
        ] {
            assert_eq!(next_rate(rate, &sample), expected, "{rate} {sample:?}");
        }
    }

    #[test]
    fn a_page_is_whole_seconds_and_of_a_size_that_one_function_can_plan() {
        for rate in 1..=MAX_RATE {
            assert!(
                page_size(rate).is_multiple_of(rate as usize) && (50..=1000).contains(&page_size(rate)),
                "{rate}"
            );
        }
    }
}
