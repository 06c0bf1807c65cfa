//! Format 2. `answers.jsonl` holds what the API answered when the rest was saved.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use tooken_shared::message::Message;

use super::{lines, restore_items, restore_schedules};
use crate::world::{World, at};

// Made for the fixtures, and valid nowhere else.
const KEY: &str = "tok_live_format-2";
const SAVED_AT_SECOND: i64 = 100;

const ITEMS: &str = include_str!("../../fixtures/format-2/items.jsonl");
const MESSAGES: &str = include_str!("../../fixtures/format-2/messages.jsonl");
const SCHEDULES: &str = include_str!("../../fixtures/format-2/schedules.jsonl");
const ANSWERS: &str = include_str!("../../fixtures/format-2/answers.jsonl");

async fn restored() -> World {
    let world = World::with(&[("TOOKEN_EXPIRY_WARNING_DAYS", "3")]).await;
    world.run_until(at(SAVED_AT_SECOND)).await;
    restore_items(&world, ITEMS);
    world
}

/// A later release may add fields.
fn holds(today: &Value, then: &Value) -> bool {
    match (today, then) {
        (Value::Object(today), Value::Object(then)) => {
            then.iter().all(|(name, value)| today.get(name).is_some_and(|found| holds(found, value)))
        }
        (Value::Array(today), Value::Array(then)) => {
            today.len() == then.len() && today.iter().zip(then).all(|(found, value)| holds(found, value))
        }
        _ => today == then,
    }
}

#[tokio::test(start_paused = true)]
async fn its_items_give_the_answers_they_gave() {
    let api = restored().await.api.with_key(KEY);
    for saved in lines(ANSWERS) {
        let today = api.get(saved["path"].as_str().unwrap()).await.expect(200);
        assert!(holds(&today, &saved["answer"]), "{today} has lost part of {saved}");
    }
}

#[tokio::test(start_paused = true)]
async fn every_kind_of_message_and_schedule_is_carried_out() {
    let world = restored().await;
    restore_schedules(&world, SCHEDULES).await;
    for body in MESSAGES.lines() {
        world.queues.produce(Message::decode(body).unwrap().queue(), body);
    }
    // It is thinned only if ids are still derived the same way.
    let thinned = json!({"event": "token.used", "timestamp": at(1), "data": {"id": "tok_1"}});
    world.api.with_key(KEY).publish(thinned).await;
    world.settle().await;

    let label = |id: &str, name: &str| if id.len() == 36 { name.to_owned() } else { id.to_owned() };
    let arrivals = world.endpoints.at("https://a.example/secret-path");
    let mut sent: Vec<String> =
        arrivals.iter().map(|a| label(a.header("webhook-id"), a.header("x-tooken-event"))).collect();
    sent.sort();
    let stored = ["evt_claimed", "evt_failed", "evt_paused", "evt_queued", "evt_retrying"];
    let of_two_tokens = ["token.expired", "token.expired", "token.expiring", "token.expiring"];
    assert_eq!(sent, [&stored[..], &of_two_tokens].concat());
    let in_chat: BTreeSet<_> = world
        .endpoints
        .at("https://chat.example/secret-path")
        .iter()
        .map(|a| a.json()["text"].is_string())
        .collect();
    assert_eq!(in_chat, [true].into());
    assert!(world.queues.dead_letters().is_empty());
    assert!(!json!(world.dynamo.items()).to_string().contains("to-be-erased"));
}

#[tokio::test(start_paused = true)]
async fn its_timers_fire_once_through_a_migration_a_use_and_new_warning_days() {
    let world = restored().await;
    restore_schedules(&world, SCHEDULES).await;
    let api = world.api.with_key(KEY);
    world.services.store.migrate().await.unwrap();
    let tokens = api.tokens("state=active").await;
    assert_eq!(tokens.iter().filter(|token| token["next_event"] == "token.expiring").count(), 1);
    api.publish(json!({"event": "token.used", "data": {"id": tokens[0]["id"]}})).await;
    api.call("PATCH", "/v1/settings", json!({"expiry_warning_days": [2]})).await.expect(200);
    world.settle().await;
    let arrivals = world.endpoints.at("https://a.example/secret-path");
    let of_expiry = arrivals.iter().filter(|a| a.header("x-tooken-event").starts_with("token.expir"));
    let mut days: Vec<_> = of_expiry.map(|a| a.json()["data"]["days_remaining"].as_u64()).collect();
    days.sort();
    assert_eq!(days, [None, Some(2)]);
}

#[tokio::test(start_paused = true)]
async fn a_migration_finds_what_its_pauses_cost() {
    let world = restored().await;
    let (api, store) = (world.api.with_key(KEY), &world.services.store);
    store.migrate().await.unwrap();
    assert_eq!(store.migrate().await.unwrap(), 0);
    let mut skipped = Vec::new();
    for event in api.history("").await {
        let event = api.get(&format!("/v1/events/{}", event["id"].as_str().unwrap())).await.expect(200);
        skipped.extend(event["skipped"].as_array().unwrap().clone());
    }
    assert!(skipped.iter().any(|it| it["reason"] == "inactive"));
    for webhook in api.get("/v1/webhooks").await.expect(200)["data"].as_array().unwrap() {
        let stats =
            api.get(&format!("/v1/webhooks/{}/stats", webhook["id"].as_str().unwrap())).await.expect(200);
        let paused = json!({"webhook_id": webhook["id"], "reason": "inactive"});
        assert_eq!(stats["missed"], skipped.iter().filter(|it| **it == paused).count());
    }
}

#[tokio::test(start_paused = true)]
async fn a_workspace_is_erased_with_the_logs_of_its_deleted_webhooks_whether_or_not_the_table_is_migrated() {
    for is_migrated in [false, true] {
        let world = restored().await;
        let webhooks = lines(ITEMS).filter(|item| item["url"].is_object());
        let keys = webhooks.map(|item| json!({"pk": item["pk"], "sk": item["sk"]}));
        for key in keys.chain([json!({"pk": {"S": "reachable"}, "sk": {"S": "-"}})]) {
            world.dynamo.call_directly("DeleteItem", json!({"Key": key}));
        }
        if is_migrated {
            world.services.store.migrate().await.unwrap();
        }
        world.dynamo.take_calls();
        world.admin().await.delete("/v1/workspaces/ws_acme").await.expect(202);
        world.settle().await;
        assert_eq!(world.dynamo.items().into_iter().find(|item| item["workspace"]["S"] == "ws_acme"), None);
        assert_eq!(world.dynamo.take_calls().contains(&"Scan".to_owned()), !is_migrated);
    }
}
