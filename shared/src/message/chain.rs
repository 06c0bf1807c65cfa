//! Long jobs, each a chain of messages that do one page of the work.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{DeliveryId, WebhookId, WorkspaceId, random_hex};
use tooken_domain::delivery::backlog::{Backlog, Caution};
use tooken_domain::delivery::lane::Urgency;
use tooken_domain::delivery::recovery::RecoverStage;
use tooken_domain::webhook::Webhook;
use tooken_domain::webhook::change::Change;

use crate::store::ChangeCursor;

/// Make the next attempts that are due in a backlog.
#[doc(hidden)]
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct DrainStep {
    pub backlog: Backlog,
    /// Tells this message from every other.
    pub nonce: String,
    /// The nonce of the drainer that it follows.
    pub after: String,
    /// Present if that one has handed over.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub caution: Option<Caution>,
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
    /// The urgency whose events it is looking for. None looks for all at once, as format 2 did.
    #[serde(default)]
    pub urgency: Option<Urgency>,
    /// Whether pending deliveries are brought forward too.
    #[serde(default)]
    pub pending: bool,
    /// Deliveries a second, if that was chosen.
    #[serde(default)]
    pub rate: Option<u32>,
    /// Otherwise, the rate that it has come to.
    #[serde(default)]
    pub reached_rate: u32,
    /// The previous step's first deliveries, which show how the endpoint is taking that rate.
    #[serde(default)]
    pub sample: Vec<DeliveryId>,
    /// In the first step, the entry for the webhook's list of changes, which is written before anything is sent.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub record: Option<Box<(ChangeCursor, Change)>>,
}

impl RecoverStep {
    /// The first step of a recovery of all that is undelivered from `since` until `now`.
    #[doc(hidden)]
    pub fn first(webhook: &Webhook, since: Timestamp, now: Timestamp) -> Self {
        Self {
            job: format!("rec_{}", random_hex::<16>()),
            workspace: webhook.workspace.clone(),
            webhook: webhook.id.clone(),
            since,
            until: now,
            cursor: None,
            step: 0,
            nonce: random_hex::<8>(),
            events: Vec::new(),
            missing: false,
            began: Some(now),
            stage: RecoverStage::Undelivered,
            queued: 0,
            urgency: None,
            pending: false,
            rate: None,
            reached_rate: 0,
            sample: Vec::new(),
            record: None,
        }
    }
}

/// What an erasure is going through.
#[doc(hidden)]
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ErasePart {
    Tokens,
    /// Settings, recoveries and whatever else nothing leads to.
    Strays,
    Changes,
    /// What is kept under the id of each webhook that the workspace has had.
    Webhooks,
    History,
    Backlogs,
    /// A scan, which is all that format 2 knew.
    #[default]
    Table,
    /// One webhook, for the second time.
    Webhook(WebhookId),
}

/// Erase one page of what a deleted workspace holds.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct EraseStep {
    /// The erasure's id.
    pub job: String,
    /// The workspace.
    pub workspace: WorkspaceId,
    /// What `cursor` is a place in.
    #[doc(hidden)]
    #[serde(default)]
    pub part: ErasePart,
    /// The key at which the previous step stopped.
    pub cursor: Option<(String, String)>,
    /// Whether this pass began after every worker that knew the workspace had ended.
    pub is_last_pass: bool,
    /// Counted from 0.
    pub step: u32,
    /// Tells apart two messages for one step, of which only one may go on.
    pub nonce: String,
}

impl EraseStep {
    pub(crate) fn first(job: String, workspace: WorkspaceId, part: ErasePart) -> Self {
        Self { job, workspace, part, cursor: None, is_last_pass: false, step: 0, nonce: random_hex::<8>() }
    }
}
