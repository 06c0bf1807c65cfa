//! The verdict on a webhook, and the warnings about its settings.

use serde_json::{Value, json};

use crate::recovery::with_failures;
use crate::support::api::Hook;
use crate::support::event;
use crate::world::{World, at};

const URL: &str = "https://a.example/";

async fn pick(world: &World, hook: &Hook, path: &str, fields: &[&str]) -> Value {
    let answer = world.api.get(&hook.path(path)).await.expect(200);
    fields.iter().map(|field| answer[field].clone()).collect()
}

async fn health(world: &World, hook: &Hook) -> Value {
    pick(world, hook, "/health", &["state", "missed", "undelivered", "retrying"]).await
}

async fn missed(world: &World, hook: &Hook, query: &str) -> Value {
    pick(world, hook, &format!("/stats?{query}"), &["missed", "oldest_missed_at"]).await
}

/// Takes 100 s.
async fn pause_over(world: &World, hook: &Hook, prefix: &str, name: &str, count: usize) {
    world.api.patch(hook, json!({"status": "inactive"})).await;
    world.api.publish_many(prefix, name, count).await;
    world.run_for(50).await;
    world.api.patch(hook, json!({"status": "active"})).await;
    world.run_for(50).await;
}

async fn recover(world: &World, hook: &Hook, request: Value) {
    world.api.post(&hook.path("/recover"), request).await.expect(202);
    world.run_for(300).await;
}

#[tokio::test(start_paused = true)]
async fn what_every_pause_cost_is_owed_until_it_is_sent() {
    let world = World::new().await;
    let hook = world.api.hook(URL).await;
    assert_eq!(health(&world, &hook).await, json!(["idle", 0, 0, 0]));
    pause_over(&world, &hook, "first", "token.revoked", 21).await;
    pause_over(&world, &hook, "second", "token.rotated", 15).await;
    pause_over(&world, &hook, "not_kept", "token.used", 3).await;
    assert_eq!(health(&world, &hook).await, json!(["needs_recovery", 36, 0, 0]));
    assert_eq!(missed(&world, &hook, "").await, json!([36, at(0)]));
    assert_eq!(missed(&world, &hook, &format!("since={}", at(1))).await, json!([15, at(100)]));
    assert_eq!(missed(&world, &hook, &format!("until={}", at(99))).await, json!([21, at(0)]));

    recover(&world, &hook, json!({"since": at(100), "missing": true})).await;
    assert_eq!(missed(&world, &hook, "").await, json!([21, at(0)]));
    world.endpoints.answer(URL, 500);
    recover(&world, &hook, json!({"since": at(0), "missing": true})).await;
    assert_eq!(health(&world, &hook).await, json!(["retrying", 0, 0, 21]));
    world.settle().await;
    assert_eq!(health(&world, &hook).await, json!(["failing", 0, 21, 0]));
    assert_eq!(pick(&world, &hook, "/health", &["last_error"]).await[0]["kind"], "status");
    world.endpoints.answer(URL, 200);
    recover(&world, &hook, json!({"since": at(0)})).await;
    assert_eq!(health(&world, &hook).await, json!(["healthy", 0, 0, 0]));
}

#[tokio::test(start_paused = true)]
async fn only_what_the_pause_alone_cost_is_missed_and_only_once() {
    let world = World::with(&[("TOOKEN_RETENTION_DAYS", "1")]).await;
    let settings = json!({"events": ["token.revoked"], "filter": {"data": {"id": ["tok_1"]}}});
    let hook = world.api.hook_with(URL, settings).await;
    world.api.publish(event("token.revoked", "arrived")).await;
    world.settle().await;
    world.api.patch(&hook, json!({"status": "inactive"})).await;
    let filtered = json!({"event": "token.revoked", "data": {"id": "tok_2"}});
    let lost = event("token.revoked", "lost");
    for event in
        [event("token.revoked", "arrived"), event("token.created", "unwanted"), filtered, lost.clone(), lost]
    {
        world.api.publish(event).await;
        world.run_for(1).await;
    }
    assert_eq!(missed(&world, &hook, "").await, json!([1, at(3)]));
    assert_eq!(health(&world, &hook).await, json!(["paused", 1, 0, 0]));
    world.run_for(86_400).await;
    assert_eq!(health(&world, &hook).await, json!(["paused", 0, 0, 0]), "the history has lost it too");
}

#[tokio::test(start_paused = true)]
async fn a_use_that_arrived_under_the_same_id_does_not_stand_for_a_missed_revocation() {
    let world = World::new().await;
    let hook = world.api.hook(URL).await;
    world.api.publish_many("shared", "token.used", 1).await;
    world.settle().await;
    pause_over(&world, &hook, "shared", "token.revoked", 1).await;
    assert_eq!(health(&world, &hook).await, json!(["needs_recovery", 1, 0, 0]));
    recover(&world, &hook, json!({"since": at(0), "missing": true})).await;
    assert_eq!(health(&world, &hook).await, json!(["healthy", 0, 0, 0]));
}

