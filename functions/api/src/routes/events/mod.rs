//! Publishing events.

mod schema;

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use tooken_domain::basics::ids::EventId;
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::basics::json;
use tooken_domain::event::{Event, Submission, batch, cloud_event};
use tooken_shared::Services;
use tooken_shared::message::Message;
use utoipa::ToSchema;

use self::schema::{AnyBatch, AnyEvent};
use crate::auth::Publisher;
use crate::error::{ApiError, ApiResult, Code};
use crate::extract::Text;

const IDEMPOTENCY_KEY: &str = "Idempotency-Key";
/// In base64 this fits Lambda's 6 MB. Escaped as a JSON string it does unless about half is quotes and backslashes.
const MAX_BATCH_BYTES: usize = 4 * 1024 * 1024;

#[derive(Serialize, ToSchema)]
pub(super) struct Published {
    id: String,
    /// What the event will not do that its producer probably meant. Absent if there is nothing to say.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<String>,
}

impl Published {
    fn of(event: &Event) -> Self {
        Self { id: event.id.to_string(), warnings: event.warnings.clone() }
    }
}

fn idempotency_key(headers: &HeaderMap) -> Result<Option<EventId>, Invalid> {
    let text = headers.get(IDEMPOTENCY_KEY).map(|value| String::from_utf8_lossy(value.as_bytes()));
    // The IETF draft has the value in quotes; most clients send it bare.
    text.map(|text| EventId::parse(IDEMPOTENCY_KEY, text.trim().trim_matches('"'))).transpose()
}

fn is_array(text: &str) -> bool {
    json::trim(text).starts_with('[')
}

fn accept(
    text: &str,
    publisher: &Publisher,
    default_id: Option<EventId>,
    services: &Services,
) -> ApiResult<Event> {
    let submission = Submission::parse(text)?;
    let workspace = publisher.workspace_for(submission.workspace.as_ref())?;
    let default_id = || default_id.unwrap_or_else(EventId::generate);
    let mut event = submission.accept(workspace, default_id, services.clock.now());
    event.warn_of_type(&services.settings.catalog);
    if services.settings.expiry_events {
        event.warn_of_date();
    }
    Ok(event)
}

/// Publish an event
///
/// A CloudEvent may also come in binary mode, with its attributes in `ce-` headers and its `data` as the body.
#[utoipa::path(post, path = "/v1/events", tag = "events", request_body = AnyEvent,
    params(("Idempotency-Key" = Option<String>, Header, nullable = false, description = "The event's id")),
    responses((status = 202, description = "Durably queued", body = Published)))]
pub(super) async fn publish_event(
    State(services): State<Services>,
    publisher: Publisher,
    headers: HeaderMap,
    Text(text): Text,
) -> ApiResult<(StatusCode, Json<Published>)> {
    let key = idempotency_key(&headers)?;
    if is_array(&text) {
        let problem = "expected a JSON object, starting with {; send an array of events to /v1/events/batch";
        return Err(ApiError::new(Code::BadRequest, problem));
    }
    let text = cloud_event::of_request(&headers, &text)?;
    let event = accept(&text, &publisher, key.clone(), &services)?;
    if key.is_some_and(|key| key != event.id) {
        return Err(Invalid::value(
            "id",
            format!("differs from the {IDEMPOTENCY_KEY} header; send only one"),
        )
        .into());
    }
    let (published, workspace) = (Published::of(&event), event.workspace.clone());
    services.outbox.send(&Message::Event(event), 0).await?;
    tracing::debug!(%workspace, event_id = published.id, "accepted");
    Ok((StatusCode::ACCEPTED, Json(published)))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct EventBatch {
    #[schema(value_type = Vec<AnyEvent>, min_items = 1, max_items = 100)]
    events: Vec<Box<RawValue>>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum BatchEntry {
    Published(Published),
    Refused(ApiError),
}

#[derive(Serialize, ToSchema)]
pub(super) struct BatchResult {
    /// An id or an error for each event, in order. Send again those with status 503.
    data: Vec<BatchEntry>,
}

/// Publish up to 100 events, 4 MiB together
///
/// On AWS the body must also fit Lambda's 6 MB once it is escaped as a JSON string. One of 1 MB always does.
#[utoipa::path(post, path = "/v1/events/batch", tag = "events", request_body = AnyBatch,
    params(("Idempotency-Key" = Option<String>, Header, nullable = false,
        description = "With its position, gives an id to each event that has none")),
    responses((status = 202, description = "Each event with an id is durably queued", body = BatchResult)))]
pub(super) async fn publish_batch(
    State(services): State<Services>,
    publisher: Publisher,
    headers: HeaderMap,
    Text(text): Text<MAX_BATCH_BYTES>,
) -> ApiResult<(StatusCode, Json<BatchResult>)> {
    let key = idempotency_key(&headers)?;
    let events = if is_array(&text) {
        json::parse_array(&text)?
    } else {
        json::parse_object::<EventBatch>(&text)?.events
    };
    batch::check_count(events.len())?;
    let (mut results, mut positions, mut accepted) = (Vec::new(), Vec::new(), Vec::new());
    for (position, raw) in events.into_iter().enumerate() {
        let default_id =
            key.as_ref().map(|key| EventId::derive(&["batch", key.as_str(), &position.to_string()]));
        results.push(accept(raw.get(), &publisher, default_id, &services).map(|event| {
            let published = Published::of(&event);
            positions.push(position);
            accepted.push(event);
            published
        }));
    }
    let sent = services.outbox.send_events(accepted, batch::MAX_EVENTS).await;
    if let Some(Err(fault)) = sent.first().filter(|_| sent.iter().all(Result::is_err)) {
        return Err(fault.clone().into());
    }
    for (position, fault) in positions.into_iter().zip(sent).filter_map(|(at, sent)| Some((at, sent.err()?)))
    {
        results[position] = Err(fault.into());
    }
    let data =
        results.into_iter().map(|result| result.map_or_else(BatchEntry::Refused, BatchEntry::Published));
    Ok((StatusCode::ACCEPTED, Json(BatchResult { data: data.collect() })))
}
