//! How many of a webhook's events have not arrived.

use axum::Json;
use axum::extract::State;
use futures::future::{OptionFuture, join3};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::time::{DAY, plus};
use tooken_shared::Services;
use tooken_shared::stats::{self, Effort};
use utoipa::{IntoParams, ToSchema};

use super::{range, webhooks};
use crate::auth::Reader;
use crate::error::ApiResult;
use crate::extract::{Ids, Params};

const HOUR: i64 = 3600;
const MAX_BUCKETS: i64 = 60;
const BUCKET_SECONDS: [i64; 9] = [60, 300, 900, HOUR, 3 * HOUR, 6 * HOUR, DAY, 7 * DAY, 30 * DAY];

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct Period {
    /// By default, 24 hours before `until`.
    #[param(format = DateTime)]
    since: Option<String>,
    /// By default, now.
    #[param(format = DateTime)]
    until: Option<String>,
    /// Leave `deliveries` at 0, which is much less to read.
    undelivered_only: Option<bool>,
    /// Look at no more than 150 deliveries, 20 failures and 50 missed events, which is cheap enough to poll.
    brief: Option<bool>,
}

#[derive(Serialize, ToSchema)]
struct Bucket {
    #[schema(value_type = String, format = DateTime)]
    start: Timestamp,
    deliveries: usize,
    undelivered: usize,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Stats {
    #[schema(value_type = String, format = DateTime)]
    since: Timestamp,
    #[schema(value_type = String, format = DateTime)]
    until: Timestamp,
    /// The deliveries created in the period, redeliveries included.
    deliveries: usize,
    /// The events with a delivery in the period whose deliveries have all failed or been cancelled.
    undelivered: usize,
    #[schema(value_type = Option<String>, format = DateTime)]
    oldest_undelivered_at: Option<Timestamp>,
    /// The lifecycle events of the period that were skipped because the webhook was inactive, and not sent since.
    missed: usize,
    /// When the first of those was received.
    #[schema(value_type = Option<String>, format = DateTime)]
    oldest_missed_at: Option<Timestamp>,
    /// False when any count is a lower bound.
    complete: bool,
    /// False when `undelivered` is a lower bound.
    undelivered_complete: bool,
    /// False when `missed` is a lower bound.
    missed_complete: bool,
    bucket_seconds: i64,
    /// Oldest first.
    buckets: Vec<Bucket>,
}

/// Empty buckets that cover a period, each starting on a multiple of their length.
fn buckets(since: Timestamp, until: Timestamp) -> (i64, Vec<Bucket>) {
    let shortest = (until.as_second() - since.as_second()) / MAX_BUCKETS;
    let length = BUCKET_SECONDS.into_iter().find(|length| *length >= shortest).unwrap_or(shortest + 1);
    let bucket = |number| Bucket {
        start: plus(Timestamp::UNIX_EPOCH, number * length),
        deliveries: 0,
        undelivered: 0,
    };
    (
        length,
        (since.as_second().div_euclid(length)..=until.as_second().div_euclid(length)).map(bucket).collect(),
    )
}

/// Count a webhook's deliveries, and its undelivered and missed events
///
/// Tests are left out. A call reads a bounded amount, and says when its counts are lower bounds.
#[utoipa::path(get, path = "/v1/webhooks/{id}/stats", tag = "deliveries", params(("id" = String, Path), Period),
    responses((status = 200, description = "The counts", body = Stats)))]
pub(super) async fn get_stats(
    State(services): State<Services>,
    Reader(workspace): Reader,
    Ids(id): Ids<String>,
    Params(period): Params<Period>,
) -> ApiResult<Json<Stats>> {
    let webhook = webhooks::find(&services, &workspace, &id).await?;
    let (since, until) = range::from_query(period.since.as_deref(), period.until.as_deref())?;
    let until = until
        .unwrap_or_else(|| services.clock.now().max(since.unwrap_or_default()))
        .max(Timestamp::UNIX_EPOCH);
    let since = since.unwrap_or(plus(until, -DAY)).max(Timestamp::UNIX_EPOCH);
    let store = &services.store;
    let effort = Effort::choose(store, &webhook, period.brief == Some(true)).await?;
    let all = (period.undelivered_only != Some(true))
        .then(|| stats::count_deliveries(store, &webhook, (since, until), effort));
    let undelivered = stats::count_undelivered(store, &webhook, (since, until), effort);
    let missed = stats::count_missed(store, &webhook, (since, until), effort);
    let (all, undelivered, missed) = join3(OptionFuture::from(all), undelivered, missed).await;
    let (all, undelivered, missed) = (all.transpose()?.unwrap_or_default(), undelivered?, missed?);

    let (bucket_seconds, mut buckets) = buckets(since, until);
    let mut count = |times: &[Timestamp], field: fn(&mut Bucket) -> &mut usize| {
        for time in times {
            let place = buckets.partition_point(|bucket| bucket.start <= *time).saturating_sub(1);
            *field(&mut buckets[place]) += 1;
        }
    };
    count(&all.times, |bucket| &mut bucket.deliveries);
    count(&undelivered.times, |bucket| &mut bucket.undelivered);
    Ok(Json(Stats {
        since,
        until,
        deliveries: all.times.len(),
        undelivered: undelivered.times.len(),
        oldest_undelivered_at: undelivered.oldest(),
        missed: missed.times.len(),
        oldest_missed_at: missed.oldest(),
        complete: !(all.is_cut_short || undelivered.is_cut_short || missed.is_cut_short),
        missed_complete: !missed.is_cut_short,
        undelivered_complete: !undelivered.is_cut_short,
        bucket_seconds,
        buckets,
    }))
}
