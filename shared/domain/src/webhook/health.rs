//! A webhook's health, and the changes that can be made to it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// A webhook's health, written only when it changes.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Health {
    /// When the current outage began.
    pub failing_since: Option<Timestamp>,
    /// Whether the outage has a `webhook.failing`; one seen only by test deliveries has none yet.
    pub announced: bool,
    /// When it last recovered or was resumed. Failures from before then are stale news.
    pub well_at: Option<Timestamp>,
    /// When and why it switched itself off.
    pub disabled: Option<(Timestamp, String)>,
    /// Whether its endpoint is slow, which sends its lifecycle events by the slow lane.
    #[serde(default)]
    pub timing_out: bool,
    /// The start of an announced outage during which it was resumed, and that no success has ended yet.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unresolved: Option<Timestamp>,
    /// The start and end of the announced outage that a success last ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recovered: Option<(Timestamp, Timestamp)>,
    /// The earliest failure of a first attempt that no success has followed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub faltering_since: Option<Timestamp>,
    /// The `error` of the outage's `webhook.failing`, kept so that every copy of that says the same.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<Value>,
}

impl Health {
    /// No outage as of `at`.
    pub fn well_at(at: Timestamp) -> Self {
        Self { well_at: Some(at), ..Self::default() }
    }

    /// Forgets the outage, as a webhook does when it is resumed. Those who were told of it still hear of its end.
    pub fn start_afresh(&mut self, at: Timestamp) {
        let (unresolved, faltering_since) = (self.announced_outage(), self.faltering_since);
        *self = Self { unresolved, faltering_since, ..Self::well_at(at) };
    }

    pub(crate) fn announced_outage(&self) -> Option<Timestamp> {
        self.failing_since.filter(|_| self.announced).or(self.unresolved)
    }

    pub(crate) fn outage(&self) -> Option<Timestamp> {
        self.failing_since.or(self.unresolved)
    }
}

/// What an attempt means for its webhook. Applying one twice does no more than once.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HealthChange {
    /// The outage is over.
    Recovered,
    /// A delivery failed for good, for the sixth time, or for a quarter of an hour.
    Failing {
        /// Whether to tell the workspace's other webhooks.
        announce: bool,
    },
    /// The webhook should switch itself off.
    Disable {
        /// Why, as a sentence.
        reason: String,
    },
    /// The endpoint turned slow, or prompt. Only a delivery of format 2 can owe this.
    TimingOut(bool),
}
