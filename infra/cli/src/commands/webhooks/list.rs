//! `webhooks list`.

use anyhow::Result;
use futures::{StreamExt, TryStreamExt, stream};
use tooken_domain::basics::invalid::excerpt;

use super::health;
use crate::client::answers::{List, Webhook, WebhookHealth, Whole};
use crate::client::{ApiClient, Query};
use crate::commands::options::PAGE;
use crate::output::{self, note, or_dash, print_json, print_rows, print_rows_within, terminal_width};

const CHECKS_AT_ONCE: usize = 8;
/// The states to which a webhook's status has nothing to add.
const UNREMARKABLE: [&str; 4] = ["healthy", "idle", "sending", "paused"];

pub(super) async fn run(api: &ApiClient, json: bool) -> Result<()> {
    // A workspace has no more webhooks than fit on a page.
    let List::<Whole<Webhook>> { data: webhooks, .. } =
        api.get(Query::new("/v1/webhooks").with("per_page", PAGE).as_str()).await?;
    if webhooks.is_empty() {
        note("There are no webhooks; `webhooks create` makes one.");
    }
    if json {
        return webhooks.iter().try_for_each(print_json);
    }
    let checks = stream::iter(&webhooks).map(|webhook| health::of(api, &webhook.id, true));
    let verdicts: Vec<_> = checks.buffered(CHECKS_AT_ONCE).try_collect().await?;
    let judged = webhooks.iter().zip(verdicts.iter().map(Option::as_deref));
    match terminal_width() {
        Some(width) => {
            let rows = judged.map(|(webhook, health)| {
                row(webhook, health.map_or_else(|| status(webhook, None), |health| health.label.clone()))
            });
            print_rows_within(width, 2, ["ID", "HEALTH", "URL", "EVENTS", "DESCRIPTION"], rows.collect())
        }
        // Scripts read the status from the second column.
        None => {
            let rows = judged.map(|(webhook, health)| row(webhook, status(webhook, health)));
            print_rows(["ID", "STATUS", "URL", "EVENTS", "DESCRIPTION"], rows.collect())
        }
    }
}

fn status(webhook: &Webhook, health: Option<&WebhookHealth>) -> String {
    match health.filter(|health| !UNREMARKABLE.contains(&health.state.as_str())) {
        _ if webhook.failing_since.is_some() => format!("{} (failing)", webhook.status),
        Some(health) => format!("{} ({})", webhook.status, health.label.to_lowercase()),
        None => webhook.status.clone(),
    }
}

fn row(webhook: &Webhook, standing: String) -> [String; 5] {
    [
        webhook.id.clone(),
        standing,
        excerpt(&webhook.url),
        output::list(&webhook.events),
        excerpt(or_dash(webhook.description.as_deref())),
    ]
}
