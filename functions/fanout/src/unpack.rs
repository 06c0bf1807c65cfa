//! A producer's `{"events": […]}`. Its events are queued again as the API would have queued them, so that whichever
//! queue it came by does little for it, and a revocation in it waits for nothing else in it.

use futures::future::{join, try_join_all};
use tooken_domain::basics::invalid::Invalid;
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::event::batch::MAX_EVENTS;
use tooken_domain::event::wrappers::Entry;
use tooken_shared::batch::Record;
use tooken_shared::metrics::{Count, Metrics};
use tooken_shared::{Fault, Services};

use crate::intake;

/// Sees to a message that is no single event, for the reason `invalid`.
pub(crate) async fn run(
    services: &Services,
    record: &Record,
    invalid: &Invalid,
    metrics: &Metrics,
) -> Result<(), Fault> {
    let entries = match intake::entries(record).unwrap_or_else(|| Err(invalid.clone())) {
        Ok(entries) => entries,
        Err(invalid) => return reject(services, record.clone(), invalid.message, metrics).await,
    };
    let (mut events, mut letters) = (Vec::new(), Vec::new());
    for entry in entries {
        match entry.event() {
            Ok(event) => events.push(event),
            Err(invalid) => letters.push(reject(services, record_of(entry), invalid.message, metrics)),
        }
    }
    let (sent, rejected) = join(services.outbox.send_events(events, MAX_EVENTS), try_join_all(letters)).await;
    sent.into_iter().chain([rejected.map(drop)]).collect()
}

async fn reject(services: &Services, record: Record, reason: String, metrics: &Metrics) -> Result<(), Fault> {
    services.outbox.dead_letter(QueueName::Events, &record, &reason).await?;
    metrics.count(Count::EventsRejected, 1);
    Ok(())
}

fn record_of(Entry { text, message_id, sent_at }: Entry) -> Record {
    Record { id: message_id.clone(), origin_id: message_id, sent_at, body: text }
}
