//! Deleting a workspace: at once its keys and webhooks, then the rest by a chain of messages.
//!
//! The chain passes twice through what the workspace holds, the second time for what workers that were under way
//! wrote behind the first, and for what the index did not list yet.

use std::time::Duration;

use jiff::Timestamp;
use tooken_domain::basics::ids::{WebhookId, WorkspaceId, digest, random_hex};
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::expiry::watch::Watch;

use crate::batch::Record;
use crate::message::{ErasePart, EraseStep, Message, Unschedule};
use crate::queue::{MAX_DELAY_SECONDS, Outgoing};
use crate::store::Remains;
use crate::{Fault, Services};

/// Lets the index list a key that was made a moment before.
const FIRST_STEP_DELAY_SECONDS: u32 = 2;

/// Begins an erasure. Once this succeeds, the erasure ends whatever crashes.
pub async fn begin(services: &Services, workspace: &WorkspaceId) -> Result<(), Fault> {
    let Services { store, outbox, clock, .. } = services;
    store.mark_erased(workspace, clock.now()).await?;
    let step = EraseStep::first(random_hex::<16>(), workspace.clone(), ErasePart::Tokens);
    outbox.send(&Message::Erase(step), FIRST_STEP_DELAY_SECONDS).await?;
    store.shut_workspace(workspace).await?;
    // Marked again, to cover what its keys and webhooks still did in between.
    store.mark_erased(workspace, clock.now()).await?;
    // Whatever is made after the answer must fall in a later millisecond than the mark.
    tokio::time::sleep(Duration::from_millis(1)).await;
    Ok(())
}

/// Erases one page, and queues the next.
pub async fn run(services: &Services, step: &EraseStep) -> Result<(), Fault> {
    let Services { store, outbox, .. } = services;
    let (workspace, erased) = (&step.workspace, store.renew_mark(&step.workspace).await?);
    let Some(erased_at) = erased.0 else { return give_up(services, step).await };
    if !store.claim_erase_step(step).await? {
        return Ok(());
    }
    let after = step.cursor.clone();
    if after.is_none() && matches!(step.part, ErasePart::Tokens | ErasePart::Table) {
        store.shut_workspace(workspace).await?;
    }
    // A later row may be all that leads to an entry which a worker is still to write.
    let through = if step.is_last_pass { Timestamp::MAX } else { erased_at };
    let cursor = match &step.part {
        ErasePart::Tokens => erase(services, step, store.remains_of_tokens(workspace, after).await?).await?,
        ErasePart::Strays => erase(services, step, store.stray_remains(workspace, after).await?).await?,
        ErasePart::Changes => {
            erase(services, step, store.remains_of_changes(workspace, after).await?).await?
        }
        ErasePart::Webhooks => erase_next_webhook(services, step).await?,
        ErasePart::History => {
            erase(services, step, store.remains_of_history(workspace, erased, through, after).await?).await?
        }
        ErasePart::Backlogs => {
            erase(services, step, store.remains_of_backlogs(workspace, after).await?).await?
        }
        ErasePart::Table => erase(services, step, store.remains(workspace, after).await?).await?,
        ErasePart::Webhook(id) if erase_webhook(services, workspace, id).await? == Left::More => {
            Some(Default::default())
        }
        ErasePart::Webhook(_) => return Ok(()),
    };
    let next =
        EraseStep { cursor, step: step.step.saturating_add(1), nonce: random_hex::<8>(), ..step.clone() };
    if next.cursor.is_some() {
        return outbox.send(&Message::Erase(next), 0).await;
    }
    match part_after(services, step).await? {
        Some(part) => outbox.send(&Message::Erase(EraseStep { part, ..next }), 0).await,
        None if step.is_last_pass => {
            tracing::info!(%workspace, "erased");
            Ok(())
        }
        None => {
            let again = EraseStep { part: ErasePart::Tokens, is_last_pass: true, ..next };
            outbox.send(&Message::Erase(again), MAX_DELAY_SECONDS).await
        }
    }
}

