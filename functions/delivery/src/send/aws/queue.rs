//! An SQS queue. The message is the usual body, and the usual headers are its attributes.

use async_trait::async_trait;
use aws_sdk_sqs::Client;
use aws_sdk_sqs::types::MessageAttributeValue;
use aws_types::SdkConfig;
use tooken_domain::answer::aws::Refusal;
use tooken_domain::webhook::aws::{Target, attribute_name, message_group};
use tooken_shared::aws::identity::refusal;
use tooken_shared::queue::fit_for_sqs;

use super::Carrier;
use crate::send::request::Letter;

pub(super) struct Queue(Client);

impl Queue {
    pub(super) fn new(config: &SdkConfig) -> Self {
        Self(Client::new(config))
    }
}

#[async_trait]
impl Carrier for Queue {
    async fn carry(&self, letter: &Letter<'_>, target: &Target<'_>) -> Result<String, Refusal> {
        let body = fit_for_sqs(letter.body());
        let attribute = |(name, value)| {
            let value = MessageAttributeValue::builder().data_type("String").string_value(value).build();
            Some((attribute_name(name), value.ok()?))
        };
        let attributes = letter.headers(body.as_bytes()).into_iter().filter_map(attribute).collect();
        let mut request = self.0.send_message().queue_url(target.queue_url());
        if target.name.ends_with(".fifo") {
            // By the event's id, SQS would drop a redelivery, or a revocation that shares its id with another event.
            let (delivery, group) = (letter.record.delivery.id.as_str(), message_group(&letter.record.body));
            request = request.message_group_id(group).message_deduplication_id(delivery);
        }
        let sent = request.message_body(body).set_message_attributes(Some(attributes)).send().await;
        Ok(format!("MessageId {}", sent.map_err(|error| refusal(&error))?.message_id.unwrap_or_default()))
    }
}