#[tokio::test(start_paused = true)]
async fn what_is_acknowledged_leaves_health_but_not_counts_or_recovery() {
    let world = World::new().await;
    let hook = world.api.hook_with(URL, json!({"retry_schedule": [0]})).await;
    world.endpoints.answer(URL, 500);
    world.api.publish_many("failed", "token.rotated", 2).await;
    world.settle().await;
    pause_over(&world, &hook, "missed", "token.revoked", 3).await;
    assert_eq!(health(&world, &hook).await, json!(["needs_recovery", 3, 2, 0]));

    let checked_at = pick(&world, &hook, "/health", &["checked_at"]).await[0].clone();
    let changed = world.api.patch(&hook, json!({"acknowledged_until": checked_at})).await;
    assert_eq!(changed["acknowledged_until"], checked_at);
    assert_eq!(health(&world, &hook).await, json!(["healthy", 0, 0, 0]));
    assert_eq!(pick(&world, &hook, "/stats", &["missed", "undelivered"]).await, json!([3, 2]));
    let dry_run = json!({"since": at(0), "missing": true, "dry_run": true});
    assert_eq!(world.api.post(&hook.path("/recover"), dry_run).await.expect(200)["count"], 5);

    pause_over(&world, &hook, "later", "token.revoked", 1).await;
    assert_eq!(health(&world, &hook).await, json!(["needs_recovery", 1, 0, 0]));
    world.api.patch(&hook, json!({"acknowledged_until": null})).await;
    assert_eq!(health(&world, &hook).await, json!(["needs_recovery", 4, 2, 0]));
    for (until, status, mention) in
        [(json!(at(4000)), 422, "future"), (json!("soon"), 422, "not a time"), (json!([]), 400, "time")]
    {
        world
            .api
            .call("PATCH", &hook.path(""), json!({"acknowledged_until": until}))
            .await
            .refused(status, mention);
    }
}

#[tokio::test(start_paused = true)]
async fn a_retry_that_is_hours_away_is_owed_however_many_successes_follow_it() {
    let world = World::new().await;
    let hook = world.api.hook_with(URL, json!({"retry_schedule": [28_800]})).await;
    world.endpoints.answer(URL, 500);
    world.api.publish(event("token.revoked", "waits")).await;
    world.run_for(10).await;
    world.endpoints.answer(URL, 200);
    world.api.publish_many("fine", "token.used", 30).await;
    world.run_for(10).await;
    let fields = ["state", "retrying", "oldest_retrying_at", "last_error"];
    assert_eq!(pick(&world, &hook, "/health?brief=true", &fields).await, json!(["retrying", 1, at(0), null]));
    recover(&world, &hook, json!({"since": at(0), "pending": true})).await;
    assert_eq!(health(&world, &hook).await, json!(["healthy", 0, 0, 0]));
}

#[tokio::test(start_paused = true)]
async fn a_brief_look_never_guesses_and_is_enough_again_once_the_recovered_have_been_counted() {
    let world = World::new().await;
    let hook = with_failures(&world, 70).await;
    pause_over(&world, &hook, "missed", "token.rotated", 60).await;
    let brief = async || {
        pick(&world, &hook, "/health?brief=true", &["state", "missed", "undelivered", "complete"]).await
    };
    assert_eq!(brief().await, json!(["needs_recovery", 50, 20, false]));
    recover(&world, &hook, json!({"since": "2020-01-01T00:00:00Z", "missing": true})).await;
    assert_eq!(brief().await, json!(["unchecked", 0, 0, false]));
    assert_eq!(health(&world, &hook).await, json!(["healthy", 0, 0, 0]));
    assert_eq!(brief().await, json!(["healthy", 0, 0, true]));
    for (brief, arrived) in [(false, 70), (true, 0)] {
        let failed = world.api.log(&hook, &format!("status=failed&brief={brief}")).await;
        assert_eq!(failed.len(), 70, "the log still lists them");
        assert_eq!(failed.iter().filter(|it| it["recovered_by"].is_string()).count(), arrived);
    }
}

#[tokio::test(start_paused = true)]
async fn settings_that_would_silence_the_alarm_are_warned_of_for_as_long_as_they_do() {
    let world = World::new().await;
    let made =
        world.api.post("/v1/webhooks", json!({"url": URL, "events": ["webhook.failing"]})).await.expect(201);
    assert!(made["warnings"][0].as_str().unwrap().contains("only webhook"), "{made}");
    let watcher = Hook { id: made["id"].as_str().unwrap().to_owned(), secret: String::new() };
    let other = world.api.hook(URL).await;
    assert_eq!(world.api.patch(&watcher, json!({})).await.get("warnings"), None);

    let by_name = json!({"filter": {"data": {"name": [{"prefix": "ci-"}]}}});
    let stopped = json!(["The filter stops every webhook.failing: that type has no data.name."]);
    for hook in [&watcher, &other] {
        assert_eq!(world.api.patch(hook, by_name.clone()).await["warnings"], stopped);
    }
    world.api.patch(&watcher, json!({"filter": null})).await;
    world.api.delete(&other.path("")).await.expect(204);
    assert_eq!(pick(&world, &watcher, "/health", &["warnings"]).await[0], made["warnings"]);
}