async fn part_after(services: &Services, step: &EraseStep) -> Result<Option<ErasePart>, Fault> {
    Ok(match step.part {
        ErasePart::Tokens => Some(ErasePart::Strays),
        ErasePart::Strays => Some(ErasePart::Changes),
        ErasePart::Changes => Some(ErasePart::Webhooks),
        ErasePart::Webhooks => Some(ErasePart::History),
        ErasePart::History => Some(ErasePart::Backlogs),
        ErasePart::Backlogs if !services.store.is_all_reachable().await? => {
            tracing::warn!(workspace = %step.workspace, "scanning the whole table; run migrate to spare later erasures that");
            Some(ErasePart::Table)
        }
        ErasePart::Backlogs | ErasePart::Table | ErasePart::Webhook(_) => None,
    })
}

/// Without the mark nothing tells the deleted workspace's things from a later one's. A dead letter raises an alarm.
async fn give_up(services: &Services, step: &EraseStep) -> Result<(), Fault> {
    // Producers can write to this queue, but only the API makes the mark, and it begins with another part.
    if step.step == 0 && step.part == ErasePart::Table {
        return Ok(());
    }
    let (body, sent_at) = (Message::Erase(step.clone()).encode(), services.clock.now());
    let record = Record { id: step.job.clone(), origin_id: step.job.clone(), sent_at, body };
    let reason = format!(
        "the erasure of {} is unfinished, and its mark is gone; delete the workspace again, unless its id is back in use",
        step.workspace
    );
    services.outbox.dead_letter(QueueName::BulkEvents, &record, &reason).await
}

/// Deletes a page's schedules and then its items, and returns where to go on.
async fn erase(
    services: &Services,
    step: &EraseStep,
    remains: Remains,
) -> Result<Option<(String, String)>, Fault> {
    let mut unschedules = remains.watches.iter().flat_map(Watch::schedules).map(|name| {
        Outgoing::new(
            &Message::Unschedule(Unschedule { workspace: step.workspace.clone(), name, hops: 0 }),
            0,
        )
    });
    let sent = services.outbox.send_all(QueueName::BulkEvents, &mut unschedules).await;
    sent.into_iter().collect::<Result<(), _>>()?;
    services.store.delete_remains(&remains).await?;
    Ok(remains.next)
}

/// What is left of a webhook after one page.
#[derive(PartialEq)]
enum Left {
    More,
    Nothing,
    /// It belongs to a later workspace with the same id.
    All,
}

async fn erase_webhook(services: &Services, workspace: &WorkspaceId, id: &WebhookId) -> Result<Left, Fault> {
    let store = &services.store;
    if store.webhooks(workspace).await?.iter().any(|webhook| webhook.id == *id) {
        return Ok(Left::All);
    }
    let (remains, has_more) = store.remains_of_webhook(id).await?;
    store.delete_remains(&remains).await?;
    Ok(if has_more { Left::More } else { Left::Nothing })
}

/// Erases a page of the first webhook that the chain has not passed, and returns where to go on.
async fn erase_next_webhook(
    services: &Services,
    step: &EraseStep,
) -> Result<Option<(String, String)>, Fault> {
    let (Services { store, outbox, .. }, workspace) = (services, &step.workspace);
    let after = step.cursor.as_ref().map_or("wh_", |(_, after)| after);
    let Some(id) = store.former_webhook(workspace, after).await? else { return Ok(None) };
    let left = erase_webhook(services, workspace, &id).await?;
    if left == Left::Nothing {
        // Its second pass is a chain of its own, so that its id can leave the table now.
        let again = EraseStep::first(
            digest(&[&step.job, id.as_str()]),
            workspace.clone(),
            ErasePart::Webhook(id.clone()),
        );
        outbox.send(&Message::Erase(again), MAX_DELAY_SECONDS).await?;
        store.forget_former_webhook(workspace, &id).await?;
    }
    Ok(Some((String::new(), if left == Left::More { after.to_owned() } else { id.to_string() })))
}
