//! What an erasure reads, what it takes, and that it never stops in silence.

use serde_json::{Value, json};
use tooken_domain::basics::time::DAY;
use tooken_domain::delivery::lane::QueueName;

use crate::support::api::{ALL_SCOPES, Api};
use crate::world::chaos::Mishap;
use crate::world::{World, at};

const LEAVING: &str = "ws_leaving";
const URL: &str = "https://a.example/";

async fn leaving(world: &World) -> Api {
    world.api.with_new_key(&world.services, LEAVING, ALL_SCOPES).await
}

async fn delete(world: &World) {
    world.admin().await.delete(&format!("/v1/workspaces/{LEAVING}")).await.expect(202);
}

/// The partition keys in the table, each up to its first separator.
fn kinds(world: &World) -> Vec<String> {
    let kind = |item: &Value| item["pk"]["S"].as_str().unwrap().split(['#', '_']).next().unwrap().to_owned();
    let mut kinds: Vec<String> = world.dynamo.items().iter().map(kind).collect();
    kinds.sort();
    kinds.dedup();
    kinds
}

fn forget(world: &World, pk: &str, sk: &str) {
    world.dynamo.call_directly("DeleteItem", json!({"Key": {"pk": {"S": pk}, "sk": {"S": sk}}}));
}

#[tokio::test(start_paused = true)]
async fn every_kind_of_item_goes_without_a_scan() {
    let world = World::new().await;
    let api = leaving(&world).await;
    let (limited, gone) = (api.hook_with(URL, json!({"rate_limit": 100})).await, api.hook(URL).await);
    let paused = api.hook(URL).await;
    api.patch(&paused, json!({"status": "inactive"})).await;
    api.call("PATCH", "/v1/settings", json!({"dormant_after_days": 30})).await.expect(200);
    let tokens: Vec<Value> = (0..300).map(|n| json!({"id": n, "expires_at": at(9 * DAY)})).collect();
    for batch in tokens.chunks(100) {
        api.post("/v1/expiries", json!({"tokens": batch})).await.expect(202);
    }
    api.publish(json!({"event": "token.created", "data": {"id": "short", "expires_at": at(1)}})).await;
    world.run_for(2).await;
    api.publish(json!({"event": "token.expired", "data": {"id": "short"}})).await;
    api.post(&limited.path("/recover"), json!({"since": at(0)})).await.expect(202);
    world.run_for(1).await;
    api.delete(&gone.path("")).await.expect(204);
    api.patch(&limited, json!({"retry_schedule": [500]})).await;
    world.endpoints.answer(URL, 500);
    api.publish_many("evt", "token.rotated", 260).await;
    // Until no first attempt is queued, as one that comes after the deletion leaves its claim.
    world.run_for(400).await;
    assert!(world.dynamo.items().iter().any(|item| item["order"].is_object()), "nothing waits in a backlog");

    world.dynamo.take_calls();
    delete(&world).await;
    world.run_for(10).await;
    // Each of these holds only a count, a hash or the time of the deletion.
    let bare = ["backlog", "calls", "erasure", "head", "key", "reachable", "share", "webhooks"];
    assert_eq!(kinds(&world), bare);
    assert!(world.dynamo.items().iter().all(|item| item["order"].is_null() && item["url"].is_null()));
    assert!(world.queues.schedules_mentioning("timer") == 0);
    world.settle().await;
    assert_eq!(kinds(&world), bare);
    assert!(
        !world.dynamo.take_calls().contains(&"Scan".to_owned()) && world.queues.dead_letters().is_empty()
    );
}

#[tokio::test(start_paused = true)]
async fn a_table_that_may_hold_an_earlier_format_is_scanned_until_it_is_migrated() {
    let world = World::new().await;
    forget(&world, "reachable", "-");
    for is_migrated in [false, true] {
        if is_migrated {
            world.services.store.migrate().await.unwrap();
        }
        world.dynamo.take_calls();
        delete(&world).await;
        world.settle().await;
        assert_eq!(world.dynamo.take_calls().contains(&"Scan".to_owned()), !is_migrated);
    }
}

#[tokio::test(start_paused = true)]
async fn an_erasure_that_is_held_up_for_longer_than_its_mark_would_live_still_ends() {
    let world = World::with(&[("TOOKEN_RETENTION_DAYS", "365")]).await;
    let api = leaving(&world).await;
    api.publish_many("evt", "token.rotated", 3).await;
    world.run_for(1).await;
    delete(&world).await;
    for _ in 0..2 {
        world.chaos.set(Mishap::Throttle, 1.0);
        world.run_for(17 * DAY as u64).await;
        world.chaos.calm();
        assert!(kinds(&world).contains(&"event".to_owned()));
        // Time for one step.
        world.chaos.set_latency(1);
        world.queues.redrive();
        tokio::time::sleep(std::time::Duration::from_millis(15)).await;
    }
    world.settle().await;
    assert!(!kinds(&world).contains(&"event".to_owned()) && world.queues.dead_letters().is_empty());
}

#[tokio::test(start_paused = true)]
async fn an_erasure_that_has_lost_its_mark_becomes_a_dead_letter() {
    let world = World::new().await;
    delete(&world).await;
    world.run_for(60).await;
    forget(&world, &format!("webhooks#{LEAVING}"), "erased");
    world.settle().await;
    let letters = world.queues.dead_letters();
    assert_eq!((letters.len(), letters[0].queue), (1, QueueName::EventsDead));
    assert!(letters[0].reason.as_ref().unwrap().contains("erasure of ws_leaving is unfinished"));
}
