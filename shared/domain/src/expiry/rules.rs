//! What to do with an expiry timer that has gone off, as a pure function of the watch, the timer and the time.

use jiff::Timestamp;

use super::moment::Moment;
use super::watch::{StatedDate, Watch};
use crate::event::Event;

/// What a timer is owed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Step {
    /// Nothing: it was set for no date.
    Acknowledge,
    /// It has fired before or been overruled, but what comes after may not have happened.
    FollowUp,
    /// Wait out the rest.
    WaitUntil(Timestamp),
    /// Raise this event, and set the next timer.
    Raise(Event),
}

/// Decides what the timer for one `moment` of a `stated` date is owed.
pub fn next_step(watch: &Watch, stated: &StatedDate, moment: Moment, now: Timestamp) -> Step {
    let Some(date) = stated.expires_at else { return Step::Acknowledge };
    if watch.next_for(stated) != Some(moment) {
        Step::FollowUp
    } else if now < moment.at(date) {
        Step::WaitUntil(moment.at(date))
    } else {
        Step::Raise(watch.derive_event(moment, date))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::time::DAY;
    use crate::expiry::stories::{heard, told};
    use crate::testing::at;

    #[test]
    fn a_timer_is_raised_only_when_it_is_the_next_and_is_due() {
        let created = || told("created", 0, Some(30));
        let stated = created().stated_date().unwrap();
        let raised = |watch: &Watch| Step::Raise(watch.derive_event(Moment::WeekBefore, at(30 * DAY)));
        let plain = heard([created()]);
        for (watch, moment, day, step) in [
            (plain.clone(), Moment::WeekBefore, 22, Step::WaitUntil(at(23 * DAY))),
            (plain.clone(), Moment::WeekBefore, 23, raised(&plain)),
            (plain.clone(), Moment::Expiry, 31, Step::FollowUp),
            (heard([created(), told("revoked", 1, None)]), Moment::WeekBefore, 23, Step::FollowUp),
            (heard([created(), told("rotated", 1, Some(60))]), Moment::WeekBefore, 23, Step::FollowUp),
            (heard([created(), told("expired", 1, None)]), Moment::WeekBefore, 23, Step::FollowUp),
        ] {
            assert_eq!(next_step(&watch, &stated, moment, at(day * DAY)), step, "{watch:?}");
        }
        let never = StatedDate { expires_at: None, ..stated };
        assert_eq!(next_step(&plain, &never, Moment::Expiry, at(0)), Step::Acknowledge);
    }
}
