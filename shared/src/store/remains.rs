//! Finding what a deleted workspace has left in the table, a page at a time, and deleting it.

use std::collections::{BTreeMap, BTreeSet};

use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;
use aws_sdk_dynamodb::types::AttributeValue;
use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use serde::Deserialize;
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::delivery::backlog::Backlog;
use tooken_domain::delivery::lane::{Route, Urgency};
use tooken_domain::delivery::pace::TurnPolicy;
use tooken_domain::expiry::watch::Watch;
use tooken_domain::workspace::history::{Entry, Position, Row};
use tooken_domain::workspace::roster::{Erased, Roster};

use super::delivery_item::id_of;
use super::erasure::{DELETIONS_AT_ONCE, strays_partition};
use super::history::{Slot, entry_key, list_partition, sort_key};
use super::item::{Item, Key, decode, text, text_of};
use super::log::cursor::{PARTITION_PREFIX, SHARDS};
use super::table::{projection, send_query, unless_condition_failed};
use super::{MAX_PAGE_BYTES, Store, backlog, changes, missed, watches};
use crate::Fault;

/// Few enough for one invocation to delete them all, even from each of a log's shards.
const ITEMS_IN_A_PAGE: i32 = 250;
const ITEMS_IN_A_SCAN: i32 = 1000;
/// All that is needed of any item: its [`Marks`], and the names of a token's schedules.
const ATTRIBUTES: [&str; 18] = [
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
];

/// The key at which a page stopped.
type After = Option<(String, String)>;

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

/// One page of what a deleted workspace has left. What leads to an item is deleted after it.
#[derive(Default)]
pub struct Remains {
    /// What the other items lead to.
    leaves: Vec<Key>,
    /// Those that a new workspace may write over, each with an attribute that would then change.
    items: Vec<(Key, &'static str, AttributeValue)>,
    /// What leads to the other items.
    roots: Vec<Key>,
    /// The watches among them, whose schedules must go first.
    pub watches: Vec<Watch>,
    /// Where to go on, unless this is the end.
    pub next: Option<(String, String)>,
}

fn after_key(key: Key) -> (String, String) {
    (key.pk, key.sk)
}

impl Store {
    /// Its tokens' records. The index lags.
    pub(crate) async fn remains_of_tokens(
        &self,
        workspace: &WorkspaceId,
        after: After,
    ) -> Result<Remains, Fault> {
        self.listed_remains(workspace, watches::list_partition(workspace), after).await
    }

    /// Its settings, and whatever else nothing leads to. The index lags.
    pub(crate) async fn stray_remains(
        &self,
        workspace: &WorkspaceId,
        after: After,
    ) -> Result<Remains, Fault> {
        self.listed_remains(workspace, strays_partition(workspace), after).await
    }

    async fn listed_remains(
        &self,
        workspace: &WorkspaceId,
        list: String,
        after: After,
    ) -> Result<Remains, Fault> {
        // Every entry's sort key comes after "!".
        let request = self
            .query()
            .index_name("log")
            .key_condition_expression("log_pk = :pk AND log_sk > :after")
            .expression_attribute_values(":pk", text(&list))
            .expression_attribute_values(":after", text(after.as_ref().map_or("!", |(_, sk)| sk)));
        let (entries, stopped_at) = send_query(request.limit(ITEMS_IN_A_PAGE)).await?;
        let items = self.get_many(entries.iter().map(Key::of).collect(), &ATTRIBUTES).await?;
        self.remains_among(
            workspace,
            items,
            stopped_at.map(|last| (list, text_of(&last, "log_sk").to_owned())),
        )
        .await
    }

