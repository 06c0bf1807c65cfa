//! A customer's calls to the API of `dev`.

use anyhow::{Context, Result};
use jiff::Timestamp;
use reqwest::RequestBuilder;
use serde_json::{Value, json};

use crate::events::tokens;
use crate::loopback;
use crate::receiver::Receiver;

const EVENTS_IN_A_BATCH: usize = 100;

pub struct Client {
    http: reqwest::Client,
    url: String,
    pub key: String,
}

impl Client {
    pub fn new(url: String, key: String) -> Result<Self> {
        Ok(Self { http: loopback::client(None)?, url, key })
    }

    pub fn with_key(&self, key: String) -> Self {
        Self { http: self.http.clone(), url: self.url.clone(), key }
    }

    /// Makes a webhook on every event, and returns its id.
    pub async fn subscribe(&self, receiver: &Receiver, mut settings: Value) -> Result<String> {
        (settings["url"], settings["events"]) = (json!(receiver.url), json!(["*"]));
        text(&self.post("/v1/webhooks", settings.to_string()).await?, "id")
    }

    pub async fn publish(&self, event: String) -> Result<()> {
        self.post("/v1/events", event).await.map(drop)
    }

    /// Publishes to the key's own workspace, in full batches.
    pub async fn flood(&self, count: usize, event: fn() -> String) -> Result<()> {
        for sent in (0..count).step_by(EVENTS_IN_A_BATCH) {
            let mut events = Vec::new();
            for _ in 0..EVENTS_IN_A_BATCH.min(count - sent) {
                let mut event: serde_json::Map<String, Value> = serde_json::from_str(&event())?;
                event.remove("workspace_id");
                events.push(event);
            }
            self.post("/v1/events/batch", json!({"events": events}).to_string()).await?;
        }
        Ok(())
    }

    /// Imports tokens that all expire at `date`.
    pub async fn import(&self, count: usize, date: Timestamp) -> Result<()> {
        for first in (0..count).step_by(EVENTS_IN_A_BATCH) {
            self.post("/v1/expiries", tokens(first..count.min(first + EVENTS_IN_A_BATCH), date)).await?;
        }
        Ok(())
    }

    pub async fn get(&self, path: &str) -> Result<Value> {
        self.send(self.http.get(format!("{}{path}", self.url))).await
    }

    /// Asks again and again until the answer is `ready`.
    pub async fn poll(&self, path: &str, ready: impl Fn(&Value) -> bool) -> Result<()> {
        let asking = async {
            while !ready(&self.get(path).await?) {
                tokio::time::sleep(std::time::Duration::from_millis(100)).await;
            }
            Ok(())
        };
        tokio::time::timeout(10 * loopback::PATIENCE, asking)
            .await
            .with_context(|| format!("{path} never changed"))?
    }

    /// Floods, and waits until all of it is in the history.
    pub async fn fill_history(&self, count: usize, event: fn() -> String) -> Result<()> {
        self.flood(count - 1, event).await?;
        let last = text(&self.post("/v1/events", event()).await?, "id")?;
        self.poll("/v1/events?order=desc&per_page=100", |page| page["data"].to_string().contains(&last)).await
    }

    pub async fn post(&self, path: &str, body: String) -> Result<Value> {
        self.send(self.http.post(format!("{}{path}", self.url)).body(body)).await
    }

    async fn send(&self, request: RequestBuilder) -> Result<Value> {
        let answer = request.bearer_auth(&self.key).send().await?.error_for_status()?;
        Ok(serde_json::from_slice(&answer.bytes().await?)?)
    }
}

pub fn text(object: &Value, name: &str) -> Result<String> {
    Ok(object[name].as_str().with_context(|| format!("the answer has no {name}"))?.to_owned())
}
