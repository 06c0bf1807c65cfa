//! What the service says of itself.

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use serde_json::value::RawValue;
use tooken_domain::event::catalog::sample_data;
use tooken_domain::event::envelope;
use tooken_shared::{Fault, Services};
use utoipa::ToSchema;

use crate::auth::Reader;
use crate::error::ApiResult;

#[derive(Serialize, ToSchema)]
struct EventType {
    name: String,
    description: String,
    /// A whole request body, as an endpoint would receive it.
    #[schema(value_type = Object)]
    sample: Box<RawValue>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct EventTypeList {
    data: Vec<EventType>,
}

/// List the event types that can be subscribed to by name
#[utoipa::path(get, path = "/v1/event-types", tag = "events", responses((status = 200, description = "The types", body = EventTypeList)))]
pub(super) async fn list_event_types(
    State(services): State<Services>,
    _: Reader,
) -> ApiResult<Json<EventTypeList>> {
    let now = services.clock.now();
    let describe = |(name, description): (&str, &str)| {
        let sample = RawValue::from_string(envelope(name, now, &sample_data(name, now)));
        let sample = sample.map_err(|error| Fault::unreadable("a sample", error))?;
        Ok(EventType { name: name.to_owned(), description: description.to_owned(), sample })
    };
    Ok(Json(EventTypeList {
        data: services.settings.catalog.types().map(describe).collect::<ApiResult<_>>()?,
    }))
}

#[derive(Serialize, ToSchema)]
pub(super) struct Health {
    status: &'static str,
    version: &'static str,
}

/// Check that the API answers
///
/// It calls nothing else, so that it is free to poll.
#[utoipa::path(get, path = "/healthz", tag = "service", security(()), responses((status = 200, description = "It does", body = Health)))]
pub(super) async fn health() -> Json<Health> {
    Json(Health { status: "ok", version: env!("CARGO_PKG_VERSION") })
}
