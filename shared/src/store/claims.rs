//! Making and following deliveries' claims.
//!
//! Whoever makes the claim may send the first attempt, and write the delivery once, with its result. That is two
//! write units, where a delivery that is written before and after, and listed by an index, takes three.

use std::collections::{BTreeMap, BTreeSet};

use futures::future::join_all;
use jiff::Timestamp;
use tooken_domain::basics::ids::{DeliveryId, digest};
use tooken_domain::basics::time::plus;
use tooken_domain::delivery::matching::kind_of;

use super::Store;
use super::delivery_item::{Claim, DeliveryRecord, Stored};
use super::item::{Item, Key, Revision, number, text_of};
use super::table::projection;
use crate::Fault;

/// Enough of a hash to tell apart the events of one interval.
const EVENT_HASH_DIGITS: usize = 12;
const CLAIM: [&str; 6] = ["pk", "v", "ttl", "rev", "webhook", "at"];

/// When a delivery was claimed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Claimed {
    /// By this call.
    Now,
    /// Before. The record is the stored one, or, if that is not in the log yet, has the time of the claim.
    Earlier,
    /// Before, for another event or another body, whose own message answers for it: this one is thinned or a repeat.
    ForAnotherEvent,
}

impl Store {
    /// Claims new deliveries, in one call if none of them has been seen before. A draft may get another id.
    pub async fn claim_deliveries(
        &self,
        drafts: &mut [DeliveryRecord],
    ) -> Result<Vec<Result<Claimed, Fault>>, Fault> {
        let claims: Vec<Claim> = drafts.iter().map(|draft| self.new_claim(draft)).collect();
        // A batch may not name a key twice. A repeat finds its twin's claim afterwards.
        let mut ids = BTreeSet::new();
        let firsts: Vec<usize> = (0..claims.len()).filter(|&at| ids.insert(&claims[at].pk)).collect();
        let items = firsts.iter().map(|&at| claims[at].item()).collect::<Result<_, _>>()?;
        let inserted = firsts.iter().zip(self.insert_many(items).await?);
        let inserted: BTreeSet<usize> = inserted.filter_map(|(&at, went_in)| went_in.then_some(at)).collect();
        let claims = drafts.iter_mut().zip(claims).enumerate();
        Ok(join_all(claims.map(|(at, (draft, ours))| self.hold(draft, ours, inserted.contains(&at)))).await)
    }

    /// Of drafts that share an id, says which holds its claim, making those that are missing. No delivery follows.
    #[doc(hidden)]
    pub async fn claim_intervals(&self, drafts: &[DeliveryRecord]) -> Result<Vec<bool>, Fault> {
        let claims: Vec<Claim> = drafts.iter().map(|draft| self.new_claim(draft)).collect();
        let mut free: BTreeMap<&str, &Claim> =
            claims.iter().rev().map(|claim| (claim.pk.as_str(), claim)).collect();
        // Most uses find their interval taken, and a read costs a fifth of a write that fails.
        let found = self.get_many(free.keys().map(Key::alone).collect(), &["pk", "ttl", "event"]).await?;
        let holder = |item: &Item| (text_of(item, "pk").to_owned(), text_of(item, "event").to_owned());
        let mut holders: BTreeMap<String, String> = found.iter().map(holder).collect();
        free.retain(|id, _| !holders.contains_key(*id));
        let items = free.values().map(|claim| claim.item()).collect::<Result<_, _>>()?;
        for (ours, went_in) in free.into_values().zip(self.insert_many(items).await?) {
            let rival = self.rival_of(ours, went_in).await?;
            holders
                .extend([rival.as_ref().map_or_else(|| (ours.pk.to_string(), ours.event.clone()), holder)]);
        }
        Ok(claims.iter().map(|claim| holders.get(claim.pk.as_str()) == Some(&claim.event)).collect())
    }

    /// Claims a draft that has no claim yet. False if that shows it to be logged already, or another event's.
    pub(super) async fn ensure_claim(&self, record: &mut DeliveryRecord) -> Result<bool, Fault> {
        if !matches!(record.stored, Stored::Nothing) {
            return Ok(true);
        }
        let ours = self.new_claim(record);
        let went_in = self.put_claim(&ours).await?;
        Ok(self.hold(record, ours, went_in).await? != Claimed::ForAnotherEvent && !record.is_logged())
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
        found.map(|item| DeliveryRecord::read(item, claim)).transpose()
    }

