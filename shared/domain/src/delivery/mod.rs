//! One event on its way to one webhook.

#[doc(hidden)]
pub mod backlog;
pub mod family;
pub mod lane;
mod legacy;
pub mod matching;
pub mod outage;
pub mod ownership;
#[doc(hidden)]
pub mod pace;
pub mod recovery;
pub mod rules;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::basics::ids::{DeliveryId, EventId, WebhookId, WorkspaceId};
use crate::webhook::health::HealthChange;
use crate::webhook::{Format, Parcel};

/// Where a delivery stands. Every status but `pending` is final.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DeliveryStatus {
    /// An attempt is under way or still to come.
    Pending,
    /// The endpoint answered 2xx.
    Succeeded,
    /// Every attempt failed.
    Failed,
    /// The webhook was inactive or deleted when an attempt fell due.
    Cancelled,
}

impl DeliveryStatus {
    /// Whether it ended without arriving.
    pub fn is_undelivered(self) -> bool {
        matches!(self, Self::Failed | Self::Cancelled)
    }
}

/// The step at which an attempt failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ErrorKind {
    /// The endpoint answered, but not with 2xx.
    Status,
    /// No answer in time.
    Timeout,
    /// The host name did not resolve.
    Dns,
    /// The connection was refused, reset or closed unanswered.
    Connect,
    /// The TLS handshake or the certificate was bad.
    Tls,
    /// The address guard refused the address.
    Blocked,
    /// The answer was not HTTP.
    Protocol,
    /// No OAuth 2 access token could be had.
    Auth,
    /// The AWS role could not be assumed, or may not be.
    Role,
}

/// Why an attempt failed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct AttemptError {
    /// The step that failed.
    pub kind: ErrorKind,
    /// What happened, in plain words.
    pub message: String,
}

/// One request to the endpoint.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Attempt {
    /// Counted from 1.
    pub number: u32,
    /// When it began.
    #[schema(value_type = String, format = DateTime)]
    pub started_at: Timestamp,
    /// How long it took.
    pub duration_ms: u32,
    /// The endpoint's status, if it answered.
    pub status_code: Option<u16>,
    /// The first 4 KiB of its answer, as text.
    pub response_body: Option<String>,
    /// Null on success.
    pub error: Option<AttemptError>,
    /// The format that it was sent in. Absent when the body was the envelope.
    #[serde(default, skip_serializing_if = "Format::is_default")]
    pub format: Format,
    /// Present if the webhook took batches, so that even one event went as a batch.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub as_batch: bool,
}

impl Attempt {
    /// When it ended; the next wait counts from here.
    pub fn ended_at(&self) -> Timestamp {
        let duration = SignedDuration::from_millis(self.duration_ms.into());
        self.started_at.saturating_add(duration).unwrap_or(self.started_at)
    }
}

/// The part of a delivery that changes.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    /// Where it stands.
    pub status: DeliveryStatus,
    /// The attempts recorded so far.
    pub attempts: Vec<Attempt>,
    /// The earliest time for the next attempt.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub next_attempt_at: Option<Timestamp>,
    /// Set while a worker is sending; others may take over after it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lease_until: Option<Timestamp>,
    /// Whether `next_attempt_at` is its turn under a rate limit, and not the end of a retry's wait.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_in_line: bool,
    /// Health changes from the latest attempt that may not have been made yet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub owed: Vec<HealthChange>,
}

impl Progress {
    /// Nothing tried yet.
    pub fn due_at(at: Timestamp) -> Self {
        let status = DeliveryStatus::Pending;
        Self {
            status,
            attempts: Vec::new(),
            next_attempt_at: Some(at),
            lease_until: None,
            is_in_line: false,
            owed: Vec::new(),
        }
    }

    /// The number that the next attempt will have.
    pub fn next_number(&self) -> u32 {
        self.attempts.last().map_or(1, |attempt| attempt.number + 1)
    }
}

/// A delivery, without the body it sends.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Delivery {
    /// Its id.
    #[serde(rename = "pk")]
    pub id: DeliveryId,
    /// Its owner.
    pub workspace: WorkspaceId,
    /// Where it goes.
    pub webhook: WebhookId,
    /// The event's id.
    pub event_id: EventId,
    /// The event's type.
    pub event: String,
    /// Whether it is a test event.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub test: bool,
    /// The delivery that it repeats.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub redelivery_of: Option<DeliveryId>,
    /// When it entered the log.
    pub created_at: Timestamp,
    /// How far it has come.
    pub progress: Progress,
}

impl Delivery {
    /// The text that the latest attempt sent for the stored `envelope`. Before any, the envelope itself.
    pub fn sent_body(&self, envelope: String) -> String {
        let Some(attempt) = self.progress.attempts.last() else { return envelope };
        attempt.format.render(self.parcel(&envelope, attempt.as_batch))
    }

    /// What a format is given for its stored `body`.
    #[doc(hidden)]
    pub fn parcel<'a>(&'a self, body: &'a str, as_batch: bool) -> Parcel<'a> {
        Parcel { event_id: &self.event_id, body, is_test: self.test, as_batch }
    }

    /// A new delivery of the same event, with retries of its own.
    pub fn redelivery(&self, id: DeliveryId, now: Timestamp) -> Self {
        let redelivery_of = Some(self.id.clone());
        Self { id, redelivery_of, created_at: now, progress: Progress::due_at(now), ..self.clone() }
    }
}
