//! How a webhook is doing, and what it is owed.

use axum::Json;
use axum::extract::State;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::delivery::{AttemptError, Delivery, DeliveryStatus};
use tooken_domain::webhook::verdict::{Findings, HealthState, Newest};
use tooken_shared::Services;
use tooken_shared::stats::{self, Effort};
use tooken_shared::store::LogQuery;
use utoipa::{IntoParams, ToSchema};

use super::webhooks;
use crate::auth::Reader;
use crate::error::ApiResult;
use crate::extract::{Ids, Params};

const NEWEST_DELIVERIES: usize = 10;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct Depth {
    /// Count only up to 20 undelivered events and 50 missed ones, which is cheap enough to poll.
    brief: Option<bool>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = WebhookHealth)]
pub(super) struct HealthView {
    state: HealthState,
    /// The state in words for people.
    label: &'static str,
    /// Give this as `acknowledged_until` to dismiss what is counted here.
    #[schema(value_type = String, format = DateTime)]
    checked_at: Timestamp,
    /// The events that were skipped while it was inactive and not sent since, from `acknowledged_until` on.
    missed: usize,
    #[schema(value_type = Option<String>, format = DateTime)]
    oldest_missed_at: Option<Timestamp>,
    /// The events whose deliveries have all failed or been cancelled, from `acknowledged_until` on.
    undelivered: usize,
    #[schema(value_type = Option<String>, format = DateTime)]
    oldest_undelivered_at: Option<Timestamp>,
    /// The deliveries that have failed and wait for a retry.
    retrying: usize,
    #[schema(value_type = Option<String>, format = DateTime)]
    oldest_retrying_at: Option<Timestamp>,
    /// False when a count is a lower bound.
    complete: bool,
    /// Why the latest attempt among its ten newest deliveries failed. Null if it did not.
    last_error: Option<AttemptError>,
    /// What its settings will not do that was probably meant.
    warnings: Vec<String>,
}

fn standing(deliveries: &[Delivery]) -> Newest {
    let pending = || deliveries.iter().filter(|it| it.progress.status == DeliveryStatus::Pending);
    match deliveries.len() {
        0 => Newest::None,
        _ if pending().any(|it| !it.progress.attempts.is_empty()) => Newest::Retrying,
        all if pending().count() == all => Newest::AllWaiting,
        _ => Newest::Settled,
    }
}

/// See how a webhook is doing
///
/// `healthy` means that nothing is owed, beyond what `acknowledged_until` dismisses.
#[utoipa::path(get, path = "/v1/webhooks/{id}/health", tag = "webhooks", params(("id" = String, Path), Depth),
    responses((status = 200, description = "The verdict and its grounds", body = HealthView)))]
pub(super) async fn get_health(
    State(services): State<Services>,
    Reader(workspace): Reader,
    Ids(id): Ids<String>,
    Params(depth): Params<Depth>,
) -> ApiResult<Json<HealthView>> {
    let (store, checked_at) = (&services.store, services.clock.now());
    let webhook = webhooks::find(&services, &workspace, &id).await?;
    let range = (webhook.acknowledged_until.unwrap_or(Timestamp::UNIX_EPOCH), Timestamp::MAX);
    let effort = Effort::choose(store, &webhook, depth.brief == Some(true)).await?;
    let newest =
        LogQuery { limit: NEWEST_DELIVERIES, after_format_1: webhook.after_format_1, ..LogQuery::default() };
    // In the order in which an event moves, so that one which moves meanwhile is seen by the next look.
    let missed = stats::count_missed(store, &webhook, range, effort).await?;
    let newest = store.log(&webhook.id, &newest).await?.deliveries;
    let retrying = stats::count_retrying(store, &webhook, effort).await?;
    let undelivered = stats::count_undelivered(store, &webhook, range, effort).await?;

    let found = Findings {
        missed: missed.times.len(),
        undelivered: undelivered.times.len(),
        retrying: retrying.times.len(),
        is_complete: !(missed.is_cut_short || undelivered.is_cut_short || retrying.is_cut_short),
        newest: standing(&newest),
    };
    let state = HealthState::of(&webhook, found);
    let attempts = newest.iter().rev().filter_map(|delivery| delivery.progress.attempts.last());
    Ok(Json(HealthView {
        state,
        label: state.label(),
        checked_at,
        missed: found.missed,
        oldest_missed_at: missed.oldest(),
        undelivered: found.undelivered,
        oldest_undelivered_at: undelivered.oldest(),
        retrying: found.retrying,
        oldest_retrying_at: retrying.oldest(),
        complete: found.is_complete,
        last_error: attempts.max_by_key(|attempt| attempt.ended_at()).and_then(|it| it.error.clone()),
        warnings: webhooks::warnings(&services, &webhook).await,
    }))
}
