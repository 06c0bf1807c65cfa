//! One step of draining a backlog: a page of its attempts, made here and now.

use std::time::Duration;

use futures::future::try_join_all;
use tooken_domain::basics::time::plus;
use tooken_domain::delivery::ownership::LEASE_SECONDS;
use tooken_shared::message::{AttemptOrder, DrainStep};
use tooken_shared::{Fault, backlog};

use crate::batch::Batch;
use crate::follow_up::put_off_alone;

/// Kept back from the attempts, so that one which runs out of time does not stall the whole backlog.
const TIME_TO_HAND_OVER: Duration = Duration::from_secs(3);

pub(crate) async fn run(batch: Batch<'_>, step: DrainStep) -> Result<(), Fault> {
    let services = batch.services;
    if backlog::enter(services, &step).await? {
        let page = services.store.backlog_page(&step.backlog).await?;
        let within =
            Batch { origin: Some(&step.backlog), deadline: batch.deadline - TIME_TO_HAND_OVER, ..batch };
        let results = within.attempt_all(page.orders.clone()).await;
        let unfinished =
            page.orders.iter().zip(results).filter_map(|(order, result)| Some((order, result.err()?)));
        try_join_all(unfinished.map(|(order, fault)| set_aside(batch, order, fault))).await?;
        services.store.delete_backlog_page(&page).await?;
        if page.has_more {
            return backlog::go_on(services, step).await;
        }
    }
    backlog::leave(services, &step).await
}

/// As a message of its own it holds up no other, and becomes a dead letter if it can never be finished.
async fn set_aside(batch: Batch<'_>, order: &AttemptOrder, fault: Fault) -> Result<(), Fault> {
    tracing::warn!(delivery = %order.delivery, error = %fault, "set aside");
    put_off_alone(batch, order.clone(), plus(batch.services.clock.now(), LEASE_SECONDS)).await
}
