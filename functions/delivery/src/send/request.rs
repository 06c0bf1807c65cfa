//! What one attempt sends, whatever carries it.

use jiff::Timestamp;
use tooken_domain::webhook::secrets::Secrets;
use tooken_domain::webhook::{Parcel, Webhook, signature};
use tooken_shared::store::DeliveryRecord;

use crate::transport::Request;

pub(super) const USER_AGENT: &str = concat!("Tooken-Webhooks/", env!("CARGO_PKG_VERSION"));

/// One attempt at a delivery.
#[derive(Clone, Copy)]
pub(crate) struct Letter<'a> {
    pub record: &'a DeliveryRecord,
    pub webhook: &'a Webhook,
    pub secrets: &'a Secrets,
    pub started_at: Timestamp,
}

impl<'a> Letter<'a> {
    pub(super) fn parcel(&self) -> Parcel<'a> {
        self.record.delivery.parcel(&self.record.body, self.webhook.batch_limit().is_some())
    }

    pub(super) fn body(&self) -> String {
        self.webhook.format.render(self.parcel())
    }

    /// What names the attempt and signs `body`. There are nine at most, and SQS takes ten.
    pub(super) fn headers(&self, body: &[u8]) -> Vec<(&'static str, String)> {
        let delivery = &self.record.delivery;
        let mut headers = vec![
            ("x-tooken-event", delivery.event.clone()),
            ("x-tooken-delivery", delivery.id.to_string()),
            ("x-tooken-attempt", delivery.progress.next_number().to_string()),
        ];
        headers.extend(delivery.test.then(|| ("x-tooken-test", "true".to_owned())));
        headers.extend(signature::headers(self.secrets, delivery.event_id.as_str(), self.started_at, body));
        headers
    }

    pub(super) fn request(&self) -> Request {
        let (Self { webhook, secrets, .. }, body) = (self, self.body());
        let is_unset = |name: &str| !secrets.headers.keys().any(|own| own.eq_ignore_ascii_case(name));
        let ours = [("content-type", "application/json".to_owned()), ("user-agent", USER_AGENT.to_owned())]
            .into_iter()
            .chain(self.headers(body.as_bytes()))
            .chain(secrets.basic_auth.as_ref().map(|value| ("authorization", value.expose().to_owned())))
            .chain(webhook.format.header(&webhook.id).filter(|(name, _)| is_unset(name)));
        let custom = secrets.headers.iter().map(|(name, value)| (name.clone(), value.expose().to_owned()));
        let headers = ours.map(|(name, value)| (name.to_owned(), value)).chain(custom).collect();
        Request { url: webhook.format.url(webhook.whole_url(secrets)), headers, body: body.into() }
    }
}
