//! Expiry watches, one item for each token.

use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::expiry::watch::{TokenRef, Watch};

use super::Store;
use super::item::Key;
use crate::Fault;

/// How long a finished watch is kept to fend off late events: longer than a queue and then its dead letters hold one.
const LINGER_SECONDS: i64 = 30 * DAY;

fn key(token: &TokenRef) -> Key {
    Key::alone(format!("token#{}", token.as_str()))
}

impl Store {
    /// A token's watch.
    pub async fn watch(&self, token: &TokenRef) -> Result<Option<Watch>, Fault> {
        self.read(&key(token)).await
    }

    /// Changes a token's watch, starting from `blank` if there is none, and returns the outcome.
    pub async fn modify_watch(
        &self,
        token: &TokenRef,
        blank: Option<Watch>,
        mut change: impl FnMut(&mut Watch),
    ) -> Result<Option<Watch>, Fault> {
        let now = self.clock.now();
        let linger = LINGER_SECONDS.max(self.retention_seconds);
        let expires = |watch: &Watch| Some(plus(watch.expires_at().unwrap_or(now).max(now), linger));
        self.modify(&key(token), expires, |found| {
            let mut watch = found.or_else(|| blank.clone());
            watch.iter_mut().for_each(&mut change);
            Ok(watch)
        })
        .await
    }
}
