//! Sending a first attempt on its way for each webhook that an event matches, and keeping the event in the history.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use futures::future::{join_all, join3};
use tokio::sync::OnceCell;
use tooken_domain::basics::ids::{DeliveryId, WorkspaceId};
use tooken_domain::delivery::lane::{Route, SHARE, Urgency, place_in_share};
use tooken_domain::delivery::matching::{Matcher, Verdict, delivery_id};
use tooken_domain::event::Event;
use tooken_domain::event::catalog::is_lifecycle;
use tooken_domain::webhook::Webhook;
use tooken_domain::workspace::history::{Entry, Position};
use tooken_domain::workspace::roster::{Erased, Roster};
use tooken_shared::backlog::{self, Routed};
use tooken_shared::gather::Gathering;
use tooken_shared::message::{AttemptOrder, Content, Inline};
use tooken_shared::metrics::{Count, Metrics};
use tooken_shared::store::{Admission, Duty, Origin};
use tooken_shared::{Fault, Services};

use crate::batches::Batches;

/// Dispatches one batch's events.
pub(crate) struct Dispatcher<'a> {
    services: &'a Services,
    metrics: &'a Metrics,
    /// The batch's workspaces, each read at most once.
    rosters: BTreeMap<&'a WorkspaceId, OnceCell<Result<Roster, Fault>>>,
    shares: Mutex<Shares>,
}

/// One event for one webhook.
struct Match<'a> {
    /// The event's place in its batch, and those of the repeats and thinned events that it stands for.
    positions: Vec<usize>,
    event: &'a Event,
    webhook: &'a Webhook,
    delivery: DeliveryId,
    route: Route,
    /// In its workspace's share.
    place: usize,
}

impl Routed for Match<'_> {
    fn route(&self) -> (&WorkspaceId, Urgency, Route) {
        (&self.event.workspace, urgency(self.event), self.route)
    }

    fn order(&self) -> AttemptOrder {
        let content = Content::Inline(Inline::of(self.event));
        AttemptOrder::first(&self.event.workspace, &self.webhook.id, self.delivery.clone(), content)
    }

    fn place(&self) -> Option<usize> {
        Some(self.place)
    }
}

fn urgency(event: &Event) -> Urgency {
    Urgency::of(&event.name, false)
}

/// One workspace's additions to its history.
#[derive(Default)]
struct HistoryAdditions<'a> {
    erased: Erased,
    positions: Vec<usize>,
    entries: Vec<(Entry, &'a Admission)>,
}

/// How many events each workspace has lately had in each lane.
type Shares = BTreeMap<(WorkspaceId, Urgency), usize>;

/// What some events call for.
#[derive(Default)]
struct Plan<'a> {
    matches: Vec<Match<'a>>,
    /// Where each delivery is in `matches`.
    deliveries: BTreeMap<(DeliveryId, &'a str), usize>,
    batches: Batches<'a>,
    to_keep: BTreeMap<&'a WorkspaceId, HistoryAdditions<'a>>,
}

impl<'a> Plan<'a> {
    /// Adds an event, of whose class its workspace has lately had `earlier` ones.
    fn add(&mut self, position: usize, admission: &'a Admission, roster: &'a Roster, earlier: usize) {
        let event = &admission.event;
        let (matcher, mut matched, mut skipped) = (Matcher::new(event), Vec::new(), Vec::new());
        for webhook in &roster.webhooks {
            match matcher.judge(webhook) {
                Verdict::Deliver => matched.push(webhook),
                Verdict::Skip(reason) => skipped.push((webhook.id.clone(), reason)),
                Verdict::Unrelated => {}
            }
        }
        for (place, webhook) in matched.iter().enumerate() {
            if let Some(limit) = webhook.batch_limit().filter(|_| !is_lifecycle(&event.name)) {
                self.batches.add(position, event, webhook, limit);
                continue;
            }
            let place = place_in_share(earlier, matched.len(), place);
            self.add_match(Match {
                positions: vec![position],
                event,
                webhook,
                delivery: delivery_id(event, webhook),
                route: Route::choose(urgency(event), webhook.is_slow(), place >= SHARE),
                place,
            });
        }
        if is_lifecycle(&event.name) {
            let additions = self.to_keep.entry(&event.workspace).or_default();
            let queued = matched.iter().map(|webhook| webhook.id.clone()).collect();
            let entry = Entry { event: event.clone(), position: Position::default(), skipped, queued };
            additions.erased = roster.erased;
            additions.positions.push(position);
            additions.entries.push((entry, admission));
        }
    }

    fn add_match(&mut self, found: Match<'a>) {
        // A repeat within the batch would only lose at the claim.
        let key = (found.delivery.clone(), found.event.name.as_str());
        if let Some(&twin) = self.deliveries.get(&key) {
            return self.matches[twin].positions.extend(found.positions);
        }
        self.deliveries.insert(key, self.matches.len());
        self.matches.push(found);
    }
}

impl<'a> Dispatcher<'a> {
    pub(crate) fn new(
        services: &'a Services,
        metrics: &'a Metrics,
        workspaces: impl Iterator<Item = &'a WorkspaceId>,
    ) -> Self {
        let rosters = workspaces.map(|workspace| (workspace, OnceCell::new())).collect();
        Self { services, metrics, rosters, shares: Mutex::default() }
    }

