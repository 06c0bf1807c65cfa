//! Deliveries, each in its webhook's log, and found by way of its claim.

use std::collections::BTreeSet;

use aws_sdk_dynamodb::types::AttributeValue;
use jiff::Timestamp;
use serde::de::DeserializeOwned;

use super::Store;
use super::claims::{Claim, Claimed};
use super::item::{Item, Key, Revision, decode, encode, number, text, text_of};
use super::log::Cursor;
use super::table::{UNCHANGED, send_update};
use crate::Fault;
use crate::domain::delivery::{Delivery, DeliveryStatus, Progress};
use crate::domain::ids::DeliveryId;
use crate::domain::time::{DAY, plus};

/// Four days on its queue, then fourteen as a dead letter.
const MESSAGE_LIFE_SECONDS: i64 = 18 * DAY;

/// A delivery with its body, as last read or written.
#[derive(Debug, Clone)]
pub struct DeliveryRecord {
    /// The delivery.
    pub delivery: Delivery,
    /// The exact text that it sends.
    pub body: String,
    /// None in a draft, and in format 1.
    pub(super) claim: Option<Claim>,
    /// None until it is in the log.
    revision: Option<Revision>,
}

impl DeliveryRecord {
    /// A delivery that is not stored yet.
    pub fn draft(delivery: Delivery, body: String) -> Self {
        Self { delivery, body, claim: None, revision: None }
    }

    /// Whether it is in the log.
    pub fn is_logged(&self) -> bool {
        self.revision.is_some()
    }

    fn key(&self) -> Key {
        self.claim.as_ref().map_or_else(|| Key::alone(&self.delivery.id), Claim::target)
    }

