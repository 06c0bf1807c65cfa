//! A webhook's deliveries, newest first, as a merge of the shards that list them.

use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;
use futures::future::try_join_all;
use jiff::Timestamp;
use tooken_domain::basics::ids::{BATCH_PREFIX, EventId, WebhookId};
use tooken_domain::delivery::lane::Urgency;
use tooken_domain::event::catalog::{TOKEN_REVOKED, TOKEN_USED};

use super::cursor::{Cursor, PARTITION_PREFIX, SHARDS, millisecond};
use super::query::{LogQuery, Shelf};
use crate::Fault;
use crate::store::Store;
use crate::store::item::{Item, Key, is_live, text, text_of};
use crate::store::table::{projection, send_query};

/// The work that one page may cost. A rare filter then yields a short page with a cursor, not a timeout.
pub(super) const MAX_ROUNDS: u32 = 10;
const MAX_ENTRIES_PER_SHARD: usize = 4096;
/// How fast the search widens while a filter throws entries away.
const WIDENING: usize = 7;
const ENTRY: [&str; 6] = ["pk", "sk", "ttl", "event", "event_id", "test"];

/// What a listing knows of a delivery.
#[derive(Debug, Clone)]
pub struct IndexEntry {
    /// Its place.
    pub place: Cursor,
    /// Its event's type.
    pub event: String,
    /// Its event.
    pub event_id: EventId,
    /// Whether it is a test. An index does not say.
    pub test: Option<bool>,
    pub(super) key: Key,
    /// The delivery itself, if the listing held it.
    pub(super) item: Option<Item>,
}

/// Some partitions that list deliveries.
#[derive(Clone, Copy, PartialEq)]
enum Listing {
    /// The log's own, read whole.
    Items,
    /// The same, read for an [`IndexEntry`] alone.
    Entries,
    /// Format 1's, in the `log` index.
    OldIndex,
    /// Some of the `undelivered` index's.
    Index(Shelf),
}

struct Shard {
    listing: Listing,
    /// The query for its next part, unless it has been read to its end.
    request: Option<QueryFluentBuilder>,
    read_to: Option<Cursor>,
    unmerged: Vec<IndexEntry>,
}

impl Shard {
    /// Returns how many entries its filter threw away.
    async fn read(&mut self, limit: usize, now: Timestamp) -> Result<usize, Fault> {
        let Some(request) = self.request.take() else { return Ok(0) };
        let (items, last) = send_query(request.clone().limit(limit as i32)).await?;
        let (listing, before) = (self.listing, self.unmerged.len());
        let entry = |item: Item| {
            Some(IndexEntry {
                place: Cursor::of_entry(&item)?,
                event: text_of(&item, "event").to_owned(),
                event_id: EventId::parse("event_id", text_of(&item, "event_id")).ok()?,
                test: matches!(listing, Listing::Items | Listing::Entries).then(|| item.contains_key("test")),
                key: Key::of(&item),
                item: (listing == Listing::Items).then_some(item),
            })
        };
        self.unmerged.extend(items.into_iter().filter(|item| is_live(item, now)).filter_map(entry));
        self.read_to = last.as_ref().and_then(Cursor::of_entry);
        self.request = last.map(|last| request.set_exclusive_start_key(Some(last)));
        Ok(if self.request.is_some() { limit.saturating_sub(self.unmerged.len() - before) } else { 0 })
    }
}

pub(super) struct Merge {
    shards: Vec<Shard>,
    after: Option<Cursor>,
    now: Timestamp,
    /// How many entries the queries' own filters threw away.
    filtered: usize,
}

impl Merge {
    /// The next entries, newest first, down to the horizon: the point below which a shard has more.
    ///
    /// `rejected` is how many of the earlier ones the caller had no use for.
    pub async fn next(
        &mut self,
        wanted: usize,
        rejected: usize,
    ) -> Result<(Vec<IndexEntry>, Option<Cursor>), Fault> {
        // Shards are nearly even, so a little over its share is mostly enough from each.
        let share = wanted.max(WIDENING * (self.filtered + rejected)) / (SHARDS as usize - 1) + 3;
        let share = share.min(MAX_ENTRIES_PER_SHARD);
        let running_low = self.shards.iter_mut().filter(|shard| shard.unmerged.len() <= share / 2);
        let filtered = try_join_all(running_low.map(|shard| shard.read(share, self.now))).await?;
        self.filtered += filtered.into_iter().sum::<usize>();

        let horizon = self.shards.iter().filter_map(|shard| shard.read_to.clone()).max();
        let mut entries = Vec::new();
        for shard in &mut self.shards {
            entries.extend(shard.unmerged.extract_if(.., |entry| Some(&entry.place) >= horizon.as_ref()));
        }
        entries.retain(|entry| Some(&entry.place) != self.after.as_ref());
        entries.sort_unstable_by(|a, b| b.place.cmp(&a.place));
        // One that moves between shelves may be met on both.
        entries.dedup_by(|a, b| a.place == b.place);
        Ok((entries, horizon))
    }
}

