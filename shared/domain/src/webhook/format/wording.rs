//! What an event says in a chat, whichever service shows it.

use serde_json::Value;

use super::Parcel;
use crate::basics::invalid::is_unprintable;
use crate::basics::{json, time};
use crate::event::{batch, catalog};

/// A message quotes at most six values, so it fits every service's limit even with each character escaped.
const MAX_QUOTED_CHARS: usize = 90;
/// A cause is quoted beside two values, so it may take the room of three.
const MAX_CAUSE_CHARS: usize = 3 * MAX_QUOTED_CHARS;
/// How many fields of an unknown type are shown, besides its name and id.
const MAX_OTHER_FIELDS: usize = 3;

/// A stretch of a message.
pub(super) enum Part {
    /// Ours, and free of markup.
    Words(String),
    /// Someone else's: one short line, never empty, that a format must keep from being read as markup.
    Quoted(String),
}

/// The message with nothing marked.
pub(super) fn plain(parts: &[Part]) -> String {
    parts.iter().map(|(Part::Words(text) | Part::Quoted(text))| text.as_str()).collect()
}

/// The message in Markdown. Nothing is markup inside a code span, and only a backtick can end one.
pub(super) fn with_code_spans(parts: &[Part]) -> String {
    let piece = |part: &Part| match part {
        Part::Words(words) => words.clone(),
        Part::Quoted(text) => format!("`{}`", text.replace('`', "'")),
    };
    parts.iter().map(piece).collect()
}

/// A chat meets a batch only if that was made before the webhook's format changed.
pub(super) fn of_parcel(parcel: Parcel<'_>) -> Vec<Part> {
    let items = batch::items(parcel.body).unwrap_or_default();
    let mut parts = message(items.first().unwrap_or(&parcel.body), parcel.is_test);
    parts.extend(
        (items.len() > 1).then(|| Part::Words(format!(" More uses came with it: {}.", items.len() - 1))),
    );
    parts
}

pub(super) fn message(envelope: &str, is_test: bool) -> Vec<Part> {
    let envelope = json::read_accepted(envelope);
    let (data, at) = (&envelope["data"], &envelope["timestamp"]);
    let mut message = Message(Vec::new());
    message.say(if is_test { "Test: " } else { "" });
    match envelope["event"].as_str().unwrap_or_default() {
        catalog::TOKEN_CREATED => {
            message.token(data).say(" was created").by(&data["created_by"]).on(at).expiry(data)
        }
        catalog::TOKEN_ROTATED => {
            message.token(data).say(" was rotated").by(&data["rotated_by"]).on(at).expiry(data)
        }
        catalog::TOKEN_REVOKED => message.token(data).say(" was revoked").by(&data["revoked_by"]).on(at),
        catalog::TOKEN_USED => message.token(data).say(" was used").on(data.get("used_at").unwrap_or(at)),
        catalog::TOKEN_EXPIRED => {
            message.token(data).say(" expired").on(data.get("expired_at").unwrap_or(at))
        }
        catalog::TOKEN_EXPIRING => message
            .token(data)
            .say(" expires ")
            .say(&how_soon(&data["days_remaining"]))
            .on(&data["expires_at"]),
        catalog::TOKEN_DORMANT => {
            message.token(data).say(" has not been used ").say(&how_long(&data["days_unused"]))
        }
        catalog::WEBHOOK_FAILING => message
            .webhook(data)
            .say(" began to fail")
            .on(&data["failing_since"])
            .because(&data["error"]["message"]),
        catalog::WEBHOOK_RECOVERED => message.webhook(data).say(" began to work again").on(at),
        catalog::WEBHOOK_DISABLED => {
            message.webhook(data).say(" switched itself off").on(at).because(&data["reason"])
        }
        name => message.quote("Event ", Some(name.to_owned())).named(" for ", data).on(at).others(data),
    }
    .say(".");
    message.0
}

fn how_soon(days: &Value) -> String {
    match days.as_u64() {
        Some(1) => "in 1 day".to_owned(),
        Some(days) => format!("in {days} days"),
        None => "soon".to_owned(),
    }
}

fn how_long(days: &Value) -> String {
    match days.as_u64() {
        Some(1) => "for 1 day".to_owned(),
        Some(days) => format!("for {days} days"),
        None => "lately".to_owned(),
    }
}

