//! What a request carries. Each format is a file, and a row in [`Format::row`].

mod datadog;
mod discord;
mod google_chat;
mod parcel;
mod slack;
mod splunk;
mod teams;
mod wording;

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use self::parcel::Parcel;
use crate::basics::ids::WebhookId;
use crate::basics::invalid::{Invalid, excerpt};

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
    /// A message for a Google Chat space.
    GoogleChat,
    /// Events for Splunk's HTTP Event Collector.
    Splunk,
    /// Logs for Datadog's intake.
    Datadog,
}

/// How a format treats `token.used`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Batching {
    Never,
    IfAsked,
    Always,
}

/// All that the service knows of a format.
pub(super) struct Row {
    body: fn(Parcel<'_>) -> String,
    /// Where a request goes, given the webhook's URL.
    url: fn(&str) -> String,
    /// A header that is sent unless the webhook sets it.
    header: fn(&WebhookId) -> Option<(&'static str, String)>,
    /// The time between requests that the service takes for minutes on end, with a little added.
    spacing: Option<Duration>,
    pub batching: Batching,
    /// The header that carries the service's key, and the shape of its value.
    pub key_header: Option<(&'static str, &'static str)>,
}

const TOOKEN: Row = Row {
    body: |parcel| parcel.text(),
    url: str::to_owned,
    header: |_| None,
    spacing: None,
    batching: Batching::IfAsked,
    key_header: None,
};

const fn chat(body: fn(Parcel<'_>) -> String, spacing_ms: u64) -> Row {
    Row { body, spacing: Some(Duration::from_millis(spacing_ms)), batching: Batching::Never, ..TOOKEN }
}

impl Format {
    /// Every format's name.
    #[doc(hidden)]
    pub const NAMES: [&str; 7] = ["tooken", "slack", "discord", "teams", "google_chat", "splunk", "datadog"];

    pub(super) fn row(self) -> &'static Row {
        match self {
            Self::Tooken => &TOOKEN,
            Self::Slack => &slack::ROW,
            Self::Discord => &discord::ROW,
            Self::Teams => &teams::ROW,
            Self::GoogleChat => &google_chat::ROW,
            Self::Splunk => &splunk::ROW,
            Self::Datadog => &datadog::ROW,
        }
    }

    /// Reads a format's name.
    #[doc(hidden)]
    pub fn parse(name: &str) -> Result<Self, Invalid> {
        serde_json::from_value(name.into()).map_err(|_| {
            let [others @ .., last] = Self::NAMES;
            let problem = format!("must be {} or {last}, not \"{}\"", others.join(", "), excerpt(name));
            Invalid::value("format", problem)
        })
    }

    /// Whether the body is the envelope itself.
    pub fn is_default(&self) -> bool {
        *self == Self::Tooken
    }

    /// The most requests in one second that the chat service takes.
    pub fn rate(self) -> Option<u32> {
        self.spacing().map(|spacing| Duration::from_secs(1).div_duration_f64(spacing).ceil() as u32)
    }

    pub(super) fn spacing(self) -> Option<Duration> {
        self.row().spacing
    }

    /// Where a request goes.
    #[doc(hidden)]
    pub fn url(self, url: &str) -> String {
        (self.row().url)(url)
    }

    /// A header that is sent unless the webhook sets it.
    #[doc(hidden)]
    pub fn header(self, webhook: &WebhookId) -> Option<(&'static str, String)> {
        (self.row().header)(webhook)
    }

    /// The body for a delivery. The log renders it again, so it must depend on nothing else.
    #[doc(hidden)]
    pub fn render(self, parcel: Parcel<'_>) -> String {
        (self.row().body)(parcel)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::event::batch;
    use crate::testing::{at, event, webhook};

    fn render(format: Format, body: &str, as_batch: bool) -> String {
        format.render(Parcel { event_id: &event("a.b", "{}").id, body, is_test: false, as_batch })
    }

    #[test]
    fn every_name_is_a_format() {
        assert_eq!(Format::NAMES.map(|name| json!(Format::parse(name).unwrap())), Format::NAMES);
        assert!(Format::parse("Splunk").unwrap_err().message.contains("splunk or datadog"));
    }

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
    fn no_window_holds_more_requests_than_the_service_allows() {
        for (format, seconds, allowed) in [
            (Format::Discord, 60, 30),
            (Format::Teams, 30, 60),
            (Format::Teams, 1, 4),
            (Format::GoogleChat, 60, 60),
        ] {
            let spacing = crate::webhook::Webhook { format, ..webhook() }.spacing().unwrap();
            assert!(spacing * allowed > Duration::from_secs(seconds), "{format:?}");
        }
    }

    #[test]
    fn a_name_stays_text_in_each_service() {
        for (format, name, pointer, shown) in [
            (Format::Slack, "<!here> & co", "/text", "Token &lt;!here&gt; &amp; co was revoked."),
            (Format::Discord, "`@everyone`", "/content", "Token `'@\u{200b}everyone'` was revoked."),
            (Format::Discord, "two\nlines", "/content", "Token `two lines` was revoked."),
            (Format::Teams, "[a](b)", "/attachments/0/content/body/0/inlines/1/text", "[a]\u{200b}(b)"),
            (Format::GoogleChat, "`<users/all>", "/text", "Token `'<\u{200b}users/all>` was revoked."),
            (Format::Splunk, "\"}\n{\"index\":\"x", "/event/data/name", "\"}\n{\"index\":\"x"),
            (Format::Datadog, "a,env:prod", "/0/ddtags", "event:token.revoked"),
            (Format::Datadog, "two\nlines", "/0/message", "Token two lines was revoked."),
            (Format::Tooken, "<!here>", "/data/name", "<!here>"),
        ] {
            let envelope = json!({"event": "token.revoked", "data": {"name": name}}).to_string();
            let body: Value = serde_json::from_str(&render(format, &envelope, false)).unwrap();
            assert_eq!(body.pointer(pointer).unwrap(), shown);
        }
    }

    #[test]
    fn a_batch_keeps_each_event_in_the_formats_that_list_them_and_is_summed_up_in_a_chat() {
        let used = event("token.used", r#"{"id":"t"}"#);
        let item = json!({"id": "evt_1", "event": "token.used", "timestamp": at(0), "data": {"id": "t"}});
        let (two, parse) =
            (batch::body(&[&used, &used]), |text: &str| serde_json::from_str::<Value>(text).unwrap());

        assert_eq!(parse(&render(Format::Tooken, &used.envelope(), true)), json!([item]));
        assert_eq!(parse(&render(Format::Tooken, &two, false)), json!([item, item]));
        let entry =
            json!({"time": 1_800_000_000.0, "source": "tooken", "sourcetype": "_json", "event": item});
        assert_eq!(
            render(Format::Splunk, &two, true).lines().map(parse).collect::<Vec<_>>(),
            [entry.clone(), entry]
        );
        let logs = parse(&render(Format::Datadog, &two, true));
        assert_eq!((&logs[0]["tooken"], &logs[1]["tooken"], logs[0].get("timestamp")), (&item, &item, None));
        let text = &parse(&render(Format::Slack, &two, false))["text"];
        assert_eq!(text, "Token t was used on 2027-01-15 at 08:00 UTC. More uses came with it: 1.");
    }
}