    /// Settles what each event goes out as. For events with new ids, that takes one round of calls.
    pub(crate) async fn admit(&self, events: &[&Event], origin: Origin) -> Vec<Result<Admission, Fault>> {
        let store = &self.services.store;
        let lifecycle: Vec<&Event> = events.iter().copied().filter(|it| is_lifecycle(&it.name)).collect();
        let rosters = join_all(events.iter().map(|event| self.roster(&event.workspace)));
        let (rosters, reservations, ()) =
            join3(rosters, store.reserve_ids(&lifecycle), self.count_shares(&lifecycle)).await;
        let mut reservations = reservations.into_iter();
        let admissions = events.iter().zip(rosters).map(|(&event, roster)| {
            let reservation = is_lifecycle(&event.name).then(|| reservations.next().flatten());
            async move {
                let erased = roster?.erased;
                let duty = if erased.covers(event.accepted_at) { Duty::Nothing } else { Duty::Send };
                match reservation {
                    Some(reservation) => Box::pin(store.admit(event, reservation, origin, erased)).await,
                    None => Ok(Admission::as_it_is(event.clone(), duty)),
                }
            }
        });
        join_all(admissions).await
    }

    /// A result for each event: `Ok` once every one of its attempts is on its way, and it is in the history.
    pub(crate) async fn dispatch(&self, admissions: &[Result<&Admission, &Fault>]) -> Vec<Result<(), Fault>> {
        let (mut plan, mut results) = (Plan::default(), Vec::new());
        for (position, admission) in admissions.iter().enumerate() {
            results.push(match *admission {
                Err(fault) => Err(fault.clone()),
                Ok(admission) if admission.duty == Duty::Nothing => Ok(()),
                Ok(admission) => (self.roster(&admission.event.workspace).await)
                    .map(|roster| plan.add(position, admission, roster, self.take_share(&admission.event))),
            });
        }
        // Side by side, so that keeping an event delays no delivery.
        let keeping =
            join_all(plan.to_keep.into_iter().map(|(workspace, additions)| self.keep(workspace, additions)));
        let batching = plan.batches.queue(self.services, self.metrics);
        let (unqueued, unbatched, unkept) = join3(self.queue(&plan.matches), batching, keeping).await;
        for (position, fault) in unqueued.into_iter().chain(unbatched).chain(unkept.into_iter().flatten()) {
            results[position] = Err(fault);
        }
        results
    }

    /// Admits and dispatches events that the service has derived.
    pub(crate) async fn raise(&self, events: &[Event]) -> Vec<Result<(), Fault>> {
        let admissions = self.admit(&events.iter().collect::<Vec<_>>(), Origin::Derived).await;
        self.dispatch(&admissions.iter().map(Result::as_ref).collect::<Vec<_>>()).await
    }

    /// Raises at once all the events that the batch's timers ask for.
    pub(crate) async fn raise_gathered(&self, gathering: Gathering<Event, ()>) -> Result<(), Fault> {
        let (events, replies): (Vec<_>, Vec<_>) = gathering.questions().await.into_iter().unzip();
        let results = self.raise(&events).await;
        replies.into_iter().zip(results).for_each(|(reply, result)| drop(reply.send(result)));
        Ok(())
    }

    pub(crate) async fn roster(&self, workspace: &WorkspaceId) -> Result<&Roster, Fault> {
        let Some(cell) = self.rosters.get(workspace) else {
            return Err(Fault::unreadable("a timer", "its token belongs to another workspace"));
        };
        cell.get_or_init(|| self.services.store.roster(workspace)).await.as_ref().map_err(Fault::clone)
    }

    /// Counts these events, and notes how many came before them. One that can't be counted is not held up for it.
    async fn count_shares(&self, events: &[&Event]) {
        let mut counts = Shares::new();
        for event in events {
            *counts.entry((event.workspace.clone(), urgency(event))).or_default() += 1;
        }
        let count = |(share, events): ((WorkspaceId, Urgency), usize)| async move {
            let earlier = self.services.store.count_share(&share.0, share.1, events).await.unwrap_or(0);
            (share, earlier)
        };
        let earlier = join_all(counts.into_iter().map(count)).await;
        self.shares.lock().unwrap_or_else(PoisonError::into_inner).extend(earlier);
    }

    /// How many of its workspace's events came before this one in its lane.
    fn take_share(&self, event: &Event) -> usize {
        let mut shares = self.shares.lock().unwrap_or_else(PoisonError::into_inner);
        let share = shares.entry((event.workspace.clone(), urgency(event))).or_default();
        std::mem::replace(share, *share + 1)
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
    async fn keep(&self, workspace: &WorkspaceId, additions: HistoryAdditions<'_>) -> Vec<(usize, Fault)> {
        match self.services.store.keep_admitted(workspace, additions.entries, additions.erased).await {
            Ok(()) => Vec::new(),
            Err(fault) => additions.positions.iter().map(|&position| (position, fault.clone())).collect(),
        }
    }
}
