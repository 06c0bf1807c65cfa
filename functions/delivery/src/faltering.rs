//! Noting on a webhook since when it has had no success, at most once for a batch.
//!
//! The note only makes an outage show sooner, and later attempts correct it, so failing to write it fails no delivery.

use std::collections::BTreeMap;

use futures::future::join_all;
use jiff::Timestamp;
use parking_lot::Mutex;
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::delivery::Attempt;
use tooken_domain::delivery::outage::Results;
use tooken_domain::webhook::Webhook;
use tooken_shared::{Fault, Services};

/// The note that a webhook had when the batch read it, and how its attempts have ended since.
type Seen = (Option<Timestamp>, Results);

/// What one batch's attempts came to.
#[derive(Default)]
pub(crate) struct Faltering(Mutex<BTreeMap<(WorkspaceId, WebhookId), Seen>>);

impl Faltering {
    pub(crate) fn add(&self, webhook: &Webhook, attempt: &Attempt) {
        let key = (webhook.workspace.clone(), webhook.id.clone());
        self.0
            .lock()
            .entry(key)
            .or_insert((webhook.health.faltering_since, Results::default()))
            .1
            .add(attempt);
    }

    pub(crate) async fn save(&self, services: &Services) {
        let seen = std::mem::take(&mut *self.0.lock());
        let news = seen.iter().filter(|(_, (noted, results))| results.faltering_since(*noted) != *noted);
        join_all(news.map(|((workspace, id), (_, results))| save(services, workspace, id, results))).await;
    }
}

async fn save(services: &Services, workspace: &WorkspaceId, id: &WebhookId, results: &Results) {
    let note = |webhook: &mut Webhook| {
        webhook.health.faltering_since = results.faltering_since(webhook.health.faltering_since);
        Ok::<_, Fault>(())
    };
    if let Err(fault) = services.store.modify_webhook(workspace, id, note).await {
        tracing::warn!(webhook = %id, error = %fault, "its latest results were not noted");
    }
}
