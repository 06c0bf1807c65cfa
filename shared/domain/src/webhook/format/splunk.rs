//! Splunk's HTTP Event Collector, which takes objects one after another.

use jiff::Timestamp;

use super::{Batching, Parcel, Row, TOOKEN};
use crate::basics::ids::{WebhookId, digest};
use crate::basics::json::{self, Members};

pub(super) const ROW: Row = Row {
    body,
    header: channel,
    batching: Batching::Always,
    key_header: Some(("Authorization", "Splunk TOKEN")),
    ..TOOKEN
};

fn body(parcel: Parcel<'_>) -> String {
    let entry = |item: &str| {
        let at = Members::of(item).get("timestamp").and_then(json::text);
        // It refuses the whole request for a time before 1970. Without one, it takes the time of arrival.
        let ms = at.and_then(|at| at.parse::<Timestamp>().ok()).map(Timestamp::as_millisecond);
        let time = ms.filter(|ms| *ms >= 0).map(|ms| format!(r#""time":{}.{:03},"#, ms / 1000, ms % 1000));
        format!(r#"{{{}"source":"tooken","sourcetype":"_json","event":{item}}}"#, time.unwrap_or_default())
    };
    parcel.items().iter().map(|item| entry(item)).collect::<Vec<_>>().join("\n")
}

/// A token with acknowledgement refuses a request that names no channel, which must be a GUID.
fn channel(webhook: &WebhookId) -> Option<(&'static str, String)> {
    let hex = digest(&["splunk channel", webhook.as_str()]);
    let groups = [0..8, 8..12, 12..16, 16..20, 20..32].map(|group| &hex[group]);
    Some(("x-splunk-request-channel", groups.join("-")))
}
