//! What one event or import says of a token.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::date::{read_date, read_name};
use super::watch::{Source, StatedDate};
use crate::basics::ids::digest;
use crate::basics::json::Members;
use crate::event::Event;
use crate::event::catalog::{TOKEN_CREATED, TOKEN_EXPIRED, TOKEN_REVOKED, TOKEN_ROTATED};

/// What is said of the expiry date.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Date {
    Unsaid,
    Unreadable,
    Never,
    At(Timestamp),
}

/// One lifecycle event or import, cut down to what a token's record needs.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Statement {
    /// The same for every copy of an event.
    pub(super) key: String,
    /// When this copy was accepted.
    pub heard_at: Timestamp,
    /// When it happened.
    pub(super) as_of: Timestamp,
    /// None for the types that have no say in the date.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) source: Option<Source>,
    pub(super) date: Date,
    pub(super) name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) revocation: Option<Revocation>,
}

/// Word that a token is revoked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Revocation {
    /// When, if that is known.
    pub at: Option<Timestamp>,
}

/// A `token.used`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Use {
    /// Its timestamp.
    pub at: Timestamp,
    /// The token's name, which counts only while nothing else has given one.
    pub name: Option<String>,
}

impl Use {
    /// The use that an event tells of.
    pub fn of(event: &Event) -> Self {
        Self { at: event.timestamp, name: read_name(&Members::of(&event.data)) }
    }
}

/// 64 bits are enough to tell one token's events apart.
pub(super) fn short_digest(parts: &[&str]) -> String {
    digest(parts)[..16].to_owned()
}

impl Statement {
    /// What a lifecycle event about a token says.
    pub fn of(event: &Event) -> Self {
        let data = Members::of(&event.data);
        let date_in = |field| match data.get(field).map(|raw| read_date(field, raw)) {
            None => Date::Unsaid,
            Some(Err(_)) => Date::Unreadable,
            Some(Ok(date)) => date.map_or(Date::Never, Date::At),
        };
        let (source, date) = match event.name.as_str() {
            TOKEN_CREATED => (Some(Source::Created), date_in("expires_at")),
            TOKEN_ROTATED => (Some(Source::Rotated), date_in("expires_at")),
            TOKEN_EXPIRED => (Some(Source::Expired), date_in("expired_at")),
            _ => (None, Date::Unsaid),
        };
        Self {
            key: short_digest(&[&event.name, event.id.as_str()]),
            heard_at: event.accepted_at,
            as_of: event.timestamp,
            source,
            date,
            name: read_name(&data),
            revocation: (event.name == TOKEN_REVOKED).then_some(Revocation { at: Some(event.timestamp) }),
        }
    }

    /// What an import says, or anything else that has no event's id.
    pub fn of_date(
        stated: StatedDate,
        name: Option<String>,
        revocation: Option<Revocation>,
        heard_at: Timestamp,
    ) -> Self {
        Self {
            key: short_digest(&[&serde_json::json!([stated, name, revocation]).to_string()]),
            heard_at,
            as_of: stated.as_of,
            source: Some(stated.source),
            date: stated.expires_at.map_or(Date::Never, Date::At),
            name,
            revocation,
        }
    }

    /// A revocation of which nothing more is known.
    pub(crate) fn of_bare_revocation(heard_at: Timestamp) -> Self {
        let (key, revocation) = ("revoked".to_owned(), Some(Revocation { at: None }));
        Self { key, heard_at, as_of: heard_at, source: None, date: Date::Unsaid, name: None, revocation }
    }

    /// Its say in which timers are set, if it has one. A reported expiry asks for none.
    pub fn stated_date(&self) -> Option<StatedDate> {
        let expires_at = match (self.source?, self.date) {
            (Source::Expired, _) | (_, Date::Never) => None,
            (_, Date::At(date)) => Some(date),
            (_, Date::Unsaid | Date::Unreadable) => return None,
        };
        Some(StatedDate { as_of: self.as_of, source: self.source?, expires_at })
    }

    /// Whether it was meant to set timers, and can't.
    pub fn has_unreadable_date(&self) -> bool {
        self.date == Date::Unreadable && !self.is_from(Source::Expired)
    }

    /// Tells this copy from every other, of this event too.
    pub fn fingerprint(&self) -> String {
        short_digest(&[&self.key, &self.heard_at.to_string()])
    }

    /// Whether it is a rotation that gives no date although `date` has passed, and so shows the token alive again.
    pub(super) fn outlives(&self, date: Timestamp) -> bool {
        self.is_from(Source::Rotated) && self.stated_date().is_none() && date <= self.as_of
    }

    pub(super) fn is_from(&self, source: Source) -> bool {
        self.source == Some(source)
    }

    /// Imports first, then events in the order in which they happened.
    pub(super) fn rank(&self) -> impl Ord + use<> {
        (!self.is_from(Source::Imported), self.as_of, self.source, self.key.clone())
    }
}
