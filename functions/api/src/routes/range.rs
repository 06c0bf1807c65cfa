//! The `since` and `until` that several routes take.

use jiff::Timestamp;
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::basics::time;

/// Reads both from a query string.
pub(super) fn from_query(
    since: Option<&str>,
    until: Option<&str>,
) -> Result<(Option<Timestamp>, Option<Timestamp>), Invalid> {
    let since = since.map(|text| time::parse_query("since", text)).transpose()?;
    let until = until.map(|text| time::parse_query("until", text)).transpose()?;
    check(since, until).map(|()| (since, until))
}

pub(super) fn check(since: Option<Timestamp>, until: Option<Timestamp>) -> Result<(), Invalid> {
    match since.zip(until) {
        Some((since, until)) if since > until => {
            Err(Invalid::value("since", "is later than until; swap them"))
        }
        _ => Ok(()),
    }
}
