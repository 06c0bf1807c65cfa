//! Delivery: claims an attempt, sends it, records it and queues the next. An endpoint's failure is a result here,
//! never an error; only our own faults leave a record unfinished.

mod batch;
mod drain;
mod faltering;
mod follow_up;
mod legacy;
mod outcome;
mod pace;
mod promptness;
mod recover;
mod send;
pub mod transport;
mod worker;

use std::sync::Arc;

use async_trait::async_trait;
use futures::future::{join, join_all};
use tokio::time::Instant;
use tooken_domain::delivery::lane::QueueName;
use tooken_shared::batch::{Handler, Record, Report, before};
use tooken_shared::message::Message;
use tooken_shared::metrics::Metrics;
use tooken_shared::{Fault, Services};

use crate::batch::Batch;
#[allow(deprecated, reason = "this is where released programs find it")]
pub use crate::legacy::rules;
use crate::send::Sessions;
use crate::transport::Transport;

/// The handler of every deliveries queue.
pub struct Deliverer {
    services: Services,
    transport: Arc<dyn Transport>,
    sessions: Sessions,
}

impl Deliverer {
    /// A handler that reaches endpoints through `transport`.
    pub fn new(services: Services, transport: Arc<dyn Transport>) -> Self {
        Self { services, transport, sessions: Sessions::default() }
    }
}

#[async_trait]
impl Handler for Deliverer {
    async fn handle(&self, records: Vec<Record>, deadline: Instant) -> Report {
        let metrics = Metrics::default();
        let batch = Batch {
            services: &self.services,
            transport: self.transport.as_ref(),
            sessions: &self.sessions,
            metrics: &metrics,
            began: Instant::now(),
            deadline,
            origin: None,
        };
        let (mut ids, mut orders, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for record in records {
            match Message::decode(&record.body) {
                Ok(Message::Attempt(order)) => {
                    ids.push(record.id);
                    orders.push(order);
                }
                other => others.push(async move {
                    let result = before(deadline, handle_other(batch, &record, other)).await;
                    (record.id, result)
                }),
            }
        }
        let (attempted, others) = join(batch.attempt_all(orders), join_all(others)).await;
        Report::new(ids.into_iter().zip(attempted).chain(others), metrics)
    }
}

async fn handle_other(
    batch: Batch<'_>,
    record: &Record,
    message: Result<Message, Fault>,
) -> Result<(), Fault> {
    let reason = match message {
        Ok(Message::Drain(step)) => return drain::run(batch, step).await,
        Ok(Message::Recover(step)) => return recover::run(batch.services, step).await,
        Ok(_) => "this message belongs on the events queue".to_owned(),
        Err(fault) => fault.to_string(),
    };
    batch.services.outbox.dead_letter(QueueName::Deliveries, record, &reason).await
}
