//! `role_arn`, whose check asks AWS.

use tooken_domain::answer::aws::{OPEN_ROLE, TURNED_OFF};
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::webhook::aws::{Target, is_arn};
use tooken_shared::Services;

use super::WebhookChanges;
use crate::error::ApiResult;
use crate::routes::settings::with_external_id;

impl WebhookChanges {
    /// Checks a new ARN and a new role, and readies the workspace's external id for that role.
    ///
    /// A role that does not let us in yet is taken, since it may be made afterwards.
    pub(in crate::routes) async fn check_role(
        &mut self,
        services: &Services,
        workspace: &WorkspaceId,
    ) -> ApiResult<()> {
        let identity = |field| services.identity.as_deref().ok_or_else(|| Invalid::value(field, TURNED_OFF));
        if let Some(arn) = self.url.as_deref().filter(|url| is_arn(url)) {
            identity("url")?.home.check_target(&Target::parse(arn.trim())?)?;
        }
        let Some(Some(role_arn)) = &self.role_arn else { return Ok(()) };
        let (identity, role_arn) = (identity("role_arn")?, role_arn.trim());
        identity.home.check_role(role_arn)?;
        // If STS can't say now, delivery asks again before it sends anything.
        if Box::pin(identity.is_open(role_arn)).await.unwrap_or(false) {
            return Err(Invalid::value("role_arn", OPEN_ROLE).into());
        }
        self.external_id = with_external_id(services, workspace).await?.external_id;
        Ok(())
    }
}
