use serde_json::{Value, json};
use tooken_domain::basics::time::DAY;
use tooken_domain::delivery::lane::QueueName;

use crate::support::api::{ALL_SCOPES, Api};
use crate::support::event;
use crate::world::{WORKSPACE, World, at};

const URL: &str = "https://a.example/";

async fn listed(admin: &Api, query: &str) -> Vec<Value> {
    let (mut all, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = admin.get(&format!("/v1/workspaces?{query}{cursor}")).await.expect(200);
        all.extend(page["data"].as_array().unwrap().clone());
        let Some(next) = page["meta"]["next_cursor"].as_str() else { return all };
        cursor = format!("&cursor={next}");
    }
}

#[tokio::test(start_paused = true)]
async fn every_workspace_with_a_webhook_or_a_key_is_listed() {
    let world = World::new().await;
    let admin = world.admin().await;
    world.api.hook(URL).await;
    world.api.hook_with(URL, json!({"events": ["token.created"]})).await;
    world.endpoints.answer(URL, 500);
    world.api.publish(event("token.used", "evt_1")).await;
    world.settle().await;
    let keyless = world.api.with_new_key(&world.services, "ws", ALL_SCOPES).await;
    keyless.hook(URL).await;
    let key = keyless.get("/v1/me").await.expect(200)["id"].clone();
    admin.delete(&format!("/v1/keys/{}", key.as_str().unwrap())).await.expect(204);
    world.api.with_new_key(&world.services, "ws-keyed", ALL_SCOPES).await;

    let all = [
        json!({"id": "ws", "webhooks": 1, "failing": 0, "keys": 0}),
        json!({"id": "ws-keyed", "webhooks": 0, "failing": 0, "keys": 1}),
        json!({"id": WORKSPACE, "webhooks": 2, "failing": 1, "keys": 1}),
    ];
    assert_eq!((listed(&admin, "").await, listed(&admin, "per_page=1").await), (all.to_vec(), all.to_vec()));
    assert_eq!(listed(&admin, "failing=true").await, all[2..]);
    assert_eq!(listed(&admin, "id=ws").await, all[..1]);
    assert_eq!((listed(&admin, "id=w").await.len(), listed(&admin, "id=%23").await.len()), (0, 0));
    admin.get("/v1/workspaces?cursor=nope").await.refused(422, "cursor");
}

#[tokio::test(start_paused = true)]
async fn a_deleted_workspace_stops_at_once_is_erased_and_can_start_again_empty() {
    let world = World::new().await;
    let leaving = world.api.with_new_key(&world.services, "ws_leaving", ALL_SCOPES).await;
    let dated = |name: &str| json!({"id": "evt_1", "event": "token.created", "data": {"id": "tok_1", "name": name, "expires_at": at(10 * DAY)}});
    let (kept, gone) = (leaving.hook(URL).await, leaving.hook(URL).await);
    let neighbours = world.api.hook("https://neighbour.example/").await;
    world.endpoints.answer(URL, 500);
    leaving.publish(dated("old-secret-name")).await;
    leaving
        .publish(
            json!({"event": "token.created", "data": {"id": "old-secret-token", "expires_at": at(10 * DAY)}}),
        )
        .await;
    world.api.publish(dated("the-neighbours")).await;
    world.run_for(3).await;
    leaving.post(&kept.path("/recover"), json!({"since": at(0)})).await.expect(202);
    leaving.delete(&gone.path("")).await.expect(204);
    world.queues.produce(
        QueueName::Events,
        r#"{"workspace_id": "ws_leaving", "event": "a.b", "data": {"id": "old-secret-queued"}}"#,
    );

    world.admin().await.delete("/v1/workspaces/ws_leaving").await.expect(202);
    let sent = world.endpoints.at(URL).len();
    leaving.get("/v1/webhooks").await.refused(401, "revoked");
    let again = world.api.with_new_key(&world.services, "ws_leaving", ALL_SCOPES).await;
    assert!(
        again.history("").await.is_empty()
            && again.get("/v1/webhooks").await.expect(200)["meta"]["total"] == 0
    );
    again.get("/v1/events/evt_1").await.refused(404, "event");
    again.get("/v1/expiries/tok_1").await.refused(404, "token");
    again.hook("https://again.example/").await;
    again.publish(dated("new")).await;

    world.run_for(60).await;
    let table = json!(world.dynamo.items()).to_string();
    assert!(!["old-secret", &kept.id, &gone.id].iter().any(|text| table.contains(text)), "{table}");
    assert_eq!(world.queues.schedule_count(), 2, "the neighbour's timer and the new workspace's");
    world.settle().await;
    let all_four = ["token.created", "token.expiring", "token.expiring", "token.expired"];
    assert_eq!(
        (world.endpoints.at(URL).len(), world.endpoints.events_at("https://again.example/")),
        (sent, all_four.map(String::from).to_vec())
    );
    assert_eq!(
        (
            again.history("").await.len(),
            world.api.history("").await.len(),
            world.api.log(&neighbours, "").await.len()
        ),
        (4, 4, 4)
    );
}

#[tokio::test(start_paused = true)]
async fn a_producer_cannot_erase_a_workspace_through_the_queue() {
    let world = World::new().await;
    let hook = world.api.hook(URL).await;
    let forged = json!({"format": 2, "kind": "erase", "job": "j", "workspace": WORKSPACE, "is_last_pass": true, "step": 0, "nonce": "n"});
    world.queues.produce(QueueName::BulkEvents, &forged.to_string());
    world.settle().await;
    assert!(world.queues.dead_letters().is_empty() && world.api.show(&hook).await["status"] == "active");
}
