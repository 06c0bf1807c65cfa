//! Redelivery and recovery, on the test clock.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use tooken_domain::basics::ids::{DeliveryId, EventId, WebhookId, WorkspaceId};
use tooken_domain::delivery::{Delivery, DeliveryStatus, Progress};
use tooken_shared::store::DeliveryRecord;

use crate::rate_limit::most_within;
use crate::support::api::Hook;
use crate::support::event;
use crate::world::chaos::Mishap;
use crate::world::{WORKSPACE, World, at};

const URL: &str = "https://a.example/";

/// A webhook with `count` failed deliveries in its log, one a second up to the start of the world.
pub async fn with_failures(world: &World, count: i64) -> Hook {
    let hook = world.api.hook(URL).await;
    for n in 0..count {
        let progress =
            Progress { status: DeliveryStatus::Failed, next_attempt_at: None, ..Progress::due_at(at(0)) };
        let delivery = Delivery {
            id: DeliveryId::generate(),
            workspace: WorkspaceId::parse(WORKSPACE).unwrap(),
            webhook: WebhookId::parse(&hook.id).unwrap(),
            event_id: EventId::parse("id", &format!("evt_{n}")).unwrap(),
            event: "token.used".to_owned(),
            test: false,
            redelivery_of: None,
            created_at: at(-n),
            progress: progress.clone(),
        };
        let mut record = DeliveryRecord::draft(delivery, "{}".to_owned());
        assert!(world.services.store.advance_delivery(&mut record, progress).await.unwrap());
    }
    hook
}

async fn recover_all(world: &World, hook: &Hook) {
    world.api.post(&hook.path("/recover"), json!({"since": at(-86_400)})).await.expect(202);
}

fn ids_arrived(world: &World) -> BTreeSet<String> {
    world.endpoints.all().iter().map(|arrival| arrival.header("webhook-id").to_owned()).collect()
}

#[tokio::test(start_paused = true)]
async fn a_redelivery_is_a_new_delivery_with_its_own_retries() {
    let world = World::new().await;
    let hook = world.api.hook(URL).await;
    world.api.publish(event("token.used", "evt_1")).await;
    world.settle().await;
    let original = world.api.log(&hook, "").await.remove(0);
    let path = hook.path(&format!("/deliveries/{}/redeliver", original["id"].as_str().unwrap()));
    world.endpoints.answer(URL, 500);
    let (first, second) = (
        world.api.post(&path, Value::Null).await.expect(202),
        world.api.post(&path, Value::Null).await.expect(202),
    );
    assert!(
        first["redelivery_of"] == original["id"]
            && second["redelivery_of"] == original["id"]
            && first["id"] != second["id"]
    );
    world.settle().await;
    assert_eq!((world.endpoints.all().len(), ids_arrived(&world).len()), (13, 1));
    assert_eq!(world.api.log(&hook, "status=succeeded").await, [original]);

    world.api.patch(&hook, json!({"status": "inactive"})).await;
    world.api.post(&path, Value::Null).await.refused(409, "inactive");
    world.api.post(&hook.path("/recover"), json!({"since": at(0)})).await.refused(409, "inactive");
}

#[tokio::test(start_paused = true)]
async fn recover_run_twice_sends_each_failed_delivery_once() {
    let world = World::new().await;
    let hook = with_failures(&world, 130).await;
    let by_hand = world.api.log(&hook, "event_id=evt_5").await.remove(0);
    world
        .api
        .post(&hook.path(&format!("/deliveries/{}/redeliver", by_hand["id"].as_str().unwrap())), Value::Null)
        .await
        .expect(202);
    world.chaos.set(Mishap::Duplicate, 1.0);
    recover_all(&world, &hook).await;
    recover_all(&world, &hook).await;
    world.settle().await;
    assert!(world.queues.journal().sent().count() < 5 * 130, "duplicated steps forked the chain");
    recover_all(&world, &hook).await;
    world.settle().await;
    assert_eq!((world.endpoints.all().len(), ids_arrived(&world).len()), (130, 130));
}

