//! Telling the operator how an attempt ended.

use tooken_domain::delivery::{Delivery, DeliveryStatus};
use tooken_domain::event::catalog::is_lifecycle;
use tooken_shared::metrics::{Count, Metrics};
use tracing::Level;

/// One log line for each attempt. It leaves out the URL and the response, which may hold secrets.
pub(crate) fn note(delivery: &Delivery, metrics: &Metrics) {
    let Delivery { id, workspace, webhook, event_id, progress, .. } = delivery;
    let (message, counts): (&str, &[Count]) = match progress.status {
        DeliveryStatus::Succeeded => ("succeeded", &[Count::AttemptsSucceeded]),
        DeliveryStatus::Pending => ("will retry", &[Count::AttemptsFailed]),
        DeliveryStatus::Failed => ("failed", &[Count::AttemptsFailed, Count::DeliveriesFailed]),
        DeliveryStatus::Cancelled => ("cancelled", &[Count::DeliveriesCancelled]),
    };
    counts.iter().for_each(|count| metrics.count(*count, 1));
    let attempt = progress.attempts.last().filter(|_| progress.status != DeliveryStatus::Cancelled);
    // A level must be a constant.
    macro_rules! log {
        ($level:expr) => {
            tracing::event!(
                $level, %workspace, %event_id, %webhook, delivery = %id,
                attempt = attempt.map(|attempt| attempt.number),
                status = attempt.and_then(|attempt| attempt.status_code),
                error = attempt.and_then(|it| it.error.as_ref()).map(|error| tracing::field::debug(error.kind)),
                "{message}"
            )
        };
    }
    // A line for each of these would be a tenth of the bill, and the delivery log has them all.
    let is_routine = progress.status == DeliveryStatus::Succeeded && !is_lifecycle(&delivery.event);
    if is_routine { log!(Level::DEBUG) } else { log!(Level::INFO) }
}
