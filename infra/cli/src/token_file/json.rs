//! Tokens in JSON: objects one after another, an array of them, or such an array under `tokens` or `data`.

use std::fmt;

use anyhow::{Result, anyhow};
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use tooken_domain::basics::json;

use super::text::{Place, Text};
use super::{FIELDS, NOT_UTF8, Row, Rows, field_named};

pub(super) fn read(text: Text, take: &mut Rows<'_>) -> Result<()> {
    let place = text.place.clone();
    let mut reader = serde_json::Deserializer::from_reader(text);
    // `end` takes white space and nothing else.
    while reader.end().is_err() {
        let start = place.line.get();
        Walk { place: &place, take }.deserialize(&mut reader).map_err(|error| {
            // serde's count of lines leaves out the blank ones at the top.
            let (message, line) = (error.to_string(), place.line.get());
            match message.split(" at line ").next().unwrap_or_default() {
                cause if error.is_io() => anyhow!("{cause}"),
                _ if error.is_eof() => anyhow!("line {start}: not valid JSON: it ends too soon"),
                "invalid unicode code point" => anyhow!("line {line}: {NOT_UTF8}"),
                cause if error.is_data() => anyhow!("line {line}: {cause}"),
                cause if line > start => {
                    anyhow!("line {line}: not valid JSON: {cause}, in what starts on line {start}")
                }
                cause => anyhow!("line {line}: not valid JSON: {cause}"),
            }
        })?;
    }
    Ok(())
}

/// Hands over each token as it is passed, and keeps none.
struct Walk<'a, 'b> {
    place: &'a Place,
    take: &'a mut Rows<'b>,
}

impl<'de> DeserializeSeed<'de> for Walk<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<(), D::Error> {
        reader.deserialize_any(self)
    }
}

/// A [`Walk`] that takes only an array.
struct List<'a, 'b>(Walk<'a, 'b>);

impl<'de> DeserializeSeed<'de> for List<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<(), D::Error> {
        reader.deserialize_seq(self.0)
    }
}

impl<'de> Visitor<'de> for Walk<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("tokens, each an object with id, name and expires_at")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(Walk { place: self.place, take: self.take })?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        let line = self.place.line.get();
        let (mut values, mut is_wrapper) = (<[Option<Box<RawValue>>; 3]>::default(), false);
        let mut repeated = None;
        while let Some(key) = object.next_key::<String>()? {
            if let Some(field) = field_named(&key) {
                repeated = values[field].replace(object.next_value()?).map(|_| field).or(repeated);
            } else if values[0].is_none() && matches!(key.as_str(), "tokens" | "data") {
                is_wrapper = true;
                object.next_value_seed(List(Walk { place: self.place, take: self.take }))?;
            } else {
                object.next_value::<IgnoredAny>()?;
            }
        }
        self.place.end_row();
        let row = match repeated {
            _ if is_wrapper && values[0].is_none() => return Ok(()),
            Some(field) => Err(format!("{}: is given twice", FIELDS[field])),
            None => row(&values),
        };
        (self.take)(line, row).map_err(|error| A::Error::custom(format!("{error:#}")))
    }
}

fn row(values: &[Option<Box<RawValue>>; 3]) -> Result<Row, String> {
    let [id, name, expires_at] =
        [0, 1, 2].map(|field| match values[field].as_deref().map_or("null", RawValue::get) {
            "null" => Ok(String::new()),
            digits if digits.bytes().all(|byte| byte.is_ascii_digit()) => Ok(digits.to_owned()),
            raw => serde_json::from_str(raw)
                .ok()
                .and_then(json::text)
                .map(|text| text.trim().to_owned())
                .ok_or_else(|| format!("{}: must be a string or a whole number", FIELDS[field])),
        });
    Ok([id?, name?, expires_at?])
}