#[tokio::test(start_paused = true)]
async fn recover_keeps_to_its_range_and_takes_up_where_a_pause_stopped_it() {
    let world = World::new().await;
    let hook = with_failures(&world, 200).await;
    world.api.post(&hook.path("/recover"), json!({"since": at(-12), "until": at(-10)})).await.expect(202);
    world.settle().await;
    assert_eq!(Vec::from_iter(ids_arrived(&world)), ["evt_10", "evt_11", "evt_12"]);

    recover_all(&world, &hook).await;
    world.run_for(3).await;
    world.api.patch(&hook, json!({"status": "inactive"})).await;
    world.settle().await;
    assert!(world.endpoints.all().len() < 50 && !world.api.log(&hook, "status=cancelled").await.is_empty());
    world.api.patch(&hook, json!({"status": "active"})).await;
    recover_all(&world, &hook).await;
    world.settle().await;
    assert_eq!((world.endpoints.all().len(), ids_arrived(&world).len()), (200, 200));

    world.api.post(&hook.path("/recover"), json!({})).await.refused(400, "since");
    world.api.post(&hook.path("/recover"), json!({"since": 180_000_000})).await.refused(422, "since");
    world.api.post(&hook.path("/recover"), json!({"since": at(86_400)})).await.refused(422, "future");
}

#[tokio::test(start_paused = true)]
async fn ten_thousand_failures_are_recovered_from_ten_a_second_up_to_a_thousand() {
    let world = World::new().await;
    let hook = with_failures(&world, 10_000).await;
    let counted =
        world.api.post(&hook.path("/recover"), json!({"since": at(-86_400), "dry_run": true})).await;
    assert_eq!(counted.expect(200), json!({"count": 6000, "complete": false}));
    recover_all(&world, &hook).await;
    world.settle().await;
    let seconds = world.endpoints.seconds_at(URL);
    assert_eq!((seconds.len(), ids_arrived(&world).len()), (10_000, 10_000));
    assert_eq!((most_within(&seconds[..50], 1.0), most_within(&seconds, 1.0)), (10, 1000));
    assert!(seconds[9999] < 60.0);
}

