//! The fields of a webhook that a client sets, and their checks.

mod credentials;
mod destination;
mod role;

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};
use tooken_domain::basics::invalid::{Invalid, at_most_chars, excerpt, within};
use tooken_domain::basics::json::present;
use tooken_domain::event::filter::Filter;
use tooken_domain::event::{batch, parse_time};
use tooken_domain::webhook::headers::Headers;
use tooken_domain::webhook::secrets::Secrets;
use tooken_domain::webhook::verdict::acknowledgeable;
use tooken_domain::webhook::{Format, MAX_RETRIES, MAX_WAIT_SECONDS, Webhook, WebhookStatus};
use tooken_shared::settings::Settings;
use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use self::credentials::{OAuth2Input, TlsInput};

const MAX_DESCRIPTION_CHARS: usize = 500;
/// Each turn is a write to one item, and DynamoDB takes this many a second.
const MAX_RATE_LIMIT: u32 = 1000;
const MAX_DISABLE_AFTER_SECONDS: u32 = 365 * 86_400;
const MAX_USED_INTERVAL_SECONDS: u32 = 86_400;

/// An absent field keeps its value; null clears it.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct WebhookChanges {
    /// HTTPS on a public address. Credentials in it are sent as basic auth, and replaced whenever it is set.
    /// The shortened form of a secret URL changes nothing. With `role_arn`, the ARN of an SQS queue or an EventBridge bus.
    #[serde(default, deserialize_with = "present")]
    #[schema(nullable = false, max_length = 2048, example = "https://example.com/webhooks")]
    url: Option<String>,
    /// Event types, or `["*"]` for all.
    #[serde(default, deserialize_with = "present")]
    #[schema(nullable = false, min_items = 1, example = json!(["token.revoked"]))]
    events: Option<Vec<String>>,
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = WebhookStatus, required = false)]
    status: Option<String>,
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<String>, max_length = 500)]
    description: Option<Option<String>>,
    /// Names and secret values, replacing all earlier ones: at most 20, and 8 KiB together.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<std::collections::BTreeMap<String, String>>)]
    headers: Option<Option<Headers>>,
    /// An EventBridge pattern on the envelope.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<Object>, example = json!({"data": {"name": [{"prefix": "ci-"}]}}))]
    filter: Option<Option<Map<String, Value>>>,
    /// The most requests a second. Without it, a chat format keeps to its service's rate.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 1000)]
    rate_limit: Option<Option<i64>>,
    /// Let `Retry-After` on a 429 or 503 lengthen the next wait, up to an hour. On by default for any format but `tooken`.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<bool>)]
    respect_retry_after: Option<Option<bool>>,
    /// Switch off after failing this long, or on a 410.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 31_536_000)]
    disable_after_seconds: Option<Option<i64>>,
    /// Of one token's `token.used` events in each interval this long, send only the first.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 86_400)]
    used_interval_seconds: Option<Option<i64>>,
    /// The seconds to wait before each retry, each from 0 to 86400, in place of the service's schedule.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<Vec<u32>>, min_items = 1, max_items = 20, example = json!([5, 300, 1800, 7200]))]
    retry_schedule: Option<Option<Vec<i64>>>,
    /// Send every body as an array, with up to this many `token.used` events in each.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<u32>, minimum = 2, maximum = 100)]
    batch_size: Option<Option<i64>>,
    /// The IAM role that may write to the queue or the bus. It must insist on the workspace's `external_id`.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<String>, example = "arn:aws:iam::111122223333:role/tooken-webhooks")]
    role_arn: Option<Option<String>>,
    #[serde(skip)]
    external_id: Option<String>,
    /// Any but `tooken` sends the body that its service takes, and makes the URL secret.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<Format>)]
    format: Option<Option<String>>,
    /// Keep the URL's path and query secret. Turning it off needs a new `url` in the same request.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<bool>)]
    secret_url: Option<Option<bool>>,
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<OAuth2Input>)]
    oauth2: Option<Option<OAuth2Input>>,
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<TlsInput>)]
    tls: Option<Option<TlsInput>>,
    /// Health leaves out what was missed or undelivered before this time. Counts and recovery do not.
    #[serde(default, deserialize_with = "present")]
    #[schema(value_type = Option<String>, format = DateTime)]
    acknowledged_until: Option<Option<Box<RawValue>>>,
}

