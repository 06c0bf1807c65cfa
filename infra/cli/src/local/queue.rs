//! SQS and Scheduler as one SQLite table of due messages.
//!
//! A message is deleted only when it is acknowledged. What is in flight is known only in memory, so after a
//! kill it is all simply due again.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use async_trait::async_trait;
use jiff::Timestamp;
use parking_lot::Mutex;
use rusqlite::{Connection, OptionalExtension, params};
use tokio::sync::{Notify, oneshot};
use tooken_domain::delivery::lane::QueueName;
use tooken_shared::Fault;
use tooken_shared::batch::Record;
use tooken_shared::message::Message;
use tooken_shared::queue::{Outgoing, Queues};

use super::fair_queue::FairQueue;
use super::sqlite;

const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS messages (
        id INTEGER PRIMARY KEY, queue TEXT NOT NULL, fair_group TEXT NOT NULL,
        sent_ms INTEGER NOT NULL, due_ms INTEGER NOT NULL, schedule TEXT, body TEXT NOT NULL);
    CREATE UNIQUE INDEX IF NOT EXISTS schedules ON messages (schedule) WHERE schedule IS NOT NULL;";
/// Each queue, and how many of its messages are worked on at once. Each of those takes memory and may hold a socket,
/// and 1,024 is a common limit on open files.
const QUEUES: [(QueueName, usize); 7] = [
    (QueueName::Revocations, 200),
    (QueueName::RevocationDeliveries, 200),
    (QueueName::SlowDeliveries, 200),
    (QueueName::Events, 200),
    (QueueName::BulkEvents, 400),
    (QueueName::Deliveries, 200),
    (QueueName::BulkDeliveries, 400),
];
/// How soon an unfinished message comes again. It does so until it is finished: nothing would redrive it here.
const RETRY_MS: i64 = 3000;

fn stored_name(queue: QueueName) -> &'static str {
    match queue {
        QueueName::Events => "events",
        QueueName::Deliveries => "deliveries",
        QueueName::BulkEvents => "bulk_events",
        QueueName::BulkDeliveries => "bulk_deliveries",
        QueueName::Revocations => "revocations",
        QueueName::RevocationDeliveries => "revocation_deliveries",
        QueueName::SlowDeliveries => "slow_deliveries",
        QueueName::EventsDead => "events_dead",
        QueueName::DeliveriesDead => "deliveries_dead",
    }
}

fn now_ms() -> i64 {
    Timestamp::now().as_millisecond()
}

/// Messages taken for a handler.
pub(super) struct Taken {
    group: Arc<str>,
    ids: Vec<i64>,
    /// Whether this left nothing that is due.
    pub was_last: bool,
}

type Caller = oneshot::Sender<Result<(), Fault>>;

pub(super) struct LocalQueues {
    disk: Mutex<Disk>,
    unstored: Mutex<Vec<(Sending, Caller)>>,
    lanes: HashMap<QueueName, (Mutex<FairQueue>, Notify)>,
}

/// One call's messages, with their due times.
struct Sending {
    queue: QueueName,
    messages: Vec<(Outgoing, i64)>,
    schedule: Option<String>,
}

struct Disk {
    connection: Connection,
    /// SQLite would reuse the id of a deleted schedule, which a lane may still hold.
    last_id: i64,
}

