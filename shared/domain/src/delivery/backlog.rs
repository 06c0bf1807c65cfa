//! A workspace's backlog, and the rule that keeps one message draining it for as long as it holds anything.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::lane::{Route, Urgency};
use crate::basics::ids::WorkspaceId;
use crate::basics::time::plus;

/// How late a drain may be before it is taken for lost. Two at once only cost work.
const PATIENCE_SECONDS: i64 = 60;

/// Attempts that wait in the table, in the order in which they fall due.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Backlog {
    pub workspace: WorkspaceId,
    pub urgency: Urgency,
    pub route: Route,
    /// Which of the workspace's backlogs of this kind, counted from 0.
    pub strand: usize,
}

impl Route {
    /// How many backlogs one workspace has for each urgency, and so how many functions it can hold.
    pub fn strands(self) -> usize {
        if self == Self::Slow { 1 } else { 8 }
    }

    /// How many attempts one step of a drain makes at once.
    pub fn page(self) -> usize {
        if self == Self::Slow { 50 } else { 25 }
    }
}

/// How often a backlog's page is halved. A step is done whole or not at all, so under faults a large one might never be.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Caution(u8);

impl Caution {
    const MOST: u8 = 5;

    /// How many attempts to make.
    pub fn page(self, route: Route) -> usize {
        (route.page() >> self.0.min(Self::MOST)).max(1)
    }

    pub fn after_failure(self) -> Self {
        Self(self.0.saturating_add(2).min(Self::MOST))
    }

    pub fn after_success(self) -> Self {
        Self(self.0.saturating_sub(1))
    }
}

/// Which message answers for a backlog. A backlog that has never had one has the default.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Drainer {
    /// Random, and new whenever the backlog changes hands or falls idle.
    pub nonce: String,
    /// When that message runs. None while the backlog is idle.
    pub due: Option<Timestamp>,
    /// That of the next step, unless the one that is running hands over. So it is written as if that had failed.
    #[serde(default)]
    pub caution: Caution,
}

impl Drainer {
    /// Whether an attempt that has just been stored, and falls due at `due`, will be found in time.
    ///
    /// A drain goes idle first and looks once more afterwards, so one that is not idle yet is sure to see it.
    pub fn covers(&self, due: Timestamp, now: Timestamp) -> bool {
        self.due.is_some_and(|runs| runs <= due.max(now) && now < plus(runs, PATIENCE_SECONDS))
    }

    /// Whether the message `nonce` may drain. It is sent before it is recorded, so it names the drainer it follows.
    pub fn yields_to(&self, nonce: &str, after: &str) -> bool {
        self.nonce == nonce || self.nonce == after
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::at;

    #[test]
    fn a_drainer_covers_what_falls_due_no_sooner_than_it_runs() {
        for (runs, due, expected) in [
            (None, 100, false),
            (Some(100), 100, true),
            (Some(100), 90, true),
            (Some(41), 100, true),
            (Some(40), 100, false),
            (Some(130), 100, false),
            (Some(130), 130, true),
        ] {
            let drainer = Drainer { nonce: "a".to_owned(), due: runs.map(at), ..Drainer::default() };
            assert_eq!(drainer.covers(at(due), at(100)), expected, "{runs:?} {due}");
        }
    }

    #[test]
    fn only_the_recorded_message_or_its_successor_drains() {
        let drainer = Drainer { nonce: "b".to_owned(), ..Drainer::default() };
        let messages = [("b", "a"), ("c", "b"), ("a", ""), ("x", "a")];
        assert_eq!(
            messages.map(|(nonce, after)| drainer.yields_to(nonce, after)),
            [true, true, false, false]
        );
        assert!(Drainer::default().yields_to("a", ""));
    }

    #[test]
    fn a_page_shrinks_while_steps_fail_and_grows_back() {
        let mut caution = Caution::default();
        for (has_failed, page) in
            [(true, 12), (true, 3), (true, 1), (true, 1), (false, 3), (false, 6), (true, 1)]
        {
            caution = if has_failed { caution.after_failure() } else { caution.after_success() };
            assert_eq!(caution.page(Route::Slow), page);
        }
        assert_eq!((0..5).fold(caution, |caution, _| caution.after_success()).page(Route::Slow), 50);
    }
}
