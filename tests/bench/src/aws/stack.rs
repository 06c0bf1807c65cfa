//! A whole stack: the three functions, their triggers, and an endpoint. As on AWS, all traffic is TLS.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use futures::future::try_join_all;
use jiff::Timestamp;
use serde_json::{Value, json};
use tooken_domain::basics::ids::random_hex;
use tooken_domain::basics::time::{DAY, plus, until};
use tooken_domain::workspace::key::{ApiKey, Grant, KEY_PREFIX};
use tooken_shared::clock::SystemClock;
use tooken_shared::store::Store;
use tooken_webhooks::local::{LocalDynamo, TABLE, dynamo_client};

use super::function::Function;
use super::payloads::{self, Queued};
use super::services::{DELIVERIES, EVENTS, Services};
use super::storage::Storage;
use super::usage::Usage;
use crate::events::WORKSPACE;
use crate::loopback::{Certificate, Server};
use crate::process::scratch_path;
use crate::receiver::{Behaviour, Receiver};

/// Messages due later than this, which are expiry timers, are left on their queue.
const HORIZON_SECONDS: i64 = 60;

#[derive(Clone, Copy)]
pub struct Setup {
    pub webhooks: usize,
    /// Each webhook's `batch_size`.
    pub batch_size: Option<usize>,
    /// Messages in each producer's send and each invocation.
    pub batch: usize,
    pub aws_latency: Duration,
    pub endpoint: Behaviour,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            webhooks: 1,
            batch_size: None,
            batch: 10,
            aws_latency: Duration::ZERO,
            endpoint: Behaviour::default(),
        }
    }
}

pub struct Stack {
    pub api: Function,
    pub fanout: Function,
    pub delivery: Function,
    pub receiver: Receiver,
    pub certificate: Certificate,
    key: String,
    batch: usize,
    services: Arc<Services>,
    server: Server,
    variables: Vec<(&'static str, String)>,
}

impl Stack {
    /// A stack with an empty table but for a key and the webhooks. No function has been invoked yet.
    pub async fn start(functions: &Path, setup: Setup) -> Result<Self> {
        let dynamo = LocalDynamo::in_memory()?;
        let grant = Grant::parse(WORKSPACE, &["webhooks:read", "webhooks:write", "events:write"])?;
        let key = create_key(&dynamo, grant).await?;
        Self::start_on(functions, setup, dynamo, key).await
    }

    pub async fn start_on(functions: &Path, setup: Setup, dynamo: LocalDynamo, key: String) -> Result<Self> {
        let certificate = Certificate::generate()?;
        let roots = scratch_path("roots");
        std::fs::write(&roots, certificate.pem())?;
        let services = Services::new(dynamo, setup.aws_latency);
        let server = Server::start(services.router(), Some(&certificate)).await?;
        let watched = services.clone();
        let note_request = move |bytes| {
            let state = &mut *watched.state.lock();
            state.usage.chain_to_endpoint = state.usage.chain_to_endpoint.max(state.chain);
            state.usage.request_bytes.push(bytes);
        };
        let receiver = Receiver::start(setup.endpoint, Some(&certificate), note_request).await?;

        let variables = variables(&server.url, &roots);
        let mut throwaway_api = Function::start(functions, "api", &variables).await?;
        let mut webhook = json!({"url": receiver.url, "events": ["*"]});
        // An earlier release refuses the field.
        setup.batch_size.into_iter().for_each(|size| webhook["batch_size"] = json!(size));
        let webhook = webhook.to_string();
        for _ in 0..setup.webhooks {
            body_of(
                throwaway_api.invoke(&payloads::gateway("POST", "/v1/webhooks", &key, &webhook)).await?.0,
            )?;
        }
        drop(throwaway_api);
        services.state.lock().usage = Usage::default();
        Ok(Self {
            api: Function::start(functions, "api", &variables).await?,
            fanout: Function::start(functions, "fanout", &variables).await?,
            delivery: Function::start(functions, "delivery", &variables).await?,
            batch: setup.batch,
            receiver,
            certificate,
            key,
            services,
            server,
            variables,
        })
    }

    /// Calls the API, which must succeed, and returns the body.
    pub async fn call_api(&mut self, method: &str, path: &str, body: &str) -> Result<Value> {
        self.call_api_as(&self.key.clone(), method, path, body).await
    }

    /// The same with another key.
    pub async fn call_api_as(&mut self, key: &str, method: &str, path: &str, body: &str) -> Result<Value> {
        let (answer, invocation) = self.api.invoke(&payloads::gateway(method, path, key, body)).await?;
        self.services.state.lock().usage.invocations.push(invocation);
        body_of(answer)
    }

