//! Reading the delivery log.

use axum::Json;
use axum::extract::State;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{DeliveryId, EventId};
use tooken_domain::basics::invalid::{Invalid, excerpt};
use tooken_domain::delivery::family::Family;
use tooken_domain::delivery::{Attempt, Delivery, DeliveryStatus};
use tooken_domain::event::{batch, check_name, subject_of_envelope};
use tooken_domain::webhook::Webhook;
use tooken_shared::Services;
use tooken_shared::store::{Cursor, DeliveryRecord, Families, LogPage, LogQuery, Outcome};
use utoipa::{IntoParams, ToSchema};

use super::{page_size, range, webhooks};
use crate::auth::Reader;
use crate::error::{ApiError, ApiResult};
use crate::extract::{Ids, Params};

#[derive(Serialize, ToSchema)]
#[schema(as = Delivery)]
pub(super) struct DeliveryView {
    id: String,
    webhook_id: String,
    event_id: String,
    event: String,
    /// The event's `data.id`. Null for a batch of `token.used`.
    token_id: Option<String>,
    /// How many events it carries.
    event_count: usize,
    status: DeliveryStatus,
    test: bool,
    redelivery_of: Option<String>,
    /// On a failed or cancelled delivery, the one by which its event arrived.
    recovered_by: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    /// The earliest time for the next attempt, while the delivery is pending.
    #[schema(value_type = Option<String>, format = DateTime)]
    next_attempt_at: Option<Timestamp>,
    attempts: Vec<Attempt>,
}

impl DeliveryView {
    pub(super) fn of(delivery: Delivery, body: &str, families: &Families) -> Self {
        Self::new(delivery, subject_of_envelope(body), batch::items(body).map(|items| items.len()), families)
    }

    fn new(
        delivery: Delivery,
        token_id: Option<String>,
        batch_of: Option<usize>,
        families: &Families,
    ) -> Self {
        let family = families.get(&(delivery.webhook.clone(), delivery.event_id.clone()));
        let recovered_by =
            family.and_then(Family::arrived_by).filter(|_| delivery.progress.status.is_undelivered());
        Self {
            id: delivery.id.to_string(),
            webhook_id: delivery.webhook.to_string(),
            event_id: delivery.event_id.to_string(),
            event: delivery.event,
            token_id,
            event_count: batch_of.unwrap_or(1),
            recovered_by: recovered_by.map(DeliveryId::to_string),
            status: delivery.progress.status,
            test: delivery.test,
            redelivery_of: delivery.redelivery_of.map(|id| id.to_string()),
            created_at: delivery.created_at,
            next_attempt_at: delivery.progress.next_attempt_at,
            attempts: delivery.progress.attempts,
        }
    }
}

/// The families of those that ended without arriving. A page of successes reads nothing more.
async fn families_of_failures(services: &Services, deliveries: &[Delivery]) -> ApiResult<Families> {
    let failures =
        deliveries.iter().filter(|delivery| delivery.progress.status.is_undelivered() && !delivery.test);
    Ok(services.store.families(failures.map(|delivery| delivery.id.clone()).collect()).await?)
}

