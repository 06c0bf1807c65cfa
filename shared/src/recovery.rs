//! What one step of a recovery sends. A dry run takes the same steps, and only counts.

use std::time::Duration;

use tooken_domain::basics::ids::{DeliveryId, EventId, random_hex};
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::basics::time::plus;
use tooken_domain::delivery::DeliveryStatus;
use tooken_domain::delivery::lane::Urgency;
use tooken_domain::delivery::matching::{Matcher, SkipReason, Verdict};
use tooken_domain::delivery::pace::TurnPolicy;
use tooken_domain::delivery::recovery::{MAX_RATE, RecoverStage, brings_forward, passes};
use tooken_domain::delivery::rules::MAX_RETRY_AFTER_SECONDS;
use tooken_domain::event::catalog::TOKEN_REVOKED;
use tooken_domain::webhook::Webhook;
use tooken_domain::workspace::history::Position;

use crate::message::{AttemptOrder, Content, Inline, Message, RecoverStep};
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
    orders: Vec<AttemptOrder>,
    /// Those that an earlier try at this step has sent already.
    sent: usize,
    next: Option<String>,
}

/// Lets the workers that still go by the old limit log what they put in line.
const LINE_SETTLING_SECONDS: u32 = 5;

/// Looks through up to `limit` deliveries or events.
pub async fn plan(
    services: &Services,
    webhook: &Webhook,
    step: RecoverStep,
    limit: usize,
) -> Result<Plan, Fault> {
    let Page { orders, sent, next: cursor } = match step.stage {
        RecoverStage::Pending | RecoverStage::InLine => pending(services, webhook, &step, limit).await?,
        RecoverStage::Undelivered => undelivered(services, webhook, &step, limit).await?,
        RecoverStage::Missing => missing(services, webhook, &step, limit).await?,
        RecoverStage::Done => Page::default(),
    };
    let this = (step.urgency, step.stage);
    let mut later = passes(step.urgency.is_some(), &step.events, step.pending, step.missing)
        .into_iter()
        .skip_while(|pass| *pass != this);
    let (urgency, stage) =
        if cursor.is_some() { this } else { later.nth(1).unwrap_or((step.urgency, RecoverStage::Done)) };
    let (queued, nonce) = (step.queued + orders.len() + sent, random_hex::<8>());
    Ok(Plan {
        orders,
        next: RecoverStep { cursor, urgency, stage, queued, step: step.step + 1, nonce, ..step },
    })
}

/// Has whatever waits in line under an earlier rate limit move at the one that now holds. It may be repeated.
#[doc(hidden)]
pub async fn clear_stale_lines(services: &Services, webhook: &Webhook) -> Result<(), Fault> {
    let Services { store, outbox, clock, settings, .. } = services;
    // A retry can join a line long after its delivery was created.
    let waits = webhook.retry_schedule.as_ref().unwrap_or(&settings.retry_schedule);
    let retrying = waits.iter().map(|&wait| i64::from(wait.max(MAX_RETRY_AFTER_SECONDS))).sum::<i64>() + 60;
    for urgency in Urgency::ALL {
        let name = TurnPolicy::of(urgency, Duration::ZERO).line;
        for line in store.stale_lines(name, &webhook.id, webhook.pace()).await? {
            let since = line.since.map_or(webhook.created_at, |since| plus(since, -retrying));
            let step = RecoverStep {
                // Format 2 had revocations in the urgent line.
                urgency: Some(urgency).filter(|_| line.since.is_some()),
                stage: RecoverStage::InLine,
                rate: Some(MAX_RATE),
                ..RecoverStep::first(webhook, since, plus(clock.now(), LINE_SETTLING_SECONDS))
            };
            outbox.send(&Message::Recover(step), LINE_SETTLING_SECONDS).await?;
            store.delete_line(&line).await?;
        }
    }
    Ok(())
}