    fn item(&self, delivery: &Delivery, expires: Timestamp) -> Result<Item, Fault> {
        let mut item = encode(&self.key(), delivery, Some(expires))?;
        item.insert("body".to_owned(), text(&self.body));
        item.extend(undelivered_index_key(delivery).map(|(name, value)| (name.to_owned(), value)));
        Ok(item)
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
fn undelivered_index_key(delivery: &Delivery) -> impl Iterator<Item = (&'static str, AttributeValue)> {
    let place = delivery.progress.status.is_undelivered().then(|| Cursor::of(delivery));
    let key = |place: Cursor| {
        [("undelivered_pk", text(place.shard(&delivery.webhook))), ("log_sk", text(place.sort_key()))]
    };
    place.map(key).into_iter().flatten()
}

impl Store {
    /// One delivery, if it is in the log.
    pub async fn delivery(&self, id: &DeliveryId) -> Result<Option<DeliveryRecord>, Fault> {
        let Some(item) = self.get(&Key::alone(id)).await? else { return Ok(None) };
        self.delivery_under(Claim::read(&item)?, item).await
    }

    /// The delivery that a claim leads to. Without one, it is the item under its id.
    pub(super) async fn delivery_under(
        &self,
        claim: Option<Claim>,
        item: Item,
    ) -> Result<Option<DeliveryRecord>, Fault> {
        let found = match &claim {
            Some(claim) => self.get(&claim.target()).await?,
            None => Some(item),
        };
        let Some(mut item) = found else { return Ok(None) };
        let Some(AttributeValue::S(body)) = item.remove("body") else {
            return Err(Fault::unreadable("a delivery", "it has no body"));
        };
        let revision = Some(Revision::of(&item));
        Ok(Some(DeliveryRecord { delivery: decode_delivery(item)?, body, claim, revision }))
    }

    /// Which of these deliveries are in the log.
    pub async fn existing_deliveries(&self, ids: &[DeliveryId]) -> Result<BTreeSet<DeliveryId>, Fault> {
        Ok(self.delivery_items(ids.iter(), &[]).await?.iter().filter_map(id_of).collect())
    }

    /// Moves a delivery on, creating it if it is a draft.
    ///
    /// Returns false, storing no progress, if anyone else has written it since `record` was read.
    pub async fn advance_delivery(
        &self,
        record: &mut DeliveryRecord,
        progress: Progress,
    ) -> Result<bool, Fault> {
        if record.claim.is_none() && !record.is_logged() {
            let claimed = self.claim_delivery(record).await?;
            if claimed == Claimed::ForAnotherEvent || record.is_logged() {
                return Ok(false);
            }
        }
        let delivery = Delivery { progress, ..record.delivery.clone() };
        let (expires, revision) = (self.expiry_of(&delivery), Revision::fresh());
        if let Some(claim) = &mut record.claim {
            self.prolong_claim(claim, expires).await?;
        }
        let is_written = match (&record.revision, &record.claim) {
            (Some(seen), _) => self.update_progress(&record.key(), &delivery, seen, &revision).await?,
            (None, claim) => {
                let placeholder = claim.as_ref().map_or(&revision, |claim| &claim.rev);
                self.put_new(record.item(&delivery, expires)?, &revision, placeholder).await?
            }
        };
        if !is_written {
            return Ok(false);
        }
        if let Some(claim) =
            record.claim.as_mut().filter(|_| delivery.progress.status != DeliveryStatus::Pending)
        {
            // A claim that outlives its delivery does no harm beyond its bytes.
            self.shorten_claim(claim, expires).await.ok();
        }
        (record.delivery, record.revision) = (delivery, Some(revision));
        Ok(true)
    }

    /// Puts a claimed delivery in the log while its first attempt is under way.
    ///
    /// This takes the claim's revision, which [`Self::advance_delivery`] writes over, so its fate matters to nothing.
    pub async fn show_delivery(&self, record: &DeliveryRecord) -> Result<(), Fault> {
        let Some(claim) = record.claim.as_ref().filter(|_| !record.is_logged()) else { return Ok(()) };
        // It need not outlive its claim: the message still holds the event.
        let expires = Timestamp::from_second(claim.ttl).unwrap_or_default();
        self.put_new(record.item(&record.delivery, expires)?, &claim.rev, &claim.rev).await.map(drop)
    }

    /// Notes that the health changes owed by this revision have been made.
    pub async fn settle_delivery(&self, record: &DeliveryRecord) -> Result<(), Fault> {
        let Some(seen) = &record.revision else { return Ok(()) };
        // With a new revision, or a straggling repeat of the write that recorded them would bring them back.
        let request = self
            .update(&record.key())
            .update_expression("SET rev = :rev REMOVE progress.owed")
            .condition_expression("rev = :seen")
            .expression_attribute_values(":rev", Revision::fresh().attribute())
            .expression_attribute_values(":seen", seen.attribute());
        send_update(request).await.map(drop)
    }

    /// However short the retention period or long the wait, a pending delivery outlives its message.
    fn expiry_of(&self, delivery: &Delivery) -> Timestamp {
        let retained = plus(delivery.created_at, self.retention_seconds);
        delivery
            .progress
            .next_attempt_at
            .map_or(retained, |due| retained.max(plus(due, MESSAGE_LIFE_SECONDS)))
    }

    async fn update_progress(
        &self,
        key: &Key,
        delivery: &Delivery,
        seen: &Revision,
        revision: &Revision,
    ) -> Result<bool, Fault> {
        let progress = serde_dynamo::to_attribute_value(&delivery.progress);
        let changes = [
            ("progress", progress.map_err(|error| Fault::unreadable("a delivery", error))?),
            ("rev", revision.attribute()),
            ("ttl", number(self.expiry_of(delivery).as_second())),
        ];
        let mut request = self.update(key).condition_expression(UNCHANGED);
        let mut assignments = Vec::new();
        for (name, value) in changes.into_iter().chain(undelivered_index_key(delivery)) {
            assignments.push(format!("#{name} = :{name}"));
            request = request
                .expression_attribute_names(format!("#{name}"), name)
                .expression_attribute_values(format!(":{name}"), value);
        }
        let request = request.update_expression(format!("SET {}", assignments.join(", ")));
        Ok(send_update(request.expression_attribute_values(":seen", seen.attribute())).await?.is_some())
    }
}
