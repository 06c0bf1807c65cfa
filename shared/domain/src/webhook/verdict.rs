//! The one rule that says how a webhook is doing. The API gives its verdict, and clients only show it.

use jiff::Timestamp;
use serde::Serialize;

use super::Webhook;
use crate::basics::invalid::Invalid;
use crate::basics::time::plus;

/// How far a client's clock may be ahead when it acknowledges up to "now".
const CLOCK_SKEW_SECONDS: i64 = 60;

/// How a webhook is doing: the first of these that holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum HealthState {
    /// It switched itself off.
    Disabled,
    /// It is inactive.
    Paused,
    /// Its `failing_since` is set.
    Failing,
    /// A delivery has failed and waits to be retried.
    Retrying,
    /// Events were missed or are undelivered, and only a recovery will send them.
    NeedsRecovery,
    /// Counting stopped at its bound before it found anything owed.
    Unchecked,
    /// Its newest deliveries all wait for their first result.
    Sending,
    /// Nothing is owed, and its log is empty.
    Idle,
    /// Nothing is owed.
    Healthy,
}

/// How a webhook's newest deliveries are doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Newest {
    None,
    Retrying,
    AllWaiting,
    Settled,
}

/// What has been found of a webhook's events. What was acknowledged is not in it.
#[derive(Debug, Clone, Copy)]
pub struct Findings {
    pub missed: usize,
    pub undelivered: usize,
    pub retrying: usize,
    /// False when a count is a lower bound.
    pub is_complete: bool,
    pub newest: Newest,
}

impl HealthState {
    pub fn of(webhook: &Webhook, found: Findings) -> Self {
        match found.newest {
            _ if webhook.health.disabled.is_some() => Self::Disabled,
            _ if !webhook.is_active() => Self::Paused,
            _ if webhook.health.failing_since.is_some() => Self::Failing,
            newest if newest == Newest::Retrying || found.retrying > 0 => Self::Retrying,
            _ if found.missed + found.undelivered > 0 => Self::NeedsRecovery,
            _ if !found.is_complete => Self::Unchecked,
            Newest::AllWaiting => Self::Sending,
            Newest::None => Self::Idle,
            _ => Self::Healthy,
        }
    }

    /// Its name for people.
    pub fn label(self) -> &'static str {
        match self {
            Self::Disabled => "Disabled automatically",
            Self::Paused => "Paused",
            Self::Failing => "Failing",
            Self::Retrying => "Retrying",
            Self::NeedsRecovery => "Needs recovery",
            Self::Unchecked => "Not fully checked",
            Self::Sending => "Sending",
            Self::Idle => "No recent deliveries",
            Self::Healthy => "Healthy",
        }
    }
}

/// Checks a value for `acknowledged_until`. One in the future would hide losses that have yet to happen.
pub fn acknowledgeable(until: Timestamp, now: Timestamp) -> Result<Timestamp, Invalid> {
    if until > plus(now, CLOCK_SKEW_SECONDS) {
        return Err(Invalid::value("acknowledged_until", "is in the future; check its time zone"));
    }
    Ok(until)
}

#[cfg(test)]
mod tests {
    use super::HealthState::*;
    use super::*;
    use crate::testing::{at, webhook};
    use crate::webhook::WebhookStatus;
    use crate::webhook::health::Health;

    const NOTHING: Findings =
        Findings { missed: 0, undelivered: 0, retrying: 0, is_complete: true, newest: Newest::Settled };

    #[test]
    fn the_first_state_that_holds_is_the_verdict() {
        let failing =
            Webhook { health: Health { failing_since: Some(at(0)), ..Health::default() }, ..webhook() };
        let paused = Webhook { status: WebhookStatus::Inactive, ..failing.clone() };
        let mut disabled = paused.clone();
        disabled.health.disabled = Some((at(0), "It failed.".to_owned()));
        let everything = Findings { missed: 1, undelivered: 1, retrying: 1, is_complete: false, ..NOTHING };
        for (webhook, found, expected) in [
            (disabled, everything, Disabled),
            (paused, everything, Paused),
            (failing, everything, Failing),
            (webhook(), everything, Retrying),
            (webhook(), Findings { newest: Newest::Retrying, ..NOTHING }, Retrying),
            (webhook(), Findings { retrying: 0, ..everything }, NeedsRecovery),
            (webhook(), Findings { missed: 1, newest: Newest::None, ..NOTHING }, NeedsRecovery),
            (webhook(), Findings { is_complete: false, ..NOTHING }, Unchecked),
            (webhook(), Findings { newest: Newest::AllWaiting, ..NOTHING }, Sending),
            (webhook(), Findings { newest: Newest::None, ..NOTHING }, Idle),
            (webhook(), NOTHING, Healthy),
        ] {
            assert_eq!(HealthState::of(&webhook, found), expected, "{found:?}");
        }
    }

    #[test]
    fn it_is_well_only_when_nothing_is_owed_for_certain() {
        for (bits, newest) in (0..16).flat_map(|bits| [(bits, Newest::None), (bits, Newest::Settled)]) {
            let [missed, undelivered, retrying, cut_short] = [0, 1, 2, 3].map(|bit| bits >> bit & 1);
            let found = Findings { missed, undelivered, retrying, is_complete: cut_short == 0, newest };
            assert_eq!(matches!(HealthState::of(&webhook(), found), Healthy | Idle), bits == 0, "{found:?}");
        }
    }

    #[test]
    fn the_future_cannot_be_acknowledged() {
        assert_eq!(
            [-9, 60, 61].map(|second| acknowledgeable(at(second), at(0)).is_ok()),
            [true, true, false]
        );
    }
}
