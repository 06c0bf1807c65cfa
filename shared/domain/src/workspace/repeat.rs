//! Telling a repeat from a distinct event that has the same id.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::basics::ids::{EventId, digest};
use crate::event::Event;

/// What is noted of the event that holds an id. It has none of a customer's data.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct FirstCopy {
    first_type: String,
    first_token: String,
    first_data: String,
    first_timestamp: Timestamp,
    /// When it was accepted.
    pub first_accepted_at: Timestamp,
}

/// What an event is to the one that holds its id.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Likeness {
    /// A repeat with the same data. This is the first copy again.
    Same(Event),
    /// A repeat with other data.
    OtherData,
    /// No repeat. This is the event under an id of its own.
    Distinct(Event),
}

fn token_hash(event: &Event) -> String {
    digest(&[&event.subject().unwrap_or_default()])
}

impl FirstCopy {
    /// The note of an event.
    pub fn of(event: &Event) -> Self {
        Self {
            first_type: event.name.clone(),
            first_token: token_hash(event),
            first_data: digest(&[&event.data]),
            first_timestamp: event.timestamp,
            first_accepted_at: event.accepted_at,
        }
    }

    /// Judges a later event with the same id.
    pub fn compare(&self, event: &Event) -> Likeness {
        let (mut event, token) = (event.clone(), token_hash(event));
        if (&event.name, &token) != (&self.first_type, &self.first_token) {
            let id = EventId::derive(&["reused", event.id.as_str(), &event.name, &token]);
            let which = if event.name == self.first_type { " about another token" } else { "" };
            event.warnings.push(format!(
                "The id {} belongs to an earlier {}{which}, so this event has the id {id}. Give each event its own id.",
                event.id, self.first_type
            ));
            Likeness::Distinct(Event { id, ..event })
        } else if digest(&[&event.data]) == self.first_data {
            Likeness::Same(Event {
                timestamp: self.first_timestamp,
                accepted_at: self.first_accepted_at,
                ..event
            })
        } else {
            Likeness::OtherData
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::testing::{at, event};

    fn later(name: &str, data: &str, second: i64) -> Event {
        Event { timestamp: at(second), accepted_at: at(second), ..event(name, data) }
    }

    #[test]
    fn a_repeat_has_the_same_type_and_token() {
        let first = event("token.created", r#"{"id":"7"}"#);
        for (data, likeness) in [
            (r#"{"id":"7"}"#, Likeness::Same(first.clone())),
            (r#"{"id":7}"#, Likeness::OtherData),
            (r#"{"id":"7","name":"other"}"#, Likeness::OtherData),
        ] {
            assert_eq!(FirstCopy::of(&first).compare(&later("token.created", data, 9)), likeness, "{data}");
        }
    }

    #[test]
    fn any_other_event_gets_an_id_of_its_own_that_is_the_same_each_time() {
        let first = FirstCopy::of(&event("token.created", r#"{"id":"7"}"#));
        let mut ids = BTreeSet::from([event("a.b", "{}").id]);
        for (name, data) in [
            ("token.revoked", r#"{"id":"7"}"#),
            ("token.revoked", r#"{"id":"8"}"#),
            ("token.created", r#"{"id":"8"}"#),
            ("a.b", "{}"),
        ] {
            let [Likeness::Distinct(once), Likeness::Distinct(again)] =
                [1, 2].map(|second| first.compare(&later(name, data, second)))
            else {
                panic!("{name} {data} was taken for a repeat");
            };
            assert!(once.id == again.id && ids.insert(once.id), "{name} {data}");
            assert!(once.warnings[0].contains("evt_1 belongs to an earlier token.created"));
        }
    }
}
