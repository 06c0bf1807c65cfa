//! What a workspace has chosen for itself.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::basics::invalid::{Invalid, within};
use crate::expiry::moment::Moment;

/// The most warnings before one expiry.
pub const MAX_WARNINGS: usize = 10;
/// The earliest warning.
pub const MAX_WARNING_DAYS: u32 = 365;
const MAX_DORMANT_DAYS: u32 = 3650;

/// A workspace's settings. None is the default.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct WorkspaceSettings {
    /// When they were first stored, which tells them from those of a deleted workspace.
    pub since: Timestamp,
    /// Replaces the operator's warning days.
    pub expiry_warning_days: Option<Vec<u16>>,
    /// After this long without a use, a token is dormant.
    pub dormant_after_days: Option<u16>,
    /// What a role in the customer's AWS account knows the workspace by. It is made when it is first asked for.
    #[doc(hidden)]
    pub external_id: Option<String>,
    /// When a review last found that uses are not being recorded.
    pub blind_until: Option<Timestamp>,
    /// The latest step of the review that brings the settings to the tokens.
    pub review_step: u32,
    /// The message that holds that step.
    pub review_nonce: String,
}

impl WorkspaceSettings {
    /// Checks warning days, and puts them in the order in which they come.
    pub fn read_warning_days(days: &[i64]) -> Result<Vec<u16>, Invalid> {
        const FIELD: &str = "expiry_warning_days";
        if !(1..=MAX_WARNINGS).contains(&days.len()) {
            let problem =
                format!("has {} warnings; give 1 to {MAX_WARNINGS}, or null for the default", days.len());
            return Err(Invalid::value(FIELD, problem));
        }
        let read = |days: &i64| within(FIELD, *days, 1, MAX_WARNING_DAYS).map(|days| days as u16);
        let mut days = days.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        days.sort_by(|a, b| b.cmp(a));
        days.dedup();
        Ok(days)
    }

    /// Checks the days after which a token is dormant.
    pub fn read_dormant_days(days: i64) -> Result<u16, Invalid> {
        within("dormant_after_days", days, 1, MAX_DORMANT_DAYS).map(|days| days as u16)
    }

    /// When the workspace's expiry events are raised.
    pub fn moments(&self, default: &[Moment]) -> Vec<Moment> {
        self.expiry_warning_days.clone().map_or_else(|| default.to_vec(), Moment::with_warnings)
    }

    /// Gives the review to a message, unless another holds its step or a later one. One with no step starts afresh.
    pub fn hand_review_to(&mut self, step: Option<u32>, nonce: &str) {
        let step = step.unwrap_or(self.review_step.saturating_add(1));
        if step > self.review_step && nonce != self.review_nonce {
            (self.review_step, self.review_nonce) = (step, nonce.to_owned());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn warning_days_are_checked_and_put_in_order() {
        for (days, read) in [
            (vec![3, 30, 7, 3], Some(vec![30, 7, 3])),
            (vec![365], Some(vec![365])),
            (vec![], None),
            (vec![0], None),
            (vec![366], None),
            (vec![65_537], None),
            ((1..=11).collect(), None),
        ] {
            assert_eq!(WorkspaceSettings::read_warning_days(&days).ok(), read, "{days:?}");
        }
    }

    #[test]
    fn one_message_at_a_time_holds_the_review() {
        let mut settings = WorkspaceSettings::default();
        for (step, nonce, holder) in [
            (None, "start", (1, "start")),
            (None, "start", (1, "start")),
            (Some(2), "next", (2, "next")),
            (Some(2), "twin", (2, "next")),
            (None, "afresh", (3, "afresh")),
            (Some(3), "after next", (3, "afresh")),
        ] {
            settings.hand_review_to(step, nonce);
            assert_eq!((settings.review_step, settings.review_nonce.as_str()), holder);
        }
    }
}