struct Message(Vec<Part>);

impl Message {
    fn say(&mut self, words: &str) -> &mut Self {
        match self.0.last_mut() {
            Some(Part::Words(earlier)) => earlier.push_str(words),
            _ => self.0.push(Part::Words(words.to_owned())),
        }
        self
    }

    /// Says nothing, not even `lead`, when there is no text.
    fn quote(&mut self, lead: &str, text: Option<String>) -> &mut Self {
        self.quote_up_to(MAX_QUOTED_CHARS, lead, text)
    }

    /// An endpoint's own words can be part of a cause.
    fn because(&mut self, cause: &Value) -> &mut Self {
        self.quote_up_to(MAX_CAUSE_CHARS, ": ", inert(cause).map(|it| it.trim_end_matches('.').to_owned()))
    }

    fn quote_up_to(&mut self, chars: usize, lead: &str, text: Option<String>) -> &mut Self {
        if let Some(text) = text.filter(|text| !text.is_empty()) {
            let text = match text.char_indices().nth(chars) {
                Some((cut, _)) => format!("{}…", &text[..cut]),
                None => text,
            };
            self.say(lead).0.push(Part::Quoted(text));
        }
        self
    }

    fn with_id(&mut self, lead: &str, name: Option<String>, id: Option<String>) -> &mut Self {
        match (name, id) {
            (name @ Some(_), id @ Some(_)) => self.quote(lead, name).quote(" (", id).say(")"),
            (name, id) => self.quote(lead, name.or(id)),
        }
    }

    fn named(&mut self, lead: &str, data: &Value) -> &mut Self {
        self.with_id(lead, inert(&data["name"]), inert(&data["id"]))
    }

    fn token(&mut self, data: &Value) -> &mut Self {
        self.say("Token").named(" ", data)
    }

    /// The URL is the workspace's own, and is left fit to copy.
    fn webhook(&mut self, data: &Value) -> &mut Self {
        self.say("Webhook").with_id(" ", one_line(&data["url"]), inert(&data["id"]))
    }

    fn by(&mut self, actor: &Value) -> &mut Self {
        self.quote(" by ", [actor, &actor["name"], &actor["email"], &actor["id"]].into_iter().find_map(inert))
    }

    fn on(&mut self, when: &Value) -> &mut Self {
        match one_line(when).and_then(|text| time::parse("", &text).ok()) {
            Some(at) => self.say(&at.strftime(" on %Y-%m-%d at %H:%M UTC").to_string()),
            None => self.quote(" on ", inert(when)),
        }
    }

    fn expiry(&mut self, data: &Value) -> &mut Self {
        match data.get("expires_at") {
            Some(when) if time::is_never(when.as_str().unwrap_or(&when.to_string())) => {
                self.say(". It never expires")
            }
            Some(when) if one_line(when).is_some() => self.say(". It expires").on(when),
            _ => self,
        }
    }

    fn others(&mut self, data: &Value) -> &mut Self {
        let fields = data.as_object().into_iter().flatten().filter(|(key, _)| *key != "id" && *key != "name");
        let shown = fields.filter_map(|(key, value)| inert(&format!("{key}: {}", one_line(value)?).into()));
        for (number, field) in shown.take(MAX_OTHER_FIELDS).enumerate() {
            self.quote(if number == 0 { ", with " } else { ", " }, Some(field));
        }
        self
    }
}

/// A scalar as text that can't start a line of its own or reorder its neighbours.
fn one_line(value: &Value) -> Option<String> {
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        _ => return None,
    };
    let words = text.split(|c: char| c.is_whitespace() || is_unprintable(c)).filter(|word| !word.is_empty());
    Some(words.collect::<Vec<_>>().join(" ")).filter(|line| !line.is_empty())
}

/// Previews and some clients find links and mentions even in plain text. A zero-width space stops that.
fn inert(value: &Value) -> Option<String> {
    let mut text = String::new();
    let mut previous = ' ';
    let line = one_line(value)?;
    for (at, c) in line.char_indices() {
        text.push(c);
        let starts_link = ["://", "]("].iter().any(|mark| line[at..].starts_with(mark))
            || (c == '.' && line[..at].ends_with("www"));
        if starts_link || (c == '@' && !previous.is_alphanumeric()) {
            text.push('\u{200b}');
        }
        previous = c;
    }
    Some(text)
}
