//! Delivery: claims an attempt, sends it, records it and queues the next. An endpoint's failure is a result here,
//! never an error; only our own faults leave a record unfinished.

mod follow_up;
mod job;
mod legacy;
mod outcome;
mod pace;
mod recover;
mod send;
pub mod transport;
mod triage;
mod worker;

use std::sync::Arc;

use async_trait::async_trait;
use futures::future::{OptionFuture, join, join_all};
use tokio::time::Instant;
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::webhook::Webhook;
use tooken_shared::batch::{Handler, Record, Report, before};
use tooken_shared::keyring::Keyring;
use tooken_shared::message::{AttemptOrder, Message};
use tooken_shared::metrics::Metrics;
use tooken_shared::queue::QueueName;
use tooken_shared::store::FoundWebhooks;
use tooken_shared::{Fault, Services};

use crate::job::Job;
#[allow(deprecated, reason = "this is where released programs find it")]
pub use crate::legacy::rules;
use crate::transport::Transport;
use crate::worker::{Tools, Worker};

/// The handler of both deliveries queues.
pub struct Deliverer {
    services: Services,
    transport: Arc<dyn Transport>,
}

/// What a batch's records share.
struct Context<'a> {
    keyring: &'a Keyring,
    found: FoundWebhooks,
}

impl Context<'_> {
    fn webhook(&self, workspace: &WorkspaceId, id: &WebhookId) -> Result<Option<&Webhook>, Fault> {
        let found = self.found.webhooks.get(id).map(Result::as_ref).transpose().map_err(Fault::clone)?;
        Ok(found.filter(|webhook| webhook.workspace == *workspace))
    }
}

impl Deliverer {
    /// A handler that reaches endpoints through `transport`.
    pub fn new(services: Services, transport: Arc<dyn Transport>) -> Self {
        Self { services, transport }
    }

    async fn read_context(&self, jobs: &[Job<'_>]) -> Result<Context<'_>, Fault> {
        let wanted = jobs.iter().filter_map(|job| match &job.message {
            Ok(Message::Attempt(order)) => Some((&order.workspace, &order.webhook)),
            Ok(Message::Recover(step)) => Some((&step.workspace, &step.webhook)),
            _ => None,
        });
        let wanted: Vec<_> = wanted.collect();
        let (keyring, found) =
            join(self.services.keys.keyring(), self.services.store.find_webhooks(&wanted)).await;
        Ok(Context { keyring: keyring?, found: found? })
    }
}

/// A record's id, and what came of it.
type Handled = (String, Result<(), Fault>);

/// One invocation.
struct Batch<'a> {
    deliverer: &'a Deliverer,
    context: Result<Context<'a>, Fault>,
    metrics: Metrics,
    deadline: Instant,
}

impl Batch<'_> {
    fn is_timing_out(&self, order: &AttemptOrder) -> bool {
        let found = self.context.as_ref().ok().and_then(|context| context.found.webhooks.get(&order.webhook));
        matches!(found, Some(Ok(webhook)) if webhook.is_active() && webhook.health.timing_out)
    }

    async fn handle(&self, job: Job<'_>) -> Handled {
        (job.record.id.clone(), before(self.deadline, self.carry_out(job)).await)
    }

    async fn carry_out(&self, Job { record, message, claimed }: Job<'_>) -> Result<(), Fault> {
        let Deliverer { services, transport } = self.deliverer;
        let context = self.context.as_ref().map_err(Fault::clone);
        let reason = match message {
            Ok(Message::Attempt(order)) => {
                let (context, metrics) = (context?, &self.metrics);
                let webhook = context.webhook(&order.workspace, &order.webhook)?;
                // Nothing may be stored for a deleted workspace, not even a cancellation.
                if webhook.is_none() && context.found.erased.contains_key(&order.workspace) {
                    return Ok(());
                }
                let tools =
                    Tools { services, transport: transport.as_ref(), keyring: context.keyring, metrics };
                return Worker::new(tools, order, webhook).run(claimed.transpose()?).await;
            }
            Ok(Message::Recover(step)) => {
                let webhook = context?.webhook(&step.workspace, &step.webhook)?;
                return recover::run(services, step, webhook).await;
            }
            Ok(_) => "this message belongs on the events queue".to_owned(),
            Err(fault) => fault.to_string(),
        };
        services.outbox.dead_letter(QueueName::Deliveries, record, &reason).await
    }

    /// Handles the urgent messages of one webhook that is timing out.
    async fn probe_and_divert(&self, (webhook, mut jobs): (WebhookId, Vec<Job<'_>>)) -> Vec<Handled> {
        let services = &self.deliverer.services;
        let may_probe =
            before(self.deadline, async { Ok(triage::may_probe(services, &webhook).await) }).await;
        let probing = may_probe.unwrap_or(false).then(|| self.handle(jobs.remove(0)));
        let (ids, messages): (Vec<_>, Vec<_>) =
            jobs.into_iter().filter_map(|job| Some((job.record.id.clone(), triage::diverted(job)?))).unzip();
        let diverting = before(self.deadline, async { Ok(services.outbox.send_messages(&messages).await) });
        let (probed, diverted) = join(OptionFuture::from(probing), diverting).await;
        let diverted = diverted.unwrap_or_else(|fault| vec![Err(fault); ids.len()]);
        ids.into_iter().zip(diverted).chain(probed).collect()
    }
}

#[async_trait]
impl Handler for Deliverer {
    async fn handle(&self, records: Vec<Record>, deadline: Instant) -> Report {
        let mut jobs: Vec<Job<'_>> = records.iter().map(Job::of).collect();
        // Side by side, so that a request waits for one call and not two.
        let claiming = before(deadline, job::claim_all(&self.services, &jobs));
        let (context, claims) = join(before(deadline, self.read_context(&jobs)), claiming).await;
        let context = context.and_then(|context| {
            claims?.into_iter().for_each(|(position, claimed)| jobs[position].claimed = Some(claimed));
            Ok(context)
        });
        let batch = Batch { deliverer: self, context, metrics: Metrics::default(), deadline };
        let sorted = triage::sort(jobs, |order| batch.is_timing_out(order));
        // The trigger's batch size bounds these joins.
        let ordinary = join_all(sorted.ordinary.into_iter().map(|job| batch.handle(job)));
        let timing_out = join_all(sorted.timing_out.into_iter().map(|group| batch.probe_and_divert(group)));
        let (ordinary, timing_out) = join(ordinary, timing_out).await;
        Report::new(ordinary.into_iter().chain(timing_out.into_iter().flatten()), batch.metrics)
    }
}