    /// Sends events to the events queue as a producer does, grouped by workspace.
    pub fn produce(&self, count: usize, event: impl Fn() -> String) {
        let queued = |_| Queued { body: event(), has_group: true, due: Timestamp::now() };
        let messages: Vec<Queued> = (0..count).map(queued).collect();
        let mut state = self.services.state.lock();
        messages.chunks(self.batch).for_each(|batch| state.usage.transfer(batch));
        state.events.extend(messages);
    }

    /// Does the triggers' work until both queues are empty, and returns what was used since the last time.
    pub async fn drain(&mut self) -> Result<Usage> {
        while self.trigger(EVENTS).await? || self.trigger(DELIVERIES).await? {}
        Ok(std::mem::take(&mut self.services.state.lock().usage))
    }

    /// Drains the queues of what is due at any time, such as an erasure's second pass.
    pub async fn drain_without_waiting(&mut self) -> Result<Usage> {
        loop {
            while self.trigger(EVENTS).await? || self.trigger(DELIVERIES).await? {}
            let state = &mut *self.services.state.lock();
            if state.events.is_empty() {
                return Ok(std::mem::take(&mut state.usage));
            }
            state.events.iter_mut().for_each(|message| message.due = Timestamp::now());
        }
    }

    pub async fn admin_key(&self) -> Result<String> {
        create_key(&self.services.dynamo, Grant::ADMIN).await
    }

    /// How many items in the table name a workspace as their owner.
    pub fn items_of(&self, workspace: &str) -> Result<usize> {
        let mut request = json!({
            "TableName": TABLE, "Select": "COUNT", "FilterExpression": "#owner = :owner",
            "ExpressionAttributeNames": {"#owner": "workspace"}, "ExpressionAttributeValues": {":owner": {"S": workspace}},
        });
        let mut count = 0;
        loop {
            let mut page: Value = serde_json::from_slice(
                &self.services.dynamo.answer("Scan", request.to_string().as_bytes()).1,
            )?;
            count += page["Count"].as_u64().context("the scan failed")? as usize;
            match page["LastEvaluatedKey"].take() {
                Value::Null => return Ok(count),
                last => request["ExclusiveStartKey"] = last,
            }
        }
    }

    /// How many connections the functions have opened, to AWS and to the endpoint.
    pub fn connections(&self) -> usize {
        self.server.connections() + self.receiver.server.connections()
    }

    /// Does `work` and drains the queues, and returns what that used, with what it added to the table.
    pub async fn account_for(&mut self, work: impl AsyncFnOnce(&mut Self) -> Result<()>) -> Result<Usage> {
        let before = Storage::of(&self.services.dynamo)?;
        work(self).await?;
        let usage = self.drain().await?;
        Ok(Usage { storage: Storage::of(&self.services.dynamo)?.since(before), ..usage })
    }

    /// Further `fanout` functions, for [`Self::fan_out_with`].
    pub async fn more_fanouts(&self, functions: &Path, count: usize) -> Result<Vec<Function>> {
        try_join_all((0..count).map(|_| Function::start(functions, "fanout", &self.variables))).await
    }

