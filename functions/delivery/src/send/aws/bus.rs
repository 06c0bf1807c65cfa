//! An EventBridge bus. Each event is an entry, even in a batch.

use std::borrow::Cow;

use async_trait::async_trait;
use aws_sdk_eventbridge::Client;
use aws_sdk_eventbridge::types::PutEventsRequestEntry;
use aws_types::SdkConfig;
use futures::future::try_join_all;
use tooken_domain::answer::aws::Refusal;
use tooken_domain::webhook::aws::Target;
use tooken_shared::aws::identity::refusal;

use super::Carrier;
use crate::send::request::Letter;

const MAX_ENTRIES: usize = 10;

pub(super) struct Bus(Client);

impl Bus {
    pub(super) fn new(config: &SdkConfig) -> Self {
        Self(Client::new(config))
    }

    /// It answers 200 even if it has taken none of them.
    async fn put(&self, details: &[Cow<'_, str>], event: &str, bus: &str) -> Result<Vec<String>, Refusal> {
        let entry = |detail: &Cow<'_, str>| {
            let entry = PutEventsRequestEntry::builder().event_bus_name(bus).source("tooken");
            entry.detail_type(event).detail(detail.as_ref()).build()
        };
        let put = self.0.put_events().set_entries(Some(details.iter().map(entry).collect())).send().await;
        let results = put.map_err(|error| refusal(&error))?.entries.unwrap_or_default();
        if results.len() != details.len() {
            return Err(Refusal { code: None, message: "some entries have no result".to_owned() });
        }
        let ids = results.into_iter().map(|result| match result.error_code {
            None => Ok(result.event_id.unwrap_or_default()),
            code => Err(Refusal { code, message: result.error_message.unwrap_or_default() }),
        });
        ids.collect()
    }
}

#[async_trait]
impl Carrier for Bus {
    async fn carry(&self, letter: &Letter<'_>, target: &Target<'_>) -> Result<String, Refusal> {
        let (details, event) = (letter.parcel().items(), &letter.record.delivery.event);
        let ids =
            try_join_all(details.chunks(MAX_ENTRIES).map(|some| self.put(some, event, target.arn))).await?;
        let first = ids.into_iter().flatten().next().unwrap_or_default();
        Ok(format!("EventId {first}{}", if details.len() > 1 { " and more" } else { "" }))
    }
}
