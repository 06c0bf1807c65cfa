//! Bringing older formats' items up to date: format 1's webhooks and the tokens of formats 1 and 2 are in no list,
//! and neither is what format 2's inactive webhooks missed.

use futures::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};
use tooken_domain::basics::time::{DAY, plus};

use super::walk::Walk;
use crate::Fault;
use crate::store::item::{Item, Key, decode, number, text, text_of};
use crate::store::missed::misses_in;
use crate::store::table::send_update;
use crate::store::webhooks::LIST_PARTITION;
use crate::store::{Store, watches};

const CHANGES_AT_ONCE: usize = 16;

/// The last key that an unfinished migration has passed.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Bookmark {
    after_pk: String,
    after_sk: String,
}

impl Store {
    /// Adds what older formats' items lack, and returns how many it changed.
    ///
    /// It may run beside the service, and again. Within a day of an interruption it goes on from where it was.
    pub async fn migrate(&self) -> Result<usize, Fault> {
        let bookmark = Key::alone("migration");
        let expires = plus(self.clock.now(), DAY);
        let mut walk = self.walk_unlisted();
        let resumed: Option<Bookmark> = self.read(&bookmark).await?;
        walk.position = resumed.map(|at| Key { pk: at.after_pk, sk: at.after_sk }.attributes());
        let mut changed = 0;
        while let Some(items) = walk.next_page().await? {
            let changes: Vec<_> = items.into_iter().map(|item| self.add_to_list(item)).collect();
            let changes: Vec<bool> =
                stream::iter(changes).buffer_unordered(CHANGES_AT_ONCE).try_collect().await?;
            changed += changes.into_iter().filter(|is_changed| *is_changed).count();
            if let Some(Key { pk, sk }) = walk.position.as_ref().map(Key::of) {
                let reached = Bookmark { after_pk: pk, after_sk: sk };
                self.modify(&bookmark, |_| Some(expires), |_| Ok::<_, Fault>(Some(reached.clone()))).await?;
            }
        }
        self.delete(&bookmark).await?;
        Ok(changed)
    }

    fn walk_unlisted(&self) -> Walk {
        let request = self
            .scan_where(
                "attribute_not_exists(log_pk) \
                 AND (begins_with(pk, :token) OR (begins_with(pk, :partition) AND begins_with(sk, :id)) \
                 OR (v = :second AND attribute_exists(skipped[0])))",
            )
            .expression_attribute_values(":second", number(2))
            .expression_attribute_values(":token", text(watches::PREFIX))
            .expression_attribute_values(":partition", text("webhooks#"))
            .expression_attribute_values(":id", text("wh_"));
        Walk::new(request)
    }

    async fn add_to_list(&self, item: Item) -> Result<bool, Fault> {
        if text_of(&item, "pk").starts_with(watches::PREFIX) {
            self.list_old_watch(item).await
        } else if item.contains_key("skipped") {
            self.note_misses(misses_in(&decode(item)?).collect()).await
        } else {
            self.list_old_webhook(Key::of(&item)).await
        }
    }

    /// The revision stays, since whoever rewrites the webhook meanwhile writes these two attributes too.
    async fn list_old_webhook(&self, webhook: Key) -> Result<bool, Fault> {
        let workspace = webhook.pk.strip_prefix("webhooks#").unwrap_or_default();
        let request = self
            .update(&webhook)
            .update_expression("SET log_pk = :list, log_sk = :entry")
            .condition_expression("attribute_exists(pk) AND attribute_not_exists(log_pk)")
            .expression_attribute_values(":list", text(LIST_PARTITION))
            .expression_attribute_values(":entry", text(format!("{workspace}#{}", webhook.sk)));
        Ok(send_update(request).await?.is_some())
    }
}
