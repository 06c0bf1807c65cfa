//! Making some attempts side by side: a batch of messages, or a page of a backlog.

use std::collections::BTreeMap;
use std::time::Duration;

use futures::future::{join, join_all, join4, try_join3};
use tokio::time::Instant;
use tooken_domain::delivery::backlog::Backlog;
use tooken_domain::delivery::lane::Route;
use tooken_domain::delivery::ownership::has_time_for;
use tooken_domain::webhook::Webhook;
use tooken_shared::batch::before;
use tooken_shared::gather::Gathering;
use tooken_shared::message::AttemptOrder;
use tooken_shared::metrics::Metrics;
use tooken_shared::store::{Claimed, DeliveryRecord};
use tooken_shared::{Fault, Services, backlog};

use crate::faltering::Faltering;
use crate::pace::Turnstiles;
use crate::promptness::Promptness;
use crate::send::Sessions;
use crate::transport::Transport;
use crate::worker::{Start, Worker};

/// What all the workers of a batch use.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    pub services: &'a Services,
    pub transport: &'a dyn Transport,
    pub sessions: &'a Sessions,
    pub metrics: &'a Metrics,
    pub began: Instant,
    pub deadline: Instant,
    /// The backlog that its attempts were taken from, if any.
    pub origin: Option<&'a Backlog>,
}

impl Batch<'_> {
    pub(crate) fn has_time_for(self, send: Duration) -> bool {
        has_time_for(send, self.began.elapsed(), self.deadline.saturating_duration_since(Instant::now()))
    }

    /// A result for each order. `Ok` means that it is done, or safe elsewhere.
    pub(crate) async fn attempt_all(self, orders: Vec<AttemptOrder>) -> Vec<Result<(), Fault>> {
        match orders.len() {
            0 => Vec::new(),
            count => self.try_all(orders).await.unwrap_or_else(|fault| vec![Err(fault); count]),
        }
    }

    async fn try_all(self, orders: Vec<AttemptOrder>) -> Result<Vec<Result<(), Fault>>, Fault> {
        let Services { store, keys, .. } = self.services;
        let wanted: Vec<_> = orders.iter().map(|order| (&order.workspace, &order.webhook)).collect();
        // Side by side, so that a request waits for one call and not two.
        let reading = try_join3(keys.keyring(), store.find_webhooks(&wanted), self.claim_all(&orders));
        let (keyring, found, starts) = before(self.deadline, reading).await?;

        let (promptness, mut turnstiles) = (Promptness::new(self.services), Turnstiles::default());
        let (faltering, carriages) = (Faltering::default(), Gathering::default());
        let (mut results, mut workers, mut moved) = (BTreeMap::new(), Vec::new(), Vec::new());
        for (at, (order, start)) in orders.into_iter().zip(starts).enumerate() {
            match (found.get(&order.workspace, &order.webhook), start) {
                // Nothing may be stored for a deleted workspace, not even a cancellation.
                (Ok(None), _) if found.erased.contains_key(&order.workspace) => {
                    drop(results.insert(at, Ok(())))
                }
                (Err(fault), _) | (_, Err(fault)) => drop(results.insert(at, Err(fault))),
                (Ok(webhook), Ok(start)) if self.is_wrong_lane(&order, webhook) => {
                    moved.push((at, (passed_on(order, &start), Route::Slow, 0)));
                }
                (Ok(webhook), Ok(start)) => {
                    let asker = webhook.and_then(|webhook| turnstiles.asker(webhook, order.urgency));
                    // One that waits for its turn would hold up the others' results.
                    let carriage = (asker.is_none() && start.is_small_and_new()).then(|| carriages.asker());
                    let worker = Worker::new(self, keyring, &promptness, &faltering, order, webhook, asker);
                    workers
                        .push(async move { (at, before(self.deadline, worker.run(start, carriage)).await) });
                }
            }
        }
        let (positions, moved): (Vec<_>, Vec<_>) = moved.into_iter().unzip();
        let moving = before(self.deadline, async { Ok(backlog::send(self.services, &moved).await) });
        // The size of a batch or a page bounds this join.
        let (turns, inserts) = (turnstiles.serve(self.services), store.insert_together(carriages));
        let (worked, moving, _, _) =
            join4(join_all(workers), moving, before(self.deadline, turns), before(self.deadline, inserts))
                .await;
        let noting = async { join(promptness.clear_marks(), faltering.save(self.services)).await.0 };
        before(self.deadline, noting).await.ok();
        results.extend(worked);
        results
            .extend(positions.into_iter().zip(moving.unwrap_or_else(|fault| vec![Err(fault); moved.len()])));
        Ok(results.into_values().collect())
    }

    /// Whether its endpoint has turned slow since it was routed.
    fn is_wrong_lane(&self, order: &AttemptOrder, webhook: Option<&Webhook>) -> bool {
        let route = Route::choose(order.urgency, webhook.is_some_and(Webhook::is_slow), false);
        route == Route::Slow && self.origin.is_none_or(|backlog| backlog.route != route)
    }

    /// Claims the new events. None is looked up first: its claim finds out if it is a repeat.
    async fn claim_all(&self, orders: &[AttemptOrder]) -> Result<Vec<Result<Start, Fault>>, Fault> {
        let draft = |(at, order): (usize, &AttemptOrder)| {
            // The API stores a test too, and a claim would keep that from showing it at once.
            let inline = order.inline().filter(|inline| !inline.test)?;
            Some((
                at,
                DeliveryRecord::draft(order.draft(inline, self.services.clock.now()), inline.body.clone()),
            ))
        };
        let (positions, mut drafts): (Vec<_>, Vec<_>) = orders.iter().enumerate().filter_map(draft).unzip();
        let claimed = self.services.store.claim_deliveries(&mut drafts).await?;
        let mut starts: Vec<_> = orders.iter().map(|_| Ok(Start::Unread)).collect();
        for ((at, claimed), record) in positions.into_iter().zip(claimed).zip(drafts) {
            starts[at] = claimed.map(|claimed| match claimed {
                Claimed::ForAnotherEvent => Start::Superfluous,
                Claimed::Now | Claimed::Earlier => Start::Claimed(Box::new(record)),
            });
        }
        Ok(starts)
    }
}

/// The order, saying so if this worker claimed its delivery, so that the next need not wait for the claim to end.
fn passed_on(order: AttemptOrder, start: &Start) -> AttemptOrder {
    AttemptOrder { passed_on: order.passed_on || start.ours().is_some(), ..order }
}
