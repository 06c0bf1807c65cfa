//! Reaching an endpoint.

mod classify;
mod connect;
mod http;
mod own_tls;
mod pool;
mod recent;
mod resolve;
mod tokens;
mod wire;

use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use tooken_domain::answer::MAX_KEPT_BYTES;
use tooken_domain::basics::ids::WebhookId;
use tooken_domain::delivery::{AttemptError, ErrorKind};
use tooken_domain::webhook::Certificates;

#[doc(hidden)]
pub use self::classify::{TlsFailure, tls_failure};
pub use self::http::HttpTransport;
#[doc(hidden)]
pub use self::own_tls::trusting;
pub(crate) use self::recent::Recent;
pub use self::resolve::{Resolver, SystemResolver};
pub use self::tokens::Tokens;
pub(crate) use self::tokens::{Slot, Token};
use crate::legacy;

/// The time an endpoint has to answer, DNS and TLS included.
pub const TIME_LIMIT: Duration = Duration::from_secs(10);
/// How much of a response is kept.
pub const MAX_RESPONSE_BYTES: usize = MAX_KEPT_BYTES;

/// A POST to an endpoint. Its headers hold secrets, so it has no `Debug`.
pub struct Request {
    /// Where to.
    pub url: String,
    /// Names and values.
    pub headers: Vec<(String, String)>,
    /// What is sent.
    pub body: Bytes,
}

/// How a request differs from the usual.
#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// Certificates that serve one webhook alone.
    pub own_tls: Option<(&'a WebhookId, &'a Certificates)>,
    /// How much of the answer's text is wanted.
    pub answer_bytes: usize,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self { own_tls: None, answer_bytes: MAX_RESPONSE_BYTES }
    }
}

/// An endpoint's HTTP response.
#[derive(Debug, Clone, Default)]
pub struct Answer {
    /// Its status code.
    pub status: u16,
    /// Its `Retry-After` header.
    pub retry_after: Option<String>,
    /// The start of its body, in UTF-8 if the transport could tell its encoding.
    pub body: Vec<u8>,
}

impl Answer {
    /// The body as text, within the limit even after bad bytes have been replaced.
    pub fn text(&self) -> String {
        let text = String::from_utf8_lossy(&self.body);
        text[..text.floor_char_boundary(MAX_RESPONSE_BYTES)].to_owned()
    }

    /// Why this answer is a failure, if it is.
    pub fn error(&self) -> Option<AttemptError> {
        let message = match self.status {
            200..300 => return None,
            300..400 => format!(
                "The endpoint answered {}. Redirects are not followed; save the final URL.",
                self.status
            ),
            _ => format!("The endpoint answered {}, not 2xx.", self.status),
        };
        Some(AttemptError { kind: ErrorKind::Status, message })
    }
}

/// Carries requests to endpoints.
#[async_trait]
pub trait Transport: Send + Sync {
    /// Sends one request, returning within [`TIME_LIMIT`]. Every transport implements this; the default serves those
    /// that were written before it. One that can't keep a webhook's certificates apart must not send.
    async fn post_with(&self, request: Request, options: Options<'_>) -> Result<Answer, AttemptError> {
        legacy::through_post(self, request, options).await
    }

    /// The same, with the default options.
    #[deprecated = "implement and call `post_with`"]
    async fn post(&self, _request: Request) -> Result<Answer, AttemptError> {
        Err(legacy::no_post())
    }

    /// Where access tokens are kept between attempts. Without it, each attempt fetches its own.
    fn tokens(&self) -> Option<&Tokens> {
        None
    }
}
