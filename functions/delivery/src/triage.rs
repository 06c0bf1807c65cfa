//! Keeping a batch's functions for the work that can use them.
//!
//! An endpoint that times out holds a function for ten seconds a message. Of its urgent messages, one every so often
//! is tried where it is, and finds out whether the endpoint is well again. The rest are moved to the bulk queue.

use std::collections::BTreeMap;

use tooken_domain::basics::ids::WebhookId;
use tooken_domain::delivery::ownership::Ownership;
use tooken_shared::Services;
use tooken_shared::message::{AttemptOrder, Message, Urgency};
use tooken_shared::store::TurnCounter;

use crate::job::Job;

/// A timeout and then the second wait of the default schedule, so that a lone event's retries are all probes.
const SECONDS_BETWEEN_PROBES: i64 = 15;

/// A batch, sorted.
#[derive(Default)]
pub(crate) struct Sorted<'a> {
    pub ordinary: Vec<Job<'a>>,
    pub timing_out: BTreeMap<WebhookId, Vec<Job<'a>>>,
}

pub(crate) fn sort<'a>(jobs: Vec<Job<'a>>, is_timing_out: impl Fn(&AttemptOrder) -> bool) -> Sorted<'a> {
    let mut sorted = Sorted::default();
    for job in jobs {
        match job.order().filter(|order| order.urgency == Urgency::Urgent && is_timing_out(order)) {
            Some(order) => sorted.timing_out.entry(order.webhook.clone()).or_default().push(job),
            None => sorted.ordinary.push(job),
        }
    }
    sorted
}

/// Whether it is time to try this webhook on the urgent queue. In doubt it is not: the bulk queue loses nothing.
pub(crate) async fn may_probe(services: &Services, webhook: &WebhookId) -> bool {
    let probes = TurnCounter { name: "probe", webhook, rate: 1 }.stretched(100 * SECONDS_BETWEEN_PROBES);
    services.store.take_turn_if_idle(probes, services.clock.now()).await.unwrap_or(false)
}

pub(crate) fn diverted(job: Job<'_>) -> Option<Message> {
    let Ok(Message::Attempt(order)) = job.message else { return None };
    let passed_on = matches!(job.claimed, Some(Ok(Some(record))) if matches!(record.ownership(false), Ownership::Ours { .. }));
    Some(Message::Attempt(AttemptOrder { urgency: Urgency::Diverted, passed_on, ..order }))
}
