//! One thing, written in every way that programs write it, is read as that thing.

use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::{Value, json};
use tooken_domain::basics::ids::{EventId, WorkspaceId};
use tooken_domain::basics::invalid::is_unprintable;
use tooken_domain::basics::json::read_accepted;
use tooken_domain::basics::time;
use tooken_domain::event::filter::Filter;
use tooken_domain::event::{Submission, subject_of_envelope};
use tooken_domain::expiry::statement::Statement;
use tooken_domain::webhook::address::AddressGuard;
use tooken_domain::webhook::endpoint::Endpoint;

use super::{damaged, json_with_keys, text};
use crate::support::seeded;

const WITH_OFFSET: [&str; 8] = [
    "%Y-%m-%d %H:%M:%S %z CET",
    "%Y-%m-%d %H:%M:%S %z %z m=+0.000012345",
    "%a, %d %b %Y %H:%M:%S %z",
    "%-d %B %y %-H:%M:%S %z (a comment)",
    "%a %b %d %H:%M:%S %z %Y",
    "%a %b %-d %H:%M:%S %Y %z",
    "%a %b %d %Y %H:%M:%S GMT%z (Some Standard Time)",
    "%s",
];
const IN_UTC: [&str; 4] =
    ["%a, %d %b %Y %H:%M:%S GMT", "%A, %d-%b-%y %H:%M:%S GMT", "%a %b %e %H:%M:%S %Y", "%s000"];

#[test]
fn a_time_means_the_same_in_every_form_and_in_a_query() {
    let check = |(second, quarters): (i64, i32)| {
        let instant = Timestamp::from_second(second).unwrap();
        let local = instant.to_zoned_datetime(TimeZone::fixed(Offset::from_seconds(quarters * 900).unwrap()));
        let with_offset = WITH_OFFSET.map(|format| local.strftime(format).to_string());
        for written in
            with_offset.into_iter().chain(IN_UTC.map(|format| instant.strftime(format).to_string()))
        {
            prop_assert_eq!(time::parse("t", &written), Ok(instant), "{}", written);
            prop_assert_eq!(time::parse_query("t", &written.replace('+', " ")), Ok(instant), "{}", written);
        }
        Ok(())
    };
    seeded(1000).run(&(1_000_000_000..3_000_000_000_i64, -48..=56), check).unwrap();
}

#[test]
fn a_damaged_time_is_refused_printably_or_can_be_written_and_read_again() {
    let times = prop_oneof![
        damaged("2026-03-09 08:15:00.5 +0100 CET m=+0.1"),
        damaged("Monday, 09-Mar-26 08:15:00 GMT (x)"),
        damaged("Mon Mar  9 08:15:00 2026"),
        damaged("1773044100.250"),
        text(),
    ];
    let check = |text: String| {
        match time::parse_query("t", &text) {
            Ok(instant) => prop_assert_eq!(time::parse("t", &instant.to_string()), Ok(instant)),
            Err(invalid) => {
                prop_assert!(invalid.message.starts_with("t: ") && !invalid.message.contains(is_unprintable))
            }
        }
        Ok(())
    };
    seeded(10_000).run(&times, check).unwrap();
}

#[test]
fn a_password_is_sent_whole_or_refused_and_never_shown() {
    let piece = select(vec!["/", "?", "#", "\\", "@", ":", "=", "&", "[", " ", "77", "443", "Zq", "é"]);
    let password = prop::collection::vec(piece, 1..7).prop_map(|pieces| pieces.concat());
    let check = |(password, networks): (String, &str)| {
        let guard: AddressGuard = networks.parse().unwrap();
        let parse =
            |password: &str| Endpoint::parse(&format!("https://bot:{password}@hooks.example.com/in"), &guard);
        let encoded: String = password.bytes().map(|byte| format!("%{byte:02X}")).collect();
        let as_typed = parse(&password);
        if let Err(invalid) = &as_typed {
            prop_assert!(invalid.message.contains("percent-encode") && !invalid.message.contains("Zq"));
        }
        for endpoint in as_typed.into_iter().chain([parse(&encoded).unwrap()]) {
            prop_assert_eq!(endpoint.url, "https://hooks.example.com/in");
            let expected = format!("Basic {}", BASE64_STANDARD.encode(format!("bot:{password}")));
            prop_assert_eq!(endpoint.basic_auth.unwrap().expose().to_owned(), expected);
        }
        Ok(())
    };
    seeded(5000).run(&(password, select(vec!["none", "10.0.0.0/8"])), check).unwrap();
}

