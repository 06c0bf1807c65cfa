//! One entry in a pattern's list of values.

use std::ops::{Bound, RangeBounds};

use serde_json::Value;

use crate::basics::invalid::excerpt;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Condition {
    Exists(bool),
    Is(Test),
    AnythingBut(Vec<Test>),
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Test {
    Equals(Value),
    Prefix(String),
    Suffix(String),
    Numeric((Bound<Number>, Bound<Number>)),
}

/// A number that keeps all 64 bits of an integer, where a double alone would keep 53.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Number {
    nearest: f64,
    remainder: i128,
}

impl Number {
    fn of(value: &Value) -> Option<Self> {
        let (nearest, integer) = (value.as_f64()?, value.as_number()?.as_i128());
        Some(Self { nearest, remainder: integer.map_or(0, |integer| integer - nearest as i128) })
    }
}

impl Condition {
    pub(super) fn parse(entry: &Value) -> Result<Self, String> {
        match operator(entry)? {
            None => Ok(Self::Is(Test::Equals(entry.clone()))),
            Some(("exists", operand)) => {
                operand.as_bool().map(Self::Exists).ok_or("exists takes true or false".into())
            }
            Some(("numeric", operand)) => numeric(operand).map(Self::Is).ok_or_else(|| {
                r#"numeric takes ["=", 5], [">", 0] or a rising range such as [">", 0, "<=", 5]"#.to_owned()
            }),
            Some(("anything-but", operand)) => exclusions(operand).map(Self::AnythingBut),
            Some((name, operand)) => affix(name, operand).map(Self::Is),
        }
    }

    /// Whether it asks for equality with an integer beyond 64 bits, whose last digits were lost in reading it.
    pub(super) fn is_rounded(&self) -> bool {
        let is_beyond = |number: f64| number >= u64::MAX as f64 || number <= i64::MIN as f64;
        let is_rounded = |test: &Test| match test {
            Test::Equals(value) => value.is_f64() && value.as_f64().is_some_and(is_beyond),
            Test::Numeric((low @ Bound::Included(number), high)) => {
                low == high && number.remainder == 0 && is_beyond(number.nearest)
            }
            _ => false,
        };
        match self {
            Self::Exists(_) => false,
            Self::Is(test) => is_rounded(test),
            Self::AnythingBut(tests) => tests.iter().any(is_rounded),
        }
    }

    /// False if it holds for no text that begins with `start`.
    pub(super) fn may_match_text(&self, start: &str) -> bool {
        match self {
            Self::Exists(wanted) => *wanted,
            Self::Is(Test::Equals(value)) => value.as_str().is_some_and(|text| text.starts_with(start)),
            Self::Is(Test::Prefix(prefix)) => prefix.starts_with(start) || start.starts_with(prefix),
            Self::Is(Test::Numeric(_)) => false,
            Self::Is(Test::Suffix(_)) | Self::AnythingBut(_) => true,
        }
    }

    /// `leaves` are the field's values: none if it is absent, several if it is an array.
    pub(super) fn matches(&self, leaves: &[&Value]) -> bool {
        match self {
            Self::Exists(wanted) => leaves.is_empty() != *wanted,
            Self::Is(test) => leaves.iter().any(|leaf| test.passes(leaf)),
            Self::AnythingBut(tests) => leaves.iter().any(|leaf| !tests.iter().any(|test| test.passes(leaf))),
        }
    }
}

impl Test {
    fn passes(&self, leaf: &Value) -> bool {
        match self {
            Self::Equals(value) => leaf == value,
            Self::Prefix(prefix) => leaf.as_str().is_some_and(|text| text.starts_with(prefix)),
            Self::Suffix(suffix) => leaf.as_str().is_some_and(|text| text.ends_with(suffix)),
            Self::Numeric(range) => Number::of(leaf).is_some_and(|number| range.contains(&number)),
        }
    }
}

pub(super) fn unsupported(name: &str) -> String {
    let supported = "exact values, prefix, suffix, anything-but, exists and numeric";
    format!("the operator \"{}\" is not supported here; a filter can use {supported}", excerpt(name))
}

