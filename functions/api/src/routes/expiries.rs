//! Expiry timers for tokens that no event has told of, and what is known of any token's.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::invalid::{Invalid, at_most_chars};
use tooken_domain::basics::json;
use tooken_domain::event::parse_time;
use tooken_domain::expiry::date::{MAX_NAME_CHARS, read_date};
use tooken_domain::expiry::statement::Revocation;
use tooken_shared::Services;
use tooken_shared::message::{Import, Message};
use utoipa::ToSchema;

use super::tokens::{self, TokenView};
use crate::auth::{HistoryReader, Publisher};
use crate::error::{ApiError, ApiResult, Code};
use crate::extract::{Ids, Text};

const MAX_TOKENS: usize = 100;
const MAX_BYTES: usize = 1024 * 1024;
const MAX_ID_CHARS: usize = 1024;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Token {
    /// A string or a whole number.
    #[schema(value_type = Value, example = "tok_9f2c")]
    id: Box<RawValue>,
    name: Option<String>,
    /// A time with a zone, or null for never. Only a revoked token may leave it out.
    #[serde(default, deserialize_with = "json::present")]
    #[schema(value_type = Value, example = "2027-03-09T08:15:00Z")]
    expires_at: Option<Box<RawValue>>,
    /// True records the token as revoked, for good. No `token.revoked` is sent.
    revoked: Option<bool>,
    /// When it was revoked. It implies `revoked`.
    #[schema(value_type = Value, required = false)]
    revoked_at: Option<Box<RawValue>>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Tokens {
    /// Required with a publisher key. With any other, it can only be the key's workspace.
    #[schema(value_type = Option<String>, example = "ws_dev")]
    workspace_id: Option<Box<RawValue>>,
    #[schema(value_type = Vec<Token>, min_items = 1, max_items = 100)]
    tokens: Vec<Box<RawValue>>,
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum ImportEntry {
    Accepted { id: String },
    Refused(ApiError),
}

#[derive(Serialize, ToSchema)]
pub(super) struct ImportResult {
    /// An id or an error for each token, in order. Send again those with status 503.
    data: Vec<ImportEntry>,
    /// How many of the accepted tokens are recorded as revoked. Absent if none is.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    revoked: Option<usize>,
}

fn read_token(text: &str, workspace: &WorkspaceId, now: Timestamp) -> Result<Import, Invalid> {
    let token: Token = json::parse_object(text)?;
    let token_id = json::whole_number_or_text("id", &token.id)?;
    if token_id.is_empty() {
        return Err(Invalid::value("id", "must not be empty"));
    }
    at_most_chars("id", &token_id, MAX_ID_CHARS)?;
    let name = token.name.map(|name| name.chars().take(MAX_NAME_CHARS).collect());
    let revoked_at = token.revoked_at.map(|raw| parse_time("revoked_at", &raw)).transpose()?;
    if revoked_at.is_some() && token.revoked == Some(false) {
        return Err(Invalid::value(
            "revoked_at",
            "is given although revoked is false; leave one of them out",
        ));
    }
    let revocation =
        (revoked_at.is_some() || token.revoked == Some(true)).then_some(Revocation { at: revoked_at });
    let expires_at = match token.expires_at {
        Some(raw) => read_date("expires_at", &raw)?,
        None if revocation.is_some() => None,
        None => {
            return Err(Invalid::malformed(
                "expires_at",
                "missing field `expires_at`; give a time, or null for never",
            ));
        }
    };
    Ok(Import { workspace: workspace.clone(), token_id, name, expires_at, accepted_at: now, revocation })
}

/// Import up to 100 existing tokens, and set their expiry timers
///
/// No `token.created` is sent. It is safe to repeat: it revives no revoked token, and yields to a date from an event.
#[utoipa::path(post, path = "/v1/expiries", tag = "events", request_body = Tokens,
    responses((status = 202, description = "Each token with an id is durably queued", body = ImportResult)))]
pub(super) async fn import_tokens(
    State(services): State<Services>,
    publisher: Publisher,
    Text(text): Text<MAX_BYTES>,
) -> ApiResult<(StatusCode, Json<ImportResult>)> {
    let Tokens { workspace_id, tokens } = json::parse_object(&text)?;
    let named =
        workspace_id.map(|raw| WorkspaceId::parse(&json::whole_number_or_text("workspace_id", &raw)?));
    let workspace = publisher.workspace_for(named.transpose()?.as_ref())?;
    if !(1..=MAX_TOKENS).contains(&tokens.len()) {
        return Err(Invalid::value(
            "tokens",
            format!("holds {} tokens; send 1 to {MAX_TOKENS} at a time", tokens.len()),
        )
        .into());
    }
    if !services.settings.expiry_events {
        return Err(ApiError::new(
            Code::Conflict,
            "expiry events are off; the operator can set TOOKEN_EXPIRY_EVENTS",
        ));
    }
    let now = services.clock.now();
    let imports: Vec<_> = tokens.iter().map(|raw| read_token(raw.get(), &workspace, now)).collect();
    let messages: Vec<Message> = imports.iter().flatten().cloned().map(Message::Import).collect();
    let mut sent = services.outbox.send_messages(&messages).await.into_iter();
    let mut revoked = 0;
    let mut answer = |import: Result<Import, Invalid>| -> ApiResult<String> {
        let import = import?;
        sent.next().transpose()?;
        revoked += usize::from(import.revocation.is_some());
        Ok(import.token_id)
    };
    let data = imports
        .into_iter()
        .map(|import| answer(import).map_or_else(ImportEntry::Refused, |id| ImportEntry::Accepted { id }))
        .collect();
    Ok((StatusCode::ACCEPTED, Json(ImportResult { data, revoked: (revoked > 0).then_some(revoked) })))
}

#[derive(Serialize, ToSchema)]
pub(super) struct Expiry {
    #[serde(flatten)]
    token: TokenView,
    revoked: bool,
}

/// See a token's expiry date, and its next expiry event
///
/// A gateway may cut a path at `?` or `#`, even when they are encoded. `GET /v1/tokens?id=` takes any id.
#[utoipa::path(get, path = "/v1/expiries/{token_id}", tag = "events", params(("token_id" = String, Path)),
    responses((status = 200, description = "What is known of the token", body = Expiry)))]
pub(super) async fn get_expiry(
    State(services): State<Services>,
    HistoryReader(workspace): HistoryReader,
    Ids(token_id): Ids<String>,
) -> ApiResult<Json<Expiry>> {
    let watch =
        tokens::find(&services, &workspace, &token_id).await?.ok_or_else(|| ApiError::not_found("token"))?;
    Ok(Json(Expiry { revoked: watch.revoked, token: TokenView::of(watch, &services) }))
}
