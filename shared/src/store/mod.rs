//! The DynamoDB table. Reads are consistent, but for the delivery log and the indexes.

mod admissions;
mod backlog;
mod chains;
mod changes;
mod claims;
mod counters;
mod deliveries;
mod delivery_item;
mod documents;
mod erasure;
mod families;
mod history;
mod history_pages;
mod item;
mod keys;
mod log;
mod missed;
mod remains;
mod table;
pub mod upkeep;
mod watches;
mod webhooks;
mod workspaces;

use std::sync::Arc;

use jiff::Timestamp;
use tooken_domain::basics::time::plus;

pub use self::admissions::{Admission, Duty, Origin, Reservation};
pub use self::chains::{Recovery, RecoveryStatus};
#[doc(hidden)]
pub use self::changes::ChangeCursor;
pub use self::claims::Claimed;
pub use self::counters::Turns;
#[doc(hidden)]
pub use self::deliveries::{Carriage, NewItem};
pub use self::delivery_item::DeliveryRecord;
pub use self::families::Families;
pub use self::history_pages::{HistoryPage, HistoryQuery};
pub use self::item::FORMAT;
pub use self::log::{Cursor, IndexEntry, LogPage, LogQuery, Outcome};
pub use self::remains::Remains;
pub use self::table::unless_condition_failed;
pub use self::webhooks::FoundWebhooks;
use crate::clock::Clock;
#[allow(deprecated, reason = "this is where released programs find them")]
pub use crate::legacy::store::*;

/// The most that a page may hold. Lambda's answer is at most 6 MB, and escaping can double JSON.
const MAX_PAGE_BYTES: usize = 2_500_000;

/// The table. Cheap to clone.
#[derive(Clone)]
pub struct Store {
    client: aws_sdk_dynamodb::Client,
    table: Arc<str>,
    clock: Arc<dyn Clock>,
    retention_seconds: i64,
}

impl Store {
    /// The store in `table`, keeping new deliveries and events for `retention_seconds`.
    pub fn new(
        client: aws_sdk_dynamodb::Client,
        table: &str,
        clock: Arc<dyn Clock>,
        retention_seconds: i64,
    ) -> Self {
        Self { client, table: table.into(), clock, retention_seconds }
    }

    /// The time before which nothing is retained, though DynamoDB may not have deleted it yet.
    pub fn retained_since(&self) -> Timestamp {
        plus(self.clock.now(), -self.retention_seconds)
    }
}
