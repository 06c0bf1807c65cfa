//! Reading times from outside, and arithmetic that can't overflow.

mod spelling;

use std::time::Duration;

use jiff::civil::DateTime;
use jiff::{SignedDuration, Timestamp};

use self::spelling::Spelling;
use crate::basics::invalid::{Invalid, excerpt};

/// Seconds in a day.
pub const DAY: i64 = 86_400;

const EXAMPLE: &str = "2026-03-09T08:15:00Z";

/// Reads a time that names one instant: ISO 8601, as Go prints it, as in mail and HTTP, or a Unix time.
pub fn parse(field: &str, text: &str) -> Result<Timestamp, Invalid> {
    let text = text.trim();
    if text.parse::<f64>().is_ok() && text.ends_with(|c: char| c.is_ascii_digit()) {
        return unix_time(text).ok_or_else(|| bare_number(field));
    }
    let unreadable = "is not a time; write it in ISO 8601 with a zone";
    let problem = match Spelling::of(text) {
        Spelling { civil, .. } if civil.starts_with('-') => unreadable,
        Spelling { civil, offset: Some(offset) } => match format!("{civil}{offset}").parse() {
            Ok(time) => return Ok(time),
            Err(_) => unreadable,
        },
        Spelling { civil, offset: None } if civil.parse::<DateTime>().is_err() => unreadable,
        Spelling { civil, .. } if civil.contains('T') => {
            "is ambiguous without a time zone; add Z or an offset"
        }
        Spelling { .. } => "is ambiguous without a time of day and a time zone; add both",
    };
    Err(Invalid::value(field, format!("\"{}\" {problem}, as in {EXAMPLE}", excerpt(text))))
}

/// Reads a time from a query string, where an offset's `+` that was not percent-encoded has become a space.
pub fn parse_query(field: &str, text: &str) -> Result<Timestamp, Invalid> {
    parse(field, text).or_else(|invalid| {
        let after_a_space = text.replace("  ", " +").replace("GMT ", "GMT+");
        let at_the_end = text.rsplit_once(' ').map(|(time, offset)| format!("{time}+{offset}"));
        [after_a_space].into_iter().chain(at_the_end).find_map(|text| parse(field, &text).ok()).ok_or(invalid)
    })
}

/// Whether a time is in the year 9999, which is how some systems write "never", with a zone or without.
pub fn is_never(text: &str) -> bool {
    Spelling::of(text.trim()).civil.starts_with("9999-")
}

/// The refusal of a number that is not plainly a Unix time.
pub fn bare_number(field: &str) -> Invalid {
    let forms = "Unix seconds (10 digits) or milliseconds (13 digits)";
    Invalid::value(
        field,
        format!("a bare number is ambiguous unless it is {forms}; write a time such as {EXAMPLE}"),
    )
}

/// The length tells the unit: both cover the years 2001 to 2286.
fn unix_time(number: &str) -> Option<Timestamp> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = format!("{whole}{fraction:0<9}");
    let is_plain = !whole.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit());
    if !is_plain || !matches!(whole.len(), 10 | 13) {
        return None;
    }
    Timestamp::new(digits[..10].parse().ok()?, digits[10..19].parse().ok()?).ok()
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
