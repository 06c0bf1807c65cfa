//! Bringing older formats' items up to date: format 1's webhooks and the tokens of formats 1 and 2 are in no list,
//! and neither is what format 2's inactive webhooks missed. Nothing leads to their recoveries or deleted webhooks.

use std::collections::BTreeSet;

use futures::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{WebhookId, WorkspaceId, is_recovery_id};
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::delivery::matching::SkipReason;
use tooken_domain::workspace::history::Entry;

use super::walk::Walk;
use crate::Fault;
use crate::store::erasure::strays_partition;
use crate::store::item::{FORMAT, Item, Key, decode, number, text, text_of};
use crate::store::missed::misses_in;
use crate::store::table::{send_query, send_update};
use crate::store::webhooks::LIST_PARTITION;
use crate::store::{Store, keys, watches};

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
        let (mut changed, mut noted) = (0, BTreeSet::new());
        while let Some(items) = walk.next_page().await? {
            let (of_webhooks, items): (Vec<Item>, Vec<Item>) =
                items.into_iter().partition(|it| it.contains_key("webhook"));
            for item in of_webhooks {
                self.bring_within_reach(&item, &mut noted).await?;
            }
            let changes: Vec<_> = items.into_iter().map(|item| self.add_to_list(item)).collect();
            let changes: Vec<bool> =
                stream::iter(changes).buffer_unordered(CHANGES_AT_ONCE).try_collect().await?;
            changed += changes.into_iter().filter(|is_changed| *is_changed).count();
            if let Some(Key { pk, sk }) = walk.position.as_ref().map(Key::of) {
                let reached = Bookmark { after_pk: pk, after_sk: sk };
                self.modify(&bookmark, |_| Some(expires), |_| Ok::<_, Fault>(Some(reached.clone()))).await?;
            }
        }
        self.note_all_reachable().await?;
        self.delete(&bookmark).await?;
        Ok(changed)
    }

    /// Notes that a table which is getting its first key needs no migration, if one page shows that.
    pub(in crate::store) async fn note_if_new(&self) -> Result<(), Fault> {
        let request = self.query().index_name("log").key_condition_expression("log_pk = :pk").limit(1);
        if !send_query(request.expression_attribute_values(":pk", text(keys::LIST_PARTITION)))
            .await?
            .0
            .is_empty()
        {
            return Ok(());
        }
        let mut walk =
            Walk::new(self.scan_where("v < :format").expression_attribute_values(":format", number(FORMAT)));
        let is_new = walk.next_page().await?.is_some_and(|older| older.is_empty()) && walk.position.is_none();
        if is_new { self.note_all_reachable().await } else { Ok(()) }
    }

    /// Lets an erasure find a recovery, or the log that a delivery is in.
    async fn bring_within_reach(&self, item: &Item, noted: &mut BTreeSet<WebhookId>) -> Result<(), Fault> {
        let owner = WorkspaceId::parse(text_of(item, "workspace"))
            .ok()
            .zip(WebhookId::parse(text_of(item, "webhook")));
        let Some((workspace, webhook)) = owner else { return Ok(()) };
        if is_recovery_id(text_of(item, "pk")) {
            let request = self
                .update(&Key::of(item))
                .update_expression("SET log_pk = :list, log_sk = :entry")
                .condition_expression("attribute_exists(pk)")
                .expression_attribute_values(":list", text(strays_partition(&workspace)))
                .expression_attribute_values(":entry", text(text_of(item, "pk")));
            send_update(request).await?;
        } else if noted.insert(webhook.clone()) {
            self.note_former_webhook(&workspace, &webhook).await?;
        }
        Ok(())
    }

    fn walk_unlisted(&self) -> Walk {
        let request = self
            .scan_where(
                "(v < :format AND attribute_exists(#webhook) AND attribute_exists(#workspace)) \
                 OR (attribute_not_exists(log_pk) \
                 AND (begins_with(pk, :token) OR (begins_with(pk, :partition) AND begins_with(sk, :id)) \
                 OR (v = :second AND attribute_exists(skipped[0]))))",
            )
            .expression_attribute_names("#webhook", "webhook")
            .expression_attribute_names("#workspace", "workspace")
            .expression_attribute_values(":format", number(FORMAT))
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
            let entry: Entry = decode(item)?;
            for (webhook, _) in entry.skipped.iter().filter(|(_, reason)| *reason == SkipReason::Inactive) {
                self.note_former_webhook(&entry.event.workspace, webhook).await?;
            }
            self.note_misses(misses_in(&entry).collect()).await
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
