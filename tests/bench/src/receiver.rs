//! Counting what arrives at the tests' receiver, which deliveries and the baseline are sent to.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use axum::http::StatusCode;
use parking_lot::Mutex;
use tokio::sync::watch;
use tooken_receiver::{Act, Seen};

use crate::loopback::{Certificate, PATIENCE};

/// How the endpoint answers.
#[derive(Clone, Copy, Default)]
pub struct Behaviour {
    pub status: StatusCode,
    pub delay: Duration,
}

impl Behaviour {
    /// An answer as a web framework writes it.
    fn act(self) -> Act {
        let (status, body) = (self.status, self.status.canonical_reason().unwrap_or_default());
        let headers = "content-type: text/plain; charset=utf-8\r\ndate: Thu, 01 Jan 2026 00:00:00 GMT";
        let answer =
            format!("HTTP/1.1 {status}\r\n{headers}\r\ncontent-length: {}\r\n\r\n{body}", body.len());
        if self.delay.is_zero() { Act::Raw(answer.into()) } else { Act::RawAfter(self.delay, answer.into()) }
    }
}

#[derive(Clone, Copy)]
struct Arrivals {
    count: usize,
    latest: Instant,
    revocation: Option<Instant>,
}

pub struct Receiver {
    pub url: String,
    pub server: tooken_receiver::Receiver,
    arrivals: watch::Sender<Arrivals>,
    act: Arc<Mutex<Act>>,
}

impl Receiver {
    pub async fn plain() -> Result<Self> {
        Self::start(Behaviour::default(), None, drop).await
    }

    /// `on_arrival` is told the size of each request.
    pub async fn start(
        behaviour: Behaviour,
        certificate: Option<&Certificate>,
        on_arrival: impl Fn(usize) + Send + Sync + 'static,
    ) -> Result<Self> {
        let arrivals = watch::Sender::new(Arrivals { count: 0, latest: Instant::now(), revocation: None });
        let act = Arc::new(Mutex::new(behaviour.act()));
        let (sender, current) = (arrivals.clone(), act.clone());
        let receive = move |request: &Seen| {
            let is_revocation = request.header("X-Tooken-Event") == Some("token.revoked");
            sender.send_modify(|seen| {
                let revocation = seen.revocation.or(is_revocation.then_some(request.at));
                *seen = Arrivals { count: seen.count + 1, latest: request.at, revocation };
            });
            on_arrival(request.head.len() + request.body.len());
            current.lock().clone()
        };
        let tls = certificate.map(Certificate::server).transpose()?;
        let scheme = if tls.is_some() { "https" } else { "http" };
        let server = tooken_receiver::Receiver::forgetful(tls, receive).await;
        Ok(Self { url: format!("{scheme}://127.0.0.1:{}", server.port), server, arrivals, act })
    }

    /// Answers in another way from now on, and forgets any revocation that has arrived.
    pub fn behave(&self, behaviour: Behaviour) {
        *self.act.lock() = behaviour.act();
        self.arrivals.send_modify(|seen| seen.revocation = None);
    }

    pub fn count(&self) -> usize {
        self.arrivals.borrow().count
    }

    /// When the first `token.revoked` arrived.
    pub async fn revocation(&self) -> Result<Instant> {
        let mut arrivals = self.arrivals.subscribe();
        let seen = tokio::time::timeout(PATIENCE, arrivals.wait_for(|seen| seen.revocation.is_some())).await;
        seen.ok().and_then(|seen| seen.ok()?.revocation).context("no revocation arrived")
    }

    /// Waits until `count` requests have arrived in all, and says when the last one did.
    pub async fn wait_for(&self, count: usize) -> Result<Instant> {
        let mut arrivals = self.arrivals.subscribe();
        loop {
            let seen = *arrivals.borrow_and_update();
            if seen.count >= count {
                return Ok(seen.latest);
            }
            let changed = tokio::time::timeout(PATIENCE, arrivals.changed()).await;
            changed.with_context(|| format!("only {} of {count} requests arrived", seen.count))??;
        }
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.server.stop();
    }
}
