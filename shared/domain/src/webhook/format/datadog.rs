//! Datadog's log intake.

use serde_json::json;

use super::{Batching, Parcel, Row, TOOKEN, wording};
use crate::basics::json::{self, Members};

pub(super) const ROW: Row =
    Row { body, batching: Batching::Always, key_header: Some(("DD-API-KEY", "KEY")), ..TOOKEN };

/// It drops a log that is dated over 18 hours ago, as a recovered one may be. Nested, the event's time dates nothing.
fn body(parcel: Parcel<'_>) -> String {
    let log = |item: &str| {
        let message = json!(wording::plain(&wording::message(item, parcel.is_test)));
        let name = Members::of(item).get("event").and_then(json::text).unwrap_or_default();
        let tags = json!(format!("event:{name}"));
        format!(
            r#"{{"ddsource":"tooken","service":"tooken","ddtags":{tags},"message":{message},"tooken":{item}}}"#
        )
    };
    format!("[{}]", parcel.items().iter().map(|item| log(item)).collect::<Vec<_>>().join(","))
}