/// Splits `{"name": operand}`; a scalar has no operator.
fn operator(entry: &Value) -> Result<Option<(&str, &Value)>, String> {
    match entry {
        Value::Object(object) if object.len() == 1 => Ok(object.iter().next().map(|(k, v)| (k.as_str(), v))),
        Value::Object(_) => Err("each object in a list holds exactly one operator".to_owned()),
        Value::Array(_) => Err("a list of values can't hold another list".to_owned()),
        _ => Ok(None),
    }
}

fn affix(name: &str, operand: &Value) -> Result<Test, String> {
    match (name, operand) {
        ("prefix", Value::String(text)) => Ok(Test::Prefix(text.clone())),
        ("suffix", Value::String(text)) => Ok(Test::Suffix(text.clone())),
        ("prefix" | "suffix", _) => match operator(operand) {
            Ok(Some((inner, _))) => Err(unsupported(inner)),
            _ => Err(format!("{name} takes a string")),
        },
        _ => Err(unsupported(name)),
    }
}

fn one_or_many(operand: &Value) -> Result<&[Value], String> {
    match operand {
        Value::Array(items) if items.is_empty() => Err("anything-but needs at least one value".to_owned()),
        Value::Array(items) => Ok(items),
        one => Ok(std::slice::from_ref(one)),
    }
}

fn exclusions(operand: &Value) -> Result<Vec<Test>, String> {
    if operand.is_object()
        && let Some((name, texts)) = operator(operand)?
    {
        return one_or_many(texts)?.iter().map(|text| affix(name, text)).collect();
    }
    let exact = |value: &Value| match operator(value)? {
        None => Ok(Test::Equals(value.clone())),
        Some(_) => Err("an anything-but list holds plain values only".to_owned()),
    };
    one_or_many(operand)?.iter().map(exact).collect()
}

fn numeric(operand: &Value) -> Option<Test> {
    use Bound::{Excluded, Included, Unbounded};
    let comparison = |pair: &[Value]| {
        let number = Number::of(pair.get(1)?)?;
        Some(match pair[0].as_str()? {
            "=" => (Included(number), Included(number)),
            ">" => (Excluded(number), Unbounded),
            ">=" => (Included(number), Unbounded),
            "<" => (Unbounded, Excluded(number)),
            "<=" => (Unbounded, Included(number)),
            _ => return None,
        })
    };
    let terms = operand.as_array()?;
    match terms.chunks(2).map(comparison).collect::<Option<Vec<_>>>()?[..] {
        [range] => Some(Test::Numeric(range)),
        [(low, Unbounded), (Unbounded, high)] if Number::of(&terms[1]) < Number::of(&terms[3]) => {
            Some(Test::Numeric((low, high)))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn each_operator_takes_one_value_and_leaves_another() {
        for (entry, taken, left) in [
            (json!(7), json!([0, 7]), json!(["7"])),
            (json!(null), json!([null]), json!([])),
            (json!({"exists": false}), json!([]), json!([null])),
            (json!({"prefix": "1"}), json!(["12"]), json!([12])),
            (json!({"suffix": "b"}), json!(["ab"]), json!(["ba"])),
            (json!({"anything-but": ["a", 1]}), json!(["a", "b"]), json!([1])),
            (json!({"anything-but": {"prefix": "a"}}), json!(["ba"]), json!([])),
            (json!({"numeric": [">", 0, "<=", 5]}), json!([5.0]), json!([0, "1"])),
            (json!({"numeric": ["=", u64::MAX]}), json!([u64::MAX]), json!([u64::MAX - 1])),
        ] {
            let condition = Condition::parse(&entry).unwrap();
            let matches =
                |leaves: &Value| condition.matches(&leaves.as_array().unwrap().iter().collect::<Vec<_>>());
            assert!(matches(&taken) && !matches(&left), "{entry}");
        }
    }

    #[test]
    fn a_refusal_names_its_cause() {
        for (entry, cause) in [
            (json!([1]), "another list"),
            (json!({}), "exactly one operator"),
            (json!({"wildcard": "a*"}), "\"wildcard\" is not supported"),
            (json!({"prefix": 1}), "takes a string"),
            (json!({"exists": 1}), "true or false"),
            (json!({"anything-but": []}), "at least one"),
            (json!({"numeric": [">", 5, "<", 0]}), "rising range"),
        ] {
            assert!(Condition::parse(&entry).unwrap_err().contains(cause), "{entry}");
        }
    }
}
