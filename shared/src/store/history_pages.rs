//! Reading a workspace's event history: one query for a page's rows, then its entries.

use std::collections::BTreeMap;

use jiff::Timestamp;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::time::plus;
use tooken_domain::workspace::history::{Entry, Position, Row, unbroken};
use tooken_domain::workspace::roster::Erased;

use super::history::{entry_key, list_partition, sort_key};
use super::item::{decode, is_live, text};
use super::table::send_query;
use super::{MAX_PAGE_BYTES, Store};
use crate::Fault;

/// The rows that one page may look through for the types that it wants.
const MAX_ROWS_READ: usize = 1000;
/// A token's rows don't name the one before, so a reader gives their transactions this long to show whole.
const TIMELINE_SETTLING_SECONDS: i64 = 1;

/// What to list from a workspace's history.
#[derive(Debug, Clone, Default)]
pub struct HistoryQuery {
    /// Only these types; empty for all.
    pub events: Vec<String>,
    /// Only events with this `data.id`.
    pub token_id: Option<String>,
    /// Received at or after.
    pub since: Option<Timestamp>,
    /// Received at or before.
    pub until: Option<Timestamp>,
    /// Whether the newest come first.
    pub newest_first: bool,
    /// Past this place, in that order.
    pub after: Option<Position>,
    /// The most to return.
    pub limit: usize,
}

/// A page of the history.
#[derive(Debug)]
pub struct HistoryPage<T> {
    /// What the query wanted.
    pub found: Vec<T>,
    /// The last place passed.
    pub last: Option<Position>,
    /// Whether there is more to read now.
    pub has_more: bool,
}

impl HistoryQuery {
    /// The first and last place that it covers.
    fn range(&self, retained_since: Timestamp) -> (Position, Position) {
        let low = Position::first_at(self.since.map_or(retained_since, |since| since.max(retained_since)));
        let high = Position::last_at(self.until.unwrap_or(Timestamp::MAX));
        match self.after {
            Some(Position(after)) if self.newest_first => (low, high.min(Position(after.saturating_sub(1)))),
            Some(Position(after)) => (low.max(Position(after.saturating_add(1))), high),
            None => (low, high),
        }
    }

    /// How many of the rows read from `low` on may be passed without leaving an event behind.
    fn passable(&self, rows: &[Row], low: Position, erased: Erased, now: Timestamp) -> usize {
        match self.token_id {
            _ if self.newest_first => rows.len(),
            Some(_) => {
                rows.partition_point(|row| plus(row.position.time(), TIMELINE_SETTLING_SECONDS) <= now)
            }
            // An erasure leaves holes that are no writes under way.
            None => unbroken(rows, erased.0.map_or(low, |at| low.max(Position::first_at(at))), now),
        }
    }
}

impl Store {
    /// One page of rows, whose entries together are small enough for one answer.
    pub async fn history_rows(
        &self,
        workspace: &WorkspaceId,
        query: &HistoryQuery,
        erased: Erased,
    ) -> Result<HistoryPage<Row>, Fault> {
        let mut page = HistoryPage { found: Vec::new(), last: query.after, has_more: false };
        let (low, high) = query.range(self.retained_since());
        if low > high {
            return Ok(page);
        }
        let request = self
            .query()
            .consistent_read(true)
            .key_condition_expression("pk = :pk AND sk BETWEEN :low AND :high")
            .expression_attribute_values(":pk", text(list_partition(workspace, query.token_id.as_deref())))
            .expression_attribute_values(":low", text(sort_key(low)))
            .expression_attribute_values(":high", text(sort_key(high)))
            .scan_index_forward(!query.newest_first)
            .limit(
                if query.events.is_empty() && erased.0.is_none() { query.limit + 1 } else { MAX_ROWS_READ }
                    as i32,
            );
        // The time before the read: after a stall, a hole that was new when it was seen would pass for an old one.
        let (now, (items, stopped_at)) = (self.clock.now(), send_query(request).await?);
        let are_live: Vec<bool> = items.iter().map(|item| is_live(item, now)).collect();
        let rows = items.into_iter().map(decode).collect::<Result<Vec<Row>, _>>()?;
        let passable = query.passable(&rows, low, erased, now);
        page.has_more = stopped_at.is_some() && passable == rows.len();
        let mut bytes = 0;
        for (row, is_live) in rows.into_iter().zip(are_live).take(passable) {
            let position = row.position;
            if is_live
                && !erased.covers(row.accepted_at)
                && (query.events.is_empty() || query.events.contains(&row.event))
            {
                bytes += row.bytes;
                if page.found.len() == query.limit || (bytes > MAX_PAGE_BYTES && !page.found.is_empty()) {
                    return Ok(HistoryPage { has_more: true, ..page });
                }
                page.found.push(row);
            }
            page.last = Some(position);
        }
        Ok(page)
    }

    /// The page with its rows' entries. A new entry that does not show yet is a fault, so that nobody passes it.
    pub async fn history_entries(&self, page: HistoryPage<Row>) -> Result<HistoryPage<Entry>, Fault> {
        let now = self.clock.now();
        let keys = page.found.iter().map(|row| entry_key(&row.workspace, &row.event_id)).collect();
        let entries =
            self.get_many(keys, &[]).await?.into_iter().map(decode).collect::<Result<Vec<Entry>, _>>()?;
        let mut entries: BTreeMap<Position, Entry> =
            entries.into_iter().map(|entry| (entry.position, entry)).collect();
        let mut found = Vec::new();
        for row in page.found {
            match entries.remove(&row.position) {
                None if row.position.is_settling(now) => return Err(Fault::Contended),
                entry => found.extend(entry),
            }
        }
        Ok(HistoryPage { found, last: page.last, has_more: page.has_more })
    }
}
