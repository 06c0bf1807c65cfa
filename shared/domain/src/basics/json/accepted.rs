//! Reading any JSON that the grammar allows.
//!
//! Producers' `data` is accepted on its grammar alone, and serde_json's own types take less: no half of a surrogate
//! pair, no number beyond a double, no repeated field. Whatever looks inside an event does it through here.

use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use serde_json::value::RawValue;

/// Twice what an event may have. It bounds the stack for text that intake has not seen.
const MAX_DEPTH: usize = 128;

/// An object's fields in order, repeats included, with their values unread.
#[derive(Debug, Default)]
pub struct Members<'a>(pub Vec<(String, &'a RawValue)>);

impl<'a> Members<'a> {
    /// The fields of `text`; none if it is not a JSON object.
    pub fn of(text: &'a str) -> Self {
        serde_json::from_str(super::trim(text)).unwrap_or_default()
    }

    /// Each value given for a field.
    pub fn all(&self, name: &str) -> impl Iterator<Item = &'a RawValue> {
        self.0.iter().filter(move |(key, _)| key == name).map(|(_, value)| *value)
    }

    /// A field's value. Of several the last counts, as it does for most receivers.
    pub fn get(&self, name: &str) -> Option<&'a RawValue> {
        self.all(name).last()
    }

    /// Whether there is such a field.
    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }
}

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a JSON object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = map.next_entry::<&RawValue, &RawValue>()? {
            self.0.push((text(key).unwrap_or_default(), value));
        }
        Ok(self)
    }
}

/// The string that `raw` is, if it is one, with U+FFFD for each half of a surrogate pair that stands alone.
pub fn text(raw: &RawValue) -> Option<String> {
    let is_string = raw.get().starts_with('"');
    is_string.then(|| serde_json::Deserializer::from_str(raw.get()).deserialize_bytes(Wtf8).ok())?
}

/// Asked for bytes, serde_json encodes a lone surrogate as UTF-8 would: three bytes, of which the first is ED.
struct Wtf8;

impl Visitor<'_> for Wtf8 {
    type Value = String;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a string")
    }

    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<String, E> {
        let mark = |invalid: &[u8]| if invalid.starts_with(&[0xed]) { "\u{fffd}" } else { "" };
        Ok(bytes.utf8_chunks().flat_map(|chunk| [chunk.valid(), mark(chunk.invalid())]).collect())
    }
}

/// JSON that intake has accepted, as filters see it. Text that is not JSON reads as null.
pub fn read_accepted(text: &str) -> Value {
    serde_json::from_str(super::trim(text)).map_or(Value::Null, |raw| read(raw, MAX_DEPTH))
}

fn read(raw: &RawValue, levels_left: usize) -> Value {
    let (json, inner) = (raw.get(), |raw| read(raw, levels_left - 1));
    match json.as_bytes() {
        [b'{' | b'[', ..] if levels_left == 0 => Value::Null,
        [b'{', ..] => Members::of(json).0.into_iter().map(|(key, value)| (key, inner(value))).collect(),
        [b'[', ..] => serde_json::from_str::<Vec<&RawValue>>(json).into_iter().flatten().map(inner).collect(),
        [b'"', ..] => text(raw).into(),
        // What can still fail is a number too large for a double, which then compares as the largest.
        [b'-', ..] => serde_json::from_str(json).unwrap_or(f64::MIN.into()),
        _ => serde_json::from_str(json).unwrap_or(f64::MAX.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn all_that_the_grammar_allows_is_read() {
        for (text, read) in [
            (r#"{"a":1,"\u0061":[2]}"#, json!({"a": [2]})),
            (r#"{"\ud83d":"\ud83d\udd11\udd11"}"#, json!({"\u{fffd}": "🔑\u{fffd}"})),
            ("[1e999,-1e999,true]", json!([f64::MAX, f64::MIN, true])),
            ("{", Value::Null),
        ] {
            assert_eq!(read_accepted(text), read, "{text}");
        }
        let deep = read_accepted(&format!("{}{}", "[".repeat(1000), "]".repeat(1000)));
        assert_eq!(deep.pointer(&"/0".repeat(MAX_DEPTH)), Some(&Value::Null));
    }

    #[test]
    fn members_keep_repeats_and_the_last_counts() {
        let members = Members::of(r#"{"a":1,"b":null,"a":2}"#);
        assert_eq!(members.all("a").map(RawValue::get).collect::<Vec<_>>(), ["1", "2"]);
        assert_eq!(members.get("a").map(RawValue::get), Some("2"));
        assert!(members.has("b") && !members.has("c") && Members::of("[1]").0.is_empty());
    }
}
