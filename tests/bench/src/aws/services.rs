//! DynamoDB, SQS, Scheduler and Secrets Manager, as far as the functions use them, counting what they are asked.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::post;
use jiff::Timestamp;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tooken_domain::basics::ids::random_hex;
use tooken_domain::basics::time::plus;
use tooken_webhooks::local::LocalDynamo;

use super::payloads::{Queued, uuid};
use super::usage::Usage;

pub const EVENTS: &str = "events";
pub const DELIVERIES: &str = "deliveries";

pub struct Services {
    pub dynamo: LocalDynamo,
    /// Added to every call.
    latency: Duration,
    master_key: String,
    pub state: Mutex<Ledger>,
}

#[derive(Default)]
pub struct Ledger {
    pub usage: Usage,
    pub events: Vec<Queued>,
    pub deliveries: Vec<Queued>,
    /// The longest chain of calls answered in this invocation, each made after the one before was answered.
    pub chain: usize,
}

impl Ledger {
    fn queue(&mut self, address: &Value) -> Result<&mut Vec<Queued>> {
        match address.as_str() {
            Some(EVENTS) => Ok(&mut self.events),
            Some(DELIVERIES) => Ok(&mut self.deliveries),
            _ => bail!("a message was sent to {address}"),
        }
    }
}

impl Services {
    pub fn new(dynamo: LocalDynamo, latency: Duration) -> Arc<Self> {
        Arc::new(Self { dynamo, latency, master_key: random_hex::<32>(), state: Mutex::default() })
    }

    pub fn router(self: &Arc<Self>) -> Router {
        Router::new().route("/", post(serve)).route("/schedules/{name}", post(serve)).with_state(self.clone())
    }

    fn answer(&self, operation: &str, request: &[u8], chain: usize) -> Result<(StatusCode, Value)> {
        let request: Value = serde_json::from_slice(request)?;
        let state = &mut *self.state.lock();
        *state.usage.calls.entry(operation.to_owned()).or_default() += 1;
        let answer = match operation {
            "GetSecretValue" => json!({"SecretString": self.master_key}),
            "CreateSchedule" => schedule(state, &request)?,
            "SendMessageBatch" => {
                state.usage.chain_to_queue = state.usage.chain_to_queue.max(chain);
                send(state, &request)?
            }
            _ => return self.answer_from_table(operation, request, &mut state.usage),
        };
        Ok((StatusCode::OK, answer))
    }

    /// dynoxide works out the units by DynamoDB's rules, index writes included.
    fn answer_from_table(
        &self,
        operation: &str,
        mut request: Value,
        usage: &mut Usage,
    ) -> Result<(StatusCode, Value)> {
        request["ReturnConsumedCapacity"] = json!("TOTAL");
        let (status, answer) = self.dynamo.answer(operation, &serde_json::to_vec(&request)?);
        let mut answer: Value = serde_json::from_slice(&answer)?;
        let consumed = answer.as_object_mut().and_then(|answer| answer.remove("ConsumedCapacity"));
        // A write whose condition fails is billed but reports nothing. Those that occur here are under 1 KB.
        let units = match consumed {
            Some(consumed) => {
                consumed.get(0).unwrap_or(&consumed)["CapacityUnits"].as_f64().context("no units")?
            }
            None => 1.0,
        };
        match operation {
            "GetItem" | "BatchGetItem" | "Query" | "Scan" => usage.read_units += units,
            _ => usage.write_units += units,
        }
        Ok((StatusCode::from_u16(status)?, answer))
    }
}

async fn serve(
    State(services): State<Arc<Services>>,
    headers: HeaderMap,
    request: Bytes,
) -> (StatusCode, String) {
    let chain = services.state.lock().chain + 1;
    if !services.latency.is_zero() {
        tokio::time::sleep(services.latency).await;
    }
    // Scheduler alone names its operations by path.
    let target = headers.get("x-amz-target").and_then(|target| target.to_str().ok()?.rsplit('.').next());
    let answer = services.answer(target.unwrap_or("CreateSchedule"), &request, chain);
    let mut state = services.state.lock();
    state.chain = state.chain.max(chain);
    match answer {
        Ok((status, body)) => (status, body.to_string()),
        Err(error) => {
            eprintln!("the stand-in for AWS refused a call: {error:#}");
            (StatusCode::BAD_REQUEST, String::new())
        }
    }
}

fn send(state: &mut Ledger, request: &Value) -> Result<Value> {
    let entries = request["Entries"].as_array().context("no entries")?;
    let queued = |entry: &Value| Queued {
        body: entry["MessageBody"].as_str().unwrap_or_default().to_owned(),
        has_group: entry["MessageGroupId"].is_string(),
        due: plus(Timestamp::now(), entry["DelaySeconds"].as_i64().unwrap_or_default()),
    };
    let batch: Vec<Queued> = entries.iter().map(queued).collect();
    state.usage.transfer(&batch);
    state.queue(&request["QueueUrl"])?.extend(batch);
    let sent = |entry: &Value| json!({"Id": entry["Id"], "MessageId": uuid(), "MD5OfMessageBody": random_hex::<16>()});
    Ok(json!({"Successful": entries.iter().map(sent).collect::<Vec<_>>(), "Failed": []}))
}

/// The schedule and its send are counted now, even if it fires after the run.
fn schedule(state: &mut Ledger, request: &Value) -> Result<Value> {
    let expression = request["ScheduleExpression"].as_str().context("no expression")?;
    let due = expression.trim_start_matches("at(").replace(')', "Z").parse()?;
    let body = request["Target"]["Input"].as_str().context("no input")?.to_owned();
    let batch = [Queued { body, has_group: false, due }];
    state.usage.schedules += 1;
    state.usage.transfer(&batch);
    state.queue(&request["Target"]["Arn"])?.extend(batch);
    Ok(json!({"ScheduleArn": "arn:aws:scheduler:us-east-1:123456789012:schedule/bench"}))
}
