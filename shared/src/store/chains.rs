//! How far each chain of messages has come, so that a duplicated message does not fork it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::delivery::recovery::RecoverStage;

use super::Store;
use super::erasure::listed_as_stray;
use super::item::{Key, encode};
use crate::Fault;
use crate::message::{EraseStep, RecoverStep};

/// Where a recovery stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum RecoveryStatus {
    /// It has more to look through.
    Running,
    /// Everything in its range is queued.
    Done,
    /// The webhook became inactive first.
    Stopped,
}

/// How far a recovery has come.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Recovery {
    /// The webhook's owner.
    pub workspace: WorkspaceId,
    /// The webhook.
    pub webhook: WebhookId,
    /// The start of the range.
    pub since: Timestamp,
    /// Its end.
    pub until: Timestamp,
    /// Where it stands.
    pub status: RecoveryStatus,
    /// How many events it has queued.
    pub queued: usize,
}

impl From<&RecoverStep> for Recovery {
    fn from(step: &RecoverStep) -> Self {
        let RecoverStep { workspace, webhook, since, until, queued, .. } = step.clone();
        let status =
            if step.stage == RecoverStage::Done { RecoveryStatus::Done } else { RecoveryStatus::Running };
        Self { workspace, webhook, since, until, status, queued }
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Link {
    step: u32,
    nonce: String,
    #[serde(flatten)]
    recovery: Option<Recovery>,
}

impl Store {
    /// Whether this message is the one that carries its recovery on. If so, the recovery is shown as that far.
    pub async fn claim_recover_step(&self, message: &RecoverStep) -> Result<bool, Fault> {
        let link = Link { step: message.step, nonce: message.nonce.clone(), recovery: Some(message.into()) };
        self.claim_link(&message.job, link).await
    }

    /// Notes that a recovery went no further than this message.
    pub async fn stop_recovery(&self, message: &RecoverStep) -> Result<(), Fault> {
        let recovery = Some(Recovery { status: RecoveryStatus::Stopped, ..message.into() });
        self.claim_link(&message.job, Link { step: message.step, nonce: message.nonce.clone(), recovery })
            .await
            .map(drop)
    }

    /// A recovery. Format 1 kept nothing to show of one.
    pub async fn recovery(&self, id: &str) -> Result<Option<Recovery>, Fault> {
        Ok(self.read::<Link>(&Key::alone(id)).await?.and_then(|link| link.recovery))
    }

    /// Whether this message is the one that carries its erasure on.
    pub async fn claim_erase_step(&self, message: &EraseStep) -> Result<bool, Fault> {
        let link = Link { step: message.step, nonce: message.nonce.clone(), recovery: None };
        self.claim_link(&format!("erasure#{}", message.job), link).await
    }

    /// The first message seen for the latest step holds the chain, however often it comes.
    async fn claim_link(&self, job: &str, mine: Link) -> Result<bool, Fault> {
        let expires = plus(self.clock.now(), 30 * DAY);
        let is_mine = |link: &Link| (link.step, &link.nonce) == (mine.step, &mine.nonce);
        let advance = |found: Option<Link>| {
            Ok::<_, Fault>(
                found.is_none_or(|link| link.step < mine.step || is_mine(&link)).then(|| mine.clone()),
            )
        };
        let to_item = |key: &Key, link: &Link| {
            let item = encode(key, link, Some(expires))?;
            Ok(match &link.recovery {
                Some(recovery) => listed_as_stray(item, &recovery.workspace),
                None => item,
            })
        };
        Ok(self.modify_as(&Key::alone(job), to_item, advance).await?.is_some_and(|holder| is_mine(&holder)))
    }
}
