//! The event history: what is kept of an event, and how far a reader may go.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::basics::ids::{EventId, WebhookId, WorkspaceId, digest};
use crate::basics::invalid::Invalid;
use crate::basics::time::plus;
use crate::delivery::matching::SkipReason;
use crate::event::Event;

/// How long a reader takes a hole in the list for a write that is under way. One that is older will never fill.
const SETTLING_SECONDS: i64 = 60;

/// A place in a workspace's history: a millisecond, times a thousand, plus a count within it. Each is later than
/// all that were written before it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Position(pub u64);

impl Position {
    /// The first place at a time.
    pub fn first_at(time: Timestamp) -> Self {
        Self(u64::try_from(time.as_millisecond()).unwrap_or_default() * 1000)
    }

    /// The last place at a time.
    pub fn last_at(time: Timestamp) -> Self {
        Self(Self::first_at(time).0 + 999)
    }

    /// The place for an entry that follows this one at `now`.
    pub fn next(self, now: Timestamp) -> Self {
        Self::first_at(now).max(Self(self.0.saturating_add(1)))
    }

    /// Its time.
    pub fn time(self) -> Timestamp {
        Timestamp::from_millisecond((self.0 / 1000).cast_signed()).unwrap_or(Timestamp::MAX)
    }

    /// Whether the transaction that wrote it may still be showing only in part.
    pub fn is_settling(self, now: Timestamp) -> bool {
        now < plus(self.time(), SETTLING_SECONDS)
    }

    /// The place as clients see it, marked as this workspace's.
    pub fn encode(self, workspace: &WorkspaceId) -> String {
        let place = self.0.to_string();
        BASE64_URL_SAFE_NO_PAD
            .encode(format!("{place}.{}", &digest(&["cursor", workspace.as_str(), &place])[..12]))
    }

    /// Reads what [`Self::encode`] made for this workspace.
    pub fn parse(cursor: &str, workspace: &WorkspaceId) -> Result<Self, Invalid> {
        let read = || {
            let text = String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(cursor).ok()?).ok()?;
            Some(Self(text.split_once('.')?.0.parse().ok()?))
        };
        read().filter(|place| place.encode(workspace) == cursor).ok_or_else(|| {
            Invalid::value("cursor", "is not from this workspace's history; pass meta.next_cursor unchanged")
        })
    }
}

/// An event as it is kept.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    /// The event.
    #[serde(flatten)]
    pub event: Event,
    /// Its place, and so the time at which it was received. The store sets it.
    pub position: Position,
    /// The subscribed webhooks that got no delivery.
    pub skipped: Vec<(WebhookId, SkipReason)>,
}

/// An entry's line in a list: small, whatever the size of its event.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Row {
    /// Its owner.
    pub workspace: WorkspaceId,
    /// Its place.
    pub position: Position,
    /// The place of the workspace's entry before it.
    pub previous: Position,
    /// The event's id.
    pub event_id: EventId,
    /// The event's type.
    pub event: String,
    /// When the event was accepted.
    pub accepted_at: Timestamp,
    /// About how much of a page it takes.
    pub bytes: usize,
}

impl Row {
    /// The row of an entry that follows the one at `previous`.
    pub fn of(entry: &Entry, previous: Position) -> Self {
        let event = &entry.event;
        let warnings: usize = event.warnings.iter().map(String::len).sum();
        Self {
            workspace: event.workspace.clone(),
            position: entry.position,
            previous,
            event_id: event.id.clone(),
            event: event.name.clone(),
            accepted_at: event.accepted_at,
            bytes: event.data.len() + event.subject().map_or(0, |id| id.len()) + warnings,
        }
    }
}

/// How many of a workspace's `rows`, read in order from `start`, a reader may pass.
///
/// A query can see part of a transaction, so a row may show before the one that it follows. The reader waits there.
pub fn unbroken(rows: &[Row], start: Position, now: Timestamp) -> usize {
    let mut unseen_from = start;
    let follows_on = |row: &&Row| {
        let skips_one = row.previous >= unseen_from && row.previous.is_settling(now);
        unseen_from = Position(row.position.0 + 1);
        !skips_one
    };
    rows.iter().take_while(follows_on).count()
}
