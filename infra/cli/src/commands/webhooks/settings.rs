//! A webhook's settings as options. The API checks their values.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use serde_json::json;
use tooken_domain::webhook::Format;

use super::source;
use crate::commands::options::{given, moment};
use crate::commands::types;
use crate::json::Json;

/// The body of a `POST` or `PATCH`.
pub(super) type Changes = BTreeMap<String, Json>;

#[derive(clap::Args)]
pub(super) struct Settings {
    /// The URL that receives the events, or the ARN of an SQS queue or an EventBridge bus
    #[arg(long, value_name = "VALUE")]
    endpoint: Option<String>,
    /// Event types, separated by commas, or '*' for all
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = types::ANY)]
    events: Option<Vec<String>>,
    /// While it is inactive, nothing is sent
    #[arg(long, value_parser = ["active", "inactive"])]
    status: Option<String>,
    /// A label
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Send the body that a chat or a log service takes
    #[arg(long, value_parser = Format::NAMES)]
    format: Option<String>,
    /// Send arrays, with up to this many token.used events in each
    #[arg(long, value_name = "N")]
    batch_size: Option<u32>,
    /// The IAM role that may write to the queue or the bus
    #[arg(long, value_name = "ARN")]
    role_arn: Option<String>,
    /// Keep the URL's path and query secret
    #[arg(long)]
    secret_url: bool,
    /// A header for every request, as 'Name: VALUE'; repeat it for more
    #[arg(long, value_name = "HEADER")]
    header: Vec<String>,
    /// Send only the events that match this JSON pattern
    #[arg(long, value_name = "VALUE")]
    filter: Option<String>,
    /// The most requests a second
    #[arg(long, value_name = "N")]
    rate_limit: Option<u32>,
    /// Let the endpoint's Retry-After lengthen a wait
    #[arg(long)]
    respect_retry_after: bool,
    /// Ignore Retry-After, which any --format otherwise respects
    #[arg(long, conflicts_with = "respect_retry_after")]
    ignore_retry_after: bool,
    /// Switch off after failing this long, or on a 410
    #[arg(long, value_name = "SECONDS")]
    disable_after_seconds: Option<u32>,
    /// Send one token.used for each token in each interval this long
    #[arg(long, value_name = "SECONDS")]
    used_interval_seconds: Option<u32>,
    /// The seconds to wait before each retry, separated by commas
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    retry_schedule: Option<Vec<u32>>,
    /// Get a bearer token here, by the client-credentials grant
    #[arg(long, value_name = "URL", requires = "oauth2_client_id")]
    oauth2_token_url: Option<String>,
    /// The OAuth 2 client's id
    #[arg(long, value_name = "ID", requires = "oauth2_token_url")]
    oauth2_client_id: Option<String>,
    /// The OAuth 2 client's secret; an update with the same token URL may leave it out
    #[arg(long, value_name = "VALUE", requires = "oauth2_token_url")]
    oauth2_client_secret: Option<String>,
    /// The scope to ask for
    #[arg(long, value_name = "SCOPE", requires = "oauth2_token_url")]
    oauth2_scope: Option<String>,
    /// The audience to ask for
    #[arg(long, value_name = "AUDIENCE", requires = "oauth2_token_url")]
    oauth2_audience: Option<String>,
    /// The resource to ask for
    #[arg(long, value_name = "RESOURCE", requires = "oauth2_token_url")]
    oauth2_resource: Option<String>,
    /// The token server knows the client by its certificate: send no secret, and drop a stored one
    #[arg(long, requires = "oauth2_token_url", conflicts_with = "oauth2_client_secret")]
    oauth2_by_certificate: bool,
    /// A certificate, or chain, for mutual TLS
    #[arg(long, value_name = "PEM", requires = "tls_client_key", allow_hyphen_values = true)]
    tls_client_certificate: Option<String>,
    /// That certificate's private key
    #[arg(long, value_name = "PEM", requires = "tls_client_certificate", allow_hyphen_values = true)]
    tls_client_key: Option<String>,
    /// A private authority to trust for this endpoint
    #[arg(long, value_name = "PEM", allow_hyphen_values = true)]
    tls_ca_certificate: Option<String>,
    /// Dismiss what was missed or undelivered before this time, or before now, from its health
    #[arg(long, value_name = "TIME", value_parser = moment)]
    acknowledged_until: Option<Timestamp>,
}

impl Settings {
    /// The fields that were given.
    pub(super) fn changes(self) -> Result<Changes> {
        let value =
            |option, given: Option<String>| given.map(|given| source::value(option, &given)).transpose();
        let pem = |option, given: Option<String>| given.map(|given| source::pem(option, &given)).transpose();
        let oauth2 = given(json!({
            "token_url": self.oauth2_token_url,
            "client_id": self.oauth2_client_id,
            "client_secret": value("--oauth2-client-secret", self.oauth2_client_secret)?,
            "scope": self.oauth2_scope,
            "audience": self.oauth2_audience,
            "resource": self.oauth2_resource,
            "by_certificate": self.oauth2_by_certificate.then_some(true),
        }));
        let tls = given(json!({
            "client_certificate": pem("--tls-client-certificate", self.tls_client_certificate)?,
            "client_key": pem("--tls-client-key", self.tls_client_key)?,
            "ca_certificate": pem("--tls-ca-certificate", self.tls_ca_certificate)?,
        }));
        let mut changes = given(json!({
            "url": value("--endpoint", self.endpoint)?,
            "events": self.events,
            "status": self.status,
            "description": self.description,
            "format": self.format,
            "batch_size": self.batch_size,
            "role_arn": self.role_arn,
            "secret_url": self.secret_url.then_some(true),
            "headers": headers(&self.header)?,
            "rate_limit": self.rate_limit,
            "respect_retry_after": (self.respect_retry_after || self.ignore_retry_after).then_some(self.respect_retry_after),
            "disable_after_seconds": self.disable_after_seconds,
            "used_interval_seconds": self.used_interval_seconds,
            "retry_schedule": self.retry_schedule,
            "oauth2": oauth2,
            "tls": tls,
            "acknowledged_until": self.acknowledged_until,
        }));
        if let Some(filter) = value("--filter", self.filter)? {
            changes
                .insert("filter".to_owned(), serde_json::from_str(&filter).context("--filter is not JSON")?);
        }
        Ok(changes)
    }
}

fn headers(lines: &[String]) -> Result<BTreeMap<&str, String>> {
    let mut headers = BTreeMap::new();
    for line in lines {
        let (name, value) = line.split_once(':').context("write each --header as 'Name: VALUE'")?;
        let earlier = headers.insert(name.trim(), source::value("--header", value.trim())?);
        ensure!(earlier.is_none(), "the header {name} is given twice");
    }
    Ok(headers)
}
