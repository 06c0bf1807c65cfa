//! Reading a token's expiry date and name from what a producer sent.

use jiff::Timestamp;
use serde_json::value::RawValue;

use super::watch::{Source, StatedDate};
use crate::basics::invalid::Invalid;
use crate::basics::json::Members;
use crate::basics::{json, time};
use crate::event::catalog::{TOKEN_CREATED, TOKEN_ROTATED};
use crate::event::{Event, parse_time};

/// Keeps a watch, whose id and name come from different events, well inside an item's size.
pub const MAX_NAME_CHARS: usize = 1024;

/// What a creation or rotation says of the date, with the token's name; none if it says nothing.
pub fn read_stated_date(
    event: &Event,
    source: Source,
) -> Result<Option<(StatedDate, Option<String>)>, Invalid> {
    let data: Members<'_> = json::parse_object(&event.data)?;
    let Some(date) = data.get("expires_at") else { return Ok(None) };
    let expires_at = read_date("data.expires_at", date)?;
    if expires_at.is_none() && source == Source::Created {
        return Ok(None);
    }
    let name = data.get("name").and_then(json::text).map(|name| name.chars().take(MAX_NAME_CHARS).collect());
    Ok(Some((StatedDate { as_of: event.timestamp, source, expires_at }, name)))
}

/// An expiry date; none for a token that never expires, which null and the year 9999 both say.
pub fn read_date(field: &str, raw: &RawValue) -> Result<Option<Timestamp>, Invalid> {
    if raw.get() == "null" || json::text(raw).is_some_and(|text| time::is_never(&text)) {
        return Ok(None);
    }
    parse_time(field, raw).map(Some)
}

impl Event {
    /// Warns, once, if it has an expiry date that can set no timer.
    pub fn warn_of_date(&mut self) {
        if !matches!(self.name.as_str(), TOKEN_CREATED | TOKEN_ROTATED) {
            return;
        }
        let date = Members::of(&self.data).get("expires_at");
        if let Some(Err(invalid)) = date.map(|raw| read_date("data.expires_at", raw)) {
            self.warn(format!("No expiry timer is set, because of {invalid}."));
        }
    }
}
