//! The operator's workspace, which hears of every other's webhooks.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::api::{ALL_SCOPES, Api};
use crate::support::{event, seeds};
use crate::world::World;
use crate::world::chaos::Mishap;

const OPERATOR: &str = "https://operator.example/";
const SICK: &str = "https://sick.example/";
const CUSTOMERS: [&str; 2] = ["ws_a", "ws_b"];

async fn workspace(world: &World, id: &str) -> Api {
    world.api.with_new_key(&world.services, id, ALL_SCOPES).await
}

async fn watched() -> (World, Api) {
    let world = World::with(&[("TOOKEN_OPERATOR_WORKSPACE", "ws_ops")]).await;
    let operator = workspace(&world, "ws_ops").await;
    operator.hook(OPERATOR).await;
    (world, operator)
}

/// Each `webhook.*` event's type, time and data, with `workspace_id` added if one is given.
async fn told(api: &Api, workspace: Option<&str>) -> Vec<String> {
    let entries = api.history("event=webhook.failing,webhook.recovered,webhook.disabled").await;
    let line = |mut entry: Value| {
        if let Some(workspace) = workspace {
            entry["data"]["workspace_id"] = json!(workspace);
        }
        format!("{} {} {}", entry["event"], entry["timestamp"], entry["data"])
    };
    entries.into_iter().map(line).collect()
}

/// Has each customer's only webhook fail, recover and switch itself off, with faults while the events are handled.
async fn story(seed: u64) -> usize {
    let (world, operator) = watched().await;
    let mut customers = Vec::new();
    for id in CUSTOMERS {
        let api = workspace(&world, id).await;
        api.hook_with(SICK, json!({"retry_schedule": [1], "disable_after_seconds": 86_400})).await;
        customers.push((id, api));
    }
    world.chaos.seed(seed);
    for status in [500, 200, 410] {
        world.endpoints.answer(SICK, status);
        for (_, api) in &customers {
            api.publish(event("token.used", &format!("evt_{status}"))).await;
        }
        for mishap in Mishap::ALL {
            world
                .chaos
                .set(mishap, if matches!(mishap, Mishap::Crash | Mishap::Stall) { 0.005 } else { 0.05 });
        }
        world.run_for(600).await;
        world.chaos.calm();
        world.settle().await;
    }
    world.run_for(60).await;

    let mut expected = Vec::new();
    for (id, api) in &customers {
        expected.extend(told(api, Some(id)).await);
    }
    let mut heard = told(&operator, None).await;
    expected.sort();
    heard.sort();
    assert_eq!(heard, expected);
    let arrivals = world.endpoints.at(OPERATOR);
    let ids: BTreeSet<&str> = arrivals.iter().map(|arrival| arrival.header("webhook-id")).collect();
    assert_eq!(ids.len(), expected.len());
    expected.len()
}

#[test]
fn the_operator_hears_once_of_whatever_a_customer_is_told_under_faults() {
    let heard = seeds::run_all("operator", seeds::chosen(0..12), |seed| seeds::on_test_clock(story(seed)));
    assert!(heard.iter().all(|&events| events >= 3 * CUSTOMERS.len()), "{heard:?}");
}

#[tokio::test(start_paused = true)]
async fn the_operators_own_failing_webhook_is_told_of_once_and_feeds_nothing() {
    let (world, operator) = watched().await;
    world.endpoints.answer(OPERATOR, 500);
    world.endpoints.answer(SICK, 500);
    world.api.hook(SICK).await;
    for api in [&operator, &world.api] {
        api.publish(event("token.used", "evt_1")).await;
        world.settle().await;
    }
    let whose: Vec<Value> =
        operator.history("").await.iter().map(|entry| entry["data"]["workspace_id"].clone()).collect();
    assert_eq!(whose, [Value::Null, json!("ws_acme")]);
    assert!(world.api.history("").await.iter().all(|entry| entry["data"].get("workspace_id").is_none()));
}
