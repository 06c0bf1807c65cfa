//! What comes after a recorded attempt. All of it may safely happen twice.

use tooken_domain::basics::ids::DeliveryId;
use tooken_domain::basics::time::seconds_until;
use tooken_domain::delivery::Delivery;
use tooken_domain::webhook::Webhook;
use tooken_shared::message::{AttemptOrder, Message, Urgency};
use tooken_shared::metrics::Metrics;
use tooken_shared::store::DeliveryRecord;
use tooken_shared::{Fault, Services};

/// Makes the health changes that the latest attempt owes, then queues the next attempt if there is one.
pub(crate) async fn follow_up(
    services: &Services,
    record: &DeliveryRecord,
    urgency: Urgency,
    metrics: &Metrics,
) -> Result<(), Fault> {
    let Delivery { id, workspace, webhook, progress, .. } = &record.delivery;
    let Some(ended_at) = progress.attempts.last().map(|attempt| attempt.ended_at()) else { return Ok(()) };

    if !progress.owed.is_empty() {
        let apply = |webhook: &mut Webhook| {
            progress.owed.iter().for_each(|change| change.apply(webhook, ended_at));
            Ok::<_, Fault>(())
        };
        if let Some(changed) = services.store.modify_webhook(workspace, webhook, apply).await? {
            for event in progress.owed.iter().filter_map(|change| change.announcement(&changed)) {
                services.outbox.send(&Message::Event(event), 0).await?;
            }
        }
        services.store.settle_delivery(record).await?;
    }

    let Some(due) = progress.next_attempt_at else { return Ok(()) };
    let mut next = AttemptOrder::next(&record.delivery);
    // A recovery's retries stay in the background. A diverted delivery gets another chance at the urgent queue.
    if urgency == Urgency::Bulk {
        next.urgency = urgency;
    }
    let (number, next) = (next.number, Message::Attempt(next));
    if seconds_until(ended_at, due) >= services.settings.scheduler_from_seconds.into() {
        services.outbox.schedule(&schedule_name(id, number, 0), &next, due, metrics).await
    } else {
        services.outbox.delay_until(&next, due).await
    }
}

/// Derived, so that a repeat finds its schedule already there.
pub(crate) fn schedule_name(delivery: &DeliveryId, number: u32, hops: u32) -> String {
    format!("{delivery}-{number}-{hops}")
}
