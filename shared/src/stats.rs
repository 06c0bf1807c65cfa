//! Counting a webhook's deliveries from its log, so that a delivery pays for no counter.
//!
//! A count sets aside what it finds to be owed no longer, so that the next one spends its effort on the rest.

use std::collections::BTreeSet;

use jiff::Timestamp;
use tooken_domain::basics::ids::DeliveryId;
use tooken_domain::delivery::family::Family;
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
    /// Missed events, at a read unit each until they are sent.
    misses: usize,
}

impl Effort {
    pub const FULL: Self = Self { entries: 10_000, items: 2000, misses: 2000 };

    /// In full, or little enough to poll. A brief look takes in fewer deliveries when they are large.
    pub async fn choose(store: &Store, webhook: &Webhook, is_brief: bool) -> Result<Self, Fault> {
        if !is_brief {
            return Ok(Self::FULL);
        }
        let units = store.units_of_a_delivery(&webhook.id).await?;
        Ok(Self { entries: (150 / units).max(1), items: (20 / units).max(1), misses: (50 / units).max(1) })
    }
}

/// When each of the things counted was created.
#[derive(Debug, Default)]
pub struct Tally {
    /// In no order.
    pub times: Vec<Timestamp>,
    /// Whether counting stopped at its bound, leaving some out.
    pub is_cut_short: bool,
}

impl Tally {
    /// The earliest of its times.
    #[doc(hidden)]
    pub fn oldest(&self) -> Option<Timestamp> {
        self.times.iter().min().copied()
    }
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
        .index_entries(&webhook.id, &query(store, webhook, Outcome::Unsettled, range, effort.items))
        .await?;
    let families = store.families(entries.iter().map(|entry| entry.place.id().clone()).collect()).await?;
    let is_settled =
        |family: &Family| family.arrived_by().is_some() || family.members().iter().any(|it| it.test);
    let settled = entries
        .iter()
        .filter(|entry| families.get(&(webhook.id.clone(), entry.event_id.clone())).is_some_and(is_settled));
    note_if_untidy(store.settle_failures(&webhook.id, settled.collect()).await);
    let firsts = families
        .values()
        .filter(|family| family.is_undelivered())
        .filter_map(|family| family.first_since(range.0));
    Ok(Tally { times: firsts.map(|first| first.created_at).collect(), is_cut_short: next.is_some() })
}

/// The events of a range that were skipped because the webhook was inactive, and have no delivery. Oldest first.
#[doc(hidden)]
pub async fn count_missed(
    store: &Store,
    webhook: &Webhook,
    range: (Timestamp, Timestamp),
    effort: Effort,
) -> Result<Tally, Fault> {
    let (misses, is_cut_short) = store.misses(webhook, range, effort.misses).await?;
    let (sent, unsent) = store.part_by_delivery(misses).await?;
    note_if_untidy(store.forget_misses(&sent).await);
    // Copies of an event that raced for the history each leave a note.
    let mut events = BTreeSet::new();
    let distinct = unsent.iter().filter(|miss| events.insert(&miss.event_id));
    Ok(Tally { times: distinct.map(|miss| miss.position.time()).collect(), is_cut_short })
}

/// The deliveries that have failed and wait for a retry, however old they are. Tests are left out.
#[doc(hidden)]
pub async fn count_retrying(store: &Store, webhook: &Webhook, effort: Effort) -> Result<Tally, Fault> {
    let query = LogQuery { outcome: Outcome::Retrying, limit: effort.entries, ..LogQuery::default() };
    let (entries, next) = store.index_entries(&webhook.id, &query).await?;
    Ok(Tally {
        times: entries.iter().map(|entry| entry.place.time()).collect(),
        is_cut_short: next.is_some(),
    })
}

/// The count is right all the same.
fn note_if_untidy(result: Result<(), Fault>) {
    if let Err(fault) = result {
        tracing::warn!(error = %fault, "the next count will look again at what is no longer owed");
    }
}
