//! The message for one attempt at a delivery.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{DeliveryId, EventId, WebhookId, WorkspaceId};
use tooken_domain::delivery::lane::Urgency;
use tooken_domain::delivery::rules::Ask;
use tooken_domain::delivery::{Delivery, Progress};
use tooken_domain::event::catalog::TOKEN_USED;
use tooken_domain::event::{Event, batch};

/// Make one attempt at a delivery.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct AttemptOrder {
    /// The webhook's owner.
    pub workspace: WorkspaceId,
    /// Where it goes.
    pub webhook: WebhookId,
    /// Which delivery.
    pub delivery: DeliveryId,
    /// Which attempt.
    pub number: u32,
    /// What to create the delivery from. Absent once it is stored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub content: Option<Content>,
    /// Its place in line at a rate-limited webhook.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub turn: Option<Timestamp>,
    /// How often this attempt has been put off.
    #[serde(default)]
    pub hops: u32,
    /// How soon it is wanted.
    #[serde(default)]
    pub urgency: Urgency,
    /// Whether the worker that claimed its delivery has passed it on, and so is not sending it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub passed_on: bool,
    /// Whether a recovery has brought it forward.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_early: bool,
}

/// What a new delivery sends.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Content {
    /// This event.
    Inline(Inline),
    /// What an earlier delivery sent.
    CopyOf(DeliveryId),
}

/// An event, ready to send.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Inline {
    /// Its id.
    pub event_id: EventId,
    /// Its type.
    pub event: String,
    /// The envelope, or the array of a batch.
    pub body: String,
    /// When we took it on.
    pub accepted_at: Timestamp,
    /// Whether it is a test event.
    #[serde(default)]
    pub test: bool,
}

impl Inline {
    /// An event that is no test.
    pub fn of(event: &Event) -> Self {
        let Event { id, name, accepted_at, .. } = event;
        Self {
            event_id: id.clone(),
            event: name.clone(),
            body: event.envelope(),
            accepted_at: *accepted_at,
            test: false,
        }
    }

    /// A batch of `token.used` events, as one.
    #[doc(hidden)]
    pub fn of_batch(events: &[&Event]) -> Self {
        Self {
            event_id: batch::id(events),
            event: TOKEN_USED.to_owned(),
            body: batch::body(events),
            accepted_at: events.iter().map(|event| event.accepted_at).min().unwrap_or_default(),
            test: false,
        }
    }
}

impl AttemptOrder {
    /// The first attempt at a new delivery.
    pub fn first(
        workspace: &WorkspaceId,
        webhook: &WebhookId,
        delivery: DeliveryId,
        content: Content,
    ) -> Self {
        let (workspace, webhook) = (workspace.clone(), webhook.clone());
        let urgency = match &content {
            Content::Inline(inline) => Urgency::of(&inline.event, inline.test),
            Content::CopyOf(_) => Urgency::Urgent,
        };
        Self {
            workspace,
            webhook,
            delivery,
            number: 1,
            content: Some(content),
            turn: None,
            hops: 0,
            urgency,
            passed_on: false,
            is_early: false,
        }
    }

    /// The next attempt at a stored delivery.
    pub fn next(delivery: &Delivery) -> Self {
        Self {
            workspace: delivery.workspace.clone(),
            webhook: delivery.webhook.clone(),
            delivery: delivery.id.clone(),
            number: delivery.progress.next_number(),
            content: None,
            turn: None,
            hops: 0,
            urgency: Urgency::of(&delivery.event, delivery.test),
            passed_on: false,
            is_early: false,
        }
    }

    /// What it asks of its delivery.
    #[doc(hidden)]
    pub fn ask(&self) -> Ask {
        Ask { number: self.number, turn: self.turn, is_early: self.is_early }
    }

    /// The event that it carries, if its delivery is yet to be created from one.
    pub fn inline(&self) -> Option<&Inline> {
        match &self.content {
            Some(Content::Inline(inline)) => Some(inline),
            _ => None,
        }
    }

    /// The delivery that this order creates for an event.
    pub fn draft(&self, inline: &Inline, now: Timestamp) -> Delivery {
        Delivery {
            id: self.delivery.clone(),
            workspace: self.workspace.clone(),
            webhook: self.webhook.clone(),
            event_id: inline.event_id.clone(),
            event: inline.event.clone(),
            test: inline.test,
            redelivery_of: None,
            created_at: now,
            progress: Progress::due_at(now),
        }
    }
}
