//! Sending now, in batches, or later, by SQS delay or a schedule.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures::future::join_all;
use jiff::Timestamp;
use tooken_domain::basics::invalid::printable;
use tooken_domain::basics::time::{plus, seconds_until};
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::event::Event;

use super::{MAX_BATCH_BYTES, MAX_BATCH_ENTRIES, MAX_DELAY_SECONDS, Outgoing, Queues, REASON_ATTRIBUTE};
use crate::Fault;
use crate::batch::Record;
use crate::clock::Clock;
use crate::message::{Message, pack};
use crate::metrics::{Count, Metrics};

/// How often one message may be put off: 50 hours of SQS delays, should Scheduler stay down.
///
/// The stack turns Lambda's own loop detection off, so this is what ends a runaway chain.
pub const MAX_HOPS: u32 = 200;

/// Batches are sent together until this many bytes or calls are in flight.
const WAVE_BYTES: usize = 2 * MAX_BATCH_BYTES;
const WAVE_CALLS: usize = 100;

/// The way that work leaves a handler.
#[derive(Clone)]
pub struct Outbox {
    queues: Arc<dyn Queues>,
    clock: Arc<dyn Clock>,
}

impl Outbox {
    /// An outbox over these queues.
    pub fn new(queues: Arc<dyn Queues>, clock: Arc<dyn Clock>) -> Self {
        Self { queues, clock }
    }

    /// Sends any number of messages and returns a result for each, in order.
    ///
    /// They are drawn lazily, so a large event for many webhooks is never in memory all at once.
    pub async fn send_all(
        &self,
        queue: QueueName,
        messages: &mut (dyn Iterator<Item = Outgoing> + Send),
    ) -> Vec<Result<(), Fault>> {
        let mut results = Vec::new();
        loop {
            let wave = next_wave(messages);
            if wave.is_empty() {
                return results;
            }
            let sends = wave.into_iter().map(|batch| async move {
                let count = batch.len();
                self.queues.send_batch(queue, batch).await.unwrap_or_else(|fault| vec![Err(fault); count])
            });
            results.extend(join_all(sends).await.into_iter().flatten());
        }
    }

    /// Sends each item's message to its own queue, and returns a result for each, in order.
    pub async fn send_each<T: Sync>(
        &self,
        items: &[T],
        queue_of: impl Fn(&T) -> QueueName + Sync,
        message_of: impl Fn(&T) -> Outgoing + Sync,
    ) -> Vec<Result<(), Fault>> {
        let mut positions: BTreeMap<QueueName, Vec<usize>> = BTreeMap::new();
        items.iter().enumerate().for_each(|(at, item)| positions.entry(queue_of(item)).or_default().push(at));
        let message_of = &message_of;
        let sends = positions.into_iter().map(|(queue, positions)| async move {
            let mut messages = positions.iter().map(|&at| message_of(&items[at]));
            let sent = self.send_all(queue, &mut messages).await;
            positions.into_iter().zip(sent)
        });
        let results: BTreeMap<usize, _> = join_all(sends).await.into_iter().flatten().collect();
        results.into_values().collect()
    }

    /// Sends each message to its own queue, and returns a result for each, in order.
    pub async fn send_messages(&self, messages: &[Message]) -> Vec<Result<(), Fault>> {
        self.send_each(messages, Message::queue, |message| Outgoing::new(message, 0)).await
    }

    /// Sends events, with up to `most` uses to a message, and returns a result for each, in order.
    #[doc(hidden)]
    pub async fn send_events(&self, events: Vec<Event>, most: usize) -> Vec<Result<(), Fault>> {
        let mut results = vec![Ok(()); events.len()];
        let (places, messages): (Vec<_>, Vec<_>) = pack(events, most).into_iter().unzip();
        for (places, result) in places.into_iter().zip(self.send_messages(&messages).await) {
            places.into_iter().for_each(|place| results[place] = result.clone());
        }
        results
    }

    /// Sends one message.
    pub async fn send(&self, message: &Message, delay_seconds: u32) -> Result<(), Fault> {
        self.send_one(message.queue(), Outgoing::new(message, delay_seconds)).await
    }

