//! Sending a first attempt on its way for each webhook that an event matches, and keeping the event in the history.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use futures::future::{join, join_all};
use tokio::sync::OnceCell;
use tooken_domain::basics::ids::{DeliveryId, WorkspaceId};
use tooken_domain::delivery::lane::{Route, Urgency, is_crowded};
use tooken_domain::delivery::matching::{Matcher, Verdict, delivery_id};
use tooken_domain::event::Event;
use tooken_domain::event::catalog::is_lifecycle;
use tooken_domain::webhook::Webhook;
use tooken_domain::workspace::history::{Entry, Position};
use tooken_domain::workspace::roster::Roster;
use tooken_shared::backlog::{self, Routed};
use tooken_shared::gather::{Asker, Gathering};
use tooken_shared::message::{AttemptOrder, Content, Inline};
use tooken_shared::metrics::{Count, Metrics};
use tooken_shared::{Fault, Services};

/// A batch's workspaces, each read at most once.
pub(crate) type Rosters<'a> = BTreeMap<&'a WorkspaceId, OnceCell<Result<Roster, Fault>>>;

/// Dispatches a batch's events, or one record's.
pub(crate) struct Dispatcher<'a> {
    services: &'a Services,
    metrics: &'a Metrics,
    rosters: &'a Rosters<'a>,
    /// By which a record's event joins those of the batch's other records.
    asker: Mutex<Option<Asker<Event, ()>>>,
}

/// One event for one webhook.
struct Match<'a> {
    /// The event's place in its batch, and those of the repeats and thinned events that it stands for.
    positions: Vec<usize>,
    event: &'a Event,
    webhook: &'a Webhook,
    delivery: DeliveryId,
    route: Route,
}

impl Routed for Match<'_> {
    fn route(&self) -> (&WorkspaceId, Urgency, Route) {
        (&self.event.workspace, urgency(self.event), self.route)
    }

    fn order(&self) -> AttemptOrder {
        let content = Content::Inline(Inline::of(self.event));
        AttemptOrder::first(&self.event.workspace, &self.webhook.id, self.delivery.clone(), content)
    }
}

fn urgency(event: &Event) -> Urgency {
    Urgency::of(&event.name, false)
}

/// One workspace's additions to its history.
struct HistoryAdditions<'a> {
    roster: &'a Roster,
    positions: Vec<usize>,
    entries: Vec<Entry>,
}

/// How many events each workspace has lately had in each lane.
type Shares<'a> = BTreeMap<(&'a WorkspaceId, Urgency), usize>;

/// What a batch's events call for.
#[derive(Default)]
struct Plan<'a> {
    matches: Vec<Match<'a>>,
    /// Where each delivery is in `matches`.
    deliveries: BTreeMap<DeliveryId, usize>,
    shares: Shares<'a>,
    to_keep: BTreeMap<&'a WorkspaceId, HistoryAdditions<'a>>,
}

impl<'a> Plan<'a> {
    fn add(&mut self, position: usize, event: &'a Event, roster: &'a Roster) {
        if roster.erased.covers(event.accepted_at) {
            return;
        }
        let (matcher, mut matched, mut skipped) = (Matcher::new(event), Vec::new(), Vec::new());
        for webhook in &roster.webhooks {
            match matcher.judge(webhook) {
                Verdict::Deliver => matched.push(webhook),
                Verdict::Skip(reason) => skipped.push((webhook.id.clone(), reason)),
                Verdict::Unrelated => {}
            }
        }
        let share = self.shares.entry((&event.workspace, urgency(event))).or_default();
        let earlier = std::mem::replace(share, *share + 1);
        for (place, webhook) in matched.iter().enumerate() {
            let route =
                Route::choose(urgency(event), webhook.is_slow(), is_crowded(earlier, matched.len(), place));
            self.add_match(Match {
                positions: vec![position],
                event,
                webhook,
                delivery: delivery_id(event, webhook),
                route,
            });
        }
        if is_lifecycle(&event.name) {
            let none = || HistoryAdditions { roster, positions: Vec::new(), entries: Vec::new() };
            let additions = self.to_keep.entry(&event.workspace).or_insert_with(none);
            let queued = matched.iter().map(|webhook| webhook.id.clone()).collect();
            additions.positions.push(position);
            additions.entries.push(Entry {
                event: event.clone(),
                position: Position::default(),
                skipped,
                queued,
            });
        }
    }

