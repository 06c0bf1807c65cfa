//! SQS, its Lambda trigger and Scheduler on the test clock, with AWS's limits.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use jiff::Timestamp;
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::Instant;
use tooken_domain::basics::time::{plus, until};
use tooken_domain::delivery::lane::QueueName;
use tooken_fanout::intake;
use tooken_shared::Fault;
use tooken_shared::batch::{Handler, Record};
use tooken_shared::message::Message;
use tooken_shared::metrics::Count;
use tooken_shared::queue::{Outgoing, Queues, REASON_ATTRIBUTE};

use super::chaos::{Chaos, Mishap};
use super::process::Process;

const VISIBILITY_SECONDS: i64 = 180;
/// Half the template's, so that dead letters and their redrive are common.
const MAX_RECEIVES: u32 = 5;

#[derive(Debug, Clone)]
pub struct Stored {
    pub queue: QueueName,
    pub record: Record,
    pub reason: Option<String>,
    receives: u32,
    schedule: Option<String>,
}

/// What has happened so far.
#[derive(Debug, Clone, Default)]
pub struct Journal {
    /// Each SendMessageBatch call.
    pub batches: Vec<(QueueName, Vec<Outgoing>)>,
    /// The time that each schedule was made for.
    pub schedules: Vec<Timestamp>,
    /// When each message on the events queue was acknowledged, and its body.
    pub fanned_out: Vec<(Timestamp, String)>,
    /// Schedules made by a worker that stalled for so long that another took over its message.
    pub schedules_by_zombies: usize,
    pub handed_back: usize,
    pub dates_unreadable: usize,
}

impl Journal {
    pub fn sent(&self) -> impl Iterator<Item = &Outgoing> {
        self.batches.iter().flat_map(|(_, batch)| batch)
    }
}

#[derive(Default)]
struct State {
    /// By the time each becomes visible, then by serial number.
    waiting: BTreeMap<(Timestamp, u64), Stored>,
    dead: Vec<Stored>,
    serial: u64,
    running: BTreeMap<QueueName, usize>,
    /// The most invocations that one trigger runs at once, if there is a limit.
    concurrency: Option<usize>,
    journal: Journal,
}

impl State {
    fn put(&mut self, visible: Timestamp, stored: Stored) -> (Timestamp, u64) {
        self.serial += 1;
        self.waiting.insert((visible, self.serial), stored);
        (visible, self.serial)
    }
}

pub struct SimulatedQueues {
    chaos: Arc<Chaos>,
    state: Mutex<State>,
    /// It wakes in order of waiting. A `watch` channel wakes at random, and a seed would not replay.
    changed: Notify,
}

impl SimulatedQueues {
    pub fn new(chaos: Arc<Chaos>) -> Self {
        Self { chaos, state: Mutex::default(), changed: Notify::new() }
    }

    pub fn journal(&self) -> Journal {
        self.state.lock().journal.clone()
    }

    pub fn dead_letters(&self) -> Vec<Stored> {
        self.state.lock().dead.clone()
    }

    /// The schedules that have yet to fire.
    pub fn schedule_count(&self) -> usize {
        self.schedules_mentioning("")
    }

    pub fn schedules_mentioning(&self, text: &str) -> usize {
        let state = self.state.lock();
        state
            .waiting
            .values()
            .filter(|stored| stored.schedule.is_some() && stored.record.body.contains(text))
            .count()
    }

    /// Sends a message as a producer would.
    pub fn produce(&self, queue: QueueName, body: &str) {
        self.add(queue, Outgoing { body: body.to_owned(), ..Outgoing::default() });
    }

    /// What `dlq redrive` does.
    pub fn redrive(&self) {
        let mut state = self.state.lock();
        for letter in std::mem::take(&mut state.dead) {
            let queue = match (intake::read(&letter.record), Message::decode(&letter.record.body)) {
                (Ok(work), _) => work.queue(),
                (_, Ok(message)) => message.queue(),
                _ if letter.queue == QueueName::EventsDead => QueueName::Events,
                _ => QueueName::Deliveries,
            };
            state.put(self.chaos.now(), Stored { queue, receives: 0, reason: None, ..letter });
        }
        self.changed.notify_waiters();
    }

