//! How a delivery and its claim lie in the table.

use aws_sdk_dynamodb::types::AttributeValue;
use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{DeliveryId, WebhookId};
use tooken_domain::delivery::ownership::Ownership;
use tooken_domain::delivery::{Delivery, DeliveryStatus};

use super::item::{Item, Key, Revision, decode, encode, text, text_of};
use super::log::{Cursor, Shelf};
use crate::Fault;

/// A small item under a delivery's id, which makes it unique and says where in the log it is.
///
/// It holds none of a customer's data, so it may be made before the webhook is known to exist.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Claim {
    pub pk: DeliveryId,
    pub webhook: WebhookId,
    /// When the delivery was created, in Unix milliseconds.
    pub at: i64,
    /// A hash of the event's id and body, so that whoever takes over sends what may have been sent already.
    #[serde(default)]
    pub event: String,
    /// A hash of a lifecycle event's type and token, which tells a distinct event with the same id from a repeat.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub kind: String,
    pub rev: Revision,
    pub ttl: i64,
}

impl Claim {
    /// The claim that an item is, unless it is a whole delivery, as format 1 kept under the id.
    pub fn read(item: &Item) -> Result<Option<Self>, Fault> {
        item.contains_key("at").then(|| decode(item.clone())).transpose()
    }

    /// The key of the delivery in the log.
    pub fn target(&self) -> Key {
        Cursor::at(self.created_at(), self.pk.clone()).key(&self.webhook)
    }

    pub fn created_at(&self) -> Timestamp {
        Timestamp::from_millisecond(self.at).unwrap_or_default()
    }

    pub fn item(&self) -> Result<Item, Fault> {
        encode(&Key::alone(&self.pk), self, None)
    }
}

/// How much of a delivery the table holds.
#[derive(Debug, Clone)]
pub(super) enum Stored {
    Nothing,
    OurClaim(Claim),
    TheirClaim(Claim),
    /// The delivery itself, at this revision. Format 1 made no claim.
    Logged(Option<Claim>, Revision),
}

/// A delivery with its body, as last read or written.
#[derive(Debug, Clone)]
pub struct DeliveryRecord {
    /// The delivery.
    pub delivery: Delivery,
    /// The exact text that it sends.
    pub body: String,
    pub(super) stored: Stored,
}

impl DeliveryRecord {
    /// A delivery that is not stored yet.
    pub fn draft(delivery: Delivery, body: String) -> Self {
        Self { delivery, body, stored: Stored::Nothing }
    }

    /// Whether it is in the log.
    pub fn is_logged(&self) -> bool {
        matches!(self.stored, Stored::Logged(..))
    }

    /// Who may send it, for the worker that holds this record and a message that was or was not passed on.
    #[doc(hidden)]
    pub fn ownership(&self, is_passed_on: bool) -> Ownership {
        match &self.stored {
            Stored::Nothing => Ownership::Free,
            Stored::OurClaim(claim) => Ownership::Ours { claimed_at: claim.created_at() },
            Stored::TheirClaim(claim) => Ownership::by_their_claim(claim.created_at(), is_passed_on),
            Stored::Logged(..) => Ownership::by_lease(&self.delivery.progress),
        }
    }

    pub(super) fn claim(&self) -> Option<&Claim> {
        match &self.stored {
            Stored::Nothing => None,
            Stored::OurClaim(claim) | Stored::TheirClaim(claim) => Some(claim),
            Stored::Logged(claim, _) => claim.as_ref(),
        }
    }

    pub(super) fn key(&self) -> Key {
        self.claim().map_or_else(|| Key::alone(&self.delivery.id), Claim::target)
    }

    pub(super) fn item(&self, delivery: &Delivery, expires: Timestamp) -> Result<Item, Fault> {
        let mut item = encode(&self.key(), delivery, Some(expires))?;
        item.insert("body".to_owned(), text(&self.body));
        item.extend(undelivered_index_key(delivery).map(|(name, value)| (name.to_owned(), value)));
        Ok(item)
    }

    pub(super) fn read(mut item: Item, claim: Option<Claim>) -> Result<Self, Fault> {
        let Some(AttributeValue::S(body)) = item.remove("body") else {
            return Err(Fault::unreadable("a delivery", "it has no body"));
        };
        let stored = Stored::Logged(claim, Revision::of(&item));
        Ok(Self { delivery: decode_delivery(item)?, body, stored })
    }
}

/// The id of the delivery in an item: the end of its sort key, or in format 1 its partition key.
pub(super) fn id_of(item: &Item) -> Option<DeliveryId> {
    DeliveryId::parse(text_of(item, "pk")).or_else(|| Some(Cursor::of_entry(item)?.id().clone()))
}

/// Reads a delivery, or a part of one.
pub(super) fn decode_delivery<T: DeserializeOwned>(mut item: Item) -> Result<T, Fault> {
    item.extend(id_of(&item).map(|id| ("pk".to_owned(), text(id))));
    decode(item)
}

/// The attributes that list a delivery in the `undelivered` index, if it belongs there.
pub(super) fn undelivered_index_key(
    delivery: &Delivery,
) -> impl Iterator<Item = (&'static str, AttributeValue)> {
    let shelf = match delivery.progress.status {
        DeliveryStatus::Failed | DeliveryStatus::Cancelled => Some(Shelf::Unsettled),
        DeliveryStatus::Pending if !delivery.progress.attempts.is_empty() && !delivery.test => {
            Some(Shelf::Retrying)
        }
        DeliveryStatus::Pending | DeliveryStatus::Succeeded => None,
    };
    let key = |shelf: Shelf| {
        let place = Cursor::of(delivery);
        let partition = shelf.partition(&place.shard(&delivery.webhook));
        [("undelivered_pk", text(partition)), ("log_sk", text(place.sort_key()))]
    };
    shelf.map(key).into_iter().flatten()
}
