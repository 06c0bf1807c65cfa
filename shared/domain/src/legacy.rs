//! What is kept only so that released programs compile. Nothing in this repository calls it.

use jiff::Timestamp;

use crate::basics::ids::EventId;
use crate::basics::invalid::Invalid;
use crate::basics::json::{self, Members};
use crate::event::Event;
use crate::expiry::date::{read_date, read_name};
use crate::expiry::moment::Moment;
use crate::expiry::statement::Statement;
use crate::expiry::watch::{Source, StatedDate, Watch};
use crate::webhook::{Format, Parcel};

impl Format {
    /// The body for an envelope.
    #[deprecated = "use `Delivery::sent_body`"]
    pub fn body(self, envelope: String, is_test: bool) -> String {
        self.render(Parcel {
            event_id: &EventId::derive(&[&envelope]),
            body: &envelope,
            is_test,
            as_batch: false,
        })
    }
}

/// What a creation or rotation says of the date, with the token's name; none if it says nothing.
pub fn read_stated_date(
    event: &Event,
    source: Source,
) -> Result<Option<(StatedDate, Option<String>)>, Invalid> {
    let data: Members<'_> = json::parse_object(&event.data)?;
    let Some(date) = data.get("expires_at") else { return Ok(None) };
    let expires_at = read_date("data.expires_at", date)?;
    let stated = StatedDate { as_of: event.timestamp, source, expires_at };
    Ok((expires_at.is_some() || source != Source::Created).then(|| (stated, read_name(&data))))
}

#[allow(deprecated, reason = "these call one another")]
impl Watch {
    /// Takes in a date, with the default warnings.
    #[deprecated = "use `hear`"]
    pub fn learn(&mut self, stated: StatedDate, name: Option<&str>, learnt_at: Timestamp) {
        self.learn_among(&Moment::ALL, stated, name, learnt_at);
    }

    /// Takes in a date.
    #[deprecated = "use `hear`"]
    pub fn learn_among(&mut self, moments: &[Moment], stated: StatedDate, name: Option<&str>, at: Timestamp) {
        if !self.revoked {
            self.hear_as_released(
                &Statement::of_date(stated, name.map(str::to_owned), None, at),
                moments,
                at,
            );
        }
    }

    /// Ends the watch for good.
    #[deprecated = "use `hear`"]
    pub fn revoke(&mut self) {
        self.hear_as_released(&Statement::of_bare_revocation(self.since), &[], self.since);
    }

    /// Takes in the producer's own `token.expired`, unless it repeats ours.
    #[deprecated = "use `hear`"]
    pub fn learn_expired(&mut self, at: Timestamp) {
        if self.repeated_expiry(at).is_none() {
            self.learn_among(
                &[],
                StatedDate { as_of: at, source: Source::Expired, expires_at: None },
                None,
                at,
            );
        }
    }

    /// Notes that a moment has been fired, with the default warnings.
    #[deprecated = "use `note_fired`"]
    pub fn advance(&mut self, stated: &StatedDate, fired: Moment) {
        self.note_fired(&Moment::ALL, stated, fired);
    }

    /// Notes that a moment has been fired.
    #[deprecated = "use `note_fired`"]
    pub fn advance_among(&mut self, moments: &[Moment], stated: &StatedDate, fired: Moment) {
        self.note_fired(moments, stated, fired);
    }

    /// A released program names a schedule by its date, and finds the unwanted ones in `retired`.
    fn hear_as_released(&mut self, statement: &Statement, moments: &[Moment], now: Timestamp) {
        let (timer, set_by, unwanted) = (self.claim.zip(self.next), self.set_by.clone(), self.unwanted.len());
        self.hear(statement, moments, now);
        if self.set_by != set_by {
            self.set_by = None;
            if set_by.is_none() {
                self.unwanted.truncate(unwanted);
                self.retired.extend(timer);
            }
        }
    }
}
