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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::delivery::DeliveryStatus::{Cancelled, Failed, Pending, Succeeded};
    use crate::testing::{at, delivery};

    /// A chain of deliveries with these statuses, ten seconds apart.
    fn family(statuses: &[DeliveryStatus], test: bool) -> Family {
        let (mut family, first) = (Family::default(), delivery("token.revoked"));
        for (&status, second) in statuses.iter().zip((0..).step_by(10)) {
            let redelivery_of = family.members().last().map(|member| member.id.clone());
            let (id, event_id, event) =
                (family.next_id().unwrap_or(first.id.clone()), first.event_id.clone(), first.event.clone());
            family.add(Member { id, event_id, event, test, redelivery_of, created_at: at(second), status });
        }
        family
    }

    #[test]
    fn an_event_is_undelivered_once_all_its_deliveries_have_ended_without_arriving() {
        for (statuses, test, is_undelivered, arrived_by) in [
            (&[][..], false, false, None),
            (&[Failed], false, true, None),
            (&[Failed], true, false, None),
            (&[Failed, Cancelled], false, true, None),
            (&[Failed, Pending], false, false, None),
            (&[Failed, Succeeded, Failed], false, false, Some(1)),
        ] {
            let family = family(statuses, test);
            let expected = (is_undelivered, arrived_by.map(|place: usize| &family.members()[place].id));
            assert_eq!((family.is_undelivered(), family.arrived_by()), expected, "{statuses:?}");
        }
    }

    #[test]
    fn a_recovery_sends_an_event_once_as_things_stood_when_it_began() {
        let family = family(&[Failed, Failed, Succeeded], false);
        let id = |place: usize| family.members()[place].id.clone();
        for (met, since, began, expected) in
            [(0, 0, 5, Some(1)), (0, 0, 15, Some(2)), (1, 0, 15, None), (1, 5, 15, Some(2)), (0, 0, 25, None)]
        {
            assert_eq!(
                family.recovery_id(&id(met), at(since), at(began)),
                expected.map(id),
                "{met} {since} {began}"
            );
        }
    }
}
