//! The operator's view of the customers.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use futures::future::{try_join, try_join_all};
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::invalid::Invalid;
use tooken_shared::{Fault, Services, erasure};
use utoipa::{IntoParams, ToSchema};

use super::deliveries::CursorMeta;
use super::page_size;
use crate::auth::Admin;
use crate::error::{ApiError, ApiResult};
use crate::extract::{Ids, Params};

/// Each workspace takes three reads.
const WORKSPACES_AT_ONCE: usize = 20;
const CURSOR_PREFIX: &str = "after:";

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct WorkspaceFilter {
    /// Only this one.
    id: Option<String>,
    /// Only those with a failing webhook.
    failing: Option<bool>,
    #[param(minimum = 1, maximum = 100, default = 25)]
    per_page: Option<i64>,
    /// The previous page's `meta.next_cursor`.
    cursor: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Workspace {
    id: String,
    webhooks: usize,
    /// How many of its webhooks are failing, or have switched themselves off.
    failing: usize,
    /// How many keys it has that still work.
    keys: usize,
}

#[derive(Serialize, ToSchema)]
pub(super) struct WorkspaceList {
    data: Vec<Workspace>,
    meta: CursorMeta,
}

fn parse_cursor(cursor: &str) -> Result<WorkspaceId, Invalid> {
    let id = cursor.strip_prefix(CURSOR_PREFIX).and_then(|id| WorkspaceId::parse(id).ok());
    id.ok_or_else(|| Invalid::value("cursor", "is not one of ours; pass meta.next_cursor unchanged"))
}

/// None if it has gone since the index listed it.
async fn describe(services: &Services, id: &WorkspaceId) -> Result<Option<Workspace>, Fault> {
    let (webhooks, keys) = try_join(services.store.webhooks(id), services.store.keys(Some(id))).await?;
    let now = services.clock.now();
    let failing = webhooks
        .iter()
        .filter(|webhook| webhook.health.failing_since.is_some() || webhook.health.disabled.is_some());
    let working = keys.iter().filter(|key| key.expires_at.is_none_or(|at| now < at));
    let workspace = Workspace {
        id: id.to_string(),
        webhooks: webhooks.len(),
        failing: failing.count(),
        keys: working.count(),
    };
    Ok((!webhooks.is_empty() || !keys.is_empty()).then_some(workspace))
}

/// List the workspaces that have a webhook or a key (admin)
///
/// With `failing`, a page may be short or empty and still have a cursor.
#[utoipa::path(get, path = "/v1/workspaces", tag = "workspaces", params(WorkspaceFilter),
    responses((status = 200, description = "One page, in the order of their ids", body = WorkspaceList)))]
pub(super) async fn list_workspaces(
    State(services): State<Services>,
    _: Admin,
    Params(filter): Params<WorkspaceFilter>,
) -> ApiResult<Json<WorkspaceList>> {
    let (limit, after) =
        (page_size(filter.per_page)?, filter.cursor.as_deref().map(parse_cursor).transpose()?);
    let (ids, has_more) = match &filter.id {
        Some(id) => (WorkspaceId::parse(id).into_iter().collect(), false),
        None => services.store.workspaces(after.as_ref()).await?,
    };
    let (mut data, mut last) = (Vec::new(), ids.last().filter(|_| has_more).map(WorkspaceId::to_string));
    for chunk in ids.chunks(WORKSPACES_AT_ONCE) {
        let described =
            try_join_all(chunk.iter().map(|id| describe(&services, id))).await?.into_iter().flatten();
        data.extend(described.filter(|workspace| workspace.failing > 0 || filter.failing != Some(true)));
        if data.len() > limit {
            data.truncate(limit);
            last = data.last().map(|workspace| workspace.id.clone());
            break;
        }
    }
    Ok(Json(WorkspaceList {
        data,
        meta: CursorMeta { next_cursor: last.map(|id| format!("{CURSOR_PREFIX}{id}")) },
    }))
}

/// Delete a workspace (admin)
///
/// Its keys stop working and nothing more is sent. Its history, log and timers are then erased in the background.
/// The id can be used again at once, and starts empty.
#[utoipa::path(delete, path = "/v1/workspaces/{id}", tag = "workspaces", params(("id" = String, Path)),
    responses((status = 202, description = "It is shut, and its erasure has begun")))]
pub(super) async fn delete_workspace(
    State(services): State<Services>,
    _: Admin,
    Ids(id): Ids<String>,
) -> ApiResult<StatusCode> {
    let workspace = WorkspaceId::parse(&id).map_err(|_| ApiError::not_found("workspace"))?;
    erasure::begin(&services, &workspace).await?;
    tracing::info!(%workspace, "erasure begun");
    Ok(StatusCode::ACCEPTED)
}
