//! What comes after a recorded attempt. All of it may safely happen twice.

use jiff::Timestamp;
use tooken_domain::basics::ids::DeliveryId;
use tooken_domain::basics::time::seconds_until;
use tooken_domain::delivery::backlog::Backlog;
use tooken_domain::delivery::lane::Route;
use tooken_domain::delivery::{Delivery, outage};
use tooken_domain::webhook::Webhook;
use tooken_domain::webhook::change::{Change, ChangeAction, Snapshot};
use tooken_shared::message::{AttemptOrder, Message};
use tooken_shared::store::DeliveryRecord;
use tooken_shared::{Fault, backlog};

use crate::batch::Batch;

/// Makes the health changes that the latest attempt owes, then queues the next attempt if there is one.
pub(crate) async fn follow_up(batch: Batch<'_>, record: &DeliveryRecord) -> Result<(), Fault> {
    let services = batch.services;
    let Delivery { id, workspace, webhook, progress, .. } = &record.delivery;
    let Some(ended_at) = progress.attempts.last().map(|attempt| attempt.ended_at()) else { return Ok(()) };

    if !progress.owed.is_empty() {
        let apply = |webhook: &mut Webhook| {
            let before = Snapshot::of_settings(webhook);
            outage::apply_owed(webhook, progress);
            let fields = before.differences(&Snapshot::of_settings(webhook));
            let disabled = Change { at: ended_at, author: None, action: ChangeAction::Disabled, fields };
            Ok::<_, Fault>(Some(disabled).filter(|change| !change.fields.is_empty()))
        };
        if let Some(changed) = services.store.edit_webhook(workspace, webhook, apply).await? {
            for event in progress.owed.iter().filter_map(|change| change.announcement(&changed)) {
                services.outbox.send(&Message::Event(event), 0).await?;
            }
        }
        services.store.settle_delivery(record).await?;
    }

    let Some(due) = progress.next_attempt_at else { return Ok(()) };
    let next = AttemptOrder::next(&record.delivery);
    let is_long = seconds_until(ended_at, due) >= services.settings.scheduler_from_seconds.into();
    match backlog_to_wait_in(batch, is_long) {
        Some(origin) => backlog::add(services, origin, vec![(next, due)]).await,
        None if is_long => {
            services
                .outbox
                .schedule(&schedule_name(id, next.number, 0), &Message::Attempt(next), due, batch.metrics)
                .await
        }
        None => services.outbox.delay_until(&Message::Attempt(next), due).await,
    }
}

/// Has an attempt that is not due yet come back when it is.
pub(crate) async fn put_off(batch: Batch<'_>, order: AttemptOrder, due: Timestamp) -> Result<(), Fault> {
    match backlog_to_wait_in(batch, false) {
        // The hop keeps it apart from the item that it came from, which is about to be deleted.
        Some(origin) => {
            backlog::add(batch.services, origin, vec![(AttemptOrder { hops: order.hops + 1, ..order }, due)])
                .await
        }
        None => put_off_alone(batch, order, due).await,
    }
}

/// The same, as a message of its own.
pub(crate) async fn put_off_alone(
    batch: Batch<'_>,
    order: AttemptOrder,
    due: Timestamp,
) -> Result<(), Fault> {
    let (delivery, number) = (order.delivery.clone(), order.number);
    let name = |hops| schedule_name(&delivery, number, hops);
    batch.services.outbox.put_off(Message::Attempt(order), due, name, batch.metrics).await
}

/// What came from a backlog waits there again, or a burst would come back to the lane as a burst of retries.
/// The slow lane serves too few a second for that, so its long waits go to Scheduler as any other's do.
fn backlog_to_wait_in(batch: Batch<'_>, is_long: bool) -> Option<&Backlog> {
    batch.origin.filter(|origin| !(is_long && origin.route == Route::Slow))
}

/// Derived, so that a repeat finds its schedule already there.
fn schedule_name(delivery: &DeliveryId, number: u32, hops: u32) -> String {
    format!("{delivery}-{number}-{hops}")
}
