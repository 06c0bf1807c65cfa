//! How work of each urgency gets its turns under a webhook's rate limit.
//!
//! The *gate* spaces out the sends themselves, and is waited for in the function, so only briefly. A *line* gives
//! everything else a time to come back to the gate. Each urgency has a line of its own, and the less urgent can't book
//! the gate as far ahead, so the more urgent always finds a turn. While a more urgent line is long, it can't book ahead at all.

use std::time::Duration;

use super::lane::Urgency;

/// How far ahead `token.used` may book the gate, and how long it waits before it asks again.
pub const BULK_REACH: Duration = Duration::from_millis(750);
const LONG_LINE: Duration = Duration::from_secs(5);

/// How one urgency gets its turns.
#[derive(Debug, Clone, Copy)]
pub struct TurnPolicy {
    /// The name of its line.
    pub line: &'static str,
    /// How far apart the turns of its line are.
    pub line_spacing: Duration,
    /// How far ahead it may book the gate.
    pub reach: Duration,
    /// How often it waits and asks the gate again before it lines up anew.
    pub waits: u32,
}

impl TurnPolicy {
    /// The policy at a gate whose turns are `spacing` apart.
    pub fn of(urgency: Urgency, spacing: Duration) -> Self {
        // A queue's delays are whole seconds, so a second's worth of a line comes back at once.
        let head_start = Duration::from_secs(1) + spacing;
        // A tenth slower than the gate, so that no flood starves what is less urgent.
        let slower = spacing * 111 / 100;
        let (line, line_spacing, reach, waits) = match urgency {
            Urgency::Revocation => ("revocation-line", slower, BULK_REACH + 2 * head_start, 0),
            Urgency::Urgent => ("urgent-line", slower, BULK_REACH + head_start, 0),
            Urgency::Bulk => ("line", spacing, BULK_REACH, 4),
        };
        Self { line, line_spacing, reach, waits }
    }

    /// The policy while the more urgent lines end `longest` from now.
    ///
    /// A long line comes back in clumps, which would not all fit behind what this urgency had booked.
    pub fn behind(self, longest: Duration) -> Self {
        if longest > LONG_LINE { Self { reach: Duration::ZERO, ..self } } else { self }
    }

    /// How many of the `wanted` turns to book in one write. More would seldom all lie within reach.
    pub fn at_once(&self, wanted: usize, spacing: Duration) -> usize {
        wanted.min(1 + self.reach.div_duration_f64(spacing * 3 / 2) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn behind_a_long_line_only_an_idle_gate_is_taken() {
        let spacing = Duration::from_millis(50);
        let policy = TurnPolicy::of(Urgency::Urgent, spacing);
        let [short, long] = [2, 60].map(|seconds| policy.behind(Duration::from_secs(seconds)));
        assert_eq!((short.reach, long.reach, long.at_once(50, spacing)), (policy.reach, Duration::ZERO, 1));
    }

    #[test]
    fn at_any_rate_the_more_urgent_can_book_past_all_that_the_less_urgent_has_booked() {
        for spacing in [1, 10, 50, 333, 1000, 2000].map(Duration::from_millis) {
            let policies = Urgency::ALL.map(|urgency| TurnPolicy::of(urgency, spacing));
            for pair in policies.windows(2) {
                assert!(pair[0].reach > pair[1].reach + spacing && pair[0].line != pair[1].line);
                assert!(pair[0].line_spacing > spacing, "it would starve the rest");
            }
            for policy in policies {
                let count = policy.at_once(50, spacing) as u32;
                assert!(count >= 1 && spacing * (count - 1) <= policy.reach, "an idle gate must have room");
            }
        }
    }
}
