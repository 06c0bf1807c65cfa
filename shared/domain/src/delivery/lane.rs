//! The order of service: which lane carries a piece of work, and when it must wait outside one.
//!
//! What is scarce is a function's time. The two lanes that promise a time take only prompt endpoints, and only so much
//! of any one workspace. The rest waits in that workspace's backlogs, each of which has one message in a lane.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::event::catalog::{TOKEN_REVOKED, TOKEN_USED};

/// An endpoint is slow from the moment that an attempt, token fetch included, has run for longer than this.
#[doc(hidden)]
pub const PROMPT: Duration = Duration::from_secs(1);
/// How many of one workspace's deliveries enter a lane directly in each [`SHARE_SECONDS`].
#[doc(hidden)]
pub const SHARE: usize = 20;
#[doc(hidden)]
pub const SHARE_SECONDS: i64 = 2;

/// One of the service's queues. Each that triggers a function is a lane, with its own bound on functions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum QueueName {
    /// Feeds fan-out with lifecycle events and expiry timers.
    Events,
    /// Feeds delivery with lifecycle events for prompt endpoints.
    Deliveries,
    /// What fan-out could not handle.
    EventsDead,
    /// What delivery could not handle.
    DeliveriesDead,
    /// Feeds fan-out with what may wait: `token.used`, imported tokens and erasures.
    BulkEvents,
    /// Feeds delivery with `token.used`.
    BulkDeliveries,
    /// Feeds fan-out with revocations.
    Revocations,
    /// Feeds delivery with revocations for prompt endpoints.
    RevocationDeliveries,
    /// Feeds delivery with the backlogs of slow endpoints.
    SlowDeliveries,
}

impl QueueName {
    /// The queues that trigger fan-out.
    #[doc(hidden)]
    pub const FANOUT_LANES: [Self; 3] = [Self::Events, Self::BulkEvents, Self::Revocations];
    /// The queues that trigger delivery.
    #[doc(hidden)]
    pub const DELIVERY_LANES: [Self; 4] =
        [Self::Deliveries, Self::BulkDeliveries, Self::RevocationDeliveries, Self::SlowDeliveries];

    /// Where this queue's dead letters go.
    pub fn dead_letters(self) -> Self {
        if self == Self::EventsDead || Self::FANOUT_LANES.contains(&self) {
            Self::EventsDead
        } else {
            Self::DeliveriesDead
        }
    }

    /// The lane that does this one's work in a stack that was made without it.
    #[doc(hidden)]
    pub fn stand_in(self) -> Option<Self> {
        match self {
            Self::BulkEvents | Self::Revocations => Some(Self::Events),
            Self::BulkDeliveries | Self::RevocationDeliveries | Self::SlowDeliveries => {
                Some(Self::Deliveries)
            }
            Self::Events | Self::Deliveries | Self::EventsDead | Self::DeliveriesDead => None,
        }
    }
}

/// How soon an event is wanted.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Urgency {
    /// Before all else: `token.revoked`.
    Revocation,
    /// Soon: any other lifecycle event, or a test.
    #[default]
    #[serde(alias = "diverted")]
    Urgent,
    /// When there is room: `token.used`.
    Bulk,
}

impl Urgency {
    /// Most urgent first.
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::Revocation, Self::Urgent, Self::Bulk];

    /// That of an event of this type.
    pub fn of(event: &str, test: bool) -> Self {
        match event {
            TOKEN_REVOKED if !test => Self::Revocation,
            TOKEN_USED if !test => Self::Bulk,
            _ => Self::Urgent,
        }
    }

    /// The lane in which it is fanned out.
    #[doc(hidden)]
    pub fn events_queue(self) -> QueueName {
        match self {
            Self::Revocation => QueueName::Revocations,
            Self::Urgent => QueueName::Events,
            Self::Bulk => QueueName::BulkEvents,
        }
    }

    /// The lane in which it is delivered to a prompt endpoint.
    pub fn queue(self) -> QueueName {
        match self {
            Self::Revocation => QueueName::RevocationDeliveries,
            Self::Urgent => QueueName::Deliveries,
            Self::Bulk => QueueName::BulkDeliveries,
        }
    }
}

/// Where an attempt waits for a function.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Route {
    /// In the lane of its urgency, as a message of its own.
    Direct,
    /// In its workspace's backlog, which is drained in the lane of its urgency.
    Burst,
    /// In its workspace's backlog for slow endpoints, which is drained in the slow lane.
    Slow,
}

impl Route {
    /// The one choice of lane. `is_crowded` says that the workspace has had its [`SHARE`].
    pub fn choose(urgency: Urgency, is_slow: bool, is_crowded: bool) -> Self {
        match urgency {
            Urgency::Bulk => Self::Direct,
            _ if is_slow => Self::Slow,
            _ if is_crowded => Self::Burst,
            _ => Self::Direct,
        }
    }

    /// The lane whose functions send it.
    pub fn lane(self, urgency: Urgency) -> QueueName {
        if self == Self::Slow { QueueName::SlowDeliveries } else { urgency.queue() }
    }
}

/// How many of its workspace's deliveries have lately come before this one. From [`SHARE`] on, it is crowded.
///
/// Events are counted before their webhooks are known, so each earlier one is taken to have had this one's `webhooks`.
#[doc(hidden)]
pub fn place_in_share(earlier_events: usize, webhooks: usize, place_among_webhooks: usize) -> usize {
    earlier_events.saturating_mul(webhooks).saturating_add(place_among_webhooks)
}

#[cfg(test)]
mod tests {
    use super::QueueName::{BulkDeliveries, Deliveries, RevocationDeliveries, SlowDeliveries};
    use super::Route::{Burst, Direct, Slow};
    use super::*;

    #[test]
    fn each_kind_of_work_has_one_route_and_lane() {
        let states = [(false, false), (false, true), (true, false), (true, true)];
        let lifecycle =
            |lane| [(Direct, lane), (Burst, lane), (Slow, SlowDeliveries), (Slow, SlowDeliveries)];
        for (event, test, expected) in [
            ("token.revoked", false, lifecycle(RevocationDeliveries)),
            ("token.created", false, lifecycle(Deliveries)),
            ("project.made", false, lifecycle(Deliveries)),
            ("token.revoked", true, lifecycle(Deliveries)),
            ("token.used", true, lifecycle(Deliveries)),
            ("token.used", false, [(Direct, BulkDeliveries); 4]),
        ] {
            let urgency = Urgency::of(event, test);
            let routes = states.map(|(is_slow, is_crowded)| Route::choose(urgency, is_slow, is_crowded));
            assert_eq!(routes.map(|route| (route, route.lane(urgency))), expected, "{event} {test}");
        }
    }

    #[test]
    fn a_workspace_gets_its_share_and_no_more_however_it_is_split() {
        for webhooks in 1..=100 {
            let deliveries = (0..50).flat_map(|event| (0..webhooks).map(move |place| (event, place)));
            assert_eq!(
                deliveries.filter(|&(event, place)| place_in_share(event, webhooks, place) < SHARE).count(),
                SHARE
            );
        }
    }

    #[test]
    fn what_format_2_moved_aside_is_urgent() {
        assert_eq!(serde_json::from_str::<Urgency>(r#""diverted""#).unwrap(), Urgency::Urgent);
    }
}
