//! What fan-out must know of a workspace.

use jiff::Timestamp;

use crate::event::batch;
use crate::event::catalog::TOKEN_USED;
use crate::webhook::Webhook;

/// When a workspace was last deleted, if it was. Its id can be used again at once, so until the erasure has been
/// through the table, this is what tells the old workspace's things from the new one's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Erased(pub Option<Timestamp>);

impl Erased {
    /// Whether something made or accepted at `at` belonged to the deleted workspace.
    pub fn covers(self, at: Timestamp) -> bool {
        self.0.is_some_and(|erased_at| at <= erased_at)
    }
}

/// A workspace's webhooks.
#[derive(Debug, Clone, Default)]
pub struct Roster {
    /// Oldest first.
    pub webhooks: Vec<Webhook>,
    /// Its latest deletion.
    pub erased: Erased,
}

impl Roster {
    /// The most `token.used` events of one message that fan-out takes on at once. Ten messages of them then make at
    /// most 3,000 attempts, which a function at 128 MB has time for.
    #[doc(hidden)]
    pub fn uses_at_once(&self) -> usize {
        const WORK: usize = 3000;
        // An event in a batch is about a tenth of the work, unless it needs a claim of its own.
        let weight = |webhook: &Webhook| {
            if webhook.batch_limit().is_some() && webhook.used_interval_seconds.is_none() { 1 } else { 10 }
        };
        let wanting = self.webhooks.iter().filter(|it| it.is_active() && it.subscribes_to(TOKEN_USED));
        (WORK / wanting.map(weight).sum::<usize>().max(1)).clamp(1, batch::MAX_EVENTS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::webhook;

    #[test]
    fn the_more_webhooks_want_a_use_the_fewer_uses_are_taken_on() {
        let batching = Webhook { batch_size: Some(100), ..webhook() };
        let thinning = Webhook { used_interval_seconds: Some(60), ..batching.clone() };
        let other = Webhook { events: vec!["token.revoked".to_owned()], ..webhook() };
        for (webhook, count, uses) in [
            (webhook(), 0, 100),
            (webhook(), 3, 100),
            (webhook(), 100, 3),
            (batching, 100, 30),
            (thinning, 10, 30),
            (other, 100, 100),
        ] {
            let roster = Roster { webhooks: vec![webhook; count], erased: Erased::default() };
            assert_eq!(roster.uses_at_once(), uses, "{count}");
        }
    }
}
