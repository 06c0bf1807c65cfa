//! A token's last use, and `token.dormant`.

use serde_json::{Value, json};
use tooken_domain::basics::time::DAY;

use crate::expiry::{URL, change_settings, told, watching};
use crate::world::chaos::Mishap;
use crate::world::endpoints::Arrival;
use crate::world::{World, at};

async fn use_token(world: &World, id: &str) {
    world.api.publish(json!({"event": "token.used", "data": {"id": id, "name": "by-use"}})).await;
}

#[tokio::test(start_paused = true)]
async fn last_use_is_kept_to_within_an_hour_for_a_write_an_hour() {
    let world = watching().await;
    world.api.publish(told("created", 0, json!(8))).await;
    world.run_for(1).await;
    world.dynamo.take_calls();
    for minute in (10..190).step_by(10) {
        world.run_until(at(minute * 60)).await;
        use_token(&world, "tok_1").await;
    }
    world.run_for(1).await;
    assert_eq!(world.dynamo.take_calls().iter().filter(|call| *call == "PutItem").count(), 3);
    use_token(&world, "tok_2").await;
    world.run_until(at(DAY + 1)).await;
    assert_eq!(world.endpoints.all()[0].json()["data"]["last_used_at"], json!(at(130 * 60)));
    let names = async |query: String| {
        json!(world.api.tokens(&query).await.iter().map(|it| &it["name"]).collect::<Vec<_>>())
    };
    assert_eq!(names(String::new()).await, json!(["ci", "by-use"]));
    assert_eq!(names(format!("unused_since={}", at(130 * 60 + 1))).await, json!(["ci"]));
}

#[tokio::test(start_paused = true)]
async fn without_tracking_no_use_is_recorded_and_nothing_is_dormant() {
    let world = World::with(&[("TOOKEN_TRACK_TOKEN_USE", "false"), ("TOOKEN_EXPIRY_EVENTS", "false")]).await;
    world.api.hook_with(URL, json!({"events": ["token.dormant"]})).await;
    change_settings(&world, json!({"dormant_after_days": 1})).await;
    world.api.publish(told("created", 0, json!(8))).await;
    use_token(&world, "tok_1").await;
    use_token(&world, "tok_2").await;
    world.run_until(at(5 * DAY)).await;
    let tokens = world.api.tokens("").await;
    assert_eq!(
        json!([tokens.len(), tokens[0]["last_used_at"], tokens[0]["next_event"]]),
        json!([1, null, null])
    );
    assert!(world.endpoints.all().is_empty());
}

#[tokio::test(start_paused = true)]
async fn an_active_token_is_reported_dormant_once_for_each_spell() {
    for mishap in [Mishap::Duplicate, Mishap::SchedulerDown, Mishap::LostAcknowledgement] {
        let world = World::new().await;
        world.api.hook_with(URL, json!({"events": ["token.dormant"]})).await;
        world.api.publish(told("created", -90 * DAY, Value::Null)).await;
        let others = json!([{"id": "gone", "revoked": true}, {"id": "short", "expires_at": at(DAY)}]);
        world.api.post("/v1/expiries", json!({"tokens": others})).await.expect(202);
        world.chaos.set(mishap, 0.5);
        change_settings(&world, json!({"dormant_after_days": 3})).await;
        for day in 0..16 {
            world.run_until(at(day * DAY + 5)).await;
            use_token(&world, "busy").await;
            if day == 8 {
                use_token(&world, "tok_1").await;
            }
        }
        change_settings(&world, json!({"dormant_after_days": null})).await;
        world.settle().await;
        let seen = |it: &Arrival| json!([it.at.duration_since(at(0)).as_secs() / DAY, it.json()["data"]]);
        let data = |used: Value| json!({"id": "tok_1", "name": "ci", "last_used_at": used, "days_unused": 3});
        assert_eq!(
            json!(world.endpoints.all().iter().map(seen).collect::<Vec<_>>()),
            json!([[3, data(Value::Null)], [11, data(json!(at(8 * DAY + 5)))]]),
            "{mishap:?}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_restored_table_goes_on_looking_for_dormant_tokens() {
    let world = World::new().await;
    change_settings(&world, json!({"dormant_after_days": 3})).await;
    let page = world.services.store.pending_work().next_page().await.unwrap().unwrap();
    assert!(matches!(page[..], [Ok(tooken_shared::message::Message::Review(_))]), "{page:?}");
}
