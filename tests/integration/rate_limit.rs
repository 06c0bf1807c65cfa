//! `rate_limit`, and fairness between webhooks.

use std::collections::BTreeSet;

use serde_json::json;
use tooken_shared::message::Message;

use crate::support::event;
use crate::support::live::Live;
use crate::support::receiver::{Act, Receiver};
use crate::world::World;
use crate::world::chaos::Mishap;

const URL: &str = "https://a.example/";

pub fn most_within(seconds: &[f64], window: f64) -> usize {
    let from = |(first, start): (usize, &f64)| {
        seconds[first..].iter().take_while(|at| **at < start + window).count()
    };
    seconds.iter().enumerate().map(from).max().unwrap()
}

fn most_hops(world: &World) -> u32 {
    let journal = world.queues.journal();
    journal.sent().filter_map(|sent| Message::decode(&sent.body).unwrap().hops_mut().copied()).max().unwrap()
}

#[tokio::test(start_paused = true)]
async fn concurrent_workers_hold_300_events_to_20_a_second_even_when_messages_are_late() {
    for lateness in [0.0, 0.3] {
        let world = World::new().await;
        let hook = world.api.hook_with(URL, json!({"rate_limit": 20})).await;
        world.chaos.set_latency(20);
        world.chaos.set(Mishap::LateMessage, lateness);
        world.api.publish_many("evt", "token.used", 300).await;
        world.settle().await;
        let seconds = world.endpoints.seconds_at(URL);
        let ids: BTreeSet<String> =
            world.endpoints.all().iter().map(|a| a.header("webhook-id").to_owned()).collect();
        assert_eq!((seconds.len(), ids.len()), (300, 300));
        assert!(most_within(&seconds, 5.0) <= 105, "{}", most_within(&seconds, 5.0));
        assert!(lateness > 0.0 || seconds[299] < 17.0, "it ran below the limit: {}", seconds[299]);
        let log = world.api.log(&hook, "per_page=100").await;
        assert!(
            log.iter().all(|delivery| delivery["attempts"].as_array().unwrap().len() == 1),
            "waiting is no attempt"
        );
    }
}

#[tokio::test]
async fn the_limit_holds_over_real_sockets() {
    let (live, receiver) = (Live::start().await, Receiver::always(Act::Status(200)).await);
    live.api.hook_with(&receiver.url, json!({"rate_limit": 20})).await;
    let began = std::time::Instant::now();
    live.api.publish_many("evt", "token.used", 300).await;
    let seen = receiver.wait_for(300).await;
    assert_eq!(seen.iter().map(|seen| seen.header("Webhook-Id")).collect::<BTreeSet<_>>().len(), 300);
    // A busy machine can only make a request later, so this can't fail by being slow.
    for (before, seen) in seen.iter().enumerate() {
        assert!((seen.at - began).as_secs_f64() + 0.01 >= before as f64 / 20.0, "request {before} was early");
    }
}

#[tokio::test(start_paused = true)]
async fn a_backlog_of_hours_takes_two_hops() {
    let world = World::new().await;
    let hook = world.api.hook_with(URL, json!({"rate_limit": 1})).await;
    let five_hours_of_turns = (world.now().as_microsecond() + 5 * 3_600_000_000).to_string();
    for lane in ["line", "gate"] {
        let next = if lane == "line" {
            five_hours_of_turns.clone()
        } else {
            (world.now().as_microsecond() + 1).to_string()
        };
        let item =
            json!({"pk": {"S": format!("{lane}#{}", hook.id)}, "sk": {"S": "1"}, "tally": {"N": next}});
        world.dynamo.call_directly("PutItem", json!({"Item": item}));
    }
    world.chaos.set(Mishap::ScheduleLate, 1.0);
    world.api.publish_many("evt", "token.used", 30).await;
    world.run_for(60).await;
    assert_eq!(world.api.log(&hook, "status=pending").await.len(), 30, "those in line show in the log");
    world.settle().await;
    assert_eq!(world.endpoints.seconds_at(URL), (18_000..18_030).map(f64::from).collect::<Vec<_>>());
    assert_eq!(most_hops(&world), 2);
}

#[tokio::test(start_paused = true)]
async fn the_limit_covers_retries_and_recovery() {
    let world = World::with(&[("TOOKEN_RETRY_SCHEDULE", "1,1")]).await;
    let hook = world.api.hook_with(URL, json!({"rate_limit": 2})).await;
    world.endpoints.answer(URL, 500);
    world.api.publish_many("evt", "token.used", 40).await;
    world.settle().await;
    world.api.post(&hook.path("/recover"), json!({"since": crate::world::START})).await.expect(202);
    world.settle().await;
    let seconds = world.endpoints.seconds_at(URL);
    assert_eq!((seconds.len(), most_within(&seconds, 5.0)), (240, 10));
    assert!(most_hops(&world) <= 2);
}

