//! Who may send a delivery's next attempt.

use std::time::Duration;

use jiff::Timestamp;

use super::Progress;
use crate::basics::time::{plus, until};

/// How long a claim or a lease keeps other workers off: a send, and the store calls around it, with time to spare.
pub const LEASE_SECONDS: u32 = 30;

/// Who may send a delivery's next attempt, as one worker sees it.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ownership {
    /// Whoever first writes a lease.
    Free,
    /// This worker. Its claim is as good as a lease until the delivery is in the log, which saves a write.
    Ours { claimed_at: Timestamp },
    /// Another worker, by its claim or its lease. After `until`, this one may take over.
    Theirs { until: Timestamp },
}

impl Ownership {
    /// That of a delivery which is in the log.
    pub fn by_lease(progress: &Progress) -> Self {
        progress.lease_until.map_or(Self::Free, |until| Self::Theirs { until })
    }

    /// That of a delivery which another worker has claimed and not logged, unless it has passed the message on.
    pub fn by_their_claim(claimed_at: Timestamp, is_passed_on: bool) -> Self {
        if is_passed_on { Self::Free } else { Self::Theirs { until: plus(claimed_at, LEASE_SECONDS) } }
    }

    /// Whether this worker's claim lasts through a send that starts `now`. Otherwise it must write a lease.
    pub fn covers(self, now: Timestamp, send: Duration) -> bool {
        matches!(self, Self::Ours { claimed_at } if lease_covers(claimed_at, now, send))
    }
}

/// The delivery with a lease that runs from `since`.
pub fn leased(progress: &Progress, since: Timestamp) -> Progress {
    Progress { lease_until: Some(plus(since, LEASE_SECONDS)), ..progress.clone() }
}

/// Whether a lease taken at `taken_at` lasts through a send that starts `now`. If not, a second worker could send too.
pub fn lease_covers(taken_at: Timestamp, now: Timestamp, send: Duration) -> bool {
    (until(taken_at, now) + send).as_secs() < LEASE_SECONDS.into()
}

/// Whether a worker that has `used` some of its time and has some `left` may begin a send.
///
/// One that is cut off before it records the result sends twice. A worker that never had enough time still tries.
#[doc(hidden)]
pub fn has_time_for(send: Duration, used: Duration, left: Duration) -> bool {
    left > send + Duration::from_secs(1) || left > used
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::at;

    #[test]
    fn a_worker_that_has_lost_its_time_begins_no_send() {
        for (used, left, expected) in
            [(0, 26, true), (14, 12, true), (15, 11, false), (25, 1, false), (0, 5, true)]
        {
            let [send, used, left] = [10, used, left].map(Duration::from_secs);
            assert_eq!(has_time_for(send, used, left), expected, "{used:?} {left:?}");
        }
    }

    #[test]
    fn a_lease_or_a_claim_that_was_not_passed_on_is_theirs() {
        let unleased = Progress::due_at(at(0));
        for (found, expected) in [
            (Ownership::by_lease(&unleased), Ownership::Free),
            (Ownership::by_lease(&leased(&unleased, at(5))), Ownership::Theirs { until: at(35) }),
            (Ownership::by_their_claim(at(5), false), Ownership::Theirs { until: at(35) }),
            (Ownership::by_their_claim(at(5), true), Ownership::Free),
        ] {
            assert_eq!(found, expected);
        }
    }

    #[test]
    fn only_our_own_claim_with_time_left_saves_the_lease() {
        let ours = Ownership::Ours { claimed_at: at(0) };
        for (ownership, now, send, expected) in [
            (ours, 0, 10, true),
            (ours, 19, 10, true),
            (ours, 20, 10, false),
            (ours, 15, 15, false),
            (Ownership::Free, 0, 10, false),
            (Ownership::Theirs { until: at(-1) }, 0, 10, false),
        ] {
            assert_eq!(ownership.covers(at(now), Duration::from_secs(send)), expected, "{now} {send}");
        }
    }
}
