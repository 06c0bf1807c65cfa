//! The parts of the API's answers that the command reads. What is only shown stays text, as it was sent.

use std::collections::BTreeMap;
use std::ops::Deref;

use jiff::Timestamp;
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::json::Json;

/// A `T`, with the JSON that it was read from. It serializes as that JSON, so `--json` drops no field.
pub(crate) struct Whole<T> {
    read: T,
    pub json: Json,
}

impl<T> Deref for Whole<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.read
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for Whole<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let json = Json::deserialize(deserializer)?;
        Ok(Self { read: serde_json::from_str(json.raw()).map_err(D::Error::custom)?, json })
    }
}

impl<T> Serialize for Whole<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json.serialize(serializer)
    }
}

#[derive(Deserialize)]
pub(crate) struct List<T> {
    pub data: Vec<T>,
    #[serde(default)]
    pub meta: Paging,
}

#[derive(Default, Deserialize)]
pub(crate) struct Paging {
    pub next_cursor: Option<String>,
    #[serde(default)]
    pub has_more: bool,
    #[serde(default)]
    pub gap: bool,
}

#[derive(Deserialize)]
pub(crate) struct Health {
    pub version: Option<String>,
}

/// Why a request or an attempt failed.
#[derive(Deserialize)]
pub(crate) struct Problem {
    pub message: String,
}

/// What became of one event or token of a batch.
#[derive(Deserialize)]
#[serde(untagged)]
pub(crate) enum BatchEntry {
    Refused {
        status: u16,
        message: String,
    },
    Accepted {
        id: String,
        #[serde(default)]
        warnings: Vec<String>,
    },
}

#[derive(Deserialize)]
pub(crate) struct Published {
    pub id: String,
    #[serde(default)]
    pub warnings: Vec<String>,
}

#[derive(Deserialize)]
pub(crate) struct EventType {
    pub name: String,
}

#[derive(Deserialize)]
pub(crate) struct Imported {
    pub data: Vec<BatchEntry>,
    /// How many of the accepted tokens were recorded as revoked.
    #[serde(default)]
    pub revoked: usize,
}

#[derive(Deserialize)]
pub(crate) struct Webhook {
    pub id: String,
    pub url: String,
    pub events: Vec<String>,
    pub status: String,
    pub description: Option<String>,
    pub created_at: Timestamp,
    pub failing_since: Option<String>,
    pub acknowledged_until: Option<Timestamp>,
    #[serde(default)]
    pub warnings: Vec<String>,
    /// Only a new webhook shows it.
    pub secret: Option<String>,
}

#[derive(Deserialize)]
pub(crate) struct Stats {
    pub undelivered: u64,
    pub undelivered_complete: bool,
    pub oldest_undelivered_at: Option<Timestamp>,
}

#[derive(Deserialize)]
pub(crate) struct WebhookHealth {
    pub state: String,
    pub label: String,
    pub checked_at: String,
    pub missed: u64,
    pub oldest_missed_at: Option<Timestamp>,
    pub undelivered: u64,
    pub oldest_undelivered_at: Option<Timestamp>,
    pub retrying: u64,
    pub oldest_retrying_at: Option<Timestamp>,
    pub complete: bool,
    pub last_error: Option<Problem>,
    pub warnings: Vec<String>,
}

#[derive(Deserialize)]
pub(crate) struct Change {
    pub at: String,
    pub key_id: Option<String>,
    pub key_name: Option<String>,
    pub action: String,
    pub fields: BTreeMap<String, FieldChange>,
}

#[derive(Deserialize)]
pub(crate) struct FieldChange {
    pub from: Json,
    pub to: Json,
    #[serde(default)]
    pub secret: bool,
}

#[derive(Deserialize)]
pub(crate) struct RecoveryDryRun {
    pub count: u64,
    pub complete: bool,
}

#[derive(Deserialize)]
pub(crate) struct Recovery {
    pub id: String,
    pub status: String,
    pub queued: u64,
}

#[derive(Deserialize)]
pub(crate) struct Delivery {
    pub id: String,
    pub event: String,
    #[serde(default)]
    pub event_count: usize,
    pub token_id: Option<String>,
    pub status: String,
    pub test: bool,
    pub recovered_by: Option<String>,
    pub created_at: String,
    pub attempts: Vec<Attempt>,
}

#[derive(Deserialize)]
pub(crate) struct Attempt {
    pub number: u32,
    pub started_at: String,
    pub duration_ms: u64,
    pub status_code: Option<u16>,
    pub error: Option<Problem>,
    pub response_body: Option<String>,
}

/// An entry of the history.
#[derive(Deserialize)]
pub(crate) struct Event {
    pub id: String,
    pub event: String,
    pub token_id: Option<String>,
    pub timestamp: Timestamp,
    pub received_at: String,
    pub data: Json,
    pub warnings: Vec<String>,
}

/// Where an event went, and where it did not.
#[derive(Deserialize)]
pub(crate) struct EventFates {
    pub deliveries: Vec<Sent>,
    #[serde(default)]
    pub waiting: Vec<Waiting>,
    pub skipped: Vec<Skipped>,
}

#[derive(Deserialize)]
pub(crate) struct Waiting {
    pub webhook_id: String,
}

#[derive(Deserialize)]
pub(crate) struct Sent {
    pub webhook_id: String,
    pub delivery_id: String,
    pub status: String,
}

#[derive(Deserialize)]
pub(crate) struct Skipped {
    pub webhook_id: String,
    pub reason: String,
}

#[derive(Deserialize)]
pub(crate) struct Key {
    pub id: String,
    pub workspace_id: Option<String>,
    #[serde(default)]
    pub publisher: bool,
    pub scopes: Vec<String>,
    pub name: Option<String>,
    pub expires_at: Option<String>,
}

#[derive(Deserialize)]
pub(crate) struct Workspace {
    pub id: String,
    pub webhooks: u64,
    pub failing: u64,
    pub keys: u64,
}
