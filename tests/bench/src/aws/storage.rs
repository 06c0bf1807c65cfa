//! What the table's items will be billed for until they expire.

use anyhow::Result;
use dynoxide::types::{AttributeValue, Item, item_size};
use jiff::Timestamp;
use serde_json::{Value, json};
use tooken_domain::basics::time::DAY;
use tooken_webhooks::local::{LocalDynamo, TABLE};

/// DynamoDB adds this to each item and index entry.
const OVERHEAD_BYTES: usize = 100;
const PROJECTED: [&str; 5] = ["pk", "sk", "log_sk", "event", "event_id"];

/// Bytes, times the months for which they are kept.
#[derive(Clone, Copy, Default)]
pub struct Storage {
    pub items: f64,
    pub index_entries: f64,
}

impl Storage {
    /// Items that never expire, which are webhooks and keys, do not grow with the deliveries and are left out.
    pub(super) fn of(dynamo: &LocalDynamo) -> Result<Self> {
        let (mut storage, mut request) = (Self::default(), json!({"TableName": TABLE}));
        loop {
            let mut page: Value =
                serde_json::from_slice(&dynamo.answer("Scan", request.to_string().as_bytes()).1)?;
            serde_json::from_value::<Vec<Item>>(page["Items"].take())?
                .iter()
                .for_each(|item| storage.add(item));
            match page["LastEvaluatedKey"].take() {
                Value::Null => return Ok(storage),
                last => request["ExclusiveStartKey"] = last,
            }
        }
    }

    pub(super) fn since(self, before: Self) -> Self {
        Self { items: self.items - before.items, index_entries: self.index_entries - before.index_entries }
    }

    fn add(&mut self, item: &Item) {
        let Some(AttributeValue::N(ttl)) = item.get("ttl") else { return };
        let seconds = ttl.parse::<i64>().unwrap_or_default() - Timestamp::now().as_second();
        let months = seconds as f64 / (30 * DAY) as f64;
        self.items += (item_size(item) + OVERHEAD_BYTES) as f64 * months;
        for index_key in ["log_pk", "undelivered_pk"].into_iter().filter(|name| item.contains_key(*name)) {
            let mut entry = item.clone();
            entry.retain(|name, _| name == index_key || PROJECTED.contains(&name.as_str()));
            self.index_entries += (item_size(&entry) + OVERHEAD_BYTES) as f64 * months;
        }
    }
}
