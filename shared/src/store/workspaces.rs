//! Workspaces: each one's settings, and the list of those that have a webhook or a key, from the `log` index.

use std::collections::BTreeSet;

use futures::future::try_join;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::workspace::roster::Erased;
use tooken_domain::workspace::settings::WorkspaceSettings;

use super::erasure::listed_as_stray;
use super::item::{Key, encode, text, text_of};
use super::table::send_query;
use super::{Store, keys, webhooks};
use crate::Fault;

const ENTRIES_READ: i32 = 500;

pub(super) const SETTINGS_PREFIX: &str = "settings#";

pub(super) fn settings_key(workspace: &WorkspaceId) -> Key {
    Key::alone(format!("{SETTINGS_PREFIX}{workspace}"))
}

impl Store {
    /// A workspace's settings.
    #[doc(hidden)]
    pub async fn settings(
        &self,
        workspace: &WorkspaceId,
        erased: Erased,
    ) -> Result<WorkspaceSettings, Fault> {
        let stored: Option<WorkspaceSettings> = self.read(&settings_key(workspace)).await?;
        Ok(stored.filter(|it| !erased.covers(it.since)).unwrap_or_default())
    }

    /// Changes a workspace's settings, and returns the outcome.
    #[doc(hidden)]
    pub async fn modify_settings(
        &self,
        workspace: &WorkspaceId,
        erased: Erased,
        mut change: impl FnMut(&mut WorkspaceSettings),
    ) -> Result<WorkspaceSettings, Fault> {
        let to_item = |key: &Key, settings: &WorkspaceSettings| {
            Ok(listed_as_stray(encode(key, settings, None)?, workspace))
        };
        let blank = WorkspaceSettings { since: self.clock.now(), ..WorkspaceSettings::default() };
        let change = |found: Option<WorkspaceSettings>| {
            let found = found.filter(|it| !erased.covers(it.since));
            let (is_stored, mut settings) = (found.is_some(), found.unwrap_or_else(|| blank.clone()));
            change(&mut settings);
            Ok::<_, Fault>((is_stored || settings != blank).then_some(settings))
        };
        let stored = self.modify_as(&settings_key(workspace), to_item, change).await?;
        Ok(stored.filter(|it| !erased.covers(it.since)).unwrap_or_default())
    }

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
