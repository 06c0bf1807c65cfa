//! What Lambda's SQS trigger does on AWS: hands batches to a handler, several at once.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use tokio::task::JoinSet;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tooken_domain::delivery::lane::QueueName;
use tooken_shared::batch::Handler;

use super::queue::{LocalQueues, Taken};
use super::table_thread::TableThread;

/// As long as a deployed function has.
const TIME_FOR_A_BATCH: Duration = Duration::from_secs(29);
/// A queue that has been emptied rests this long, so that a steady stream makes full batches and not single ones.
const TIME_TO_GATHER: Duration = Duration::from_millis(16);

/// Runs until `stop`, then finishes the batches under way.
pub(super) async fn run(
    queues: Arc<LocalQueues>,
    queue: QueueName,
    handler: Arc<dyn Handler>,
    table: TableThread,
    stop: CancellationToken,
) {
    let mut batches = JoinSet::new();
    while let Some(taken) = stop.run_until_cancelled(queues.take(queue)).await {
        let may_gather = taken.was_last;
        batches.spawn(handle(queues.clone(), queue, handler.clone(), taken));
        while batches.try_join_next().is_some() {}
        if may_gather {
            tokio::time::sleep(TIME_TO_GATHER).await;
        }
        // When the table is what lags, more in flight would only take memory. Waiting also fills the next batch.
        table.catch_up().await;
    }
    while batches.join_next().await.is_some() {}
}

async fn handle(queues: Arc<LocalQueues>, queue: QueueName, handler: Arc<dyn Handler>, taken: Taken) {
    let report = match queues.read(&taken) {
        Ok(records) => {
            let handling = handler.handle(records, Instant::now() + TIME_FOR_A_BATCH);
            AssertUnwindSafe(handling).catch_unwind().await.ok()
        }
        Err(error) => {
            tracing::error!(%error, "queued messages could not be read");
            None
        }
    };
    let is_finished =
        |id: &str| report.as_ref().is_some_and(|report| report.unfinished.iter().all(|other| other != id));
    queues.settle(queue, taken, is_finished);
}
