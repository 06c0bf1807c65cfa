//! Reading a workspace's event history: one query for a page's rows, then its entries.

use std::collections::BTreeMap;

use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;
use jiff::Timestamp;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::time::plus;
use tooken_domain::workspace::history::{Entry, Position, Row, unbroken};
use tooken_domain::workspace::roster::Erased;

use super::history::{Slot, entry_key, list_partition, sort_key};
use super::item::{Key, Revision, decode, is_live, text};
use super::table::send_query;
use super::{MAX_PAGE_BYTES, Store};
use crate::Fault;

/// The rows that one page may look through for the types that it wants.
const MAX_ROWS_READ: usize = 1000;
/// How far the cursor of a reader who has seen everything may fall behind the clock.
const CURSOR_LAG_SECONDS: i64 = 3600;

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
    /// Whether it ends at a write that is under way.
    pub(crate) is_held: bool,
    erased: Erased,
    newest_first: bool,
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
        if self.newest_first || self.token_id.is_some() {
            rows.len()
        } else {
            unbroken_since(rows, low, erased, now)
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
        let mut page = HistoryPage {
            found: Vec::new(),
            last: query.after,
            has_more: false,
            is_held: false,
            erased,
            newest_first: query.newest_first,
        };
        let (low, mut high) = query.range(self.retained_since());
        if query.token_id.is_some() && !query.newest_first {
            high = high.min(self.written_through(workspace, erased).await?);
        }
        if low > high {
            return Ok(page);
        }
        let request = self
            .query_rows(list_partition(workspace, query.token_id.as_deref()), low, high)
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
        page.is_held = passable < rows.len();
        page.has_more = stopped_at.is_some() && !page.is_held;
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
        let is_stale = page.last < Some(Position::first_at(plus(now, -CURSOR_LAG_SECONDS)));
        if is_stale && !(query.newest_first || page.has_more || page.is_held) {
            // So that a reader's cursor keeps up with the clock in a quiet workspace, and its age can show a gap.
            page.last = page.last.max(Some(high.min(Position::end_of_settled_hour(now))));
        }
        Ok(page)
    }

    /// The last place up to which all of a workspace's rows are in, and so all of its tokens' rows.
    async fn written_through(&self, workspace: &WorkspaceId, erased: Erased) -> Result<Position, Fault> {
        let now = self.clock.now();
        let (low, high) = (Position::first_settling(now), Position::last_at(Timestamp::MAX));
        let (items, _) = send_query(
            self.query_rows(list_partition(workspace, None), low, high).limit(MAX_ROWS_READ as i32),
        )
        .await?;
        let rows = items.into_iter().map(decode).collect::<Result<Vec<Row>, _>>()?;
        Ok(rows[..unbroken_since(&rows, low, erased, now)]
            .last()
            .map_or(Position(low.0 - 1), |row| row.position))
    }

    pub(super) fn query_rows(&self, partition: String, low: Position, high: Position) -> QueryFluentBuilder {
        self.query()
            .consistent_read(true)
            .key_condition_expression("pk = :pk AND sk BETWEEN :low AND :high")
            .expression_attribute_values(":pk", text(partition))
            .expression_attribute_values(":low", text(sort_key(low)))
            .expression_attribute_values(":high", text(sort_key(high)))
    }

    /// The page with its rows' entries. In the order of arrival, it ends before a row whose entry may still come.
    pub async fn history_entries(&self, page: HistoryPage<Row>) -> Result<HistoryPage<Entry>, Fault> {
        let HistoryPage { found: rows, last, has_more, is_held, erased, newest_first } = page;
        let mut page = HistoryPage { found: Vec::new(), last, has_more, is_held, erased, newest_first };
        let key = |row: &Row| entry_key(&row.workspace, &row.event_id);
        let (mut entries, mut others) = (BTreeMap::new(), BTreeMap::new());
        for item in self.get_many(rows.iter().map(key).collect(), &[]).await? {
            let slot = Slot::of(&item)?;
            if slot.is_kept(erased) {
                entries.insert(Key::of(&item), Some(decode::<Entry>(item)?));
            } else {
                others.insert(Key::of(&item), (slot, Revision::of(&item)));
            }
        }
        for row in rows {
            // Any other row for a kept event is that of a copy which lost, or of a writer that came too late.
            if let Some(entry) = entries.get_mut(&key(&row)) {
                page.found.extend(entry.take_if(|entry| entry.position == row.position));
            } else if !newest_first && !self.is_void(&row, others.get(&key(&row))).await? {
                return Ok(HistoryPage {
                    last: Some(Position(row.position.0 - 1)),
                    has_more: false,
                    is_held: true,
                    ..page
                });
            }
        }
        Ok(page)
    }

    /// Whether a row that has no entry is sure never to get one. An old one is made so.
    async fn is_void(&self, row: &Row, slot: Option<&(Slot, Revision)>) -> Result<bool, Fault> {
        match slot {
            Some((slot, _)) if slot.void_through >= Some(row.position) => Ok(true),
            _ if row.position.is_settling(self.clock.now()) => Ok(false),
            _ => self.void_row(row, slot).await,
        }
    }
}

/// An erasure leaves holes that are no writes under way.
fn unbroken_since(rows: &[Row], low: Position, erased: Erased, now: Timestamp) -> usize {
    unbroken(rows, erased.0.map_or(low, |at| low.max(Position::first_at(at))), now)
}
