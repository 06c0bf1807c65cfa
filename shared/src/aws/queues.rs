//! SQS and EventBridge Scheduler.

use std::sync::OnceLock;

use async_trait::async_trait;
use aws_sdk_scheduler::types::{
    ActionAfterCompletion, DeadLetterConfig, FlexibleTimeWindow, FlexibleTimeWindowMode, Target,
};
use aws_sdk_sqs::types::{MessageAttributeValue, SendMessageBatchRequestEntry};
use aws_smithy_types::error::operation::BuildError;
use aws_types::SdkConfig;
use jiff::Timestamp;
use tooken_domain::delivery::lane::QueueName;

use crate::Fault;
use crate::message::Message;
use crate::queue::{Outgoing, Queues};

/// Where a stack's queues and schedules are. A lane that it lacks has a stand-in.
#[derive(Debug, Clone, Default)]
pub struct QueueAddresses {
    /// The events queue.
    pub events_url: String,
    /// The same, as a schedule's target.
    pub events_arn: String,
    /// Its dead letters.
    pub events_dead_url: String,
    /// The deliveries queue.
    pub deliveries_url: String,
    /// The same, as a schedule's target.
    pub deliveries_arn: String,
    /// Its dead letters.
    pub deliveries_dead_url: String,
    /// The bulk events queue.
    pub bulk_events_url: Option<String>,
    /// The bulk deliveries queue.
    pub bulk_deliveries_url: Option<String>,
    /// The same, as a schedule's target.
    pub bulk_deliveries_arn: Option<String>,
    /// The revocations queue.
    pub revocations_url: Option<String>,
    /// The revocation deliveries queue.
    pub revocation_deliveries_url: Option<String>,
    /// The same, as a schedule's target.
    pub revocation_deliveries_arn: Option<String>,
    /// The slow deliveries queue.
    pub slow_deliveries_url: Option<String>,
    /// The group that holds the schedules.
    pub schedule_group: String,
    /// The role that Scheduler sends with.
    pub scheduler_role_arn: String,
    /// Where Scheduler puts what it could not send.
    pub scheduler_dead_arn: String,
}

impl QueueAddresses {
    fn url(&self, queue: QueueName) -> &str {
        let own = match queue {
            QueueName::Events => return &self.events_url,
            QueueName::Deliveries => return &self.deliveries_url,
            QueueName::EventsDead => return &self.events_dead_url,
            QueueName::DeliveriesDead => return &self.deliveries_dead_url,
            QueueName::BulkEvents => &self.bulk_events_url,
            QueueName::BulkDeliveries => &self.bulk_deliveries_url,
            QueueName::Revocations => &self.revocations_url,
            QueueName::RevocationDeliveries => &self.revocation_deliveries_url,
            QueueName::SlowDeliveries => &self.slow_deliveries_url,
        };
        own.as_deref().unwrap_or_else(|| self.url(queue.stand_in().unwrap_or(QueueName::Events)))
    }

    /// Only timers and attempts are scheduled.
    fn arn(&self, queue: QueueName) -> &str {
        let own = match queue {
            QueueName::Deliveries | QueueName::SlowDeliveries => &None,
            QueueName::BulkDeliveries => &self.bulk_deliveries_arn,
            QueueName::RevocationDeliveries => &self.revocation_deliveries_arn,
            _ => return &self.events_arn,
        };
        own.as_ref().unwrap_or(&self.deliveries_arn)
    }
}

/// [`Queues`] on AWS. Each client is built when first needed, which for Scheduler is often never.
pub struct AwsQueues {
    config: SdkConfig,
    addresses: QueueAddresses,
    sqs: OnceLock<aws_sdk_sqs::Client>,
    scheduler: OnceLock<aws_sdk_scheduler::Client>,
}

impl AwsQueues {
    /// The queues at these addresses.
    pub fn new(config: &SdkConfig, addresses: QueueAddresses) -> Self {
        Self { config: config.clone(), addresses, sqs: OnceLock::new(), scheduler: OnceLock::new() }
    }

