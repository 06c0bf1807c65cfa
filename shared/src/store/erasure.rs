//! Marking a workspace as deleted, and finding what it left in the table.

use futures::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use serde::Deserialize;
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::expiry::watch::Watch;
use tooken_domain::workspace::roster::{Erased, Roster};

use super::Store;
use super::delivery_item::id_of;
use super::item::{Item, Key, Revision, decode, text};
use super::table::{projection, unless_condition_failed};
use super::webhooks::{self, Mark, mark_key};
use crate::Fault;

/// Longer than any message that was queued before it can live.
pub(super) const MARK_LIFE_SECONDS: i64 = 30 * DAY;
/// Few enough for one invocation to delete them all.
const ITEMS_IN_A_PAGE: i32 = 1000;
const DELETIONS_AT_ONCE: usize = 16;

/// What tells whether an item is the deleted workspace's, or belongs to a new one of the same id.
#[derive(Deserialize)]
struct Marks {
    /// Of a delivery or a recovery.
    webhook: Option<WebhookId>,
    /// Of an entry or a row of the history.
    accepted_at: Option<Timestamp>,
    /// Of a webhook or a key.
    created_at: Option<Timestamp>,
    /// Of a token's record or of settings.
    #[serde(default)]
    since: Timestamp,
}

impl Marks {
    fn are_erased(&self, roster: &Roster) -> bool {
        match &self.webhook {
            Some(id) => roster.webhooks.iter().all(|webhook| webhook.id != *id),
            None => roster.erased.covers(self.accepted_at.or(self.created_at).unwrap_or(self.since)),
        }
    }
}

/// What one page of the table holds of a deleted workspace.
pub struct Remains {
    items: Vec<(Key, Revision)>,
    /// Those of the deliveries among them, which name no workspace.
    claims: Vec<Key>,
    /// The watches among them, whose schedules must go first.
    pub watches: Vec<Watch>,
    /// Where to go on, unless this is the table's end.
    pub next: Option<(String, String)>,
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

    /// Deletes the keys and webhooks that the mark covers, so that nothing more comes in or goes out.
    pub async fn shut_workspace(&self, workspace: &WorkspaceId) -> Result<(), Fault> {
        let Roster { webhooks, erased } = self.whole_roster(workspace).await?;
        let keys = self.keys(Some(workspace)).await?;
        let keys = keys.iter().filter(|key| erased.covers(key.created_at)).map(|key| Key::alone(&key.id));
        let webhooks = webhooks.iter().filter(|webhook| erased.covers(webhook.created_at));
        let doomed: Vec<Key> =
            keys.chain(webhooks.map(|webhook| webhooks::key(workspace, &webhook.id))).collect();
        self.delete_all(&doomed).await
    }

    async fn delete_all(&self, keys: &[Key]) -> Result<(), Fault> {
        let deletions: Vec<_> = keys.iter().map(|key| self.delete(key)).collect();
        stream::iter(deletions).buffer_unordered(DELETIONS_AT_ONCE).try_collect().await
    }

    /// Scans one page. Nothing lists a workspace's deleted webhooks or its watches.
    pub async fn remains(
        &self,
        workspace: &WorkspaceId,
        after: Option<(String, String)>,
    ) -> Result<Remains, Fault> {
        let (wanted, names) = projection(&[
            "pk",
            "sk",
            "v",
            "rev",
            "workspace",
            "grant.workspace",
            "webhook",
            "accepted_at",
            "created_at",
            "since",
            "token_id",
            "name",
            "revoked",
            "claim",
            "next",
            "retired",
            "set_by",
            "unwanted",
        ]);
        let request =
            self.client.scan().table_name(&*self.table).consistent_read(true).limit(ITEMS_IN_A_PAGE);
        let request = request
            .filter_expression("#workspace = :workspace OR #grant.#workspace = :workspace")
            .projection_expression(wanted)
            .set_expression_attribute_names(Some(names))
            .expression_attribute_values(":workspace", text(workspace))
            .set_exclusive_start_key(after.map(|(pk, sk)| Key { pk, sk }.attributes()));
        let page = request.send().await.map_err(|error| Fault::call("Scan", error))?;
        let next = page.last_evaluated_key.filter(|key| !key.is_empty()).map(|key| Key::of(&key));
        let mut remains = Remains {
            items: Vec::new(),
            claims: Vec::new(),
            watches: Vec::new(),
            next: next.map(|key| (key.pk, key.sk)),
        };
        let items: Vec<Item> = page.items.unwrap_or_default();
        if items.is_empty() {
            return Ok(remains);
        }
        // Read after the page, so that it has the webhook of any new delivery there.
        let roster = self.roster(workspace).await?;
        for item in items {
            if decode::<Marks>(item.clone())?.are_erased(&roster) {
                remains.claims.extend(id_of(&item).map(Key::alone).filter(|key| *key != Key::of(&item)));
                remains.items.push((Key::of(&item), Revision::of(&item)));
                remains.watches.extend(item.contains_key("retired").then(|| decode(item)).transpose()?);
            }
        }
        Ok(remains)
    }

    /// Deletes the remains, but for any that the new workspace has written over since they were found.
    pub async fn delete_remains(&self, remains: &Remains) -> Result<(), Fault> {
        // First, since only the deliveries lead to them.
        self.delete_all(&remains.claims).await?;
        let delete = |(key, seen): &(Key, Revision)| {
            let request = self.client.delete_item().table_name(&*self.table).set_key(Some(key.attributes()));
            let request = request
                .condition_expression("rev = :seen")
                .expression_attribute_values(":seen", seen.attribute());
            async move { unless_condition_failed("DeleteItem", request.send().await).map(drop) }
        };
        let deletions: Vec<_> = remains.items.iter().map(delete).collect();
        stream::iter(deletions).buffer_unordered(DELETIONS_AT_ONCE).try_collect().await
    }
}