    fn add_match(&mut self, found: Match<'a>) {
        // A repeat within the batch would only lose at the claim.
        if let Some(&twin) = self.deliveries.get(&found.delivery) {
            return self.matches[twin].positions.extend(found.positions);
        }
        self.deliveries.insert(found.delivery.clone(), self.matches.len());
        self.matches.push(found);
    }
}

impl<'a> Dispatcher<'a> {
    pub(crate) fn new(
        services: &'a Services,
        metrics: &'a Metrics,
        rosters: &'a Rosters<'a>,
        asker: Option<Asker<Event, ()>>,
    ) -> Self {
        Self { services, metrics, rosters, asker: Mutex::new(asker) }
    }

    /// A result for each event: `Ok` once every one of its attempts is on its way, and it is in the history.
    pub(crate) async fn dispatch(&self, events: &[&Event]) -> Vec<Result<(), Fault>> {
        let rosters = join_all(events.iter().map(|event| self.roster(&event.workspace)));
        let (rosters, shares) = join(rosters, self.count_shares(events)).await;
        let (mut plan, mut results) = (Plan { shares, ..Plan::default() }, Vec::new());
        for (position, roster) in rosters.into_iter().enumerate() {
            results.push(roster.map(|roster| plan.add(position, events[position], roster)));
        }
        // Side by side, so that keeping an event delays no delivery.
        let keeping =
            join_all(plan.to_keep.iter().map(|(workspace, additions)| self.keep(workspace, additions)));
        let (unqueued, unkept) = join(self.queue(&plan.matches), keeping).await;
        for (position, fault) in unqueued.into_iter().chain(unkept.into_iter().flatten()) {
            results[position] = Err(fault);
        }
        results
    }

    /// Dispatches a record's event, together with those of the batch's other records if it has an asker.
    pub(crate) async fn dispatch_one(&self, event: &Event) -> Result<(), Fault> {
        let asker = self.asker.lock().unwrap_or_else(PoisonError::into_inner).take();
        match asker {
            Some(asker) => asker.ask(event.clone()).await,
            None => self.dispatch(&[event]).await.into_iter().collect(),
        }
    }

    /// Dispatches at once all the events that records hand to [`Self::dispatch_one`].
    pub(crate) async fn dispatch_gathered(&self, gathering: Gathering<Event, ()>) -> Result<(), Fault> {
        let (events, replies): (Vec<_>, Vec<_>) = gathering.questions().await.into_iter().unzip();
        let results = self.dispatch(&events.iter().collect::<Vec<_>>()).await;
        replies.into_iter().zip(results).for_each(|(reply, result)| drop(reply.send(result)));
        Ok(())
    }

    pub(crate) async fn roster(&self, workspace: &WorkspaceId) -> Result<&'a Roster, Fault> {
        let Some(cell) = self.rosters.get(workspace) else {
            return Err(Fault::unreadable("a timer", "its token belongs to another workspace"));
        };
        cell.get_or_init(|| self.services.store.roster(workspace)).await.as_ref().map_err(Fault::clone)
    }

    /// Counts these events, and returns how many came before them. One that can't be counted is not held up for it.
    async fn count_shares<'e>(&self, events: &[&'e Event]) -> Shares<'e> {
        let mut counts = Shares::new();
        for event in events.iter().filter(|event| is_lifecycle(&event.name)) {
            *counts.entry((&event.workspace, urgency(event))).or_default() += 1;
        }
        let count = |((workspace, urgency), events): ((&'e WorkspaceId, Urgency), usize)| async move {
            (
                (workspace, urgency),
                self.services.store.count_share(workspace, urgency, events).await.unwrap_or(0),
            )
        };
        join_all(counts.into_iter().map(count)).await.into_iter().collect()
    }

    /// Returns the events that have an attempt that is not on its way.
    async fn queue(&self, matches: &[Match<'_>]) -> Vec<(usize, Fault)> {
        let mut failures = Vec::new();
        for (Match { positions, event, webhook, .. }, result) in
            matches.iter().zip(backlog::send(self.services, matches).await)
        {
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
    async fn keep(&self, workspace: &WorkspaceId, additions: &HistoryAdditions<'_>) -> Vec<(usize, Fault)> {
        match self.services.store.keep_events(workspace, &additions.entries, additions.roster.erased).await {
            Ok(()) => Vec::new(),
            Err(fault) => additions.positions.iter().map(|&position| (position, fault.clone())).collect(),
        }
    }
}
