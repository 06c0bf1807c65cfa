//! Checking what a producer wrote, in our own form or as a CloudEvent.

use std::borrow::Cow;

use jiff::Timestamp;
use serde_json::value::RawValue;

use super::{Event, MAX_DEPTH, MAX_EVENT_BYTES, check_name, cloud_event, parse_time};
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
    /// Whether a field is part of the form, but of no use to us.
    is_unread: fn(&str) -> bool,
}

const OURS: Form =
    Form { name: "event", time: "timestamp", workspace: &["workspace_id"], is_unread: |_| false };
const CLOUD_EVENT: Form = Form {
    name: "type",
    time: "time",
    workspace: &["workspaceid", "workspace_id"],
    is_unread: cloud_event::is_unread,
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
    data: Cow<'a, str>,
    warnings: Vec<String>,
}

impl<'a> Submission<'a> {
    /// Whether an object is meant as an event, whatever other fields it has.
    pub fn is_meant_by(fields: &Members<'_>) -> bool {
        let has_data = fields.has("data");
        has_data && fields.has("event")
            || (has_data || fields.has("data_base64")) && fields.has("specversion")
    }

    /// Reads and checks one event.
    pub fn parse(text: &'a str) -> Result<Self, Invalid> {
        let text = json::trim(text);
        check_size(text)?;
        let fields: Members<'a> = json::parse_object(text)?;
        let is_cloud_event = fields.has("specversion") && !fields.has("event");
        let form =
            if is_cloud_event { cloud_event::check_version(&fields).map(|()| &CLOUD_EVENT)? } else { &OURS };

        let name = read_name(form.name, required(&fields, form.name)?)?;
        let data = read_data(&fields, is_cloud_event)?;
        if !data.starts_with('{') {
            return Err(Invalid::malformed("data", "must be a JSON object"));
        }
        if name.starts_with("token.") {
            check_token_id(&data)?;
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
            data: self.data.into_owned(),
            warnings: self.warnings,
        }
    }
}

fn check_size(text: &str) -> Result<(), Invalid> {
    if text.len() > MAX_EVENT_BYTES {
        let message = format!("the event is {} bytes; the limit is 256 KiB ({MAX_EVENT_BYTES})", text.len());
        return Err(Invalid::whole(Flaw::TooLarge, message));
    }
    check_depth(text, MAX_DEPTH)
}

fn check_depth(text: &str, limit: usize) -> Result<(), Invalid> {
    if json::nests_deeper_than(text, limit) {
        return Err(Invalid::value(
            "data",
            format!("the event is nested more than {MAX_DEPTH} deep; flatten it"),
        ));
    }
    Ok(())
}

fn read_data<'a>(fields: &Members<'a>, is_cloud_event: bool) -> Result<Cow<'a, str>, Invalid> {
    if is_cloud_event
        && optional(fields, &["data"])?.is_none()
        && let Some(encoded) = optional(fields, &["data_base64"])?
    {
        let data = cloud_event::decode_data(encoded)?;
        return check_depth(&data, MAX_DEPTH - 1).map(|()| data.into());
    }
    Ok(required(fields, "data")?.get().into())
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
        |name: &&str| read.contains(name) || form.workspace.contains(name) || (form.is_unread)(name);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{at, event, workspace};
    use base64::prelude::{BASE64_STANDARD, Engine};

    const CLOUD: &str = r#""specversion":"1.0","type":"token.used""#;

    fn read(fields: &str) -> Result<Event, Invalid> {
        Ok(Submission::parse(&format!("{{{fields}}}"))?.accept(workspace(), || EventId::derive(&[]), at(0)))
    }

    #[test]
    fn both_forms_give_one_event() {
        let expected = Event { timestamp: at(1), ..event("token.used", r#"{"id": 7}"#) };
        for fields in [
            r#""event":"token.used","id":"evt_1","timestamp":1800000001,"data":{"id": 7}"#.to_owned(),
            format!(r#"{CLOUD},"id":"evt_1","time":"{}","traceparent":"00","data":{{"id": 7}}"#, at(1)),
            format!(r#"{CLOUD},"id":"evt_1","time":"{}","data":null,"data_base64":"eyJpZCI6IDd9""#, at(1)),
        ] {
            assert_eq!(read(&fields).as_ref(), Ok(&expected), "{fields}");
        }
    }

    #[test]
    fn a_refusal_blames_a_field() {
        let deep = format!(r#"{{"id":1,"a":{}{}}}"#, "[".repeat(63), "]".repeat(63));
        for (fields, flaw, field) in [
            (r#""data":{}"#, Flaw::Malformed, "event"),
            (r#""event":"webhook.failing","data":{}"#, Flaw::Value, "event"),
            (r#""event":"a.b","event":"a.c","data":{}"#, Flaw::Malformed, "event"),
            (r#""event":"a.b","data":[]"#, Flaw::Malformed, "data"),
            (r#""event":"a.b","data_base64":"e30=""#, Flaw::Malformed, "data"),
            (r#""event":"token.used","data":{"id":1,"id":2}"#, Flaw::Malformed, "data"),
            (r#""event":"a.b","id":"a b","data":{}"#, Flaw::Value, "id"),
            (r#""specversion":"0.3","type":"a.b","data":{}"#, Flaw::Value, "specversion"),
            (&format!(r#"{CLOUD},"data_base64":"W10=""#), Flaw::Malformed, "data_base64"),
            (&format!(r#"{CLOUD},"data":{deep}"#), Flaw::Value, "data"),
            (&format!(r#"{CLOUD},"data_base64":"{}""#, BASE64_STANDARD.encode(&deep)), Flaw::Value, "data"),
        ] {
            let invalid = read(fields).unwrap_err();
            assert_eq!((invalid.flaw, invalid.field.as_deref()), (flaw, Some(field)), "{fields}");
        }
        assert_eq!(read(&" ".repeat(MAX_EVENT_BYTES)).unwrap_err().flaw, Flaw::TooLarge);
    }

    #[test]
    fn an_unknown_field_is_named_in_a_warning() {
        for (fields, last) in [
            (r#""event":"a.b","Timestmap":1"#, "Did you mean timestamp?"),
            (r#""event":"a.b","traceparent":1"#, "only what is inside data."),
            (&format!(r#"{CLOUD},"workspace":1"#), "Did you mean workspaceid?"),
            (r#""event":"a.b","a":1,"b":1,"c":1,"d":1,"e":1,"f":1,"g":1"#, "left out: 2."),
        ] {
            let warnings = read(&format!(r#"{fields},"data":{{"id":1}}"#)).unwrap().warnings;
            assert!(warnings.last().unwrap().ends_with(last), "{warnings:?}");
        }
    }
}
