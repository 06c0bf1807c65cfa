use serde_json::{Value, json};

use crate::recovery::with_failures;
use crate::world::{World, at};

const URL: &str = "https://a.example/";

fn sum(stats: &Value, field: &str) -> u64 {
    stats["buckets"].as_array().unwrap().iter().map(|bucket| bucket[field].as_u64().unwrap()).sum()
}

#[tokio::test(start_paused = true)]
async fn an_outage_that_has_ended_shows_until_its_events_arrive_and_tests_never_do() {
    let world = World::new().await;
    let hook = world.api.hook_with(URL, json!({"retry_schedule": [0]})).await;
    world.endpoints.answer(URL, 500);
    world.api.publish_many("lost", "token.used", 30).await;
    world.api.post(&hook.path("/test"), Value::Null).await.expect(202);
    world.run_for(3600).await;
    world.api.post(&hook.path("/recover"), json!({"since": at(0)})).await.expect(202);
    world.run_for(3600).await;
    world.endpoints.answer(URL, 200);
    world.api.publish_many("fine", "token.used", 25).await;
    world.run_for(1).await;

    let counts = async |query: &str| {
        let stats = world.api.get(&hook.path(&format!("/stats?{query}"))).await.expect(200);
        assert_eq!(
            (json!(sum(&stats, "deliveries")), json!(sum(&stats, "undelivered"))),
            (stats["deliveries"].clone(), stats["undelivered"].clone())
        );
        json!(
            ["deliveries", "undelivered", "oldest_undelivered_at", "complete"]
                .map(|field| stats[field].clone())
        )
    };
    assert_eq!(counts("").await, json!([85, 30, at(0), true]));
    assert_eq!(counts("undelivered_only=true").await, json!([0, 30, at(0), true]));
    assert_eq!(counts(&format!("since={}", at(60))).await, json!([55, 30, at(3601), true]));
    assert_eq!(
        counts("since=1970-01-01T00:00:00Z&until=9999-01-01T00:00:00Z").await,
        json!([85, 30, at(0), true])
    );
    let day = world.api.get(&hook.path("/stats")).await.expect(200);
    assert_eq!(
        (&day["bucket_seconds"], &day["buckets"][22]),
        (&json!(3600), &json!({"start": at(0), "deliveries": 30, "undelivered": 30}))
    );

    world.api.post(&hook.path("/recover"), json!({"since": at(0)})).await.expect(202);
    world.settle().await;
    assert_eq!(counts("").await, json!([115, 0, null, true]));
}

#[tokio::test(start_paused = true)]
async fn a_count_that_stops_at_its_bound_says_so() {
    let world = World::new().await;
    let hook = with_failures(&world, 2100).await;
    let stats = world.api.get(&hook.path("/stats?undelivered_only=true")).await.expect(200);
    assert_eq!(
        json!([stats["undelivered"], stats["complete"], stats["undelivered_complete"]]),
        json!([2000, false, false])
    );
    let brief = world.api.get(&hook.path("/stats?brief=true")).await.expect(200);
    assert_eq!(
        json!([brief["deliveries"], brief["undelivered"], brief["complete"]]),
        json!([150, 20, false])
    );
}
