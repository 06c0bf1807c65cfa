//! What is kept only so that released programs compile. Nothing in this repository uses it.

#![allow(missing_docs, reason = "each item is documented at its real path")]

#[deprecated = "use `tooken_domain::delivery`"]
pub mod rules {
    use jiff::Timestamp;
    use tooken_domain::delivery::ownership::Ownership;
    pub use tooken_domain::delivery::ownership::{LEASE_SECONDS, lease_covers, leased as claimed};
    pub use tooken_domain::delivery::rules::{Step, cancelled, recorded};
    use tooken_domain::delivery::{Progress, rules};
    use tooken_shared::message::AttemptOrder;

    pub fn next_step(progress: &Progress, order: &AttemptOrder, is_active: bool, now: Timestamp) -> Step {
        rules::next_step(progress, order.ask(), Ownership::by_lease(progress), is_active, now)
    }
}
