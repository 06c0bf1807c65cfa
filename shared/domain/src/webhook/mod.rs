//! A customer's subscription.

pub mod address;
#[doc(hidden)]
pub mod aws;
mod certificates;
#[doc(hidden)]
pub mod change;
pub mod endpoint;
mod format;
pub mod headers;
pub mod health;
mod oauth;
pub mod secrets;
pub mod signature;
#[doc(hidden)]
pub mod verdict;
#[doc(hidden)]
pub mod warnings;

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use self::certificates::{CertificateSummary, Certificates, TlsSummary};
use self::format::Batching;
pub use self::format::Format;
#[doc(hidden)]
pub use self::format::Parcel;
use self::health::Health;
pub use self::oauth::OAuth2;
use self::secrets::{Sealed, Secrets};
use crate::basics::ids::{WebhookId, WorkspaceId};
use crate::basics::invalid::Invalid;
use crate::event::filter::Filter;
use crate::event::{batch, catalog};

/// The most webhooks in one workspace.
pub const MAX_PER_WORKSPACE: usize = 100;
/// With more retries, the largest event and its responses could outgrow a DynamoDB item.
pub const MAX_RETRIES: usize = 20;
/// The longest wait before a retry.
pub const MAX_WAIT_SECONDS: u32 = 86_400;

/// Whether a webhook receives events.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum WebhookStatus {
    /// It does.
    Active,
    /// It gets nothing, and nothing is queued for it.
    Inactive,
}

/// A webhook as it is stored.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Webhook {
    /// Its id.
    pub id: WebhookId,
    /// Its owner.
    pub workspace: WorkspaceId,
    /// Where requests go, without credentials. Of a secret URL, only the shortened form.
    pub url: String,
    /// The types it subscribes to.
    pub events: Vec<String>,
    /// Whether it receives them.
    pub status: WebhookStatus,
    /// The customer's note.
    pub description: Option<String>,
    /// When it was made.
    pub created_at: Timestamp,
    /// When it was last edited or disabled.
    pub updated_at: Timestamp,
    /// A pattern that events must match.
    pub filter: Option<Filter>,
    /// The most requests a second.
    pub rate_limit: Option<u32>,
    /// Whether `Retry-After` may lengthen a wait.
    pub respect_retry_after: bool,
    /// How long it may fail before it switches itself off.
    pub disable_after_seconds: Option<u32>,
    /// Of one token's `token.used` events in each interval this long, only the first is sent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub used_interval_seconds: Option<u32>,
    /// The waits before its retries, in place of the service's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_schedule: Option<Vec<u32>>,
    /// What its requests carry.
    #[serde(default, skip_serializing_if = "Format::is_default")]
    pub format: Format,
    /// The most `token.used` events in one request. With it, every body is an array.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub batch_size: Option<u32>,
    /// The role that writes to its queue or bus, if `url` is the ARN of one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub role_arn: Option<String>,
    /// Its workspace's, kept beside the role to spare delivery a read.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub external_id: Option<String>,
    /// Where it gets access tokens.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub oauth2: Option<OAuth2>,
    /// What may be shown of its own certificates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tls: Option<TlsSummary>,
    /// When it last became inactive.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paused_at: Option<Timestamp>,
    /// Its health leaves out what was missed or undelivered before this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub acknowledged_until: Option<Timestamp>,
    /// The place of its latest edit in its list of changes.
    #[doc(hidden)]
    #[serde(default)]
    pub last_change: change::Place,
    /// Whether it was made after format 1, so that none of its deliveries is in that format.
    #[serde(default)]
    pub after_format_1: bool,
    /// Its secrets.
    pub secrets: Sealed,
    /// What may be shown of them, so that reading a webhook needs no key.
    pub secrets_summary: SecretsSummary,
    /// Whether it is failing.
    pub health: Health,
}

/// What may be shown of a webhook's secrets.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SecretsSummary {
    /// The names of the custom headers.
    pub header_names: Vec<String>,
    /// Whether the URL came with credentials.
    pub has_credentials: bool,
    /// Whether the URL's path and query are secret.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub secret_url: bool,
    /// When the latest rotation's overlap ends.
    pub overlap_until: Option<Timestamp>,
}

impl From<&Secrets> for SecretsSummary {
    fn from(secrets: &Secrets) -> Self {
        Self {
            header_names: secrets.headers.keys().cloned().collect(),
            has_credentials: secrets.basic_auth.is_some(),
            secret_url: secrets.url.is_some(),
            overlap_until: secrets.previous.as_ref().map(|(_, until)| *until),
        }
    }
}

