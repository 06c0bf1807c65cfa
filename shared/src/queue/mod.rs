//! Queues and schedules, behind one trait so that they can also run locally.

mod outbox;

use async_trait::async_trait;
use jiff::Timestamp;

pub use self::outbox::{MAX_HOPS, Outbox};
use crate::Fault;
use crate::batch::Record;
#[deprecated = "use `tooken_domain::delivery::lane::QueueName`"]
pub use crate::legacy::message::QueueName;
use crate::message::Message;

/// The longest delay that SQS takes.
pub const MAX_DELAY_SECONDS: u32 = 900;
/// The most messages in one batch.
pub const MAX_BATCH_ENTRIES: usize = 10;
/// The most bytes in one batch.
pub const MAX_BATCH_BYTES: usize = 1024 * 1024;

/// The attribute that says why a message was dead-lettered.
pub const REASON_ATTRIBUTE: &str = "Reason";
/// The attribute with a moved message's first id, from which a default event id is derived.
pub const ORIGIN_ID_ATTRIBUTE: &str = "TookenOriginId";
/// The attribute with the time at which a moved message was first sent, in Unix milliseconds.
pub const ORIGIN_SENT_ATTRIBUTE: &str = "TookenOriginSent";

/// Escapes the two characters that JSON allows and SQS does not. They can only be inside strings.
#[doc(hidden)]
pub fn fit_for_sqs(json: String) -> String {
    if json.contains(['\u{fffe}', '\u{ffff}']) {
        return json.replace('\u{fffe}', r"\ufffe").replace('\u{ffff}', r"\uffff");
    }
    json
}

/// A message to send.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Outgoing {
    /// Its body.
    pub body: String,
    /// Its fair-queue group.
    pub group: Option<String>,
    /// How long it stays hidden.
    pub delay_seconds: u32,
    /// Its message attributes.
    pub attributes: Vec<(&'static str, String)>,
}

impl Outgoing {
    /// One of our own messages.
    pub fn new(message: &Message, delay_seconds: u32) -> Self {
        Self {
            body: message.encode(),
            group: Some(message.group().to_owned()),
            delay_seconds,
            ..Self::default()
        }
    }

    /// A received message, to be sent on to another queue as the same event.
    pub fn moved(record: &Record) -> Self {
        let attributes = vec![
            (ORIGIN_ID_ATTRIBUTE, record.origin_id.clone()),
            (ORIGIN_SENT_ATTRIBUTE, record.sent_at.as_millisecond().to_string()),
        ];
        Self { body: record.body.clone(), attributes, ..Self::default() }
    }

    /// What it counts towards a batch's size.
    pub fn size(&self) -> usize {
        let attribute = |(name, value): &(&str, String)| name.len() + "String".len() + value.len();
        self.body.len() + self.attributes.iter().map(attribute).sum::<usize>()
    }
}

/// SQS and EventBridge Scheduler, or their stand-in.
#[async_trait]
pub trait Queues: Send + Sync {
    /// Sends one batch. `Ok` holds a result for each message, in order: some may fail while others are sent.
    async fn send_batch(
        &self,
        queue: QueueName,
        batch: Vec<Outgoing>,
    ) -> Result<Vec<Result<(), Fault>>, Fault>;

    /// Has `message` sent to its queue at `at`, a whole second. A name that is taken counts as done.
    async fn schedule(&self, name: &str, at: Timestamp, message: &Message) -> Result<(), Fault>;

    /// Deletes a schedule. A missing one counts as done.
    async fn unschedule(&self, name: &str) -> Result<(), Fault>;
}
