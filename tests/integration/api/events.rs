use serde_json::{Value, json};
use tooken_domain::delivery::lane::QueueName;

use crate::support::event;
use crate::world::{START, World};

const URL: &str = "https://a.example/";

/// An event of exactly `size` bytes, made of what is costliest to put on a queue.
fn event_of_size(id: usize, size: usize) -> String {
    let frame = format!(r#"{{"id":"evt_{id}","event":"token.used","data":{{"id":"t","pad":"@"}}}}"#);
    let room = size - (frame.len() - 1);
    frame.replace('@', &("\\\"\u{ffff}".repeat(room / 5) + &"x".repeat(room % 5)))
}

fn nested(depth: usize) -> String {
    format!(r#"{{"event":"a.b","data":{{"a":{}{}}}}}"#, "[".repeat(depth - 2), "]".repeat(depth - 2))
}

#[tokio::test(start_paused = true)]
async fn events_as_producers_write_them_give_the_clean_result() {
    let world = World::new().await;
    world.api.hook(URL).await;
    let with_time =
        |time: &str| format!(r#"{{"event":"token.used","timestamp":"{time}","data":{{"id":"t"}}}}"#);
    let times = [
        "2026-03-09T10:15:00+02:00",
        "2026-03-09 08:15:00Z",
        "2026-03-09T08:15:00.000Z",
        "2026-03-09t03:15:00-0500",
        "20260309T081500Z",
        "2026-W11-1T08:15Z",
        "2026-068T08:15:00Z",
        "2026-03-09 09:15:00 +0100",
        "2026-03-09 08:15:00 UTC",
    ];
    let pretty = "\u{feff}{\r\n  \"data\": {\"id\":\"t\"},\r\n  \"event\": \"token.used\",\r\n  \"timestamp\": \"2026-03-09T08:15:00Z\"\r\n}\r\n";
    for body in times.map(with_time).into_iter().chain([pretty.to_owned()]) {
        let form = [("content-type", "application/x-www-form-urlencoded")];
        world.api.raw("POST", "/v1/events", &form, body).await.expect(202);
    }
    world.settle().await;
    let bodies: Vec<String> = world.endpoints.all().into_iter().map(|arrival| arrival.body).collect();
    assert_eq!(bodies, vec![with_time("2026-03-09T08:15:00Z"); times.len() + 1]);

    world.api.raw("POST", "/v1/events", &[], with_time("2026-03-09T08:15:00,1234567+00")).await.expect(202);
    world.api.publish(json!({"event": "a.b", "data": {}})).await;
    world.settle().await;
    let mut last_two: Vec<Value> =
        world.endpoints.all()[bodies.len()..].iter().map(|a| a.json()["timestamp"].clone()).collect();
    last_two.sort_by_key(Value::to_string);
    assert_eq!(last_two, [json!("2026-03-09T08:15:00.1234567Z"), json!(START)]);
}

#[tokio::test(start_paused = true)]
async fn what_is_ambiguous_or_over_a_limit_is_refused_with_its_cause() {
    let world = World::new().await;
    for (field, value, status, mention) in [
        ("timestamp", json!("2026-03-09T08:15:00"), 422, "ambiguous"),
        ("timestamp", json!("2026-03-09"), 422, "ambiguous"),
        ("timestamp", json!(177_304_410), 422, "ambiguous"),
        ("timestamp", json!("1773044100000000"), 422, "ambiguous"),
        ("timestamp", json!("03/09/2026"), 422, "ISO 8601"),
        ("timestamp", json!(true), 400, "timestamp"),
        ("id", json!("evt.1"), 422, "id"),
        ("id", json!("x".repeat(129)), 422, "128"),
        ("event", json!("Token.Used"), 422, "lower-case"),
        ("event", json!("*"), 422, "event"),
        ("data", json!([]), 400, "object"),
        ("event", json!("webhook.failing"), 422, "the service's own"),
        ("event", Value::Null, 400, "missing field `event`"),
        ("id", json!(1.5), 400, "whole number"),
        ("data", json!({"id": 7.5}), 400, "data.id"),
        ("data", json!({"id": null}), 400, "data.id"),
        ("data", json!({"id": ""}), 422, "data.id"),
    ] {
        let mut body = event("token.used", "evt_1");
        body[field] = value;
        world.api.post("/v1/events", body).await.refused(status, mention);
    }
    let post = async |body: Vec<u8>| world.api.raw("POST", "/v1/events", &[], body).await;
    post(br#"{"event":"a.b","event":"a.c","data":{}}"#.into()).await.refused(400, "duplicate");
    post(br#"{"event":"token.used","data":{"id":"a","id":"b"}}"#.into()).await.refused(400, "once");
    post(br#"{"event":"a.b","data":{}} {}"#.into()).await.refused(400, "trailing");
    post(b"{\"event\":\"a.b\",\"data\":{\"a\":\"\xe9\"}}".into()).await.refused(400, "UTF-8");
    post(event_of_size(1, 256 * 1024 + 1).into()).await.refused(413, "256 KiB");
    post(vec![b' '; 5 << 20]).await.refused(413, "256 KiB");
    post(nested(65).into()).await.refused(422, "64");
    post(nested(100_000).into()).await.refused(422, "64");
    assert_eq!(world.queues.journal().sent().count(), 0);
    post(nested(64).into()).await.expect(202);
}

#[tokio::test(start_paused = true)]
async fn ten_events_at_the_size_limit_go_through_all_six_attempts() {
    let world = World::new().await;
    let hook = world.api.hook(URL).await;
    world.endpoints.rule(URL, |_| {
        Some(tooken_delivery::transport::Answer { status: 500, body: vec![0xff; 4096], retry_after: None })
    });
    let events: Vec<String> = (0..10).map(|id| event_of_size(id, 256 * 1024)).collect();
    world
        .api
        .raw("POST", "/v1/events/batch", &[], format!(r#"{{"events":[{}]}}"#, events.join(",")))
        .await
        .expect(202);
    world.settle().await;
    let arrivals = world.endpoints.all();
    let data = events[0].split_once("\"data\":").unwrap().1;
    assert!(arrivals.len() == 60 && arrivals.iter().all(|arrival| arrival.body.ends_with(data)));
    assert_eq!(world.api.log(&hook, "status=failed").await.len(), 10);
    assert_eq!(world.queues.journal().handed_back, 0);
}

#[tokio::test(start_paused = true)]
async fn a_batch_answers_for_each_event_and_idempotency_keys_stop_repeats() {
    let world = World::new().await;
    world.api.hook(URL).await;
    let anonymous = json!({"event": "token.revoked", "data": {"id": "tok_1"}});
    let batch = json!({"events": [event("token.used", "evt_1"), {"event": "nope", "data": {}}, 7, anonymous, anonymous]});
    let send = async |path: &str, key: &str, body: &Value| {
        world.api.raw("POST", path, &[("idempotency-key", key)], body.to_string()).await
    };
    let answer = send("/v1/events/batch", "k1", &batch).await.expect(202);
    assert_eq!(answer["data"][0], json!({"id": "evt_1"}));
    assert_eq!((&answer["data"][1]["status"], &answer["data"][2]["status"]), (&json!(422), &json!(400)));
    assert_eq!(send("/v1/events/batch", "k1", &batch).await.expect(202), answer);
    for key in ["k2", "\"k2\""] {
        assert_eq!(send("/v1/events", key, &anonymous).await.expect(202), json!({"id": "k2"}));
    }
    send("/v1/events", "k3", &event("a.b", "evt_9")).await.refused(422, "Idempotency-Key");
    send("/v1/events/batch", "k4", &json!({"events": vec![anonymous; 101]})).await.refused(422, "100");
    world.settle().await;
    assert_eq!(world.endpoints.all().len(), 4);
}

#[tokio::test(start_paused = true)]
async fn token_used_goes_to_the_bulk_queue_alone_or_in_a_batch() {
    let world = World::new().await;
    let events =
        [event("token.used", "evt_1"), event("token.revoked", "evt_2"), event("token.used", "evt_3")];
    let answer = world.api.post("/v1/events/batch", json!({"events": events})).await.expect(202);
    assert_eq!(answer, json!({"data": [{"id": "evt_1"}, {"id": "evt_2"}, {"id": "evt_3"}]}));
    world.api.publish(event("token.used", "evt_4")).await;
    let journal = world.queues.journal();
    assert_eq!(journal.sent().count(), 3);
    for (queue, batch) in &journal.batches {
        assert!(
            batch.iter().all(|sent| sent.body.contains("token.used") == (*queue == QueueName::BulkEvents))
        );
    }
}

#[tokio::test(start_paused = true)]
async fn subscriptions_pick_by_type_and_extra_types_can_be_named() {
    let world = World::with(&[("TOOKEN_EXTRA_EVENTS", "key.leaked, token.used")]).await;
    world.api.hook(URL).await;
    world.api.hook_with("https://b.example/", json!({"events": ["key.leaked", "token.revoked"]})).await;
    let paused = world.api.hook_with("https://c.example/", json!({"status": "inactive"})).await;
    for name in ["token.used", "key.leaked", "never.listed", "token.revoked"] {
        world.api.publish(event(name, &name.replace('.', "_"))).await;
        world.settle().await;
    }
    assert_eq!(world.endpoints.events_at(URL), ["token.used", "key.leaked", "never.listed", "token.revoked"]);
    assert_eq!(world.endpoints.events_at("https://b.example/"), ["key.leaked", "token.revoked"]);
    assert!(world.api.log(&paused, "").await.is_empty());
    assert_eq!(world.api.get("/v1/event-types").await.expect(200)["data"].as_array().unwrap().len(), 11);
}

#[tokio::test(start_paused = true)]
async fn each_type_has_a_test_event_that_is_plainly_not_real() {
    let world = World::new().await;
    let hook =
        world.api.hook_with(URL, json!({"events": ["token.rotated"], "filter": {"event": ["x.y"]}})).await;
    for listed in world.api.get("/v1/event-types").await.expect(200)["data"].as_array().unwrap() {
        let delivery =
            world.api.post(&hook.path("/test"), json!({"event": listed["name"]})).await.expect(202);
        let path = hook.path(&format!("/deliveries/{}", delivery["id"].as_str().unwrap()));
        assert_eq!(world.api.get(&path).await.expect(200)["test"], true, "it can be fetched at once");
        world.settle().await;
        let arrival = world.endpoints.all().pop().unwrap();
        assert_eq!((&arrival.json(), arrival.header("x-tooken-test")), (&listed["sample"], "true"));
        assert!(arrival.json()["data"]["id"].as_str().unwrap().contains("not_a_real"));
    }
    assert_eq!(world.queues.journal().schedules, [], "a sample token is not watched");
    assert_eq!(world.api.post(&hook.path("/test"), Value::Null).await.expect(202)["event"], "token.rotated");
    world.api.post(&hook.path("/test"), json!({"event": "x.y"})).await.refused(422, "token.created");
    world.api.patch(&hook, json!({"status": "inactive"})).await;
    world.api.post(&hook.path("/test"), Value::Null).await.refused(409, "inactive");
}