impl Webhook {
    /// An active webhook with every setting off, still to be given its URL, events and secrets.
    pub fn blank(workspace: WorkspaceId, id: WebhookId, now: Timestamp) -> Self {
        Self {
            id,
            workspace,
            url: String::new(),
            events: Vec::new(),
            status: WebhookStatus::Active,
            description: None,
            created_at: now,
            updated_at: now,
            filter: None,
            rate_limit: None,
            respect_retry_after: false,
            disable_after_seconds: None,
            used_interval_seconds: None,
            retry_schedule: None,
            format: Format::default(),
            batch_size: None,
            role_arn: None,
            external_id: None,
            oauth2: None,
            tls: None,
            paused_at: None,
            acknowledged_until: None,
            last_change: change::Place::default(),
            after_format_1: true,
            secrets: Sealed::default(),
            secrets_summary: SecretsSummary::default(),
            health: Health::default(),
        }
    }

    /// Whether it receives events.
    pub fn is_active(&self) -> bool {
        self.status == WebhookStatus::Active
    }

    /// The most requests a second that it may be sent: its own limit, or else its chat service's.
    pub fn pace(&self) -> Option<u32> {
        self.rate_limit.or(self.format.rate())
    }

    /// The least time between its requests, if it has a [pace](Self::pace).
    #[doc(hidden)]
    pub fn spacing(&self) -> Option<Duration> {
        self.rate_limit.map(|rate| Duration::from_secs(1) / rate.max(1)).or(self.format.spacing())
    }

    /// The most `token.used` events in one request, if it takes batches.
    #[doc(hidden)]
    pub fn batch_limit(&self) -> Option<usize> {
        let always = (self.format.row().batching == Batching::Always).then_some(batch::MAX_EVENTS);
        self.batch_size.map(|size| size as usize).or(always)
    }

    /// Refuses settings that can't hold together.
    #[doc(hidden)]
    pub fn check_combination(&self, secrets: &Secrets) -> Result<(), Invalid> {
        if self.batch_size.is_some() && self.format.row().batching == Batching::Never {
            return Err(Invalid::value("batch_size", "a chat takes one event at a time; set it to null"));
        }
        match (aws::is_arn(&self.url), &self.role_arn) {
            (false, None) => return Ok(()),
            (false, Some(_)) => {
                return Err(Invalid::value("role_arn", "needs url to be the ARN of a queue or a bus"));
            }
            (true, None) => return Err(Invalid::value("role_arn", "is required when url is an ARN")),
            (true, Some(_)) => {}
        }
        let only_for_https = [
            ("format", !self.format.is_default()),
            ("headers", !secrets.headers.is_empty()),
            ("oauth2", self.oauth2.is_some()),
            ("tls", self.tls.is_some()),
        ];
        match only_for_https.into_iter().find(|(_, is_set)| *is_set) {
            Some((field, _)) => {
                Err(Invalid::value(field, "does not apply to a queue or a bus; set it to null"))
            }
            None => Ok(()),
        }
    }

    /// Whether its lifecycle events go by the slow lane. An inactive one's are only cancelled, which is quick.
    #[doc(hidden)]
    pub fn is_slow(&self) -> bool {
        self.health.timing_out && self.is_active()
    }

    /// Moves the URL into `secrets`, unless it is there already, and leaves its shortened form.
    pub fn hide_url(&mut self, secrets: &mut Secrets) {
        if secrets.url.is_none() {
            let shown = shortened(&self.url);
            secrets.url = Some(std::mem::replace(&mut self.url, shown).into());
        }
    }

    /// The whole URL, secret or not.
    pub fn whole_url<'a>(&'a self, secrets: &'a Secrets) -> &'a str {
        secrets.url.as_ref().map_or(&self.url, |url| url.expose())
    }

    /// Whether its `events` cover this type.
    pub fn subscribes_to(&self, name: &str) -> bool {
        self.events.iter().any(|event| event == name || event == catalog::ALL)
    }

    /// Pauses or resumes it. Resuming starts its health afresh.
    pub fn set_status(&mut self, status: WebhookStatus, now: Timestamp) {
        match (self.status, status) {
            (WebhookStatus::Inactive, WebhookStatus::Active) => self.health.start_afresh(now),
            (WebhookStatus::Active, WebhookStatus::Inactive) => self.paused_at = Some(now),
            _ => {}
        }
        self.status = status;
    }
}

/// What is shown of a secret URL.
fn shortened(url: &str) -> String {
    format!("{}/…", url.split('/').take(3).collect::<Vec<_>>().join("/"))
}
