//! The AWS calls and units behind the cost model. Unlike timings, they never vary.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Value, json};
use tooken_domain::delivery::lane::QueueName;

use crate::world::dynamo::delivery_in;
use crate::world::{START, World};

const URL: &str = "https://a.example/";

/// Puts 200-byte events on the queue of a workspace with `webhooks` webhooks, and delivers them.
async fn deliver(events: usize, webhooks: usize, settings: Value) -> World {
    deliver_of("token.used", events, webhooks, settings).await
}

async fn deliver_of(name: &str, events: usize, webhooks: usize, settings: Value) -> World {
    let world = World::new().await;
    // Only a token's first use in an hour is recorded.
    world.api.publish(json!({"event": "token.used", "data": {"id": "tok_9f2c"}})).await;
    world.settle().await;
    for _ in 0..webhooks {
        world.api.hook_with(URL, settings.clone()).await;
    }
    world.dynamo.take_calls();
    world.chaos.set_latency(1);
    let event = json!({"workspace_id": "ws_acme", "event": name, "data": {"id": "tok_9f2c", "name": "x".repeat(128 - name.len())}});
    assert_eq!(event.to_string().len(), 200);
    (0..events).for_each(|_| world.queues.produce(QueueName::Events, &event.to_string()));
    world.settle().await;
    assert_eq!(world.endpoints.all().len(), events * webhooks);
    world
}

fn calls(world: &World) -> Value {
    let mut counts =
        BTreeMap::from([("SendMessageBatch".to_owned(), world.queues.journal().batches.len() - 1)]);
    world.dynamo.take_calls().into_iter().for_each(|operation| *counts.entry(operation).or_default() += 1);
    json!(counts)
}

/// An upper bound on an attribute's billed size, from its DynamoDB JSON.
fn billed_bytes(attribute: &Value) -> usize {
    let (kind, value) = attribute.as_object().unwrap().iter().next().unwrap();
    match kind.as_str() {
        "S" | "N" => value.as_str().unwrap().len() + 1,
        "L" => 3 + value.as_array().unwrap().iter().map(|item| 1 + billed_bytes(item)).sum::<usize>(),
        "M" => {
            3 + value
                .as_object()
                .unwrap()
                .iter()
                .map(|(name, item)| 1 + name.len() + billed_bytes(item))
                .sum::<usize>()
        }
        _ => 1,
    }
}

#[tokio::test(start_paused = true)]
async fn a_full_batch_takes_five_calls() {
    let expected = json!({"Query": 1, "SendMessageBatch": 1, "BatchGetItem": 1, "BatchExecuteStatement": 2});
    assert_eq!(calls(&deliver(10, 1, json!({})).await), expected);
    let settings = json!({"filter": {"event": ["token.used"]}, "respect_retry_after": true, "disable_after_seconds": 60});
    assert_eq!(
        calls(&deliver(10, 1, settings).await),
        expected,
        "these settings cost nothing while all is well"
    );
    assert_eq!(
        calls(&deliver(1, 1, json!({"rate_limit": 5})).await)["UpdateItem"],
        1,
        "an idle limit costs one write"
    );
    // The line and then the gate, each tried as a busy one first.
    assert_eq!(
        calls(&deliver(10, 1, json!({"rate_limit": 1000})).await)["UpdateItem"],
        4,
        "a batch books once"
    );
}

#[tokio::test(start_paused = true)]
async fn keeping_a_batch_of_lifecycle_events_takes_no_transaction_and_delays_no_request() {
    let (used, kept) = (deliver(10, 1, json!({})).await, deliver_of("token.rotated", 10, 1, json!({})).await);
    assert_eq!(kept.endpoints.seconds_at(URL), used.endpoints.seconds_at(URL));
    let mut expected = calls(&used);
    // The share and the head; the two lists of rows; and for each event its entry.
    (expected["UpdateItem"], expected["BatchWriteItem"]) = (json!(2), json!(2));
    // The ids' reservation; the settings; and the token's record, read and written once.
    (expected["BatchExecuteStatement"], expected["GetItem"]) = (json!(3), json!(1));
    (expected["BatchGetItem"], expected["PutItem"]) = (json!(2), json!(11));
    assert_eq!(calls(&kept), expected);
}

#[tokio::test(start_paused = true)]
async fn the_records_of_a_batchs_new_tokens_are_read_in_one_call_and_made_in_another() {
    let world = World::new().await;
    world.dynamo.take_calls();
    for token in 0..10 {
        let event = json!({"workspace_id": "ws_acme", "event": "token.used", "data": {"id": token}});
        world.queues.produce(QueueName::Events, &event.to_string());
    }
    world.settle().await;
    assert_eq!(world.dynamo.take_calls(), ["Query", "BatchGetItem", "BatchExecuteStatement"]);
    assert_eq!(world.api.get("/v1/tokens").await.expect(200)["data"].as_array().unwrap().len(), 10);
}

#[tokio::test(start_paused = true)]
async fn a_delivery_takes_two_write_units() {
    let world = deliver(1, 1, json!({})).await;
    assert_eq!(world.dynamo.histories().into_values().map(|history| history.len()).sum::<usize>(), 1);
    let items = world.dynamo.items().into_iter().filter(|item| delivery_in(item).is_some());
    let units = |item: Value| {
        let indexes = ["log_pk", "undelivered_pk"].iter().filter(|key| item[**key].is_object()).count();
        billed_bytes(&json!({"M": item})).div_ceil(1024) + indexes
    };
    assert_eq!(items.map(units).collect::<Vec<_>>(), [1, 1]);
}

#[tokio::test(start_paused = true)]
async fn a_page_of_the_log_is_read_from_its_shards_alone() {
    let world = deliver(100, 1, json!({})).await;
    let webhooks = world.api.get("/v1/webhooks").await.expect(200);
    world.dynamo.take_calls();
    let path = format!("/v1/webhooks/{}/deliveries", webhooks["data"][0]["id"].as_str().unwrap());
    assert_eq!(world.api.get(&path).await.expect(200)["data"].as_array().unwrap().len(), 25);
    let calls = calls(&world);
    assert!(calls["BatchGetItem"].is_null() && calls["GetItem"] == 2, "{calls}");
}

#[tokio::test(start_paused = true)]
async fn three_calls_lie_between_an_events_arrival_and_its_request_whatever_the_batch() {
    for (events, webhooks) in [(1, 1), (10, 1), (10, 20)] {
        let began = tokio::time::Instant::now();
        let world = deliver(events, webhooks, json!({})).await;
        // A call takes 1 ms to arrive and 1 ms to answer. A queued message does not wait for the answer, and the
        // request itself takes 1 ms to arrive.
        let three_calls = START + Duration::from_millis(3 * 2 - 1 + 1);
        assert!(
            world.endpoints.all().iter().all(|arrival| arrival.at == three_calls),
            "{events} to {webhooks}"
        );
        assert!(began.elapsed() < Duration::from_millis(10), "only the recording comes after");
    }
}
