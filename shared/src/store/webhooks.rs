//! Webhooks: one partition for each workspace, so that fan-out reads them in one query.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::webhook::change::Change;
use tooken_domain::webhook::{MAX_PER_WORKSPACE, Webhook};
use tooken_domain::workspace::roster::{Erased, Roster};

use super::documents::MAX_ROUNDS;
use super::item::{Item, Key, Revision, decode, encode, text, text_of};
use super::table::{query_all, send_query};
use super::{Store, changes};
use crate::Fault;

/// The partition of the `log` index that lists every webhook, and so the workspaces that have one.
pub(super) const LIST_PARTITION: &str = "webhooks";

/// The sort key of a workspace's deletion mark. It shares the webhooks' partition, so fan-out reads it for nothing.
const MARK: &str = "erased";

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Mark {
    pub erased_at: Timestamp,
}

/// Some webhooks, of any workspaces.
#[derive(Debug, Default)]
pub struct FoundWebhooks {
    /// Those that exist. One that is unreadable spoils no other.
    pub webhooks: BTreeMap<WebhookId, Result<Webhook, Fault>>,
    /// Those of their workspaces that have been deleted lately.
    pub erased: BTreeMap<WorkspaceId, Erased>,
}

impl FoundWebhooks {
    /// A workspace's webhook, unless it is gone.
    #[doc(hidden)]
    pub fn get(&self, workspace: &WorkspaceId, id: &WebhookId) -> Result<Option<&Webhook>, Fault> {
        let found = self.webhooks.get(id).map(Result::as_ref).transpose().map_err(Fault::clone)?;
        Ok(found.filter(|webhook| webhook.workspace == *workspace))
    }
}

fn partition(workspace: &WorkspaceId) -> String {
    format!("webhooks#{workspace}")
}

pub(super) fn key(workspace: &WorkspaceId, id: &WebhookId) -> Key {
    Key { pk: partition(workspace), sk: id.to_string() }
}

pub(super) fn mark_key(workspace: &WorkspaceId) -> Key {
    Key { pk: partition(workspace), sk: MARK.to_owned() }
}

fn encode_listed(key: &Key, webhook: &Webhook) -> Result<Item, Fault> {
    let mut item = encode(key, webhook, None)?;
    item.insert("log_pk".to_owned(), text(LIST_PARTITION));
    item.insert("log_sk".to_owned(), text(format!("{}#{}", webhook.workspace, webhook.id)));
    Ok(item)
}

impl Store {
    /// A workspace's webhooks, oldest first.
    pub async fn webhooks(&self, workspace: &WorkspaceId) -> Result<Vec<Webhook>, Fault> {
        Ok(self.roster(workspace).await?.webhooks)
    }

    /// A workspace's webhooks and its latest deletion, in one query.
    pub async fn roster(&self, workspace: &WorkspaceId) -> Result<Roster, Fault> {
        let Roster { mut webhooks, erased } = self.whole_roster(workspace).await?;
        webhooks.retain(|webhook| !erased.covers(webhook.created_at));
        Ok(Roster { webhooks, erased })
    }

    /// With the webhooks of a deleted workspace that are still there.
    pub(super) async fn whole_roster(&self, workspace: &WorkspaceId) -> Result<Roster, Fault> {
        let request = self.query().consistent_read(true).key_condition_expression("pk = :pk");
        let items = query_all(request.expression_attribute_values(":pk", text(partition(workspace)))).await?;
        let mut roster = Roster::default();
        for item in items {
            match text_of(&item, "sk") {
                MARK => roster.erased = Erased(Some(decode::<Mark>(item)?.erased_at)),
                _ => roster.webhooks.push(decode(item)?),
            }
        }
        Ok(roster)
    }

    /// One webhook.
    pub async fn webhook(&self, workspace: &WorkspaceId, id: &WebhookId) -> Result<Option<Webhook>, Fault> {
        self.read(&key(workspace, id)).await
    }

    /// The `wanted` webhooks and their workspaces' deletions, in one call.
    #[doc(hidden)]
    pub async fn find_webhooks(&self, wanted: &[(&WorkspaceId, &WebhookId)]) -> Result<FoundWebhooks, Fault> {
        let keys = wanted.iter().flat_map(|(workspace, id)| [key(workspace, id), mark_key(workspace)]);
        let mut read = FoundWebhooks::default();
        for item in self.get_many(keys.collect(), &[]).await? {
            let found = Key::of(&item);
            if let Some(id) = WebhookId::parse(&found.sk) {
                read.webhooks.insert(id, decode(item));
            } else if let Some((workspace, _)) = wanted.iter().find(|(it, _)| mark_key(it) == found) {
                read.erased.insert((*workspace).clone(), Erased(Some(decode::<Mark>(item)?.erased_at)));
            }
        }
        // A creation can land late, after its workspace has been deleted.
        let FoundWebhooks { webhooks, erased } = &mut read;
        let is_erased =
            |it: &Webhook| erased.get(&it.workspace).is_some_and(|erased| erased.covers(it.created_at));
        webhooks.retain(|_, found| !found.as_ref().is_ok_and(is_erased));
        Ok(read)
    }

