//! Managing API keys.

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{KeyId, WorkspaceId};
use tooken_domain::basics::invalid::{Flaw, Invalid};
use tooken_domain::basics::secret::Secret;
use tooken_domain::workspace::key::{ApiKey, Grant, Scope, dashboard_url};
use tooken_shared::Services;
use utoipa::{IntoParams, ToSchema};

use crate::auth::{Admin, Caller};
use crate::error::{ApiError, ApiResult};
use crate::extract::{Body, Ids, Params};
use crate::gateway::BaseUrl;

/// A key, without the key itself.
#[derive(Serialize, ToSchema)]
#[schema(as = Key)]
pub struct KeyView {
    id: String,
    /// Null for an admin key or a publisher key.
    workspace_id: Option<String>,
    /// Present for a publisher key.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    #[schema(required = false)]
    publisher: bool,
    scopes: Vec<Scope>,
    name: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    #[schema(value_type = Option<String>, format = DateTime)]
    expires_at: Option<Timestamp>,
    /// Present if the key was made with one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    return_url: Option<String>,
}

impl From<ApiKey> for KeyView {
    fn from(key: ApiKey) -> Self {
        let ApiKey { id, grant, name, created_at, expires_at, return_url, .. } = key;
        let publisher = grant.is_publisher();
        let workspace_id = grant.workspace.map(|workspace| workspace.to_string());
        Self {
            id: id.to_string(),
            workspace_id,
            publisher,
            scopes: grant.scopes,
            name,
            created_at,
            expires_at,
            return_url,
        }
    }
}

/// A new key.
#[derive(Serialize, ToSchema)]
pub struct IssuedKey {
    #[serde(flatten)]
    details: KeyView,
    /// It is shown this once.
    #[schema(value_type = String)]
    key: Secret,
    /// A link that signs in with it; null for a key with no workspace.
    dashboard_url: Option<String>,
}

impl IssuedKey {
    /// What to show of a key just made for the API at `base_url`.
    pub fn new(record: ApiKey, key: Secret, base_url: &str) -> Self {
        let dashboard_url = record.grant.workspace.as_ref().map(|_| dashboard_url(base_url, &key));
        Self { details: record.into(), key, dashboard_url }
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct NewKey {
    /// Required, except for a publisher key.
    #[schema(pattern = "^[A-Za-z0-9_:.-]{1,128}$", example = "ws_acme")]
    workspace_id: Option<String>,
    /// Required, except for a publisher key.
    #[schema(value_type = Option<Vec<Scope>>, min_items = 1, example = json!(["webhooks:read"]))]
    scopes: Option<Vec<String>>,
    /// True makes a key that may publish and import for any workspace, and nothing else.
    #[schema(example = false)]
    publisher: Option<bool>,
    #[schema(max_length = 200)]
    name: Option<String>,
    /// Seconds until it stops working; by default, never.
    #[schema(minimum = 1, maximum = 315_360_000)]
    expires_in: Option<i64>,
    /// A page of your own. When the key ends, the dashboard offers the way back there and asks for no key.
    #[schema(max_length = 2048, example = "https://app.example.com/settings")]
    return_url: Option<String>,
}

impl NewKey {
    fn grant(&self) -> Result<Grant, Invalid> {
        if self.publisher != Some(true) {
            let missing = |field: &str| {
                let problem =
                    format!("missing field `{field}`; only a key with \"publisher\": true goes without");
                Invalid::whole(Flaw::Malformed, problem)
            };
            let workspace = self.workspace_id.as_deref().ok_or_else(|| missing("workspace_id"))?;
            return Grant::parse(workspace, self.scopes.as_deref().ok_or_else(|| missing("scopes"))?);
        }
        if self.workspace_id.is_some() {
            let problem = "a publisher key is for every workspace; for one, give the scope events:write instead of publisher";
            return Err(Invalid::value("workspace_id", problem));
        }
        if self.scopes.as_ref().is_some_and(|scopes| *scopes != [Scope::EventsWrite.name()]) {
            return Err(Invalid::value(
                "scopes",
                "a publisher key has events:write alone; leave the field out",
            ));
        }
        Ok(Grant::publisher())
    }
}

/// Create a workspace key or a publisher key (admin)
#[utoipa::path(post, path = "/v1/keys", tag = "keys", request_body = NewKey,
    responses((status = 201, description = "The key", body = IssuedKey)))]
pub(super) async fn create_key(
    State(services): State<Services>,
    _: Admin,
    base: Option<Extension<BaseUrl>>,
    Body(new): Body<NewKey>,
) -> ApiResult<(StatusCode, Json<IssuedKey>)> {
    let grant = new.grant()?;
    let (record, key) = ApiKey::issue(grant, new.name, new.expires_in, services.clock.now())?;
    let record = record.returning_to(new.return_url.as_deref())?;
    services.store.create_key(&record).await?;
    let base_url = services.settings.public_url.clone().or(base.map(|base| base.0.0)).unwrap_or_default();
    Ok((StatusCode::CREATED, Json(IssuedKey::new(record, key, &base_url))))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub(super) struct KeyFilter {
    /// Without it, every key is listed.
    workspace_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct KeyList {
    data: Vec<KeyView>,
}

/// List keys (admin)
#[utoipa::path(get, path = "/v1/keys", tag = "keys", params(KeyFilter),
    responses((status = 200, description = "The keys, oldest first", body = KeyList)))]
pub(super) async fn list_keys(
    State(services): State<Services>,
    _: Admin,
    Params(filter): Params<KeyFilter>,
) -> ApiResult<Json<KeyList>> {
    let workspace = filter.workspace_id.as_deref().map(WorkspaceId::parse).transpose()?;
    let keys = services.store.keys(workspace.as_ref()).await?;
    Ok(Json(KeyList { data: keys.into_iter().map(KeyView::from).collect() }))
}

/// Revoke a key (admin)
#[utoipa::path(delete, path = "/v1/keys/{id}", tag = "keys", params(("id" = String, Path)),
    responses((status = 204, description = "It has stopped working")))]
pub(super) async fn revoke_key(
    State(services): State<Services>,
    _: Admin,
    Ids(id): Ids<String>,
) -> ApiResult<StatusCode> {
    match KeyId::parse(&id) {
        Some(id) if services.store.revoke_key(&id).await? => Ok(StatusCode::NO_CONTENT),
        _ => Err(ApiError::not_found("key")),
    }
}

/// Describe the calling key
#[utoipa::path(get, path = "/v1/me", tag = "keys", responses((status = 200, description = "The key", body = KeyView)))]
pub(super) async fn describe_own_key(Caller(key): Caller) -> Json<KeyView> {
    Json(key.into())
}
