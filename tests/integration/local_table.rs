//! What `dev`'s table does by itself: commits, and what stands in for DynamoDB's time to live.

use jiff::Timestamp;
use serde_json::{Value, json};
use tooken_webhooks::local::{LocalDynamo, LocalService, TABLE};

use crate::support::{eventually, settings};

#[tokio::test]
async fn a_start_deletes_every_expired_item_and_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let start =
        async || LocalService::start("127.0.0.1:0", folder.path(), settings(&[]), None).await.unwrap();
    start().await.stop().await;
    let table = LocalDynamo::open(&folder.path().join("table.sqlite")).unwrap();
    let call = |operation, mut request: Value| {
        request["TableName"] = json!(TABLE);
        let (status, answer) = table.answer(operation, request.to_string().as_bytes());
        assert_eq!(status, 200);
        serde_json::from_slice::<Value>(&answer).unwrap()
    };
    let now = Timestamp::now().as_second();
    // More than one page of them.
    let expired = (0..250).map(|n| (format!("expired {n}"), Some(now - 60)));
    for (name, ttl) in expired.chain([("later".to_owned(), Some(now + 3600)), ("never".to_owned(), None)]) {
        let mut item = json!({"pk": {"S": "swept"}, "sk": {"S": name}});
        ttl.into_iter().for_each(|ttl| item["ttl"] = json!({"N": ttl.to_string()}));
        call("PutItem", json!({"Item": item}));
    }

    let service = start().await;

    let query =
        json!({"KeyConditionExpression": "pk = :pk", "ExpressionAttributeValues": {":pk": {"S": "swept"}}});
    let left = eventually("the sweep", async || {
        let found = call("Query", query.clone());
        let names: Vec<Value> =
            found["Items"].as_array()?.iter().map(|item| item["sk"]["S"].clone()).collect();
        (names.len() <= 2).then_some(names)
    })
    .await;
    service.stop().await;
    assert_eq!(left, ["later", "never"]);
}

#[test]
fn an_answered_write_is_committed_and_a_refused_transaction_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let open = || LocalDynamo::open(&folder.path().join("table.sqlite")).unwrap();
    let (table, other_connection) = (open(), open());
    let put = |name: &str| {
        let item = json!({"pk": {"S": "p"}, "sk": {"S": name}});
        json!({"Put": {"TableName": TABLE, "Item": item, "ConditionExpression": "attribute_not_exists(pk)"}})
    };
    let write = |names: [&str; 2]| {
        table.answer("TransactWriteItems", json!({"TransactItems": names.map(put)}).to_string().as_bytes()).0
    };

    assert_eq!([["a", "b"], ["c", "a"], ["d", "e"]].map(write), [200, 400, 200]);

    let (_, found) = other_connection.answer("Scan", json!({"TableName": TABLE}).to_string().as_bytes());
    let found: Value = serde_json::from_slice(&found).unwrap();
    let names: Vec<_> = found["Items"].as_array().unwrap().iter().map(|item| &item["sk"]["S"]).collect();
    assert_eq!(names, ["a", "b", "d", "e"]);
}