#[test]
fn ordinary_json_is_read_as_serde_json_reads_it() {
    let check = |value: Value| {
        prop_assert_eq!(&read_accepted(&value.to_string()), &value);
        prop_assert_eq!(&read_accepted(&format!("{value:#}")), &value);
        Ok(())
    };
    seeded(1000).run(&json_with_keys(text()), check).unwrap();
}

#[test]
fn a_string_of_any_escapes_is_read_as_lossy_utf_16() {
    let unit = prop_oneof![any::<u16>(), 0xd800..0xe000_u16];
    let check = |units: Vec<u16>| {
        let escapes: String = units.iter().map(|unit| format!("\\u{unit:04x}")).collect();
        let text = String::from_utf16_lossy(&units);
        prop_assert_eq!(read_accepted(&format!(r#"{{"{escapes}":"{escapes}"}}"#)), json!({&text: text}));
        Ok(())
    };
    seeded(2000).run(&prop::collection::vec(unit, 0..6), check).unwrap();
}

/// JSON as text, with what the grammar allows and serde_json's `Value` does not.
fn odd_json() -> impl Strategy<Value = String> {
    let strings = || select(vec![r#""\ud83d""#, r#""\udd11\ud83d\"""#, r#""\u0000""#, r#""id""#, r#""""#]);
    let numbers = select(vec!["1e999", "-1E+999", "-0", "1e-999", "123456789012345678901234567890"]);
    prop_oneof![strings(), numbers].prop_map(str::to_owned).prop_recursive(6, 24, 3, move |inner| {
        let member = (strings(), inner.clone()).prop_map(|(key, value)| format!("{key} : {value}"));
        prop_oneof![
            prop::collection::vec(inner, 0..4).prop_map(|items| format!("[{}]", items.join(","))),
            prop::collection::vec(member, 0..4).prop_map(|members| format!("{{{}}}", members.join(",\n"))),
        ]
    })
}

#[test]
fn whatever_intake_accepts_filters_and_expiry_read() {
    let check = |(odd, id): (String, u64)| {
        let data = format!(
            r#"{{"\ud83d":{odd},"name":{odd},"\u0069d":{id},"expires_at":{odd},"expires_at":1804580100,"name":{odd}}}"#
        );
        let text = format!(r#"{{"\udc00":{odd},"event":"token.created","data":{data}}}"#);
        let workspace = WorkspaceId::parse("ws").unwrap();
        let event =
            Submission::parse(&text).unwrap().accept(workspace, EventId::generate, Timestamp::UNIX_EPOCH);
        let matches = |condition: Value| {
            let filter = Filter::parse(json!({"data.id": [condition]}).as_object().unwrap().clone()).unwrap();
            filter.matches(&read_accepted(&event.envelope()))
        };
        for (number, expected) in [(id, true), (id ^ 1, false)] {
            prop_assert_eq!(
                [matches(json!(number)), matches(json!({"numeric": ["=", number]}))],
                [expected; 2]
            );
        }
        prop_assert_eq!(
            [event.subject(), subject_of_envelope(&event.envelope())],
            [(); 2].map(|()| Some(id.to_string()))
        );
        let stated = Statement::of(&event).stated_date().unwrap();
        prop_assert_eq!(stated.expires_at, Timestamp::from_second(1_804_580_100).ok());
        Ok(())
    };
    seeded(1000).run(&(odd_json(), any::<u64>()), check).unwrap();
}
