//! Who changed a webhook, and how.

use std::collections::BTreeMap;

use axum::Json;
use axum::extract::State;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::webhook::change::{self, Change, ChangeAction, FieldChange};
use tooken_shared::Services;
use tooken_shared::store::ChangeCursor;
use utoipa::{IntoParams, ToSchema};

use super::{page_size, webhooks};
use crate::auth::Reader;
use crate::error::ApiResult;
use crate::extract::{Ids, Params};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct ChangePaging {
    #[param(minimum = 1, maximum = 100, default = 25)]
    per_page: Option<i64>,
    /// The previous page's `meta.next_cursor`.
    cursor: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Change)]
struct ChangeView {
    #[schema(value_type = String, format = DateTime)]
    at: Timestamp,
    /// Null if the service did it.
    key_id: Option<String>,
    /// The key's name at the time.
    key_name: Option<String>,
    action: ChangeAction,
    /// Each field that changed. For a recovery, what it was asked for.
    fields: BTreeMap<String, FieldChange>,
}

impl From<Change> for ChangeView {
    fn from(Change { at, author, action, fields }: Change) -> Self {
        let (key_id, key_name) = author.map(|author| (author.key_id.to_string(), author.key_name)).unzip();
        Self { at, key_id, key_name: key_name.flatten(), action, fields }
    }
}

#[derive(Serialize, ToSchema)]
struct ChangeMeta {
    /// Null on the last page.
    next_cursor: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct ChangeList {
    data: Vec<ChangeView>,
    meta: ChangeMeta,
}

/// List a webhook's changes, newest first
///
/// They are kept for a year. A secret is only named.
#[utoipa::path(get, path = "/v1/webhooks/{id}/changes", tag = "webhooks", params(("id" = String, Path), ChangePaging),
    responses((status = 200, description = "One page", body = ChangeList)))]
pub(super) async fn list_changes(
    State(services): State<Services>,
    Reader(workspace): Reader,
    Ids(id): Ids<String>,
    Params(paging): Params<ChangePaging>,
) -> ApiResult<Json<ChangeList>> {
    let webhook = webhooks::find(&services, &workspace, &id).await?;
    let after = paging.cursor.as_deref().map(ChangeCursor::parse).transpose()?;
    let (mut changes, next) =
        services.store.changes(&webhook, after.as_ref(), page_size(paging.per_page)?).await?;
    // The URL may have been recorded before it became secret.
    if webhook.secrets_summary.secret_url {
        changes.iter_mut().for_each(|change| change::hide_url(&mut change.fields));
    }
    let meta = ChangeMeta { next_cursor: next.map(ChangeCursor::encode) };
    Ok(Json(ChangeList { data: changes.into_iter().map(ChangeView::from).collect(), meta }))
}