    pub async fn drained(&self) {
        self.wait_for(|state| {
            state.waiting.is_empty() && state.running.values().all(|running| *running == 0)
        })
        .await;
    }

    pub async fn has_dead_letters(&self) {
        self.wait_for(|state| !state.dead.is_empty()).await;
    }

    async fn wait_for(&self, condition: impl Fn(&State) -> bool) {
        while !condition(&self.state.lock()) {
            self.changed.notified().await;
        }
    }

    pub fn set_concurrency(&self, most: usize) {
        self.state.lock().concurrency = Some(most);
    }

    /// Starts an invocation for each batch that becomes visible, first come first served.
    pub async fn trigger(self: Arc<Self>, queue: QueueName, handler: Arc<dyn Handler>) {
        loop {
            self.wait_for(|state| {
                state.concurrency.is_none_or(|most| state.running.get(&queue) < Some(&most))
            })
            .await;
            let batch = self.receive(queue);
            if !batch.is_empty() {
                tokio::spawn(self.clone().invoke(queue, handler.clone(), batch));
                continue;
            }
            let next = self
                .state
                .lock()
                .waiting
                .iter()
                .find(|(_, stored)| stored.queue == queue)
                .map(|(key, _)| key.0);
            match next {
                Some(next) => {
                    drop(tokio::time::timeout(until(self.chaos.now(), next), self.changed.notified()).await)
                }
                None => self.changed.notified().await,
            }
        }
    }

    fn receive(&self, queue: QueueName) -> Vec<((Timestamp, u64), Stored)> {
        let (now, mut state) = (self.chaos.now(), self.state.lock());
        let visible = state.waiting.range(..=(now, u64::MAX)).filter(|(_, stored)| stored.queue == queue);
        let mut batch = Vec::new();
        for key in visible.map(|(key, _)| *key).take(10).collect::<Vec<_>>() {
            let stored = state.waiting.remove(&key).unwrap();
            if stored.receives == MAX_RECEIVES {
                state.dead.push(Stored { queue: queue.dead_letters(), ..stored });
                self.changed.notify_waiters();
                continue;
            }
            let stored = Stored { receives: stored.receives + 1, schedule: None, ..stored };
            batch.push((state.put(plus(now, VISIBILITY_SECONDS), stored.clone()), stored));
        }
        *state.running.entry(queue).or_default() += usize::from(!batch.is_empty());
        batch
    }

    async fn invoke(
        self: Arc<Self>,
        queue: QueueName,
        handler: Arc<dyn Handler>,
        batch: Vec<((Timestamp, u64), Stored)>,
    ) {
        // Some get far longer than the template gives, or a stalled worker would never wake to do harm.
        let deadline =
            Instant::now() + Duration::from_secs(if self.chaos.pick(0..2) == 0 { 29 } else { 900 });
        let process = Process::new(self.chaos.now());
        let records = batch.iter().map(|(_, stored)| stored.record.clone()).collect();
        let report = process.run(handler.handle(records, deadline)).await;
        let now = self.chaos.now();
        if Instant::now() >= deadline {
            process.note_mishap(now, None);
        }
        let mut state = self.state.lock();
        if let Some(report) = report.filter(|_| !self.chaos.strikes(Mishap::LostAcknowledgement)) {
            state.journal.handed_back += report.unfinished.len();
            state.journal.dates_unreadable += report.metrics.total(Count::ExpiryDatesUnreadable);
            for (key, stored) in
                batch.into_iter().filter(|(_, stored)| !report.unfinished.contains(&stored.record.id))
            {
                state.waiting.remove(&key);
                if QueueName::FANOUT_LANES.contains(&queue) {
                    state.journal.fanned_out.push((now, stored.record.body));
                }
            }
        }
        *state.running.entry(queue).or_default() -= 1;
        self.changed.notify_waiters();
    }

    fn stored(&self, state: &State, queue: QueueName, body: String) -> Stored {
        let id = format!("message-{}", state.serial);
        let record = Record { origin_id: id.clone(), id, sent_at: self.chaos.now(), body };
        Stored { queue, record, reason: None, receives: 0, schedule: None }
    }

