//! What we know of a token's expiry, and which event is due next.

use std::cmp::Ordering;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::moment::Moment;
use crate::basics::ids::{EventId, WorkspaceId, digest};
use crate::event::Event;
use crate::event::catalog::{TOKEN_EXPIRED, TOKEN_EXPIRING};

/// What the name of every expiry schedule starts with.
pub const SCHEDULE_PREFIX: &str = "expiry-";

/// A token within its workspace, hashed because token ids have no length limit of their own.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct TokenRef(String);

impl TokenRef {
    /// The reference to a token.
    pub fn of(workspace: &WorkspaceId, token_id: &str) -> Self {
        Self(digest(&[workspace.as_str(), token_id]))
    }

    /// The hash.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// The kind of event that made a [`StatedDate`]. Later kinds win a tie of timestamps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    /// `token.created`
    Created,
    /// `token.rotated`
    Rotated,
    /// The producer's own `token.expired`
    Expired,
    /// No event, but a list of tokens. It yields to every event, so an old list can be sent again.
    Imported,
}

/// What one event says of the expiry date. The greatest claim wins, whatever the order of arrival.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct StatedDate {
    /// The event's timestamp.
    pub as_of: Timestamp,
    /// The event's kind.
    pub source: Source,
    /// The date, or none to clear it.
    pub expires_at: Option<Timestamp>,
}

impl Ord for StatedDate {
    fn cmp(&self, other: &Self) -> Ordering {
        let rank =
            |claim: &Self| (claim.source != Source::Imported, claim.as_of, claim.source, claim.expires_at);
        rank(self).cmp(&rank(other))
    }
}

impl PartialOrd for StatedDate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl StatedDate {
    /// The name of the schedule that keeps time for one moment of this claim.
    pub fn schedule_name(&self, token: &TokenRef, moment: Moment) -> String {
        let date = self.expires_at.unwrap_or_default().to_string();
        let hash =
            digest(&[token.as_str(), &self.as_of.to_string(), &(self.source as u8).to_string(), &date]);
        format!("{SCHEDULE_PREFIX}{hash}-{}d", moment.days_remaining())
    }
}

/// The watch kept on one token.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Watch {
    /// Its owner.
    pub workspace: WorkspaceId,
    /// The producer's id for it.
    pub token_id: String,
    /// Its name, for the derived events.
    pub name: Option<String>,
    /// Final: a revoked token is never watched again.
    pub revoked: bool,
    /// The winning claim.
    pub claim: Option<StatedDate>,
    /// The next moment to fire; only this one has a timer.
    pub next: Option<Moment>,
    /// The claim whose `token.expired` we raised.
    pub announced: Option<StatedDate>,
    /// Timers that are no longer wanted, and whose schedules may still exist.
    pub retired: Vec<(StatedDate, Moment)>,
    /// When the first word of the token was accepted. Format 1 did not say.
    #[serde(default)]
    pub since: Timestamp,
}

impl Watch {
    /// A token of which nothing is known yet.
    pub fn new(workspace: WorkspaceId, token_id: String) -> Self {
        let retired = Vec::new();
        Self {
            workspace,
            token_id,
            name: None,
            revoked: false,
            claim: None,
            next: None,
            announced: None,
            retired,
            since: Timestamp::UNIX_EPOCH,
        }
    }

    /// Forgets all that is known, as of `since`, but for the timers that must still be deleted.
    pub fn start_again(&mut self, since: Timestamp) {
        self.retire();
        let retired = std::mem::take(&mut self.retired);
        *self = Self { retired, since, ..Self::new(self.workspace.clone(), self.token_id.clone()) };
    }

    /// Takes in a claim that reached us at `learnt_at`; those of the `moments` that fall before then are skipped.
    pub fn learn_date(
        &mut self,
        moments: &[Moment],
        claim: StatedDate,
        name: Option<&str>,
        learnt_at: Timestamp,
    ) {
        if self.revoked {
            return;
        }
        let wins = self.claim < Some(claim);
        if name.is_some() && (wins || self.name.is_none()) {
            self.name = name.map(str::to_owned);
        }
        if !wins {
            return;
        }
        let same_date = self.expires_at() == claim.expires_at;
        let next = self.retire();
        let upcoming =
            claim.expires_at.and_then(|date| moments.iter().copied().find(|m| m.at(date) >= learnt_at));
        self.next = match upcoming {
            // A timer that is due but has not fired yet must not be skipped. An import picks up a newly set warning.
            Some(upcoming) if same_date && claim.source == Source::Imported => {
                next.map(|next| next.min(upcoming))
            }
            _ if same_date => next,
            upcoming => upcoming,
        };
        self.claim = Some(claim);
    }

    /// Ends the watch for good.
    pub fn revoke(&mut self) {
        self.revoked = true;
        self.retire();
    }

    /// Takes in the producer's own `token.expired`, unless it repeats ours.
    pub fn learn_expired(&mut self, at: Timestamp) {
        if self.repeated_expiry(at).is_none() && !self.revoked {
            let claim = StatedDate { as_of: at, source: Source::Expired, expires_at: None };
            self.learn_date(&[], claim, None, at);
            self.announced = self.announced.filter(|_| self.claim != Some(claim));
        }
    }

    /// The id of our `token.expired`, if a producer's with this timestamp tells of the same expiry.
    pub fn repeated_expiry(&self, at: Timestamp) -> Option<EventId> {
        let (announced, current) = (self.announced?, self.claim?);
        let still_that_date = current.expires_at == announced.expires_at || at < current.as_of;
        (announced.as_of <= at && still_that_date)
            .then_some(self.event_id(Moment::Expiry, announced.expires_at?))
    }

    /// The next moment to fire, provided that `claim` is the one in force.
    pub fn next_for(&self, claim: &StatedDate) -> Option<Moment> {
        self.next.filter(|_| self.claim.as_ref() == Some(claim))
    }

    /// Whether a revocation or a later claim has overruled `claim`.
    pub fn overrules(&self, claim: &StatedDate) -> bool {
        self.revoked || self.claim.as_ref() != Some(claim)
    }

    /// Notes that a moment has been fired. It need not be one of the `moments`, which may have changed since it was set.
    pub fn note_fired(&mut self, moments: &[Moment], claim: &StatedDate, fired: Moment) {
        if self.next_for(claim) == Some(fired) {
            self.next = moments.iter().copied().find(|moment| *moment > fired);
        }
    }

    /// The date in force.
    pub fn expires_at(&self) -> Option<Timestamp> {
        self.claim?.expires_at
    }

    /// The event for a moment.
    pub fn derive_event(&self, moment: Moment, date: Timestamp) -> Event {
        let (id, name) = (&self.token_id, &self.name);
        let (kind, data) = match moment.days_remaining() {
            0 => (TOKEN_EXPIRED, json!({"id": id, "name": name, "expired_at": date})),
            days => {
                (TOKEN_EXPIRING, json!({"id": id, "name": name, "expires_at": date, "days_remaining": days}))
            }
        };
        Event::raise(
            self.workspace.clone(),
            self.event_id(moment, date),
            kind,
            moment.at(date),
            data.to_string(),
        )
    }

    fn event_id(&self, moment: Moment, date: Timestamp) -> EventId {
        EventId::derive(&["expiry", &self.token_id, &date.to_string(), &moment.days_remaining().to_string()])
    }

    fn retire(&mut self) -> Option<Moment> {
        let next = self.next.take();
        self.retired.extend(self.claim.zip(next));
        next
    }
}
