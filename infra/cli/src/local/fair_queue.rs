//! Which of a queue's messages go next: those of the group with the least in flight, as on a fair queue.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, VecDeque};
use std::sync::Arc;

use tooken_shared::queue::MAX_BATCH_ENTRIES;

/// One group can't take all the room, however slow its endpoint.
const MAX_IN_FLIGHT_PER_GROUP: usize = 40;

#[derive(Default)]
struct Group {
    ready: VecDeque<i64>,
    in_flight: usize,
}

/// The ids of a queue's messages. Their bodies stay on disk.
#[derive(Default)]
pub(super) struct FairQueue {
    delayed: BinaryHeap<Reverse<(i64, i64, Arc<str>)>>,
    groups: HashMap<Arc<str>, Group>,
    in_flight: usize,
    max_in_flight: usize,
}

impl FairQueue {
    pub(super) fn with_room(max_in_flight: usize) -> Self {
        Self { max_in_flight, ..Self::default() }
    }

    pub(super) fn add(&mut self, id: i64, group: &str, due_ms: i64) {
        self.delayed.push(Reverse((due_ms, id, group.into())));
    }

    /// Takes a batch, all from one group so that a hanging endpoint holds no other's place.
    pub(super) fn take(&mut self, now_ms: i64) -> Option<(Arc<str>, Vec<i64>)> {
        while self.next_due_ms().is_some_and(|due_ms| due_ms <= now_ms) {
            let Reverse((_, id, group)) = self.delayed.pop()?;
            self.groups.entry(group).or_default().ready.push_back(id);
        }
        // Waiting for room for a whole batch is what makes batches fill up under load.
        let has_room = |in_flight: usize, limit: usize| in_flight + MAX_BATCH_ENTRIES <= limit;
        if !has_room(self.in_flight, self.max_in_flight) {
            return None;
        }
        let waiting = self.groups.iter_mut().filter(|(_, group)| !group.ready.is_empty());
        let (name, group) =
            waiting.min_by_key(|(_, group)| (group.in_flight, group.ready.front().copied()))?;
        if !has_room(group.in_flight, MAX_IN_FLIGHT_PER_GROUP) {
            return None;
        }
        let ids: Vec<i64> = group.ready.drain(..group.ready.len().min(MAX_BATCH_ENTRIES)).collect();
        group.in_flight += ids.len();
        self.in_flight += ids.len();
        Some((name.clone(), ids))
    }

    /// Gives back the room that a batch took.
    pub(super) fn finish(&mut self, name: &str, count: usize) {
        self.in_flight -= count;
        let Some(group) = self.groups.get_mut(name) else { return };
        group.in_flight -= count;
        if group.in_flight == 0 && group.ready.is_empty() {
            self.groups.remove(name);
        }
    }

    /// Whether any message is due and not taken.
    pub(super) fn has_ready(&self) -> bool {
        self.groups.values().any(|group| !group.ready.is_empty())
    }

    pub(super) fn next_due_ms(&self) -> Option<i64> {
        self.delayed.peek().map(|Reverse((due_ms, ..))| *due_ms)
    }
}
