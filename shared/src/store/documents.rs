//! Read, change, write: for items that are small and seldom written.

use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Store;
use super::item::{Item, Key, Revision, decode, encode};
use crate::Fault;

/// Each round has a winner, so this is enough for two full batches that all want one item.
pub(super) const MAX_ROUNDS: u32 = 24;

impl Store {
    pub(super) async fn read<T: DeserializeOwned>(&self, key: &Key) -> Result<Option<T>, Fault> {
        self.get(key).await?.map(decode).transpose()
    }

    /// Applies `change` to the latest value, again if another writer gets in between, and returns the outcome.
    ///
    /// Nothing is written when `change` returns none or what it was given.
    pub(super) async fn modify<T, E>(
        &self,
        key: &Key,
        expires: impl Fn(&T) -> Option<Timestamp>,
        change: impl FnMut(Option<T>) -> Result<Option<T>, E>,
    ) -> Result<Option<T>, E>
    where
        T: Serialize + DeserializeOwned + Clone + PartialEq,
        E: From<Fault>,
    {
        self.modify_as(key, |key, value| encode(key, value, expires(value)), change).await
    }

    /// The same, for a value that has its own way of becoming an item.
    pub(super) async fn modify_as<T, E>(
        &self,
        key: &Key,
        to_item: impl Fn(&Key, &T) -> Result<Item, Fault>,
        mut change: impl FnMut(Option<T>) -> Result<Option<T>, E>,
    ) -> Result<Option<T>, E>
    where
        T: Serialize + DeserializeOwned + Clone + PartialEq,
        E: From<Fault>,
    {
        for _ in 0..MAX_ROUNDS {
            let item = self.get(key).await?;
            let seen = item.as_ref().map(Revision::of);
            let before: Option<T> = item.map(decode).transpose()?;
            let Some(after) = change(before.clone())?.filter(|after| Some(after) != before.as_ref()) else {
                return Ok(before);
            };
            if self.put(to_item(key, &after)?, seen.as_ref()).await?.is_some() {
                return Ok(Some(after));
            }
        }
        Err(Fault::Contended.into())
    }
}
