//! OAuth 2 access tokens, kept in memory between attempts.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::Mutex;
use tokio::time::Instant;
use tooken_domain::answer::grant::Grant;

use super::recent::Recent;

/// The access tokens of the webhooks that this process has served lately.
#[derive(Default)]
pub struct Tokens(Recent<Arc<Mutex<Slot>>>);

impl Tokens {
    /// `owner` names one webhook and its settings. The lock is held while fetching, so that a batch asks once.
    pub(crate) fn slot(&self, owner: &str) -> Arc<Mutex<Slot>> {
        self.0.get_or_make(owner, Arc::default)
    }
}

/// An access token, shared by the attempts that use it.
pub(crate) struct Token {
    pub grant: Grant,
    is_refused: AtomicBool,
}

impl Token {
    pub(crate) fn new(grant: Grant) -> Arc<Self> {
        Arc::new(Self { grant, is_refused: false.into() })
    }

    /// Keeps it from being handed out again.
    pub(crate) fn refuse(&self) {
        self.is_refused.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_refused(&self) -> bool {
        self.is_refused.load(Ordering::Relaxed)
    }
}

/// What is known of one webhook's authorisation.
#[derive(Default)]
pub(crate) struct Slot {
    /// When the latest fetch ended, and its token or why there was none.
    pub latest: Option<(Instant, Result<Arc<Token>, String>)>,
    /// Which way of presenting the credentials worked last.
    pub style: usize,
}
