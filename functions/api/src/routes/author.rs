//! Whose name a change is recorded under.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::webhook::change::Author;
use tooken_shared::Services;

use crate::auth::{Visit, Writer};
use crate::error::{ApiError, ApiResult};

/// A [`Writer`], and the key that it came with.
pub(super) struct Editor {
    pub workspace: WorkspaceId,
    pub author: Option<Author>,
}

impl FromRequestParts<Services> for Editor {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, services: &Services) -> ApiResult<Self> {
        let Writer(workspace) = Writer::from_request_parts(parts, services).await?;
        let visit = parts.extensions.get::<Visit>().and_then(|visit| visit.get());
        let author = visit.map(|(key, _)| Author { key_id: key.id.clone(), key_name: key.name.clone() });
        Ok(Self { workspace, author })
    }
}