    fn add(&self, queue: QueueName, message: Outgoing) {
        let mut state = self.state.lock();
        let stored = self.stored(&state, queue, message.body);
        if queue == queue.dead_letters() {
            let reason = message.attributes.into_iter().find(|(name, _)| *name == REASON_ATTRIBUTE);
            state.dead.push(Stored { reason: reason.map(|(_, reason)| reason), ..stored });
        } else {
            for _ in 0..1 + usize::from(self.chaos.strikes(Mishap::Duplicate)) {
                let late_ms =
                    if self.chaos.strikes(Mishap::LateMessage) { self.chaos.pick(1..90_000) } else { 0 };
                let due = plus(self.chaos.now(), message.delay_seconds) + Duration::from_millis(late_ms);
                state.put(due, stored.clone());
            }
        }
        self.changed.notify_waiters();
    }

    /// One call: it may fail before it takes effect, or after.
    async fn call<T>(&self, fails: Mishap, effect: impl FnOnce() -> T) -> Result<T, Fault> {
        self.chaos.boundary().await;
        if self.chaos.strikes(fails) {
            return Err(Fault::call("the call", "refused"));
        }
        let answer = effect();
        self.chaos.boundary().await;
        if self.chaos.strikes(Mishap::LostAnswer) {
            Err(Fault::call("the call", "no answer"))
        } else {
            Ok(answer)
        }
    }
}

fn check_limits(batch: &[Outgoing]) {
    assert!((1..=10).contains(&batch.len()) && batch.iter().map(Outgoing::size).sum::<usize>() <= 1 << 20);
    let allowed = |c: char| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..);
    for message in batch {
        let attributes = message.attributes.iter().flat_map(|(_, value)| value.chars());
        assert!(message.delay_seconds <= 900 && message.body.chars().chain(attributes).all(allowed));
    }
}

#[async_trait]
impl Queues for SimulatedQueues {
    async fn send_batch(
        &self,
        queue: QueueName,
        batch: Vec<Outgoing>,
    ) -> Result<Vec<Result<(), Fault>>, Fault> {
        check_limits(&batch);
        self.state.lock().journal.batches.push((queue, batch.clone()));
        let send = |message| {
            if self.chaos.strikes(Mishap::PartialBatch) {
                return Err(Fault::call("the entry", "refused"));
            }
            self.add(queue, message);
            Ok(())
        };
        self.call(Mishap::Throttle, || batch.into_iter().map(send).collect()).await
    }

    async fn schedule(&self, name: &str, at: Timestamp, message: &Message) -> Result<(), Fault> {
        assert!(
            name.len() <= 64 && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c)),
            "{name}"
        );
        assert!(at.subsec_nanosecond() == 0 && at > self.chaos.now() && message.encode().len() < 1024);
        let create = || {
            let mut state = self.state.lock();
            if state.waiting.values().any(|stored| stored.schedule.as_deref() == Some(name)) {
                return;
            }
            state.journal.schedules.push(at);
            let is_zombie =
                |process: Arc<Process>| plus(process.started_at, VISIBILITY_SECONDS) < self.chaos.now();
            state.journal.schedules_by_zombies += usize::from(Process::current().is_some_and(is_zombie));
            let stored = self.stored(&state, message.queue(), message.encode());
            let late = if self.chaos.strikes(Mishap::ScheduleLate) { self.chaos.pick(1..61) } else { 0 };
            if self.chaos.strikes(Mishap::ScheduleTwice) {
                state.put(plus(at, self.chaos.pick(0..90) as i64), stored.clone());
            }
            state.put(plus(at, late as i64), Stored { schedule: Some(name.to_owned()), ..stored });
            self.changed.notify_waiters();
        };
        self.call(Mishap::SchedulerDown, create).await
    }

    async fn unschedule(&self, name: &str) -> Result<(), Fault> {
        let delete =
            || self.state.lock().waiting.retain(|_, stored| stored.schedule.as_deref() != Some(name));
        self.call(Mishap::SchedulerDown, delete).await
    }
}
