//! The real transport: HTTP/1.1 behind the address guard, with no redirects and no proxy.

use std::sync::Arc;

use async_trait::async_trait;
use http::header::RETRY_AFTER;
use rustls::ClientConfig;
use rustls::pki_types::CertificateDer;
use tokio::time::{Instant, timeout_at};
use tooken_domain::answer::text;
use tooken_domain::basics::ids::digest;
use tooken_domain::delivery::{AttemptError, ErrorKind};
use tooken_domain::webhook::address::AddressGuard;
use tooken_shared::settings::SettingError;
use tooken_shared::tls;
use url::Url;

use super::classify::{self, failure};
use super::connect::Connection;
use super::pool::{Pool, Route};
use super::recent::Recent;
use super::resolve::{self, Resolver, SystemResolver};
use super::wire::{self, Response, Unanswered};
use super::{Answer, Options, Request, TIME_LIMIT, Tokens, Transport, own_tls};

/// Sends requests over the network.
pub struct HttpTransport {
    guard: AddressGuard,
    resolver: Arc<dyn Resolver>,
    tls: Arc<ClientConfig>,
    /// What a webhook with its own authority goes on trusting, besides the public roots.
    extra_roots: Vec<CertificateDer<'static>>,
    own_tls: Recent<Option<Arc<ClientConfig>>>,
    pool: Pool,
    tokens: Tokens,
}

impl HttpTransport {
    /// A transport that looks names up with `resolver` and trusts what `tls` trusts.
    pub fn new(guard: AddressGuard, resolver: Arc<dyn Resolver>, tls: ClientConfig) -> Self {
        let (extra_roots, own_tls, pool, tokens) = Default::default();
        Self { guard, resolver, tls: Arc::new(tls), extra_roots, own_tls, pool, tokens }
    }

    /// With the system's resolver, trusting the public roots and those in `SSL_CERT_FILE`.
    pub fn from_env(guard: AddressGuard) -> Result<Self, SettingError> {
        let extra_roots = tls::roots_from_env("SSL_CERT_FILE")?;
        let tls = tls::client_config(extra_roots.clone());
        Ok(Self { extra_roots, ..Self::new(guard, Arc::new(SystemResolver), tls) })
    }

    fn route(&self, url: &Url, options: Options<'_>) -> Result<(Route, Arc<ClientConfig>), AttemptError> {
        let origin = url[..url::Position::BeforePath].to_owned();
        let Some((webhook, certificates)) = options.own_tls else {
            return Ok((Route { origin, owner: None }, self.tls.clone()));
        };
        let owner = digest(&certificates.parts().chain([webhook.as_str()]).collect::<Vec<_>>());
        let make = || own_tls::config(&self.tls, &self.extra_roots, certificates).map(Arc::new);
        let unusable = || failure(ErrorKind::Tls, "The webhook's certificates can't be used. Set tls again.");
        let config = self.own_tls.get_or_make(&owner, make).ok_or_else(unusable)?;
        Ok((Route { origin, owner: Some(owner) }, config))
    }

    async fn send(&self, request: &Request, options: Options<'_>) -> Result<Response, AttemptError> {
        let deadline = Instant::now() + TIME_LIMIT;
        let unsendable =
            || failure(ErrorKind::Protocol, "The webhook's URL or headers can't be sent over HTTP.");
        let url = Url::parse(&request.url).ok().filter(|url| matches!(url.scheme(), "https" | "http"));
        let url = url.ok_or_else(unsendable)?;
        let (route, tls) = self.route(&url, options)?;
        let body_bytes = text::bytes_for(options.answer_bytes);
        let mut idle = self.pool.take(&route);
        loop {
            let outgoing = wire::outgoing(&url, request).ok_or_else(unsendable)?;
            let mut connection = match idle.take() {
                Some(connection) => connection,
                // Boxed, as a handshake's state is large and most requests need none.
                None => timeout_at(deadline, Box::pin(self.connect(&url, &tls)))
                    .await
                    .map_err(|_| classify::timeout())??,
            };
            let result =
                wire::exchange(&mut connection.stream, connection.is_reused, outgoing, body_bytes, deadline)
                    .await;
            if connection.is_reused && was_given_up(&result) {
                continue;
            }
            let response = result.map_err(|why| classify::unanswered(why, url.scheme() == "https"))?;
            if response.is_reusable {
                self.pool.put(route, connection);
            }
            return Ok(response);
        }
    }

    async fn connect(&self, url: &Url, tls: &Arc<ClientConfig>) -> Result<Connection, AttemptError> {
        let addresses = resolve::permitted(url, self.resolver.as_ref(), &self.guard).await?;
        Connection::open(url, &addresses, tls).await
    }
}

/// Whether the endpoint ended a kept-alive connection just as we reused it. That must not cost it an attempt.
fn was_given_up(result: &Result<Response, Unanswered>) -> bool {
    match result {
        Ok(response) => response.head.status == 408 && !response.is_reusable,
        Err(why) => matches!(why, Unanswered::Ended(_)),
    }
}

#[async_trait]
impl Transport for HttpTransport {
    /// Only released programs call this.
    async fn post(&self, request: Request) -> Result<Answer, AttemptError> {
        self.post_with(request, Options::default()).await
    }

    async fn post_with(&self, request: Request, options: Options<'_>) -> Result<Answer, AttemptError> {
        let Response { head, body, .. } = self.send(&request, options).await?;
        Ok(Answer {
            status: head.status.as_u16(),
            retry_after: head
                .headers
                .get(RETRY_AFTER)
                .map(|value| String::from_utf8_lossy(value.as_bytes()).trim().to_owned()),
            body: text::decode(&head.headers, body, options.answer_bytes).into_bytes(),
        })
    }

    fn tokens(&self) -> Option<&Tokens> {
        Some(&self.tokens)
    }
}