    /// Its history as far as `through`: the rows, their entries, and their tokens' rows.
    pub(crate) async fn remains_of_history(
        &self,
        workspace: &WorkspaceId,
        erased: Erased,
        through: Timestamp,
        after: After,
    ) -> Result<Remains, Fault> {
        let request = self
            .page_of(list_partition(workspace, None), after)
            .key_condition_expression("pk = :pk AND sk <= :last")
            .expression_attribute_values(":last", text(sort_key(Position::last_at(through))));
        let (items, stopped_at) = send_query(request).await?;
        let mut remains =
            Remains { next: stopped_at.as_ref().map(Key::of).map(after_key), ..Remains::default() };
        let (mut rows, mut bytes) = (Vec::new(), 0);
        for item in items {
            let (key, row) = (Key::of(&item), decode::<Row>(item)?);
            if erased.covers(row.accepted_at) {
                bytes += row.bytes;
                rows.push(row);
                remains.roots.push(key.clone());
            }
            if bytes > MAX_PAGE_BYTES {
                remains.next = Some(after_key(key));
                break;
            }
        }
        let slot_of = |row: &Row| entry_key(workspace, &row.event_id);
        let mut tokens = BTreeMap::new();
        for item in self.get_many(rows.iter().map(slot_of).collect(), &[]).await? {
            let (key, slot) = (Key::of(&item), Slot::of(&item)?);
            // Not by revision: a worker that is under way may yet turn a reservation into an entry.
            if erased.covers(slot.accepted_at) {
                remains.items.push((key.clone(), "accepted_at", text(text_of(&item, "accepted_at"))));
            }
            if slot.void_through.is_none() {
                tokens.extend(decode::<Entry>(item)?.event.subject().map(|token| (key, token)));
            }
        }
        remains.leaves.extend(rows.iter().filter_map(|row| {
            let token = tokens.get(&slot_of(row))?;
            Some(Key { pk: list_partition(workspace, Some(token)), sk: sort_key(row.position) })
        }));
        Ok(remains)
    }

    /// The records of its webhooks' changes.
    pub(crate) async fn remains_of_changes(
        &self,
        workspace: &WorkspaceId,
        after: After,
    ) -> Result<Remains, Fault> {
        let (items, stopped_at) = send_query(self.page_of(changes::partition(workspace), after)).await?;
        self.remains_among(workspace, items, stopped_at.as_ref().map(Key::of).map(after_key)).await
    }

    /// The attempts in one of its backlogs. Drainers hold only hashes, and a new workspace may be using them.
    pub(crate) async fn remains_of_backlogs(
        &self,
        workspace: &WorkspaceId,
        after: After,
    ) -> Result<Remains, Fault> {
        let mut drainers = BTreeSet::new();
        for (urgency, route) in
            [Urgency::Revocation, Urgency::Urgent].map(|it| [(it, Route::Burst), (it, Route::Slow)]).concat()
        {
            let of_strand = |strand| Backlog { workspace: workspace.clone(), urgency, route, strand };
            drainers.extend((0..route.strands()).map(|strand| backlog::drainer_key(&of_strand(strand))));
        }
        drainers.retain(|key| after.as_ref().is_none_or(|(pk, sk)| (&key.pk, &key.sk) > (pk, sk)));
        // A backlog with no drainer is empty, or about to be emptied by its first.
        let used = self.get_many(drainers, &["pk", "sk", "ttl"]).await?;
        let Some(drainer) = used.iter().map(Key::of).min() else { return Ok(Remains::default()) };
        let after = after.filter(|(pk, _)| *pk == drainer.pk);
        let (mut items, stopped_at) = send_query(self.page_of(drainer.pk.clone(), after)).await?;
        items.retain(|item| Key::of(item) != drainer);
        let next = stopped_at.as_ref().map_or(drainer, Key::of);
        self.remains_among(workspace, items, Some(after_key(next))).await
    }

    /// What is kept under a deleted webhook's id. There is no place to go on from: ask again once these are deleted.
    pub(crate) async fn remains_of_webhook(&self, id: &WebhookId) -> Result<(Remains, bool), Fault> {
        let shards = || (0..SHARDS).map(|shard| format!("{id}#{shard}"));
        let lines = [Urgency::Revocation, Urgency::Urgent, Urgency::Bulk]
            .map(|urgency| TurnPolicy::of(urgency, std::time::Duration::ZERO).line);
        let counters = lines.into_iter().chain(["gate"]).map(|name| format!("{name}#{id}"));
        let partitions = shards()
            .map(|shard| format!("{PARTITION_PREFIX}{shard}"))
            .chain(counters)
            .chain([missed::partition(id)]);
        let of_format_1 = shards().map(|shard| {
            let request = self.query().index_name("log").key_condition_expression("log_pk = :pk");
            request.expression_attribute_values(":pk", text(shard)).limit(ITEMS_IN_A_PAGE)
        });
        let queries = partitions.map(|partition| self.page_of(partition, None)).chain(of_format_1);
        let pages =
            try_join_all(queries.map(|query| send_query(query.projection_expression("pk,sk")))).await?;
        let mut remains = Remains::default();
        for item in pages.iter().flat_map(|(items, _)| items) {
            remains.leaves.extend(claim_of(item));
            remains.roots.push(Key::of(item));
        }
        Ok((remains, pages.iter().any(|(_, stopped_at)| stopped_at.is_some())))
    }

