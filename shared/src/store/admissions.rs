//! Deciding which event holds an id, before anything is sent under it.
//!
//! The first to arrive reserves the id's slot in the history, with a note that holds only ids and hashes. Its entry
//! later replaces the note. Whoever finds the slot taken compares itself with what is there.

use std::collections::BTreeSet;

use jiff::Timestamp;
use tooken_domain::basics::ids::EventId;
use tooken_domain::basics::time::plus;
use tooken_domain::event::Event;
use tooken_domain::workspace::history::{Entry, Position};
use tooken_domain::workspace::repeat::{FirstCopy, Likeness};
use tooken_domain::workspace::roster::Erased;

use super::Store;
use super::erasure::{MARK_LIFE_SECONDS, listed_as_stray};
use super::history::{Slot, entry_key};
use super::item::{Item, Revision, decode, encode};
use crate::Fault;

/// A round is lost to another copy, or ends in a new id.
const MAX_ROUNDS: u32 = 6;

/// Who made an event.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// It came in a message, which returns until it is done.
    Message,
    /// The service derived it, and may derive it with other data the next time.
    Derived,
}

/// An id's slot, taken by this worker.
#[doc(hidden)]
pub struct Reservation(Revision);

/// What is left to do for an event.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Duty {
    SendAndKeep,
    Send,
    /// It is a deleted workspace's, or a first copy with other data is under way and answers for it.
    Nothing,
}

/// An event as it goes out: its first copy, under an id that no other holds.
#[doc(hidden)]
#[derive(Debug, Clone)]
pub struct Admission {
    pub event: Event,
    pub duty: Duty,
    /// When the first copy was accepted.
    pub first_accepted_at: Timestamp,
    /// The event of ours that it has been found to repeat.
    pub alias: Option<EventId>,
    pub(super) slot: Option<Revision>,
}

impl Admission {
    /// An event that holds no slot.
    pub fn as_it_is(event: Event, duty: Duty) -> Self {
        Self { first_accepted_at: event.accepted_at, event, duty, alias: None, slot: None }
    }

    fn holding(event: Event, slot: Revision) -> Self {
        Self { slot: Some(slot), ..Self::as_it_is(event, Duty::SendAndKeep) }
    }
}

/// It ends before the mark of any deletion that covers it, so a later workspace never takes it for its own.
fn note(event: &Event, alias: Option<EventId>) -> Result<Item, Fault> {
    let slot = Slot {
        accepted_at: event.accepted_at,
        void_through: Some(Position::default()),
        first: Some(FirstCopy::of(event)),
        alias,
    };
    encode(&entry_key(&event.workspace, &event.id), &slot, Some(plus(event.accepted_at, MARK_LIFE_SECONDS)))
}

impl Store {
    /// Reserves, in one call, those of these events' ids that are free. A failure is left for [`Self::admit`] to meet.
    #[doc(hidden)]
    pub async fn reserve_ids(&self, events: &[&Event]) -> Vec<Option<Reservation>> {
        let (mut keys, mut items, mut tried) = (BTreeSet::new(), Vec::new(), Vec::new());
        for (at, event) in events.iter().enumerate().filter(|(_, it)| keys.insert((&it.workspace, &it.id))) {
            let (Ok(mut item), revision) = (note(event, None), Revision::fresh()) else { continue };
            item.insert("rev".to_owned(), revision.attribute());
            items.push(item);
            tried.push((at, revision));
        }
        let mut reservations: Vec<_> = events.iter().map(|_| None).collect();
        for ((at, revision), went_in) in
            tried.into_iter().zip(self.insert_many(items).await.unwrap_or_default())
        {
            reservations[at] = went_in.then_some(Reservation(revision));
        }
        reservations
    }

    /// Settles a lifecycle event's id and content. With a reservation, that takes no call.
    #[doc(hidden)]
    pub async fn admit(
        &self,
        event: &Event,
        reservation: Option<Reservation>,
        origin: Origin,
        erased: Erased,
    ) -> Result<Admission, Fault> {
        let mut event = event.clone();
        if erased.covers(event.accepted_at) {
            return Ok(Admission::as_it_is(event, Duty::Nothing));
        }
        if let Some(Reservation(revision)) = reservation {
            return Ok(Admission::holding(event, revision));
        }
        for _ in 0..MAX_ROUNDS {
            let item = self.get(&entry_key(&event.workspace, &event.id)).await?;
            let (slot, seen) = (item.as_ref().map(Slot::of).transpose()?, item.as_ref().map(Revision::of));
            let kept = item.filter(|_| slot.as_ref().is_some_and(|slot| slot.is_kept(erased)));
            let kept = kept.map(decode::<Entry>).transpose()?.map(|entry| entry.event);
            let (noted, alias) = slot.map_or((None, None), |slot| (slot.first, slot.alias));
            let first = kept.as_ref().map(FirstCopy::of).or(noted);
            let Some(first) = first.filter(|first| !erased.covers(first.first_accepted_at)) else {
                match self.put(note(&event, None)?, seen.as_ref()).await? {
                    Some(revision) => return Ok(Admission::holding(event, revision)),
                    None => continue,
                }
            };
            let (copy, duty) = match (first.compare(&event), kept) {
                (Likeness::Distinct(renamed), _) => {
                    event = renamed;
                    continue;
                }
                (_, Some(kept)) => (kept, Duty::Send),
                (Likeness::Same(first), None) => (first, Duty::SendAndKeep),
                (Likeness::OtherData, None) if origin == Origin::Derived => (event, Duty::SendAndKeep),
                (Likeness::OtherData, None) => (event, Duty::Nothing),
            };
            return Ok(Admission {
                event: copy,
                duty,
                first_accepted_at: first.first_accepted_at,
                alias,
                slot: seen,
            });
        }
        Err(Fault::Contended)
    }

    /// Has the id of an event that is not kept lead to the one that it repeats.
    #[doc(hidden)]
    pub async fn alias(&self, admission: &Admission, to: &EventId) -> Result<(), Fault> {
        let item = listed_as_stray(note(&admission.event, Some(to.clone()))?, &admission.event.workspace);
        self.put(item, admission.slot.as_ref()).await.map(drop)
    }
}
