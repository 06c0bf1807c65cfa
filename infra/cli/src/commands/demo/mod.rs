//! `dev --demo`: one event fails, is retried, arrives and verifies, all through the public API.

mod samples;

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use axum::http::StatusCode;
use reqwest::Method;
use serde_json::json;
use tokio::sync::mpsc;
use tokio_util::sync::CancellationToken;
use tooken_domain::basics::ids::EventId;
use tooken_domain::basics::invalid::printable;

use crate::client::ApiClient;
use crate::client::answers::Webhook;
use crate::json::Json;
use crate::local::LocalService;
use crate::output::say;
use crate::{receiver, server};

const DESCRIPTION: &str = "Demo receiver, replaced by each dev --demo";
const PATIENCE_SECONDS: u64 = 30;

pub(super) async fn run(service: &LocalService, stop: CancellationToken) -> Result<()> {
    let api = ApiClient::new(&service.url, service.api_key.expose())?;
    let count = samples::add(&api, service.services.settings.track_token_use).await?;
    say!(
        "Demo: {count} made-up tokens are on the dashboard's Tokens page, and in `tooken-webhooks tokens list`."
    );
    let (listener, url) = server::bind("127.0.0.1:0").await?;
    let webhook = json!({"url": url, "events": ["*"], "description": DESCRIPTION});
    let webhook = api.send(api.request(Method::POST, "/v1/webhooks").body(webhook.to_string())).await;
    let webhook: Webhook = webhook.context("the demo could not create its webhook")?;
    say!("Demo: a receiver at {url} is subscribed to every event, and will fail its first request.");

    let event_id = EventId::generate().to_string();
    let (arrived, mut arrivals) = mpsc::unbounded_channel();
    let secret = webhook.secret.map(Into::into);
    let demo_id = event_id.clone();
    let receiver = receiver::router(secret, move |arrival| {
        let status = match arrival.verified {
            Some(true) if arrival.event_id == demo_id && arrival.attempt == "1" => {
                StatusCode::SERVICE_UNAVAILABLE
            }
            Some(true) => StatusCode::OK,
            _ => StatusCode::UNAUTHORIZED,
        };
        say!("  {}", arrival.summary(status));
        if arrival.event_id == demo_id {
            arrived.send((Instant::now(), status, arrival.body.clone())).ok();
        }
        status
    });
    tokio::spawn(server::serve(listener, receiver, stop));

    say!("Demo: publishing token.revoked.");
    let data = json!({"id": "tok_demo", "name": "nightly-backup", "revoked_by": "user_17"});
    let event = json!({"id": event_id, "event": "token.revoked", "data": data});
    api.send::<Json>(api.request(Method::POST, "/v1/events").body(event.to_string())).await?;

    let first_wait = service.services.settings.retry_schedule.first().copied().unwrap_or_default();
    let patience = Duration::from_secs(PATIENCE_SECONDS + u64::from(first_wait));
    let both =
        tokio::time::timeout(patience, async { arrivals.recv().await.zip(arrivals.recv().await) }).await;
    let ((failed_at, ..), (retried_at, status, body)) =
        both.ok().flatten().context("the demo event did not arrive")?;
    ensure!(status == StatusCode::OK, "the demo event's signature did not verify");
    say!("  {}", printable(&body));
    let wait = (retried_at - failed_at).as_secs_f64();
    say!(
        "Demo: it failed once, was retried after {wait:.1} s, arrived and verified. Still serving; Ctrl-C stops."
    );
    Ok(())
}

/// Its receiver ends with the process, after which its webhook could only fail.
pub(super) async fn remove_webhook(LocalService { services, workspace, .. }: &LocalService) -> Result<()> {
    for webhook in services.store.webhooks(workspace).await? {
        if webhook.description.as_deref() == Some(DESCRIPTION) {
            services.store.delete_webhook(workspace, &webhook.id).await?;
        }
    }
    Ok(())
}