/// The same fields, with `url` and `events` required.
#[derive(Deserialize)]
#[serde(transparent)]
pub(super) struct NewWebhook(WebhookChanges);

impl NewWebhook {
    pub(super) fn into_changes(self) -> Result<WebhookChanges, Invalid> {
        match &self.0 {
            WebhookChanges { url: None, .. } => Err(Invalid::malformed("url", "is required")),
            WebhookChanges { events: None, .. } => {
                Err(Invalid::malformed("events", "is required; [\"*\"] means all"))
            }
            _ => Ok(self.0),
        }
    }
}

impl ToSchema for NewWebhook {}

impl PartialSchema for NewWebhook {
    fn schema() -> RefOr<Schema> {
        let mut schema = WebhookChanges::schema();
        if let RefOr::T(Schema::Object(object)) = &mut schema {
            object.required = vec!["url".to_owned(), "events".to_owned()];
            object.description = None;
        }
        schema
    }
}

impl WebhookChanges {
    /// Checks each given field and sets it.
    pub(super) fn apply(
        &self,
        webhook: &mut Webhook,
        secrets: &mut Secrets,
        settings: &Settings,
        now: Timestamp,
    ) -> Result<(), Invalid> {
        self.apply_destination(webhook, secrets, &settings.guard)?;
        self.apply_credentials(webhook, secrets, &settings.guard, now)?;
        if let Some(events) = &self.events {
            webhook.events = settings.catalog.subscription(events)?;
        }
        if let Some(status) = &self.status {
            webhook.set_status(parse_status(status)?, now);
        }
        if let Some(description) = &self.description {
            at_most_chars("description", description.as_deref().unwrap_or_default(), MAX_DESCRIPTION_CHARS)?;
            webhook.description.clone_from(description);
        }
        if let Some(pattern) = &self.filter {
            webhook.filter = pattern.clone().map(Filter::parse).transpose()?;
        }
        if let Some(limit) = self.rate_limit {
            webhook.rate_limit =
                limit.map(|limit| within("rate_limit", limit, 1, MAX_RATE_LIMIT)).transpose()?;
        }
        if let Some(respect) = self.respect_retry_after {
            webhook.respect_retry_after = respect.unwrap_or(!webhook.format.is_default());
        }
        if let Some(seconds) = self.disable_after_seconds {
            let check = |seconds| within("disable_after_seconds", seconds, 1, MAX_DISABLE_AFTER_SECONDS);
            webhook.disable_after_seconds = seconds.map(check).transpose()?;
        }
        if let Some(seconds) = self.used_interval_seconds {
            let check = |seconds| within("used_interval_seconds", seconds, 1, MAX_USED_INTERVAL_SECONDS);
            webhook.used_interval_seconds = seconds.map(check).transpose()?;
        }
        if let Some(size) = self.batch_size {
            webhook.batch_size =
                size.map(|size| within("batch_size", size, 2, batch::MAX_EVENTS as u32)).transpose()?;
        }
        if let Some(waits) = &self.retry_schedule {
            webhook.retry_schedule = waits.as_deref().map(retry_schedule).transpose()?;
        }
        if let Some(until) = &self.acknowledged_until {
            let check = |raw| acknowledgeable(parse_time("acknowledged_until", raw)?, now);
            webhook.acknowledged_until = until.as_deref().map(check).transpose()?;
        }
        webhook.check_combination(secrets)
    }
}

fn retry_schedule(waits: &[i64]) -> Result<Vec<u32>, Invalid> {
    if !(1..=MAX_RETRIES).contains(&waits.len()) {
        let problem = format!("has {} waits; give 1 to {MAX_RETRIES}, or null for the default", waits.len());
        return Err(Invalid::value("retry_schedule", problem));
    }
    waits.iter().map(|&wait| within("retry_schedule", wait, 0, MAX_WAIT_SECONDS)).collect()
}

fn parse_status(text: &str) -> Result<WebhookStatus, Invalid> {
    match text {
        "active" => Ok(WebhookStatus::Active),
        "inactive" => Ok(WebhookStatus::Inactive),
        _ => Err(Invalid::value("status", format!("must be active or inactive, not \"{}\"", excerpt(text)))),
    }
}
