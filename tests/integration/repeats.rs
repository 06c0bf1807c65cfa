//! Events that share an id: repeats, and distinct events.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use tooken_domain::delivery::lane::QueueName;

use crate::support::seeds;
use crate::world::chaos::Mishap;
use crate::world::{WORKSPACE, World, at};

const URL: &str = "https://a.example/";

fn with_id_42(name: &str, token: &str) -> Value {
    json!({"id": 42, "event": format!("token.{name}"), "data": {"id": token}})
}

async fn publish_in_turn(world: &World, events: &[Value]) {
    for event in events {
        world.api.publish(event.clone()).await;
        world.run_for(1).await;
    }
}

/// The id, type and token of each request.
fn sent(world: &World, url: &str) -> Vec<Value> {
    let arrivals = world.endpoints.at(url);
    arrivals
        .iter()
        .map(|a| json!([a.header("webhook-id"), a.json()["event"], a.json()["data"]["id"]]))
        .collect()
}

#[tokio::test(start_paused = true)]
async fn a_revocation_and_a_use_with_one_id_are_each_sent_once_and_the_api_shows_the_revocations_fate() {
    for names in [["used", "revoked"], ["revoked", "used"]] {
        let world = World::new().await;
        world.api.hook_with(URL, json!({"retry_schedule": [5]})).await;
        for name in names {
            world.endpoints.answer(URL, if name == "used" { 200 } else { 500 });
            publish_in_turn(&world, &[with_id_42(name, "tok_1"), with_id_42(name, "tok_1")]).await;
            world.settle().await;
        }
        let mut types = world.endpoints.events_at(URL);
        types.sort();
        assert_eq!(types, ["token.revoked", "token.revoked", "token.used"], "two attempts and one");
        let shown = world.api.get("/v1/events/42").await.expect(200);
        let statuses: Vec<_> =
            shown["deliveries"].as_array().unwrap().iter().map(|it| &it["status"]).collect();
        assert_eq!(json!([shown["event"], statuses]), json!(["token.revoked", ["failed"]]));
    }
}

#[tokio::test(start_paused = true)]
async fn a_missed_revocation_is_recovered_once_although_a_use_had_its_id() {
    let world = World::new().await;
    let hook = world.api.hook(URL).await;
    publish_in_turn(&world, &[with_id_42("used", "tok_1")]).await;
    world.api.patch(&hook, json!({"status": "inactive"})).await;
    publish_in_turn(&world, &[with_id_42("revoked", "tok_1")]).await;
    assert_eq!(world.api.get("/v1/events/42").await.expect(200)["skipped"][0]["reason"], "inactive");
    world.api.patch(&hook, json!({"status": "active"})).await;
    for _ in 0..2 {
        world.api.post(&hook.path("/recover"), json!({"since": at(0), "missing": true})).await.expect(202);
        world.settle().await;
    }
    assert_eq!(world.endpoints.events_at(URL), ["token.used", "token.revoked"]);
}

