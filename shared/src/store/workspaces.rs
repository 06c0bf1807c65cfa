//! The workspaces that have a webhook or a key, from the two lists in the `log` index.

use std::collections::BTreeSet;

use futures::future::try_join;
use tooken_domain::basics::ids::WorkspaceId;

use super::item::{text, text_of};
use super::table::send_query;
use super::{Store, keys, webhooks};
use crate::Fault;

const ENTRIES_READ: i32 = 500;

impl Store {
    /// The next workspaces after `after`, in order, and whether there may be more. The index lags.
    pub async fn workspaces(&self, after: Option<&WorkspaceId>) -> Result<(Vec<WorkspaceId>, bool), Fault> {
        let ((mut ids, keys_end), (more, webhooks_end)) = try_join(
            self.listed_in(keys::LIST_PARTITION, after),
            self.listed_in(webhooks::LIST_PARTITION, after),
        )
        .await?;
        ids.extend(more);
        let horizon = keys_end.into_iter().chain(webhooks_end).min();
        ids.retain(|id| horizon.as_ref().is_none_or(|horizon| id <= horizon));
        Ok((ids.into_iter().collect(), horizon.is_some()))
    }

    /// The workspaces in one list, and the last of them if the list goes on.
    async fn listed_in(
        &self,
        partition: &str,
        after: Option<&WorkspaceId>,
    ) -> Result<(BTreeSet<WorkspaceId>, Option<WorkspaceId>), Fault> {
        // "$" follows the "#" that ends a workspace's id, and comes before every character of one.
        let request = self
            .query()
            .index_name("log")
            .key_condition_expression("log_pk = :pk AND log_sk > :after")
            .expression_attribute_values(":pk", text(partition))
            .expression_attribute_values(
                ":after",
                text(format!("{}$", after.map_or("", WorkspaceId::as_str))),
            )
            .limit(ENTRIES_READ);
        let (entries, stopped_at) = send_query(request).await?;
        let ids = entries
            .iter()
            .filter_map(|entry| WorkspaceId::parse(text_of(entry, "log_sk").split_once('#')?.0).ok());
        let ids: BTreeSet<WorkspaceId> = ids.collect();
        let end = stopped_at.and(ids.last().cloned());
        Ok((ids, end))
    }
}
