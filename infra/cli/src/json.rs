//! JSON kept as text, so that no number is altered by passing through.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use tooken_domain::basics::json;

/// Any JSON value. It displays as a person reads it: a string without quotes, and null as `-`.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Json(Box<RawValue>);

impl Json {
    pub(crate) fn of(value: &impl Serialize) -> Self {
        Self(serde_json::value::to_raw_value(value).unwrap_or_default())
    }

    pub(crate) fn raw(&self) -> &str {
        self.0.get()
    }

    pub(crate) fn is_null(&self) -> bool {
        self.raw() == "null"
    }

    /// The value as a `T`, if it is one.
    pub(crate) fn read<'a, T: Deserialize<'a>>(&'a self) -> Option<T> {
        serde_json::from_str(self.raw()).ok()
    }

    /// An object's field, or null, where no type can name the fields.
    pub(crate) fn field(&self, name: &str) -> Self {
        let fields: BTreeMap<String, &RawValue> = self.read().unwrap_or_default();
        Self(fields.get(name).map(|&value| value.to_owned()).unwrap_or_default())
    }

    /// An object that has fields, with one more.
    pub(crate) fn with(self, name: &str, value: &impl Serialize) -> Self {
        let longer = self
            .raw()
            .strip_suffix('}')
            .map(|start| format!(r#"{start},"{name}":{}}}"#, Self::of(value).raw()));
        longer.and_then(|text| RawValue::from_string(text).ok()).map_or(self, Self)
    }
}

impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.raw(), json::text(&self.0), self.read::<Vec<Self>>()) {
            ("null" | "[]", ..) => f.write_str("-"),
            (_, Some(text), _) => f.write_str(&text),
            (_, _, Some(items)) => {
                f.write_str(&items.iter().map(Self::to_string).collect::<Vec<_>>().join(","))
            }
            (raw, ..) => f.write_str(raw),
        }
    }
}
