//! Where a delivery is in its webhook's log.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jiff::Timestamp;
use tooken_domain::basics::ids::{DeliveryId, WebhookId};
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::delivery::Delivery;

use crate::store::item::{Item, Key, text_of};

/// One partition takes 1,000 writes a second. Stored keys depend on this number, so it must never change.
pub(in crate::store) const SHARDS: u32 = 8;
pub(in crate::store) const PARTITION_PREFIX: &str = "log#";

/// A place in the log.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cursor {
    millisecond: u64,
    id: DeliveryId,
}

impl Cursor {
    /// The place of a delivery.
    pub fn of(delivery: &Delivery) -> Self {
        Self::at(delivery.created_at, delivery.id.clone())
    }

    pub(in crate::store) fn at(created_at: Timestamp, id: DeliveryId) -> Self {
        Self { millisecond: millisecond(created_at), id }
    }

    /// Reads a cursor that [`Self::encode`] made.
    pub fn parse(encoded: &str) -> Result<Self, Invalid> {
        let decoded =
            BASE64_URL_SAFE_NO_PAD.decode(encoded).ok().and_then(|bytes| String::from_utf8(bytes).ok());
        let cursor = decoded.as_deref().and_then(Self::from_sort_key);
        cursor.ok_or_else(|| Invalid::value("cursor", "is not one of ours; pass meta.next_cursor unchanged"))
    }

    /// The cursor as clients see it.
    pub fn encode(&self) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(self.sort_key())
    }

    /// The delivery that is there.
    pub fn id(&self) -> &DeliveryId {
        &self.id
    }

    /// When that was created.
    pub fn time(&self) -> Timestamp {
        Timestamp::from_millisecond(self.millisecond.cast_signed()).unwrap_or(Timestamp::MAX)
    }

    pub(in crate::store) fn sort_key(&self) -> String {
        format!("{:015}#{}", self.millisecond, self.id)
    }

    fn from_sort_key(key: &str) -> Option<Self> {
        let (millisecond, id) = key.split_once('#').filter(|(millisecond, _)| millisecond.len() == 15)?;
        Some(Self { millisecond: millisecond.parse().ok()?, id: DeliveryId::parse(id)? })
    }

    /// The place of an item in a shard, or of an index's entry for one.
    pub(in crate::store) fn of_entry(entry: &Item) -> Option<Self> {
        Self::from_sort_key(text_of(entry, if entry.contains_key("log_sk") { "log_sk" } else { "sk" }))
    }

    /// The name of the shard that holds it.
    pub(in crate::store) fn shard(&self, webhook: &WebhookId) -> String {
        let sum: u32 = self.id.as_str().bytes().map(u32::from).sum();
        format!("{webhook}#{}", sum % SHARDS)
    }

    /// The key of the item that is there.
    pub(in crate::store) fn key(&self, webhook: &WebhookId) -> Key {
        Key { pk: format!("{PARTITION_PREFIX}{}", self.shard(webhook)), sk: self.sort_key() }
    }
}

pub(in crate::store) fn millisecond(time: Timestamp) -> u64 {
    time.as_millisecond().try_into().unwrap_or_default()
}
