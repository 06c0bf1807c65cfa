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
}

impl Outcome {
    pub(super) fn admits(self, status: DeliveryStatus) -> bool {
        match self {
            Self::Any => true,
            Self::Only(wanted) => status == wanted,
            Self::Undelivered => status.is_undelivered(),
        }
    }

    pub(super) fn is_only_undelivered(self) -> bool {
        !self.admits(DeliveryStatus::Pending) && !self.admits(DeliveryStatus::Succeeded)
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
