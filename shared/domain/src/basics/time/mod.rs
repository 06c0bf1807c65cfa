//! Reading times from outside, and arithmetic that can't overflow.

#[doc(hidden)]
pub mod conventions;
mod never;
mod spelling;

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

use self::conventions::{Conventions, Doubt};
pub use self::never::is_never;
use crate::basics::invalid::{Invalid, excerpt};

/// Seconds in a day.
pub const DAY: i64 = 86_400;

const EXAMPLE: &str = "2026-03-09T08:15:00Z";

/// Reads a time that names one instant: ISO 8601, as Go prints it, as in mail and HTTP, or a Unix time.
pub fn parse(field: &str, text: &str) -> Result<Timestamp, Invalid> {
    Conventions::default().read(text).map_err(|doubt| {
        let problem = match doubt {
            Doubt::BareNumber => return bare_number(field),
            Doubt::BareDate => "is ambiguous without a time of day and a time zone; add both",
            Doubt::NoZone | Doubt::UnknownZone => "is ambiguous without a time zone; add Z or an offset",
            _ => "is not a time; write it in ISO 8601 with a zone",
        };
        Invalid::value(field, format!("\"{}\" {problem}, as in {EXAMPLE}", excerpt(text.trim())))
    })
}

/// Reads a time from a query string, where an offset's `+` that was not percent-encoded has become a space.
pub fn parse_query(field: &str, text: &str) -> Result<Timestamp, Invalid> {
    parse(field, text).or_else(|invalid| {
        let after_a_space = text.replace("  ", " +").replace("GMT ", "GMT+");
        let at_the_end = text.rsplit_once(' ').map(|(time, offset)| format!("{time}+{offset}"));
        [after_a_space].into_iter().chain(at_the_end).find_map(|text| parse(field, &text).ok()).ok_or(invalid)
    })
}

/// The refusal of a number that is not plainly a Unix time.
pub fn bare_number(field: &str) -> Invalid {
    let forms = "Unix seconds (10 digits) or milliseconds (13 digits)";
    Invalid::value(
        field,
        format!("a bare number is ambiguous unless it is {forms}; write a time such as {EXAMPLE}"),
    )
}

/// `time` moved by some seconds, stopping at the ends of the calendar.
pub fn plus(time: Timestamp, seconds: impl Into<i64>) -> Timestamp {
    time.saturating_add(SignedDuration::from_secs(seconds.into())).unwrap_or(time)
}

/// How long from `now` until `then`; zero if it has passed.
pub fn until(now: Timestamp, then: Timestamp) -> Duration {
    Duration::try_from(now.duration_until(then)).unwrap_or_default()
}

/// Whole seconds from `now` until `then`, rounded up so that nothing is early.
pub fn seconds_until(now: Timestamp, then: Timestamp) -> u64 {
    let wait = until(now, then);
    wait.as_secs() + u64::from(wait.subsec_nanos() > 0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::at;

    #[test]
    fn each_form_names_the_same_instant_also_in_a_query() {
        for text in [
            "2027-01-15T09:00:00+01:00",
            "20270115T080000Z",
            "2027-W02-5T08Z",
            "2027-015 08:00:00,0 utc",
            "2027-01-15 09:00:00 +0100 CET m=+0.1",
            "Fri, 15 Jan 27 3:00 EST",
            "Fri Jan 15 2027 09:00:00 GMT+0100 (CET)",
            "Fri Jan 15 09:00:00 2027 +0100",
            "Fri Jan 15 08:00:00 2027",
            "15 Jan 2027 0800 UTC",
            "1800000000",
            "1800000000000.0",
            "/Date(1800000000000)/",
            r"\/Date(1800000000000-0500)\/",
        ] {
            assert_eq!(parse("t", text), Ok(at(0)), "{text}");
            assert_eq!(parse_query("t", &text.replace('+', " ")), Ok(at(0)), "{text}");
        }
    }

    #[test]
    fn a_refusal_names_its_cause() {
        for (text, cause) in [
            ("2027-01-15", "without a time of day"),
            ("2027-01-15T08:00", "without a time zone"),
            ("2027-01-15 08:00 CST", "without a time zone"),
            ("20270115", "bare number"),
            ("15/01/2027 08:00 UTC", "not a time"),
            ("2027-01-15T08:00+99", "not a time"),
            ("/Date(x)/", "not a time"),
        ] {
            assert!(parse("t", text).unwrap_err().message.contains(cause), "{text}");
        }
    }

    #[test]
    fn arithmetic_saturates_and_a_wait_rounds_up() {
        assert_eq!((plus(at(0), i64::MAX), plus(at(0), i64::MIN)), (Timestamp::MAX, Timestamp::MIN));
        for (milliseconds, seconds) in [(-1, 0), (0, 0), (1, 1), (1000, 1), (1001, 2)] {
            assert_eq!(seconds_until(at(0), at(0) + SignedDuration::from_millis(milliseconds)), seconds);
        }
    }
}
