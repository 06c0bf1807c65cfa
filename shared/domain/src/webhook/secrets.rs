//! The secret parts of a webhook.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::certificates::Certificates;
use super::headers::Headers;
use crate::basics::secret::Secret;

/// Everything about a webhook that is stored encrypted.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Secrets {
    /// The newest signing secret.
    pub current: Secret,
    /// The one it replaces, and when that stops signing.
    pub previous: Option<(Secret, Timestamp)>,
    /// The `Authorization` value made from the URL's credentials.
    pub basic_auth: Option<Secret>,
    /// Custom headers.
    pub headers: Headers,
    /// The whole URL, if its path and query are secret.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub url: Option<Secret>,
    /// The OAuth 2 client's secret.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub client_secret: Option<Secret>,
    /// The webhook's own certificates and key.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tls: Option<Certificates>,
}

impl Secrets {
    /// Only a signing secret.
    pub fn new(current: Secret) -> Self {
        Self {
            current,
            previous: None,
            basic_auth: None,
            headers: Headers::new(),
            url: None,
            client_secret: None,
            tls: None,
        }
    }

    /// The old secret, while a rotation overlaps.
    pub fn overlapping(&self, now: Timestamp) -> Option<&Secret> {
        self.previous.as_ref().filter(|(_, until)| now < *until).map(|(secret, _)| secret)
    }

    /// Starts signing with `new`. During an overlap the oldest secret stays, as unchanged receivers still hold it.
    pub fn rotate(&mut self, new: Secret, now: Timestamp, overlap_until: Timestamp) {
        let in_use = self.overlapping(now).unwrap_or(&self.current).clone();
        self.previous = (now < overlap_until).then_some((in_use, overlap_until));
        self.current = new;
    }
}

/// [`Secrets`], encrypted.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sealed {
    /// Which key encrypted them.
    pub key_id: String,
    /// The nonce, then the ciphertext, in base64.
    pub ciphertext: String,
}
