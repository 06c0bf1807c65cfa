//! The forms that a request's body can take: the envelope itself, or a message for a chat service.

mod wording;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use self::wording::Part;

/// What a webhook's requests carry.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Format {
    /// The event's envelope.
    #[default]
    Tooken,
    /// A message for a Slack incoming webhook.
    Slack,
    /// A message for a Discord webhook.
    Discord,
    /// An Adaptive Card for a Teams workflow.
    Teams,
}

impl Format {
    /// Whether the body is the envelope itself.
    pub fn is_default(&self) -> bool {
        *self == Self::Tooken
    }

    /// The requests a second that the chat service takes.
    pub fn rate(self) -> Option<u32> {
        match self {
            Self::Tooken => None,
            Self::Slack | Self::Discord => Some(1),
            Self::Teams => Some(4),
        }
    }

    /// Where a request goes. Discord answers 2xx for a message that it then drops, unless it is asked to wait.
    #[doc(hidden)]
    pub fn url(self, url: &str) -> String {
        match (self, url.split_once('?')) {
            (Self::Discord, None) => format!("{url}?wait=true"),
            (Self::Discord, Some((_, query))) if !query.split('&').any(|pair| pair.starts_with("wait=")) => {
                format!("{url}&wait=true")
            }
            _ => url.to_owned(),
        }
    }

    /// The body for an envelope. The log renders it again, so it must depend on nothing else.
    pub fn body(self, envelope: String, is_test: bool) -> String {
        let render = match self {
            Self::Tooken => return envelope,
            Self::Slack => slack,
            Self::Discord => discord,
            Self::Teams => teams,
        };
        render(&wording::message(&envelope, is_test)).to_string()
    }
}

/// The channel shows the block, in which nothing is markup. `text` is for notifications.
fn slack(parts: &[Part]) -> Value {
    let text: String = parts.iter().map(Part::text).collect();
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let block = json!({"type": "section", "text": {"type": "plain_text", "text": text, "emoji": false}});
    json!({"text": text, "blocks": [block], "mrkdwn": false, "unfurl_links": false})
}

/// Nothing is markup inside a code span, and only a backtick can end one.
fn discord(parts: &[Part]) -> Value {
    const SUPPRESS_EMBEDS: u32 = 4;
    let piece = |part: &Part| match part {
        Part::Words(words) => words.clone(),
        Part::Quoted(text) => format!("`{}`", text.replace('`', "'")),
    };
    let content: String = parts.iter().map(piece).collect();
    json!({"content": content, "allowed_mentions": {"parse": []}, "flags": SUPPRESS_EMBEDS})
}

/// A `TextRun`, unlike a `TextBlock`, is not read as Markdown.
fn teams(parts: &[Part]) -> Value {
    let run = |part: &Part| match part {
        Part::Words(words) => json!({"type": "TextRun", "text": words}),
        Part::Quoted(text) => json!({"type": "TextRun", "text": text, "weight": "bolder"}),
    };
    let card = json!({
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": parts.iter().map(run).collect::<Vec<_>>()}],
    });
    let attachment = json!({"contentType": "application/vnd.microsoft.card.adaptive", "content": card});
    json!({"type": "message", "attachments": [attachment]})
}
