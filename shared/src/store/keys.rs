//! API keys, found by id and listed through the `log` index.

use tooken_domain::basics::ids::{KeyId, WorkspaceId};
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::workspace::key::ApiKey;

use super::Store;
use super::item::{Key, decode, encode, text, text_of};
use super::table::query_all;
use crate::Fault;

pub(super) const LIST_PARTITION: &str = "keys";

fn list_prefix(workspace: Option<&WorkspaceId>) -> String {
    format!("{}#", workspace.map_or("", WorkspaceId::as_str))
}

impl Store {
    /// Stores a new key.
    pub async fn create_key(&self, key: &ApiKey) -> Result<(), Fault> {
        if let Err(fault) = self.note_if_new().await {
            tracing::warn!(error = %fault, "could not tell whether the table is new; run migrate");
        }
        // An expired key is kept a while, so that its holder is told why it stopped working.
        let mut item = encode(&Key::alone(&key.id), key, key.expires_at.map(|at| plus(at, 30 * DAY)))?;
        item.insert("log_pk".to_owned(), text(LIST_PARTITION));
        item.insert("log_sk".to_owned(), text(list_prefix(key.grant.workspace.as_ref()) + key.id.as_str()));
        self.put(item, None).await?.map(drop).ok_or(Fault::Contended)
    }

    /// One key, even if it has expired.
    pub async fn key(&self, id: &KeyId) -> Result<Option<ApiKey>, Fault> {
        self.read(&Key::alone(id)).await
    }

    /// A workspace's keys, or all keys, oldest first. A key made a moment ago may be missing.
    pub async fn keys(&self, workspace: Option<&WorkspaceId>) -> Result<Vec<ApiKey>, Fault> {
        let request = self.query().index_name("log").expression_attribute_values(":pk", text(LIST_PARTITION));
        let request = match workspace {
            Some(_) => request
                .key_condition_expression("log_pk = :pk AND begins_with(log_sk, :prefix)")
                .expression_attribute_values(":prefix", text(list_prefix(workspace))),
            None => request.key_condition_expression("log_pk = :pk"),
        };
        let listed = query_all(request).await?.iter().map(|entry| Key::alone(text_of(entry, "pk"))).collect();
        let items = self.get_many(listed, &[]).await?;
        let mut keys = items.into_iter().map(decode).collect::<Result<Vec<ApiKey>, _>>()?;
        keys.sort_by(|a, b| (a.created_at, &a.id).cmp(&(b.created_at, &b.id)));
        Ok(keys)
    }

    /// Revokes a key at once, or returns false if there is none.
    pub async fn revoke_key(&self, id: &KeyId) -> Result<bool, Fault> {
        let exists = self.key(id).await?.is_some();
        if exists {
            self.delete(&Key::alone(id)).await?;
        }
        Ok(exists)
    }
}
