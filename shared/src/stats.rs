//! Counting a webhook's deliveries from its log, so that a delivery pays for no counter.

use jiff::Timestamp;
use tooken_domain::basics::ids::DeliveryId;
use tooken_domain::webhook::Webhook;

use crate::Fault;
#[allow(deprecated, reason = "this is where released programs find them")]
pub use crate::legacy::stats::*;
use crate::store::{IndexEntry, LogQuery, Outcome, Store};

/// What one count may read.
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub struct Effort {
    /// Entries of the log.
    entries: usize,
    /// Deliveries that are looked up one by one, at several read units each.
    items: usize,
}

impl Effort {
    pub const FULL: Self = Self { entries: 10_000, items: 2000 };
    /// Little enough to poll.
    pub const BRIEF: Self = Self { entries: 1000, items: 20 };
}

/// When each of the things counted was created.
#[derive(Debug, Default)]
pub struct Tally {
    /// In no order.
    pub times: Vec<Timestamp>,
    /// Whether counting stopped at its bound, leaving out older ones.
    pub is_cut_short: bool,
}

fn query(
    store: &Store,
    webhook: &Webhook,
    outcome: Outcome,
    (since, until): (Timestamp, Timestamp),
    limit: usize,
) -> LogQuery {
    LogQuery {
        outcome,
        since: Some(since.max(store.retained_since())),
        until: Some(until),
        limit,
        after_format_1: webhook.after_format_1,
        ..LogQuery::default()
    }
}

/// The deliveries created in a range, tests left out.
#[doc(hidden)]
pub async fn count_deliveries(
    store: &Store,
    webhook: &Webhook,
    range: (Timestamp, Timestamp),
    effort: Effort,
) -> Result<Tally, Fault> {
    let (entries, next) =
        store.index_entries(&webhook.id, &query(store, webhook, Outcome::Any, range, effort.entries)).await?;
    // Format 1's index does not say which are tests, but one whose id is derived from its event's is none.
    let is_certain = |entry: &IndexEntry| {
        entry.test.is_some()
            || *entry.place.id() == DeliveryId::of(&webhook.workspace, &entry.event_id, &webhook.id)
    };
    let (certain, mut doubtful): (Vec<_>, Vec<_>) = entries.into_iter().partition(is_certain);
    let is_cut_short = next.is_some() || doubtful.len() > effort.items;
    doubtful.truncate(effort.items);
    let tests = store.tests_among(doubtful.iter().map(|entry| entry.place.id().clone()).collect()).await?;
    let is_test = |entry: &IndexEntry| entry.test.unwrap_or_else(|| tests.contains(entry.place.id()));
    let counted = certain.iter().chain(&doubtful).filter(|entry| !is_test(entry));
    Ok(Tally { times: counted.map(|entry| entry.place.time()).collect(), is_cut_short })
}

/// The undelivered events that have a delivery in a range, each at its first there.
#[doc(hidden)]
pub async fn count_undelivered(
    store: &Store,
    webhook: &Webhook,
    range: (Timestamp, Timestamp),
    effort: Effort,
) -> Result<Tally, Fault> {
    let (entries, next) = store
        .index_entries(&webhook.id, &query(store, webhook, Outcome::Undelivered, range, effort.items))
        .await?;
    let families = store.families(entries.iter().map(|entry| entry.place.id().clone()).collect()).await?;
    let firsts = families
        .values()
        .filter(|family| family.is_undelivered())
        .filter_map(|family| family.first_since(range.0));
    Ok(Tally { times: firsts.map(|first| first.created_at).collect(), is_cut_short: next.is_some() })
}
