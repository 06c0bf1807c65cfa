//! Which webhooks get an event.

use std::cell::OnceCell;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::basics::ids::{DeliveryId, digest};
use crate::basics::json;
use crate::event::catalog::{is_about_webhook, is_lifecycle};
use crate::event::{Event, subject_of_envelope};
use crate::webhook::Webhook;

/// Enough of a hash to tell apart the events that share one id.
const KIND_DIGITS: usize = 12;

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

/// What a claim notes of its event, by which to tell a distinct one from a repeat. It is empty for `token.used`.
#[doc(hidden)]
pub fn kind_of(event: &str, body: &str) -> String {
    if !is_lifecycle(event) {
        return String::new();
    }
    digest(&[event, &subject_of_envelope(body).unwrap_or_default()])[..KIND_DIGITS].to_owned()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::basics::ids::EventId;
    use crate::event::filter::Filter;
    use crate::testing::{at, event, webhook};
    use crate::webhook::WebhookStatus;

    #[test]
    fn an_event_is_judged_by_type_then_filter_then_status() {
        let (inactive, filtered) = (Verdict::Skip(SkipReason::Inactive), Verdict::Skip(SkipReason::Filter));
        let own_id = webhook().id;
        // The event's type and subject; the subscription, the subject that the filter wants, and whether it is active.
        for (name, subject, subscribed, wanted, is_active, verdict) in [
            ("token.revoked", "a", "*", None, true, Verdict::Deliver),
            ("token.revoked", "a", "token.revoked", Some("a"), true, Verdict::Deliver),
            ("token.revoked", "a", "token.created", None, true, Verdict::Unrelated),
            ("token.revoked", "a", "token.created", Some("b"), false, Verdict::Unrelated),
            ("token.revoked", "a", "*", Some("b"), true, filtered),
            ("token.revoked", "a", "*", Some("b"), false, filtered),
            ("token.revoked", "a", "*", Some("a"), false, inactive),
            ("webhook.failing", "wh_other", "*", None, true, Verdict::Deliver),
            ("webhook.failing", own_id.as_str(), "*", None, true, Verdict::Unrelated),
            ("token.revoked", own_id.as_str(), "*", None, true, Verdict::Deliver),
        ] {
            let filter =
                |id| Filter::parse(serde_json::from_value(json!({"data": {"id": [id]}})).unwrap()).unwrap();
            let webhook = Webhook {
                events: vec![subscribed.to_owned()],
                filter: wanted.map(filter),
                status: if is_active { WebhookStatus::Active } else { WebhookStatus::Inactive },
                ..webhook()
            };
            let event = event(name, &format!(r#"{{"id":"{subject}"}}"#));
            assert_eq!(
                Matcher::new(&event).judge(&webhook),
                verdict,
                "{name} {subject} {subscribed} {wanted:?}"
            );
        }
    }

    #[test]
    fn events_share_a_delivery_by_their_id_or_by_the_interval_that_thins_them() {
        let made = |(name, id, token, second): (&str, &str, u8, i64)| Event {
            id: EventId::parse("id", id).unwrap(),
            timestamp: at(second),
            ..event(name, &format!(r#"{{"id":{token}}}"#))
        };
        let (used, rotated) = ("token.used", "token.rotated");
        for (interval, one, other, is_shared) in [
            (None, (used, "a", 1, 0), (used, "a", 1, 99), true),
            (None, (used, "a", 1, 0), (used, "b", 1, 0), false),
            (Some(60), (used, "a", 1, 0), (used, "b", 1, 59), true),
            (Some(60), (used, "a", 1, 0), (used, "b", 1, 60), false),
            (Some(60), (used, "a", 1, 0), (used, "b", 2, 0), false),
            (Some(60), (rotated, "a", 1, 0), (rotated, "b", 1, 0), false),
            (Some(60), (rotated, "a", 1, 0), (rotated, "a", 1, 99), true),
        ] {
            let webhook = Webhook { used_interval_seconds: interval, ..webhook() };
            let [one_id, other_id] = [one, other].map(|it| delivery_id(&made(it), &webhook));
            assert_eq!(one_id == other_id, is_shared, "{interval:?} {one:?} {other:?}");
        }
    }

    #[test]
    fn a_kind_depends_on_the_type_and_the_token_alone() {
        let kind = |name: &str, data: &str| kind_of(name, &event(name, data).envelope());
        for (name, data, is_same) in [
            ("token.revoked", r#"{"id":7,"name":"other"}"#, true),
            ("token.revoked", r#"{"id":"8"}"#, false),
            ("token.created", r#"{"id":"7"}"#, false),
            ("token.used", r#"{"id":"7"}"#, false),
        ] {
            assert_eq!(kind(name, data) == kind("token.revoked", r#"{"id":"7"}"#), is_same, "{name} {data}");
        }
    }
}
