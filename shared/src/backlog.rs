//! Putting attempts on their routes, and keeping every backlog drained.
//!
//! Whoever adds to a backlog, or stops draining one, is not done until some message is sure to come for the rest.

use std::collections::BTreeMap;

use futures::future::{join, join_all};
use jiff::Timestamp;
use tooken_domain::basics::ids::{WorkspaceId, random_hex};
use tooken_domain::basics::time::plus;
use tooken_domain::delivery::backlog::{Backlog, Caution, Drainer};
use tooken_domain::delivery::lane::{Route, Urgency};

use crate::message::{AttemptOrder, DrainStep, Message};
use crate::queue::{MAX_DELAY_SECONDS, Outgoing};
use crate::{Fault, Services};

/// With these, about 3 MB of large events are in memory at once.
const CHUNK_BYTES: usize = 256 * 1024;
const CHUNKS_AT_ONCE: usize = 8;

/// An attempt on its way. The order itself is made only when it is needed, since it may hold a large event.
pub trait Routed: Sync {
    fn route(&self) -> (&WorkspaceId, Urgency, Route);
    fn order(&self) -> AttemptOrder;
    fn delay_seconds(&self) -> u32 {
        0
    }
    /// How many of its kind have lately come before it, if that is known.
    fn place(&self) -> Option<usize> {
        None
    }
}

/// An order, its route and its delay in seconds.
impl Routed for (AttemptOrder, Route, u32) {
    fn route(&self) -> (&WorkspaceId, Urgency, Route) {
        (&self.0.workspace, self.0.urgency, self.1)
    }

    fn order(&self) -> AttemptOrder {
        self.0.clone()
    }

    fn delay_seconds(&self) -> u32 {
        self.2
    }
}

/// Puts each attempt in its lane or its backlog, and returns a result for each, in order.
pub async fn send<T: Routed>(services: &Services, attempts: &[T]) -> Vec<Result<(), Fault>> {
    let (mut direct, mut backlogs) = (Vec::new(), BTreeMap::<_, Vec<usize>>::new());
    for (at, attempt) in attempts.iter().enumerate() {
        match attempt.route() {
            (_, _, Route::Direct) => direct.push(at),
            kind => backlogs.entry(kind).or_default().push(at),
        }
    }
    let message =
        |&at: &usize| Outgoing::new(&Message::Attempt(attempts[at].order()), attempts[at].delay_seconds());
    let queueing = services.outbox.send_each(&direct, |&at| attempts[at].route().1.queue(), message);
    let storing = backlogs.iter().map(|(&(workspace, urgency, route), positions)| async move {
        // Neighbours share a strand, so that its pages are full.
        let place = positions.first().and_then(|&at| attempts[at].place());
        let strand = place.unwrap_or_else(|| fastrand::usize(..)) / route.page() % route.strands();
        let first = Backlog { workspace: workspace.clone(), urgency, route, strand };
        let now = services.clock.now();
        let mut orders = positions.iter().map(|&at| {
            let (order, delay) = (attempts[at].order(), attempts[at].delay_seconds());
            // A new event takes its place by when it was accepted, so a repeat takes the same place.
            let since = order.inline().map_or(now, |inline| inline.accepted_at.min(now));
            (order, plus(if delay == 0 { since } else { now }, delay))
        });
        positions.iter().zip(spread(services, first, &mut orders).await)
    });
    let (queued, stored) = join(queueing, join_all(storing)).await;
    let results: BTreeMap<_, _> = direct.iter().zip(queued).chain(stored.into_iter().flatten()).collect();
    results.into_values().collect()
}

