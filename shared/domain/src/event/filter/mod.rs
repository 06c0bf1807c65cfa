//! Patterns on the envelope, in a subset of EventBridge's syntax.

mod condition;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use self::condition::Condition;
use crate::basics::invalid::{Invalid, excerpt};
use crate::basics::json;

const MAX_BYTES: usize = 4096;
const ENVELOPE_FIELDS: [&str; 3] = ["event", "timestamp", "data"];

/// A checked pattern. Every field it names must match one of that field's conditions.
///
/// It is stored as JSON text, as DynamoDB limits nesting and rewrites numbers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Filter {
    pattern: Map<String, Value>,
    /// By dotted path: EventBridge makes no difference between `{"a.b": …}` and `{"a": {"b": …}}`.
    fields: BTreeMap<String, Vec<Condition>>,
}

impl Filter {
    /// Checks a pattern, refusing by name what is not supported.
    pub fn parse(pattern: Map<String, Value>) -> Result<Self, Invalid> {
        let bytes = serde_json::to_string(&pattern).unwrap_or_default().len();
        if bytes > MAX_BYTES {
            return Err(Invalid::value("filter", format!("is {bytes} bytes; the limit is {MAX_BYTES}")));
        }
        let filter = Self::compile(pattern)?;
        if let Some((path, _)) = filter.fields.iter().find(|(_, list)| list.iter().any(Condition::is_rounded))
        {
            let problem =
                "a number beyond 64 bits can't be matched exactly; publish and match it as a string";
            return Err(Invalid::value("filter", format!("at {}: {problem}", excerpt(path))));
        }
        Ok(filter)
    }

    fn compile(pattern: Map<String, Value>) -> Result<Self, Invalid> {
        let mut fields = BTreeMap::new();
        collect_fields("", &pattern, &mut fields).map_err(|problem| Invalid::value("filter", problem))?;
        Ok(Self { pattern, fields })
    }

    /// The pattern as it was given.
    pub fn pattern(&self) -> &Map<String, Value> {
        &self.pattern
    }

    /// Whether an envelope matches.
    pub fn matches(&self, envelope: &Value) -> bool {
        self.fields.iter().all(|(path, conditions)| {
            let mut leaves = Vec::new();
            collect_leaves(envelope, Some(path), &mut leaves);
            conditions.iter().any(|condition| condition.matches(&leaves))
        })
    }

    /// Whether what it asks of `event`, if anything, holds for this type.
    pub(crate) fn admits_type(&self, name: &str) -> bool {
        self.fields.get("event").is_none_or(|list| list.iter().any(|it| it.matches(&[&name.into()])))
    }

    /// False if no text that begins with `start` can meet what it asks of a field.
    pub(crate) fn may_match_text(&self, path: &str, start: &str) -> bool {
        self.fields.get(path).is_none_or(|list| list.iter().any(|it| it.may_match_text(start)))
    }

    /// The fields of `data` without which nothing matches.
    pub(crate) fn required_data_fields(&self) -> impl Iterator<Item = &str> {
        let required = self.fields.iter().filter(|(_, list)| !list.iter().any(|it| it.matches(&[])));
        required.filter_map(|(path, _)| path.strip_prefix("data.")?.split('.').next())
    }
}

impl TryFrom<String> for Filter {
    type Error = Invalid;

    fn try_from(text: String) -> Result<Self, Invalid> {
        Self::compile(json::parse_object(&text)?)
    }
}

impl From<Filter> for String {
    fn from(filter: Filter) -> Self {
        Value::Object(filter.pattern).to_string()
    }
}

fn collect_fields(
    prefix: &str,
    pattern: &Map<String, Value>,
    fields: &mut BTreeMap<String, Vec<Condition>>,
) -> Result<(), String> {
    if pattern.is_empty() {
        return Err("an empty object matches nothing; name a field, or set the filter to null".to_owned());
    }
    for (key, value) in pattern {
        let path = format!("{prefix}{key}");
        let at = |problem: &str| format!("at {}: {problem}", excerpt(&path));
        if key == "$or" {
            return Err(at(&condition::unsupported(key)));
        }
        if !ENVELOPE_FIELDS.contains(&path.split('.').next().unwrap_or_default()) {
            return Err(at(
                "the envelope has only event, timestamp and data; an event's own fields are under data",
            ));
        }
        match value {
            Value::Object(inner) => collect_fields(&format!("{path}."), inner, fields)?,
            Value::Array(entries) if !entries.is_empty() => {
                let conditions = entries.iter().map(Condition::parse).collect::<Result<_, _>>();
                if fields.insert(path.clone(), conditions.map_err(|problem| at(&problem))?).is_some() {
                    return Err(at("this field is named twice"));
                }
            }
            _ => {
                return Err(at(
                    "expected a non-empty list of values, such as [\"a\"], or an object of fields",
                ));
            }
        }
    }
    Ok(())
}

/// Gathers the scalars at `path` (none when it is used up), looking through arrays.
fn collect_leaves<'a>(value: &'a Value, path: Option<&str>, leaves: &mut Vec<&'a Value>) {
    match (value, path) {
        (Value::Array(items), _) => items.iter().for_each(|item| collect_leaves(item, path, leaves)),
        (Value::Object(object), Some(path)) => {
            let splits = path.match_indices('.').map(|(dot, _)| (&path[..dot], Some(&path[dot + 1..])));
            for (key, rest) in splits.chain([(path, None)]) {
                if let Some(inner) = object.get(key) {
                    collect_leaves(inner, rest, leaves);
                }
            }
        }
        (Value::Object(_), None) | (_, Some(_)) => {}
        (scalar, None) => leaves.push(scalar),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(pattern: &str) -> Result<Filter, Invalid> {
        Filter::parse(serde_json::from_str(pattern).unwrap())
    }

    #[test]
    fn every_field_must_match_through_arrays_and_dots() {
        for (pattern, data, matches) in [
            (r#"{"data":{"a":[1,2],"b":[3]}}"#, r#"{"a":2,"b":3}"#, true),
            (r#"{"data":{"a":[1,2],"b":[3]}}"#, r#"{"a":2,"b":4}"#, false),
            (r#"{"data.a.b":[1]}"#, r#"{"a":[{"b":0},{"b":[1]}]}"#, true),
            (r#"{"data":{"a":{"b":[1]}}}"#, r#"{"a.b":1}"#, true),
            (r#"{"data.a":[{"exists":true}]}"#, r#"{"a":{"b":1}}"#, false),
        ] {
            let filter = parse(pattern).unwrap();
            assert_eq!(
                filter.matches(&json::read_accepted(&format!(r#"{{"data":{data}}}"#))),
                matches,
                "{pattern} {data}"
            );
            assert_eq!(Filter::try_from(String::from(filter.clone())), Ok(filter));
        }
    }

    #[test]
    fn a_refusal_names_its_cause() {
        for (pattern, cause) in [
            ("{}", "an empty object"),
            (r#"{"name":["a"]}"#, "the envelope has only"),
            (r#"{"$or":[]}"#, "not supported"),
            (r#"{"event":"a.b"}"#, "non-empty list"),
            (r#"{"data.a":[1],"data":{"a":[2]}}"#, "named twice"),
            (r#"{"data.a":[18446744073709551616]}"#, "beyond 64 bits"),
            (&format!(r#"{{"event":["{}"]}}"#, "a".repeat(MAX_BYTES)), "the limit is"),
        ] {
            assert!(parse(pattern).unwrap_err().message.contains(cause), "{pattern}");
        }
    }
}
