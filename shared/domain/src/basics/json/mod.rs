//! Reading JSON from outside, with errors that name the field.

mod accepted;

use serde::Deserialize;
use serde_json::value::RawValue;

pub use self::accepted::{Members, read_accepted, text};
use crate::basics::invalid::{Flaw, Invalid};

/// Drops a byte-order mark and surrounding white space.
pub fn trim(text: &str) -> &str {
    text.trim_start_matches('\u{feff}').trim()
}

/// Reads a JSON object.
pub fn parse_object<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, Invalid> {
    let text = trim(text);
    // serde would also fill a struct from an array, by position.
    if !text.starts_with('{') {
        return Err(Invalid::whole(Flaw::Malformed, "expected a JSON object, starting with {"));
    }
    let mut reader = serde_json::Deserializer::from_str(text);
    let value = serde_path_to_error::deserialize(&mut reader).map_err(|error| match error.inner() {
        cause if !cause.is_data() => not_json(cause),
        cause if error.path().iter().len() == 0 => Invalid::whole(Flaw::Malformed, cause.to_string()),
        cause => Invalid::malformed(&error.path().to_string(), cause.to_string()),
    })?;
    reader.end().map_err(|error| not_json(&error))?;
    Ok(value)
}

/// Whether objects and arrays nest more than `limit` deep. Stops at the first level too many.
pub fn nests_deeper_than(text: &str, limit: usize) -> bool {
    let (mut depth, mut in_string) = (0_usize, false);
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        match (in_string, byte) {
            (true, b'\\') => drop(bytes.next()),
            (_, b'"') => in_string = !in_string,
            (false, b'{' | b'[') if depth == limit => return true,
            (false, b'{' | b'[') => depth += 1,
            (false, b'}' | b']') => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}

/// For `deserialize_with`: tells a field set to null (`Some(None)`) from an absent one (`None`).
pub fn present<'de, T, D>(deserializer: D) -> Result<Option<T>, D::Error>
where
    T: Deserialize<'de>,
    D: serde::Deserializer<'de>,
{
    T::deserialize(deserializer).map(Some)
}

/// An id: a string that is not empty, or the digits of a whole number of any size.
pub fn whole_number_or_text(field: &str, raw: &RawValue) -> Result<String, Invalid> {
    let (whole, fraction) = raw.get().split_once('.').unwrap_or((raw.get(), ""));
    let is_whole = whole.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-')
        && fraction.bytes().all(|byte| byte == b'0');
    match text(raw) {
        Some(text) if text.is_empty() => Err(Invalid::value(field, "must not be empty")),
        Some(text) => Ok(text),
        None if is_whole => Ok(whole.to_owned()),
        None => Err(Invalid::malformed(field, "must be a string or a whole number")),
    }
}

/// Reads a JSON array, with its items unread.
#[doc(hidden)]
pub fn parse_array(text: &str) -> Result<Vec<Box<RawValue>>, Invalid> {
    serde_json::from_str(trim(text)).map_err(|error| not_json(&error))
}

fn not_json(error: &serde_json::Error) -> Invalid {
    Invalid::whole(Flaw::Malformed, format!("not valid JSON: {error}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, PartialEq, Deserialize)]
    struct Patch {
        #[serde(default, deserialize_with = "present")]
        n: Option<Option<u8>>,
    }

    #[test]
    fn an_object_is_read_or_its_fault_is_named() {
        for (text, n) in
            [("\u{feff} {}\r\n", None), (r#"{"n":null}"#, Some(None)), (r#"{"n":1}"#, Some(Some(1)))]
        {
            assert_eq!(parse_object(text), Ok(Patch { n }));
        }
        for (text, start) in [
            ("[1]", "expected a JSON object"),
            ("{", "not valid JSON"),
            ("{} x", "not valid JSON"),
            (r#"{"n":"1"}"#, "n: "),
        ] {
            assert!(parse_object::<Patch>(text).unwrap_err().message.starts_with(start), "{text}");
        }
    }

    #[test]
    fn depth_counts_brackets_outside_strings() {
        for (text, depth) in [("[]", 1), ("[{},{}]", 2), (r#"["[\"[",[]]"#, 2), (r#"["\\",[[]]]"#, 3)] {
            assert!(nests_deeper_than(text, depth - 1) && !nests_deeper_than(text, depth), "{text}");
        }
    }

    #[test]
    fn an_id_is_text_or_a_whole_number() {
        for (json, id) in [
            (r#""4.0""#, Some("4.0")),
            ("-4.00", Some("-4")),
            ("90071992547409931234", Some("90071992547409931234")),
            ("4.5", None),
            ("4e2", None),
            (r#""""#, None),
            ("null", None),
        ] {
            assert_eq!(whole_number_or_text("id", serde_json::from_str(json).unwrap()).ok().as_deref(), id);
        }
    }
}
