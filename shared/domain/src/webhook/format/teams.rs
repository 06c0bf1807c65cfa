//! Teams, which allows 60 messages in 30 s. A `TextRun`, unlike a `TextBlock`, is not read as Markdown.

use serde_json::json;

use super::wording::{self, Part};
use super::{Parcel, Row, chat};

pub(super) const ROW: Row = chat(body, 525);

fn body(parcel: Parcel<'_>) -> String {
    let run = |part: &Part| match part {
        Part::Words(words) => json!({"type": "TextRun", "text": words}),
        Part::Quoted(text) => json!({"type": "TextRun", "text": text, "weight": "bolder"}),
    };
    let runs: Vec<_> = wording::of_parcel(parcel).iter().map(run).collect();
    let card = json!({
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": runs}],
    });
    let attachment = json!({"contentType": "application/vnd.microsoft.card.adaptive", "content": card});
    json!({"type": "message", "attachments": [attachment]}).to_string()
}
