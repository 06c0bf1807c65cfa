//! What fan-out must know of a workspace.

use jiff::Timestamp;

use crate::webhook::Webhook;

/// When a workspace was last deleted, if it was. Its id can be used again at once, so until the erasure has been
/// through the table, this is what tells the old workspace's things from the new one's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Erased(pub Option<Timestamp>);

impl Erased {
    /// Whether something made or accepted at `at` belonged to the deleted workspace.
    pub fn covers(self, at: Timestamp) -> bool {
        self.0.is_some_and(|erased_at| at <= erased_at)
    }
}

/// A workspace's webhooks.
#[derive(Debug, Clone, Default)]
pub struct Roster {
    /// Oldest first.
    pub webhooks: Vec<Webhook>,
    /// Its latest deletion.
    pub erased: Erased,
}
