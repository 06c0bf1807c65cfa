//! The limit on a workspace's management calls, counted by the clock's minutes.

use axum::http::HeaderMap;
use axum::http::header::RETRY_AFTER;
use jiff::Timestamp;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::time::{plus, seconds_until};
use tooken_shared::{Fault, Services};

use crate::error::{ApiError, ApiResult, Code};

#[derive(Clone, Copy)]
pub(crate) struct Quota {
    limit: i64,
    used: i64,
    reset: Timestamp,
    seconds_left: u64,
}

impl Quota {
    /// Counts one call; none if there is no limit.
    pub(crate) async fn spend(services: &Services, workspace: &WorkspaceId) -> Result<Option<Self>, Fault> {
        let limit = services.settings.api_rate_limit.into();
        if limit == 0 {
            return Ok(None);
        }
        let now = services.clock.now();
        let reset = plus(Timestamp::UNIX_EPOCH, (now.as_second() / 60 + 1) * 60);
        let used = services.store.count_api_call(workspace, reset).await?;
        Ok(Some(Self { limit, used, reset, seconds_left: seconds_until(now, reset) }))
    }

    pub(crate) fn check(&self) -> ApiResult<()> {
        let Self { limit, used, seconds_left, .. } = self;
        if used <= limit {
            return Ok(());
        }
        let message =
            format!("a workspace may make {limit} management calls a minute; try again in {seconds_left} s");
        Err(ApiError::new(Code::RateLimited, message))
    }

    pub(crate) fn write_headers(&self, headers: &mut HeaderMap) {
        headers.insert("x-ratelimit-limit", self.limit.into());
        headers.insert("x-ratelimit-remaining", (self.limit - self.used).max(0).into());
        headers.insert("x-ratelimit-reset", self.reset.as_second().into());
        if self.used > self.limit {
            headers.insert(RETRY_AFTER, self.seconds_left.into());
        }
    }
}
