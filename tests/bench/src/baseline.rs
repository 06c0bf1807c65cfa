//! The baseline: a bare reqwest loop that signs and posts the same bodies, with no queue and no storage.

use std::time::Instant;

use anyhow::Result;
use futures::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use tooken_domain::basics::ids::{EventId, WorkspaceId};
use tooken_domain::basics::secret::Secret;
use tooken_domain::event::Submission;
use tooken_domain::webhook::secrets::Secrets;
use tooken_domain::webhook::signature;

use crate::events;
use crate::loopback::{self, Certificate};
use crate::process::cpu_of_this_thread;
use crate::receiver::Receiver;
use crate::report::milliseconds;

/// Enough to take most of a second.
const REQUESTS: usize = 20_000;

pub struct Baseline {
    client: reqwest::Client,
    url: String,
    secrets: Secrets,
    event_id: EventId,
    body: String,
}

pub struct Speed {
    pub per_second: f64,
    pub cpu_ms: f64,
}

impl Baseline {
    pub fn new(receiver: &Receiver, certificate: Option<&Certificate>) -> Result<Self> {
        let workspace = WorkspaceId::parse(events::WORKSPACE)?;
        let event =
            Submission::parse(&events::ordinary())?.accept(workspace, EventId::generate, Timestamp::now());
        Ok(Self {
            client: loopback::client(certificate)?,
            url: receiver.url.clone(),
            secrets: Secrets::new(Secret::generate()),
            body: event.envelope(),
            event_id: event.id,
        })
    }

    pub async fn post(&self) -> Result<()> {
        let Self { client, url, secrets, event_id, body } = self;
        let request = client.post(url).header("content-type", "application/json").body(body.clone());
        let signatures = signature::headers(secrets, event_id.as_str(), Timestamp::now(), body.as_bytes());
        let request =
            signatures.into_iter().fold(request, |request, (name, value)| request.header(name, value));
        request.send().await?.error_for_status()?.bytes().await?;
        Ok(())
    }

    /// Posts flat out on a thread of its own, so that the receiver's CPU time is not counted.
    pub async fn speed(self, concurrency: usize) -> Result<Speed> {
        let measure = move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
            runtime.block_on(self.post_many(concurrency, concurrency))?;
            let (started, cpu_before) = (Instant::now(), cpu_of_this_thread()?);
            runtime.block_on(self.post_many(REQUESTS, concurrency))?;
            let cpu = cpu_of_this_thread()? - cpu_before;
            let per_second = REQUESTS as f64 / started.elapsed().as_secs_f64();
            Ok(Speed { per_second, cpu_ms: milliseconds(cpu) / REQUESTS as f64 })
        };
        tokio::task::spawn_blocking(measure).await?
    }

    async fn post_many(&self, count: usize, concurrency: usize) -> Result<()> {
        stream::iter(0..count).map(|_| self.post()).buffer_unordered(concurrency).try_collect().await
    }
}
