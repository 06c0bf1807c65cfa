//! Slack. The channel shows the block, in which nothing is markup. `text` is for notifications.

use serde_json::json;

use super::{Parcel, Row, chat, wording};

pub(super) const ROW: Row = chat(body, 1000);

fn body(parcel: Parcel<'_>) -> String {
    let text = wording::plain(&wording::of_parcel(parcel));
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let block = json!({"type": "section", "text": {"type": "plain_text", "text": text, "emoji": false}});
    json!({"text": text, "blocks": [block], "mrkdwn": false, "unfurl_links": false}).to_string()
}
