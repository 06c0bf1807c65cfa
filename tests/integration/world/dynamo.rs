//! The embedded DynamoDB behind a connector that injects faults, counts calls and keeps each delivery's history.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use aws_smithy_runtime_api::client::http::{HttpConnector, HttpConnectorFuture};
use aws_smithy_runtime_api::client::orchestrator::HttpRequest;
use aws_smithy_runtime_api::client::result::ConnectorError;
use jiff::Timestamp;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::sync::Notify;
use tooken_domain::basics::time::plus;
use tooken_domain::delivery::Delivery;
use tooken_domain::workspace::history::Position;
use tooken_webhooks::local::{LocalDynamo, TABLE};

use super::chaos::{Chaos, Mishap};
use super::process::Process;

/// The furthest that an index falls behind.
pub const INDEX_LAG_SECONDS: i64 = 5;
const THROTTLED: &str =
    r#"{"__type":"com.amazonaws.dynamodb.v20120810#ProvisionedThroughputExceededException"}"#;

/// Each version of a delivery, with the time it was written.
pub type History = Vec<(Timestamp, Delivery)>;

#[derive(Clone)]
pub struct Dynamo(Arc<Inner>);

struct Inner {
    database: LocalDynamo,
    chaos: Arc<Chaos>,
    calls: Mutex<Vec<String>>,
    transacted: Notify,
    transacted_at: Mutex<Timestamp>,
    histories: Mutex<BTreeMap<String, History>>,
}

impl Dynamo {
    pub fn new(chaos: Arc<Chaos>) -> Self {
        let database = LocalDynamo::in_memory().unwrap();
        Self(Arc::new(Inner {
            database,
            chaos,
            calls: Mutex::default(),
            transacted: Notify::new(),
            transacted_at: Mutex::default(),
            histories: Mutex::default(),
        }))
    }

    /// The operations called since the last time this was asked.
    pub fn take_calls(&self) -> Vec<String> {
        std::mem::take(&mut self.0.calls.lock())
    }

    /// Waits until an event history has grown.
    pub async fn transaction(&self) {
        self.0.transacted.notified().await;
    }

    pub fn histories(&self) -> BTreeMap<String, History> {
        self.0.histories.lock().clone()
    }

    /// Calls the database directly, with no faults.
    pub fn call_directly(&self, operation: &str, mut request: Value) -> Value {
        request["TableName"] = json!(TABLE);
        let (status, body) = self.0.database.answer(operation, request.to_string().as_bytes());
        assert_eq!(status, 200, "{}", String::from_utf8_lossy(&body));
        serde_json::from_slice(&body).unwrap()
    }

    /// Every item, in DynamoDB's JSON.
    pub fn items(&self) -> Vec<Value> {
        self.call_directly("Scan", json!({}))["Items"].as_array().unwrap().clone()
    }

    async fn serve(self, operation: String, request: Value) -> Result<(u16, Vec<u8>), ConnectorError> {
        let chaos = self.0.chaos.clone();
        self.0.calls.lock().push(operation.clone());
        chaos.boundary().await;
        let lose_store = || {
            if let Some((process, (id, _))) = Process::current().zip(written_delivery(&operation, &request)) {
                process.note_mishap(chaos.now(), Some(id));
            }
        };
        let timed_out = || ConnectorError::timeout("no answer".into());
        if chaos.strikes(Mishap::Throttle) {
            lose_store();
            return Ok((400, THROTTLED.into()));
        }
        if chaos.strikes(Mishap::LateWrite) {
            lose_store();
            let wait = Duration::from_millis(chaos.pick(1..4000));
            tokio::spawn(async move {
                tokio::time::sleep(wait).await;
                self.apply(&operation, request);
            });
            return Err(timed_out());
        }
        let answer = self.apply(&operation, request);
        chaos.boundary().await;
        if chaos.strikes(Mishap::LostAnswer) { Err(timed_out()) } else { Ok(answer) }
    }

