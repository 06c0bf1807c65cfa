//! Adding to a workspace's event history, without waiting for any other writer.
//!
//! A writer reserves positions from the head, writes a row at each, and then commits each event's entry, which names
//! the row that counts. It commits only if its rows were in before a reader could have passed them. A reader that meets
//! an old row with no entry voids it, which fails a commit that comes later still. So no event lands behind a cursor.

use std::collections::{BTreeMap, BTreeSet};

use aws_sdk_dynamodb::types::ReturnValue;
use futures::future::try_join_all;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{EventId, WorkspaceId, digest};
use tooken_domain::basics::time::plus;
use tooken_domain::workspace::history::{Entry, Position, Row};
use tooken_domain::workspace::repeat::FirstCopy;
use tooken_domain::workspace::roster::Erased;

use super::Store;
use super::admissions::{Admission, Duty};
use super::item::{FORMAT, Item, Key, Revision, decode, encode, number, number_of};
use super::missed::misses_in;
use super::table::send_update;
use crate::Fault;

/// A round fails only by a stall or by another copy of the same event.
const MAX_ROUNDS: u32 = 4;

/// What is under an event's id: its entry, or a note of who holds the id and which rows for it are void.
#[derive(Serialize, Deserialize)]
pub(super) struct Slot {
    pub accepted_at: Timestamp,
    /// Its rows up to here are void. Absent in an entry.
    #[serde(default)]
    pub void_through: Option<Position>,
    #[serde(flatten)]
    pub first: Option<FirstCopy>,
    /// The event that stands for it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alias: Option<EventId>,
}

impl Slot {
    pub const ATTRIBUTES: [&str; 7] = ["pk", "sk", "v", "ttl", "rev", "accepted_at", "void_through"];

    /// Whether it is the entry of an event that the workspace still has.
    pub fn is_kept(&self, erased: Erased) -> bool {
        self.void_through.is_none() && !erased.covers(self.accepted_at)
    }

    /// That of an item. Of an entry, it reads only what it needs.
    pub fn of(item: &Item) -> Result<Self, Fault> {
        if item.contains_key("void_through") {
            return decode(item.clone());
        }
        decode(
            Self::ATTRIBUTES
                .iter()
                .filter_map(|&name| Some((name.to_owned(), item.get(name)?.clone())))
                .collect(),
        )
    }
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

/// An entry that is not kept yet, and the revision of whatever is in its slot.
type Unkept<'a> = (&'a Entry, Option<Revision>);

impl Store {
    /// Keeps those of one workspace's entries whose ids are new to it.
    pub async fn keep_events(
        &self,
        workspace: &WorkspaceId,
        entries: &[Entry],
        erased: Erased,
    ) -> Result<(), Fault> {
        for _ in 0..MAX_ROUNDS {
            let unkept = self.unkept(workspace, entries, erased).await?;
            if unkept.is_empty() || self.append(workspace, unkept).await? {
                return Ok(());
            }
        }
        Err(Fault::Contended)
    }

    /// Keeps the entries of one workspace's admitted events, whose slots need not be read first.
    #[doc(hidden)]
    pub async fn keep_admitted(
        &self,
        workspace: &WorkspaceId,
        admitted: Vec<(Entry, &Admission)>,
        erased: Erased,
    ) -> Result<(), Fault> {
        let (admitted, copies): (Vec<_>, Vec<_>) =
            admitted.into_iter().partition(|(_, admission)| admission.duty == Duty::SendAndKeep);
        try_join_all(copies.iter().map(|(copy, _)| self.note_misses_of_copy(copy, erased))).await?;
        let mut ids = BTreeSet::new();
        let firsts = admitted.iter().filter(|(entry, _)| ids.insert(&entry.event.id));
        let unkept = firsts.map(|(entry, admission)| (entry, admission.slot.clone())).collect();
        if admitted.is_empty() || self.append(workspace, unkept).await? {
            return Ok(());
        }
        let entries: Vec<Entry> = admitted.into_iter().map(|(entry, _)| entry).collect();
        self.keep_events(workspace, &entries, erased).await
    }

    /// The entry of an event, or of the one that it repeats.
    pub async fn event(
        &self,
        workspace: &WorkspaceId,
        id: &EventId,
        erased: Erased,
    ) -> Result<Option<Entry>, Fault> {
        let mut found = self.get(&entry_key(workspace, id)).await?;
        let slot = found.as_ref().map(Slot::of).transpose()?;
        if let Some(alias) = slot.filter(|slot| !erased.covers(slot.accepted_at)).and_then(|slot| slot.alias)
        {
            found = self.get(&entry_key(workspace, &alias)).await?;
        }
        match found {
            Some(item) if Slot::of(&item)?.is_kept(erased) => decode(item).map(Some),
            _ => Ok(None),
        }
    }

