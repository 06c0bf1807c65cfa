//! Which of a token's expiry events is next, and what its schedule is called.

use jiff::Timestamp;
use serde_json::json;

use super::moment::Moment;
use super::statement::{Statement, short_digest};
use super::watch::{SCHEDULE_PREFIX, StatedDate, TokenRef, Watch};
use crate::basics::ids::{EventId, digest};
use crate::event::Event;
use crate::event::catalog::{TOKEN_EXPIRED, TOKEN_EXPIRING};

impl TokenRef {
    /// The name of the schedule for one moment of a date. Formats 1 and 2 did not say what it was `set_by`.
    #[doc(hidden)]
    pub fn schedule_name(&self, stated: &StatedDate, set_by: Option<&str>, moment: Moment) -> String {
        let Some(set_by) = set_by else { return stated.schedule_name(self, moment) };
        format!("{SCHEDULE_PREFIX}{}-{}d", digest(&[self.as_str(), set_by]), moment.days_remaining())
    }
}

impl Watch {
    /// The next moment to fire, provided that `stated` is the date in force.
    pub fn next_for(&self, stated: &StatedDate) -> Option<Moment> {
        self.next.filter(|_| self.claim.as_ref() == Some(stated))
    }

    /// Whether a revocation or a later date has overruled `stated`.
    pub fn overrules(&self, stated: &StatedDate) -> bool {
        self.revoked || self.claim.as_ref() != Some(stated)
    }

    /// Whether the message that brought this statement must see to it that the timer exists.
    #[doc(hidden)]
    pub fn is_set_by(&self, statement: &Statement) -> bool {
        match &self.set_by {
            Some(set_by) => *set_by == statement.fingerprint(),
            None => statement.stated_date() == self.claim,
        }
    }

    /// Notes that a moment has been fired. It need not be one of the `moments`, which may have changed since it was set.
    pub fn note_fired(&mut self, moments: &[Moment], stated: &StatedDate, fired: Moment) {
        if self.next_for(stated) == Some(fired) {
            self.next = moments.iter().copied().find(|moment| *moment > fired);
        }
    }

    /// Whether its timer is the one that these warning days call for.
    #[doc(hidden)]
    pub fn keeps_to(&self, moments: &[Moment], now: Timestamp) -> bool {
        self.next == self.next_among(moments, now)
    }

    /// Moves its timer to the one that these warning days call for.
    #[doc(hidden)]
    pub fn keep_to(&mut self, moments: &[Moment], now: Timestamp) {
        if !self.keeps_to(moments, now) {
            let set_by = short_digest(&[self.set_by.as_deref().unwrap_or_default(), &now.to_string()]);
            self.set_timers(self.claim.map(|stated| (stated, now)), set_by, moments, now);
        }
    }

    /// The names of the schedules that must be deleted.
    #[doc(hidden)]
    pub fn unwanted_schedules(&self) -> Vec<String> {
        let retired =
            self.retired.iter().map(|(stated, moment)| stated.schedule_name(&self.token(), *moment));
        retired.chain(self.unwanted.iter().cloned()).collect()
    }

    /// Notes that these schedules have been deleted.
    #[doc(hidden)]
    pub fn forget_schedules(&mut self, deleted: &[String]) {
        self.unwanted = self.unwanted_schedules().into_iter().filter(|it| !deleted.contains(it)).collect();
        self.retired.clear();
    }

    /// The names of all the schedules that it may have.
    #[doc(hidden)]
    pub fn schedules(&self) -> Vec<String> {
        self.unwanted_schedules().into_iter().chain(self.next_schedule()).collect()
    }

    /// The id of our `token.expired`, if a producer's with this timestamp tells of the same expiry.
    pub fn repeated_expiry(&self, at: Timestamp) -> Option<EventId> {
        let ours = self.announced.filter(|ours| ours.as_of <= at && !self.was_renewed(ours, at))?;
        Some(self.event_id(Moment::Expiry, ours.expires_at?))
    }

    /// The same for a report that it has heard, by the timestamp of its first copy.
    #[doc(hidden)]
    pub fn repeated_by(&self, report: &Statement) -> Option<EventId> {
        self.repeated_expiry(self.first_copy(report).as_of)
    }

    /// The type and the time of the next expiry event.
    #[doc(hidden)]
    pub fn next_event(&self) -> Option<(&'static str, Timestamp)> {
        let (moment, date) = self.next.zip(self.claim?.expires_at)?;
        Some((if moment == Moment::Expiry { TOKEN_EXPIRED } else { TOKEN_EXPIRING }, moment.at(date)))
    }

