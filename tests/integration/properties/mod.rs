//! Seeded property tests of everything that parses outside input.

mod spellings;

use jiff::Timestamp;
use jiff::tz::Offset;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::{Value, json};
use tooken_domain::basics::ids::{EventId, WorkspaceId};
use tooken_domain::basics::invalid::is_unprintable;
use tooken_domain::basics::time;
use tooken_domain::event::Submission;
use tooken_domain::event::filter::Filter;
use tooken_domain::webhook::address::{AddressGuard, is_public};
use tooken_domain::webhook::endpoint::{Endpoint, literal_address};
use tooken_shared::message::Message;
use tooken_shared::store::Cursor;
use tooken_webhooks::event_file;

use crate::support::seeded;

fn text() -> impl Strategy<Value = String> + Clone {
    let awkward =
        select(vec!['"', '\\', '{', '[', '\n', '\0', '\u{1b}', '\u{fffe}', '\u{ffff}', '\u{feff}', '.']);
    prop::collection::vec(prop_oneof![any::<char>(), awkward], 0..8).prop_map(String::from_iter)
}

fn json_with_keys(keys: impl Strategy<Value = String> + Clone + 'static) -> impl Strategy<Value = Value> {
    let words = select(vec![">", "<=", "=", "a"]).prop_map(Value::from);
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        (-3..9).prop_map(Value::from),
        words,
        text().prop_map(Value::from)
    ];
    leaf.prop_recursive(4, 24, 4, move |inner| {
        let object =
            prop::collection::btree_map(keys.clone(), inner.clone(), 0..3).prop_map(|map| json!(map));
        prop_oneof![prop::collection::vec(inner, 0..5).prop_map(Value::from), object]
    })
}

/// `original` with a stretch of it replaced.
fn damaged(original: &'static str) -> impl Strategy<Value = String> {
    (any::<Index>(), 0..4_usize, text()).prop_map(move |(at, cut, insert)| {
        let start = at.index(original.len());
        format!("{}{insert}{}", &original[..start], &original[(start + cut).min(original.len())..])
    })
}

