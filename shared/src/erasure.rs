//! Deleting a workspace: at once its keys and webhooks, then the rest by a chain of messages.

use std::time::Duration;

use tooken_domain::basics::ids::{WorkspaceId, random_hex};
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::expiry::watch::Watch;

use crate::message::{EraseStep, Message, Unschedule};
use crate::queue::{MAX_DELAY_SECONDS, Outgoing};
use crate::{Fault, Services};

/// Lets the index list a key that was made a moment before.
const FIRST_STEP_DELAY_SECONDS: u32 = 2;

/// Begins an erasure. Once this succeeds, the erasure ends whatever crashes.
pub async fn begin(services: &Services, workspace: &WorkspaceId) -> Result<(), Fault> {
    let Services { store, outbox, clock, .. } = services;
    store.mark_erased(workspace, clock.now()).await?;
    let (job, nonce) = (random_hex::<16>(), random_hex::<8>());
    let step =
        EraseStep { job, workspace: workspace.clone(), cursor: None, is_last_pass: false, step: 0, nonce };
    outbox.send(&Message::Erase(step), FIRST_STEP_DELAY_SECONDS).await?;
    store.shut_workspace(workspace).await?;
    // Marked again, to cover what its keys and webhooks still did in between.
    store.mark_erased(workspace, clock.now()).await?;
    // Whatever is made after the answer must fall in a later millisecond than the mark.
    tokio::time::sleep(Duration::from_millis(1)).await;
    Ok(())
}

/// Erases one page. The table is passed twice, the second time for what workers under way wrote behind the first.
pub async fn run(services: &Services, step: &EraseStep) -> Result<(), Fault> {
    let Services { store, outbox, .. } = services;
    let workspace = &step.workspace;
    // Producers can write to this queue, but only the API makes the mark.
    if store.erased(workspace).await?.0.is_none() || !store.claim_erase_step(step).await? {
        return Ok(());
    }
    if step.cursor.is_none() {
        store.shut_workspace(workspace).await?;
    }
    let remains = store.remains(workspace, step.cursor.clone()).await?;
    let mut unschedules = remains.watches.iter().flat_map(Watch::schedules).map(|name| {
        Outgoing::new(&Message::Unschedule(Unschedule { workspace: workspace.clone(), name, hops: 0 }), 0)
    });
    outbox.send_all(QueueName::BulkEvents, &mut unschedules).await.into_iter().collect::<Result<(), _>>()?;
    store.delete_remains(&remains).await?;

    let ends_pass = remains.next.is_none();
    if ends_pass && step.is_last_pass {
        tracing::info!(%workspace, "erased");
        return Ok(());
    }
    let is_last_pass = step.is_last_pass || ends_pass;
    let next = EraseStep {
        cursor: remains.next,
        is_last_pass,
        step: step.step.saturating_add(1),
        nonce: random_hex::<8>(),
        ..step.clone()
    };
    outbox.send(&Message::Erase(next), if ends_pass { MAX_DELAY_SECONDS } else { 0 }).await
}