    fn scheduler(&self) -> &aws_sdk_scheduler::Client {
        self.scheduler.get_or_init(|| aws_sdk_scheduler::Client::new(&self.config))
    }

    fn target(&self, message: &Message) -> Result<Target, BuildError> {
        let addresses = &self.addresses;
        let arn = addresses.arn(message.queue());
        // No message group: Scheduler documents it for FIFO queues only.
        Target::builder()
            .arn(arn)
            .role_arn(&addresses.scheduler_role_arn)
            .dead_letter_config(DeadLetterConfig::builder().arn(&addresses.scheduler_dead_arn).build())
            .input(message.encode())
            .build()
    }
}

#[async_trait]
impl Queues for AwsQueues {
    async fn send_batch(
        &self,
        queue: QueueName,
        batch: Vec<Outgoing>,
    ) -> Result<Vec<Result<(), Fault>>, Fault> {
        let url = self.addresses.url(queue);
        send_to_sqs(self.sqs.get_or_init(|| aws_sdk_sqs::Client::new(&self.config)), url, batch).await
    }

    async fn schedule(&self, name: &str, at: Timestamp, message: &Message) -> Result<(), Fault> {
        let unbuildable = |error| Fault::call("CreateSchedule", error);
        let window =
            FlexibleTimeWindow::builder().mode(FlexibleTimeWindowMode::Off).build().map_err(unbuildable)?;
        let request = self
            .scheduler()
            .create_schedule()
            .group_name(&self.addresses.schedule_group)
            .name(name)
            .schedule_expression(format!("at({})", at.strftime("%Y-%m-%dT%H:%M:%S")))
            .flexible_time_window(window)
            .action_after_completion(ActionAfterCompletion::Delete)
            .target(self.target(message).map_err(unbuildable)?);
        match request.send().await {
            Err(error) if !error.as_service_error().is_some_and(|error| error.is_conflict_exception()) => {
                Err(Fault::call("CreateSchedule", error))
            }
            _ => Ok(()),
        }
    }

    async fn unschedule(&self, name: &str) -> Result<(), Fault> {
        match self
            .scheduler()
            .delete_schedule()
            .group_name(&self.addresses.schedule_group)
            .name(name)
            .send()
            .await
        {
            Err(error)
                if !error.as_service_error().is_some_and(|error| error.is_resource_not_found_exception()) =>
            {
                Err(Fault::call("DeleteSchedule", error))
            }
            _ => Ok(()),
        }
    }
}

/// Sends one batch. SQS can answer 200 with failed entries, so a message counts as sent only if it is listed so.
pub async fn send_to_sqs(
    sqs: &aws_sdk_sqs::Client,
    url: &str,
    batch: Vec<Outgoing>,
) -> Result<Vec<Result<(), Fault>>, Fault> {
    const OPERATION: &str = "SendMessageBatch";
    let count = batch.len();
    let entries = batch.into_iter().enumerate().map(entry).collect::<Result<_, _>>();
    let entries = entries.map_err(|error| Fault::call(OPERATION, error))?;
    let output = sqs.send_message_batch().queue_url(url).set_entries(Some(entries)).send().await;
    let output = output.map_err(|error| Fault::call(OPERATION, error))?;
    let result = |id: String| {
        if output.successful().iter().any(|sent| sent.id() == id) {
            return Ok(());
        }
        let code = output
            .failed()
            .iter()
            .find(|failed| failed.id() == id)
            .map_or("unlisted", |failed| failed.code());
        Err(Fault::call(OPERATION, format!("the entry was not sent: {code}")))
    };
    Ok((0..count).map(|index| result(index.to_string())).collect())
}

fn entry((index, message): (usize, Outgoing)) -> Result<SendMessageBatchRequestEntry, BuildError> {
    let mut entry = SendMessageBatchRequestEntry::builder()
        .id(index.to_string())
        .message_body(message.body)
        .set_message_group_id(message.group)
        .delay_seconds(message.delay_seconds.cast_signed());
    for (name, value) in message.attributes {
        let value = MessageAttributeValue::builder().data_type("String").string_value(value).build()?;
        entry = entry.message_attributes(name, value);
    }
    entry.build()
}
