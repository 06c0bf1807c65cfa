//! Many events as one: in a queue's message, and in a request.

use serde_json::value::RawValue;

use super::{Event, MAX_EVENT_BYTES, subject_of_envelope};
use crate::basics::ids::EventId;
use crate::basics::invalid::Invalid;

/// The most events in one message or one request.
pub const MAX_EVENTS: usize = 100;

/// Checks how many events a producer has sent together.
pub fn check_count(count: usize) -> Result<(), Invalid> {
    if (1..=MAX_EVENTS).contains(&count) {
        return Ok(());
    }
    Err(Invalid::value("events", format!("holds {count} events; send 1 to {MAX_EVENTS} at a time")))
}

/// An event as a batch lists it: its envelope, with its id in front.
pub fn item(id: &EventId, envelope: &str) -> String {
    format!(r#"{{"id":"{id}",{}"#, envelope.strip_prefix('{').unwrap_or(envelope))
}

/// The body of a delivery of these events.
pub fn body(events: &[&Event]) -> String {
    let items: Vec<String> = events.iter().map(|event| item(&event.id, &event.envelope())).collect();
    format!("[{}]", items.join(","))
}

/// The same for the same events, so that a batch that is queued twice is one delivery.
pub fn id(events: &[&Event]) -> EventId {
    EventId::of_batch(&events.iter().map(|event| event.id.as_str()).collect::<Vec<_>>())
}

/// Whether a delivery's stored body is a batch, and not one envelope.
pub fn is_batch(body: &str) -> bool {
    body.starts_with('[')
}

/// The items of a stored body, if it is a batch.
pub fn items(body: &str) -> Option<Vec<&str>> {
    let items: Vec<&RawValue> = is_batch(body).then(|| serde_json::from_str(body).ok())??;
    Some(items.into_iter().map(RawValue::get).collect())
}

/// Whether one of a batch's items is this event, and of this token, as far as each is given.
pub fn holds(items: &[&str], event: Option<&EventId>, token: Option<&str>) -> bool {
    let start = event.map(|id| item(id, "")).unwrap_or_default();
    let is_of_token = |item: &str| token.is_none() || subject_of_envelope(item).as_deref() == token;
    items.iter().any(|item| item.starts_with(&start) && is_of_token(item))
}

/// Cuts `all` into runs of at most `most`, each of which makes a [`body`] of 256 KiB at most unless it holds one.
pub fn runs<T>(all: &[T], most: usize, event_of: impl Fn(&T) -> &Event) -> impl Iterator<Item = &[T]> {
    let mut rest = all;
    std::iter::from_fn(move || {
        let mut bytes = "]".len();
        let fits = |one: &&T| {
            bytes += most_bytes(event_of(one));
            bytes <= MAX_EVENT_BYTES
        };
        let count = rest.iter().take(most).take_while(fits).count();
        rest.split_off(..count.max(1))
    })
}

/// Its item, and the bracket or comma before it.
fn most_bytes(event: &Event) -> usize {
    const FRAME: &str = r#",{"id":"","event":"","timestamp":"-009999-01-01T00:00:00.000000000Z","data":}"#;
    FRAME.len() + event.id.as_str().len() + event.name.len() + event.data.len()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::testing::{at, event};

    fn used(number: usize, bytes: usize) -> Event {
        let data = format!(r#"{{"id": 1,"pad":"{}"}}"#, "],".repeat(bytes / 2));
        Event { id: EventId::parse("id", &format!("e{number}")).unwrap(), ..event("token.used", &data) }
    }

    #[test]
    fn a_body_lists_each_envelope_with_its_id_and_keeps_the_data() {
        let (one, two) = (used(1, 0), used(2, 2));
        let text = body(&[&one, &two]);
        let second =
            json!({"id": "e2", "event": "token.used", "timestamp": at(0), "data": {"id": 1, "pad": "],"}});
        assert_eq!(serde_json::from_str::<Value>(&text).unwrap()[1], second);
        assert!(items(&text).unwrap()[0].ends_with(r#""data":{"id": 1,"pad":""}}"#));
        for (event, token, is_held) in
            [(&two, Some("1"), true), (&two, Some("2"), false), (&used(22, 0), None, false)]
        {
            assert_eq!(holds(&items(&text).unwrap(), Some(&event.id), token), is_held);
        }
        assert_eq!(items(&one.envelope()), None);
        assert_ne!(id(&[&one, &two]), id(&[&one]));
    }

    #[test]
    fn runs_keep_every_event_in_order_and_within_both_limits() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..40 {
            let (most, largest) = (rng.usize(2..=100), [10, 3000, 90_000, MAX_EVENT_BYTES][rng.usize(..4)]);
            let count = rng.usize(..(3_000_000 / largest).min(250));
            let all: Vec<Event> = (0..count).map(|number| used(number, rng.usize(..=largest))).collect();
            let cut: Vec<&[Event]> = runs(&all, most, |event| event).collect();
            assert_eq!(cut.concat(), all);
            for run in &cut {
                let bytes = body(&run.iter().collect::<Vec<_>>()).len();
                assert!(run.len() == 1 || (run.len() <= most && bytes <= MAX_EVENT_BYTES));
            }
            assert!(largest > 10 || cut.len() == count.div_ceil(most));
        }
    }
}
