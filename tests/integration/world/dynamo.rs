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
    history_grew: Notify,
    /// When a history last grew, and the key of the first row that it gained.
    newest_row: Mutex<(Timestamp, Value)>,
    histories: Mutex<BTreeMap<String, History>>,
}

impl Dynamo {
    pub fn new(chaos: Arc<Chaos>) -> Self {
        let database = LocalDynamo::in_memory().unwrap();
        Self(Arc::new(Inner {
            database,
            chaos,
            calls: Mutex::default(),
            history_grew: Notify::new(),
            newest_row: Mutex::default(),
            histories: Mutex::default(),
        }))
    }

    /// The operations called since the last time this was asked.
    pub fn take_calls(&self) -> Vec<String> {
        std::mem::take(&mut self.0.calls.lock())
    }

    /// Waits until an event history has grown.
    pub async fn history_grown(&self) {
        self.0.history_grew.notified().await;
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
            for item in written_items(&operation, &request) {
                Process::current()
                    .zip(delivery_in(&item))
                    .inspect(|(it, id)| it.note_mishap(chaos.now(), Some(id)));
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
        let writes = request.pointer_mut(&format!("/RequestItems/{TABLE}")).and_then(Value::as_array_mut);
        let writes = writes.filter(|all| all.len() > 1 && chaos.strikes(Mishap::PartialBatch));
        let unwritten: Option<Vec<Value>> = writes.map(|all| all.drain(..all.len() / 2).collect());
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
        let rows = request["RequestItems"][TABLE]
            .as_array()
            .into_iter()
            .flatten()
            .map(|write| &write["PutRequest"]["Item"]);
        if let Some(row) = rows.clone().find(|row| is_in_history(&row["pk"])).filter(|_| status == 200) {
            *self.0.newest_row.lock() = (chaos.now(), row["sk"].clone());
            self.0.history_grew.notify_one();
        }
        let (written_at, newest) = self.0.newest_row.lock().clone();
        let is_fresh = chaos.now() < plus(written_at, 1) && is_settling(&newest, chaos.now());
        if is_in_history(&request["ExpressionAttributeValues"][":pk"])
            && is_fresh
            && chaos.strikes(Mishap::TornRead)
        {
            let mut answer: Value = serde_json::from_slice(&body).unwrap();
            answer["Items"].as_array_mut().unwrap().retain(|row| row["sk"] != newest);
            body = answer.to_string().into_bytes();
        }
        if let Some(left) = unwritten.filter(|_| status == 200) {
            body = json!({"UnprocessedItems": {TABLE: left}}).to_string().into_bytes();
        }
        for item in written_items(operation, &request).iter().filter(|_| status == 200) {
            let Some(id) = delivery_in(item) else { continue };
            let key = json!({"pk": item["pk"], "sk": item["sk"]});
            let mut found = self.call_directly("GetItem", json!({"Key": key}))["Item"].take();
            found["pk"]["S"] = json!(id);
            // Otherwise it is a claim, or an insert that was refused.
            if found["progress"].is_object() && item.get("rev").is_none_or(|rev| *rev == found["rev"]) {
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

fn is_in_history(partition: &Value) -> bool {
    partition["S"].as_str().is_some_and(|partition| partition.starts_with("history#"))
}

fn is_settling(sort_key: &Value, now: Timestamp) -> bool {
    sort_key["S"].as_str().is_some_and(|key| Position(key.parse().unwrap()).is_written_in_time(now))
}

/// The delivery that a key, item or index entry is of.
pub fn delivery_in(item: &Value) -> Option<&str> {
    let keys = [&item["pk"]["S"], &item["sk"]["S"]].into_iter().filter_map(Value::as_str);
    keys.filter_map(|key| key.rsplit('#').next()).find(|id| id.starts_with("dlv_"))
}

/// The items or keys that a request writes, other than claims that it inserts.
fn written_items(operation: &str, request: &Value) -> Vec<Value> {
    let inserted = |statement: &Value| {
        let names = statement["Statement"].as_str().unwrap().split('\'').skip(1).step_by(2);
        names.zip(statement["Parameters"].as_array().unwrap().clone()).collect::<Value>()
    };
    match operation {
        "PutItem" => vec![request["Item"].clone()],
        "UpdateItem" => vec![request["Key"].clone()],
        "BatchExecuteStatement" => {
            let items = request["Statements"].as_array().unwrap().iter().map(inserted);
            items.filter(|item| item["progress"].is_object()).collect()
        }
        _ => Vec::new(),
    }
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