fn log_query(
    webhook: &Webhook,
    step: &RecoverStep,
    outcome: Outcome,
    limit: usize,
) -> Result<LogQuery, Fault> {
    Ok(LogQuery {
        outcome,
        urgency: step.urgency,
        since: Some(step.since),
        until: Some(step.until),
        after: step.cursor.as_deref().map(Cursor::parse).transpose().map_err(unreadable)?,
        limit,
        after_format_1: webhook.after_format_1,
        ..LogQuery::default()
    })
}

fn wants(step: &RecoverStep, event: &String) -> bool {
    let is_named = step.events.is_empty() || step.events.contains(event);
    is_named && step.urgency.is_none_or(|urgency| urgency == Urgency::of(event, false))
}

async fn pending(
    services: &Services,
    webhook: &Webhook,
    step: &RecoverStep,
    limit: usize,
) -> Result<Page, Fault> {
    let query = log_query(webhook, step, Outcome::Only(DeliveryStatus::Pending), limit)?;
    let (page, now) = (services.store.log(&webhook.id, &query).await?, services.clock.now());
    let waiting = page
        .deliveries
        .iter()
        .filter(|it| wants(step, &it.event) && brings_forward(step.stage, &it.progress, now));
    let orders =
        waiting.map(|delivery| AttemptOrder { is_early: true, ..AttemptOrder::next(delivery) }).collect();
    Ok(Page { orders, sent: 0, next: page.next.as_ref().map(Cursor::encode) })
}

async fn undelivered(
    services: &Services,
    webhook: &Webhook,
    step: &RecoverStep,
    limit: usize,
) -> Result<Page, Fault> {
    let query = log_query(webhook, step, Outcome::Undelivered, limit)?;
    let (mut entries, next) = services.store.index_entries(&webhook.id, &query).await?;
    entries.retain(|entry| wants(step, &entry.event));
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
            id => page.orders.extend(id.map(|id| AttemptOrder {
                urgency: Urgency::of(&entry.event, false),
                ..AttemptOrder::first(&step.workspace, &step.webhook, id, Content::CopyOf(met.clone()))
            })),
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
    let is_revocations = step.urgency == Some(Urgency::Revocation);
    let events = if is_revocations { vec![TOKEN_REVOKED.to_owned()] } else { step.events.clone() };
    let (since, until) = (Some(step.since), Some(step.until));
    let query = HistoryQuery { events, since, until, after, limit, ..HistoryQuery::default() };
    let mut rows = store.history_rows(workspace, &query, store.erased(workspace).await?).await?;
    let id_of = |event_id: &EventId| DeliveryId::of(workspace, event_id, &webhook.id);
    rows.found.retain(|row| wants(step, &row.event) && webhook.subscribes_to(&row.event));
    let wanted: Vec<_> = rows.found.iter().map(|row| (id_of(&row.event_id), row.event.as_str())).collect();
    let mut firsts = store.first_deliveries(&wanted).await?.into_iter();
    rows.found.retain(|_| firsts.next().flatten().is_none());

    let entries = store.history_entries(rows).await?;
    let next =
        (entries.has_more || entries.is_held).then(|| entries.last.unwrap_or_default().encode(workspace));
    let mut page = Page { next, ..Page::default() };
    for event in entries.found.iter().map(|entry| &entry.event) {
        // A dry run may ask of an inactive webhook what it would get.
        if matches!(
            Matcher::new(event).judge(webhook),
            Verdict::Deliver | Verdict::Skip(SkipReason::Inactive)
        ) {
            let inline = Inline { accepted_at: clock.now(), ..Inline::of(event) };
            page.orders.push(AttemptOrder::first(
                workspace,
                &webhook.id,
                id_of(&event.id),
                Content::Inline(inline),
            ));
        }
    }
    Ok(page)
}

fn unreadable(invalid: Invalid) -> Fault {
    Fault::unreadable("a recovery", invalid)
}
