//! `restore`: puts a stack to work on a table that it did not make.

use anyhow::{Context, Result, ensure};
use futures::{StreamExt, TryStreamExt, stream};
use tooken_domain::basics::invalid::printable;
use tooken_domain::delivery::lane::QueueName;
use tooken_shared::aws::send_to_sqs;
use tooken_shared::message::Message;
use tooken_shared::queue::{MAX_BATCH_ENTRIES, Outgoing};
use tooken_shared::store::Store;

use super::stack::{Stack, StackArgs};
use crate::output::say;

const CALLS_AT_ONCE: usize = 16;

pub(super) async fn run(args: StackArgs) -> Result<()> {
    let stack = args.connect_to_change().await?;
    let store = stack.store_to_write()?;
    let opened = store.check_keyring(&stack.encryption_keys().await?.keyring).await;
    opened.context("the stack's key is not shown to open the table's webhooks; check ExistingKeyArn")?;
    finish(&stack, &store).await.context("the restore is unfinished, and safe to run again")
}

async fn finish(stack: &Stack, store: &Store) -> Result<()> {
    let unreadable = requeue(stack, store).await?;
    if store.enable_time_to_live().await? {
        say!("Turned on the table's time to live.");
    }
    if store.enable_backups().await? {
        say!("Turned on the table's point-in-time recovery.");
    }
    let migrated = store.migrate().await?;
    if migrated > 0 {
        say!("{migrated} items migrated.");
    }
    ensure!(unreadable == 0, "{unreadable} items can't be read");
    Ok(())
}

/// Sends everything at once, as the functions put off what is not due. Returns how many items it could not read.
async fn requeue(stack: &Stack, store: &Store) -> Result<usize> {
    let sqs = aws_sdk_sqs::Client::new(&stack.config);
    let (mut deliveries, mut timers, mut unreadable) = (0, 0, 0);
    let mut work = store.pending_work();
    while let Some(page) = work.next_page().await? {
        let mut messages = Vec::new();
        for entry in page {
            match entry {
                // There may be a timer for every token, and few are due, so they keep out of the events' way.
                Ok(timer @ Message::Timer(_)) => {
                    timers += 1;
                    messages.push((QueueName::BulkEvents, timer));
                }
                Ok(review @ Message::Review(_)) => messages.push((review.queue(), review)),
                Ok(attempt) => {
                    deliveries += 1;
                    messages.push((attempt.queue(), attempt));
                }
                Err((key, fault)) => {
                    unreadable += 1;
                    eprintln!("{}", printable(&format!("{key}: {fault}")));
                }
            }
        }
        send(stack, &sqs, messages).await?;
    }
    say!("Queued {deliveries} pending deliveries and {timers} expiry timers.");
    Ok(unreadable)
}

async fn send(
    stack: &Stack,
    sqs: &aws_sdk_sqs::Client,
    mut messages: Vec<(QueueName, Message)>,
) -> Result<()> {
    messages.sort_by_key(|(queue, _)| *queue);
    let batches = messages.chunk_by(|a, b| a.0 == b.0).flat_map(|lane| lane.chunks(MAX_BATCH_ENTRIES));
    let send_batch = |batch: &[(QueueName, Message)]| {
        let url = stack.queue_url(batch[0].0);
        let outgoing = batch.iter().map(|(_, message)| Outgoing::new(message, 0)).collect();
        async move { Ok(send_to_sqs(sqs, url?, outgoing).await?.into_iter().collect::<Result<(), _>>()?) }
    };
    stream::iter(batches).map(send_batch).buffer_unordered(CALLS_AT_ONCE).try_collect().await
}
