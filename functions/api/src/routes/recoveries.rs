//! Sending a webhook what it missed.

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Value, json};
use tooken_domain::basics::ids::is_recovery_id;
use tooken_domain::basics::invalid::{Invalid, within};
use tooken_domain::delivery::recovery::{MAX_RATE, RecoverStage, passes};
use tooken_domain::event::catalog::ALL;
use tooken_domain::event::{check_name, parse_time};
use tooken_domain::webhook::Webhook;
use tooken_domain::webhook::change::{Author, Change, ChangeAction, FieldChange};
use tooken_domain::workspace::key::Scope;
use tooken_shared::message::{Message, RecoverStep};
use tooken_shared::store::{ChangeCursor, Recovery, RecoveryStatus};
use tooken_shared::{Services, recovery};
use utoipa::ToSchema;

use super::author::Editor;
use super::sending::require_active;
use super::{range, webhooks};
use crate::auth::{self, Reader, Visit};
use crate::error::{ApiError, ApiResult};
use crate::extract::{Body, Ids};

/// Gives the index of failures, which lags, time to catch up.
const RECOVER_DELAY_SECONDS: u32 = 1;
const MAX_TYPES: usize = 100;
/// A dry run looks through this many pages of this many deliveries or events.
const DRY_RUN_PAGES: usize = 12;
const DRY_RUN_PAGE: usize = 500;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct RecoveryRange {
    /// A delivery created, or with `missing` an event received, at or after.
    #[schema(value_type = String, format = DateTime)]
    since: Box<RawValue>,
    /// The same, at or before; by default, now.
    #[schema(value_type = Option<String>, format = DateTime)]
    until: Option<Box<RawValue>>,
    /// Only these types.
    #[schema(min_items = 1, max_items = 100, example = json!(["token.revoked"]))]
    events: Option<Vec<String>>,
    /// Also send each event in the history that the webhook now matches and has no delivery of. Needs `events:read`.
    missing: Option<bool>,
    /// Also bring forward the pending deliveries of the range, so that their next attempt is made now.
    pending: Option<bool>,
    /// Deliveries a second. By default it starts at ten, and speeds up while the endpoint succeeds promptly.
    #[schema(minimum = 1, maximum = 1000)]
    rate: Option<i64>,
    /// Send nothing, and answer with a count.
    dry_run: Option<bool>,
}

impl RecoveryRange {
    fn first_step(&self, webhook: &Webhook, now: Timestamp) -> Result<RecoverStep, Invalid> {
        let since = parse_time("since", &self.since)?;
        let until = self.until.as_deref().map(|raw| parse_time("until", raw)).transpose()?;
        range::check(Some(since), until)?;
        if since > now {
            return Err(Invalid::value("since", "is in the future; check its time zone"));
        }
        let events = self.events.as_deref().map(types).transpose()?.unwrap_or_default();
        let (pending, missing) = (self.pending.unwrap_or_default(), self.missing.unwrap_or_default());
        let (urgency, stage) = passes(self.dry_run != Some(true), &events, pending, missing)[0];
        Ok(RecoverStep {
            until: until.unwrap_or(now).min(now),
            rate: self.rate.map(|rate| within("rate", rate, 1, MAX_RATE)).transpose()?,
            events,
            missing,
            pending,
            urgency,
            stage,
            ..RecoverStep::first(webhook, since, now)
        })
    }
}

/// Any well-formed type, since `*` also gets those that can't be subscribed to by name. Empty stands for all.
fn types(names: &[String]) -> Result<Vec<String>, Invalid> {
    if !(1..=MAX_TYPES).contains(&names.len()) {
        return Err(Invalid::value(
            "events",
            format!("name 1 to {MAX_TYPES} types, or leave it out for all"),
        ));
    }
    names.iter().filter(|name| *name != ALL).try_for_each(|name| check_name("events", name))?;
    Ok(if names.iter().any(|name| name == ALL) { Vec::new() } else { names.to_vec() })
}

#[derive(Serialize, ToSchema)]
#[schema(as = Recovery)]
pub(super) struct RecoveryView {
    id: String,
    #[schema(value_type = String, format = DateTime)]
    since: Timestamp,
    #[schema(value_type = String, format = DateTime)]
    until: Timestamp,
    status: RecoveryStatus,
    /// How many events it has queued so far.
    queued: usize,
}

