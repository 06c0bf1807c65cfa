//! An urgent event goes ahead of whatever may wait. Each trigger runs two functions, and serves in order.

use serde_json::json;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::delivery::lane::QueueName;

use crate::rate_limit::most_within;
use crate::support::api::{ALL_SCOPES, Api};
use crate::support::event;
use crate::world::{START, WORKSPACE, World};

const URL: &str = "https://a.example/";
const NEIGHBOUR: &str = "https://hangs.example/";

async fn crowded() -> World {
    let world = World::new().await;
    world.queues.set_concurrency(2);
    world.chaos.set_latency(10);
    world
}

async fn hanging_neighbour(world: &World) -> Api {
    let neighbour = world.api.with_new_key(&world.services, "ws_neighbour", ALL_SCOPES).await;
    neighbour.hook(NEIGHBOUR).await;
    world.endpoints.rule(NEIGHBOUR, |_| None);
    neighbour
}

/// Publishes a revocation, and counts the requests to any endpoint that leave between then and its own.
async fn overtaken_by(world: &World) -> usize {
    let before = world.endpoints.all().len();
    world.api.publish(event("token.revoked", "evt_urgent")).await;
    world.run_for(2).await;
    let since = world.endpoints.all().split_off(before);
    since
        .iter()
        .position(|arrival| arrival.header("webhook-id") == "evt_urgent")
        .expect("it is still waiting")
}

#[tokio::test(start_paused = true)]
async fn a_revocation_passes_the_line_at_a_rate_limit_and_still_counts_against_it() {
    for rate in [1, 20] {
        let world = crowded().await;
        world.api.hook_with(URL, json!({"rate_limit": rate})).await;
        world.api.publish_many("used", "token.used", 20 * rate).await;
        world.run_for(5).await;
        assert!(overtaken_by(&world).await <= rate, "more than a second's worth went first");
        world.settle().await;
        let seconds = world.endpoints.seconds_at(URL);
        assert_eq!(seconds.len(), 20 * rate + 1);
        assert!(most_within(&seconds, 4.9) <= 5 * rate);
    }
}

#[tokio::test(start_paused = true)]
async fn a_flood_of_lifecycle_events_at_a_rate_limit_starves_no_token_used() {
    let world = World::new().await;
    world.api.hook_with(URL, json!({"rate_limit": 2})).await;
    world.api.publish_many("revoked", "token.revoked", 400).await;
    world.run_for(10).await;
    world.api.publish_many("used", "token.used", 10).await;
    world.settle().await;
    let events = world.endpoints.events_at(URL);
    assert!(events.len() == 410 && most_within(&world.endpoints.seconds_at(URL), 5.0) <= 10);
    assert!(
        events.iter().rposition(|name| name == "token.used").unwrap() < 300,
        "they waited for the flood's end"
    );
}

#[tokio::test(start_paused = true)]
async fn a_revocation_passes_a_backlog_of_token_used_on_either_queue() {
    let world = crowded().await;
    world.api.hook(URL).await;
    let used = json!({"workspace_id": WORKSPACE, "event": "token.used", "data": {"id": "tok_1"}}).to_string();
    (0..600).for_each(|_| world.queues.produce(QueueName::BulkEvents, &used));
    assert!(overtaken_by(&world).await <= 40);
    world.settle().await;
    assert_eq!(world.endpoints.all().len(), 601);
}

#[tokio::test(start_paused = true)]
async fn a_revocation_passes_a_neighbours_hanging_token_used() {
    let world = crowded().await;
    world.api.hook(URL).await;
    hanging_neighbour(&world).await.publish_many("used", "token.used", 300).await;
    world.run_for(3).await;
    assert_eq!(overtaken_by(&world).await, 0);
}

#[tokio::test(start_paused = true)]
async fn a_revocation_passes_a_recovery_to_an_endpoint_that_hangs() {
    let world = crowded().await;
    let neighbour = world.api.with_new_key(&world.services, "ws_neighbour", ALL_SCOPES).await;
    neighbour.publish_many("old", "token.rotated", 200).await;
    world.settle().await;
    let hook = neighbour.hook(NEIGHBOUR).await;
    world.endpoints.rule(NEIGHBOUR, |_| None);
    world.api.hook(URL).await;
    neighbour.post(&hook.path("/recover"), json!({"since": START, "missing": true})).await.expect(202);
    world.run_for(8).await;
    assert!(!world.endpoints.at(NEIGHBOUR).is_empty());
    assert_eq!(overtaken_by(&world).await, 0);
}

