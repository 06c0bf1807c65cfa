//! Bringing format 1's items up to date: its webhooks lack the index entry by which workspaces are listed.

use serde::{Deserialize, Serialize};
use tooken_domain::basics::time::{DAY, plus};

use crate::Fault;
use crate::store::Store;
use crate::store::item::{Key, text};
use crate::store::table::send_update;
use crate::store::webhooks::LIST_PARTITION;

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
        let mut walk = self.walk_webhooks();
        let resumed: Option<Bookmark> = self.read(&bookmark).await?;
        walk.position = resumed.map(|at| Key { pk: at.after_pk, sk: at.after_sk }.attributes());
        let mut changed = 0;
        while let Some(webhooks) = walk.next_page().await? {
            for webhook in webhooks.iter().filter(|webhook| !webhook.contains_key("log_pk")) {
                changed += usize::from(self.add_to_index(Key::of(webhook)).await?);
            }
            if let Some(Key { pk, sk }) = walk.position.as_ref().map(Key::of) {
                let reached = Bookmark { after_pk: pk, after_sk: sk };
                self.modify(&bookmark, |_| Some(expires), |_| Ok::<_, Fault>(Some(reached.clone()))).await?;
            }
        }
        self.delete(&bookmark).await?;
        Ok(changed)
    }

    /// The revision stays, since whoever rewrites the webhook meanwhile writes these two attributes too.
    async fn add_to_index(&self, webhook: Key) -> Result<bool, Fault> {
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
