//! An event by every way in: as a queue message, as a request in binary mode, and in a file.
#![no_main]

use http::{HeaderMap, HeaderValue};
use jiff::Timestamp;
use libfuzzer_sys::fuzz_target;
use tooken_domain::basics::ids::{EventId, WorkspaceId};
use tooken_domain::basics::invalid::{Invalid, is_unprintable};
use tooken_domain::basics::json;
use tooken_domain::event::catalog::Catalog;
use tooken_domain::event::wrappers::Body;
use tooken_domain::event::{Event, MAX_DEPTH, Submission, cloud_event, subject_of_envelope};

#[path = "../../../infra/cli/src/event_file.rs"]
mod event_file;

const NOW: Timestamp = Timestamp::UNIX_EPOCH;

fn check(read: Result<Event, Invalid>) {
    let mut event = match read {
        Ok(event) => event,
        Err(invalid) => return assert!(!invalid.message.contains(is_unprintable)),
    };
    event.warn_of_type(&Catalog::default());
    event.warn_of_date();
    assert!(!event.warnings.concat().contains(is_unprintable));
    let envelope = event.envelope();
    assert!(
        json::read_accepted(&envelope)["data"].is_object() && !json::nests_deeper_than(&envelope, MAX_DEPTH)
    );
    assert_eq!(event.subject(), subject_of_envelope(&envelope));
    assert!(event.subject().is_some() || !event.name.starts_with("token."));
}

/// The first line is the id's header, and the rest the body.
fn in_binary_mode(text: &str) -> Option<Result<Event, Invalid>> {
    let (id, body) = text.split_once('\n')?;
    let mut headers = HeaderMap::new();
    headers.insert("ce-specversion", HeaderValue::from_static("1.0"));
    headers.insert("ce-type", HeaderValue::from_static("token.created"));
    headers.insert("ce-id", HeaderValue::from_str(id).ok()?);
    let workspace = WorkspaceId::parse("ws_acme").ok()?;
    let event = cloud_event::of_request(&headers, body);
    Some(
        event
            .and_then(|event| Ok(Submission::parse(&event)?.accept(workspace, || EventId::derive(&[]), NOW))),
    )
}

fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = event_file::decode(bytes) else { return };
    check(Body::of(&text).event("message", NOW));
    in_binary_mode(&text).into_iter().for_each(check);
    assert!(event_file::split(&text).is_sorted_by_key(|entry| entry.line));
});
