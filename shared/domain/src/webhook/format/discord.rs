//! Discord, which allows a channel 30 messages a minute.

use serde_json::json;

use super::{Parcel, Row, chat, wording};

const SUPPRESS_EMBEDS: u32 = 4;

pub(super) const ROW: Row = Row { url, ..chat(body, 2050) };

fn body(parcel: Parcel<'_>) -> String {
    let content = wording::with_code_spans(&wording::of_parcel(parcel));
    json!({"content": content, "allowed_mentions": {"parse": []}, "flags": SUPPRESS_EMBEDS}).to_string()
}

/// It answers 2xx for a message that it then drops, unless it is asked to wait.
fn url(url: &str) -> String {
    match url.split_once('?') {
        None => format!("{url}?wait=true"),
        Some((_, query)) if query.split('&').any(|pair| pair.starts_with("wait=")) => url.to_owned(),
        Some(_) => format!("{url}&wait=true"),
    }
}
