//! Authorisation as extractors: a handler can only get a workspace from one, so it can't forget its tenant.

use std::sync::{Arc, OnceLock};

use axum::extract::FromRequestParts;
use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;
use tooken_domain::basics::ids::{KeyId, WorkspaceId};
use tooken_domain::workspace::key::{ApiKey, KEY_PREFIX, Scope};
use tooken_shared::Services;

use crate::error::{ApiError, ApiResult, Code};
use crate::quota::Quota;

/// Who called, left for the middleware so that even error answers carry the rate-limit headers.
pub(crate) type Visit = Arc<OnceLock<(ApiKey, Option<Quota>)>>;

/// Any valid key.
pub(crate) struct Caller(pub ApiKey);
/// An admin key.
pub(crate) struct Admin;

macro_rules! scoped_extractor {
    ($name:ident, $scope:expr) => {
        pub(crate) struct $name(pub WorkspaceId);

        impl FromRequestParts<Services> for $name {
            type Rejection = ApiError;

            async fn from_request_parts(parts: &mut Parts, services: &Services) -> ApiResult<Self> {
                workspace_with($scope, parts, services).await.map(Self)
            }
        }
    };
}

scoped_extractor!(Reader, Scope::WebhooksRead);
scoped_extractor!(Writer, Scope::WebhooksWrite);
scoped_extractor!(Publisher, Scope::EventsWrite);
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
        admit(parts, services, true).await.map(Self)
    }
}

impl FromRequestParts<Services> for Admin {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, services: &Services) -> ApiResult<Self> {
        match admit(parts, services, true).await?.grant.workspace {
            None => Ok(Self),
            Some(_) => {
                Err(ApiError::new(Code::Forbidden, "only an admin key may manage keys and workspaces"))
            }
        }
    }
}

async fn workspace_with(scope: Scope, parts: &Parts, services: &Services) -> ApiResult<WorkspaceId> {
    let grant = admit(parts, services, scope != Scope::EventsWrite).await?.grant;
    let problem = match grant.workspace {
        Some(workspace) if grant.scopes.contains(&scope) => return Ok(workspace),
        Some(_) => "this key lacks the scope",
        None => "an admin key may only manage keys and workspaces",
    };
    Err(ApiError::new(Code::Forbidden, format!("{problem}; use a workspace key with {}", scope.name())))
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
            Err(refuse(&format!("this key expired at {at}; ask for a new one")))
        }
        _ => Ok(key),
    }
}
