//! `used_interval_seconds`.

use serde_json::{Value, json};

use crate::support::event;
use crate::world::endpoints::status;
use crate::world::{World, at};

const URL: &str = "https://a.example/";

fn used(id: &str, token: &str, second: i64) -> Value {
    json!({"id": id, "event": "token.used", "timestamp": at(second), "data": {"id": token}})
}

fn ids_at(world: &World, url: &str) -> Vec<String> {
    world.endpoints.at(url).iter().map(|arrival| arrival.header("webhook-id").to_owned()).collect()
}

#[tokio::test(start_paused = true)]
async fn an_interval_lets_through_the_first_token_used_of_each_token_and_all_else() {
    let world = World::new().await;
    let hook = world.api.hook_with(URL, json!({"used_interval_seconds": 60})).await;
    world.api.hook("https://everything.example/").await;
    let events = [
        used("first", "tok_a", 30),
        used("earlier", "tok_a", 0),
        used("last", "tok_a", 59),
        used("next", "tok_a", 60),
        used("other", "tok_b", 30),
        event("token.rotated", "rotated_1"),
        event("token.rotated", "rotated_2"),
    ];
    for event in &events {
        world.api.publish(event.clone()).await;
        world.settle().await;
    }
    assert_eq!(ids_at(&world, URL), ["first", "next", "other", "rotated_1", "rotated_2"]);
    assert_eq!(world.endpoints.at(URL)[0].body, world.endpoints.at("https://everything.example/")[0].body);
    assert_eq!(world.endpoints.all().len(), 5 + events.len());

    assert!(
        world.api.patch(&hook, json!({"used_interval_seconds": null})).await["used_interval_seconds"]
            .is_null()
    );
    world.api.publish(used("unthinned", "tok_a", 30)).await;
    world.settle().await;
    assert_eq!(ids_at(&world, URL).len(), 6);
    for bad in [0, 86_401] {
        world
            .api
            .call("PATCH", &hook.path(""), json!({"used_interval_seconds": bad}))
            .await
            .refused(422, "86400");
    }
}

#[tokio::test(start_paused = true)]
async fn a_thinned_event_costs_one_write_and_a_repeat_in_its_batch_none_however_the_first_fares() {
    for (settings, answer) in
        [(json!({}), Some(200)), (json!({"rate_limit": 1}), Some(500)), (json!({}), None)]
    {
        let world = World::new().await;
        let hook =
            world.api.hook_with(URL, json!({"used_interval_seconds": 60, "retry_schedule": [500]})).await;
        world.api.patch(&hook, settings).await;
        world.endpoints.rule(URL, move |_| answer.and_then(status));
        world.api.publish(used("first", "tok_a", 0)).await;
        world.run_for(2).await;
        let queued = world.queues.journal().sent().count();
        world.dynamo.take_calls();

        let repeats: Vec<Value> = (0..10).map(|n| used(&format!("repeat_{n}"), "tok_a", n)).collect();
        world.api.post("/v1/events/batch", json!({"events": repeats})).await.expect(202);
        world.run_for(1).await;
        let calls = world.dynamo.take_calls();
        assert_eq!(
            calls
                .iter()
                .filter(|call| ["BatchExecuteStatement", "PutItem", "UpdateItem"].contains(&call.as_str()))
                .count(),
            1,
            "{calls:?}"
        );
        let journal = world.queues.journal();
        assert_eq!(
            (journal.sent().count() - queued, journal.handed_back, ids_at(&world, URL).len()),
            (2, 0, 1)
        );
    }
}