#[tokio::test(start_paused = true)]
async fn two_cloud_events_with_one_id_revoke_two_tokens() {
    let world = World::new().await;
    world.api.hook(URL).await;
    let from = |source: &str| json!({"specversion": "1.0", "id": "1", "source": source, "type": "token.revoked", "data": {"id": source}});
    publish_in_turn(&world, &[from("east"), from("west"), from("west"), from("east")]).await;
    let kept = world.api.history("").await;
    let both = [json!(["1", "token.revoked", "east"]), json!([kept[1]["id"], "token.revoked", "west"])];
    assert_eq!((sent(&world, URL), kept.len()), (both.to_vec(), 2));
    let warning = kept[1]["warnings"][0].as_str().unwrap();
    assert!(warning.contains("id 1 belongs to an earlier token.revoked about another token"), "{warning}");
    assert_eq!(world.api.tokens("state=revoked").await.len(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_webhook_made_since_is_sent_the_first_copy() {
    let world = World::new().await;
    let named =
        |name: &str| json!({"id": "e1", "event": "token.created", "data": {"id": "tok_1", "name": name}});
    publish_in_turn(&world, &[named("first")]).await;
    world.api.hook(URL).await;
    publish_in_turn(&world, &[named("second")]).await;
    let shown = world.api.get("/v1/events/e1").await.expect(200);
    let bodies: Vec<String> = world.endpoints.all().into_iter().map(|arrival| arrival.body).collect();
    assert_eq!(json!(bodies), json!([shown["body"]]));
    assert_eq!(
        json!([shown["data"]["name"], world.api.tokens("").await[0]["name"]]),
        json!(["first", "first"])
    );
}

#[tokio::test(start_paused = true)]
async fn a_use_with_a_timestamp_that_is_resent_in_the_next_interval_hides_no_real_use() {
    let world = World::new().await;
    world.api.hook_with(URL, json!({"used_interval_seconds": 60})).await;
    let used = |id: &str, second| json!({"id": id, "event": "token.used", "timestamp": at(second), "data": {"id": 1}});
    publish_in_turn(&world, &[used("first", 0)]).await;
    world.run_for(60).await;
    publish_in_turn(&world, &[used("first", 0), used("real", 62)]).await;
    assert_eq!(sent(&world, URL), ["first", "real"].map(|id| json!([id, "token.used", 1])));
}

#[tokio::test(start_paused = true)]
async fn a_distinct_revocation_is_sent_while_a_delivery_outlives_the_history() {
    let world = World::with(&[("TOOKEN_RETENTION_DAYS", "1")]).await;
    world.api.hook_with(URL, json!({"retry_schedule": [86_400, 86_400]})).await;
    world.endpoints.answer(URL, 500);
    publish_in_turn(&world, &[with_id_42("revoked", "tok_1")]).await;
    world.run_for(100_000).await;
    publish_in_turn(&world, &[with_id_42("revoked", "tok_2")]).await;
    assert_eq!(sent(&world, URL).last(), Some(&json!(["42", "token.revoked", "tok_2"])));
}

#[test]
fn however_events_with_one_id_race_each_is_sent_and_kept_as_one_copy() {
    seeds::run_all("however_events_with_one_id", seeds::chosen(0..40), |seed| {
        seeds::on_test_clock(async {
            let world = World::new().await;
            world.api.hook(URL).await;
            world.chaos.seed(seed);
            world.chaos.set_latency(30);
            for mishap in [Mishap::Duplicate, Mishap::LostAnswer, Mishap::PartialBatch] {
                world.chaos.set(mishap, 0.1);
            }
            world.chaos.set(Mishap::Crash, 0.01);
            let (pick, mut distinct) = (|most| world.chaos.pick(0..most) as usize, BTreeSet::new());
            for copy in 0..8 {
                let (name, token) = (["revoked", "rotated"][pick(2)], ["tok_1", "tok_2"][pick(2)]);
                let mut event = with_id_42(name, token);
                (event["workspace_id"], event["data"]["copy"]) = (json!(WORKSPACE), json!(copy % 3));
                distinct.insert((name, token));
                world.queues.produce(QueueName::FANOUT_LANES[pick(3)], &event.to_string());
                tokio::time::sleep(std::time::Duration::from_millis(pick(15) as u64)).await;
            }
            world.run_for(60).await;
            world.chaos.calm();
            world.settle().await;

            let arrivals = world.endpoints.all();
            let sent: BTreeSet<String> =
                arrivals.iter().map(|a| json!([a.header("webhook-id"), a.json()]).to_string()).collect();
            let as_sent = |it: &Value| {
                json!([it["id"], {"event": it["event"], "timestamp": it["timestamp"], "data": it["data"]}])
                    .to_string()
            };
            let kept = world.api.history("").await;
            assert_eq!((kept.len(), kept.iter().map(as_sent).collect()), (distinct.len(), sent));
        });
    });
}
