//! The times at which a token's expiry events are raised.

use std::cmp::Ordering;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::basics::time::{DAY, plus};

/// A time at which an event is derived. An earlier one sorts first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Moment {
    /// Seven days before.
    WeekBefore,
    /// One day before.
    DayBefore,
    /// The expiry itself.
    Expiry,
    /// Any other number of days before.
    DaysBefore(u16),
}

impl Moment {
    /// The three that there are by default, in order.
    pub const ALL: [Self; 3] = [Self::WeekBefore, Self::DayBefore, Self::Expiry];

    /// A warning on each of these days before, and the expiry, in order.
    pub fn with_warnings(days: impl IntoIterator<Item = u16>) -> Vec<Self> {
        let named =
            |days: u16| Self::ALL.into_iter().find(|moment| moment.days_remaining() == i64::from(days));
        let mut moments: Vec<Self> =
            days.into_iter().chain([0]).map(|days| named(days).unwrap_or(Self::DaysBefore(days))).collect();
        moments.sort();
        moments.dedup();
        moments
    }

    /// Days left at this moment.
    pub fn days_remaining(self) -> i64 {
        match self {
            Self::WeekBefore => 7,
            Self::DayBefore => 1,
            Self::Expiry => 0,
            Self::DaysBefore(days) => days.into(),
        }
    }

    /// When it falls, for a token that expires at `expires_at`.
    pub fn at(self, expires_at: Timestamp) -> Timestamp {
        plus(expires_at, -self.days_remaining() * DAY)
    }
}

impl Ord for Moment {
    fn cmp(&self, other: &Self) -> Ordering {
        other.days_remaining().cmp(&self.days_remaining())
    }
}

impl PartialOrd for Moment {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
