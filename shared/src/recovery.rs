//! What one step of a recovery sends. A dry run takes the same steps, and only counts.

use tooken_domain::basics::ids::{DeliveryId, EventId, random_hex};
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::delivery::matching::{Matcher, SkipReason, Verdict};
use tooken_domain::webhook::Webhook;
use tooken_domain::workspace::history::Position;

use crate::message::{AttemptOrder, Content, Inline, RecoverStage, RecoverStep, Urgency};
use crate::store::{Cursor, HistoryQuery, LogQuery, Outcome};
use crate::{Fault, Services};

/// One step's work.
pub struct Plan {
    /// What to send.
    pub orders: Vec<AttemptOrder>,
    /// The step after it.
    pub next: RecoverStep,
}

#[derive(Default)]
struct Page {
    deliveries: Vec<(DeliveryId, Content)>,
    /// Those that an earlier try at this step has sent already.
    sent: usize,
    next: Option<String>,
}

/// Looks through up to `limit` deliveries or events.
pub async fn plan(
    services: &Services,
    webhook: &Webhook,
    step: RecoverStep,
    limit: usize,
) -> Result<Plan, Fault> {
    let page = match step.stage {
        RecoverStage::Undelivered => undelivered(services, webhook, &step, limit).await?,
        RecoverStage::Missing => missing(services, webhook, &step, limit).await?,
        RecoverStage::Done => Page::default(),
    };
    let stage = match step.stage {
        stage if page.next.is_some() => stage,
        RecoverStage::Undelivered if step.missing => RecoverStage::Missing,
        _ => RecoverStage::Done,
    };
    let queued = step.queued + page.deliveries.len() + page.sent;
    let order = |(id, content)| AttemptOrder {
        urgency: Urgency::Bulk,
        ..AttemptOrder::first(&step.workspace, &step.webhook, id, content)
    };
    let orders = page.deliveries.into_iter().map(order).collect();
    let (cursor, nonce) = (page.next, random_hex::<8>());
    Ok(Plan { orders, next: RecoverStep { cursor, stage, queued, step: step.step + 1, nonce, ..step } })
}

async fn undelivered(
    services: &Services,
    webhook: &Webhook,
    step: &RecoverStep,
    limit: usize,
) -> Result<Page, Fault> {
    let after = step.cursor.as_deref().map(Cursor::parse).transpose().map_err(unreadable)?;
    let (since, until) = (Some(step.since), Some(step.until));
    let query = LogQuery { outcome: Outcome::Undelivered, since, until, after, limit, ..LogQuery::default() };
    let (mut entries, next) = services.store.index_entries(&webhook.id, &query).await?;
    entries.retain(|entry| step.events.is_empty() || step.events.contains(&entry.event));
    let families =
        services.store.families(entries.iter().map(|entry| entry.place.id().clone()).collect()).await?;
    let mut page = Page { next: next.as_ref().map(Cursor::encode), ..Page::default() };
    for entry in entries {
        let (met, Some(family)) = (entry.place.id(), families.get(&(webhook.id.clone(), entry.event_id)))
        else {
            continue;
        };
        match family.recovery_id(met, step.since, step.began.unwrap_or(step.until)) {
            Some(id) if family.has(&id) => page.sent += 1,
            id => page.deliveries.extend(id.map(|id| (id, Content::CopyOf(met.clone())))),
        }
    }
    Ok(page)
}

async fn missing(
    services: &Services,
    webhook: &Webhook,
    step: &RecoverStep,
    limit: usize,
) -> Result<Page, Fault> {
    let Services { store, clock, .. } = services;
    let workspace = &webhook.workspace;
    let after = step
        .cursor
        .as_deref()
        .map(|cursor| Position::parse(cursor, workspace))
        .transpose()
        .map_err(unreadable)?;
    let (events, since, until) = (step.events.clone(), Some(step.since), Some(step.until));
    let query = HistoryQuery { events, since, until, after, limit, ..HistoryQuery::default() };
    let mut rows = store.history_rows(workspace, &query, store.erased(workspace).await?).await?;
    let id_of = |event_id: &EventId| DeliveryId::of(workspace, event_id, &webhook.id);
    rows.found.retain(|row| webhook.subscribes_to(&row.event));
    let ids: Vec<DeliveryId> = rows.found.iter().map(|row| id_of(&row.event_id)).collect();
    let existing = store.existing_deliveries(&ids).await?;
    rows.found.retain(|row| !existing.contains(&id_of(&row.event_id)));

    let entries = store.history_entries(rows).await?;
    let next = entries.last.filter(|_| entries.has_more).map(|last| last.encode(workspace));
    let mut page = Page { next, ..Page::default() };
    for event in entries.found.iter().map(|entry| &entry.event) {
        // A dry run may ask of an inactive webhook what it would get.
        if matches!(
            Matcher::new(event).judge(webhook),
            Verdict::Deliver | Verdict::Skip(SkipReason::Inactive)
        ) {
            let inline = Inline { accepted_at: clock.now(), ..Inline::of(event) };
            page.deliveries.push((id_of(&event.id), Content::Inline(inline)));
        }
    }
    Ok(page)
}

fn unreadable(invalid: Invalid) -> Fault {
    Fault::unreadable("a recovery", invalid)
}
