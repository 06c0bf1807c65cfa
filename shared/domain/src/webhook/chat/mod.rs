//! The forms that a request's body can take: the envelope itself, or a message for a chat service.

mod wording;

use std::time::Duration;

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

    /// The time between requests that the chat service takes for minutes on end. Discord allows 30 a minute and Teams
    /// 60 in 30 s, and a little is added so that no window holds one more.
    pub fn spacing(self) -> Option<Duration> {
        match self {
            Self::Tooken => None,
            Self::Slack => Some(Duration::from_secs(1)),
            Self::Discord => Some(Duration::from_millis(2050)),
            Self::Teams => Some(Duration::from_millis(525)),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_discord_is_asked_to_wait_and_only_once() {
        for (format, url, sent) in [
            (Format::Discord, "/x", "/x?wait=true"),
            (Format::Discord, "/x?thread_id=1", "/x?thread_id=1&wait=true"),
            (Format::Discord, "/x?a=1&wait=false", "/x?a=1&wait=false"),
            (Format::Slack, "/x", "/x"),
        ] {
            assert_eq!(format.url(url), sent);
        }
    }

    #[test]
    fn a_name_stays_text_in_each_service() {
        for (format, name, pointer, shown) in [
            (Format::Slack, "<!here> & co", "/text", "Token &lt;!here&gt; &amp; co was revoked."),
            (Format::Discord, "`@everyone`", "/content", "Token `'@\u{200b}everyone'` was revoked."),
            (Format::Discord, "two\nlines", "/content", "Token `two lines` was revoked."),
            (Format::Teams, "[a](b)", "/attachments/0/content/body/0/inlines/1/text", "[a]\u{200b}(b)"),
            (Format::Tooken, "<!here>", "/data/name", "<!here>"),
        ] {
            let envelope = json!({"event": "token.revoked", "data": {"name": name}}).to_string();
            let body: Value = serde_json::from_str(&format.body(envelope, false)).unwrap();
            assert_eq!(body.pointer(pointer).unwrap(), shown);
        }
    }
}
