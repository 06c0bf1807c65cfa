//! Recovery: a chain of messages, each queueing one page of what a webhook missed.

use tooken_domain::webhook::Webhook;
use tooken_shared::message::{Message, RecoverStage, RecoverStep};
use tooken_shared::queue::{Outgoing, QueueName};
use tooken_shared::recovery::{self, Plan};
use tooken_shared::{Fault, Services};

const PAGE: usize = 50;
/// Deliveries a second, unless the webhook's own limit is lower.
const PACE: u32 = 10;

/// Runs one step. The chain ends with the range, or when the webhook stops being active.
pub(crate) async fn run(
    services: &Services,
    step: RecoverStep,
    webhook: Option<&Webhook>,
) -> Result<(), Fault> {
    let Services { store, outbox, .. } = services;
    let Some(webhook) = webhook else { return Ok(()) };
    if !webhook.is_active() {
        return store.stop_recovery(&step).await;
    }
    if !store.claim_recover_step(&step).await? || step.stage == RecoverStage::Done {
        return Ok(());
    }
    let Plan { orders, next } = recovery::plan(services, webhook, step, PAGE).await?;
    let pace = webhook.pace().map_or(PACE, |limit| limit.clamp(1, PACE));
    let seconds_taken = (orders.len() as u32).div_ceil(pace);
    let mut messages =
        (0..).zip(orders).map(|(place, order)| Outgoing::new(&Message::Attempt(order), place / pace));
    outbox.send_all(QueueName::BulkDeliveries, &mut messages).await.into_iter().collect::<Result<(), _>>()?;
    outbox.send(&Message::Recover(next), seconds_taken).await
}