pub(super) async fn find(services: &Services, webhook: &Webhook, id: &str) -> ApiResult<DeliveryRecord> {
    let id = DeliveryId::parse(id).ok_or_else(|| ApiError::not_found("delivery"))?;
    let found = services.store.delivery(&id).await?.filter(|record| record.delivery.webhook == webhook.id);
    found.ok_or_else(|| ApiError::not_found("delivery"))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct LogFilters {
    #[param(value_type = Option<DeliveryStatus>)]
    status: Option<String>,
    /// An event type.
    event: Option<String>,
    /// Like `token_id`, it also finds the batches that hold such an event.
    event_id: Option<String>,
    /// The event's `data.id`.
    token_id: Option<String>,
    /// Created at or after.
    #[param(format = DateTime)]
    since: Option<String>,
    /// Created at or before.
    #[param(format = DateTime)]
    until: Option<String>,
    #[param(minimum = 1, maximum = 100, default = 25)]
    per_page: Option<i64>,
    /// The previous page's `meta.next_cursor`.
    cursor: Option<String>,
    /// Leave `recovered_by` null, which makes a page of failures cheap enough to poll.
    brief: Option<bool>,
}

impl LogFilters {
    fn into_query(self, webhook: &Webhook) -> Result<LogQuery, Invalid> {
        self.event.iter().try_for_each(|name| check_name("event", name))?;
        let (since, until) = range::from_query(self.since.as_deref(), self.until.as_deref())?;
        Ok(LogQuery {
            urgency: None,
            outcome: self
                .status
                .as_deref()
                .map(parse_status)
                .transpose()?
                .map_or(Outcome::Any, Outcome::Only),
            event: self.event,
            event_id: self.event_id.map(|id| EventId::parse("event_id", &id)).transpose()?,
            token_id: self.token_id,
            since,
            until,
            after: self.cursor.as_deref().map(Cursor::parse).transpose()?,
            limit: page_size(self.per_page)?,
            after_format_1: webhook.after_format_1,
        })
    }
}

fn parse_status(text: &str) -> Result<DeliveryStatus, Invalid> {
    serde_json::from_value(text.into()).map_err(|_| {
        Invalid::value(
            "status",
            format!("must be pending, succeeded, failed or cancelled, not \"{}\"", excerpt(text)),
        )
    })
}

#[derive(Serialize, ToSchema)]
pub(super) struct CursorMeta {
    /// Null on the last page.
    pub next_cursor: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct DeliveryList {
    data: Vec<DeliveryView>,
    meta: CursorMeta,
}

/// List a webhook's deliveries, newest first
///
/// With large deliveries, or a filter that few match, a page may be short or empty and still have a cursor.
#[utoipa::path(get, path = "/v1/webhooks/{id}/deliveries", tag = "deliveries", params(("id" = String, Path), LogFilters),
    responses((status = 200, description = "One page", body = DeliveryList)))]
pub(super) async fn list_deliveries(
    State(services): State<Services>,
    Reader(workspace): Reader,
    Ids(id): Ids<String>,
    Params(filters): Params<LogFilters>,
) -> ApiResult<Json<DeliveryList>> {
    let webhook = webhooks::find(&services, &workspace, &id).await?;
    let is_brief = filters.brief == Some(true);
    let LogPage { deliveries, mut token_ids, event_counts, next } =
        services.store.log(&webhook.id, &filters.into_query(&webhook)?).await?;
    let families =
        if is_brief { Families::new() } else { families_of_failures(&services, &deliveries).await? };
    let view = |delivery: Delivery| {
        let (token_id, batch_of) = (token_ids.remove(&delivery.id), event_counts.get(&delivery.id).copied());
        DeliveryView::new(delivery, token_id, batch_of, &families)
    };
    let meta = CursorMeta { next_cursor: next.as_ref().map(Cursor::encode) };
    Ok(Json(DeliveryList { data: deliveries.into_iter().map(view).collect(), meta }))
}

#[derive(Serialize, ToSchema)]
pub(super) struct DeliveryWithBody {
    #[serde(flatten)]
    delivery: DeliveryView,
    /// The exact text sent.
    body: String,
}

/// Get a delivery, with its body
#[utoipa::path(get, path = "/v1/webhooks/{id}/deliveries/{delivery_id}", tag = "deliveries",
    params(("id" = String, Path), ("delivery_id" = String, Path)),
    responses((status = 200, description = "The delivery", body = DeliveryWithBody)))]
pub(super) async fn get_delivery(
    State(services): State<Services>,
    Reader(workspace): Reader,
    Ids((id, delivery_id)): Ids<(String, String)>,
) -> ApiResult<Json<DeliveryWithBody>> {
    let webhook = webhooks::find(&services, &workspace, &id).await?;
    let DeliveryRecord { delivery, body, .. } = find(&services, &webhook, &delivery_id).await?;
    let families = families_of_failures(&services, std::slice::from_ref(&delivery)).await?;
    let sent = delivery.sent_body(body.clone());
    Ok(Json(DeliveryWithBody { delivery: DeliveryView::of(delivery, &body, &families), body: sent }))
}