    /// Whether a webhook's workspace has no other. It reads two at most.
    #[doc(hidden)]
    pub async fn is_only_webhook(&self, webhook: &Webhook) -> Result<bool, Fault> {
        let request = self
            .query()
            .consistent_read(true)
            .key_condition_expression("pk = :pk AND begins_with(sk, :id)")
            .expression_attribute_values(":pk", text(partition(&webhook.workspace)))
            .expression_attribute_values(":id", text("wh_"));
        let (items, _) = send_query(request.limit(2)).await?;
        Ok(items.iter().all(|item| text_of(item, "sk") == webhook.id.as_str()))
    }

    /// Stores a new webhook, or returns false if its workspace is full.
    pub async fn create_webhook(&self, webhook: &Webhook) -> Result<bool, Fault> {
        self.create_recorded_webhook(&mut webhook.clone(), None).await
    }

    /// The same, together with the record of its creation.
    #[doc(hidden)]
    pub async fn create_recorded_webhook(
        &self,
        webhook: &mut Webhook,
        change: Option<&Change>,
    ) -> Result<bool, Fault> {
        if self.webhooks(&webhook.workspace).await?.len() >= MAX_PER_WORKSPACE {
            return Ok(false);
        }
        if !self.write_webhook(webhook, None, change).await? {
            return Err(Fault::Contended);
        }
        // Racing creations all pass the first count. If the second can't be made, the webhook stands:
        // failing now would leave one whose secret nobody has seen.
        if self.webhooks(&webhook.workspace).await.is_ok_and(|all| all.len() > MAX_PER_WORKSPACE) {
            if self.delete_webhook(&webhook.workspace, &webhook.id).await.is_err() {
                return Ok(true);
            }
            // Nothing leads to the record any more, so it does no harm if it stays.
            self.delete(&changes::last_key(webhook)).await.ok();
            return Ok(false);
        }
        Ok(true)
    }

    /// Changes a webhook, if it exists. `change` runs again whenever another writer gets in between.
    pub async fn modify_webhook<E: From<Fault>>(
        &self,
        workspace: &WorkspaceId,
        id: &WebhookId,
        mut change: impl FnMut(&mut Webhook) -> Result<(), E>,
    ) -> Result<Option<Webhook>, E> {
        self.edit_webhook(workspace, id, |webhook| change(webhook).map(|()| None)).await
    }

    /// The same, for an edit that may return a record of itself. The two are written together or not at all.
    #[doc(hidden)]
    pub async fn edit_webhook<E: From<Fault>>(
        &self,
        workspace: &WorkspaceId,
        id: &WebhookId,
        mut edit: impl FnMut(&mut Webhook) -> Result<Option<Change>, E>,
    ) -> Result<Option<Webhook>, E> {
        for _ in 0..MAX_ROUNDS {
            let Some(item) = self.get(&key(workspace, id)).await? else { return Ok(None) };
            let (seen, before) = (Revision::of(&item), decode::<Webhook>(item)?);
            let mut after = before.clone();
            let change = edit(&mut after)?;
            if after == before || self.write_webhook(&mut after, Some(&seen), change.as_ref()).await? {
                return Ok(Some(after));
            }
        }
        Err(Fault::Contended.into())
    }

    /// False if it is no longer at `seen`.
    async fn write_webhook(
        &self,
        webhook: &mut Webhook,
        seen: Option<&Revision>,
        change: Option<&Change>,
    ) -> Result<bool, Fault> {
        let key = key(&webhook.workspace, &webhook.id);
        let Some(change) = change else {
            return Ok(self.put(encode_listed(&key, webhook)?, seen).await?.is_some());
        };
        webhook.last_change = webhook.last_change.next(change.at);
        let record = changes::record(&changes::last_key(webhook), webhook, change)?;
        self.put_with_record(encode_listed(&key, webhook)?, seen, record).await
    }

    /// Deletes a webhook. Its deliveries are no longer shown, and expire in their own time or with the workspace.
    pub async fn delete_webhook(&self, workspace: &WorkspaceId, id: &WebhookId) -> Result<(), Fault> {
        self.note_former_webhook(workspace, id).await?;
        self.delete(&key(workspace, id)).await
    }
}
