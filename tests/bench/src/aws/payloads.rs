//! The events that SQS and API Gateway invoke a function with.

use jiff::Timestamp;
use serde_json::{Value, json};
use tooken_domain::basics::ids::random_hex;

/// A message on a queue.
pub struct Queued {
    pub body: String,
    pub has_group: bool,
    pub due: Timestamp,
}

/// In the shape and length of AWS's message and request ids, which end up in logs.
pub fn uuid() -> String {
    [random_hex::<4>(), random_hex::<2>(), random_hex::<2>(), random_hex::<2>(), random_hex::<6>()].join("-")
}

pub fn sqs(batch: &[Queued]) -> Value {
    let now = Timestamp::now().as_millisecond().to_string();
    let record = |message: &Queued| {
        json!({
            "messageId": uuid(),
            "receiptHandle": random_hex::<200>(),
            "body": message.body,
            "attributes": {
                "ApproximateReceiveCount": "1",
                "SentTimestamp": now,
                "SenderId": "AIDAEXAMPLE",
                "ApproximateFirstReceiveTimestamp": now,
            },
            "messageAttributes": {},
            "md5OfBody": random_hex::<16>(),
            "eventSource": "aws:sqs",
            "eventSourceARN": "arn:aws:sqs:us-east-1:123456789012:tooken-webhooks",
            "awsRegion": "us-east-1",
        })
    };
    json!({"Records": batch.iter().map(record).collect::<Vec<_>>()})
}

pub fn gateway(method: &str, path: &str, key: &str, body: &str) -> Value {
    let (path, query) = path.split_once('?').unwrap_or((path, ""));
    json!({
        "version": "2.0",
        "routeKey": "$default",
        "rawPath": path,
        "rawQueryString": query,
        "headers": {"host": "api.example.com", "authorization": format!("Bearer {key}")},
        "requestContext": {
            "http": {"method": method, "path": path, "protocol": "HTTP/1.1", "sourceIp": "192.0.2.10"},
            "routeKey": "$default",
            "stage": "$default",
            "timeEpoch": Timestamp::now().as_millisecond(),
        },
        "body": body,
        "isBase64Encoded": false,
    })
}
