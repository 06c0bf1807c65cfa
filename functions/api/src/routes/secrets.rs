//! Rotating a webhook's signing secret.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use tooken_domain::basics::invalid::within;
use tooken_domain::basics::secret::Secret;
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::webhook::change::ChangeAction;
use tooken_shared::Services;
use utoipa::ToSchema;

use super::author::Editor;
use super::webhook_view::{WebhookView, WebhookWithSecret};
use super::webhooks::edit;
use crate::error::ApiResult;
use crate::extract::{Body, Ids};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Rotation {
    /// How long the old secret goes on signing.
    #[schema(minimum = 0, maximum = 604_800, default = 86_400)]
    overlap_seconds: Option<i64>,
}

/// Rotate the signing secret
///
/// Rotating again during an overlap replaces the new secret and keeps the old one.
#[utoipa::path(post, path = "/v1/webhooks/{id}/rotate-secret", tag = "webhooks", params(("id" = String, Path)),
    request_body = Option<Rotation>,
    responses((status = 200, description = "The webhook and its new secret", body = WebhookWithSecret)))]
pub(super) async fn rotate_secret(
    State(services): State<Services>,
    editor: Editor,
    Ids(id): Ids<String>,
    Body(rotation): Body<Rotation>,
) -> ApiResult<Json<WebhookWithSecret>> {
    let overlap = within("overlap_seconds", rotation.overlap_seconds.unwrap_or(DAY), 0, 7 * DAY as u32)?;
    let (secret, now) = (Secret::generate(), services.clock.now());
    let webhook = edit(&services, &editor, &id, ChangeAction::SecretRotated, |_, secrets| {
        secrets.rotate(secret.clone(), now, plus(now, overlap));
        Ok(())
    });
    Ok(Json(WebhookWithSecret { webhook: WebhookView::new(webhook.await?, now), secret }))
}

/// End a rotation's overlap now
#[utoipa::path(delete, path = "/v1/webhooks/{id}/previous-secret", tag = "webhooks", params(("id" = String, Path)),
    responses((status = 204, description = "Only the new secret signs")))]
pub(super) async fn end_overlap(
    State(services): State<Services>,
    editor: Editor,
    Ids(id): Ids<String>,
) -> ApiResult<StatusCode> {
    let ended = edit(&services, &editor, &id, ChangeAction::PreviousSecretEnded, |_, secrets| {
        secrets.previous = None;
        Ok(())
    });
    ended.await.map(|_| StatusCode::NO_CONTENT)
}
