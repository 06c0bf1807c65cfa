//! One step of draining a backlog: a page of its attempts, made here and now.

use std::time::Duration;

use futures::future::{try_join, try_join_all};
use jiff::Timestamp;
use tooken_domain::basics::time::plus;
use tooken_domain::delivery::backlog::{Backlog, Caution};
use tooken_domain::delivery::ownership::LEASE_SECONDS;
use tooken_shared::message::{AttemptOrder, DrainStep};
use tooken_shared::{Fault, backlog};

use crate::batch::Batch;
use crate::follow_up::put_off_alone;

/// Kept back from the attempts, so that one which runs out of time does not stall the whole backlog.
const TIME_TO_HAND_OVER: Duration = Duration::from_secs(3);
/// After this many, an attempt goes on as a message of its own, and so can become a dead letter.
const MAX_HOPS_IN_A_BACKLOG: u32 = 10;

pub(crate) async fn run(batch: Batch<'_>, step: DrainStep) -> Result<(), Fault> {
    let services = batch.services;
    let Some(caution) = backlog::enter(services, &step).await? else {
        return backlog::leave(services, &step, Caution::default()).await;
    };
    let page = services.store.backlog_page(&step.backlog, caution.page(step.backlog.route)).await?;
    let within = Batch { origin: Some(&step.backlog), deadline: batch.deadline - TIME_TO_HAND_OVER, ..batch };
    let results = within.attempt_all(page.orders.iter().map(|(order, _)| order.clone()).collect()).await;
    let unfinished =
        page.orders.iter().zip(results).filter_map(|(waiting, result)| Some((waiting, result.err()?)));
    put_back(batch, &step.backlog, unfinished.collect()).await?;
    services.store.delete_backlog_page(&page).await?;
    if page.has_more {
        backlog::go_on(services, step, caution.after_success()).await
    } else {
        backlog::leave(services, &step, caution.after_success()).await
    }
}

/// Has the attempts that met a fault come again, without holding up the rest.
async fn put_back(
    batch: Batch<'_>,
    origin: &Backlog,
    unfinished: Vec<(&(AttemptOrder, Timestamp), Fault)>,
) -> Result<(), Fault> {
    let (mut again, mut alone) = (Vec::new(), Vec::new());
    for ((order, due), fault) in unfinished {
        tracing::warn!(delivery = %order.delivery, error = %fault, "put back");
        if order.hops < MAX_HOPS_IN_A_BACKLOG {
            again.push((AttemptOrder { hops: order.hops + 1, ..order.clone() }, plus(*due, LEASE_SECONDS)));
        } else {
            alone.push(put_off_alone(batch, order.clone(), plus(batch.services.clock.now(), LEASE_SECONDS)));
        }
    }
    try_join(backlog::add(batch.services, origin, again), try_join_all(alone)).await.map(drop)
}
