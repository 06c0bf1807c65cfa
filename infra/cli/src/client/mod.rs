//! A client of the management API.

pub(crate) mod answers;
mod calls;

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
pub(crate) use calls::{Id, Patience, Query, backoff};
use jiff::Timestamp;
use reqwest::header::{DATE, RETRY_AFTER};
use reqwest::{Method, RequestBuilder};
use rustls::ClientConfig;
use serde::de::DeserializeOwned;
use tooken_domain::basics::secret::Secret;
use tooken_domain::basics::time::plus;
use tooken_shared::tls;
use url::Url;

use self::answers::{Health, Problem};
use crate::json::Json;

/// The API refused a request, or failed at it.
#[derive(Debug, thiserror::Error)]
#[error("the API answered {status}: {message}")]
pub(crate) struct Refusal {
    pub status: u16,
    pub message: String,
    pub retry_after: Option<Duration>,
}

pub(crate) struct ApiClient {
    http: reqwest::Client,
    base_url: String,
    key: Secret,
}

/// A client for `url` that follows no redirect; `what` names the URL in an error.
pub(crate) fn http_client(
    what: &str,
    url: &str,
    timeout: Duration,
    trust: ClientConfig,
) -> Result<reqwest::Client> {
    let Some(url) = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https")) else {
        bail!("{what} must start with https:// or http://, as in http://127.0.0.1:8787");
    };
    let http = reqwest::Client::builder()
        .tls_backend_preconfigured(trust)
        .redirect(reqwest::redirect::Policy::none())
        .http1_title_case_headers()
        .timeout(timeout);
    // No proxy can reach this machine, which is what plain HTTP is for.
    let is_local =
        url.scheme() == "http" || matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"));
    Ok(if is_local { http.no_proxy() } else { http }.build()?)
}

/// An answer's `Retry-After`, if it is in seconds.
pub(crate) fn retry_after(response: &reqwest::Response) -> Option<Duration> {
    response.headers().get(RETRY_AFTER)?.to_str().ok()?.parse().ok().map(Duration::from_secs)
}

impl ApiClient {
    pub(crate) fn new(base_url: &str, key: &str) -> Result<Self> {
        let base_url = base_url.trim().trim_end_matches('/').to_owned();
        let trust = tls::client_config_from_env("SSL_CERT_FILE")?;
        let http = http_client("the API's URL", &base_url, Duration::from_secs(35), trust)?;
        let key = key.trim();
        ensure!(
            key.is_ascii() && !key.contains(char::is_control),
            "the key is wrong: it holds a line break or a character that no key has"
        );
        Ok(Self { http, base_url, key: key.to_owned().into() })
    }

    pub(crate) fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let request = self.http.request(method, format!("{}{path}", self.base_url));
        request.bearer_auth(self.key.expose()).header("content-type", "application/json")
    }

    /// Sends a request and reads its JSON answer. Any status but 2xx is a [`Refusal`].
    pub(crate) async fn send<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T> {
        typed(&answer(request).await?)
    }

    /// Whether the URL is the API's. The key is not sent.
    pub(crate) async fn is_the_api(&self) -> Result<bool> {
        let body = self.health().await?.bytes().await?;
        Ok(serde_json::from_slice::<Health>(&body).is_ok_and(|health| health.version.is_some()))
    }

    /// The present by the API's clock: this machine's, unless they disagree by a second.
    pub(crate) async fn now(&self) -> Result<Timestamp> {
        let health = self.health().await?;
        let parser = jiff::fmt::rfc2822::DateTimeParser::new();
        let theirs = health.headers().get(DATE).and_then(|date| parser.parse_timestamp(date).ok());
        let ours = Timestamp::now();
        Ok(theirs.filter(|&second| !(second..plus(second, 1)).contains(&ours)).unwrap_or(ours))
    }

    async fn health(&self) -> Result<reqwest::Response> {
        self.http
            .get(format!("{}/healthz", self.base_url))
            .send()
            .await
            .context("can't reach the API; check its URL")
    }
}

async fn answer(request: RequestBuilder) -> Result<Json> {
    let response = request.send().await.context("can't reach the API; check its URL")?;
    let (status, retry_after) = (response.status(), retry_after(&response));
    let bytes = response.bytes().await.context("the API's answer was cut short")?;
    let body = serde_json::from_slice::<Json>(&bytes);
    if !status.is_success() {
        let message = body.unwrap_or_default().read().map(|Problem { message }| message);
        let message = message.unwrap_or_else(|| "no message; is this the right URL?".to_owned());
        bail!(Refusal { status: status.as_u16(), message, retry_after });
    }
    if status == reqwest::StatusCode::NO_CONTENT
        || status == reqwest::StatusCode::ACCEPTED && bytes.is_empty()
    {
        return Ok(Json::default());
    }
    body.ok().context("the answer is not JSON; is this the API's URL?")
}

fn typed<T: DeserializeOwned>(answer: &Json) -> Result<T> {
    serde_json::from_str(answer.raw())
        .context("the answer is not what this command expects; is this the API's URL?")
}
