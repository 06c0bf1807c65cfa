//! Moving failures that are owed no longer out of the way of later counts.

use futures::{StreamExt, TryStreamExt, stream};
use tooken_domain::basics::ids::WebhookId;

use super::{IndexEntry, Shelf};
use crate::Fault;
use crate::store::Store;
use crate::store::item::text;
use crate::store::table::send_update;

const UPDATES_AT_ONCE: usize = 32;

impl Store {
    /// Moves these failures to [`Shelf::Settled`]. The deliveries themselves do not change.
    pub(crate) async fn settle_failures(
        &self,
        webhook: &WebhookId,
        entries: Vec<&IndexEntry>,
    ) -> Result<(), Fault> {
        let settle = |entry: &IndexEntry| {
            let shard = entry.place.shard(webhook);
            let request = self
                .update(&entry.key)
                .update_expression("SET undelivered_pk = :to")
                .condition_expression("undelivered_pk = :from")
                .expression_attribute_values(":from", text(Shelf::Unsettled.partition(&shard)))
                .expression_attribute_values(":to", text(Shelf::Settled.partition(&shard)));
            async { send_update(request).await.map(drop) }
        };
        let updates: Vec<_> = entries.into_iter().map(settle).collect();
        stream::iter(updates).buffer_unordered(UPDATES_AT_ONCE).try_collect().await
    }
}
