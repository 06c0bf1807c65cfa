//! Tokens' records: one item for each, listed by date under its workspace in the `log` index.

use std::collections::BTreeMap;

use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::time::DAY;
use tooken_domain::expiry::listing::{Place, Selection};
use tooken_domain::expiry::watch::{TokenRef, Watch};
use tooken_domain::workspace::roster::Erased;

use super::item::{Item, Key, Revision, decode, encode, is_live, text, text_of};
use super::table::{send_query, send_update};
use super::{MAX_PAGE_BYTES, Store};
use crate::Fault;

pub(super) const PREFIX: &str = "token#";
/// How long a finished record is kept to fend off late events: longer than a queue and then its dead letters hold one.
const LINGER_SECONDS: i64 = 30 * DAY;
/// The index copies this attribute, so with the search text in it a search reads only the records that it finds.
const SEARCH_TEXT: &str = "event";

/// What one page may read, in index entries and in records, before it hands back a cursor.
const MAX_ENTRIES_READ: usize = 5000;
const MAX_RECORDS_READ: usize = 500;
const ENTRIES_IN_A_SEARCH: usize = 1000;
const RECORDS_AT_ONCE: usize = 101;

fn key(token: &TokenRef) -> Key {
    Key::alone(format!("{PREFIX}{}", token.as_str()))
}

pub(super) fn list_partition(workspace: &WorkspaceId) -> String {
    format!("tokens#{workspace}")
}

fn place_of(entry: &Item) -> Place {
    Place(text_of(entry, "log_sk").to_owned())
}

impl Store {
    /// A token's record.
    pub async fn watch(&self, token: &TokenRef) -> Result<Option<Watch>, Fault> {
        self.read(&key(token)).await
    }

    /// Changes a token's record, starting from `blank` if there is none, and returns the outcome.
    pub async fn modify_watch(
        &self,
        token: &TokenRef,
        blank: Option<Watch>,
        mut change: impl FnMut(&mut Watch),
    ) -> Result<Option<Watch>, Fault> {
        let to_item = |key: &Key, watch: &Watch| self.watch_item(key, watch);
        self.modify_as(&key(token), to_item, |found| {
            let mut watch = found.or_else(|| blank.clone());
            watch.iter_mut().for_each(&mut change);
            Ok(watch)
        })
        .await
    }

    /// The same for distinct tokens, which `change` knows by their places among the `blanks`.
    #[doc(hidden)]
    pub async fn modify_watches(
        &self,
        blanks: &[&Watch],
        change: impl Fn(usize, &mut Watch),
    ) -> Vec<Result<Option<Watch>, Fault>> {
        let keys: Vec<Key> = blanks.iter().map(|blank| key(&blank.token())).collect();
        let change = |at: usize, found: Option<Watch>| {
            let mut watch = found.unwrap_or_else(|| blanks[at].clone());
            change(at, &mut watch);
            watch
        };
        let changed = self.modify_all(&keys, |key, watch| self.watch_item(key, watch), change).await;
        changed.unwrap_or_else(|fault| vec![Err(fault); keys.len()])
    }

    /// Up to `limit` of a workspace's tokens, and the place to go on after if there may be more. The index lags.
    #[doc(hidden)]
    pub async fn tokens(
        &self,
        workspace: &WorkspaceId,
        erased: Erased,
        selection: &Selection,
        mut after: Option<Place>,
        limit: usize,
    ) -> Result<(Vec<Watch>, Option<Place>), Fault> {
        let now = self.clock.now();
        let (low, high) = selection.range(now);
        let (mut found, mut bytes, mut entries_read, mut records_read) = (Vec::<Watch>::new(), 0, 0, 0);
        // One more than is needed shows whether there is a next page.
        let mut wanted = if selection.search.is_some() { ENTRIES_IN_A_SEARCH } else { limit + 1 };
        while entries_read < MAX_ENTRIES_READ {
            let from = after.as_ref().map_or(low.clone(), |after| after.next().max(low.clone()));
            let (mut entries, stopped_at) = self.token_entries(workspace, &from, &high, wanted).await?;
            entries_read += wanted;
            entries.retain(|entry| selection.finds(text_of(entry, SEARCH_TEXT)));
            for chunk in
                entries.chunks(wanted.min(if records_read == 0 { limit + 1 } else { RECORDS_AT_ONCE }))
            {
                for watch in self.records_of(chunk).await? {
                    if !erased.covers(watch.since) && selection.wants(&watch, now) {
                        bytes += watch.token_id.len() + watch.name.as_ref().map_or(0, String::len);
                        if found.len() == limit || bytes > MAX_PAGE_BYTES {
                            let last = found.last().map(Watch::place);
                            return Ok((found, last));
                        }
                        found.push(watch);
                    }
                }
                records_read += chunk.len();
                if records_read >= MAX_RECORDS_READ {
                    return Ok((found, chunk.last().map(place_of)));
                }
            }
            let Some(stopped_at) = stopped_at else { return Ok((found, None)) };
            (after, wanted) = (Some(stopped_at), wanted.max(RECORDS_AT_ONCE));
        }
        Ok((found, after))
    }

