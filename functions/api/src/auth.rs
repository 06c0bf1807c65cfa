//! Authorisation as extractors: a handler can only get a workspace from one, so it can't forget its tenant.

use std::sync::{Arc, OnceLock};

use axum::extract::FromRequestParts;
use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;
use tooken_domain::basics::ids::{KeyId, WorkspaceId};
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::workspace::key::{ApiKey, Grant, KEY_PREFIX, Scope};
use tooken_shared::Services;

use crate::error::{ApiError, ApiResult, Code};
use crate::quota::Quota;

/// Who called, left for the middleware so that even error answers carry the rate-limit headers.
pub(crate) type Visit = Arc<OnceLock<(ApiKey, Option<Quota>)>>;

/// Any valid key but a publisher key.
pub(crate) struct Caller(pub ApiKey);
/// An admin key.
pub(crate) struct Admin;
/// A key that may publish: for its own workspace, or for any if it is a publisher key.
pub(crate) struct Publisher(Option<WorkspaceId>);

macro_rules! scoped_extractor {
    ($name:ident, $scope:expr) => {
        pub(crate) struct $name(pub WorkspaceId);

        impl FromRequestParts<Services> for $name {
            type Rejection = ApiError;

            async fn from_request_parts(parts: &mut Parts, services: &Services) -> ApiResult<Self> {
                workspace_with($scope, admit_to_manage(parts, services).await?.grant).map(Self)
            }
        }
    };
}

scoped_extractor!(Reader, Scope::WebhooksRead);
scoped_extractor!(Writer, Scope::WebhooksWrite);
scoped_extractor!(HistoryReader, Scope::EventsRead);

/// Refuses a call that turns out to need a second scope. The key has been admitted already.
pub(crate) fn require(visit: &Visit, scope: Scope, purpose: &str) -> ApiResult<()> {
    match visit.get() {
        Some((key, _)) if key.grant.scopes.contains(&scope) => Ok(()),
        _ => Err(ApiError::new(
            Code::Forbidden,
            format!("{purpose} needs a key that also has {}", scope.name()),
        )),
    }
}

impl FromRequestParts<Services> for Caller {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, services: &Services) -> ApiResult<Self> {
        admit_to_manage(parts, services).await.map(Self)
    }
}

impl FromRequestParts<Services> for Admin {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, services: &Services) -> ApiResult<Self> {
        if admit_to_manage(parts, services).await?.grant != Grant::ADMIN {
            return Err(ApiError::new(Code::Forbidden, "only an admin key may manage keys and workspaces"));
        }
        Ok(Self)
    }
}

impl FromRequestParts<Services> for Publisher {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, services: &Services) -> ApiResult<Self> {
        let grant = admit(parts, services, false).await?.grant;
        if grant.is_publisher() {
            return Ok(Self(None));
        }
        Ok(Self(Some(workspace_with(Scope::EventsWrite, grant)?)))
    }
}

impl Publisher {
    /// The workspace of an event or an import that has `named` as its `workspace_id`.
    pub(crate) fn workspace_for(&self, named: Option<&WorkspaceId>) -> ApiResult<WorkspaceId> {
        match (self.0.as_ref(), named) {
            (Some(own), Some(named)) if own != named => Err(ApiError::new(
                Code::Forbidden,
                format!("workspace_id: this key publishes for {own} only; leave the field out"),
            )),
            (Some(workspace), _) | (None, Some(workspace)) => Ok(workspace.clone()),
            (None, None) => Err(Invalid::malformed(
                "workspace_id",
                "is required with a publisher key; a CloudEvent gives it as workspaceid",
            )
            .into()),
        }
    }
}

fn workspace_with(scope: Scope, grant: Grant) -> ApiResult<WorkspaceId> {
    let problem = match grant.workspace {
        Some(workspace) if grant.scopes.contains(&scope) => return Ok(workspace),
        Some(_) => "this key lacks the scope",
        None => "an admin key may only manage keys and workspaces",
    };
    Err(ApiError::new(Code::Forbidden, format!("{problem}; use a workspace key with {}", scope.name())))
}

/// Admits any call but publishing and importing.
async fn admit_to_manage(parts: &Parts, services: &Services) -> ApiResult<ApiKey> {
    let key = admit(parts, services, true).await?;
    if key.grant.is_publisher() {
        let message =
            "a publisher key may only publish events and import tokens; use a workspace key or an admin key";
        return Err(ApiError::new(Code::Forbidden, message));
    }
    Ok(key)
}

/// Authenticates the call and, if it is `counted`, holds it to its workspace's rate limit.
async fn admit(parts: &Parts, services: &Services, counted: bool) -> ApiResult<ApiKey> {
    let key = authenticate(parts, services).await?;
    let quota = match &key.grant.workspace {
        Some(workspace) if counted => Quota::spend(services, workspace).await?,
        _ => None,
    };
    if let Some(visit) = parts.extensions.get::<Visit>() {
        visit.get_or_init(|| (key.clone(), quota));
    }
    quota.map_or(Ok(()), |quota| quota.check())?;
    Ok(key)
}

/// Keys are read on every call, never cached, so that revoking one takes effect at once.
async fn authenticate(parts: &Parts, services: &Services) -> ApiResult<ApiKey> {
    let refuse = |message: &str| ApiError::new(Code::Unauthorized, message);
    let header = parts.headers.get(AUTHORIZATION).map(|value| String::from_utf8_lossy(value.as_bytes()));
    let text = match header.as_deref().unwrap_or_default().split_whitespace().collect::<Vec<_>>()[..] {
        [scheme, text] if scheme.eq_ignore_ascii_case("bearer") && text.starts_with(KEY_PREFIX) => text,
        [scheme, _, ..] if scheme.eq_ignore_ascii_case("bearer") => {
            return Err(refuse(
                "this key is wrong: a key is one word, as in Authorization: Bearer tok_live_…",
            ));
        }
        _ => return Err(refuse("send a key in the header Authorization: Bearer tok_live_…")),
    };
    let found = services.store.key(&KeyId::of(text)).await?.filter(|key| key.matches(text));
    let key = found.ok_or_else(|| refuse("this key is unknown or was revoked; ask for a new one"))?;
    match key.expires_at {
        Some(at) if at <= services.clock.now() => {
            Err(refuse(&format!("this key expired at {at}; ask for a new one")).returning_to(key.return_url))
        }
        _ => Ok(key),
    }
}
