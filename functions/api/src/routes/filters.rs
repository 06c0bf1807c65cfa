//! Trying a filter before it is saved.

use axum::Json;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use serde_json::{Map, Value};
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::basics::json;
use tooken_domain::event::filter::Filter;
use tooken_domain::event::{MAX_DEPTH, MAX_EVENT_BYTES};
use utoipa::ToSchema;

use crate::auth::Reader;
use crate::error::ApiResult;
use crate::extract::Text;

/// The largest envelope, escaped, and a filter.
const MAX_BYTES: usize = 3 * MAX_EVENT_BYTES;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({
    "filter": {"data": {"name": [{"prefix": "ci-"}]}},
    "body": r#"{"event":"token.used","timestamp":"2026-03-09T08:15:00Z","data":{"name":"ci-1"}}"#,
}))]
struct FilterTrial {
    #[schema(value_type = Object)]
    filter: Map<String, Value>,
    /// A request body as an endpoint would receive it, as text.
    body: String,
}

#[derive(Serialize, ToSchema)]
pub(super) struct FilterVerdict {
    matches: bool,
}

/// Try a filter on one request body, with the matcher that fan-out uses
#[utoipa::path(post, path = "/v1/filters/test", tag = "webhooks", request_body = FilterTrial,
    responses((status = 200, description = "Whether it matches", body = FilterVerdict)))]
pub(super) async fn test_filter(_: Reader, Text(text): Text<MAX_BYTES>) -> ApiResult<Json<FilterVerdict>> {
    let FilterTrial { filter, body } = json::parse_object(&text)?;
    let filter = Filter::parse(filter)?;
    if json::nests_deeper_than(&body, MAX_DEPTH) {
        return Err(Invalid::value("body", format!("is nested more than {MAX_DEPTH} deep")).into());
    }
    let envelope: &RawValue =
        json::parse_object(&body).map_err(|invalid| Invalid::value("body", invalid.message))?;
    Ok(Json(FilterVerdict { matches: filter.matches(&json::read_accepted(envelope.get())) }))
}
