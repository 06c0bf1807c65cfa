//! The last uses that this process has seen stored, so that most `token.used` events cost no call.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use jiff::Timestamp;
use tooken_domain::expiry::watch::{TokenRef, Watch};
use tooken_domain::workspace::roster::Erased;

/// About 6 MB. Forgetting a token costs one read.
const MAX_TOKENS: usize = 50_000;

/// Each holds only until its workspace is next deleted.
#[derive(Default)]
pub(crate) struct StoredUses(Mutex<HashMap<TokenRef, (Erased, Timestamp)>>);

impl StoredUses {
    /// Whether a use at this time may change the token's record.
    pub(super) fn is_news(&self, token: &TokenRef, erased: Erased, at: Timestamp) -> bool {
        let uses = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        uses.get(token).is_none_or(|(then, stored)| *then != erased || Watch::is_newer_use(at, *stored))
    }

    pub(super) fn note(&self, token: TokenRef, erased: Erased, stored: Option<Timestamp>) {
        let mut uses = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if uses.len() >= MAX_TOKENS {
            uses.clear();
        }
        uses.extend(stored.map(|stored| (token, (erased, stored))));
    }
}
