//! The messages that keep time for token expiry.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::expiry::moment::Moment;
use tooken_domain::expiry::watch::{StatedDate, TokenRef, Watch};

/// Fire one of a token's expiry events.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timer {
    /// The token's owner.
    pub workspace: WorkspaceId,
    /// The token.
    pub token: TokenRef,
    /// The date that it was set for; stale once another claim has won.
    pub claim: StatedDate,
    /// Which event.
    pub moment: Moment,
    /// How often it has been put off.
    #[serde(default)]
    pub hops: u32,
}

impl Timer {
    /// The timer for a watch's next moment, if it has one.
    pub fn next(watch: &Watch) -> Option<Self> {
        let (workspace, token) = (watch.workspace.clone(), TokenRef::of(&watch.workspace, &watch.token_id));
        Some(Self { workspace, token, claim: watch.claim?, moment: watch.next?, hops: 0 })
    }
}

/// Delete an expiry schedule that could not be deleted at the time.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unschedule {
    /// The token's owner.
    pub workspace: WorkspaceId,
    /// The schedule.
    pub name: String,
    /// How often it has been put off.
    #[serde(default)]
    pub hops: u32,
}

/// Watch a token that no event has told of.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Import {
    /// The token's owner.
    pub workspace: WorkspaceId,
    /// The producer's id for it.
    pub token_id: String,
    /// Its name.
    pub name: Option<String>,
    /// Its date, or none for never.
    pub expires_at: Option<Timestamp>,
    /// When we took it on.
    pub accepted_at: Timestamp,
}
