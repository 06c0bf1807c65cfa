//! Checking what a producer wrote, in our own form or as a CloudEvent.

use jiff::Timestamp;
use serde_json::value::RawValue;

use super::{Event, MAX_DEPTH, MAX_EVENT_BYTES, check_name, parse_time};
use crate::basics::ids::{EventId, WorkspaceId};
use crate::basics::invalid::{Flaw, Invalid, excerpt, printable};
use crate::basics::json;
use crate::basics::json::{Members, whole_number_or_text};
use crate::event::catalog::is_about_webhook;

/// Unknown fields beyond this many share one warning.
const MAX_FIELDS_NAMED: usize = 5;

/// What a form of event calls its fields. Both have `id` and `data`.
struct Form {
    name: &'static str,
    time: &'static str,
    workspace: &'static [&'static str],
    /// Part of the form, but of no use to us.
    unread: &'static [&'static str],
}

const OURS: Form = Form { name: "event", time: "timestamp", workspace: &["workspace_id"], unread: &[] };
const CLOUD_EVENT: Form = Form {
    name: "type",
    time: "time",
    workspace: &["workspaceid", "workspace_id"],
    unread: &["specversion", "source", "subject", "datacontenttype", "dataschema"],
};

/// A valid event as its producer wrote it, before defaults are filled in.
#[derive(Debug)]
pub struct Submission<'a> {
    /// The workspace, if named.
    pub workspace: Option<WorkspaceId>,
    /// The id, if chosen.
    pub id: Option<EventId>,
    name: String,
    timestamp: Option<Timestamp>,
    data: &'a str,
    warnings: Vec<String>,
}

impl<'a> Submission<'a> {
    /// Whether an object is meant as an event, whatever other fields it has.
    pub fn is_meant_by(fields: &Members<'_>) -> bool {
        fields.has("data") && (fields.has("event") || fields.has("specversion"))
    }

    /// Reads and checks one event.
    pub fn parse(text: &'a str) -> Result<Self, Invalid> {
        let text = json::trim(text);
        check_size(text)?;
        let fields: Members<'a> = json::parse_object(text)?;
        let is_cloud_event = fields.has("specversion") && !fields.has("event");
        let form = if is_cloud_event { check_cloud_event(&fields).map(|()| &CLOUD_EVENT)? } else { &OURS };

        let name = read_name(form.name, required(&fields, form.name)?)?;
        let data = required(&fields, "data")?.get();
        if !data.starts_with('{') {
            return Err(Invalid::malformed("data", "must be a JSON object"));
        }
        if name.starts_with("token.") {
            check_token_id(data)?;
        }
        let workspace = |raw| WorkspaceId::parse(&whole_number_or_text(form.workspace[0], raw)?);
        let id = |raw| {
            let id = whole_number_or_text("id", raw)?;
            match EventId::parse("id", &id) {
                // A CloudEvent's id may be any text, and ours goes into headers.
                Err(_) if is_cloud_event => Ok(EventId::derive(&["cloudevent", &id])),
                parsed => parsed,
            }
        };
        Ok(Self {
            workspace: optional(&fields, form.workspace)?.map(workspace).transpose()?,
            id: optional(&fields, &["id"])?.map(id).transpose()?,
            name,
            timestamp: optional(&fields, &[form.time])?.map(|raw| parse_time(form.time, raw)).transpose()?,
            data,
            warnings: warn_of_unknown(&fields, form),
        })
    }

    /// Fills in what the producer left out.
    pub fn accept(
        self,
        workspace: WorkspaceId,
        default_id: impl FnOnce() -> EventId,
        sent_at: Timestamp,
    ) -> Event {
        Event {
            workspace,
            id: self.id.unwrap_or_else(default_id),
            name: self.name,
            timestamp: self.timestamp.unwrap_or(sent_at),
            accepted_at: sent_at,
            data: self.data.to_owned(),
            warnings: self.warnings,
        }
    }
}

