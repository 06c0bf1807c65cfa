//! Marking a webhook as slow while its attempt is still running, and clearing the mark.
//!
//! The mark only chooses lanes, and the next attempt corrects it, so a failure to write it fails no delivery.

use std::collections::BTreeMap;

use futures::future::join_all;
use parking_lot::Mutex;
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::webhook::Webhook;
use tooken_shared::{Fault, Services};

/// What one batch has seen of its endpoints.
pub(crate) struct Promptness<'a> {
    services: &'a Services,
    /// Whether any of a webhook's attempts was slow.
    seen: Mutex<BTreeMap<(WorkspaceId, WebhookId), bool>>,
}

impl<'a> Promptness<'a> {
    pub(crate) fn new(services: &'a Services) -> Self {
        Self { services, seen: Mutex::default() }
    }

    pub(crate) async fn note_slow(&self, webhook: &Webhook) {
        let is_first =
            self.seen.lock().insert((webhook.workspace.clone(), webhook.id.clone()), true) != Some(true);
        if is_first && !webhook.is_slow() {
            self.mark(&webhook.workspace, &webhook.id, true).await;
        }
    }

    pub(crate) fn note_prompt(&self, webhook: &Webhook) {
        if webhook.is_slow() {
            self.seen.lock().entry((webhook.workspace.clone(), webhook.id.clone())).or_insert(false);
        }
    }

    /// Only at the end, so that an endpoint which hangs on some requests stays slow.
    pub(crate) async fn clear_marks(&self) -> Result<(), Fault> {
        let seen = std::mem::take(&mut *self.seen.lock());
        let prompt = seen.iter().filter(|(_, was_slow)| !**was_slow);
        join_all(prompt.map(|((workspace, id), _)| self.mark(workspace, id, false))).await;
        Ok(())
    }

    async fn mark(&self, workspace: &WorkspaceId, id: &WebhookId, is_slow: bool) {
        let mark = |webhook: &mut Webhook| {
            webhook.health.timing_out = is_slow;
            Ok::<_, Fault>(())
        };
        if let Err(fault) = self.services.store.modify_webhook(workspace, id, mark).await {
            tracing::warn!(webhook = %id, is_slow, error = %fault, "its lane was not changed");
        }
    }
}