impl Store {
    /// Up to `query.limit` entries, newest first, and where to go on.
    pub async fn index_entries(
        &self,
        webhook: &WebhookId,
        query: &LogQuery,
    ) -> Result<(Vec<IndexEntry>, Option<Cursor>), Fault> {
        let (mut merge, mut entries, mut next) = (self.merge(webhook, query, false), Vec::new(), None);
        for _ in 0..MAX_ROUNDS {
            let found;
            (found, next) = merge.next(query.limit + 1 - entries.len(), 0).await?;
            entries.extend(found);
            if entries.len() > query.limit {
                entries.truncate(query.limit);
                next = entries.last().map(|entry| entry.place.clone());
                break;
            }
            if next.is_none() {
                break;
            }
        }
        Ok((entries, next))
    }

    pub(super) fn merge(&self, webhook: &WebhookId, query: &LogQuery, wants_items: bool) -> Merge {
        let own = if wants_items { Listing::Items } else { Listing::Entries };
        let listings = match (query.outcome.shelves(), query.after_format_1) {
            (Some(shelves), _) => shelves.iter().copied().map(Listing::Index).collect(),
            (None, true) => vec![own],
            // Format 1 kept a delivery under its id, and listed it in an index.
            (None, false) => vec![own, Listing::OldIndex],
        };
        let shards =
            listings.into_iter().flat_map(|listing| (0..SHARDS).map(move |number| (listing, number)));
        let shard = |(listing, number)| {
            let request = self.query_shard(listing, &format!("{webhook}#{number}"), query);
            Shard { listing, request, read_to: None, unmerged: Vec::new() }
        };
        let (after, now) = (query.after.clone(), self.clock.now());
        Merge { shards: shards.map(shard).collect(), after, now, filtered: 0 }
    }

    /// None if the range is empty.
    fn query_shard(&self, listing: Listing, shard: &str, query: &LogQuery) -> Option<QueryFluentBuilder> {
        let low = format!("{:015}", query.since.map_or(0, millisecond));
        let until = format!("{:015}~", millisecond(query.until.unwrap_or(Timestamp::MAX)));
        let high = query.after.as_ref().map(Cursor::sort_key).filter(|after| *after < until).unwrap_or(until);
        if low > high {
            return None;
        }
        let (mut request, pk, sk, partition) = match listing {
            Listing::OldIndex => (self.query().index_name("log"), "log_pk", "log_sk", shard.to_owned()),
            Listing::Index(shelf) => {
                (self.query().index_name("undelivered"), "undelivered_pk", "log_sk", shelf.partition(shard))
            }
            _ => (self.query(), "pk", "sk", format!("{PARTITION_PREFIX}{shard}")),
        };
        if listing == Listing::Entries {
            let (wanted, names) = projection(&ENTRY);
            request = request.projection_expression(wanted).set_expression_attribute_names(Some(names));
        }
        let mut filters = Vec::new();
        let of_urgency = match query.urgency {
            None => vec![],
            Some(Urgency::Revocation) => vec![("=", TOKEN_REVOKED)],
            Some(Urgency::Urgent) => vec![("<>", TOKEN_REVOKED), ("<>", TOKEN_USED)],
            Some(Urgency::Bulk) => vec![("=", TOKEN_USED)],
        };
        let named = query.event.as_deref().map(|name| ("=", name));
        for (number, (relation, name)) in named.into_iter().chain(of_urgency).enumerate() {
            filters.push(format!("#event {relation} :event{number}"));
            request = request
                .expression_attribute_names("#event", "event")
                .expression_attribute_values(format!(":event{number}"), text(name));
        }
        if let Some(id) = &query.event_id {
            // Only a batch's body says which events it holds.
            filters.push("(event_id = :id OR begins_with(event_id, :batch))".to_owned());
            request = request
                .expression_attribute_values(":id", text(id))
                .expression_attribute_values(":batch", text(BATCH_PREFIX));
        }
        let request = request
            .set_filter_expression((!filters.is_empty()).then(|| filters.join(" AND ")))
            .key_condition_expression(format!("{pk} = :shard AND {sk} BETWEEN :low AND :high"))
            .expression_attribute_values(":shard", text(partition))
            .expression_attribute_values(":low", text(low))
            .expression_attribute_values(":high", text(high));
        Some(request.scan_index_forward(false))
    }
}
