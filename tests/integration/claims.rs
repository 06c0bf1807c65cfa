//! A delivery's claim, and its one write with the result.

use std::time::Duration;

use serde_json::json;
use tooken_domain::basics::ids::{DeliveryId, EventId, WebhookId, WorkspaceId};
use tooken_domain::basics::time::DAY;
use tooken_shared::message::{AttemptOrder, Content, Inline, Message};
use tooken_shared::store::{Claimed, DeliveryRecord};

use crate::support::api::Hook;
use crate::support::event;
use crate::world::{START, WORKSPACE, World, at};

const URL: &str = "https://a.example/";

fn order(hook: &Hook, delivery: &DeliveryId, event_id: &str) -> AttemptOrder {
    let inline = Inline {
        event_id: EventId::parse("id", event_id).unwrap(),
        event: "token.used".to_owned(),
        body: "{}".to_owned(),
        accepted_at: START,
        test: false,
    };
    let (workspace, webhook) = (WorkspaceId::parse(WORKSPACE).unwrap(), WebhookId::parse(&hook.id).unwrap());
    AttemptOrder::first(&workspace, &webhook, delivery.clone(), Content::Inline(inline))
}

fn draft(order: &AttemptOrder) -> DeliveryRecord {
    DeliveryRecord::draft(order.draft(order.inline().unwrap(), START), "{}".to_owned())
}

fn queue(world: &World, order: &AttemptOrder) {
    world.queues.produce(order.urgency.queue(), &Message::Attempt(order.clone()).encode());
}

#[tokio::test(start_paused = true)]
async fn one_of_a_batchs_rivals_gets_the_claim() {
    let world = World::new().await;
    let (hook, id) = (world.api.hook(URL).await, DeliveryId::generate());
    let mut drafts = ["evt_1", "evt_1", "evt_2"].map(|event_id| draft(&order(&hook, &id, event_id)));
    let claimed = world.services.store.claim_deliveries(&mut drafts).await.unwrap();
    let claimed: Vec<_> = claimed.into_iter().map(Result::unwrap).collect();
    assert_eq!(claimed, [Claimed::Now, Claimed::Earlier, Claimed::ForAnotherEvent]);
}

#[tokio::test(start_paused = true)]
async fn a_dead_workers_claim_is_taken_over_after_its_lease_by_its_own_event_alone() {
    let world = World::new().await;
    let (hook, id) = (world.api.hook(URL).await, DeliveryId::generate());
    let first = order(&hook, &id, "evt_first");
    world.services.store.claim_deliveries(&mut [draft(&first)]).await.unwrap();
    queue(&world, &order(&hook, &id, "evt_thinned"));
    let repeat = Inline { body: r#"{"a":"later timestamp"}"#.to_owned(), ..first.inline().unwrap().clone() };
    queue(&world, &AttemptOrder { content: Some(Content::Inline(repeat)), ..first.clone() });
    queue(&world, &first);
    world.run_for(29).await;
    assert!(world.endpoints.all().is_empty());
    world.settle().await;
    let arrivals = world.endpoints.all();
    assert_eq!(
        arrivals.iter().map(|a| (a.header("webhook-id"), &*a.body)).collect::<Vec<_>>(),
        [("evt_first", "{}")]
    );
    assert_eq!(world.api.finished(&hook).await["created_at"], json!(START));
}

#[tokio::test(start_paused = true)]
async fn a_running_first_attempt_is_in_the_log_after_250_ms_and_one_of_token_used_after_a_second() {
    for (name, after_ms) in [("token.revoked", 251), ("token.used", 1001)] {
        let world = World::new().await;
        let hook = world.api.hook(URL).await;
        world.endpoints.rule(URL, |_| None);
        world.api.publish(event(name, "evt_1")).await;
        tokio::time::sleep(Duration::from_millis(after_ms)).await;
        let log = world.api.log(&hook, "").await;
        assert_eq!((&log[0]["status"], &log[0]["attempts"]), (&json!("pending"), &json!([])), "{name}");
        world.endpoints.answer(URL, 200);
        world.settle().await;
        assert_eq!(world.endpoints.seconds_at(URL), [0.0, 11.0]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_claim_lasts_as_long_as_its_delivery_and_no_longer() {
    let world = World::with(&[("TOOKEN_RETENTION_DAYS", "1")]).await;
    world.api.hook_with(URL, json!({"retry_schedule": [DAY, DAY]})).await;
    world.endpoints.answer(URL, 500);
    world.api.publish(event("token.used", "evt_1")).await;
    world.settle().await;
    assert_eq!(world.endpoints.all().len(), 3, "a retry outlived its claim");
    let items = world.dynamo.items();
    let claim = items.iter().find(|item| item["at"].is_object()).unwrap();
    assert_eq!(claim["ttl"]["N"], at(DAY).as_second().to_string());
}
