//! How closely a token's use is followed, and when it has gone unused for too long.

use jiff::Timestamp;
use serde_json::json;

use super::listing::State;
use super::watch::Watch;
use crate::basics::ids::EventId;
use crate::basics::time::{DAY, plus};
use crate::event::Event;
use crate::event::catalog::TOKEN_DORMANT;

/// A use this soon after the recorded one is not worth a write.
const USE_PRECISION_SECONDS: i64 = 3600;

impl Watch {
    /// Whether a use must replace the one that is `known`.
    #[doc(hidden)]
    pub fn is_newer_use(at: Timestamp, known: Timestamp) -> bool {
        at >= plus(known, USE_PRECISION_SECONDS)
    }

    /// The `token.dormant` that is owed after so many days. Uses up to `blind_until` may have gone unrecorded.
    #[doc(hidden)]
    pub fn dormant_event(&self, days: u16, blind_until: Option<Timestamp>, now: Timestamp) -> Option<Event> {
        let last_used_at = self.last_used_at();
        let unrecorded_until = last_used_at.map(|at| plus(at, USE_PRECISION_SECONDS));
        let spell_began = Some(self.uses_known_from?).max(unrecorded_until).max(blind_until)?;
        let days_unused = now.duration_since(spell_began).as_secs() / DAY;
        if self.is_dormant || self.state(now) != State::Active || days_unused < days.into() {
            return None;
        }
        let id = EventId::derive(&["dormant", &self.token_id, &json!(last_used_at).to_string()]);
        let data = json!({"id": self.token_id, "name": self.name, "last_used_at": last_used_at,
            "days_unused": days_unused});
        Some(Event::raise(self.workspace.clone(), id, TOKEN_DORMANT, now, data.to_string()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expiry::statement::Use;
    use crate::expiry::stories::{heard, told};
    use crate::testing::at;

    #[test]
    fn a_spell_begins_at_the_last_use_or_when_one_could_first_be_known() {
        let day = |day: i64| at(day * DAY);
        // The days from which uses are known, of the last use, and until which none were recorded; the first day owed.
        for (known_from, used, blind_until, owed_from) in [
            (Some(0), None, None, Some(10)),
            (Some(0), Some(5), None, Some(16)),
            (Some(20), Some(5), None, Some(30)),
            (Some(0), Some(5), Some(12), Some(22)),
            (None, None, None, None),
            (Some(45), None, None, None),
        ] {
            let mut watch = heard([told("created", -100, Some(50))]);
            watch.uses_known_from = known_from.map(day);
            watch.last_use = used.map(|used| Use { at: day(used), name: None });
            let is_owed = |today: &i64| watch.dormant_event(10, blind_until.map(day), day(*today)).is_some();
            assert_eq!((0..99).find(is_owed), owed_from, "{known_from:?} {used:?} {blind_until:?}");
        }
    }

    #[test]
    fn only_a_use_ends_a_spell() {
        let mut watch = Watch { uses_known_from: Some(at(0)), ..heard([told("created", 0, None)]) };
        let first = watch.dormant_event(1, None, at(DAY)).unwrap();
        watch.is_dormant = true;
        assert_eq!(watch.dormant_event(1, None, at(9 * DAY)), None);
        watch.hear_use(&Use { at: at(2 * DAY), name: None });
        assert_ne!(watch.dormant_event(1, None, at(9 * DAY)).unwrap().id, first.id);
    }
}
