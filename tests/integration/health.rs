//! `failing_since`, auto-disable and the events that tell of them, on the test clock.

use serde_json::{Value, json};

use crate::support::api::Hook;
use crate::support::event;
use crate::world::endpoints::status;
use crate::world::{World, at};

const URL: &str = "https://sick.example/";
const WATCHER: &str = "https://watcher.example/";
const RECOVERIES: &str = "https://recoveries.example/";

async fn sick(settings: Value, code: u16) -> (World, Hook) {
    let world = World::new().await;
    world.api.hook_with(WATCHER, json!({"events": ["webhook.failing", "webhook.disabled"]})).await;
    world.endpoints.answer(URL, code);
    let hook = world.api.hook_with(URL, settings).await;
    (world, hook)
}

async fn deliver(world: &World, prefix: &str, count: usize) {
    world.api.publish_many(prefix, "token.used", count).await;
    world.settle().await;
}

#[tokio::test(start_paused = true)]
async fn an_outage_is_announced_once_and_ended_by_the_next_success() {
    let (world, hook) = sick(json!({}), 500).await;
    deliver(&world, "a", 5).await;
    deliver(&world, "b", 1).await;
    assert_eq!(world.api.show(&hook).await["failing_since"], json!(at(756)));
    let told: Vec<Value> =
        world.endpoints.at(WATCHER).iter().map(|arrival| arrival.json()["data"].clone()).collect();
    let error = json!({"kind": "status", "message": "The endpoint answered 500, not 2xx."});
    assert_eq!(told, [json!({"id": hook.id, "url": URL, "failing_since": at(756), "error": error})]);
    assert!(world.endpoints.events_at(URL).iter().all(|name| name == "token.used"), "it was told of itself");

    world.endpoints.answer(URL, 200);
    deliver(&world, "c", 1).await;
    assert!(world.api.show(&hook).await["failing_since"].is_null());
    world.endpoints.answer(URL, 500);
    deliver(&world, "d", 1).await;
    assert_eq!(world.endpoints.events_at(WATCHER), ["webhook.failing"; 2]);
}

#[tokio::test(start_paused = true)]
async fn a_failing_test_event_marks_the_webhook_and_raises_nothing() {
    let (world, hook) = sick(json!({"disable_after_seconds": 1}), 410).await;
    world.api.post(&hook.path("/test"), Value::Null).await.expect(202);
    world.settle().await;
    let shown = world.api.patch(&hook, json!({"disable_after_seconds": null})).await;
    assert_eq!((&shown["failing_since"], &shown["status"]), (&json!(at(756)), &json!("active")));
    assert!(world.endpoints.at(WATCHER).is_empty());
    // Without disable_after_seconds, a 410 is a failure like any other.
    deliver(&world, "a", 1).await;
    assert_eq!(world.endpoints.events_at(WATCHER), ["webhook.failing"]);
}

#[tokio::test(start_paused = true)]
async fn two_failing_webhooks_on_everything_produce_a_finite_number_of_events() {
    let world = World::new().await;
    world.api.hook(URL).await;
    world.api.hook(URL).await;
    world.endpoints.answer(URL, 500);
    deliver(&world, "a", 1).await;
    assert_eq!(world.endpoints.events_at(URL), [["token.used"; 12], ["webhook.failing"; 12]].concat());
}

#[tokio::test(start_paused = true)]
async fn a_webhook_failing_for_long_enough_switches_itself_off_once() {
    let (world, hook) = sick(json!({"disable_after_seconds": 3600}), 500).await;
    deliver(&world, "a", 1).await;
    deliver(&world, "b", 1).await;
    assert_eq!(world.api.show(&hook).await["status"], "active");
    world.run_until(at(756 + 3600)).await;
    deliver(&world, "c", 4).await;
    let shown = world.api.show(&hook).await;
    assert!(shown["status"] == "inactive" && shown["disabled_reason"].as_str().unwrap().contains("3600"));
    assert_eq!(world.endpoints.events_at(WATCHER), ["webhook.failing", "webhook.disabled"]);
    assert_eq!(
        world.endpoints.at(WATCHER)[1].json()["data"],
        json!({"id": hook.id, "url": URL, "reason": shown["disabled_reason"]})
    );

    let shown = world.api.patch(&hook, json!({"status": "active"})).await;
    assert!(shown["failing_since"].is_null() && shown["disabled_reason"].is_null());
    world.endpoints.answer(URL, 200);
    world.api.post(&hook.path("/recover"), json!({"since": at(0)})).await.expect(202);
    world.settle().await;
    assert_eq!(world.api.log(&hook, "status=succeeded").await.len(), 6);
}

