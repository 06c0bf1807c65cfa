//! Sending on demand: test events and redelivery.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use tooken_domain::basics::ids::{DeliveryId, EventId};
use tooken_domain::delivery::family::Family;
use tooken_domain::event::catalog::{ALL, TOKEN_CREATED, sample_data};
use tooken_domain::event::envelope;
use tooken_domain::webhook::Webhook;
use tooken_shared::Services;
use tooken_shared::message::{AttemptOrder, Content, Inline, Message};
use tooken_shared::store::{DeliveryRecord, Families};
use utoipa::ToSchema;

use super::deliveries::{self, DeliveryView};
use super::webhooks;
use crate::auth::Writer;
use crate::error::{ApiError, ApiResult, Code};
use crate::extract::{Body, Ids};

type Accepted<T> = ApiResult<(StatusCode, Json<T>)>;

pub(super) fn require_active(webhook: &Webhook) -> ApiResult<()> {
    let inactive =
        || ApiError::new(Code::Conflict, "the webhook is inactive; set its status to active first");
    webhook.is_active().then_some(()).ok_or_else(inactive)
}

/// Queues first and stores second: the other way round, a failure in between would leave it pending for ever.
async fn start(
    services: &Services,
    order: AttemptOrder,
    mut draft: DeliveryRecord,
) -> Accepted<DeliveryView> {
    services.outbox.send(&Message::Attempt(order), 0).await?;
    let progress = draft.delivery.progress.clone();
    if !services.store.advance_delivery(&mut draft, progress).await? {
        draft = services.store.delivery(&draft.delivery.id).await?.unwrap_or(draft);
    }
    Ok((StatusCode::ACCEPTED, Json(DeliveryView::of(draft.delivery, &draft.body, &Families::new()))))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct TestEvent {
    /// The type of sample. By default, the first that the webhook subscribes to.
    #[schema(example = "token.revoked")]
    event: Option<String>,
}

/// Send a test event
///
/// It goes to this webhook alone, whatever its subscription and filter.
#[utoipa::path(post, path = "/v1/webhooks/{id}/test", tag = "deliveries", params(("id" = String, Path)),
    request_body = Option<TestEvent>, responses((status = 202, description = "The new delivery", body = DeliveryView)))]
pub(super) async fn send_test_event(
    State(services): State<Services>,
    Writer(workspace): Writer,
    Ids(id): Ids<String>,
    Body(test): Body<TestEvent>,
) -> Accepted<DeliveryView> {
    let webhook = webhooks::find(&services, &workspace, &id).await?;
    test.event.iter().try_for_each(|name| services.settings.catalog.check("event", name))?;
    require_active(&webhook)?;
    let subscribed = webhook.events.iter().find(|name| *name != ALL);
    let event = test.event.as_ref().or(subscribed).map_or(TOKEN_CREATED, String::as_str).to_owned();
    let now = services.clock.now();
    let body = envelope(&event, now, &sample_data(&event, now));
    let inline = Inline { event_id: EventId::generate(), event, body, accepted_at: now, test: true };
    let order =
        AttemptOrder::first(&workspace, &webhook.id, DeliveryId::generate(), Content::Inline(inline.clone()));
    let draft = DeliveryRecord::draft(order.draft(&inline, now), inline.body);
    start(&services, order, draft).await
}

/// Redeliver
///
/// Makes a new delivery of the same event, with retries of its own.
#[utoipa::path(post, path = "/v1/webhooks/{id}/deliveries/{delivery_id}/redeliver", tag = "deliveries",
    params(("id" = String, Path), ("delivery_id" = String, Path)),
    responses((status = 202, description = "The new delivery", body = DeliveryView)))]
pub(super) async fn redeliver(
    State(services): State<Services>,
    Writer(workspace): Writer,
    Ids((id, delivery_id)): Ids<(String, String)>,
) -> Accepted<DeliveryView> {
    let webhook = webhooks::find(&services, &workspace, &id).await?;
    let original = deliveries::find(&services, &webhook, &delivery_id).await?;
    require_active(&webhook)?;
    // The next link of the chain is where a recovery, and `recovered_by`, will find it.
    let families = services.store.families([original.delivery.id.clone()].into()).await?;
    let new_id =
        families.values().find_map(Family::next_id).ok_or_else(|| ApiError::not_found("delivery"))?;
    let delivery = original.delivery.redelivery(new_id, services.clock.now());
    let order = AttemptOrder {
        content: Some(Content::CopyOf(original.delivery.id)),
        ..AttemptOrder::next(&delivery)
    };
    start(&services, order, DeliveryRecord::draft(delivery, original.body)).await
}
