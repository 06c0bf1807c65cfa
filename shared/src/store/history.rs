//! Adding to a workspace's event history.
//!
//! One transaction moves the history's head and writes each new event's entry, its row in the workspace's list and
//! its row in its token's. It holds only if the head is as it was read, so a late write can't land behind a reader.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{EventId, WorkspaceId, digest};
use tooken_domain::basics::time::plus;
use tooken_domain::workspace::history::{Entry, Position, Row};
use tooken_domain::workspace::roster::Erased;

use super::Store;
use super::item::{Item, Key, Revision, decode, encode};
use crate::Fault;

/// Ten of the largest events fit in a transaction's 4 MB.
const EVENTS_IN_A_TRANSACTION: usize = 10;
/// Each round has a winner. The others spread out, for about as long as a function may run.
const MAX_ROUNDS: u32 = 32;
const LONGEST_BACKOFF_MS: u64 = 2000;

#[derive(Default, Serialize, Deserialize)]
struct Head {
    position: Position,
}

#[derive(Deserialize)]
struct Accepted {
    accepted_at: jiff::Timestamp,
}

pub(super) fn entry_key(workspace: &WorkspaceId, id: &EventId) -> Key {
    Key::alone(format!("event#{}", digest(&[workspace.as_str(), id.as_str()])))
}

/// The partition that lists a workspace's events, or one token's.
pub(super) fn list_partition(workspace: &WorkspaceId, token_id: Option<&str>) -> String {
    match token_id {
        Some(token_id) => format!("timeline#{}", digest(&[workspace.as_str(), token_id])),
        None => format!("history#{workspace}"),
    }
}

pub(super) fn sort_key(position: Position) -> String {
    format!("{:020}", position.0)
}

fn head_key(workspace: &WorkspaceId) -> Key {
    Key::alone(format!("head#{}", digest(&[workspace.as_str()])))
}

impl Store {
    /// Keeps those of one workspace's entries whose ids are new to it.
    pub async fn keep_events(
        &self,
        workspace: &WorkspaceId,
        entries: &[Entry],
        erased: Erased,
    ) -> Result<(), Fault> {
        'chunks: for chunk in entries.chunks(EVENTS_IN_A_TRANSACTION) {
            for round in 0..MAX_ROUNDS {
                if self.try_to_keep(workspace, chunk, erased).await? {
                    continue 'chunks;
                }
                let longest_ms = (8_u64 << round).min(LONGEST_BACKOFF_MS);
                tokio::time::sleep(Duration::from_millis(fastrand::u64(1..=longest_ms))).await;
            }
            return Err(Fault::Contended);
        }
        Ok(())
    }

    /// One entry.
    pub async fn event(
        &self,
        workspace: &WorkspaceId,
        id: &EventId,
        erased: Erased,
    ) -> Result<Option<Entry>, Fault> {
        Ok(self
            .read::<Entry>(&entry_key(workspace, id))
            .await?
            .filter(|entry| !erased.covers(entry.event.accepted_at)))
    }

    async fn try_to_keep(
        &self,
        workspace: &WorkspaceId,
        entries: &[Entry],
        erased: Erased,
    ) -> Result<bool, Fault> {
        let keys =
            entries.iter().map(|entry| entry_key(workspace, &entry.event.id)).chain([head_key(workspace)]);
        let found = self
            .get_many(keys.collect(), &["pk", "sk", "v", "ttl", "rev", "position", "accepted_at"])
            .await?;
        let mut found: BTreeMap<Key, Item> = found.into_iter().map(|item| (Key::of(&item), item)).collect();
        let head = found.remove(&head_key(workspace));
        let head_seen = head.as_ref().map(Revision::of);
        let mut position = head.map(decode::<Head>).transpose()?.unwrap_or_default().position;

        let (mut writes, mut ids, now) = (Vec::new(), BTreeSet::new(), self.clock.now());
        let expires = Some(plus(now, self.retention_seconds));
        for entry in entries {
            let key = entry_key(workspace, &entry.event.id);
            let stored = found.remove(&key);
            let seen = stored.as_ref().map(Revision::of);
            let is_kept = stored
                .map(decode::<Accepted>)
                .transpose()?
                .is_some_and(|kept| !erased.covers(kept.accepted_at));
            if !ids.insert(&entry.event.id) || is_kept {
                continue;
            }
            let previous = position;
            position = previous.next(now);
            let entry = Entry { position, ..entry.clone() };
            let row = Row::of(&entry, previous);
            for token_id in [None].into_iter().chain(entry.event.subject().map(Some)) {
                let key = Key { pk: list_partition(workspace, token_id.as_deref()), sk: sort_key(position) };
                writes.push((encode(&key, &row, expires)?, None));
            }
            writes.push((encode(&key, &entry, expires)?, seen));
        }
        if writes.is_empty() {
            return Ok(true);
        }
        writes.push((encode(&head_key(workspace), &Head { position }, expires)?, head_seen));
        self.put_together(writes).await
    }
}
