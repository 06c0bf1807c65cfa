//! A webhook as clients see it.

use jiff::Timestamp;
use serde::Serialize;
use serde_json::{Map, Value};
use tooken_domain::basics::secret::Secret;
use tooken_domain::webhook::{Format, OAuth2, TlsSummary, Webhook, WebhookStatus};
use utoipa::ToSchema;

#[derive(Serialize, ToSchema)]
#[schema(as = Webhook)]
pub(super) struct WebhookView {
    id: String,
    /// Without any credentials that it was saved with. A secret one is shortened to `https://host/…`.
    url: String,
    events: Vec<String>,
    status: WebhookStatus,
    description: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    created_at: Timestamp,
    #[schema(value_type = String, format = DateTime)]
    updated_at: Timestamp,
    /// Set when a delivery fails for good, for the sixth time, or for 15 minutes with no success to the webhook.
    /// The next success clears it.
    #[schema(value_type = Option<String>, format = DateTime)]
    failing_since: Option<Timestamp>,
    /// Why it switched itself off.
    disabled_reason: Option<String>,
    /// When it last became inactive. It stays once the webhook is active again.
    #[schema(value_type = Option<String>, format = DateTime)]
    paused_at: Option<Timestamp>,
    /// Its health leaves out what was missed or undelivered before this.
    #[schema(value_type = Option<String>, format = DateTime)]
    acknowledged_until: Option<Timestamp>,
    /// The names of the custom headers. Their values are never shown.
    headers: Vec<String>,
    #[schema(value_type = Option<Object>)]
    filter: Option<Map<String, Value>>,
    rate_limit: Option<u32>,
    respect_retry_after: bool,
    disable_after_seconds: Option<u32>,
    used_interval_seconds: Option<u32>,
    retry_schedule: Option<Vec<u32>>,
    format: Format,
    batch_size: Option<u32>,
    /// Set if `url` is the ARN of a queue or a bus.
    role_arn: Option<String>,
    /// Whether the URL's path and query are secret.
    secret_url: bool,
    oauth2: Option<OAuth2>,
    tls: Option<TlsSummary>,
    /// Whether requests carry basic auth from the URL.
    has_credentials: bool,
    /// While a rotation overlaps, when the old secret stops signing.
    #[schema(value_type = Option<String>, format = DateTime)]
    previous_secret_expires_at: Option<Timestamp>,
    /// What its settings will not do that was probably meant. Present after creating or changing it, if there are any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    warnings: Vec<String>,
}

impl WebhookView {
    pub(super) fn new(webhook: Webhook, now: Timestamp) -> Self {
        Self {
            id: webhook.id.to_string(),
            url: webhook.url,
            events: webhook.events,
            status: webhook.status,
            description: webhook.description,
            created_at: webhook.created_at,
            updated_at: webhook.updated_at,
            failing_since: webhook.health.failing_since,
            disabled_reason: webhook.health.disabled.map(|(_, reason)| reason),
            paused_at: webhook.paused_at,
            acknowledged_until: webhook.acknowledged_until,
            headers: webhook.secrets_summary.header_names,
            filter: webhook.filter.map(|filter| filter.pattern().clone()),
            rate_limit: webhook.rate_limit,
            respect_retry_after: webhook.respect_retry_after,
            disable_after_seconds: webhook.disable_after_seconds,
            used_interval_seconds: webhook.used_interval_seconds,
            retry_schedule: webhook.retry_schedule,
            format: webhook.format,
            batch_size: webhook.batch_size,
            role_arn: webhook.role_arn,
            secret_url: webhook.secrets_summary.secret_url,
            oauth2: webhook.oauth2,
            tls: webhook.tls,
            has_credentials: webhook.secrets_summary.has_credentials,
            previous_secret_expires_at: webhook.secrets_summary.overlap_until.filter(|until| now < *until),
            warnings: Vec::new(),
        }
    }

    pub(super) fn with(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }
}

#[derive(Serialize, ToSchema)]
pub(super) struct WebhookWithSecret {
    #[serde(flatten)]
    pub webhook: WebhookView,
    /// The signing secret. It is shown this once.
    #[schema(value_type = String)]
    pub secret: Secret,
}