impl RecoveryView {
    fn new(id: String, Recovery { since, until, status, queued, .. }: Recovery) -> Self {
        Self { id, since, until, status, queued }
    }
}

#[derive(Serialize, ToSchema)]
struct DryRun {
    /// How many events would be sent.
    count: usize,
    /// False when counting stopped at its bound, so that `count` is a lower bound.
    complete: bool,
}

/// Recover what was missed
///
/// Each undelivered event that has a delivery in the range is sent once, in the background: revocations first, then
/// other lifecycle events, then `token.used`.
#[utoipa::path(post, path = "/v1/webhooks/{id}/recover", tag = "deliveries", params(("id" = String, Path)),
    request_body = RecoveryRange,
    responses((status = 202, description = "It has begun", body = RecoveryView), (status = 200, description = "The dry run's count", body = DryRun)))]
pub(super) async fn recover(
    State(services): State<Services>,
    Editor { workspace, author }: Editor,
    Extension(visit): Extension<Visit>,
    Ids(id): Ids<String>,
    Body(range): Body<RecoveryRange>,
) -> ApiResult<Response> {
    let webhook = webhooks::find(&services, &workspace, &id).await?;
    let now = services.clock.now();
    let step = range.first_step(&webhook, now)?;
    if step.missing {
        auth::require(&visit, Scope::EventsRead, "missing reads the event history, so it")?;
    }
    if range.dry_run == Some(true) {
        return Ok(Json(count(&services, &webhook, step).await?).into_response());
    }
    require_active(&webhook)?;
    // Stored first, so that it can be asked after at once. If queueing fails, nobody learns its id.
    services.store.claim_recover_step(&step).await?;
    let view = RecoveryView::new(step.job.clone(), Recovery::from(&step));
    let cursor = ChangeCursor::of_recovery(webhook.last_change.at_least(now), &step.job);
    let change = record_of(&step, author, now);
    let record = Some(Box::new((cursor.clone(), change.clone())));
    services.outbox.send(&Message::Recover(RecoverStep { record, ..step }), RECOVER_DELAY_SECONDS).await?;
    // The message carries the record, so there is never one without the other. This only shows it sooner.
    services.store.record_change(&webhook, &cursor, &change).await.ok();
    Ok((StatusCode::ACCEPTED, Json(view)).into_response())
}

fn record_of(step: &RecoverStep, author: Option<Author>, at: Timestamp) -> Change {
    let asked = [
        ("recovery_id", json!(step.job)),
        ("since", json!(step.since)),
        ("until", json!(step.until)),
        ("events", json!(Some(&step.events).filter(|events| !events.is_empty()))),
        ("missing", json!(step.missing.then_some(true))),
        ("pending", json!(step.pending.then_some(true))),
        ("rate", json!(step.rate)),
    ];
    let field = |(name, to): (&str, Value)| (name.to_owned(), FieldChange { to, ..FieldChange::default() });
    let fields = asked.into_iter().filter(|(_, to)| !to.is_null()).map(field).collect();
    Change { at, author, action: ChangeAction::RecoveryStarted, fields }
}

async fn count(services: &Services, webhook: &Webhook, mut step: RecoverStep) -> ApiResult<DryRun> {
    for _ in 0..DRY_RUN_PAGES {
        step = recovery::plan(services, webhook, step, DRY_RUN_PAGE).await?.next;
    }
    Ok(DryRun { count: step.queued, complete: step.stage == RecoverStage::Done })
}

/// See how far a recovery has come
#[utoipa::path(get, path = "/v1/webhooks/{id}/recoveries/{recovery_id}", tag = "deliveries",
    params(("id" = String, Path), ("recovery_id" = String, Path)),
    responses((status = 200, description = "The recovery", body = RecoveryView)))]
pub(super) async fn get_recovery(
    State(services): State<Services>,
    Reader(workspace): Reader,
    Ids((id, recovery_id)): Ids<(String, String)>,
) -> ApiResult<Json<RecoveryView>> {
    let webhook = webhooks::find(&services, &workspace, &id).await?;
    let found =
        if is_recovery_id(&recovery_id) { services.store.recovery(&recovery_id).await? } else { None };
    let found = found
        .filter(|recovery| recovery.webhook == webhook.id)
        .ok_or_else(|| ApiError::not_found("recovery"))?;
    Ok(Json(RecoveryView::new(recovery_id, found)))
}