    /// The key, version, webhook and `attributes` of those of these deliveries that are in the log, in no order.
    pub(super) async fn delivery_items(
        &self,
        ids: impl Iterator<Item = &DeliveryId>,
        attributes: &[&str],
    ) -> Result<Vec<Item>, Fault> {
        let wanted: BTreeSet<&str> = attributes.iter().copied().chain(CLAIM).chain(["sk"]).collect();
        let wanted = Vec::from_iter(wanted);
        let (mut items, mut targets) = (Vec::new(), BTreeSet::new());
        for item in self.get_many(ids.map(Key::alone).collect(), &wanted).await? {
            match Claim::read(&item)? {
                Some(claim) => targets.extend([claim.target()]),
                None => items.push(item),
            }
        }
        items.extend(self.get_many(targets, &wanted).await?);
        Ok(items)
    }

    /// Has a claim last until `expires`, as its delivery does. A late call never cuts it short.
    pub(super) async fn prolong_claim(
        &self,
        claim: Option<&mut Claim>,
        expires: Timestamp,
    ) -> Result<(), Fault> {
        if let Some(claim) = claim.filter(|claim| claim.ttl < expires.as_second()) {
            self.rewrite_claim(claim, expires, "attribute_not_exists(pk) OR #ttl < :ttl").await?;
        }
        Ok(())
    }

    /// Takes back what a claim was prolonged by, once its delivery has ended.
    pub(super) async fn shorten_claim(
        &self,
        claim: Option<&mut Claim>,
        expires: Timestamp,
    ) -> Result<(), Fault> {
        if let Some(claim) = claim.filter(|claim| claim.ttl > expires.as_second()) {
            self.rewrite_claim(claim, expires, "#ttl > :ttl").await?;
        }
        Ok(())
    }

    async fn rewrite_claim(
        &self,
        claim: &mut Claim,
        expires: Timestamp,
        condition: &str,
    ) -> Result<(), Fault> {
        let rewritten = Claim { ttl: expires.as_second(), ..claim.clone() };
        let values = Item::from([(":ttl".to_owned(), number(rewritten.ttl))]);
        self.put_if(rewritten.item()?, condition, Some(projection(&["ttl"]).1), values).await?;
        *claim = rewritten;
        Ok(())
    }

    fn new_claim(&self, DeliveryRecord { delivery, body, .. }: &DeliveryRecord) -> Claim {
        Claim {
            pk: delivery.id.clone(),
            webhook: delivery.webhook.clone(),
            at: delivery.created_at.as_millisecond(),
            event: event_hash(delivery.event_id.as_str(), body),
            kind: kind_of(&delivery.event, body),
            rev: Revision::fresh(),
            ttl: plus(delivery.created_at, self.retention_seconds).as_second(),
        }
    }

    async fn put_claim(&self, claim: &Claim) -> Result<bool, Fault> {
        self.put_new(claim.item()?, &claim.rev, &claim.rev).await
    }

    /// Brings a draft in line with whichever claim holds its id. It steps aside from that of a distinct event.
    async fn hold(
        &self,
        draft: &mut DeliveryRecord,
        mut ours: Claim,
        mut went_in: bool,
    ) -> Result<Claimed, Fault> {
        let (item, theirs) = loop {
            let Some(item) = self.rival_of(&ours, went_in).await? else {
                draft.stored = Stored::OurClaim(ours);
                return Ok(Claimed::Now);
            };
            let theirs = Claim::read(&item)?;
            let body = text_of(&item, "body");
            let (event, kind) = theirs.as_ref().map_or_else(
                || (event_hash(text_of(&item, "event_id"), body), kind_of(text_of(&item, "event"), body)),
                |it| (it.event.clone(), it.kind.clone()),
            );
            if event == ours.event {
                break (item, theirs);
            }
            if kind == ours.kind {
                return Ok(Claimed::ForAnotherEvent);
            }
            draft.delivery.id = draft.delivery.id.beside(&draft.delivery.event);
            (ours, went_in) = (self.new_claim(draft), false);
        };
        match self.delivery_under(theirs.clone(), item).await? {
            Some(stored) => *draft = stored,
            None => {
                draft.delivery.created_at = theirs.as_ref().unwrap_or(&ours).created_at();
                draft.stored = theirs.map_or(Stored::Nothing, Stored::TheirClaim);
            }
        }
        Ok(Claimed::Earlier)
    }

    /// What is under the id, unless that is our claim.
    async fn rival_of(&self, ours: &Claim, went_in: bool) -> Result<Option<Item>, Fault> {
        let key = Key::alone(&ours.pk);
        if went_in {
            return Ok(None);
        }
        let item = match self.get(&key).await? {
            Some(item) => item,
            // The insert was throttled, or an expired item is in its way.
            None if self.put_claim(ours).await? => return Ok(None),
            None => self.get(&key).await?.ok_or(Fault::Contended)?,
        };
        // The SDK repeats a call whose answer was lost.
        Ok(Some(item).filter(|item| Revision::of(item) != ours.rev))
    }
}

fn event_hash(event_id: &str, body: &str) -> String {
    digest(&[event_id, body])[..EVENT_HASH_DIGITS].to_owned()
}