    /// A further `fanout` function, with one more variable.
    pub async fn fanout_with(
        &self,
        functions: &Path,
        (name, value): (&'static str, &str),
    ) -> Result<Function> {
        Function::start(functions, "fanout", &[&self.variables[..], &[(name, value.to_owned())]].concat())
            .await
    }

    /// Empties the events queue with these functions at once. Returns what that used, and the records handed back.
    pub async fn fan_out_with(&self, functions: &mut [Function]) -> Result<(Usage, usize)> {
        let work = async |function: &mut Function| {
            let mut handed_back = 0;
            while let Some(batch) = self.receive(EVENTS).await {
                let (answer, invocation) = function.invoke(&payloads::sqs(&batch)).await?;
                handed_back += answer["batchItemFailures"].as_array().context("no batch response")?.len();
                self.services.state.lock().usage.invocations.push(invocation);
            }
            anyhow::Ok(handed_back)
        };
        let handed_back = try_join_all(functions.iter_mut().map(work)).await?.into_iter().sum();
        Ok((std::mem::take(&mut self.services.state.lock().usage), handed_back))
    }

    /// A queue's next batch, once all of it is due.
    async fn receive(&self, queue: &str) -> Option<Vec<Queued>> {
        let batch: Vec<Queued> = {
            let state = &mut *self.services.state.lock();
            let messages = if queue == EVENTS { &mut state.events } else { &mut state.deliveries };
            let horizon = plus(Timestamp::now(), HORIZON_SECONDS);
            messages.extract_if(.., |message| message.due < horizon).take(self.batch).collect()
        };
        let due = batch.iter().map(|message| message.due).max()?;
        if due > Timestamp::now() {
            tokio::time::sleep(until(Timestamp::now(), due)).await;
        }
        Some(batch)
    }

    /// Invokes a queue's function with one batch. False if the queue is empty.
    async fn trigger(&mut self, queue: &str) -> Result<bool> {
        let Some(batch) = self.receive(queue).await else { return Ok(false) };
        self.services.state.lock().chain = 0;
        let function = if queue == EVENTS { &mut self.fanout } else { &mut self.delivery };
        let (answer, invocation) = function.invoke(&payloads::sqs(&batch)).await?;
        ensure!(answer["batchItemFailures"] == json!([]), "{} handed back {answer}", invocation.function);
        let usage = &mut self.services.state.lock().usage;
        usage.transfer(&batch);
        usage.delete(&batch);
        usage.invocations.push(invocation);
        Ok(true)
    }
}

fn body_of(answer: Value) -> Result<Value> {
    ensure!(matches!(answer["statusCode"].as_u64(), Some(200..300)), "the API answered {answer}");
    let body = answer["body"].as_str().context("the API's answer has no body")?;
    Ok(if body.is_empty() { Value::Null } else { serde_json::from_str(body)? })
}

/// In format 1 and with its scopes, so that an earlier release's functions take it too.
async fn create_key(dynamo: &LocalDynamo, grant: Grant) -> Result<String> {
    let store = Store::new(dynamo_client(dynamo.clone()), TABLE, Arc::new(SystemClock), DAY);
    let key = format!("{KEY_PREFIX}{}", random_hex::<32>());
    let record = ApiKey::record_of(&key.clone().into(), grant, None, Timestamp::now());
    store.create_key(&record).await?;
    let downgrade = json!({
        "TableName": TABLE, "Key": {"pk": {"S": record.id}, "sk": {"S": "-"}},
        "UpdateExpression": "SET v = :v", "ExpressionAttributeValues": {":v": {"N": "1"}},
    });
    ensure!(dynamo.answer("UpdateItem", downgrade.to_string().as_bytes()).0 == 200, "the key was not stored");
    Ok(key)
}

fn variables(aws_url: &str, roots: &Path) -> Vec<(&'static str, String)> {
    let roots = roots.to_string_lossy();
    // About as long as a role's, since every call signs and sends it.
    let session_token = random_hex::<512>();
    let variables = [
        ("AWS_ENDPOINT_URL", aws_url),
        ("AWS_EC2_METADATA_DISABLED", "true"),
        ("AWS_REGION", "us-east-1"),
        ("AWS_ACCESS_KEY_ID", "bench"),
        ("AWS_SECRET_ACCESS_KEY", "bench"),
        ("AWS_SESSION_TOKEN", &session_token),
        ("AWS_CA_BUNDLE", &roots),
        ("SSL_CERT_FILE", &roots),
        ("TOOKEN_ALLOWED_NETWORKS", "127.0.0.0/8"),
        // The default's calls, four SQS delays and then a schedule, without its waits.
        ("TOOKEN_RETRY_SCHEDULE", "0,0,0,0,2"),
        ("TOOKEN_SCHEDULER_FROM_SECONDS", "2"),
        ("TOOKEN_TABLE", TABLE),
        ("TOOKEN_SECRET_ID", "key"),
        ("TOOKEN_EVENTS_QUEUE_URL", EVENTS),
        ("TOOKEN_EVENTS_QUEUE_ARN", EVENTS),
        ("TOOKEN_DELIVERIES_QUEUE_URL", DELIVERIES),
        ("TOOKEN_DELIVERIES_QUEUE_ARN", DELIVERIES),
        // Each case has one kind of event, so one stand-in serves as all of a function's queues.
        ("TOOKEN_BULK_EVENTS_QUEUE_URL", EVENTS),
        ("TOOKEN_BULK_DELIVERIES_QUEUE_URL", DELIVERIES),
        ("TOOKEN_BULK_DELIVERIES_QUEUE_ARN", DELIVERIES),
        ("TOOKEN_EVENTS_DLQ_URL", "dead-letters"),
        ("TOOKEN_DELIVERIES_DLQ_URL", "dead-letters"),
        ("TOOKEN_SCHEDULER_DLQ_ARN", "dead-letters"),
        ("TOOKEN_SCHEDULE_GROUP", "bench"),
        ("TOOKEN_SCHEDULER_ROLE_ARN", "role"),
    ];
    variables.into_iter().map(|(name, value)| (name, value.to_owned())).collect()
}
