//! How large a webhook's deliveries are, since a read is billed on the whole item whatever it asks for.

use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;
use aws_sdk_dynamodb::types::AttributeValue;
use futures::future::try_join;
use tooken_domain::basics::ids::WebhookId;

use super::Shelf;
use super::cursor::PARTITION_PREFIX;
use crate::Fault;
use crate::store::Store;
use crate::store::item::{Item, Key, text};
use crate::store::table::send_query;

const READ_UNIT_BYTES: usize = 4096;

impl Store {
    /// The read units of a recent delivery or of a recent failure, whichever is larger. One shard stands for all.
    pub(crate) async fn units_of_a_delivery(&self, webhook: &WebhookId) -> Result<usize, Fault> {
        let shard = format!("{webhook}#0");
        let (mut items, failures) = try_join(
            newest(self.query(), "pk", format!("{PARTITION_PREFIX}{shard}")),
            newest(
                self.query().index_name("undelivered"),
                "undelivered_pk",
                Shelf::Unsettled.partition(&shard),
            ),
        )
        .await?;
        items.extend(self.get_many(failures.iter().map(Key::of).collect(), &[]).await?);
        Ok(items.iter().map(bytes_of).max().unwrap_or_default().div_ceil(READ_UNIT_BYTES).max(1))
    }
}

async fn newest(request: QueryFluentBuilder, key: &str, partition: String) -> Result<Vec<Item>, Fault> {
    let request = request
        .key_condition_expression(format!("{key} = :pk"))
        .expression_attribute_values(":pk", text(partition));
    Ok(send_query(request.scan_index_forward(false).limit(1)).await?.0)
}

fn bytes_of(item: &Item) -> usize {
    item.iter().map(|(name, value)| name.len() + bytes_of_value(value)).sum()
}

fn bytes_of_value(value: &AttributeValue) -> usize {
    1 + match value {
        AttributeValue::S(text) | AttributeValue::N(text) => text.len(),
        AttributeValue::L(values) => values.iter().map(bytes_of_value).sum(),
        AttributeValue::M(item) => bytes_of(item),
        _ => 0,
    }
}
