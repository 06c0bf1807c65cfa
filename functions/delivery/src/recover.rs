//! Recovery: a chain of messages, each sending one page of what a webhook missed.

use futures::future::try_join_all;
use tooken_domain::delivery::lane::Route;
use tooken_domain::delivery::recovery::{RecoverStage, next_rate, page_size};
use tooken_shared::message::{Message, RecoverStep};
use tooken_shared::recovery::{self, Plan};
use tooken_shared::{Fault, Services, backlog};

/// How many of a page's first deliveries show how the endpoint is taking it.
const SAMPLE: usize = 3;

/// Runs one step. The chain ends with the range, or when the webhook stops being active.
pub(crate) async fn run(services: &Services, mut step: RecoverStep) -> Result<(), Fault> {
    let Services { store, outbox, .. } = services;
    let found = store.find_webhooks(&[(&step.workspace, &step.webhook)]).await?;
    let Some(webhook) = found.get(&step.workspace, &step.webhook)? else { return Ok(()) };
    if let Some((cursor, change)) = step.record.take().as_deref() {
        store.record_change(webhook, cursor, change).await?;
    }
    if !webhook.is_active() {
        return store.stop_recovery(&step).await;
    }
    if !store.claim_recover_step(&step).await? || step.stage == RecoverStage::Done {
        return Ok(());
    }
    let sample = try_join_all(step.sample.iter().map(|id| store.delivery(id))).await?;
    let sample: Vec<_> = sample.into_iter().map(|record| Some(record?.delivery.progress)).collect();
    step.reached_rate = next_rate(step.reached_rate, &sample);
    let rate = step.rate.unwrap_or(step.reached_rate).min(webhook.pace().unwrap_or(u32::MAX)).max(1);
    let (adapts, began_at) = (step.rate.is_none(), step.cursor.clone());

    let Plan { orders, mut next } = recovery::plan(services, webhook, step, page_size(rate)).await?;
    next.sample =
        orders.iter().take(if adapts { SAMPLE } else { 0 }).map(|order| order.delivery.clone()).collect();
    let seconds_taken = (orders.len() as u32).div_ceil(rate);
    let routed = (0..).zip(orders).map(|(place, order)| {
        let route = Route::choose(order.urgency, webhook.is_slow(), true);
        (order, route, place / rate)
    });
    backlog::send(services, &routed.collect::<Vec<_>>()).await.into_iter().collect::<Result<(), _>>()?;
    // A step that got no further has met a write to the history that is under way.
    let least_wait = u32::from(next.cursor.is_some() && next.cursor == began_at);
    outbox.send(&Message::Recover(next), seconds_taken.max(least_wait)).await
}
