//! Whether a row says that its token is revoked, or otherwise out of use.

use jiff::Timestamp;
use tooken_domain::basics::invalid::excerpt;
use tooken_domain::basics::time::is_never;

use super::columns::Field;
use super::{Reading, Row, date};

/// Access writes true as -1, and a data frame as 1.0.
const YES: [&str; 9] = ["true", "t", "yes", "y", "x", "1", "1.0", "-1", "revoked"];
const NO: [&str; 8] = ["false", "f", "no", "n", "0", "0.0", "active", "not revoked"];
const OUT_OF_USE: [&str; 10] = [
    "inactive",
    "disabled",
    "deactivated",
    "suspended",
    "blocked",
    "deleted",
    "destroyed",
    "invalid",
    "cancelled",
    "canceled",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Standing {
    InUse,
    /// It may come back, while a revocation is for good.
    Inactive,
    Revoked(Option<Timestamp>),
}

pub(super) fn read(row: &Row, reading: &Reading) -> Result<Standing, String> {
    let (mut affirmed, mut denied, mut is_inactive, mut revoked_at) = (false, false, false, None);
    for (field, cell) in &row.cells {
        let word = cell.to_lowercase();
        let is = |words: &[&str]| words.contains(&word.as_str());
        match field {
            Field::Id | Field::Name | Field::ExpiresAt => {}
            Field::Revoked if is(&YES) => affirmed = true,
            Field::Revoked if is(&NO) => denied = true,
            Field::Revoked if !is_never(cell) && !cell.contains(|c: char| c.is_ascii_digit()) => {
                return Err(format!("revoked: \"{}\" is not true, false or a date", excerpt(cell)));
            }
            Field::RevokedAt if is(&NO) => {}
            Field::Revoked | Field::RevokedAt => {
                revoked_at = date::read(field.name(), cell, &reading.dates)?.or(revoked_at);
            }
            Field::Status => {
                affirmed |= word.starts_with("revoked");
                is_inactive |= is(&OUT_OF_USE);
            }
            Field::Active => is_inactive |= is(&NO) && word != "active",
            Field::Disabled => is_inactive |= is(&YES) || !is(&NO) && !is_never(cell),
        }
    }
    match revoked_at {
        _ if denied && (affirmed || revoked_at.is_some()) => {
            Err("revoked: is false, but another field says that the token was revoked".to_owned())
        }
        Some(at) if !affirmed && at > reading.now => {
            Err(format!("revoked_at: {at} is still to come; empty it, or add revoked with the value true"))
        }
        _ if affirmed || revoked_at.is_some() => Ok(Standing::Revoked(revoked_at)),
        _ if is_inactive && reading.inactive_as_revoked => Ok(Standing::Revoked(None)),
        _ if is_inactive => Ok(Standing::Inactive),
        _ => Ok(Standing::InUse),
    }
}