    /// Scans one page of the table. Until it is migrated, nothing leads to some of what formats 1 and 2 stored.
    pub async fn remains(
        &self,
        workspace: &WorkspaceId,
        after: Option<(String, String)>,
    ) -> Result<Remains, Fault> {
        let (wanted, names) = projection(&ATTRIBUTES);
        let request =
            self.client.scan().table_name(&*self.table).consistent_read(true).limit(ITEMS_IN_A_SCAN);
        let request = request
            .filter_expression("#workspace = :workspace OR #grant.#workspace = :workspace")
            .projection_expression(wanted)
            .set_expression_attribute_names(Some(names))
            .expression_attribute_values(":workspace", text(workspace))
            .set_exclusive_start_key(after.map(|(pk, sk)| Key { pk, sk }.attributes()));
        let page = request.send().await.map_err(|error| Fault::call("Scan", error))?;
        let next = page.last_evaluated_key.filter(|key| !key.is_empty()).map(|key| after_key(Key::of(&key)));
        self.remains_among(workspace, page.items.unwrap_or_default(), next).await
    }

    /// Deletes the remains, but for any that the new workspace has written over since they were found.
    pub async fn delete_remains(&self, remains: &Remains) -> Result<(), Fault> {
        let distinct = |keys: &[Key]| Vec::from_iter(BTreeSet::from_iter(keys.iter().cloned()));
        self.delete_many(&distinct(&remains.leaves)).await?;
        let delete = |(key, name, seen): &(Key, &str, AttributeValue)| {
            let request = self.client.delete_item().table_name(&*self.table).set_key(Some(key.attributes()));
            let request = request
                .condition_expression(format!("{name} = :seen"))
                .expression_attribute_values(":seen", seen.clone());
            async move { unless_condition_failed("DeleteItem", request.send().await).map(drop) }
        };
        let deletions: Vec<_> = remains.items.iter().map(delete).collect();
        stream::iter(deletions).buffer_unordered(DELETIONS_AT_ONCE).try_collect::<()>().await?;
        self.delete_many(&remains.roots).await
    }

    async fn remains_among(
        &self,
        workspace: &WorkspaceId,
        items: Vec<Item>,
        next: After,
    ) -> Result<Remains, Fault> {
        let mut remains = Remains { next, ..Remains::default() };
        if items.is_empty() {
            return Ok(remains);
        }
        // Read after the page, so that it has the webhook of any new delivery there.
        let roster = self.roster(workspace).await?;
        for item in items {
            if decode::<Marks>(item.clone())?.are_erased(&roster) {
                remains.leaves.extend(claim_of(&item));
                remains.items.push((Key::of(&item), "rev", text(text_of(&item, "rev"))));
                let is_watch = text_of(&item, "pk").starts_with(watches::PREFIX);
                remains.watches.extend(is_watch.then(|| decode(item)).transpose()?);
            }
        }
        Ok(remains)
    }

    fn page_of(&self, partition: String, after: After) -> QueryFluentBuilder {
        self.query()
            .consistent_read(true)
            .key_condition_expression("pk = :pk")
            .expression_attribute_values(":pk", text(partition))
            .set_exclusive_start_key(after.map(|(pk, sk)| Key { pk, sk }.attributes()))
            .limit(ITEMS_IN_A_PAGE)
    }
}

/// A delivery's claim, which names no workspace.
fn claim_of(item: &Item) -> Option<Key> {
    id_of(item).filter(|_| text_of(item, "pk").starts_with(PARTITION_PREFIX)).map(Key::alone)
}
