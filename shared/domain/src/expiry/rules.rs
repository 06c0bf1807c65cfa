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

/// Decides what the timer for one `moment` of a `claim` is owed.
pub fn next_step(watch: &Watch, claim: &StatedDate, moment: Moment, now: Timestamp) -> Step {
    let Some(date) = claim.expires_at else { return Step::Acknowledge };
    if watch.next_for(claim) != Some(moment) {
        Step::FollowUp
    } else if now < moment.at(date) {
        Step::WaitUntil(moment.at(date))
    } else {
        Step::Raise(watch.derive_event(moment, date))
    }
}
