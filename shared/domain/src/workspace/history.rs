//! The event history: what is kept of an event, and how far a reader may go.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::basics::ids::{EventId, WebhookId, WorkspaceId, digest};
use crate::basics::invalid::Invalid;
use crate::basics::time::plus;
use crate::delivery::matching::SkipReason;
use crate::event::Event;

/// How long a reader takes a hole in the list for a write that is under way. What fills it later is void.
const SETTLING_SECONDS: i64 = 15;
/// How long a writer has for its rows. The rest of the settling time allows for clocks that differ.
const WRITING_SECONDS: i64 = 10;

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

    /// Whether whoever reserved it may still be writing.
    pub fn is_settling(self, now: Timestamp) -> bool {
        now < plus(self.time(), SETTLING_SECONDS)
    }

    /// Whether a row that is known by `now` to be here was in before any reader could pass its place.
    #[doc(hidden)]
    pub fn is_written_in_time(self, now: Timestamp) -> bool {
        now < plus(self.time(), WRITING_SECONDS)
    }

    /// The first place that is [settling](Self::is_settling) at `now`.
    #[doc(hidden)]
    pub fn first_settling(now: Timestamp) -> Self {
        Self(Self::last_at(plus(now, -SETTLING_SECONDS)).0 + 1)
    }

    /// The last place of the latest whole hour in which nothing is settling.
    ///
    /// A quiet history's cursor moves by these, so that a client which polls until it stands still comes to an end.
    #[doc(hidden)]
    pub fn end_of_settled_hour(now: Timestamp) -> Self {
        const PLACES_IN_AN_HOUR: u64 = 3_600_000_000;
        Self((Self::first_settling(now).0 / PLACES_IN_AN_HOUR * PLACES_IN_AN_HOUR).saturating_sub(1))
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
    /// The webhooks for which it was queued. Format 2 did not say.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub queued: Vec<WebhookId>,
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
/// Writers do not wait for each other, so a row may show before the one that it follows. The reader waits there.
pub fn unbroken(rows: &[Row], start: Position, now: Timestamp) -> usize {
    let mut unseen_from = start;
    let follows_on = |row: &&Row| {
        let skips_one = row.previous >= unseen_from && row.previous.is_settling(now);
        unseen_from = Position(row.position.0 + 1);
        !skips_one
    };
    rows.iter().take_while(follows_on).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{at, event, workspace};

    fn place(second: i64) -> Position {
        Position::first_at(at(second))
    }

    #[test]
    fn a_quiet_cursor_moves_once_an_hour_and_never_past_a_write_under_way() {
        let ends: Vec<_> = (20..3 * 3600).map(|second| Position::end_of_settled_hour(at(second))).collect();
        assert!(ends.iter().zip(20..).all(|(end, second)| !end.is_settling(at(second))));
        assert_eq!(ends.windows(2).filter(|pair| pair[0] != pair[1]).count(), 2);
    }

    #[test]
    fn a_reader_stops_at_a_hole_until_it_has_settled() {
        let row = |&(previous, second): &(i64, i64)| {
            let entry =
                Entry { event: event("a.b", "{}"), position: place(second), skipped: vec![], queued: vec![] };
            Row::of(&entry, place(previous))
        };
        for (rows, start, now, expected) in [
            (&[(0, 1), (1, 2)][..], 1, 3, 2),
            (&[(0, 1), (2, 3), (3, 4)], 1, 5, 1),
            (&[(0, 1), (2, 3), (3, 4)], 1, 16, 1),
            (&[(0, 1), (2, 3), (3, 4)], 1, 17, 3),
            (&[(2, 3)], 1, 5, 0),
            (&[(2, 3)], 3, 5, 1),
        ] {
            let rows: Vec<Row> = rows.iter().map(row).collect();
            assert_eq!(unbroken(&rows, place(start), at(now)), expected, "{rows:?} at {now}");
        }
    }

    #[test]
    fn a_writer_gives_up_on_a_place_well_before_a_reader_does() {
        for now in 0..30 {
            assert!(!place(0).is_written_in_time(at(now)) || place(0).is_settling(at(now + 5)));
            assert_eq!(place(0).is_settling(at(now)), place(0) >= Position::first_settling(at(now)));
        }
    }

    #[test]
    fn a_cursor_is_read_only_whole_and_in_its_own_workspace() {
        let cursor = place(7).encode(&workspace());
        assert_eq!(Position::parse(&cursor, &workspace()), Ok(place(7)));
        assert!(Position::parse(&cursor, &WorkspaceId::parse("other").unwrap()).is_err());
        assert!((0..cursor.len()).all(|length| Position::parse(&cursor[..length], &workspace()).is_err()));
    }
}
