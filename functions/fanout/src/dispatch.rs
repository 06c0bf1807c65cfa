//! Queueing a first attempt for each webhook that an event matches, and keeping the event in the history.

use std::collections::{BTreeMap, BTreeSet};

use futures::future::{join, join_all};
use tokio::sync::OnceCell;
use tooken_domain::basics::ids::{DeliveryId, WebhookId, WorkspaceId};
use tooken_domain::delivery::matching::{Matcher, Verdict, delivery_id};
use tooken_domain::event::Event;
use tooken_domain::event::catalog::is_lifecycle;
use tooken_domain::webhook::Webhook;
use tooken_domain::workspace::history::{Entry, Position};
use tooken_domain::workspace::roster::Roster;
use tooken_shared::message::{AttemptOrder, Content, Inline, Message, Urgency};
use tooken_shared::metrics::{Count, Metrics};
use tooken_shared::queue::Outgoing;
use tooken_shared::{Fault, Services};

/// Dispatches one batch's events, reading each workspace's webhooks at most once.
pub(crate) struct Dispatcher<'a> {
    services: &'a Services,
    metrics: &'a Metrics,
    rosters: BTreeMap<&'a WorkspaceId, OnceCell<Result<Roster, Fault>>>,
}

/// One event for one webhook.
struct Match<'a> {
    /// The event's place in its batch, and those of the repeats and thinned events that it stands for.
    positions: Vec<usize>,
    event: &'a Event,
    webhook: &'a Webhook,
    delivery: DeliveryId,
    urgency: Urgency,
}

/// One workspace's additions to its history.
struct HistoryAdditions<'a> {
    roster: &'a Roster,
    positions: Vec<usize>,
    entries: Vec<Entry>,
}

/// What a batch's events call for.
#[derive(Default)]
struct Plan<'a> {
    matches: Vec<Match<'a>>,
    /// Where each delivery is in `matches`.
    deliveries: BTreeMap<DeliveryId, usize>,
    /// The webhooks that are timing out, and have an urgent message among `matches`.
    probed: BTreeSet<&'a WebhookId>,
    to_keep: BTreeMap<&'a WorkspaceId, HistoryAdditions<'a>>,
}

impl<'a> Plan<'a> {
    fn add(&mut self, position: usize, event: &'a Event, roster: &'a Roster) {
        if roster.erased.covers(event.accepted_at) {
            return;
        }
        let (matcher, mut skipped) = (Matcher::new(event), Vec::new());
        for webhook in &roster.webhooks {
            match matcher.judge(webhook) {
                Verdict::Deliver => self.add_match(position, event, webhook),
                Verdict::Skip(reason) => skipped.push((webhook.id.clone(), reason)),
                Verdict::Unrelated => {}
            }
        }
        if is_lifecycle(&event.name) {
            let keeping = self.to_keep.entry(&event.workspace);
            let keeping = keeping.or_insert_with(|| HistoryAdditions {
                roster,
                positions: Vec::new(),
                entries: Vec::new(),
            });
            keeping.positions.push(position);
            keeping.entries.push(Entry { event: event.clone(), position: Position::default(), skipped });
        }
    }

    fn add_match(&mut self, position: usize, event: &'a Event, webhook: &'a Webhook) {
        let delivery = delivery_id(event, webhook);
        // A repeat within the batch would only lose at the claim.
        if let Some(&twin) = self.deliveries.get(&delivery) {
            return self.matches[twin].positions.push(position);
        }
        let urgency = match Urgency::of(&event.name, false) {
            // One of a batch stays urgent, to find out whether the endpoint is well again.
            Urgency::Urgent if webhook.health.timing_out && !self.probed.insert(&webhook.id) => {
                Urgency::Diverted
            }
            urgency => urgency,
        };
        self.deliveries.insert(delivery.clone(), self.matches.len());
        self.matches.push(Match { positions: vec![position], event, webhook, delivery, urgency });
    }
}

impl<'a> Dispatcher<'a> {
    pub(crate) fn new(
        services: &'a Services,
        metrics: &'a Metrics,
        workspaces: impl Iterator<Item = &'a WorkspaceId>,
    ) -> Self {
        Self {
            services,
            metrics,
            rosters: workspaces.map(|workspace| (workspace, OnceCell::new())).collect(),
        }
    }

    /// A result for each event: `Ok` once every one of its messages is queued, and it is in the history.
    pub(crate) async fn dispatch(&self, events: &[&Event]) -> Vec<Result<(), Fault>> {
        let rosters = join_all(events.iter().map(|event| self.roster(&event.workspace))).await;
        let (mut plan, mut results) = (Plan::default(), Vec::new());
        for (position, roster) in rosters.into_iter().enumerate() {
            results.push(roster.map(|roster| plan.add(position, events[position], roster)));
        }
        // Side by side, so that keeping an event delays no delivery.
        let keeping = join_all(plan.to_keep.iter().map(|(workspace, keeping)| self.keep(workspace, keeping)));
        let (unqueued, unkept) = join(self.queue(&plan.matches), keeping).await;
        for (position, fault) in unqueued.into_iter().chain(unkept.into_iter().flatten()) {
            results[position] = Err(fault);
        }
        results
    }

    pub(crate) async fn dispatch_one(&self, event: &Event) -> Result<(), Fault> {
        self.dispatch(&[event]).await.into_iter().collect()
    }

    pub(crate) async fn roster(&self, workspace: &WorkspaceId) -> Result<&Roster, Fault> {
        let Some(cell) = self.rosters.get(workspace) else {
            return Err(Fault::unreadable("a timer", "its token belongs to another workspace"));
        };
        cell.get_or_init(|| self.services.store.roster(workspace)).await.as_ref().map_err(Fault::clone)
    }

    /// Returns the events that have a message that was not queued.
    async fn queue(&self, matches: &[Match<'_>]) -> Vec<(usize, Fault)> {
        let sent =
            self.services.outbox.send_each(matches, |found| found.urgency.queue(), first_attempt).await;
        let mut failures = Vec::new();
        for (Match { positions, event, webhook, .. }, result) in matches.iter().zip(sent) {
            match result {
                Ok(()) => {
                    tracing::debug!(workspace = %event.workspace, event_id = %event.id, webhook = %webhook.id, "queued");
                    self.metrics.count(Count::DeliveriesQueued, 1);
                }
                Err(fault) => failures.extend(positions.iter().map(|&position| (position, fault.clone()))),
            }
        }
        failures
    }

    /// Returns the events that may not have been kept.
    async fn keep(&self, workspace: &WorkspaceId, keeping: &HistoryAdditions<'_>) -> Vec<(usize, Fault)> {
        match self.services.store.keep_events(workspace, &keeping.entries, keeping.roster.erased).await {
            Ok(()) => Vec::new(),
            Err(fault) => keeping.positions.iter().map(|&position| (position, fault.clone())).collect(),
        }
    }
}

fn first_attempt(Match { event, webhook, delivery, urgency, .. }: &Match<'_>) -> Outgoing {
    let order = AttemptOrder::first(
        &event.workspace,
        &webhook.id,
        delivery.clone(),
        Content::Inline(Inline::of(event)),
    );
    Outgoing::new(&Message::Attempt(AttemptOrder { urgency: *urgency, ..order }), 0)
}
