//! Deliveries, each in its webhook's log, and found by way of its claim.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use tooken_domain::basics::ids::DeliveryId;
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::delivery::ownership::leased;
use tooken_domain::delivery::{Delivery, DeliveryStatus, Progress};

use super::Store;
use super::delivery_item::{Claim, DeliveryRecord, Stored, id_of, undelivered_index_key};
use super::item::{Item, Key, Revision, number, text_of};
use super::table::{UNCHANGED, send_update};
use crate::Fault;
use crate::gather::{Asker, Gathering};

/// Four days on its queue, then fourteen as a dead letter.
const MESSAGE_LIFE_SECONDS: i64 = 18 * DAY;

/// A delivery's first item, on its way to the call that inserts a batch's together.
#[doc(hidden)]
pub struct NewItem(Item);

/// A delivery's place in that call. The answer is whether its item certainly went in.
#[doc(hidden)]
pub type Carriage = Asker<NewItem, bool>;

impl Store {
    /// One delivery, if it is in the log.
    pub async fn delivery(&self, id: &DeliveryId) -> Result<Option<DeliveryRecord>, Fault> {
        let Some(item) = self.get(&Key::alone(id)).await? else { return Ok(None) };
        self.delivery_under(Claim::read(&item)?, item).await
    }

    /// Which of these deliveries are in the log.
    pub async fn existing_deliveries(&self, ids: &[DeliveryId]) -> Result<BTreeSet<DeliveryId>, Fault> {
        Ok(self.delivery_items(ids.iter(), &[]).await?.iter().filter_map(id_of).collect())
    }

    /// For each event's usual delivery id and its type, the id of its first delivery, if that is in the log.
    ///
    /// The usual id may be held by a distinct event with the same event id.
    #[doc(hidden)]
    pub async fn first_deliveries(
        &self,
        wanted: &[(DeliveryId, &str)],
    ) -> Result<Vec<Option<DeliveryId>>, Fault> {
        let mut types = self.types_of(wanted.iter().map(|(id, _)| id.clone()).collect()).await?;
        let is_held = |(id, event): &&(DeliveryId, &str)| types.get(id).is_some_and(|other| other != event);
        let asides = wanted.iter().filter(is_held).map(|(id, event)| id.beside(event)).collect();
        types.extend(self.types_of(asides).await?);
        let first = |(id, event): &(DeliveryId, &str)| {
            [id.clone(), id.beside(event)].into_iter().find(|id| types.get(id).is_some_and(|it| it == event))
        };
        Ok(wanted.iter().map(first).collect())
    }

    async fn types_of(&self, ids: Vec<DeliveryId>) -> Result<BTreeMap<DeliveryId, String>, Fault> {
        let items = self.delivery_items(ids.iter(), &["event"]).await?;
        Ok(items.iter().filter_map(|item| Some((id_of(item)?, text_of(item, "event").to_owned()))).collect())
    }

    /// Moves a delivery on, creating it if it is a draft.
    ///
    /// Returns false, storing no progress, if anyone else has written it since `record` was read.
    pub async fn advance_delivery(
        &self,
        record: &mut DeliveryRecord,
        progress: Progress,
    ) -> Result<bool, Fault> {
        self.advance_delivery_by(None, record, progress).await
    }

    /// The same. With a `carriage`, a delivery that is not in the log yet is first offered to that.
    #[doc(hidden)]
    pub async fn advance_delivery_by(
        &self,
        carriage: Option<Carriage>,
        record: &mut DeliveryRecord,
        progress: Progress,
    ) -> Result<bool, Fault> {
        if !self.ensure_claim(record).await? {
            return Ok(false);
        }
        let (delivery, mut claim) =
            (Delivery { progress, ..record.delivery.clone() }, record.claim().cloned());
        self.prolong_claim(claim.as_mut(), self.expiry_of(&delivery)).await?;
        let Some(revision) = self.write_delivery(carriage, record, &delivery).await? else {
            return Ok(false);
        };
        if delivery.progress.status != DeliveryStatus::Pending {
            // A claim that outlives its delivery does no harm beyond its bytes.
            self.shorten_claim(claim.as_mut(), self.expiry_of(&delivery)).await.ok();
        }
        (record.delivery, record.stored) = (delivery, Stored::Logged(claim, revision));
        Ok(true)
    }

    /// Writes `delivery` over `record`, unless another has. Returns the new revision.
    async fn write_delivery(
        &self,
        carriage: Option<Carriage>,
        record: &DeliveryRecord,
        delivery: &Delivery,
    ) -> Result<Option<Revision>, Fault> {
        let revision = Revision::fresh();
        let is_written = match &record.stored {
            Stored::Logged(_, seen) => self.update_progress(&record.key(), delivery, seen, &revision).await?,
            _ => {
                let item = || record.item(delivery, self.expiry_of(delivery));
                if let Some(carriage) = carriage {
                    let mut item = item()?;
                    item.insert("rev".to_owned(), revision.attribute());
                    if carriage.ask(NewItem(item)).await? {
                        return Ok(Some(revision));
                    }
                }
                // Under the same revision, since an insert that reported a failure may have gone in.
                self.put_new(item()?, &revision, record.claim().map_or(&revision, |claim| &claim.rev)).await?
            }
        };
        Ok(is_written.then_some(revision))
    }

    /// Inserts in one call what the carriages bring. A call costs more CPU than all else that a delivery needs.
    #[doc(hidden)]
    pub async fn insert_together(&self, carriages: Gathering<NewItem, bool>) -> Result<(), Fault> {
        let (items, replies): (Vec<_>, Vec<_>) =
            carriages.questions().await.into_iter().map(|(NewItem(item), reply)| (item, reply)).unzip();
        let inserted =
            if items.len() > 1 { self.insert_many(items).await.unwrap_or_default() } else { Vec::new() };
        for (at, reply) in replies.into_iter().enumerate() {
            reply.send(Ok(inserted.get(at) == Some(&true))).ok();
        }
        Ok(())
    }

    /// Puts a delivery that this worker has claimed in the log while its first attempt is under way.
    ///
    /// This takes the claim's revision, which [`Self::advance_delivery`] writes over, so its fate matters to nothing.
    #[doc(hidden)]
    pub async fn log_unfinished(&self, record: &DeliveryRecord) -> Result<(), Fault> {
        let Stored::OurClaim(claim) = &record.stored else { return Ok(()) };
        let progress = leased(&record.delivery.progress, claim.created_at());
        // It need not outlive its claim: the message still holds the event.
        let expires = Timestamp::from_second(claim.ttl).unwrap_or_default();
        let item = record.item(&Delivery { progress, ..record.delivery.clone() }, expires)?;
        self.put_new(item, &claim.rev, &claim.rev).await.map(drop)
    }

    /// Notes that the health changes owed by this revision have been made.
    pub async fn settle_delivery(&self, record: &DeliveryRecord) -> Result<(), Fault> {
        let Stored::Logged(_, seen) = &record.stored else { return Ok(()) };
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
        let has_arrived = delivery.progress.status == DeliveryStatus::Succeeded;
        let unlisting = if has_arrived { " REMOVE undelivered_pk" } else { "" };
        let request = request.update_expression(format!("SET {}{unlisting}", assignments.join(", ")));
        Ok(send_update(request.expression_attribute_values(":seen", seen.attribute())).await?.is_some())
    }
}
