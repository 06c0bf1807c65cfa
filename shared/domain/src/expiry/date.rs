//! Reading a token's expiry date and name from what a producer sent.

use jiff::Timestamp;
use serde_json::value::RawValue;

use crate::basics::invalid::Invalid;
use crate::basics::json::Members;
use crate::basics::{json, time};
use crate::event::catalog::{TOKEN_CREATED, TOKEN_ROTATED};
use crate::event::{Event, parse_time};
#[allow(deprecated, reason = "this is where released programs find it")]
pub use crate::legacy::read_stated_date;

/// Keeps a token's record, which holds the names from several events, inside an item's size.
pub const MAX_NAME_CHARS: usize = 1024;

pub(crate) fn read_name(data: &Members<'_>) -> Option<String> {
    data.get("name").and_then(json::text).map(|name| name.chars().take(MAX_NAME_CHARS).collect())
}

/// An expiry date; none for a token that never expires, however its tool writes that.
pub fn read_date(field: &str, raw: &RawValue) -> Result<Option<Timestamp>, Invalid> {
    if time::is_never(json::text(raw).as_deref().unwrap_or(raw.get())) {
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
