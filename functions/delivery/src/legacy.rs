//! What is kept only so that released programs compile. Nothing in this repository uses it.

#![allow(missing_docs, reason = "each item is documented at its real path")]

use tooken_domain::delivery::{AttemptError, ErrorKind};

use crate::transport::{Answer, Options, Request, Transport};

/// Sends by a transport that implements only `post`.
#[allow(deprecated, reason = "released transports have nothing else")]
pub(crate) async fn through_post(
    transport: &(impl Transport + ?Sized),
    request: Request,
    options: Options<'_>,
) -> Result<Answer, AttemptError> {
    if options.own_tls.is_some() {
        let message = "This transport can't use a webhook's certificates.".to_owned();
        return Err(AttemptError { kind: ErrorKind::Tls, message });
    }
    transport.post(request).await
}

/// If each default called the other, a transport with neither method would overflow the stack.
pub(crate) fn no_post() -> AttemptError {
    let message = "This transport has no `post`. Implement and call `post_with`.".to_owned();
    AttemptError { kind: ErrorKind::Protocol, message }
}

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
