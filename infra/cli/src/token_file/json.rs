//! Tokens in JSON: objects one after another, an array of them, or such an array under a key such as `data`.

use std::fmt;

use anyhow::{Result, anyhow};
use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use tooken_domain::basics::json::{self, Members};
use tooken_domain::basics::time::is_never;

use super::columns::{Columns, Field, HEADINGS_SHOWN, advice, suggests_expiry};
use super::text::{Place, Text};
use super::{NOT_UTF8, Row, Rows};

/// Where APIs put a list: ours, Microsoft Graph's, and others'.
const LIST_KEYS: [&str; 5] = ["tokens", "data", "value", "items", "results"];
/// What MongoDB and Windows PowerShell wrap a single value in.
const VALUE_KEYS: [&str; 5] = ["$date", "$oid", "$numberLong", "$numberInt", "value"];

pub(super) fn read(text: Text, columns: &Columns, take: &mut Rows<'_>) -> Result<()> {
    let place = text.place.clone();
    let mut reader = serde_json::Deserializer::from_reader(text);
    // `end` takes white space and nothing else.
    while reader.end().is_err() {
        let start = place.line.get();
        Walk { place: &place, columns, take }.deserialize(&mut reader).map_err(|error| {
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
    columns: &'a Columns,
    take: &'a mut Rows<'b>,
}

impl<'de> DeserializeSeed<'de> for Walk<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<(), D::Error> {
        reader.deserialize_any(self)
    }
}

/// A [`Walk`] that tells whether it found an array. Anything else is some field of a token, and is passed over.
struct List<'a, 'b>(Walk<'a, 'b>);

impl<'de> DeserializeSeed<'de> for List<'_, '_> {
    type Value = bool;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<bool, D::Error> {
        reader.deserialize_any(self)
    }
}

macro_rules! pass_over {
    ($($visit:ident($($kind:ty)?)),*) => {$(
        fn $visit<E>(self $(, _: $kind)?) -> Result<bool, E> {
            Ok(false)
        }
    )*};
}

impl<'de> Visitor<'de> for List<'_, '_> {
    type Value = bool;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.expecting(f)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<bool, A::Error> {
        self.0.visit_seq(items).map(|()| true)
    }

    fn visit_map<A: MapAccess<'de>>(self, object: A) -> Result<bool, A::Error> {
        IgnoredAny.visit_map(object).map(|_| false)
    }

    pass_over!(
        visit_unit(),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str)
    );
}

impl<'de> Visitor<'de> for Walk<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("tokens, each an object with id, name and expires_at")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(Walk { take: self.take, ..self })?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        let line = self.place.line.get();
        let (mut found, mut is_wrapper) = (Object::default(), false);
        while let Some(key) = object.next_key::<String>()? {
            match self.columns.field(&key) {
                Some(field) => found.values.push((field, object.next_value()?)),
                None if !found.has(Field::Id) && LIST_KEYS.contains(&key.as_str()) => {
                    is_wrapper |= object.next_value_seed(List(Walk { take: self.take, ..self }))?;
                }
                None if suggests_expiry(&key) => {
                    let value = scalar(&object.next_value::<Box<RawValue>>()?);
                    found.has_unread_date |=
                        !value.is_some_and(|text| is_never(&text) || text.parse::<bool>().is_ok());
                }
                None => drop(object.next_value::<IgnoredAny>()?),
            }
            if found.keys.len() < HEADINGS_SHOWN {
                found.keys.push(key);
            }
        }
        self.place.end_row();
        if is_wrapper && !found.has(Field::Id) {
            return Ok(());
        }
        (self.take)(line, found.row()).map_err(|error| A::Error::custom(format!("{error:#}")))
    }
}

/// What is kept of one token's object.
#[derive(Default)]
struct Object {
    values: Vec<(Field, Box<RawValue>)>,
    keys: Vec<String>,
    /// Whether a key that is not read seems to hold an expiry date.
    has_unread_date: bool,
}

impl Object {
    fn has(&self, wanted: Field) -> bool {
        self.values.iter().any(|(field, _)| *field == wanted)
    }

    fn row(&self) -> Result<Row, String> {
        // An absent expires_at means "never", which must not be said of a date under another name.
        for (field, is_needed) in
            [(Field::Id, !self.keys.is_empty()), (Field::ExpiresAt, self.has_unread_date)]
        {
            if is_needed && !self.has(field) {
                return Err(format!("{}: is missing; {}", field.name(), advice(&self.keys)));
            }
        }
        let mut row = Row { cells: Vec::new(), id_is_text: false };
        for (field, raw) in &self.values {
            if field.is_single() && row.cell(*field).is_some() {
                return Err(format!("{}: is given twice", field.name()));
            }
            let cell = match (field, raw.get()) {
                (Field::Id | Field::Name, "null") => Some(String::new()),
                (Field::Id | Field::Name, "true" | "false") => None,
                (Field::Id, number) if number.parse::<f64>().is_ok() => {
                    json::whole_number_or_text("id", raw).ok().map(|_| number.to_owned())
                }
                _ => scalar(raw),
            };
            row.id_is_text |= *field == Field::Id && raw.get().starts_with('"');
            match cell {
                Some(cell) => row.cells.push((*field, cell)),
                None if field.is_single() => {
                    return Err(format!("{}: must be a string or a whole number", field.name()));
                }
                None => row.cells.push((*field, raw.get().to_owned())),
            }
        }
        Ok(row)
    }
}

/// A string's text, or a number, a truth value or null as it is written.
fn scalar(raw: &RawValue) -> Option<String> {
    let inside = |raw| {
        Members::of(RawValue::get(raw)).0.into_iter().find(|(key, _)| VALUE_KEYS.contains(&key.as_str()))
    };
    // MongoDB has a number inside a date.
    let raw = (0..2).fold(raw, |raw, _| inside(raw).map_or(raw, |(_, value)| value));
    let is_scalar = !raw.get().starts_with(['{', '[']);
    is_scalar.then(|| json::text(raw).map_or_else(|| raw.get().to_owned(), |text| text.trim().to_owned()))
}
