//! The signed request for one attempt.

use bytes::Bytes;
use jiff::Timestamp;
use tooken_domain::webhook::secrets::Secrets;
use tooken_domain::webhook::{Webhook, signature};
use tooken_shared::store::DeliveryRecord;

use crate::transport::Request;

pub(super) const USER_AGENT: &str = concat!("Tooken-Webhooks/", env!("CARGO_PKG_VERSION"));

pub(crate) fn build(
    record: &DeliveryRecord,
    webhook: &Webhook,
    secrets: &Secrets,
    now: Timestamp,
) -> Request {
    let delivery = &record.delivery;
    let body = Bytes::from(webhook.format.body(record.body.clone(), delivery.test));
    let mut ours = vec![
        ("content-type", "application/json".to_owned()),
        ("user-agent", USER_AGENT.to_owned()),
        ("x-tooken-event", delivery.event.clone()),
        ("x-tooken-delivery", delivery.id.to_string()),
        ("x-tooken-attempt", delivery.progress.next_number().to_string()),
    ];
    ours.extend(delivery.test.then(|| ("x-tooken-test", "true".to_owned())));
    ours.extend(secrets.basic_auth.as_ref().map(|value| ("authorization", value.expose().to_owned())));
    ours.extend(signature::headers(secrets, delivery.event_id.as_str(), now, &body));
    let custom = secrets.headers.iter().map(|(name, value)| (name.clone(), value.expose().to_owned()));
    let headers = ours.into_iter().map(|(name, value)| (name.to_owned(), value)).chain(custom).collect();
    Request { url: webhook.format.url(webhook.whole_url(secrets)), headers, body }
}
