use std::collections::BTreeSet;

use serde_json::{Value, json};
use tooken_domain::basics::time::DAY;
use tooken_domain::event::MAX_EVENT_BYTES;

use crate::support::api::ALL_SCOPES;
use crate::support::event;
use crate::world::chaos::Mishap;
use crate::world::{World, at};

const URL: &str = "https://a.example/";

fn ids(events: &[Value]) -> Vec<&str> {
    events.iter().map(|event| event["id"].as_str().unwrap()).collect()
}

#[tokio::test(start_paused = true)]
async fn every_lifecycle_event_is_kept_once_with_its_bytes_whether_or_not_anyone_wants_it() {
    let world = World::new().await;
    let data = r#"{"id": "tok_1",  "big": 9007199254740993, "cut": "\ud83d"}"#;
    let body = format!(r#"{{"id": "evt_1", "event": "token.revoked", "trace": 1, "data": {data}}}"#);
    for _ in 0..2 {
        world.api.raw("POST", "/v1/events", &[], body.clone()).await.expect(202);
        world.api.publish(event("token.used", "evt_used")).await;
        world.run_for(1).await;
    }
    let hook = world.api.hook(URL).await;
    world.api.post(&hook.path("/test"), Value::Null).await.expect(202);
    world.settle().await;

    let listed = world.api.get("/v1/events").await.text;
    assert!(
        listed.contains(data) && listed.contains("trace") && listed.matches("received_at").count() == 1,
        "{listed}"
    );
    world.api.get("/v1/events/evt_used").await.refused(404, "event");
    world.run_until(at(30 * DAY)).await;
    assert!(world.api.history("").await.is_empty());
    world.api.get("/v1/events/evt_1").await.refused(404, "event");
}

#[tokio::test(start_paused = true)]
async fn the_history_pages_in_both_orders_under_every_filter() {
    let world = World::with(&[("TOOKEN_API_RATE_LIMIT", "0")]).await;
    for n in 0..30 {
        let name = ["token.rotated", "token.revoked", "a.b"][n % 3];
        world.api.publish(json!({"id": n, "event": name, "data": {"id": format!("tok_{}", n % 4)}})).await;
        world.run_for(1).await;
    }
    type Keeps<'a> = &'a dyn Fn(&usize) -> bool;
    let filters: [(String, Keeps); 5] = [
        (String::new(), &|_| true),
        ("event=token.revoked,a.b".into(), &|n| n % 3 > 0),
        ("token_id=tok_1".into(), &|n| n % 4 == 1),
        ("token_id=tok_1&event=a.b".into(), &|n| n % 12 == 5),
        (format!("since={}&until={}", at(10), at(19)), &|n| (10..20).contains(n)),
    ];
    for (filter, admits) in filters {
        let mut expected: Vec<String> = (0..30).filter(admits).map(|n| n.to_string()).collect();
        assert_eq!(ids(&world.api.history(&format!("per_page=4&{filter}")).await), expected, "{filter}");
        expected.reverse();
        assert_eq!(
            ids(&world.api.history(&format!("order=desc&per_page=4&{filter}")).await),
            expected,
            "{filter}"
        );
    }
    let last_page = world.api.get("/v1/events?order=desc&per_page=30").await.expect(200);
    assert_eq!(last_page["meta"], json!({"next_cursor": null, "has_more": false}));
}

#[tokio::test(start_paused = true)]
async fn a_cursor_is_good_on_an_empty_page_and_only_in_its_own_workspace() {
    let world = World::new().await;
    let empty = world.api.get("/v1/events").await.expect(200);
    let cursor = empty["meta"]["next_cursor"].as_str().unwrap();
    world.api.publish(event("token.revoked", "evt_1")).await;
    world.settle().await;
    let page = world.api.get(&format!("/v1/events?cursor={cursor}")).await.expect(200);
    assert_eq!(ids(page["data"].as_array().unwrap()), ["evt_1"]);
    let cursor = page["meta"]["next_cursor"].as_str().unwrap();
    let again = world.api.get(&format!("/v1/events?cursor={cursor}")).await.expect(200);
    assert_eq!(again, json!({"data": [], "meta": {"next_cursor": cursor, "has_more": false}}));

    let stranger = world.api.with_new_key(&world.services, "ws_other", ALL_SCOPES).await;
    stranger.get(&format!("/v1/events?cursor={cursor}")).await.refused(422, "this workspace");
    stranger.get("/v1/events/evt_1").await.refused(404, "event");
    assert!(stranger.history("token_id=tok_1").await.is_empty());
    for (query, mention) in [("cursor=abc", "cursor"), ("order=up", "asc"), ("event=Nope", "event type")] {
        world.api.get(&format!("/v1/events?{query}")).await.refused(422, mention);
    }
}

#[tokio::test(start_paused = true)]
async fn a_reader_waits_at_a_row_whose_forerunner_does_not_show_yet() {
    let world = World::new().await;
    world.api.publish_many("evt", "token.rotated", 10).await;
    world.settle().await;
    world.chaos.set(Mishap::TornRead, 1.0);
    let torn = world.api.get("/v1/events").await.expect(200);
    world.chaos.calm();
    let rest = world.api.history(&format!("cursor={}", torn["meta"]["next_cursor"].as_str().unwrap())).await;
    assert!(!rest.is_empty() && torn["data"].as_array().unwrap().len() + rest.len() == 10);
}

#[tokio::test(start_paused = true)]
async fn an_event_says_where_it_went_and_where_it_did_not_and_why() {
    let world = World::new().await;
    let wanted = world.api.hook(URL).await;
    let paused = world.api.hook_with(URL, json!({"status": "inactive"})).await;
    let picky = world.api.hook_with(URL, json!({"filter": {"data": {"id": ["other"]}}})).await;
    world.api.hook_with(URL, json!({"events": ["token.created"]})).await;
    world.api.publish(event("token.revoked", "evt_1")).await;
    world.settle().await;

    let shown = world.api.get("/v1/events/evt_1").await.expect(200);
    let arrival = world.endpoints.all().remove(0);
    assert_eq!(shown["body"], arrival.body);
    let delivery = json!({"webhook_id": wanted.id, "delivery_id": arrival.header("x-tooken-delivery"), "status": "succeeded"});
    assert_eq!(shown["deliveries"], json!([delivery]));
    let skipped = shown["skipped"].as_array().unwrap();
    let reasons = [
        json!({"webhook_id": paused.id, "reason": "inactive"}),
        json!({"webhook_id": picky.id, "reason": "filter"}),
    ];
    assert!(skipped.len() == 2 && reasons.iter().all(|reason| skipped.contains(reason)));

    let trial = |id: &str| json!({"filter": {"data": {"id": [id]}}, "body": arrival.body});
    for (id, matches) in [("other", false), ("tok_1", true)] {
        assert_eq!(
            world.api.post("/v1/filters/test", trial(id)).await.expect(200),
            json!({"matches": matches})
        );
    }
    world
        .api
        .post("/v1/filters/test", json!({"filter": {"id": ["a"]}, "body": "{}"}))
        .await
        .refused(422, "under data");
    world
        .api
        .post("/v1/filters/test", json!({"filter": {"event": ["a"]}, "body": "{"}))
        .await
        .refused(422, "body");
}

#[tokio::test(start_paused = true)]
async fn a_page_of_the_largest_events_fits_in_lambdas_answer() {
    let world = World::new().await;
    let quotes = "\"".repeat(MAX_EVENT_BYTES / 2 - 100);
    for n in 0..13 {
        world.api.publish(json!({"id": n, "event": "a.b", "data": {"name": quotes}})).await;
    }
    world.settle().await;
    let page = world.api.get("/v1/events?per_page=100").await;
    assert!(json!(page.text).to_string().len() < 6_000_000 && page.body["meta"]["has_more"] == true);
    assert_eq!(world.api.history("per_page=100").await.len(), 13);
}

#[tokio::test(start_paused = true)]
async fn a_burst_of_10_000_revocations_is_all_delivered_and_all_listed() {
    let world = World::new().await;
    world.api.hook(URL).await;
    world.queues.set_concurrency(8);
    world.chaos.set_latency(10);
    let events: Vec<Value> =
        (0..10_000).map(|n| json!({"event": "token.revoked", "data": {"id": n}})).collect();
    for batch in events.chunks(100) {
        world.api.post("/v1/events/batch", json!({"events": batch})).await.expect(202);
    }
    world.settle().await;
    let (listed, arrivals) = (world.api.history("per_page=100").await, world.endpoints.all());
    let arrived: BTreeSet<&str> = arrivals.iter().map(|arrival| arrival.header("webhook-id")).collect();
    assert_eq!((listed.len(), arrivals.len(), world.queues.journal().handed_back), (10_000, 10_000, 0));
    assert_eq!(BTreeSet::from_iter(ids(&listed)), arrived);
}

#[tokio::test(start_paused = true)]
async fn a_cursor_older_than_the_retention_period_says_so_and_one_that_kept_asking_never_does() {
    let world = World::new().await;
    let meta = async |cursor: &Value| {
        world.api.get(&format!("/v1/events?cursor={}", cursor.as_str().unwrap())).await.expect(200)["meta"]
            .take()
    };
    let stale = world.api.get("/v1/events").await.expect(200)["meta"]["next_cursor"].take();
    world.api.publish(event("token.revoked", "evt_1")).await;
    let mut fresh = stale.clone();
    for day in [20, 40, 60] {
        world.run_until(at(day * DAY)).await;
        let mut answer = meta(&fresh).await;
        assert!(answer["gap"].is_null());
        fresh = answer["next_cursor"].take();
    }
    let answer = meta(&stale).await;
    assert_eq!((&answer["gap"], &meta(&answer["next_cursor"]).await["gap"]), (&json!(true), &Value::Null));
}

#[tokio::test(start_paused = true)]
async fn a_row_whose_writer_stalled_is_waited_for_and_then_voided_and_its_event_is_seen_once() {
    let world = World::new().await;
    world.api.publish_many("evt", "token.rotated", 2).await;
    world.settle().await;
    let is_entry = |item: &Value| item["id"]["S"] == "evt_0";
    let entry = world.dynamo.items().into_iter().find(is_entry).unwrap();
    let key = json!({"pk": entry["pk"], "sk": entry["sk"]});
    world.dynamo.call_directly("DeleteItem", json!({"Key": key}));

    for query in ["", "token_id=tok_1"] {
        assert!(world.api.history(query).await.is_empty(), "it passed a row whose entry may still come");
    }
    assert_eq!(ids(&world.api.history("order=desc").await), ["evt_1"]);
    world.run_for(15).await;
    assert_eq!(ids(&world.api.history("").await), ["evt_1"]);
    assert!(world.dynamo.call_directly("GetItem", json!({"Key": key}))["Item"]["void_through"].is_object());
    world.api.get("/v1/events/evt_0").await.refused(404, "event");

    world.api.publish_many("evt", "token.rotated", 2).await;
    world.settle().await;
    assert_eq!(ids(&world.api.history("").await), ["evt_1", "evt_0"]);
}