    /// Makes sure that a row never gets its entry. False if its slot is no longer as it was `found`.
    pub(super) async fn void_row(&self, row: &Row, found: Option<&(Slot, Revision)>) -> Result<bool, Fault> {
        let (first, seen) = found.map_or((None, None), |(slot, seen)| (slot.first.clone(), Some(seen)));
        let slot =
            Slot { accepted_at: row.accepted_at, void_through: Some(row.position), first, alias: None };
        let expires = plus(self.clock.now(), self.retention_seconds);
        Ok(self
            .put(encode(&entry_key(&row.workspace, &row.event_id), &slot, Some(expires))?, seen)
            .await?
            .is_some())
    }

    async fn unkept<'a>(
        &self,
        workspace: &WorkspaceId,
        entries: &'a [Entry],
        erased: Erased,
    ) -> Result<Vec<Unkept<'a>>, Fault> {
        let key = |entry: &Entry| entry_key(workspace, &entry.event.id);
        let found = self.get_many(entries.iter().map(key).collect(), &Slot::ATTRIBUTES).await?;
        let found: BTreeMap<Key, Item> = found.into_iter().map(|item| (Key::of(&item), item)).collect();
        let (mut unkept, mut ids) = (Vec::new(), BTreeSet::new());
        for entry in entries.iter().filter(|entry| ids.insert(&entry.event.id)) {
            match found.get(&key(entry)) {
                Some(item) if Slot::of(item)?.is_kept(erased) => {
                    self.note_misses_of_copy(entry, erased).await?
                }
                other => unkept.push((entry, other.map(Revision::of))),
            }
        }
        Ok(unkept)
    }

    /// False if any is still not kept.
    async fn append(&self, workspace: &WorkspaceId, unkept: Vec<Unkept<'_>>) -> Result<bool, Fault> {
        let expires = plus(self.clock.now(), self.retention_seconds);
        let (mut previous, first) = self.reserve(workspace, unkept.len() as u64, expires).await?;
        let (mut of_others, mut of_workspace, mut commits) = (Vec::new(), Vec::new(), Vec::new());
        for ((entry, seen), position) in unkept.into_iter().zip((first.0..).map(Position)) {
            let entry = Entry { position, ..entry.clone() };
            let row = Row::of(&entry, std::mem::replace(&mut previous, position));
            let item = |token_id: Option<&str>| {
                encode(
                    &Key { pk: list_partition(workspace, token_id), sk: sort_key(position) },
                    &row,
                    Some(expires),
                )
            };
            of_others.extend(entry.event.subject().map(|token_id| item(Some(&token_id))).transpose()?);
            for miss in misses_in(&entry) {
                of_others.push(self.miss_item(&miss)?);
            }
            of_workspace.push(item(None)?);
            commits.push((encode(&entry_key(workspace, &entry.event.id), &entry, Some(expires))?, seen));
        }
        // In this order, so that a token's rows and a webhook's misses are all there as far as the workspace's are.
        self.put_many(of_others).await?;
        self.put_many(of_workspace).await?;
        if !first.is_written_in_time(self.clock.now()) {
            return Ok(false);
        }
        let commit =
            |(item, seen): (Item, Option<Revision>)| async move { self.put(item, seen.as_ref()).await };
        Ok(try_join_all(commits.into_iter().map(commit)).await?.iter().all(Option::is_some))
    }

    /// Reserves `count` positions in a row. Returns the last one that was reserved before, and the first of these.
    async fn reserve(
        &self,
        workspace: &WorkspaceId,
        count: u64,
        expires: Timestamp,
    ) -> Result<(Position, Position), Fault> {
        let now = Position::first_at(self.clock.now());
        // The new revision fails any transaction of format 2 that is still under way.
        let move_head = |to: &str, by: u64| {
            self.update(&head_key(workspace))
                .update_expression(format!("SET #position = {to}, rev = :rev, v = :v, #ttl = :ttl"))
                .expression_attribute_names("#position", "position")
                .expression_attribute_names("#ttl", "ttl")
                .expression_attribute_values(":by", number(by.cast_signed()))
                .expression_attribute_values(":rev", Revision::fresh().attribute())
                .expression_attribute_values(":v", number(FORMAT))
                .expression_attribute_values(":ttl", number(expires.as_second()))
                .return_values(ReturnValue::AllOld)
        };
        let position =
            |head: Item| Position(number_of(&head, "position").unwrap_or_default().cast_unsigned());
        let catch_up = move_head(":by", now.0 + count - 1)
            .condition_expression("attribute_not_exists(#position) OR #position < :now")
            .expression_attribute_values(":now", number(now.0.cast_signed()));
        if let Some(head) = send_update(catch_up).await? {
            return Ok((position(head), now));
        }
        let previous =
            position(send_update(move_head("#position + :by", count)).await?.ok_or(Fault::Contended)?);
        Ok((previous, Position(previous.0 + 1)))
    }
}