    /// Has a message arrive at `at` by SQS delay. After 15 minutes it arrives anyway, and must be put off again.
    pub async fn delay_until(&self, message: &Message, at: Timestamp) -> Result<(), Fault> {
        let seconds = seconds_until(self.clock.now(), at).min(MAX_DELAY_SECONDS.into());
        self.send(message, seconds as u32).await
    }

    /// Has a message arrive at `at` by a schedule, or by SQS delay if that time has passed or Scheduler fails.
    pub async fn schedule(
        &self,
        name: &str,
        message: &Message,
        at: Timestamp,
        metrics: &Metrics,
    ) -> Result<(), Fault> {
        let now = self.clock.now();
        if at > now {
            // What Scheduler does with a past time is undocumented, so leave the call time to land.
            let safe = at.max(plus(now, 2));
            let whole_second = plus(Timestamp::UNIX_EPOCH, seconds_until(Timestamp::UNIX_EPOCH, safe) as i64);
            match self.queues.schedule(name, whole_second, message).await {
                Ok(()) => return Ok(()),
                Err(fault) => {
                    tracing::warn!(schedule = name, error = %fault, "scheduling failed; using an SQS delay");
                    metrics.count(Count::SchedulerFallbacks, 1);
                }
            }
        }
        self.delay_until(message, at).await
    }

    /// Puts off a message that is not due until `at`, counting the hop.
    ///
    /// A long wait goes to Scheduler, whose name `name` gives for the new hop count. The last stretch is always
    /// an SQS delay: it is exact, and can't collide with the schedule that has just fired.
    pub async fn put_off(
        &self,
        mut message: Message,
        at: Timestamp,
        name: impl FnOnce(u32) -> String,
        metrics: &Metrics,
    ) -> Result<(), Fault> {
        // A dead letter starts again from 0, so that a redrive gets somewhere.
        let hops = message.hops_mut().map_or(1, |hops| {
            *hops = if *hops < MAX_HOPS { *hops + 1 } else { 0 };
            *hops
        });
        if hops == 0 {
            let reason =
                format!("put off {MAX_HOPS} times, as Scheduler kept failing or its turn never came");
            let letter = Outgoing { body: message.encode(), ..Outgoing::default() };
            self.bury(message.queue(), letter, &reason).await
        } else if at > plus(self.clock.now(), MAX_DELAY_SECONDS) {
            // A schedule may fire a minute late, so aim short.
            self.schedule(&name(hops), &message, plus(at, -120), metrics).await
        } else {
            self.delay_until(&message, at).await
        }
    }

    /// Deletes a schedule, if it exists.
    pub async fn unschedule(&self, name: &str) -> Result<(), Fault> {
        self.queues.unschedule(name).await
    }

    /// Moves a message that can never be handled to its queue's dead letters, body intact.
    pub async fn dead_letter(&self, queue: QueueName, record: &Record, reason: &str) -> Result<(), Fault> {
        self.bury(queue, Outgoing::moved(record), reason).await
    }

    async fn bury(&self, queue: QueueName, mut letter: Outgoing, reason: &str) -> Result<(), Fault> {
        let reason: String = printable(reason).chars().take(1024).collect();
        tracing::error!(?queue, reason, "dead letter");
        letter.attributes.push((REASON_ATTRIBUTE, reason));
        self.send_one(queue.dead_letters(), letter).await
    }

    async fn send_one(&self, queue: QueueName, message: Outgoing) -> Result<(), Fault> {
        self.queues.send_batch(queue, vec![message]).await?.into_iter().collect()
    }
}

/// The next batches to send at once, each within SQS's limits.
fn next_wave(messages: &mut dyn Iterator<Item = Outgoing>) -> Vec<Vec<Outgoing>> {
    let mut wave: Vec<Vec<Outgoing>> = Vec::new();
    let (mut wave_bytes, mut batch_bytes) = (0, 0);
    for message in messages.take(WAVE_CALLS * MAX_BATCH_ENTRIES) {
        let size = message.size();
        match wave.last_mut() {
            Some(batch) if batch.len() < MAX_BATCH_ENTRIES && batch_bytes + size <= MAX_BATCH_BYTES => {
                batch.push(message);
                batch_bytes += size;
            }
            _ => {
                wave.push(vec![message]);
                batch_bytes = size;
            }
        }
        wave_bytes += size;
        if wave_bytes >= WAVE_BYTES {
            break;
        }
    }
    wave
}
