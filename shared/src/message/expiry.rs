//! The messages about tokens' records and their timers.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{WorkspaceId, random_hex};
use tooken_domain::expiry::moment::Moment;
use tooken_domain::expiry::statement::{Revocation, Statement};
use tooken_domain::expiry::watch::{Source, StatedDate, TokenRef, Watch};

/// Fire one of a token's expiry events.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timer {
    /// The token's owner.
    pub workspace: WorkspaceId,
    /// The token.
    pub token: TokenRef,
    /// The date that it was set for; stale once another is in force.
    pub claim: StatedDate,
    /// What set it going. Formats 1 and 2 did not say.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub set_by: Option<String>,
    /// Which event.
    pub moment: Moment,
    /// How often it has been put off.
    #[serde(default)]
    pub hops: u32,
}

impl Timer {
    /// The timer for a watch's next moment, if it has one.
    pub fn next(watch: &Watch) -> Option<Self> {
        Self::of(watch, watch.next?)
    }

    /// The timer for one moment of a watch's date.
    #[doc(hidden)]
    pub fn of(watch: &Watch, moment: Moment) -> Option<Self> {
        let (workspace, token, set_by) = (watch.workspace.clone(), watch.token(), watch.set_by.clone());
        Some(Self { workspace, token, claim: watch.claim?, set_by, moment, hops: 0 })
    }

    /// The name of the schedule for this or another moment of its date.
    #[doc(hidden)]
    pub fn schedule_name(&self, moment: Moment) -> String {
        self.token.schedule_name(&self.claim, self.set_by.as_deref(), moment)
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
    /// Whether it is revoked, and since when.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub revocation: Option<Revocation>,
}

impl Import {
    /// What it says of its token.
    #[doc(hidden)]
    pub fn statement(&self) -> Statement {
        let stated =
            StatedDate { as_of: self.accepted_at, source: Source::Imported, expires_at: self.expires_at };
        Statement::of_date(stated, self.name.clone(), self.revocation, self.accepted_at)
    }
}

/// Bring a workspace's settings to one page of its tokens.
#[doc(hidden)]
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Review {
    /// The workspace.
    pub workspace: WorkspaceId,
    /// When the review was asked for.
    pub began: Timestamp,
    /// None to take over from whatever review is under way.
    pub step: Option<u32>,
    /// Tells apart two messages for one step, of which only one may go on.
    pub nonce: String,
    /// The place in the list of tokens at which the previous step stopped.
    pub after: Option<String>,
    /// Whether this is the first pass through the tokens since the settings changed.
    pub is_first_pass: bool,
    /// When to carry it out.
    pub due: Timestamp,
    /// How often it has been put off.
    pub hops: u32,
}

impl Review {
    /// The first step.
    pub fn start(workspace: WorkspaceId, now: Timestamp) -> Self {
        let nonce = random_hex::<8>();
        Self { workspace, began: now, step: None, nonce, after: None, is_first_pass: true, due: now, hops: 0 }
    }

    /// The message after this one, which held `step`.
    pub fn followed_by(&self, step: u32) -> Self {
        Self { step: Some(step.saturating_add(1)), nonce: random_hex::<8>(), hops: 0, ..self.clone() }
    }
}
