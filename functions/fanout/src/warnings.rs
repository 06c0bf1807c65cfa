//! Telling the operator of events that will not do what their producer meant.

use std::sync::{Mutex, PoisonError};

use jiff::Timestamp;
use tooken_domain::basics::time::plus;
use tooken_domain::event::Event;
use tooken_shared::metrics::{Count, Metrics};

/// How long a type stays out of the log once it has had a line.
const QUIET_SECONDS: i64 = 60;
/// A producer can make up types without end, so their number is bounded too.
const MAX_TYPES: usize = 10;

/// Counts every event with warnings, and logs a sample: a fault in `token.used` would fill the log.
#[derive(Default)]
pub(crate) struct Warnings {
    /// The types logged lately, each with the end of its quiet.
    logged: Mutex<Vec<(String, Timestamp)>>,
}

impl Warnings {
    pub(crate) fn note(&self, events: &[&Event], now: Timestamp, metrics: &Metrics) {
        let mut logged = self.logged.lock().unwrap_or_else(PoisonError::into_inner);
        logged.retain(|(_, until)| now < *until);
        for Event { workspace, id, name, warnings, .. } in
            events.iter().filter(|event| !event.warnings.is_empty())
        {
            metrics.count(Count::EventsWithWarnings, 1);
            if logged.len() < MAX_TYPES && logged.iter().all(|(quiet, _)| quiet != name) {
                logged.push((name.clone(), plus(now, QUIET_SECONDS)));
                let warnings = warnings.join(" ");
                tracing::warn!(%workspace, event_id = %id, event = name, warnings, "event with warnings");
            }
        }
    }
}
