//! What each webhook missed while it was inactive: a small note for each event, at its place in the history.
//!
//! A note counts for as long as its event has no delivery to the webhook. Nothing that sends has to know of it.

use futures::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{DeliveryId, EventId, WebhookId, WorkspaceId};
use tooken_domain::basics::time::plus;
use tooken_domain::delivery::matching::SkipReason;
use tooken_domain::webhook::Webhook;
use tooken_domain::workspace::history::{Entry, Position};
use tooken_domain::workspace::roster::Erased;

use super::Store;
use super::history::sort_key;
use super::item::{Item, Key, decode, encode};
use super::table::send_query;
use crate::Fault;

const DELETIONS_AT_ONCE: usize = 32;

/// That a webhook was skipped for an event because it was inactive.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Miss {
    workspace: WorkspaceId,
    webhook: WebhookId,
    pub event_id: EventId,
    event: String,
    pub position: Position,
}

impl Miss {
    fn key(&self) -> Key {
        Key { pk: partition(&self.webhook), sk: sort_key(self.position) }
    }

    fn delivery(&self) -> DeliveryId {
        DeliveryId::of(&self.workspace, &self.event_id, &self.webhook)
    }
}

pub(super) fn partition(webhook: &WebhookId) -> String {
    format!("missed#{webhook}")
}

/// One for each webhook that an entry skipped because it was inactive.
pub(super) fn misses_in(entry: &Entry) -> impl Iterator<Item = Miss> {
    entry.skipped.iter().filter(|(_, reason)| *reason == SkipReason::Inactive).map(|(webhook, _)| Miss {
        workspace: entry.event.workspace.clone(),
        webhook: webhook.clone(),
        event_id: entry.event.id.clone(),
        event: entry.event.name.clone(),
        position: entry.position,
    })
}

impl Store {
    /// It expires with its event.
    pub(super) fn miss_item(&self, miss: &Miss) -> Result<Item, Fault> {
        encode(&miss.key(), miss, Some(plus(miss.position.time(), self.retention_seconds)))
    }

    /// Notes those of these misses that are not noted or sent yet, and returns whether there was one.
    pub(super) async fn note_misses(&self, misses: Vec<Miss>) -> Result<bool, Fault> {
        let mut is_any_new = false;
        for miss in self.part_by_delivery(misses).await?.1 {
            is_any_new |= self.put(self.miss_item(&miss)?, None).await?.is_some();
        }
        Ok(is_any_new)
    }

    /// For a copy of an event that is kept already. The first copy may have failed to queue what it meant to, and
    /// have left that to this one, which finds the webhook inactive.
    pub(super) async fn note_misses_of_copy(&self, copy: &Entry, erased: Erased) -> Result<(), Fault> {
        if misses_in(copy).next().is_some()
            && let Some(first) = self.event(&copy.event.workspace, &copy.event.id, erased).await?
        {
            let meant = misses_in(copy).filter(|miss| first.queued.contains(&miss.webhook));
            self.note_misses(meant.map(|miss| Miss { position: first.position, ..miss }).collect()).await?;
        }
        Ok(())
    }

    /// The oldest `limit` notes in a range, and whether there are more.
    pub(crate) async fn misses(
        &self,
        webhook: &Webhook,
        (since, until): (Timestamp, Timestamp),
        limit: usize,
    ) -> Result<(Vec<Miss>, bool), Fault> {
        let (low, high) = (Position::first_at(since.max(self.retained_since())), Position::last_at(until));
        if low > high {
            return Ok((Vec::new(), false));
        }
        let request = self.query_rows(partition(&webhook.id), low, high).limit(limit as i32 + 1);
        let (items, stopped_at) = send_query(request).await?;
        let has_more = items.len() > limit || stopped_at.is_some();
        Ok((items.into_iter().take(limit).map(decode).collect::<Result<_, _>>()?, has_more))
    }

    /// Those whose event has a delivery by now, and the others.
    pub(crate) async fn part_by_delivery(&self, misses: Vec<Miss>) -> Result<(Vec<Miss>, Vec<Miss>), Fault> {
        let wanted: Vec<_> = misses.iter().map(|miss| (miss.delivery(), miss.event.as_str())).collect();
        let mut firsts = self.first_deliveries(&wanted).await?.into_iter();
        Ok(misses.into_iter().partition(|_| firsts.next().flatten().is_some()))
    }

    pub(crate) async fn forget_misses(&self, misses: &[Miss]) -> Result<(), Fault> {
        let deletions: Vec<_> = misses.iter().map(|miss| async { self.delete(&miss.key()).await }).collect();
        stream::iter(deletions).buffer_unordered(DELETIONS_AT_ONCE).try_collect().await
    }
}