impl LocalQueues {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let load = || -> rusqlite::Result<Self> {
            let connection = Connection::open(path)?;
            sqlite::configure(&connection)?;
            connection.execute_batch(SCHEMA)?;
            let last_id =
                connection.query_row("SELECT coalesce(max(id), 0) FROM messages", [], |row| row.get(0))?;
            let mut lanes = HashMap::new();
            for (queue, room) in QUEUES {
                let mut lane = FairQueue::with_room(room);
                let mut select =
                    connection.prepare("SELECT id, fair_group, due_ms FROM messages WHERE queue = ?")?;
                let mut rows = select.query([stored_name(queue)])?;
                while let Some(row) = rows.next()? {
                    lane.add(row.get(0)?, &row.get::<_, String>(1)?, row.get(2)?);
                }
                lanes.insert(queue, (Mutex::new(lane), Notify::new()));
            }
            Ok(Self { disk: Mutex::new(Disk { connection, last_id }), unstored: Mutex::default(), lanes })
        };
        load().with_context(|| format!("can't open {}", path.display()))
    }

    /// Waits for a batch. Nothing is taken if the wait is dropped.
    pub(super) async fn take(&self, queue: QueueName) -> Taken {
        let (lane, changed) = &self.lanes[&queue];
        loop {
            let next_due_ms = {
                let mut lane = lane.lock();
                if let Some((group, ids)) = lane.take(now_ms()) {
                    return Taken { group, ids, was_last: !lane.has_ready() };
                }
                lane.next_due_ms()
            };
            // Capped, since the timer stands still while a laptop sleeps and the calendar does not.
            let wait_ms = next_due_ms.map_or(i64::MAX, |due_ms| due_ms - now_ms()).clamp(0, 5000);
            tokio::time::timeout(std::time::Duration::from_millis(wait_ms as u64), changed.notified())
                .await
                .ok();
        }
    }

    /// The taken messages that still exist; a schedule may have been deleted.
    pub(super) fn read(&self, taken: &Taken) -> rusqlite::Result<Vec<Record>> {
        let disk = self.disk.lock();
        let mut select = disk.connection.prepare_cached("SELECT sent_ms, body FROM messages WHERE id = ?")?;
        let record = |id: &i64| {
            select.query_row([id], |row| {
                let sent_at = Timestamp::from_millisecond(row.get(0)?).unwrap_or_default();
                Ok(Record {
                    id: id.to_string(),
                    origin_id: format!("{id}@{sent_at}"),
                    sent_at,
                    body: row.get(1)?,
                })
            })
        };
        taken.ids.iter().map(record).filter_map(|row| row.optional().transpose()).collect()
    }

    /// Deletes the taken messages that are finished, and has the others come again.
    pub(super) fn settle(&self, queue: QueueName, taken: Taken, is_finished: impl Fn(&str) -> bool) {
        let (finished, mut again): (Vec<i64>, Vec<i64>) =
            taken.ids.iter().partition(|id| is_finished(&id.to_string()));
        if let Err(error) = self.delete(&finished) {
            tracing::error!(%error, "finished messages could not be deleted");
            again.extend(finished);
        }
        let (lane, changed) = &self.lanes[&queue];
        let mut lane = lane.lock();
        lane.finish(&taken.group, taken.ids.len());
        again.into_iter().for_each(|id| lane.add(id, &taken.group, now_ms() + RETRY_MS));
        changed.notify_one();
    }

    fn delete(&self, ids: &[i64]) -> rusqlite::Result<()> {
        let mut disk = self.disk.lock();
        let transaction = disk.connection.transaction()?;
        for id in ids {
            transaction.prepare_cached("DELETE FROM messages WHERE id = ?")?.execute([id])?;
        }
        transaction.commit()
    }

    /// Stores all of the messages or none. Calls that come together share a commit, which is most of their cost.
    async fn store(&self, sending: Sending) -> Result<(), Fault> {
        let (caller, stored) = oneshot::channel();
        self.unstored.lock().push((sending, caller));
        tokio::task::yield_now().await;
        let unstored = std::mem::take(&mut *self.unstored.lock());
        let (sendings, callers): (Vec<_>, Vec<_>) =
            unstored.into_iter().filter(|(_, caller)| !caller.is_closed()).unzip();
        if !sendings.is_empty() {
            let result = self.insert(&sendings).map_err(|error| Fault::call("queueing", error));
            callers.into_iter().for_each(|caller| drop(caller.send(result.clone())));
        }
        stored.await.map_err(|error| Fault::call("queueing", error))?
    }

    fn insert(&self, sendings: &[Sending]) -> rusqlite::Result<()> {
        let mut stored = Vec::new();
        {
            let Disk { connection, last_id } = &mut *self.disk.lock();
            let transaction = connection.transaction()?;
            for Sending { queue, messages, schedule } in sendings {
                for (message, due_ms) in messages {
                    *last_id += 1;
                    let (name, group) = (stored_name(*queue), message.group.as_deref().unwrap_or_default());
                    let row = params![*last_id, name, group, now_ms(), due_ms, schedule, message.body];
                    let insert = "INSERT INTO messages VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING";
                    if transaction.prepare_cached(insert)?.execute(row)? == 1 {
                        stored.push((queue, *last_id, group, *due_ms));
                    }
                }
            }
            transaction.commit()?;
        }
        for together in stored.chunk_by(|one, next| one.0 == next.0) {
            if let Some((lane, changed)) = self.lanes.get(together[0].0) {
                let mut lane = lane.lock();
                together.iter().for_each(|&(_, id, group, due_ms)| lane.add(id, group, due_ms));
                changed.notify_one();
            }
        }
        Ok(())
    }
}

#[async_trait]
impl Queues for LocalQueues {
    async fn send_batch(
        &self,
        queue: QueueName,
        batch: Vec<Outgoing>,
    ) -> Result<Vec<Result<(), Fault>>, Fault> {
        let now = now_ms();
        let due = |message: Outgoing| {
            let due_ms = now + i64::from(message.delay_seconds) * 1000;
            (message, due_ms)
        };
        let count = batch.len();
        self.store(Sending { queue, messages: batch.into_iter().map(due).collect(), schedule: None }).await?;
        Ok(vec![Ok(()); count])
    }

    async fn schedule(&self, name: &str, at: Timestamp, message: &Message) -> Result<(), Fault> {
        let messages = vec![(Outgoing::new(message, 0), at.as_millisecond())];
        self.store(Sending { queue: message.queue(), messages, schedule: Some(name.to_owned()) }).await
    }

    async fn unschedule(&self, name: &str) -> Result<(), Fault> {
        let deleted = self.disk.lock().connection.execute("DELETE FROM messages WHERE schedule = ?", [name]);
        deleted.map(drop).map_err(|error| Fault::call("unscheduling", error))
    }
}
