//! Read, change, write: for items that are small and seldom written.

use std::collections::BTreeMap;

use futures::future::join_all;
use jiff::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Store;
use super::item::{Item, Key, Revision, decode, encode};
use crate::Fault;

/// Each round has a winner, so this is enough for two full batches that all want one item.
pub(super) const MAX_ROUNDS: u32 = 24;

/// What a change makes of an item.
enum Edit<T> {
    Keep(Option<T>),
    /// Over this revision, or where there is no item.
    Write(T, Option<Revision>),
}

impl<T: DeserializeOwned + Clone + PartialEq> Edit<T> {
    fn of<E: From<Fault>>(
        item: Option<Item>,
        change: impl FnOnce(Option<T>) -> Result<Option<T>, E>,
    ) -> Result<Self, E> {
        let seen = item.as_ref().map(Revision::of);
        let before: Option<T> = item.map(decode).transpose()?;
        Ok(match change(before.clone())? {
            Some(after) if Some(&after) != before.as_ref() => Self::Write(after, seen),
            _ => Self::Keep(before),
        })
    }
}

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
            let (after, seen) = match Edit::of(self.get(key).await?, &mut change)? {
                Edit::Keep(value) => return Ok(value),
                Edit::Write(after, seen) => (after, seen),
            };
            if self.put(to_item(key, &after)?, seen.as_ref()).await?.is_some() {
                return Ok(Some(after));
            }
        }
        Err(Fault::Contended.into())
    }

    /// The same for distinct keys, which `change` knows by their places. One call reads them, and one makes the new.
    pub(super) async fn modify_all<T: Serialize + DeserializeOwned + Clone + PartialEq>(
        &self,
        keys: &[Key],
        to_item: impl Fn(&Key, &T) -> Result<Item, Fault>,
        change: impl Fn(usize, Option<T>) -> T,
    ) -> Result<Vec<Result<Option<T>, Fault>>, Fault> {
        let found = self.get_many(keys.iter().cloned().collect(), &[]).await?;
        let mut found: BTreeMap<Key, Item> = found.into_iter().map(|item| (Key::of(&item), item)).collect();
        let (to_item, change) = (&to_item, &|at, value| Ok(Some(change(at, value))));
        let (mut edits, mut new) = (Vec::new(), BTreeMap::new());
        for (at, key) in keys.iter().enumerate() {
            let edit = Edit::of(found.remove(key), |value| change(at, value));
            if let Ok(Edit::Write(value, None)) = &edit {
                let mut item = to_item(key, value)?;
                item.insert("rev".to_owned(), Revision::fresh().attribute());
                new.insert(at, item);
            }
            edits.push(edit);
        }
        let (places, new): (Vec<usize>, Vec<Item>) = new.into_iter().unzip();
        let inserted = places.into_iter().zip(self.insert_many(new).await.unwrap_or_default());
        let inserted: &BTreeMap<usize, bool> = &inserted.collect();
        let finish = |at: usize, edit: Result<Edit<T>, Fault>| async move {
            let key = &keys[at];
            let (after, is_written) = match edit? {
                Edit::Keep(value) => return Ok(value),
                Edit::Write(after, None) => (after, inserted.get(&at) == Some(&true)),
                Edit::Write(after, seen) => {
                    let written = self.put(to_item(key, &after)?, seen.as_ref()).await?;
                    (after, written.is_some())
                }
            };
            if is_written {
                return Ok(Some(after));
            }
            Box::pin(self.modify_as(key, to_item, |value| change(at, value))).await
        };
        let finishing: Vec<_> = edits.into_iter().enumerate().map(|(at, edit)| finish(at, edit)).collect();
        Ok(join_all(finishing).await)
    }
}
