//! The messages that the service queues and schedules for itself.

mod attempt;
mod chain;
mod expiry;
mod pack;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use tooken_domain::delivery::lane;
use tooken_domain::event::{Event, batch};
use tooken_domain::expiry::moment::Moment;
use tooken_domain::expiry::watch::Source;

pub use self::attempt::{AttemptOrder, Content, Inline};
pub use self::chain::{DrainStep, ErasePart, EraseStep, RecoverStep};
pub use self::expiry::{Import, Review, Timer, Unschedule};
#[doc(hidden)]
pub use self::pack::Pack;
pub(crate) use self::pack::pack;
use crate::Fault;
#[allow(deprecated, reason = "this is where released programs find them")]
pub use crate::legacy::message::*;
use crate::queue::fit_for_sqs;

/// The newest version of the message format.
pub const FORMAT: u32 = 3;

/// A piece of work.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Message {
    /// Fan out an event that has been checked already.
    Event(Event),
    /// Fire one of a token's expiry events.
    Timer(Timer),
    /// Delete an expiry schedule that could not be deleted at the time.
    Unschedule(Unschedule),
    /// Make one attempt at a delivery.
    Attempt(AttemptOrder),
    /// Send one page of what a webhook missed.
    Recover(RecoverStep),
    /// Watch a token that no event has told of.
    Import(Import),
    /// Erase one page of what a deleted workspace holds.
    Erase(EraseStep),
    /// Make the next attempts that are due in a backlog.
    Drain(DrainStep),
    /// Bring a workspace's settings to one page of its tokens.
    Review(Review),
    /// Fan out several `token.used` events that have been checked already.
    Pack(Pack),
}

#[derive(Serialize, Deserialize)]
struct Versioned<M> {
    format: u32,
    #[serde(flatten)]
    message: M,
}

impl Message {
    /// The message as a queue body.
    pub fn encode(&self) -> String {
        let text = serde_json::to_string(&Versioned { format: self.format(), message: self });
        fit_for_sqs(text.expect("a message has only string keys"))
    }

    /// Reads a queue body.
    pub fn decode(text: &str) -> Result<Self, Fault> {
        let cause = match serde_json::from_str::<Versioned<Self>>(text) {
            Ok(Versioned { format: 1..=FORMAT, message }) => return Ok(message),
            other => other.err().map(|error| error.to_string()).unwrap_or_default(),
        };
        // A newer format explains whatever else is wrong.
        let cause = match serde_json::from_str::<Versioned<IgnoredAny>>(text) {
            Ok(Versioned { format, .. }) if !(1..=FORMAT).contains(&format) => {
                format!("it has format {format}, and this build reads 1 to {FORMAT}")
            }
            _ => cause,
        };
        Err(Fault::unreadable("a message", cause))
    }

    /// The oldest format that can say it, so that in the middle of an upgrade the old functions read what they can.
    fn format(&self) -> u32 {
        match self {
            Self::Attempt(order) if order.is_early || order.urgency == lane::Urgency::Revocation => 3,
            Self::Attempt(order) if order.inline().is_some_and(|inline| batch::is_batch(&inline.body)) => 3,
            Self::Drain(_) | Self::Review(_) | Self::Pack(_) => 3,
            Self::Recover(RecoverStep { urgency: Some(_), .. }) => 3,
            Self::Erase(step) if step.part != ErasePart::Table => 3,
            Self::Event(_) | Self::Unschedule(_) | Self::Attempt(_) => 1,
            Self::Timer(timer)
                if Moment::ALL.contains(&timer.moment) && timer.claim.source != Source::Imported =>
            {
                1
            }
            Self::Timer(_) | Self::Recover(_) | Self::Import(_) | Self::Erase(_) => 2,
        }
    }

    /// The queue that it belongs on.
    pub fn queue(&self) -> lane::QueueName {
        match self {
            Self::Event(event) => lane::Urgency::of(&event.name, false).events_queue(),
            Self::Timer(_) | Self::Unschedule(_) => lane::QueueName::Events,
            Self::Import(_) | Self::Erase(_) | Self::Review(_) | Self::Pack(_) => lane::QueueName::BulkEvents,
            Self::Attempt(order) => order.urgency.queue(),
            Self::Drain(DrainStep { backlog, .. }) => backlog.route.lane(backlog.urgency),
            // Looking through a long log can take seconds, which the revocations' lane does not have.
            Self::Recover(RecoverStep {
                urgency: Some(lane::Urgency::Revocation | lane::Urgency::Urgent),
                ..
            }) => lane::QueueName::Deliveries,
            Self::Recover(_) => lane::QueueName::BulkDeliveries,
        }
    }

    /// Its fair-queue group, so that one tenant's backlog does not delay the others.
    pub fn group(&self) -> &str {
        match self {
            Self::Event(Event { workspace, .. })
            | Self::Timer(Timer { workspace, .. })
            | Self::Import(Import { workspace, .. })
            | Self::Erase(EraseStep { workspace, .. })
            | Self::Review(Review { workspace, .. })
            | Self::Pack(Pack { workspace, .. })
            | Self::Unschedule(Unschedule { workspace, .. }) => workspace.as_str(),
            Self::Drain(step) => step.backlog.workspace.as_str(),
            Self::Attempt(AttemptOrder { webhook, .. }) | Self::Recover(RecoverStep { webhook, .. }) => {
                webhook.as_str()
            }
        }
    }

    /// The count of times it has been put off, for the kinds that can be.
    pub fn hops_mut(&mut self) -> Option<&mut u32> {
        match self {
            Self::Timer(Timer { hops, .. })
            | Self::Unschedule(Unschedule { hops, .. })
            | Self::Review(Review { hops, .. })
            | Self::Attempt(AttemptOrder { hops, .. }) => Some(hops),
            Self::Event(_)
            | Self::Pack(_)
            | Self::Recover(_)
            | Self::Import(_)
            | Self::Erase(_)
            | Self::Drain(_) => None,
        }
    }
}