#[tokio::test(start_paused = true)]
async fn a_410_switches_it_off_at_once() {
    let (world, hook) = sick(json!({"disable_after_seconds": 86_400}), 410).await;
    world.api.publish(event("token.revoked", "evt_1")).await;
    world.settle().await;
    assert_eq!(world.api.show(&hook).await["disabled_reason"], "The endpoint answered 410 Gone.");
    assert_eq!(
        (world.endpoints.at(URL).len(), world.endpoints.events_at(WATCHER)),
        (1, vec!["webhook.disabled".into()])
    );
    assert_eq!(world.api.log(&hook, "status=cancelled").await.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_long_schedule_does_not_hide_an_outage_and_its_end_is_told_once() {
    let (world, hook) = sick(json!({"retry_schedule": [1, 1, 1, 1, 1, 3600, 3600]}), 500).await;
    world.api.hook_with(RECOVERIES, json!({"events": ["webhook.recovered"]})).await;
    world.api.publish_many("a", "token.used", 3).await;
    world.run_for(60).await;
    assert_eq!(world.api.show(&hook).await["failing_since"], json!(at(5)));
    assert_eq!(world.endpoints.events_at(WATCHER), ["webhook.failing"]);

    world.endpoints.answer(URL, 200);
    world.settle().await;
    let told: Vec<Value> =
        world.endpoints.at(RECOVERIES).iter().map(|arrival| arrival.json()["data"].clone()).collect();
    assert_eq!(told, [json!({"id": hook.id, "url": URL, "failing_since": at(5)})]);
    assert!(world.endpoints.events_at(URL).iter().all(|name| name == "token.used"), "it was told of itself");
}

#[tokio::test(start_paused = true)]
async fn a_resumed_webhook_is_said_to_have_recovered_only_when_it_has() {
    let (world, hook) = sick(json!({}), 500).await;
    world.api.hook_with(RECOVERIES, json!({"events": ["webhook.recovered"]})).await;
    deliver(&world, "a", 1).await;
    assert_eq!(world.api.patch(&hook, json!({"status": "inactive"})).await["paused_at"], json!(world.now()));
    world.api.patch(&hook, json!({"status": "active"})).await;
    world.settle().await;
    assert!(world.endpoints.at(RECOVERIES).is_empty());
    world.endpoints.answer(URL, 200);
    deliver(&world, "b", 2).await;
    deliver(&world, "c", 1).await;
    assert_eq!(world.endpoints.events_at(RECOVERIES), ["webhook.recovered"]);
}

#[tokio::test(start_paused = true)]
async fn a_quarter_of_an_hour_without_a_success_is_an_outage_however_few_attempts_it_held() {
    for (success_at, failing_since) in
        [(None, json!(at(2105))), (Some(1), Value::Null), (Some(2000), Value::Null)]
    {
        let (world, hook) = sick(json!({"retry_schedule": [5, 300, 1800, 7200, 18_000, 36_000]}), 500).await;
        world.endpoints.rule(URL, |it| status(if it.header("webhook-id") == "fine" { 200 } else { 500 }));
        world.api.publish_many("a", "token.used", 3).await;
        if let Some(second) = success_at {
            world.run_until(at(second)).await;
            world.api.publish(event("token.used", "fine")).await;
        }
        world.run_until(at(2200)).await;
        assert_eq!(world.api.show(&hook).await["failing_since"], failing_since, "{success_at:?}");
        assert_eq!(world.endpoints.at(WATCHER).len(), usize::from(success_at.is_none()));
    }
}

#[tokio::test(start_paused = true)]
async fn a_webhook_that_has_got_over_a_failure_costs_what_it_did_before() {
    let (world, _) = sick(json!({}), 200).await;
    let calls = async |prefix: &str| {
        world.api.publish_many(prefix, "token.used", 1).await;
        world.dynamo.take_calls();
        world.settle().await;
        world.dynamo.take_calls().len()
    };
    // The first use also goes into its token's record.
    calls("first").await;
    let before = calls("a").await;
    world.endpoints.rule(URL, |it| status(if it.header("x-tooken-attempt") == "1" { 500 } else { 200 }));
    calls("b").await;
    world.endpoints.answer(URL, 200);
    assert_eq!(calls("c").await, before);
}

#[tokio::test(start_paused = true)]
async fn the_alert_in_a_chat_gives_the_cause() {
    let (world, _) = sick(json!({}), 503).await;
    let chat = "https://chat.example/room";
    world.api.hook_with(chat, json!({"events": ["webhook.failing"], "format": "slack"})).await;
    deliver(&world, "a", 1).await;
    let text = world.endpoints.at(chat)[0].json()["text"].as_str().unwrap().to_owned();
    assert!(text.ends_with("UTC: The endpoint answered 503, not 2xx."), "{text}");
}
