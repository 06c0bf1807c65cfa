//! The lists of webhooks' changes. A workspace's share one partition, so that one query finds them all.

use aws_sdk_dynamodb::operation::transact_write_items::TransactWriteItemsError;
use aws_sdk_dynamodb::types::{Put, TransactWriteItem};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{WebhookId, WorkspaceId, is_recovery_id};
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::webhook::Webhook;
use tooken_domain::webhook::change::{Change, Place};

use super::Store;
use super::item::{Item, Key, Revision, decode, encode, is_live, text, text_of};
use super::table::{UNCHANGED, send_query};
use crate::Fault;

const KEPT_SECONDS: i64 = 366 * DAY;
const PLACE_DIGITS: usize = 20;

#[derive(Serialize, Deserialize)]
struct Stored {
    workspace: WorkspaceId,
    webhook: WebhookId,
    created_at: Timestamp,
    /// As JSON text, since DynamoDB limits nesting and rewrites numbers.
    change: String,
}

/// Where a change is in its webhook's list: a place, and for a recovery its id.
#[doc(hidden)]
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ChangeCursor(String);

impl ChangeCursor {
    fn of_edit(Place(place): Place) -> Self {
        Self(format!("{place:0PLACE_DIGITS$}"))
    }

    /// A recovery does not write its webhook, so its id keeps it apart from others in the same place.
    pub fn of_recovery(place: Place, id: &str) -> Self {
        Self(format!("{}-{id}", Self::of_edit(place).0))
    }

    pub fn parse(cursor: &str) -> Result<Self, Invalid> {
        let (place, id) = cursor.split_once('-').map_or((cursor, None), |(place, id)| (place, Some(id)));
        let is_place = place.len() == PLACE_DIGITS && place.bytes().all(|byte| byte.is_ascii_digit());
        if is_place && id.is_none_or(is_recovery_id) {
            return Ok(Self(cursor.to_owned()));
        }
        Err(Invalid::value("cursor", "is not one of ours; pass meta.next_cursor unchanged"))
    }

    pub fn encode(self) -> String {
        self.0
    }

    fn key(&self, webhook: &Webhook) -> Key {
        Key { pk: partition(&webhook.workspace), sk: format!("{}#{}", webhook.id, self.0) }
    }
}

pub(super) fn partition(workspace: &WorkspaceId) -> String {
    format!("changes#{workspace}")
}

/// The key of the record of a webhook's latest edit.
pub(super) fn last_key(webhook: &Webhook) -> Key {
    ChangeCursor::of_edit(webhook.last_change).key(webhook)
}

pub(super) fn record(key: &Key, webhook: &Webhook, change: &Change) -> Result<Item, Fault> {
    let stored = Stored {
        workspace: webhook.workspace.clone(),
        webhook: webhook.id.clone(),
        created_at: change.at,
        change: serde_json::to_string(change).map_err(|error| Fault::unreadable("a change", error))?,
    };
    encode(key, &stored, Some(plus(change.at, KEPT_SECONDS)))
}

impl Store {
    /// Writes a webhook's item and the record of its change, both or neither. False if it is no longer at `seen`.
    pub(super) async fn put_with_record(
        &self,
        webhook: Item,
        seen: Option<&Revision>,
        record: Item,
    ) -> Result<bool, Fault> {
        const OPERATION: &str = "TransactWriteItems";
        let revision = Revision::fresh();
        let put = |mut item: Item| {
            item.insert("rev".to_owned(), revision.attribute());
            Put::builder().table_name(&*self.table).set_item(Some(item))
        };
        let guarded = put(webhook).expression_attribute_values(":rev", revision.attribute());
        let guarded = match seen {
            Some(seen) => {
                guarded.condition_expression(UNCHANGED).expression_attribute_values(":seen", seen.attribute())
            }
            None => guarded.condition_expression("attribute_not_exists(pk) OR rev = :rev"),
        };
        let mut request = self.client.transact_write_items();
        for put in [guarded, put(record)] {
            let put = put.build().map_err(|error| Fault::call(OPERATION, error))?;
            request = request.transact_items(TransactWriteItem::builder().put(put).build());
        }
        match request.send().await {
            Ok(_) => Ok(true),
            Err(error) if error.as_service_error().is_some_and(lost_to_another_writer) => Ok(false),
            Err(error) => Err(Fault::call(OPERATION, error)),
        }
    }

    /// Records something that was done to a webhook without editing it. It may be repeated.
    #[doc(hidden)]
    pub async fn record_change(
        &self,
        webhook: &Webhook,
        at: &ChangeCursor,
        change: &Change,
    ) -> Result<(), Fault> {
        self.put(record(&at.key(webhook), webhook, change)?, None).await.map(drop)
    }

    /// Up to `limit` of a webhook's changes, newest first, and where to go on.
    #[doc(hidden)]
    pub async fn changes(
        &self,
        webhook: &Webhook,
        after: Option<&ChangeCursor>,
        limit: usize,
    ) -> Result<(Vec<Change>, Option<ChangeCursor>), Fault> {
        let prefix = format!("{}#", webhook.id);
        let request = self
            .query()
            .consistent_read(true)
            .key_condition_expression("pk = :pk AND begins_with(sk, :webhook)")
            .expression_attribute_values(":pk", text(partition(&webhook.workspace)))
            .expression_attribute_values(":webhook", text(&prefix))
            .set_exclusive_start_key(after.map(|cursor| cursor.key(webhook).attributes()))
            .scan_index_forward(false)
            .limit(limit as i32 + 1);
        let (mut items, stopped_at) = send_query(request).await?;
        let read = items.len();
        items.retain(|item| is_live(item, self.clock.now()));
        // Whatever lies beyond an expired one has expired too.
        let has_more = items.len() > limit || (stopped_at.is_some() && items.len() == read);
        items.truncate(limit);
        let last =
            items.last().filter(|_| has_more).and_then(|item| text_of(item, "sk").strip_prefix(&prefix));
        let next = last.map(|cursor| ChangeCursor(cursor.to_owned()));
        let change = |item| {
            serde_json::from_str(&decode::<Stored>(item)?.change)
                .map_err(|error| Fault::unreadable("a change", error))
        };
        Ok((items.into_iter().map(change).collect::<Result<_, _>>()?, next))
    }
}

fn lost_to_another_writer(error: &TransactWriteItemsError) -> bool {
    let TransactWriteItemsError::TransactionCanceledException(cancelled) = error else { return false };
    let mut codes = cancelled.cancellation_reasons().iter().filter_map(|reason| reason.code());
    codes.any(|code| matches!(code, "ConditionalCheckFailed" | "TransactionConflict"))
}
