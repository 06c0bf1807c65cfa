//! `batch_size`, and packed messages.

use serde_json::{Value, json};
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::event::MAX_EVENT_BYTES;
use tooken_domain::webhook::signature::verify_tooken;

use crate::support::event;
use crate::world::{WORKSPACE, World, at};

const URL: &str = "https://a.example/";

fn used(id: &str, token: &str) -> Value {
    json!({"workspace_id": WORKSPACE, "id": id, "event": "token.used", "timestamp": at(0), "data": {"id": token}})
}

/// The ids in each request to a webhook that takes batches.
fn batches_at(world: &World, url: &str) -> Vec<Vec<String>> {
    let ids = |body: Value| {
        body.as_array().unwrap().iter().map(|item| item["id"].as_str().unwrap().to_owned()).collect()
    };
    world.endpoints.at(url).iter().map(|arrival| ids(arrival.json())).collect()
}

async fn publish_all(world: &World, events: impl IntoIterator<Item = Value>) {
    world.api.post("/v1/events/batch", events.into_iter().collect()).await.expect(202);
    world.settle().await;
}

#[tokio::test(start_paused = true)]
async fn uses_at_hand_share_a_signed_request_and_a_lifecycle_event_goes_alone() {
    let world = World::new().await;
    let hook = world.api.hook_with(URL, json!({"batch_size": 3})).await;
    world.api.hook("https://plain.example/").await;
    let uses = ["a", "b", "a", "c", "d"].map(|id| used(id, &format!("tok_{id}")));
    publish_all(&world, uses.into_iter().chain([event("token.revoked", "r")])).await;

    let mut batches = batches_at(&world, URL);
    batches.sort();
    assert_eq!(batches, [vec!["a", "b", "c"], vec!["d"], vec!["r"]]);
    assert_eq!(world.endpoints.at("https://plain.example/").len(), 5);
    for arrival in world.endpoints.at(URL) {
        let signature = arrival.header("x-tooken-signature");
        assert!(verify_tooken(&hook.secret.clone().into(), arrival.body.as_bytes(), signature));
        let path = hook.path(&format!("/deliveries/{}", arrival.header("x-tooken-delivery")));
        let logged = world.api.get(&path).await.expect(200);
        assert_eq!(logged["body"], arrival.body);
        assert_eq!(logged["event_count"], arrival.json().as_array().unwrap().len());
    }
    for (query, counts) in [
        ("event_id=b", vec![3]),
        ("token_id=tok_d", vec![1]),
        ("event_id=b&token_id=tok_d", vec![]),
        ("event_id=z", vec![]),
    ] {
        let found: Vec<Value> =
            world.api.log(&hook, query).await.iter().map(|it| it["event_count"].clone()).collect();
        assert_eq!(found, counts, "{query}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_body_is_256_kib_at_most_unless_it_holds_one_event() {
    let world = World::new().await;
    world.api.hook_with(URL, json!({"batch_size": 100})).await;
    let sized = |(number, bytes): (usize, usize)| json!({"id": format!("e{number}"), "event": "token.used", "data": {"id": 1, "pad": "x".repeat(bytes)}});
    publish_all(
        &world,
        [100_000, 100_000, 100_000, MAX_EVENT_BYTES - 70, 1].into_iter().enumerate().map(sized),
    )
    .await;

    assert_eq!(batches_at(&world, URL).concat().len(), 5);
    for arrival in world.endpoints.at(URL) {
        assert!(arrival.body.len() <= MAX_EVENT_BYTES || arrival.json().as_array().unwrap().len() == 1);
    }
}

#[tokio::test(start_paused = true)]
async fn a_filter_and_an_interval_apply_to_each_event() {
    let world = World::new().await;
    let settings = json!({"batch_size": 100, "used_interval_seconds": 60, "filter": {"data": {"id": [{"prefix": "ci"}]}}});
    world.api.hook_with(URL, settings).await;
    publish_all(&world, [used("1", "ci_a"), used("2", "other"), used("3", "ci_a"), used("4", "ci_b")]).await;
    publish_all(&world, [used("5", "ci_b"), used("6", "ci_c")]).await;
    publish_all(&world, [used("7", "ci_c"), used("8", "ci_a")]).await;

    assert_eq!(batches_at(&world, URL), [vec!["1", "4"], vec!["6"]]);
}

#[tokio::test(start_paused = true)]
async fn a_batch_is_retried_counted_recovered_and_redelivered_as_one_even_once_batches_are_off() {
    let world = World::new().await;
    let hook = world
        .api
        .hook_with(URL, json!({"batch_size": 10, "retry_schedule": [1], "events": ["token.used"]}))
        .await;
    world.endpoints.answer(URL, 500);
    publish_all(&world, [used("a", "t"), used("b", "t")]).await;
    world.run_for(60).await;
    let stats = world.api.get(&hook.path("/stats")).await.expect(200);
    assert_eq!((&stats["deliveries"], &stats["undelivered"]), (&json!(1), &json!(1)));

    world.endpoints.answer(URL, 200);
    world.api.patch(&hook, json!({"batch_size": null})).await;
    world.api.post(&hook.path("/recover"), json!({"since": at(0)})).await.expect(202);
    world.settle().await;
    let failed = world.api.log(&hook, "status=failed").await.remove(0);
    let again = hook.path(&format!("/deliveries/{}/redeliver", failed["id"].as_str().unwrap()));
    assert_eq!(world.api.post(&again, Value::Null).await.expect(202)["event_count"], 2);
    world.settle().await;

    assert!(failed["recovered_by"].is_string());
    assert_eq!(batches_at(&world, URL), vec![vec!["a", "b"]; 4]);
    assert!(world.endpoints.at(URL).iter().all(|arrival| arrival.header("webhook-id") == failed["event_id"]));
}

#[tokio::test(start_paused = true)]
async fn a_bad_entry_is_a_dead_letter_of_its_own_and_a_revocation_takes_its_own_queue() {
    for queue in QueueName::FANOUT_LANES {
        let world = World::new().await;
        world.api.hook_with(URL, json!({"batch_size": 100})).await;
        let mut revoked = used("r", "t");
        revoked["event"] = json!("token.revoked");
        let bad = json!({"workspace_id": WORKSPACE, "event": "token.used", "data": {}});
        world
            .queues
            .produce(queue, &json!({"events": [used("a", "t"), bad, revoked, used("b", "t")]}).to_string());
        world.settle().await;

        let mut batches = batches_at(&world, URL);
        batches.sort();
        assert_eq!(batches, [vec!["a", "b"], vec!["r"]]);
        let [letter] = &world.queues.dead_letters()[..] else { panic!("not one dead letter") };
        assert_eq!(letter.record.body, bad.to_string());
        assert!(letter.reason.as_ref().unwrap().contains("data.id"));
        let lanes: Vec<QueueName> = (world.queues.journal().batches.iter())
            .filter(|(_, batch)| {
                batch.iter().any(|sent| sent.body.contains("token.revoked") && sent.group.is_some())
            })
            .map(|(lane, _)| *lane)
            .collect();
        assert_eq!(lanes, [QueueName::Revocations, QueueName::RevocationDeliveries]);
    }
}

#[tokio::test(start_paused = true)]
async fn the_batch_route_packs_uses_and_many_webhooks_split_the_pack() {
    for (webhooks, packs) in [(1, 1), (4, 3)] {
        let world = World::new().await;
        for number in 0..webhooks {
            world.api.hook(&format!("https://{number}.example/")).await;
        }
        world.api.publish_many("evt", "token.used", 100).await;
        world.settle().await;

        let batches = world.queues.journal().batches;
        let sent =
            batches.iter().filter(|(queue, _)| *queue == QueueName::BulkEvents).map(|(_, batch)| batch.len());
        assert_eq!((sent.sum::<usize>(), world.endpoints.all().len()), (packs, 100 * webhooks));
    }
}

#[tokio::test(start_paused = true)]
async fn settings_that_cannot_hold_are_refused_by_name() {
    let world = World::new().await;
    let (queue, role) = ("arn:aws:sqs:us-east-1:111122223333:q", "arn:aws:iam::111122223333:role/r");
    for (mut settings, mention) in [
        (json!({"batch_size": 1}), "batch_size"),
        (json!({"batch_size": 101}), "batch_size"),
        (json!({"batch_size": 2, "format": "google_chat"}), "a chat takes one event"),
        (json!({"url": queue, "role_arn": role}), "TOOKEN_AWS_DESTINATIONS"),
        (json!({"role_arn": role}), "AwsDestinations"),
    ] {
        settings["events"] = json!(["*"]);
        settings.as_object_mut().unwrap().entry("url").or_insert(json!(URL));
        world.api.post("/v1/webhooks", settings).await.refused(422, mention);
    }
}

#[tokio::test(start_paused = true)]
async fn a_workspace_keeps_one_external_id_that_it_cannot_choose_and_its_successor_gets_another() {
    let world = World::new().await;
    let other = world.api.with_new_key(&world.services, "ws_other", &["webhooks:read"]).await;
    let id_of = async |api: &crate::support::api::Api| {
        api.get("/v1/settings").await.expect(200)["external_id"].clone()
    };
    let first = id_of(&world.api).await;
    let changed =
        world.api.call("PATCH", "/v1/settings", json!({"expiry_warning_days": [3]})).await.expect(200);
    assert!(
        first.as_str().unwrap().len() > 32 && changed["external_id"] == first && id_of(&other).await != first
    );
    world.api.call("PATCH", "/v1/settings", json!({"external_id": "mine"})).await.refused(400, "external_id");

    world.admin().await.delete(&format!("/v1/workspaces/{WORKSPACE}")).await.expect(202);
    world.run_for(1).await;
    let successor = world.api.with_new_key(&world.services, WORKSPACE, &["webhooks:read"]).await;
    assert_ne!(id_of(&successor).await, first);
}