#[test]
fn any_data_goes_through_the_queue_unchanged() {
    let check = |(value, pretty): (Value, bool)| {
        let data =
            if pretty { format!("{:#}", json!({"v": value})) } else { json!({"v": value}).to_string() };
        let text = format!(r#"{{"data": {data} , "event":"a.b"}}"#);
        let workspace = WorkspaceId::parse("ws").unwrap();
        let event =
            Submission::parse(&text).unwrap().accept(workspace, EventId::generate, Timestamp::UNIX_EPOCH);
        prop_assert_eq!(
            event.envelope(),
            format!(r#"{{"event":"a.b","timestamp":"1970-01-01T00:00:00Z","data":{data}}}"#)
        );
        let message = Message::Event(event);
        let fits_sqs = !message.encode().contains(['\0', '\u{fffe}', '\u{ffff}']);
        prop_assert!(fits_sqs);
        prop_assert_eq!(Message::decode(&message.encode()).unwrap(), message);
        Ok(())
    };
    seeded(1000).run(&(json_with_keys(text()), any::<bool>()), check).unwrap();
}

#[test]
fn a_damaged_event_is_valid_or_refused_printably() {
    let event = "{\"id\":\"e\",\"event\":\"token.used\",\n\"timestamp\":\"2026-03-09 08:15:00.5+01:00\",\"data\":{\"id\":\"t\"}}";
    let check = |text: String| {
        let parsed = Submission::parse(&text);
        match &parsed {
            Ok(_) => prop_assert!(
                serde_json::from_str::<serde::de::IgnoredAny>(tooken_domain::basics::json::trim(&text))
                    .is_ok()
            ),
            Err(invalid) => {
                prop_assert!(!invalid.message.is_empty() && !invalid.message.contains(is_unprintable))
            }
        }
        let entries = event_file::split(&text);
        prop_assert!(
            !entries.is_empty() && (parsed.is_err() || (entries.len() == 1 && entries[0].event.is_ok()))
        );
        Ok(())
    };
    seeded(5000).run(&damaged(event), check).unwrap();
}

#[test]
fn a_time_means_the_same_in_any_zone() {
    let check = |(second, nanosecond, minutes, separator): (i64, i32, i32, &str)| {
        let (instant, offset) =
            (Timestamp::new(second, nanosecond).unwrap(), Offset::from_seconds(minutes * 60).unwrap());
        let written = instant.display_with_offset(offset).to_string().replace('T', separator);
        prop_assert_eq!(time::parse("t", &written), Ok(instant));
        Ok(())
    };
    seeded(1000)
        .run(&(0..9_000_000_000_i64, 0..1_000_000_000, -840..840, select(vec!["T", "t", " "])), check)
        .unwrap();
}

#[test]
fn a_cursor_is_read_back_as_written_or_refused() {
    use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
    let key = "001800000000000#dlv_0123456789abcdef0123456789abcdef";
    let check = |key: String| {
        let encoded = BASE64_URL_SAFE_NO_PAD.encode(&key);
        if let Ok(cursor) = Cursor::parse(&encoded) {
            prop_assert_eq!(Cursor::parse(&cursor.encode()), Ok(cursor));
            prop_assert!(key.len() == 52 && key.is_ascii());
        }
        prop_assert!(Cursor::parse(&key).is_err());
        Ok(())
    };
    assert_eq!(
        Cursor::parse(&BASE64_URL_SAFE_NO_PAD.encode(key)).unwrap().encode(),
        BASE64_URL_SAFE_NO_PAD.encode(key)
    );
    seeded(3000).run(&damaged(key), check).unwrap();
}

#[test]
fn an_accepted_url_is_https_public_stable_and_free_of_credentials() {
    let urls = prop_oneof![
        damaged("https://ann:hunter2@example.com:8443/a?b=c#d"),
        damaged("https://127.0.0.1/"),
        damaged("https://[::ffff:10.0.0.1]/"),
        any::<u32>().prop_map(|number| format!("https://{number}/")),
    ];
    let guard = AddressGuard::default();
    let check = |text: String| {
        match Endpoint::parse(&text, &guard) {
            Ok(endpoint) => {
                let url = url::Url::parse(&endpoint.url).unwrap();
                prop_assert!(
                    url.scheme() == "https" && url.username().is_empty() && url.password().is_none()
                );
                prop_assert!(literal_address(&url).is_none_or(is_public));
                prop_assert_eq!(Endpoint::parse(&endpoint.url, &guard).unwrap().url, endpoint.url);
            }
            Err(invalid) => prop_assert!(!invalid.message.contains("hunter2")),
        }
        Ok(())
    };
    seeded(5000).run(&urls, check).unwrap();
}

#[test]
fn a_filter_is_refused_or_survives_storage() {
    let keys = || {
        select(vec!["a", "a.b", "b", "prefix", "anything-but", "numeric", "exists"]).prop_map(str::to_owned)
    };
    let check = |(conditions, data): (Value, Value)| {
        let envelope = json!({"data": {"a": data}});
        match Filter::parse(json!({"data": {"a": [conditions]}}).as_object().unwrap().clone()) {
            Ok(filter) => {
                let stored = Filter::try_from(String::from(filter.clone())).unwrap();
                prop_assert_eq!(stored.matches(&envelope), filter.matches(&envelope));
                prop_assert_eq!(stored, filter);
            }
            Err(invalid) => prop_assert!(invalid.message.starts_with("filter: at data.a")),
        }
        Ok(())
    };
    seeded(3000).run(&(json_with_keys(keys()), json_with_keys(keys())), check).unwrap();
}

#[test]
fn anything_but_is_the_opposite_of_its_operand() {
    let check = |(value, operand): (String, String)| {
        let matches = |condition: Value| {
            let filter =
                Filter::parse(json!({"data": {"a": [condition]}}).as_object().unwrap().clone()).unwrap();
            filter.matches(&json!({"data": {"a": format!("{operand}{value}")}}))
        };
        prop_assert!(
            matches(json!({"prefix": operand})) && matches(json!({"suffix": value})),
            "an affix must match"
        );
        for inner in [json!(operand), json!({"prefix": value}), json!({"suffix": operand})] {
            let opposite = json!({"anything-but": inner});
            prop_assert_ne!(matches(opposite), matches(inner));
        }
        Ok(())
    };
    seeded(500).run(&(text(), text()), check).unwrap();
}
