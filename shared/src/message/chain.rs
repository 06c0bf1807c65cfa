//! Long jobs, each a chain of messages that do one page of the work.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};

/// What a recovery is looking through.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RecoverStage {
    /// The failed and cancelled deliveries.
    #[default]
    Undelivered,
    /// The history, for events that have no delivery.
    Missing,
    /// Nothing is left.
    Done,
}

/// Send one page of what a webhook missed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct RecoverStep {
    /// The recovery's id.
    pub job: String,
    /// The webhook's owner.
    pub workspace: WorkspaceId,
    /// The webhook.
    pub webhook: WebhookId,
    /// The start of the range.
    pub since: Timestamp,
    /// Its end.
    pub until: Timestamp,
    /// Where the previous step stopped.
    pub cursor: Option<String>,
    /// Counted from 0.
    pub step: u32,
    /// Tells apart two messages for one step, of which only one may go on.
    pub nonce: String,
    /// Only these types; empty for all.
    #[serde(default)]
    pub events: Vec<String>,
    /// Whether events that have no delivery are sent too.
    #[serde(default)]
    pub missing: bool,
    /// When it was asked for. Format 1 did not say.
    #[serde(default)]
    pub began: Option<Timestamp>,
    /// What `cursor` is a place in.
    #[serde(default)]
    pub stage: RecoverStage,
    /// How many events the earlier steps sent.
    #[serde(default)]
    pub queued: usize,
}

/// Erase what one page of the table holds of a deleted workspace.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct EraseStep {
    /// The erasure's id.
    pub job: String,
    /// The workspace.
    pub workspace: WorkspaceId,
    /// The key at which the previous step stopped.
    pub cursor: Option<(String, String)>,
    /// Whether this pass through the table began after every worker that knew the workspace had ended.
    pub is_last_pass: bool,
    /// Counted from 0.
    pub step: u32,
    /// Tells apart two messages for one step, of which only one may go on.
    pub nonce: String,
}
