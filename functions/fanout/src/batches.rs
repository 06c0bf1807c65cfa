//! Grouping the `token.used` events at hand for the webhooks that take batches.

use std::collections::{BTreeMap, BTreeSet};

use futures::future::join_all;
use tooken_domain::basics::ids::{DeliveryId, WebhookId, WorkspaceId};
use tooken_domain::delivery::lane::{Route, Urgency};
use tooken_domain::delivery::matching::delivery_id;
use tooken_domain::event::{Event, batch};
use tooken_domain::webhook::Webhook;
use tooken_shared::backlog::{self, Routed};
use tooken_shared::message::{AttemptOrder, Content, Inline};
use tooken_shared::metrics::{Count, Metrics};
use tooken_shared::store::DeliveryRecord;
use tooken_shared::{Fault, Services};

/// The uses that each webhook is to get.
#[derive(Default)]
pub(crate) struct Batches<'a>(BTreeMap<&'a WebhookId, Uses<'a>>);

struct Uses<'a> {
    webhook: &'a Webhook,
    limit: usize,
    /// Each event's place among those being dispatched.
    positions: Vec<usize>,
    events: Vec<&'a Event>,
}

struct Batch<'a> {
    uses: &'a Uses<'a>,
    events: &'a [&'a Event],
}

impl Routed for Batch<'_> {
    fn route(&self) -> (&WorkspaceId, Urgency, Route) {
        let webhook = self.uses.webhook;
        (&webhook.workspace, Urgency::Bulk, Route::choose(Urgency::Bulk, webhook.is_slow(), false))
    }

    fn order(&self) -> AttemptOrder {
        let (Webhook { workspace, id, .. }, inline) = (self.uses.webhook, Inline::of_batch(self.events));
        let delivery = DeliveryId::of(workspace, &inline.event_id, id);
        AttemptOrder::first(workspace, id, delivery, Content::Inline(inline))
    }
}

impl<'a> Batches<'a> {
    pub(crate) fn add(&mut self, position: usize, event: &'a Event, webhook: &'a Webhook, limit: usize) {
        let none = || Uses { webhook, limit, positions: Vec::new(), events: Vec::new() };
        let uses = self.0.entry(&webhook.id).or_insert_with(none);
        uses.positions.push(position);
        uses.events.push(event);
    }

    /// Returns the events that may not be on their way to some webhook.
    pub(crate) async fn queue(mut self, services: &Services, metrics: &Metrics) -> Vec<(usize, Fault)> {
        let thinned = join_all(self.0.values_mut().map(|uses| uses.thin(services))).await;
        let (mut batches, mut failed) = (Vec::new(), BTreeMap::new());
        for (uses, result) in self.0.values().zip(thinned) {
            match result {
                Ok(()) => batches.extend(
                    batch::runs(&uses.events, uses.limit, |event| event).map(|events| Batch { uses, events }),
                ),
                Err(fault) => drop(failed.insert(&uses.webhook.id, fault)),
            }
        }
        for (Batch { uses, .. }, result) in batches.iter().zip(backlog::send(services, &batches).await) {
            match result {
                Ok(()) => metrics.count(Count::DeliveriesQueued, 1),
                Err(fault) => drop(failed.insert(&uses.webhook.id, fault)),
            }
        }
        // All of a webhook's uses come again, since one that was left out relies on the one that stands for it.
        let positions = |(id, fault): (&&WebhookId, &Fault)| -> Vec<_> {
            self.0[*id].positions.iter().map(|&position| (position, fault.clone())).collect()
        };
        failed.iter().flat_map(positions).collect()
    }
}

impl Uses<'_> {
    /// Leaves out repeats, and under `used_interval_seconds` all but the event that holds its interval's claim.
    ///
    /// A claim names its event, which therefore keeps it when its message comes again.
    async fn thin(&mut self, services: &Services) -> Result<(), Fault> {
        let (webhook, mut seen) = (self.webhook, BTreeSet::new());
        if webhook.used_interval_seconds.is_some() {
            let draft = |event: &&Event| {
                let (inline, id) = (Inline::of(event), delivery_id(event, webhook));
                let order =
                    AttemptOrder::first(&event.workspace, &webhook.id, id, Content::Inline(inline.clone()));
                DeliveryRecord::draft(order.draft(&inline, services.clock.now()), inline.body)
            };
            let drafts: Vec<_> = self.events.iter().map(draft).collect();
            let mut holds = services.store.claim_intervals(&drafts).await?.into_iter();
            self.events.retain(|_| holds.next() == Some(true));
        }
        self.events.retain(|&event| seen.insert(&event.id));
        Ok(())
    }
}
