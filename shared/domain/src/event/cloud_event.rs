//! What is particular to CloudEvents 1.0: its extensions, encoded data, and HTTP's binary mode.

use std::borrow::Cow;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::HeaderMap;
use http::header::CONTENT_TYPE;
use percent_encoding::percent_decode;
use serde_json::Value;
use serde_json::value::RawValue;

use super::Submission;
use crate::basics::invalid::Invalid;
use crate::basics::json::{self, Members};

/// The specification's attributes that are of no use to us, its documented extensions, and those that Dapr adds.
const UNREAD: &str = "specversion source subject datacontenttype dataschema data_base64 \
    traceparent tracestate partitionkey sequence sequencetype sampledrate dataref recordedtime expirytime authtype authid \
    authclaims severitytext severitynumber correlationid causationid dataclassification dataregulation datacategory \
    deprecated deprecationfrom deprecationsunset deprecationmigration \
    traceid topic pubsubname expiration";
/// Families of extensions: two that are documented, and Knative's.
const UNREAD_PREFIXES: [&str; 3] = ["bam", "opcua", "knative"];

/// Whether an attribute is one that SDKs and brokers add by themselves, and so no sign of a mistake.
pub(super) fn is_unread(name: &str) -> bool {
    UNREAD.split(' ').any(|known| known == name)
        || UNREAD_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}

pub(super) fn check_version(fields: &Members<'_>) -> Result<(), Invalid> {
    match fields.get("specversion").and_then(json::text).as_deref() {
        Some("1.0") => Ok(()),
        _ => Err(Invalid::value("specversion", "must be \"1.0\", the version of CloudEvents that is read")),
    }
}

/// The JSON in `data_base64`, where an SDK puts data that it was given as bytes.
pub(super) fn decode_data(raw: &RawValue) -> Result<String, Invalid> {
    let bytes = json::text(raw).and_then(|text| BASE64_STANDARD.decode(text).ok());
    let text = bytes.and_then(|bytes| String::from_utf8(bytes).ok());
    let object =
        text.as_deref().map(json::trim).filter(|text| json::parse_object::<Members<'_>>(text).is_ok());
    object
        .map(str::to_owned)
        .ok_or_else(|| Invalid::malformed("data_base64", "must be a JSON object in UTF-8, in base64"))
}

/// The event in an HTTP request: its body, unless that is only the data of a CloudEvent in binary mode.
pub fn of_request<'a>(headers: &HeaderMap, body: &'a str) -> Result<Cow<'a, str>, Invalid> {
    let media_type = headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let is_structured = media_type.to_ascii_lowercase().starts_with("application/cloudevents");
    // A relay may put such headers on a body that is a whole event.
    if is_structured || !headers.contains_key("ce-specversion") || Submission::parse(body).is_ok() {
        return Ok(body.into());
    }
    json::parse_object::<Members<'_>>(body)
        .map_err(|invalid| Invalid::malformed("data", format!("in binary mode it is the body: {invalid}")))?;
    let attributes = headers.iter().filter_map(|(name, value)| {
        let name = name.as_str().strip_prefix("ce-").filter(|name| !matches!(*name, "event" | "data"))?;
        Some(format!("{}:{},", Value::from(name), Value::from(attribute(value.as_bytes()))))
    });
    Ok(format!(r#"{{{}"data":{}}}"#, attributes.collect::<String>(), json::trim(body)).into())
}

/// A header's value, unquoted and percent-decoded once. Some SDKs don't encode, so what can't be decoded stays.
fn attribute(value: &[u8]) -> String {
    let text = String::from_utf8_lossy(value);
    let unquoted = serde_json::from_str::<String>(&text).map_or(text, Cow::Owned);
    percent_decode(unquoted.as_bytes()).decode_utf8().map_or_else(|_| unquoted.to_string(), Cow::into_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(headers: &[(&'static str, &str)], body: &str) -> Result<String, String> {
        let headers =
            headers.iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect();
        of_request(&headers, body).map(Cow::into_owned).map_err(|invalid| invalid.message)
    }

    const BINARY: (&str, &str) = ("ce-specversion", "1.0");

    #[test]
    fn a_header_is_decoded_once() {
        for (header, id) in [
            ("a+b", "a+b"),
            ("Zo%C3%ab%20%2520", "Zoë %20"),
            (r#""a \"b\"""#, r#"a "b""#),
            ("9%ff%", "9%ff%"),
        ] {
            let event = read(&[BINARY, ("ce-id", header), ("ce-event", "a.b")], " {\"n\": 1.10}\n").unwrap();
            assert_eq!(
                event,
                format!(r#"{{"specversion":"1.0","id":{},"data":{{"n": 1.10}}}}"#, Value::from(id))
            );
        }
    }

    #[test]
    fn a_whole_event_is_left_as_it_is() {
        let structured = ("content-type", "Application/CloudEvents+json; charset=utf-8");
        for (headers, body) in
            [(&[][..], "{}"), (&[BINARY, structured], "{}"), (&[BINARY], r#"{"event":"a.b","data":{}}"#)]
        {
            assert_eq!(read(headers, body).as_deref(), Ok(body));
        }
    }

    #[test]
    fn in_binary_mode_the_body_is_one_object() {
        for body in ["", "[]", "text", r#"{},"workspaceid":"ws_other""#] {
            assert!(read(&[BINARY], body).unwrap_err().starts_with("data: in binary mode"), "{body}");
        }
    }
}
