//! The list of a workspace's tokens: their order, and which of them a query wants.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jiff::Timestamp;
use serde::Serialize;

use super::statement::short_digest;
use super::watch::Watch;
use crate::basics::ids::WorkspaceId;
use crate::basics::invalid::{Invalid, excerpt};

/// How much of an id is searched. An event's token id has no limit of its own.
const SEARCHED_ID_CHARS: usize = 1024;
/// Sorts after every date.
const UNDATED: &str = "never";

/// Whether a token still works.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = TokenState)]
pub enum State {
    /// It is neither of the others.
    Active,
    /// Its date has passed, or the producer has said that it expired.
    Expired,
    /// It is revoked, whatever its date.
    Revoked,
}

impl State {
    /// Reads one from a query.
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        match text.trim() {
            "active" => Ok(Self::Active),
            "expired" => Ok(Self::Expired),
            "revoked" => Ok(Self::Revoked),
            other => Err(Invalid::value(
                "state",
                format!("must be active, expired or revoked, not \"{}\"", excerpt(other)),
            )),
        }
    }
}

/// A place in the list. Its text sorts as the list does: by date, and then by the token's hash.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place(pub String);

impl Place {
    fn at(date: Option<Timestamp>, rest: &str) -> Self {
        let digits = |date: Timestamp| format!("{:018}", date.as_microsecond().max(0));
        Self(format!("{}#{rest}", date.map_or_else(|| UNDATED.to_owned(), digits)))
    }

    /// The first place after this one.
    pub fn next(&self) -> Self {
        Self(format!("{}!", self.0))
    }

    /// The place as clients see it, marked as this workspace's.
    pub fn encode(&self, workspace: &WorkspaceId) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(format!("{}.{}", self.0, short_digest(&[workspace.as_str(), &self.0])))
    }

    /// Reads what [`Self::encode`] made for this workspace.
    pub fn parse(cursor: &str, workspace: &WorkspaceId) -> Result<Self, Invalid> {
        let read = || {
            let text = String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(cursor).ok()?).ok()?;
            Some(Self(text.split_once('.')?.0.to_owned()))
        };
        read().filter(|place| place.0.len() < 64 && place.encode(workspace) == cursor).ok_or_else(|| {
            Invalid::value("cursor", "is not from this workspace's tokens; pass meta.next_cursor unchanged")
        })
    }
}

/// Which tokens to list. Times are inclusive.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    /// Empty for all.
    pub states: Vec<State>,
    /// The earliest date.
    pub expires_after: Option<Timestamp>,
    /// The latest date.
    pub expires_before: Option<Timestamp>,
    /// No use is known from this time on.
    pub unused_since: Option<Timestamp>,
    /// Part of a name or an id, as [`fold_case`] leaves it.
    pub search: Option<String>,
}

/// Text without its letter case. Going letter by letter keeps a word's last sigma like any other.
pub fn fold_case(text: &str) -> String {
    text.chars().flat_map(char::to_lowercase).flat_map(char::to_uppercase).collect()
}

impl Selection {
    /// The first and the last place at which a wanted token can be.
    pub fn range(&self, now: Timestamp) -> (Place, Place) {
        let now_if_only = |state| (self.states == [state]).then_some(now);
        let earliest = self.expires_after.max(now_if_only(State::Active)).unwrap_or(Timestamp::MIN);
        let any_date = self.expires_after.map(|_| Timestamp::MAX);
        let latest = [self.expires_before, now_if_only(State::Expired), any_date].into_iter().flatten().min();
        (Place::at(Some(earliest), ""), Place::at(latest, "~"))
    }

    /// Whether a token with this [`Watch::search_text`] may be wanted.
    pub fn finds(&self, search_text: &str) -> bool {
        self.search.as_ref().is_none_or(|part| search_text.contains(part))
    }

    /// Whether a token is wanted.
    pub fn wants(&self, watch: &Watch, now: Timestamp) -> bool {
        let date = watch.expires_at();
        (self.states.is_empty() || self.states.contains(&watch.state(now)))
            && self.expires_after.is_none_or(|after| date.is_some_and(|date| after <= date))
            && self.expires_before.is_none_or(|before| date.is_some_and(|date| date <= before))
            && self.unused_since.is_none_or(|since| watch.last_used_at() < Some(since))
            && self.finds(&watch.search_text())
    }
}

impl Watch {
    /// Whether the token still works.
    #[doc(hidden)]
    pub fn state(&self, now: Timestamp) -> State {
        match self.expires_at() {
            _ if self.revoked => State::Revoked,
            Some(date) if date <= now => State::Expired,
            _ => State::Active,
        }
    }

    /// Its place in the list.
    #[doc(hidden)]
    pub fn place(&self) -> Place {
        Place::at(self.expires_at(), self.token().as_str())
    }

    /// What a search looks through.
    #[doc(hidden)]
    pub fn search_text(&self) -> String {
        let id: String = self.token_id.chars().take(SEARCHED_ID_CHARS).collect();
        fold_case(&format!("{id}\n{}", self.name.as_deref().unwrap_or_default()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::basics::time::DAY;
    use crate::expiry::stories::{heard, told};
    use crate::testing::{at, workspace};

    #[test]
    fn every_wanted_token_lies_in_the_range_that_is_read() {
        let times = || [None, Some(-5), Some(0), Some(5)].into_iter();
        let mut watches: Vec<Watch> = times().map(|date| heard([told("created", -9, date)])).collect();
        watches.extend(times().map(|date| heard([told("created", -9, date), told("revoked", -8, None)])));
        let mut wanted = 0;
        for states in [vec![], vec![State::Active], vec![State::Expired], vec![State::Active, State::Revoked]]
        {
            for (after, before) in times().flat_map(|after| times().map(move |before| (after, before))) {
                let [expires_after, expires_before] = [after, before].map(|day| day.map(|day| at(day * DAY)));
                let selection = Selection {
                    states: states.clone(),
                    expires_after,
                    expires_before,
                    ..Selection::default()
                };
                let (low, high) = selection.range(at(0));
                for watch in watches.iter().filter(|watch| selection.wants(watch, at(0))) {
                    assert!(low <= watch.place() && watch.place() <= high, "{selection:?} {watch:?}");
                    wanted += 1;
                }
            }
        }
        assert!(wanted > 50);
    }

    #[test]
    fn a_search_ignores_letter_case() {
        for (name, part) in
            [("Nightly", "NIGHT"), ("ÉCOLE", "école"), ("ΟΔΟΣΑ", "δος"), ("Straße", "STRASSE")]
        {
            assert!(fold_case(name).contains(&fold_case(part)), "{name}");
        }
    }

    #[test]
    fn a_cursor_is_read_only_as_it_was_made() {
        let place = heard([told("created", 0, Some(1))]).place();
        let cursor = place.encode(&workspace());
        assert_eq!(Place::parse(&cursor, &workspace()), Ok(place));
        assert!(Place::parse(&cursor, &WorkspaceId::parse("ws_other").unwrap()).is_err());
        assert!(["", "nope", &cursor[1..]].iter().all(|text| Place::parse(text, &workspace()).is_err()));
    }
}
