//! A page of the delivery log, newest first.

use std::collections::BTreeMap;

use tooken_domain::basics::ids::{DeliveryId, WebhookId};
use tooken_domain::delivery::Delivery;
use tooken_domain::event::{batch, subject_of_envelope};

use super::cursor::Cursor;
use super::merge::{IndexEntry, MAX_ROUNDS};
use super::query::LogQuery;
use crate::Fault;
use crate::store::delivery_item::decode_delivery;
use crate::store::item::text_of;
use crate::store::{MAX_PAGE_BYTES, Store};

/// The work that one page may cost, beside its rounds.
const MAX_ITEMS_READ: usize = 2000;
const MAX_BYTES_READ: usize = 32_000_000;
/// Items can be 400 KB, so this few are read at once until they are seen to be small.
const LARGE_ITEMS_AT_ONCE: usize = 26;
const SMALL_ITEMS_AT_ONCE: usize = 100;
const SMALL_ITEM_BYTES: usize = 20_000;

/// A page of the log.
#[derive(Debug, Default)]
pub struct LogPage {
    /// Newest first.
    pub deliveries: Vec<Delivery>,
    /// The `data.id` of those that have one.
    pub token_ids: BTreeMap<DeliveryId, String>,
    /// How many events each batch holds.
    #[doc(hidden)]
    pub event_counts: BTreeMap<DeliveryId, usize>,
    /// Where to go on, unless this is the end.
    pub next: Option<Cursor>,
}

struct Listed {
    delivery: Delivery,
    token_id: Option<String>,
    event_count: Option<usize>,
    /// Whether it holds an event of the query's token, and its event.
    is_sought: bool,
    body_bytes: usize,
}

/// A page, as it is filled.
#[derive(Default)]
struct Filling {
    page: LogPage,
    bytes: usize,
    items_read: usize,
    bytes_read: usize,
}

impl Filling {
    /// One more than fits, which tells whether there is a next page.
    fn missing(&self, limit: usize) -> usize {
        limit + 1 - self.page.deliveries.len()
    }

    fn rejected(&self) -> usize {
        self.items_read - self.page.deliveries.len()
    }

    /// Just enough at first. Once a filter has thrown items away, more at a time.
    fn wanted(&self, limit: usize) -> usize {
        let are_small = self.bytes_read < self.items_read * SMALL_ITEM_BYTES;
        let most = if are_small { SMALL_ITEMS_AT_ONCE } else { LARGE_ITEMS_AT_ONCE };
        self.missing(limit).max(self.rejected()).min(most)
    }

    /// Adds a delivery that the query wants. False if there is no room, which proves that there is a next page.
    fn offer(&mut self, listed: Listed, query: &LogQuery) -> bool {
        let Listed { delivery, token_id, event_count, is_sought, body_bytes } = listed;
        let bytes = serde_json::to_vec(&(&delivery, &token_id)).map_or(0, |json| json.len());
        self.bytes_read += bytes + body_bytes;
        if !query.outcome.admits(delivery.progress.status) || !is_sought {
            return true;
        }
        let page = &mut self.page;
        if page.deliveries.len() == query.limit || (self.bytes > 0 && self.bytes + bytes > MAX_PAGE_BYTES) {
            return false;
        }
        self.bytes += bytes;
        page.token_ids.extend(token_id.map(|token_id| (delivery.id.clone(), token_id)));
        page.event_counts.extend(event_count.map(|count| (delivery.id.clone(), count)));
        page.deliveries.push(delivery);
        true
    }
}

impl Store {
    /// One page of a webhook's log. It lags, so the newest deliveries may be missing.
    pub async fn log(&self, webhook: &WebhookId, query: &LogQuery) -> Result<LogPage, Fault> {
        let (mut merge, mut filling, mut next) = (self.merge(webhook, query, true), Filling::default(), None);
        for _ in 0..MAX_ROUNDS {
            let mut entries;
            (entries, next) = merge.next(filling.missing(query.limit), filling.rejected()).await?;
            let mut unread = entries.as_mut_slice();
            while !unread.is_empty() {
                let chunk;
                let length = filling.wanted(query.limit).min(unread.len());
                (chunk, unread) = unread.split_at_mut(length);
                filling.items_read += length;
                if !self
                    .read_listed(chunk, query)
                    .await?
                    .into_iter()
                    .all(|listed| filling.offer(listed, query))
                {
                    return Ok(LogPage {
                        next: filling.page.deliveries.last().map(Cursor::of),
                        ..filling.page
                    });
                }
                if filling.items_read >= MAX_ITEMS_READ || filling.bytes_read >= MAX_BYTES_READ {
                    return Ok(LogPage {
                        next: chunk.last().map(|entry| entry.place.clone()),
                        ..filling.page
                    });
                }
            }
            if next.is_none() {
                break;
            }
        }
        Ok(LogPage { next, ..filling.page })
    }

    async fn read_listed(&self, entries: &mut [IndexEntry], query: &LogQuery) -> Result<Vec<Listed>, Fault> {
        let unread = entries.iter().filter(|entry| entry.item.is_none()).map(|entry| entry.key.clone());
        let read = self.get_many(unread.collect(), &[]).await?;
        let mut listed = Vec::new();
        for item in entries.iter_mut().filter_map(|entry| entry.item.take()).chain(read) {
            let body = text_of(&item, "body");
            let (token_id, items) = (subject_of_envelope(body), batch::items(body));
            let (event_id, token) = (query.event_id.as_ref(), query.token_id.as_deref());
            let is_by_own_id = event_id.is_none_or(|id| id.as_str() == text_of(&item, "event_id"));
            listed.push(Listed {
                is_sought: match &items {
                    Some(items) => batch::holds(items, event_id.filter(|_| !is_by_own_id), token),
                    None => is_by_own_id && (token.is_none() || token == token_id.as_deref()),
                },
                token_id,
                event_count: items.map(|items| items.len()),
                body_bytes: body.len(),
                delivery: decode_delivery(item)?,
            });
        }
        listed.sort_by_cached_key(|listed| std::cmp::Reverse(Cursor::of(&listed.delivery)));
        Ok(listed)
    }
}