#[tokio::test(start_paused = true)]
async fn a_recovery_keeps_to_its_rate_and_to_ten_a_second_while_the_endpoint_fails() {
    for (rate, answer, most) in [(json!(7), 200, 7), (json!(120), 500, 120), (Value::Null, 500, 10)] {
        let world = World::with(&[("TOOKEN_RETRY_SCHEDULE", "3000")]).await;
        let hook = with_failures(&world, 250).await;
        world.endpoints.answer(URL, answer);
        world.api.post(&hook.path("/recover"), json!({"since": at(-300), "rate": rate})).await.expect(202);
        world.run_for(60).await;
        let seconds = world.endpoints.seconds_at(URL);
        assert_eq!((seconds.len(), most_within(&seconds, 1.0)), (250, most));
        for rate in [0, 1001] {
            world
                .api
                .post(&hook.path("/recover"), json!({"since": at(0), "rate": rate}))
                .await
                .refused(422, "rate");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn revocations_are_recovered_first_whether_they_failed_or_were_missing() {
    let world = World::new().await;
    let hook = world.api.hook_with(URL, json!({"retry_schedule": [0]})).await;
    world.endpoints.answer(URL, 500);
    for (name, count) in [("token.revoked", 3), ("token.created", 4), ("token.used", 60)] {
        world.api.publish_many(&name.replace('.', "_"), name, count).await;
        world.run_for(5).await;
    }
    world.api.patch(&hook, json!({"status": "inactive"})).await;
    world.api.publish(event("token.rotated", "missed_rotation")).await;
    world.api.publish(event("token.revoked", "missed_revocation")).await;
    world.settle().await;
    world.api.patch(&hook, json!({"status": "active"})).await;
    world.endpoints.answer(URL, 200);
    let before = world.endpoints.all().len();
    assert_eq!(recovered(&world, &hook, json!({"since": at(0), "missing": true})).await.len(), 69);
    let mut order = world.endpoints.events_at(URL).split_off(before);
    order.dedup();
    assert_eq!(order, ["token.revoked", "token.created", "token.rotated", "token.used"]);
}

#[tokio::test(start_paused = true)]
async fn a_recovery_does_not_linger_over_pages_that_hold_nothing_to_send() {
    let world = World::new().await;
    world.api.publish_many("other", "token.created", 200).await;
    world.run_for(5).await;
    world.api.publish(event("token.rotated", "wanted")).await;
    world.run_for(5).await;
    let hook = world.api.hook_with(URL, json!({"events": ["token.rotated"]})).await;
    recovered(&world, &hook, json!({"since": at(0), "missing": true})).await;
    assert_eq!(world.endpoints.seconds_at(URL), [11.0], "a recovery starts a second after it is asked for");
}

#[tokio::test(start_paused = true)]
async fn only_pending_brings_a_retry_forward_and_it_is_still_made_once() {
    let world = World::new().await;
    let hook = world.api.hook_with(URL, json!({"retry_schedule": [7200, 7200], "rate_limit": 1})).await;
    world.endpoints.answer(URL, 500);
    world.api.publish_many("revoked", "token.revoked", 3).await;
    world.api.publish_many("used", "token.used", 20).await;
    world.run_for(2).await;
    world.api.patch(&hook, json!({"rate_limit": null})).await;
    world.api.post(&hook.path("/recover"), json!({"since": at(0)})).await.expect(202);
    world.run_for(60).await;
    assert_eq!(world.endpoints.all().len(), 23);

    world.endpoints.answer(URL, 200);
    let count = json!({"since": at(0), "pending": true, "dry_run": true});
    assert_eq!(world.api.post(&hook.path("/recover"), count).await.expect(200)["count"], 23);
    world.api.post(&hook.path("/recover"), json!({"since": at(0), "pending": true})).await.expect(202);
    world.run_for(10).await;
    assert_eq!(world.api.log(&hook, "status=succeeded").await.len(), 23);
    world.settle().await;
    assert_eq!(world.endpoints.all().len(), 46);
}

/// A webhook whose endpoint is down, and that has failed to get ten events by the first minute.
async fn after_an_outage() -> (World, Hook) {
    let world = World::new().await;
    let hook = world.api.hook_with(URL, json!({"retry_schedule": [0]})).await;
    world.endpoints.answer(URL, 500);
    world.api.publish_many("used", "token.used", 5).await;
    world.api.publish_many("revoked", "token.revoked", 5).await;
    world.run_until(at(60)).await;
    (world, hook)
}

/// Runs a recovery to its end, checking it against its dry run, and returns the events that it sent.
async fn recovered(world: &World, hook: &Hook, request: Value) -> BTreeSet<String> {
    let (before, mut dry_run) = (world.endpoints.all().len(), request.clone());
    dry_run["dry_run"] = json!(true);
    let counted = world.api.post(&hook.path("/recover"), dry_run).await.expect(200);
    let begun = world.api.post(&hook.path("/recover"), request).await.expect(202);
    let path = hook.path(&format!("/recoveries/{}", begun["id"].as_str().unwrap()));
    assert_eq!(
        (world.api.get(&path).await.expect(200), &begun["status"]),
        (begun.clone(), &json!("running"))
    );
    world.settle().await;
    let firsts =
        world.endpoints.all().split_off(before).into_iter().filter(|a| a.header("x-tooken-attempt") == "1");
    let ids: Vec<String> = firsts.map(|arrival| arrival.header("webhook-id").to_owned()).collect();
    let ended = world.api.get(&path).await.expect(200);
    assert_eq!((&ended["status"], &ended["queued"]), (&json!("done"), &json!(ids.len())));
    assert_eq!(counted, json!({"count": BTreeSet::from_iter(&ids).len(), "complete": true}));
    ids.into_iter().collect()
}

#[tokio::test(start_paused = true)]
async fn the_same_request_sends_again_what_failed_again_and_never_what_has_arrived() {
    let (world, hook) = after_an_outage().await;
    world.api.post(&hook.path("/test"), Value::Null).await.expect(202);
    world.run_for(1).await;
    let request = json!({"since": at(0), "until": at(60)});
    assert_eq!(recovered(&world, &hook, request.clone()).await.len(), 10);
    assert_eq!(recovered(&world, &hook, json!({"since": at(0)})).await.len(), 10);
    world.endpoints.answer(URL, 200);
    let revocations = recovered(&world, &hook, json!({"since": at(0), "events": ["token.revoked"]})).await;
    assert!(revocations.len() == 5 && revocations.iter().all(|id| id.starts_with("revoked")));
    assert_eq!(recovered(&world, &hook, request.clone()).await.len(), 5);
    assert!(recovered(&world, &hook, request).await.is_empty());
}

#[tokio::test(start_paused = true)]
async fn an_event_that_arrived_by_a_second_manual_redelivery_says_so_and_is_not_recovered() {
    let (world, hook) = after_an_outage().await;
    let original = world.api.log(&hook, "event_id=used_0").await.remove(0);
    assert!(original["recovered_by"].is_null());
    let path = hook.path(&format!("/deliveries/{}", original["id"].as_str().unwrap()));
    let mut redeliveries = Vec::new();
    for answer in [500, 200, 500] {
        world.endpoints.answer(URL, answer);
        redeliveries.push(world.api.post(&format!("{path}/redeliver"), Value::Null).await.expect(202));
        world.run_for(1).await;
    }
    let arrived_by = &redeliveries[1]["id"];
    let told: Vec<Value> =
        world.api.log(&hook, "event_id=used_0").await.iter().map(|d| d["recovered_by"].clone()).collect();
    assert_eq!(json!(told), json!([arrived_by, null, arrived_by, arrived_by]));
    assert_eq!(&world.api.get(&path).await.expect(200)["recovered_by"], arrived_by);
    let sent = recovered(&world, &hook, json!({"since": at(0)})).await;
    assert!(sent.len() == 9 && !sent.contains("used_0"));
}

#[tokio::test(start_paused = true)]
async fn missing_sends_what_a_paused_or_new_webhook_now_matches() {
    let world = World::new().await;
    world.api.publish(event("token.revoked", "before_it_existed")).await;
    world.run_for(10).await;
    let settings = json!({"events": ["token.revoked", "token.used"], "filter": {"data": {"id": ["tok_1"]}}});
    let hook = world.api.hook_with(URL, settings).await;
    world.api.publish(event("token.revoked", "arrived")).await;
    world.run_for(10).await;
    world.api.patch(&hook, json!({"status": "inactive"})).await;
    world.api.publish_many("paused", "token.revoked", 120).await;
    world.api.publish(event("token.rotated", "unsubscribed")).await;
    world.api.publish(event("token.used", "not_kept")).await;
    world.api.publish(json!({"event": "token.revoked", "data": {"id": "filtered"}})).await;
    world.run_for(10).await;

    let since_the_pause = json!({"since": world.api.show(&hook).await["paused_at"], "missing": true});
    let dry_run = json!({"since": at(0), "missing": true, "dry_run": true});
    assert_eq!(world.api.post(&hook.path("/recover"), dry_run.clone()).await.expect(200)["count"], 121);
    let old_key = world.api.with_new_key(&world.services, WORKSPACE, &["webhooks:write"]).await;
    old_key.post(&hook.path("/recover"), dry_run).await.refused(403, "events:read");
    world.api.patch(&hook, json!({"status": "active"})).await;
    assert!(recovered(&world, &hook, json!({"since": at(0)})).await.is_empty());
    assert_eq!(recovered(&world, &hook, since_the_pause).await.len(), 120);
    assert_eq!(
        Vec::from_iter(recovered(&world, &hook, json!({"since": at(0), "missing": true})).await),
        ["before_it_existed"]
    );
    let shown = world.api.get("/v1/events/paused_0").await.expect(200);
    assert_eq!((&shown["skipped"], &shown["deliveries"][0]["status"]), (&json!([]), &json!("succeeded")));
}

#[tokio::test(start_paused = true)]
async fn a_pause_stops_a_recovery_and_says_so() {
    let world = World::new().await;
    let hook = with_failures(&world, 120).await;
    let begun = world.api.post(&hook.path("/recover"), json!({"since": at(-200)})).await.expect(202);
    world.run_for(2).await;
    world.api.patch(&hook, json!({"status": "inactive"})).await;
    world.settle().await;
    let path = format!("/recoveries/{}", begun["id"].as_str().unwrap());
    let ended = world.api.get(&hook.path(&path)).await.expect(200);
    assert_eq!((&ended["status"], &ended["queued"]), (&json!("stopped"), &json!(50)));
    world.api.get(&world.api.hook(URL).await.path(&path)).await.refused(404, "recovery");
}
