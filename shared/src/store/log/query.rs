//! What to list from a webhook's log.

use jiff::Timestamp;
use tooken_domain::basics::ids::EventId;
use tooken_domain::delivery::DeliveryStatus;
use tooken_domain::delivery::lane::Urgency;

use super::cursor::Cursor;

/// Which results to list.
#[derive(Debug, Clone, Copy, Default)]
pub enum Outcome {
    /// Every delivery.
    #[default]
    Any,
    /// Those with this status.
    Only(DeliveryStatus),
    /// The failed and the cancelled.
    Undelivered,
    /// The same, without those whose event has been found to have arrived, and without tests that have been found.
    #[doc(hidden)]
    Unsettled,
    /// The pending that have had an attempt, without tests.
    #[doc(hidden)]
    Retrying,
}

/// A part of the `undelivered` index. Each has its own partition for each shard of a log.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::store) enum Shelf {
    Retrying,
    /// Where a delivery goes when it fails or is cancelled.
    Unsettled,
    /// Where a count moves it on finding that its event is not owed.
    Settled,
}

impl Shelf {
    pub fn partition(self, shard: &str) -> String {
        match self {
            Self::Retrying => format!("{shard}#retrying"),
            Self::Unsettled => shard.to_owned(),
            Self::Settled => format!("{shard}#settled"),
        }
    }
}

impl Outcome {
    pub(super) fn admits(self, status: DeliveryStatus) -> bool {
        match self {
            Self::Any => true,
            Self::Only(wanted) => status == wanted,
            Self::Undelivered | Self::Unsettled => status.is_undelivered(),
            Self::Retrying => status == DeliveryStatus::Pending,
        }
    }

    /// Where the index lists all of them, if it does.
    pub(super) fn shelves(self) -> Option<&'static [Shelf]> {
        match self {
            Self::Any | Self::Only(DeliveryStatus::Pending | DeliveryStatus::Succeeded) => None,
            Self::Only(_) | Self::Undelivered => Some(&[Shelf::Unsettled, Shelf::Settled]),
            Self::Unsettled => Some(&[Shelf::Unsettled]),
            Self::Retrying => Some(&[Shelf::Retrying]),
        }
    }
}

/// What to list from a webhook's log.
#[derive(Debug, Clone, Default)]
pub struct LogQuery {
    /// Only these results.
    pub outcome: Outcome,
    /// Only this type.
    pub event: Option<String>,
    /// Only the types of this urgency.
    pub urgency: Option<Urgency>,
    /// Only this event.
    pub event_id: Option<EventId>,
    /// Only events with this `data.id`.
    pub token_id: Option<String>,
    /// Created at or after.
    pub since: Option<Timestamp>,
    /// Created at or before.
    pub until: Option<Timestamp>,
    /// Older than this place.
    pub after: Option<Cursor>,
    /// The most to return.
    pub limit: usize,
    /// Whether the webhook is known to have no delivery in format 1, which saves looking for those.
    pub after_format_1: bool,
}