/// Deals attempts out to the strands of a backlog, a page to each.
async fn spread(
    services: &Services,
    mut backlog: Backlog,
    orders: &mut (dyn Iterator<Item = (AttemptOrder, Timestamp)> + Send),
) -> Vec<Result<(), Fault>> {
    let mut results = Vec::new();
    loop {
        let mut wave = Vec::new();
        for _ in 0..CHUNKS_AT_ONCE.min(backlog.route.strands()) {
            let chunk = next_chunk(orders, backlog.route.page());
            backlog.strand = (backlog.strand + 1) % backlog.route.strands();
            wave.extend((!chunk.is_empty()).then(|| (backlog.clone(), chunk)));
        }
        if wave.is_empty() {
            return results;
        }
        let adding = wave.into_iter().map(|(strand, chunk)| async move {
            let count = chunk.len();
            vec![add(services, &strand, chunk).await; count]
        });
        results.extend(join_all(adding).await.into_iter().flatten());
    }
}

fn next_chunk(
    orders: &mut dyn Iterator<Item = (AttemptOrder, Timestamp)>,
    most: usize,
) -> Vec<(AttemptOrder, Timestamp)> {
    let (mut chunk, mut bytes) = (Vec::new(), 0);
    while chunk.len() < most
        && bytes < CHUNK_BYTES
        && let Some((order, due)) = orders.next()
    {
        bytes += order.inline().map_or(0, |inline| inline.body.len());
        chunk.push((order, due));
    }
    chunk
}

/// Adds attempts, each with the time at which it falls due.
pub async fn add(
    services: &Services,
    backlog: &Backlog,
    orders: Vec<(AttemptOrder, Timestamp)>,
) -> Result<(), Fault> {
    let Some(due) = orders.iter().map(|(_, due)| *due).min() else { return Ok(()) };
    services.store.add_to_backlog(backlog, orders).await?;
    ensure_drainer(services, backlog, due).await
}

/// The caution with which this message drains its backlog now, if it is the one to. If not, it must still [`leave`].
pub async fn enter(services: &Services, step: &DrainStep) -> Result<Option<Caution>, Fault> {
    let mut caution = None;
    let run = |found: Drainer| {
        let handed_over = step.caution.filter(|_| found.nonce == step.after);
        caution = found.yields_to(&step.nonce, &step.after).then(|| handed_over.unwrap_or(found.caution));
        Some(Drainer {
            nonce: step.nonce.clone(),
            due: Some(services.clock.now()),
            caution: caution?.after_failure(),
        })
    };
    services.store.replace_drainer(&step.backlog, run).await?;
    Ok(caution)
}

/// Has the next step follow at once, behind whatever is in the lane.
pub async fn go_on(services: &Services, step: DrainStep, caution: Caution) -> Result<(), Fault> {
    let next = DrainStep {
        backlog: step.backlog,
        nonce: random_hex::<8>(),
        after: step.nonce,
        caution: Some(caution),
    };
    services.outbox.send(&Message::Drain(next), 0).await
}

/// Gives up the backlog, if this message has it, and then sees to whatever is in it.
pub async fn leave(services: &Services, step: &DrainStep, caution: Caution) -> Result<(), Fault> {
    let DrainStep { backlog, nonce, .. } = step;
    let idle = Drainer { nonce: random_hex::<8>(), due: None, caution };
    services.store.replace_drainer(backlog, |found| (found.nonce == *nonce).then(|| idle.clone())).await?;
    match services.store.backlog_due(backlog).await? {
        Some(due) => ensure_drainer(services, backlog, due).await,
        None => Ok(()),
    }
}

async fn ensure_drainer(services: &Services, backlog: &Backlog, due: Timestamp) -> Result<(), Fault> {
    let Services { store, outbox, clock, .. } = services;
    let found = store.drainer(backlog).await?;
    let now = clock.now();
    if found.covers(due, now) {
        return Ok(());
    }
    let (nonce, due) = (random_hex::<8>(), due.clamp(now, plus(now, MAX_DELAY_SECONDS)));
    let step = DrainStep {
        backlog: backlog.clone(),
        nonce: nonce.clone(),
        after: found.nonce.clone(),
        caution: None,
    };
    outbox.delay_until(&Message::Drain(step), due).await?;
    // The message is what keeps the backlog safe. Recording it only spares the next writer another.
    let coming = Drainer { nonce, due: Some(due), caution: found.caution };
    store.replace_drainer(backlog, |latest| (latest == found).then(|| coming.clone())).await.ok();
    Ok(())
}
