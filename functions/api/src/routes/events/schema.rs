//! An event's forms, for OpenAPI.
#![expect(dead_code, reason = "describes what Submission reads")]

use utoipa::ToSchema;

use super::EventBatch;

/// Events under `events`, or as a bare array, which is how CloudEvents batches them.
#[derive(ToSchema)]
#[serde(untagged)]
pub(super) enum AnyBatch {
    Named(EventBatch),
    Bare(Vec<AnyEvent>),
}

/// An event of at most 256 KiB, nested at most 64 deep. An unknown field is left out, with a warning.
#[derive(ToSchema)]
#[serde(untagged)]
pub(super) enum AnyEvent {
    Ours(NewEvent),
    Cloud(CloudEvent),
}

#[derive(ToSchema)]
#[serde(untagged)]
enum TextOrNumber {
    Text(String),
    Number(i64),
}

#[derive(ToSchema)]
pub(super) struct NewEvent {
    /// Required with a publisher key. With any other, it can only be the key's workspace.
    workspace_id: Option<String>,
    /// 1 to 128 letters, digits, `_`, `-` and `:`. One id makes one delivery for each webhook, however often it is published.
    id: Option<TextOrNumber>,
    /// Any type but `webhook.*`.
    #[schema(pattern = r"^[a-z0-9_]+(\.[a-z0-9_]+)+$", max_length = 128, example = "token.revoked")]
    event: String,
    /// ISO 8601 with a zone, Go's or mail's form, or Unix seconds or milliseconds; by default, now.
    timestamp: Option<TextOrNumber>,
    /// Sent on byte for byte. For `token.*` it needs an `id`: a string or a whole number.
    #[schema(value_type = Object, example = json!({"id": "tok_9f2c", "name": "nightly-backup"}))]
    data: (),
}

/// CloudEvents 1.0 in structured JSON. `type`, `time` and `workspaceid` stand for `event`, `timestamp` and `workspace_id`.
#[derive(ToSchema)]
pub(super) struct CloudEvent {
    #[schema(example = "1.0")]
    specversion: String,
    r#type: String,
    id: Option<String>,
    time: Option<String>,
    workspaceid: Option<String>,
    /// Required, unless `data_base64` holds it.
    #[schema(value_type = Object, required = false)]
    data: (),
    /// A JSON object, in base64.
    data_base64: Option<String>,
}