#[tokio::test(start_paused = true)]
async fn a_neighbour_that_hangs_on_lifecycle_events_is_moved_aside_and_still_gets_every_attempt_in_its_time()
{
    let world = crowded().await;
    world.api.hook(URL).await;
    hanging_neighbour(&world).await.publish_many("flood", "token.rotated", 100).await;
    world.run_for(12).await;
    assert_eq!(overtaken_by(&world).await, 0);
    world.settle().await;
    let histories = world.dynamo.histories();
    let finished = histories.values().map(|history| &history.last().unwrap().1);
    let flood: Vec<_> = finished.filter(|delivery| delivery.event == "token.rotated").collect();
    assert_eq!((flood.len(), world.endpoints.at(NEIGHBOUR).len()), (100, 600));
    for delivery in flood {
        let gaps = delivery
            .progress
            .attempts
            .windows(2)
            .map(|pair| pair[1].started_at.duration_since(pair[0].ended_at()));
        assert!(gaps.zip([1, 5, 30, 120, 600]).all(|(gap, wait)| gap.as_secs() >= wait), "{delivery:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_flood_for_an_endpoint_known_to_hang_enters_no_lane_but_as_one_message() {
    let world = crowded().await;
    let neighbour = hanging_neighbour(&world).await;
    neighbour.publish(event("token.rotated", "evt_first")).await;
    world.run_for(12).await;
    let before = world.queues.journal().batches.len();
    neighbour.publish_many("flood", "token.rotated", 100).await;
    world.run_for(3).await;
    let batches = world.queues.journal().batches.split_off(before);
    let sent_to = |wanted| {
        batches.iter().filter(|(queue, _)| *queue == wanted).map(|(_, all)| all.len()).sum::<usize>()
    };
    assert_eq!((sent_to(QueueName::Deliveries), sent_to(QueueName::BulkDeliveries)), (0, 0));
    assert!(sent_to(QueueName::SlowDeliveries) <= 2);
    world.settle().await;
    assert_eq!((world.endpoints.at(NEIGHBOUR).len(), world.queues.journal().handed_back), (6 * 101, 0));
}

#[tokio::test(start_paused = true)]
async fn an_endpoint_that_is_well_again_returns_to_the_urgent_queue_whatever_is_in_the_bulk() {
    let world = crowded().await;
    world.api.hook_with(URL, json!({"retry_schedule": [86_400]})).await;
    world.endpoints.rule(URL, |_| None);
    world.api.publish(event("token.revoked", "evt_timed_out")).await;
    hanging_neighbour(&world).await.publish_many("used", "token.used", 300).await;
    world.run_for(33).await;
    world.endpoints.answer(URL, 200);

    assert_eq!(overtaken_by(&world).await, 0);
    world.api.publish_many("more", "token.revoked", 30).await;
    world.run_for(2).await;
    assert_eq!(world.endpoints.at(URL).len(), 32);
    assert!(
        !world.services.store.webhooks(&WorkspaceId::parse(WORKSPACE).unwrap()).await.unwrap()[0].is_slow()
    );
}

#[tokio::test(start_paused = true)]
async fn a_slow_endpoint_in_a_batch_holds_up_no_others_retry() {
    let world = World::new().await;
    world.api.hook(NEIGHBOUR).await;
    world.api.hook(URL).await;
    world.endpoints.rule(NEIGHBOUR, |_| None);
    world.endpoints.answer(URL, 500);
    world.api.publish(event("token.revoked", "evt_1")).await;
    world.run_for(7).await;
    assert_eq!(world.endpoints.seconds_at(URL), [0.0, 1.0, 6.0]);
}

#[tokio::test(start_paused = true)]
async fn an_event_that_waits_in_a_backlog_says_for_which_webhooks() {
    let world = crowded().await;
    let (slow, prompt) = (world.api.hook(NEIGHBOUR).await, world.api.hook(URL).await);
    world.endpoints.rule(NEIGHBOUR, |_| None);
    for id in ["evt_marks_it", "evt_holds_the_drain", "evt_waits"] {
        world.api.publish(event("token.revoked", id)).await;
        world.run_for(2).await;
    }
    let shown = world.api.get("/v1/events/evt_waits").await.expect(200);
    assert_eq!(
        (&shown["waiting"], &shown["deliveries"][0]["webhook_id"]),
        (&json!([{"webhook_id": slow.id}]), &json!(prompt.id))
    );
    world.run_for(10).await;
    assert_eq!(world.api.get("/v1/events/evt_waits").await.expect(200)["waiting"], json!([]));
}

#[tokio::test(start_paused = true)]
async fn a_burst_of_the_largest_events_passes_through_a_backlog_and_leaves_nothing_there() {
    let world = crowded().await;
    for _ in 0..15 {
        world.api.hook(URL).await;
    }
    for n in 0..3 {
        world.api.publish(json!({"id": n, "event": "a.b", "data": {"name": "\"".repeat(130_000)}})).await;
    }
    world.settle().await;
    assert_eq!((world.endpoints.all().len(), world.queues.journal().handed_back), (45, 0));
    assert!(world.dynamo.items().iter().any(|item| item["sk"]["S"] == "drainer"));
    assert!(world.dynamo.items().iter().all(|item| item["order"].is_null()));
}