#[tokio::test(start_paused = true)]
async fn a_webhook_deleted_while_deliveries_wait_at_the_gate_gets_none_of_them() {
    let world = World::new().await;
    let hook = world.api.hook_with(URL, json!({"rate_limit": 1})).await;
    world.api.publish_many("evt", "token.used", 5).await;
    tokio::time::sleep(std::time::Duration::from_millis(500)).await;
    world.api.delete(&hook.path("")).await.expect(204);
    world.settle().await;
    assert_eq!(world.endpoints.seconds_at(URL), [0.0]);
}

#[tokio::test]
async fn a_healthy_webhook_goes_ahead_of_1000_deliveries_to_one_that_hangs() {
    let live = Live::start().await;
    let (hanging, healthy) = (Receiver::always(Act::Hang).await, Receiver::always(Act::Status(200)).await);
    live.api.hook_with(&hanging.url, json!({"events": ["token.used"]})).await;
    live.api.hook_with(&healthy.url, json!({"events": ["token.revoked"]})).await;
    live.api.publish_many("used", "token.used", 1000).await;
    live.api.publish_many("revoked", "token.revoked", 50).await;
    healthy.wait_for(50).await;
    assert!((1..200).contains(&hanging.seen().len()), "{} of the backlog went first", hanging.seen().len());
}

#[tokio::test(start_paused = true)]
async fn events_are_grouped_by_workspace_and_deliveries_by_webhook() {
    let world = World::new().await;
    let hook = world.api.hook(URL).await;
    world.api.publish(event("token.used", "evt_1")).await;
    world.settle().await;
    let groups: Vec<_> =
        world.queues.journal().sent().map(|message| message.group.clone().unwrap()).collect();
    assert_eq!(groups, ["ws_acme", &hook.id]);
}

#[tokio::test(start_paused = true)]
async fn a_backlog_moves_at_a_raised_or_removed_limit_within_a_minute_and_is_sent_once() {
    for (name, limit) in
        [("token.created", json!(null)), ("token.used", json!(50)), ("token.revoked", json!(20))]
    {
        let world = World::new().await;
        let hook = world.api.hook_with(URL, json!({"rate_limit": 1})).await;
        world.api.publish_many("evt", name, 300).await;
        world.run_for(10).await;
        world.api.patch(&hook, json!({"rate_limit": limit})).await;
        world.run_for(60).await;
        let seconds = world.endpoints.seconds_at(URL);
        assert_eq!(seconds.len(), 300, "{name}");
        assert!(limit.as_u64().is_none_or(|limit| most_within(&seconds, 4.9) as u64 <= 5 * limit));

        world.api.patch(&hook, json!({"rate_limit": 1})).await;
        world.api.publish_many("later", name, 3).await;
        world.run_for(6).await;
        assert_eq!(world.endpoints.all().len(), 303, "the old line was still in the way");
        world.settle().await;
        assert_eq!(world.endpoints.all().len(), 303);
    }
}

#[tokio::test(start_paused = true)]
async fn a_revocation_passes_every_other_type_in_line() {
    let world = World::new().await;
    world.api.hook_with(URL, json!({"rate_limit": 1})).await;
    world.api.publish_many("created", "token.created", 300).await;
    world.run_for(10).await;
    world.api.publish(event("token.revoked", "evt_1")).await;
    world.run_for(2).await;
    assert!(world.endpoints.events_at(URL).contains(&"token.revoked".to_owned()));
}

#[tokio::test(start_paused = true)]
async fn of_two_long_lines_the_less_urgent_gets_about_a_tenth_of_the_turns() {
    let pairs = [
        ("token.revoked", "token.created"),
        ("token.revoked", "token.used"),
        ("token.created", "token.used"),
    ];
    for ((first, second), rate) in pairs.into_iter().flat_map(|pair| [(pair, 1), (pair, 3)]) {
        let world = World::new().await;
        world.chaos.set_latency(10);
        world.api.hook_with(URL, json!({"rate_limit": rate})).await;
        world.api.publish_many("first", first, 120).await;
        world.run_for(3).await;
        world.api.publish_many("second", second, 60).await;
        world.settle().await;
        let events = world.endpoints.events_at(URL);
        let ahead = events.iter().rposition(|event| event == first).unwrap() + 1 - 120;
        assert!(events.len() == 180 && ahead <= 20, "{ahead} {second} went before a {first} at {rate}");
    }
}
