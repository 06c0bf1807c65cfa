//! Which webhooks get an event.

use std::cell::OnceCell;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::basics::ids::DeliveryId;
use crate::basics::json;
use crate::event::Event;
use crate::event::catalog::{is_about_webhook, is_lifecycle};
use crate::webhook::Webhook;

/// Why a subscribed webhook got no delivery.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SkipReason {
    /// It was inactive.
    Inactive,
    /// Its filter did not match.
    Filter,
}

/// What an event is to a webhook.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// It gets it.
    Deliver,
    /// It subscribes to the type, and still does not.
    Skip(SkipReason),
    /// It does not subscribe, or the event is about it.
    Unrelated,
}

/// Judges one event, reading its JSON at most once, and only for a filter.
pub struct Matcher<'a> {
    event: &'a Event,
    envelope: OnceCell<Value>,
}

impl<'a> Matcher<'a> {
    /// The matcher of an event.
    pub fn new(event: &'a Event) -> Self {
        Self { event, envelope: OnceCell::new() }
    }

    /// The filter is asked first, so that `Inactive` means that the pause alone cost it the event.
    pub fn judge(&self, webhook: &Webhook) -> Verdict {
        let event = self.event;
        let is_subject =
            is_about_webhook(&event.name) && event.subject().as_deref() == Some(webhook.id.as_str());
        let envelope = || self.envelope.get_or_init(|| json::read_accepted(&event.envelope()));
        if is_subject || !webhook.subscribes_to(&event.name) {
            Verdict::Unrelated
        } else if webhook.filter.as_ref().is_some_and(|filter| !filter.matches(envelope())) {
            Verdict::Skip(SkipReason::Filter)
        } else if webhook.is_active() {
            Verdict::Deliver
        } else {
            Verdict::Skip(SkipReason::Inactive)
        }
    }
}

/// The id of an event's delivery to a webhook. Events that `used_interval_seconds` thins share one.
pub fn delivery_id(event: &Event, webhook: &Webhook) -> DeliveryId {
    match webhook.used_interval_seconds.filter(|_| !is_lifecycle(&event.name)) {
        Some(seconds) => DeliveryId::of_interval(
            &webhook.id,
            &event.subject().unwrap_or_default(),
            event.timestamp,
            seconds,
        ),
        None => DeliveryId::of(&event.workspace, &event.id, &webhook.id),
    }
}
