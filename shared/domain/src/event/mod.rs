//! Events as producers publish them, and the envelope that endpoints receive.

#[doc(hidden)]
pub mod batch;
pub mod catalog;
#[doc(hidden)]
pub mod cloud_event;
pub mod filter;
#[doc(hidden)]
pub mod operator;
mod submission;
#[doc(hidden)]
pub mod wrappers;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use self::catalog::Catalog;
pub use self::submission::Submission;
use crate::basics::ids::{EventId, WorkspaceId};
use crate::basics::invalid::{Invalid, excerpt};
use crate::basics::json::Members;
use crate::basics::{json, time};

/// The largest event, as published.
pub const MAX_EVENT_BYTES: usize = 256 * 1024;
/// The deepest nesting of an event, the event object itself being level one.
pub const MAX_DEPTH: usize = 64;

/// An accepted event.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event {
    /// Whose webhooks it goes to.
    pub workspace: WorkspaceId,
    /// Makes one delivery per webhook, however often it arrives.
    pub id: EventId,
    /// Its type, such as `token.revoked`.
    pub name: String,
    /// When it happened.
    pub timestamp: Timestamp,
    /// When we took it on.
    pub accepted_at: Timestamp,
    /// A JSON object, kept as text so that its bytes go out as they came in.
    pub data: String,
    /// Sentences on what it will not do that its producer probably meant.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

impl Event {
    /// An event that the service raises itself.
    pub fn raise(workspace: WorkspaceId, id: EventId, name: &str, at: Timestamp, data: String) -> Self {
        Self {
            workspace,
            id,
            name: name.to_owned(),
            timestamp: at,
            accepted_at: at,
            data,
            warnings: Vec::new(),
        }
    }

    /// The body of the request to an endpoint.
    pub fn envelope(&self) -> String {
        envelope(&self.name, self.timestamp, &self.data)
    }

    /// `data.id`: the token or webhook that the event is about.
    pub fn subject(&self) -> Option<String> {
        subject(&self.data)
    }

    /// Warns, once, if no webhook can subscribe to its type by name.
    pub fn warn_of_type(&mut self, catalog: &Catalog) {
        if catalog.check("event", &self.name).is_err() {
            let (name, nearest) = (&self.name, catalog.nearest(&self.name));
            self.warn(format!(
                "The type {name} is unknown, so only webhooks subscribed to * get it. The nearest known type is {nearest}."
            ));
        }
    }

    pub(super) fn warn(&mut self, sentence: String) {
        if !self.warnings.contains(&sentence) {
            self.warnings.push(sentence);
        }
    }
}

/// The body of the request for an event. `name` must be well-formed, so it needs no escaping.
pub fn envelope(name: &str, timestamp: Timestamp, data: &str) -> String {
    format!(r#"{{"event":"{name}","timestamp":"{timestamp}","data":{data}}}"#)
}

/// `data.id` of an envelope.
pub fn subject_of_envelope(body: &str) -> Option<String> {
    subject(Members::of(body).get("data")?.get())
}

fn subject(data: &str) -> Option<String> {
    json::whole_number_or_text("data.id", Members::of(data).get("id")?).ok()
}

/// Checks that an event type is well-formed.
pub fn check_name(field: &str, name: &str) -> Result<(), Invalid> {
    let word =
        |part: &str| !part.is_empty() && part.bytes().all(|b| matches!(b, b'a'..=b'z' | b'0'..=b'9' | b'_'));
    if name.len() <= 128 && name.contains('.') && name.split('.').all(word) {
        return Ok(());
    }
    let rule =
        "use dotted words of lower-case letters, digits and _, such as token.revoked, 128 characters at most";
    Err(Invalid::value(field, format!("\"{}\" is not an event type; {rule}", excerpt(name))))
}

/// Reads a JSON value that should be a time.
pub fn parse_time(field: &str, raw: &RawValue) -> Result<Timestamp, Invalid> {
    match (json::text(raw), raw.get().parse::<f64>()) {
        (Some(text), _) => time::parse(field, &text),
        // Java writes a time that has been through a double as 1.8045801E9.
        (None, Ok(number)) if raw.get().contains(['e', 'E']) => time::parse(field, &number.to_string()),
        (None, Ok(_)) => time::parse(field, raw.get()),
        (None, Err(_)) => {
            Err(Invalid::malformed(field, "must be an ISO 8601 time with a zone, or a Unix time"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{at, event};

    #[test]
    fn a_type_is_dotted_lower_case_words() {
        let long = format!("a.{}", "b".repeat(127));
        for (name, is_valid) in [
            ("a.b_2.c", true),
            (&long[..128], true),
            (&long, false),
            ("a", false),
            ("a.", false),
            ("A.b", false),
            ("a.\"", false),
        ] {
            assert_eq!(check_name("event", name).is_ok(), is_valid, "{name}");
        }
    }

    #[test]
    fn the_envelope_keeps_the_data_and_so_its_subject() {
        for (data, subject) in [
            (r#"{"id": "t"}"#, Some("t")),
            (r#"{"id":42.0}"#, Some("42")),
            (r#"{"id":[]}"#, None),
            ("{}", None),
        ] {
            let (event, subject) = (event("a.b", data), subject.map(str::to_owned));
            assert_eq!(
                event.envelope(),
                format!(r#"{{"event":"a.b","timestamp":"2027-01-15T08:00:00Z","data":{data}}}"#)
            );
            assert_eq!((event.subject(), subject_of_envelope(&event.envelope())), (subject.clone(), subject));
        }
    }

    #[test]
    fn only_an_unknown_type_is_warned_of_and_only_once() {
        for (name, count) in [("token.used", 0), ("token.usd", 1)] {
            let mut event = event(name, "{}");
            (0..2).for_each(|_| event.warn_of_type(&Catalog::default()));
            assert_eq!(event.warnings.len(), count);
        }
    }

    #[test]
    fn a_time_is_a_string_or_a_number() {
        for (json, is_read) in
            [("\"1800000000\"", true), ("1800000000", true), ("1.8E9", true), ("18", false), ("true", false)]
        {
            assert_eq!(
                parse_time("t", serde_json::from_str(json).unwrap()).ok(),
                is_read.then(|| at(0)),
                "{json}"
            );
        }
    }
}
