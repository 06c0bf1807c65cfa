//! Marking a workspace as deleted, and keeping all that a workspace holds within an erasure's reach.

use futures::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use serde::Serialize;
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::workspace::roster::{Erased, Roster};

use super::Store;
use super::item::{Item, Key, Revision, decode, encode, number_of, text, text_of};
use super::table::send_query;
use super::webhooks::{Mark, mark_key};
use crate::Fault;

/// Longer than any message that was queued before it can live.
pub(super) const MARK_LIFE_SECONDS: i64 = 30 * DAY;
pub(super) const DELETIONS_AT_ONCE: usize = 16;

/// An item that says all it has to by being there.
#[derive(Serialize)]
struct Note {}

/// The partition of the `log` index for those of a workspace's items that nothing else leads to.
pub(super) fn strays_partition(workspace: &WorkspaceId) -> String {
    format!("strays#{workspace}")
}

/// Lists an item there.
pub(super) fn listed_as_stray(mut item: Item, workspace: &WorkspaceId) -> Item {
    item.insert("log_sk".to_owned(), text(text_of(&item, "pk")));
    item.insert("log_pk".to_owned(), text(strays_partition(workspace)));
    item
}

fn former_partition(workspace: &WorkspaceId) -> String {
    format!("former#{workspace}")
}

fn former_key(workspace: &WorkspaceId, id: &WebhookId) -> Key {
    Key { pk: former_partition(workspace), sk: id.to_string() }
}

fn reachable_key() -> Key {
    Key::alone("reachable")
}

impl Store {
    /// A workspace's latest deletion.
    pub async fn erased(&self, workspace: &WorkspaceId) -> Result<Erased, Fault> {
        Ok(Erased(self.read::<Mark>(&mark_key(workspace)).await?.map(|mark| mark.erased_at)))
    }

    /// Marks all that a workspace had at `at` as deleted.
    pub async fn mark_erased(&self, workspace: &WorkspaceId, at: Timestamp) -> Result<(), Fault> {
        let later = |found: Option<Mark>| {
            Ok::<_, Fault>(found.is_none_or(|mark| mark.erased_at < at).then_some(Mark { erased_at: at }))
        };
        self.modify(&mark_key(workspace), |_| Some(plus(at, MARK_LIFE_SECONDS)), later).await.map(drop)
    }

    /// A workspace's latest deletion, whose mark is made to outlive the erasure's next message.
    pub(crate) async fn renew_mark(&self, workspace: &WorkspaceId) -> Result<Erased, Fault> {
        let key = mark_key(workspace);
        let Some(item) = self.get(&key).await? else { return Ok(Erased(None)) };
        let (expires, seen) = (plus(self.clock.now(), MARK_LIFE_SECONDS), Revision::of(&item));
        let is_stale = number_of(&item, "ttl") < Some(expires.as_second() - DAY);
        let mark: Mark = decode(item)?;
        if is_stale {
            self.put(encode(&key, &mark, Some(expires))?, Some(&seen)).await?;
        }
        Ok(Erased(Some(mark.erased_at)))
    }

    /// Deletes the keys and webhooks that the mark covers, so that nothing more comes in or goes out.
    pub async fn shut_workspace(&self, workspace: &WorkspaceId) -> Result<(), Fault> {
        let Roster { webhooks, erased } = self.whole_roster(workspace).await?;
        let keys = self.keys(Some(workspace)).await?;
        let keys = keys.iter().filter(|key| erased.covers(key.created_at));
        let deletions: Vec<_> = keys.map(|key| async { self.delete(&Key::alone(&key.id)).await }).collect();
        stream::iter(deletions).buffer_unordered(DELETIONS_AT_ONCE).try_collect::<()>().await?;
        let webhooks = webhooks.iter().filter(|webhook| erased.covers(webhook.created_at));
        let deletions: Vec<_> = webhooks.map(|webhook| self.delete_webhook(workspace, &webhook.id)).collect();
        stream::iter(deletions).buffer_unordered(DELETIONS_AT_ONCE).try_collect().await
    }

    /// Keeps the id of a webhook that is about to go, since only the id leads to its log.
    pub(super) async fn note_former_webhook(
        &self,
        workspace: &WorkspaceId,
        id: &WebhookId,
    ) -> Result<(), Fault> {
        self.put(encode(&former_key(workspace, id), &Note {}, None)?, None).await.map(drop)
    }

    /// The first of those ids after `after`. Its webhook may still exist.
    pub(crate) async fn former_webhook(
        &self,
        workspace: &WorkspaceId,
        after: &str,
    ) -> Result<Option<WebhookId>, Fault> {
        let request = self
            .query()
            .consistent_read(true)
            .key_condition_expression("pk = :pk AND sk > :after")
            .expression_attribute_values(":pk", text(former_partition(workspace)))
            .expression_attribute_values(":after", text(after));
        let (items, _) = send_query(request.limit(1)).await?;
        Ok(items.first().and_then(|item| WebhookId::parse(text_of(item, "sk"))))
    }

    pub(crate) async fn forget_former_webhook(
        &self,
        workspace: &WorkspaceId,
        id: &WebhookId,
    ) -> Result<(), Fault> {
        self.delete(&former_key(workspace, id)).await
    }

    /// Whether the table is known to hold nothing that only a scan can find.
    pub(crate) async fn is_all_reachable(&self) -> Result<bool, Fault> {
        Ok(self.get(&reachable_key()).await?.is_some())
    }

    pub(super) async fn note_all_reachable(&self) -> Result<(), Fault> {
        self.put(encode(&reachable_key(), &Note {}, None)?, None).await.map(drop)
    }
}