    /// Lists a record of format 1 or 2, and leaves it readable by them. False if there was no need.
    pub(super) async fn list_old_watch(&self, item: Item) -> Result<bool, Fault> {
        let (key, seen, now) = (Key::of(&item), Revision::of(&item), self.clock.now());
        if !is_live(&item, now) {
            return Ok(false);
        }
        let watch: Watch = decode(item)?;
        let listed = "SET log_pk = :list, log_sk = :place, #search = :search, uses_known_from = :now";
        let request = match self.kept_until(&watch) {
            Some(_) => self.update(&key).update_expression(listed),
            None => self
                .update(&key)
                .update_expression(format!("{listed} REMOVE #ttl"))
                .expression_attribute_names("#ttl", "ttl"),
        };
        // Whoever has rewritten it meanwhile has listed it too.
        let request = request
            .condition_expression("rev = :seen")
            .expression_attribute_names("#search", SEARCH_TEXT)
            .expression_attribute_values(":seen", seen.attribute())
            .expression_attribute_values(":list", text(list_partition(&watch.workspace)))
            .expression_attribute_values(":place", text(watch.place().0))
            .expression_attribute_values(":search", text(watch.search_text()))
            .expression_attribute_values(":now", text(now));
        Ok(send_update(request).await?.is_some())
    }

    fn watch_item(&self, key: &Key, watch: &Watch) -> Result<Item, Fault> {
        let mut item = encode(key, watch, self.kept_until(watch))?;
        item.insert("log_pk".to_owned(), text(list_partition(&watch.workspace)));
        item.insert("log_sk".to_owned(), text(watch.place().0));
        item.insert(SEARCH_TEXT.to_owned(), text(watch.search_text()));
        Ok(item)
    }

    fn kept_until(&self, watch: &Watch) -> Option<jiff::Timestamp> {
        watch.kept_until(LINGER_SECONDS.max(self.retention_seconds), self.clock.now())
    }

    /// The index's entries in a range, and where they stopped unless that is its end.
    async fn token_entries(
        &self,
        workspace: &WorkspaceId,
        low: &Place,
        high: &Place,
        limit: usize,
    ) -> Result<(Vec<Item>, Option<Place>), Fault> {
        if low > high {
            return Ok((Vec::new(), None));
        }
        let request = self
            .query()
            .index_name("log")
            .key_condition_expression("log_pk = :pk AND log_sk BETWEEN :low AND :high")
            .expression_attribute_values(":pk", text(list_partition(workspace)))
            .expression_attribute_values(":low", text(&low.0))
            .expression_attribute_values(":high", text(&high.0))
            .limit(limit as i32);
        let (entries, stopped_at) = send_query(request).await?;
        Ok((entries, stopped_at.as_ref().map(place_of)))
    }

    /// The records of index entries, in their order. One that has moved since is left for its new place.
    async fn records_of(&self, entries: &[Item]) -> Result<Vec<Watch>, Fault> {
        let items = self.get_many(entries.iter().map(Key::of).collect(), &[]).await?;
        let mut items: BTreeMap<Place, Item> =
            items.into_iter().map(|item| (place_of(&item), item)).collect();
        entries.iter().filter_map(|entry| items.remove(&place_of(entry))).map(decode).collect()
    }
}