    /// The event for a moment.
    pub fn derive_event(&self, moment: Moment, date: Timestamp) -> Event {
        let (id, name) = (&self.token_id, &self.name);
        let (kind, data) = match moment.days_remaining() {
            0 => (TOKEN_EXPIRED, json!({"id": id, "name": name, "expired_at": date})),
            days => (
                TOKEN_EXPIRING,
                json!({"id": id, "name": name, "expires_at": date, "days_remaining": days,
                    "last_used_at": self.last_used_at()}),
            ),
        };
        let id = self.event_id(moment, date);
        Event::raise(self.workspace.clone(), id, kind, moment.at(date), data.to_string())
    }

    /// Puts in force a date that was heard at some time. If it is a new one, the moments before then are skipped.
    pub(super) fn set_timers(
        &mut self,
        heard: Option<(StatedDate, Timestamp)>,
        set_by: String,
        moments: &[Moment],
        now: Timestamp,
    ) {
        let date_of = |stated: Option<StatedDate>| stated?.expires_at;
        let (stated, heard_at) = heard.unzip();
        let next = match date_of(stated).zip(heard_at) {
            _ if self.revoked => None,
            _ if date_of(stated) == date_of(self.claim) => self.next_among(moments, now),
            Some((date, heard_at)) => moments.iter().copied().find(|moment| moment.at(date) >= heard_at),
            None => None,
        };
        self.unwanted.extend(self.next_schedule());
        (self.claim, self.next, self.set_by) = (stated, next, Some(set_by));
    }

    /// A timer that is due and has not fired yet is never skipped.
    fn next_among(&self, moments: &[Moment], now: Timestamp) -> Option<Moment> {
        let date = self.claim?.expires_at.filter(|_| !self.revoked)?;
        let is_due = |moment: &Moment| moment.at(date) <= now;
        self.next.filter(is_due).or_else(|| moments.iter().copied().find(|moment| !is_due(moment)))
    }

    fn next_schedule(&self) -> Option<String> {
        Some(self.token().schedule_name(&self.claim?, self.set_by.as_deref(), self.next?))
    }

    fn event_id(&self, moment: Moment, date: Timestamp) -> EventId {
        EventId::derive(&["expiry", &self.token_id, &date.to_string(), &moment.days_remaining().to_string()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::time::DAY;
    use crate::expiry::stories::{heard, told};
    use crate::testing::at;

    #[test]
    fn new_warning_days_move_a_timer_unless_it_is_due() {
        for (days, today, next) in
            [(vec![14], 1, 14), (vec![14], 20, 0), (vec![3, 2], 22, 3), (vec![14], 23, 7)]
        {
            let mut watch = heard([told("created", 0, Some(30))]);
            let before = watch.schedules();
            watch.keep_to(&Moment::with_warnings(days.clone()), at(today * DAY));
            assert_eq!(watch.next.map(Moment::days_remaining), Some(next), "{days:?} on day {today}");
            assert_eq!(watch.unwanted_schedules(), if next == 7 { vec![] } else { before });
        }
    }

    #[test]
    fn a_timer_that_comes_back_has_a_new_name() {
        let mut moved_back = heard([told("created", 0, Some(30))]);
        let mut started_again = moved_back.clone();
        moved_back.keep_to(&Moment::with_warnings([3]), at(1));
        moved_back.keep_to(&Moment::ALL, at(1));
        started_again.start_again(at(5));
        started_again.hear(
            &Statement { heard_at: at(5), ..told("created", 0, Some(30)) },
            &Moment::ALL,
            at(5),
        );
        for watch in [moved_back, started_again] {
            assert_eq!(watch.next, Some(Moment::WeekBefore));
            assert!(!watch.unwanted.is_empty() && !watch.unwanted.contains(&watch.next_schedule().unwrap()));
        }
    }

    #[test]
    fn a_producers_expiry_repeats_ours_until_the_token_is_renewed() {
        for (sequel, reported_on, repeats) in [
            (None, 5, true),
            (None, -1, false),
            (Some(told("rotated", 1, None)), 5, true),
            (Some(told("rotated", 3, Some(2))), 5, true),
            (Some(told("rotated", 3, None)), 5, false),
            (Some(told("rotated", 3, Some(4))), 5, false),
            (Some(told("rotated", 6, Some(9))), 5, true),
        ] {
            let mut watch = heard([told("created", 0, Some(2))].into_iter().chain(sequel.clone()));
            watch.announced = told("created", 0, Some(2)).stated_date();
            assert_eq!(watch.repeated_expiry(at(reported_on * DAY)).is_some(), repeats, "{sequel:?}");
        }
    }
}