fn check_size(text: &str) -> Result<(), Invalid> {
    if text.len() > MAX_EVENT_BYTES {
        let message = format!("the event is {} bytes; the limit is 256 KiB ({MAX_EVENT_BYTES})", text.len());
        return Err(Invalid::whole(Flaw::TooLarge, message));
    }
    if json::nests_deeper_than(text, MAX_DEPTH) {
        return Err(Invalid::value(
            "data",
            format!("the event is nested more than {MAX_DEPTH} deep; flatten it"),
        ));
    }
    Ok(())
}

fn check_cloud_event(fields: &Members<'_>) -> Result<(), Invalid> {
    if fields.get("specversion").and_then(json::text).as_deref() != Some("1.0") {
        return Err(Invalid::value(
            "specversion",
            "must be \"1.0\", the version of CloudEvents that is read",
        ));
    }
    if fields.has("data_base64") && !fields.has("data") {
        return Err(Invalid::malformed("data_base64", "is not read; send a JSON object as data"));
    }
    Ok(())
}

/// The value of the field that goes by these names, unless it is absent or null.
fn optional<'a>(fields: &Members<'a>, names: &[&str]) -> Result<Option<&'a RawValue>, Invalid> {
    let mut values = names.iter().flat_map(|name| fields.all(name));
    let first = values.next();
    if values.any(|other| Some(other.get()) != first.map(RawValue::get)) {
        return Err(Invalid::malformed(names[0], "duplicate field, with different values; send it once"));
    }
    Ok(first.filter(|raw| raw.get() != "null"))
}

fn required<'a>(fields: &Members<'a>, name: &str) -> Result<&'a RawValue, Invalid> {
    optional(fields, &[name])?.ok_or_else(|| Invalid::malformed(name, format!("missing field `{name}`")))
}

fn read_name(field: &str, raw: &RawValue) -> Result<String, Invalid> {
    let name = json::text(raw)
        .ok_or_else(|| Invalid::malformed(field, "must be a string, such as token.revoked"))?;
    check_name(field, &name)?;
    if is_about_webhook(&name) {
        let problem = format!("{name} can't be published: the webhook.* types are the service's own");
        return Err(Invalid::value(field, problem));
    }
    Ok(name)
}

fn check_token_id(data: &str) -> Result<(), Invalid> {
    let fields = Members::of(data);
    let mut ids = fields.all("id").map(|raw| whole_number_or_text("data.id", raw));
    match ids.next().transpose()? {
        Some(id) if ids.all(|other| other.as_ref() == Ok(&id)) => Ok(()),
        _ => Err(Invalid::malformed("data.id", "a token event needs the token's id here, once")),
    }
}

/// Only names are quoted: the value of a field that we don't know may be a secret.
fn warn_of_unknown(fields: &Members<'_>, form: &Form) -> Vec<String> {
    let read = [form.name, form.time, form.workspace[0], "id", "data"];
    let is_known =
        |name: &&str| [&read, form.workspace, form.unread].iter().any(|names| names.contains(name));
    let mut unknown = fields.0.iter().map(|(name, _)| name.as_str()).filter(|name| !is_known(name));
    let sentence = |name: &str| {
        let name = excerpt(name);
        let is_meant =
            |known: &&str| known.len() > 4 && strsim::osa_distance(known, &name.to_lowercase()) <= 2;
        let advice = match read.into_iter().find(is_meant) {
            Some(known) => format!("Did you mean {known}?"),
            None => "Subscribers get only what is inside data.".to_owned(),
        };
        format!("The top-level field \"{}\" is unknown and was left out. {advice}", printable(&name))
    };
    let mut warnings: Vec<String> = unknown.by_ref().take(MAX_FIELDS_NAMED).map(sentence).collect();
    if let more @ 1.. = unknown.count() {
        warnings.push(format!("More unknown top-level fields were left out: {more}."));
    }
    warnings
}
