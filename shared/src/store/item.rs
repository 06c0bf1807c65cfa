//! What every item has in common: its key, format version, revision and expiry.

use std::collections::HashMap;

use aws_sdk_dynamodb::types::AttributeValue;
use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::random_hex;

use crate::Fault;

/// The version of the item format. Every earlier one reads as this one, with defaults for what it lacks.
pub const FORMAT: i64 = 3;

pub(super) type Item = HashMap<String, AttributeValue>;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key {
    pub pk: String,
    pub sk: String,
}

impl Key {
    /// The key of an item that has its partition to itself.
    pub fn alone(pk: impl ToString) -> Self {
        Self { pk: pk.to_string(), sk: "-".to_owned() }
    }

    pub fn of(item: &Item) -> Self {
        Self { pk: text_of(item, "pk").to_owned(), sk: text_of(item, "sk").to_owned() }
    }

    pub fn attributes(&self) -> Item {
        Item::from([("pk".to_owned(), text(&self.pk)), ("sk".to_owned(), text(&self.sk))])
    }
}

/// Names one write of an item. Random rather than counted, so that a repeated call knows its own write.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Revision(String);

impl Revision {
    pub fn fresh() -> Self {
        Self(random_hex::<8>())
    }

    pub fn of(item: &Item) -> Self {
        Self(text_of(item, "rev").to_owned())
    }

    pub fn attribute(&self) -> AttributeValue {
        text(&self.0)
    }
}

pub(super) fn text(value: impl ToString) -> AttributeValue {
    AttributeValue::S(value.to_string())
}

pub(super) fn number(value: i64) -> AttributeValue {
    AttributeValue::N(value.to_string())
}

pub(super) fn text_of<'a>(item: &'a Item, name: &str) -> &'a str {
    item.get(name).and_then(|value| value.as_s().ok()).map_or("", String::as_str)
}

pub(super) fn number_of(item: &Item, name: &str) -> Option<i64> {
    item.get(name)?.as_n().ok()?.parse().ok()
}

/// DynamoDB keeps expired items readable for days.
pub(super) fn is_live(item: &Item, now: Timestamp) -> bool {
    number_of(item, "ttl").is_none_or(|ttl| ttl > now.as_second())
}

pub(super) fn encode(key: &Key, value: &impl Serialize, expires: Option<Timestamp>) -> Result<Item, Fault> {
    let mut item: Item = serde_dynamo::to_item(value).map_err(|error| Fault::unreadable("an item", error))?;
    item.extend(key.attributes());
    item.insert("v".to_owned(), number(FORMAT));
    item.extend(expires.map(|at| ("ttl".to_owned(), number(at.as_second()))));
    Ok(item)
}

pub(super) fn decode<T: DeserializeOwned>(item: Item) -> Result<T, Fault> {
    match number_of(&item, "v").unwrap_or_default() {
        1..=FORMAT => serde_dynamo::from_item(item).map_err(|error| Fault::unreadable("an item", error)),
        other => Err(Fault::unreadable(
            "an item",
            format!("it has format {other}, and this build reads 1 to {FORMAT}"),
        )),
    }
}
