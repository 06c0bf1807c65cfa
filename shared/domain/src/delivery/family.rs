//! All of one event's deliveries to one webhook, and whether it has arrived there.
//!
//! Each redelivery takes the id that is derived from the one before, so a family is a chain that needs no index.

use jiff::Timestamp;

use crate::basics::ids::{DeliveryId, EventId};
use crate::delivery::DeliveryStatus;

/// A delivery, without its body and attempts.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Member {
    /// Its id.
    pub id: DeliveryId,
    /// Its event.
    pub event_id: EventId,
    /// The event's type.
    pub event: String,
    /// Whether that is a test event.
    pub test: bool,
    /// The delivery that it repeats.
    pub redelivery_of: Option<DeliveryId>,
    /// When it entered the log.
    pub created_at: Timestamp,
    /// Where it stands.
    pub status: DeliveryStatus,
}

/// One event's deliveries to one webhook, oldest first.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Family(Vec<Member>);

impl Family {
    /// Adds a delivery.
    pub fn add(&mut self, member: Member) {
        self.0.push(member);
        self.0.sort_by_key(|member| (member.created_at, member.redelivery_of.is_some(), member.id.clone()));
    }

    /// Its deliveries, oldest first.
    pub fn members(&self) -> &[Member] {
        &self.0
    }

    /// The delivery by which the event arrived, if it has.
    pub fn arrived_by(&self) -> Option<&DeliveryId> {
        self.0.iter().find(|member| member.status == DeliveryStatus::Succeeded).map(|member| &member.id)
    }

    /// Whether it has deliveries, and all have ended without arriving. A test is never undelivered.
    pub fn is_undelivered(&self) -> bool {
        !self.0.is_empty() && self.0.iter().all(|member| member.status.is_undelivered() && !member.test)
    }

    /// The family without the deliveries created after `at`.
    pub fn as_of(&self, at: Timestamp) -> Self {
        Self(self.0.iter().filter(|member| member.created_at <= at).cloned().collect())
    }

    /// The oldest delivery created at or after `since`. It stands for the event, so that a range counts that once.
    pub fn first_since(&self, since: Timestamp) -> Option<&Member> {
        self.0.iter().find(|member| member.created_at.as_millisecond() >= since.as_millisecond())
    }

    /// The id under which a recovery from `since` sends the event again, if it does so on meeting the delivery `met`.
    ///
    /// It goes by the family as it was when the recovery `began`, so it never takes up a failure of its own, and a
    /// repeated step comes to the same id.
    #[doc(hidden)]
    pub fn recovery_id(&self, met: &DeliveryId, since: Timestamp, began: Timestamp) -> Option<DeliveryId> {
        let then = self.as_of(began);
        let stands_for_event = then.first_since(since).is_some_and(|first| first.id == *met);
        then.next_id().filter(|_| stands_for_event && then.is_undelivered())
    }

    /// Whether it has this delivery.
    pub fn has(&self, id: &DeliveryId) -> bool {
        self.0.iter().any(|member| member.id == *id)
    }

    /// The id for one more delivery: the first free link of the chain.
    pub fn next_id(&self) -> Option<DeliveryId> {
        let first = self.0.first()?.id.clone();
        std::iter::successors(Some(first), |id| Some(id.first_redelivery())).find(|id| !self.has(id))
    }
}