    fn apply(&self, operation: &str, mut request: Value) -> (u16, Vec<u8>) {
        let chaos = &self.0.chaos;
        let unprocessed = (operation == "BatchGetItem" && chaos.strikes(Mishap::PartialBatch)).then(|| {
            let mut left = request["RequestItems"].clone();
            let keys = request["RequestItems"][TABLE]["Keys"].as_array_mut().unwrap();
            left[TABLE]["Keys"] = keys.split_off(keys.len() / 2).into();
            left
        });
        let refused = self.refuse_last_statement(&mut request);
        let (status, mut body) = match request["RequestItems"][TABLE]["Keys"].as_array() {
            Some(keys) if keys.is_empty() => (200, b"{}".to_vec()),
            _ => self.0.database.answer(operation, request.to_string().as_bytes()),
        };
        if refused && status == 200 {
            let mut answer: Value = serde_json::from_slice(&body).unwrap();
            answer["Responses"].as_array_mut().unwrap().push(json!({"Error": {"Code": "ThrottlingError"}}));
            body = answer.to_string().into_bytes();
        }
        let may_lag = operation == "Query" && request["ConsistentRead"] != true;
        let lags = may_lag && chaos.strikes(Mishap::IndexLag);
        if status == 200 && (lags || unprocessed.is_some()) {
            let mut answer: Value = serde_json::from_slice(&body).unwrap();
            match unprocessed {
                Some(left) => answer["UnprocessedKeys"] = left,
                None => answer["Items"].as_array_mut().unwrap().retain(|entry| !self.is_recent(entry)),
            }
            body = answer.to_string().into_bytes();
        }
        if operation == "TransactWriteItems" && status == 200 {
            *self.0.transacted_at.lock() = chaos.now();
            self.0.transacted.notify_one();
        }
        let partition = request["ExpressionAttributeValues"][":pk"]["S"].as_str().unwrap_or_default();
        let is_fresh = chaos.now() < plus(*self.0.transacted_at.lock(), 1);
        if partition.starts_with("history#") && is_fresh && chaos.strikes(Mishap::TornRead) {
            let mut answer: Value = serde_json::from_slice(&body).unwrap();
            let rows = answer["Items"].as_array_mut().unwrap();
            let is_new = |row: &Value| {
                Position(row["position"]["N"].as_str().unwrap().parse().unwrap()).time()
                    > plus(chaos.now(), -30)
            };
            rows.iter().position(is_new).map(|hidden| rows.remove(hidden));
            body = answer.to_string().into_bytes();
        }
        if let Some((id, key)) = written_delivery(operation, &request).filter(|_| status == 200) {
            let mut found = self.call_directly("GetItem", json!({"Key": key}))["Item"].take();
            found["pk"]["S"] = json!(id);
            // Otherwise it is a claim.
            if found["progress"].is_object() {
                let item: serde_dynamo::Item = serde_json::from_value(found).unwrap();
                let version = (chaos.now(), serde_dynamo::from_item(item).unwrap());
                self.0.histories.lock().entry(id.to_owned()).or_default().push(version);
            }
        }
        (status, body)
    }

    fn refuse_last_statement(&self, request: &mut Value) -> bool {
        let statements = request.get_mut("Statements").and_then(Value::as_array_mut);
        let statements = statements.filter(|all| all.len() > 1 && self.0.chaos.strikes(Mishap::PartialBatch));
        statements.and_then(Vec::pop).is_some()
    }

    fn is_recent(&self, entry: &Value) -> bool {
        let histories = self.0.histories.lock();
        let written = delivery_in(entry).and_then(|id| histories.get(id)).and_then(|history| history.last());
        written.is_some_and(|(at, _)| self.0.chaos.now() < plus(*at, INDEX_LAG_SECONDS))
    }
}

/// The delivery that a key, item or index entry is of.
pub fn delivery_in(item: &Value) -> Option<&str> {
    let keys = [&item["pk"]["S"], &item["sk"]["S"]].into_iter().filter_map(Value::as_str);
    keys.filter_map(|key| key.rsplit('#').next()).find(|id| id.starts_with("dlv_"))
}

/// Its id, and the key that is written.
fn written_delivery<'a>(operation: &str, request: &'a Value) -> Option<(&'a str, Value)> {
    let item = match operation {
        "PutItem" => &request["Item"],
        "UpdateItem" => &request["Key"],
        _ => return None,
    };
    Some((delivery_in(item)?, json!({"pk": item["pk"], "sk": item["sk"]})))
}

impl HttpConnector for Dynamo {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let (operation, body) = LocalDynamo::read_request(&request);
        let serving = self.clone().serve(operation.to_owned(), serde_json::from_slice(body).unwrap());
        HttpConnectorFuture::new(async { serving.await.map(LocalDynamo::response) })
    }
}

impl std::fmt::Debug for Dynamo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Dynamo")
    }
}
