//! Format 1.

use serde_json::{Value, json};
use tooken_domain::basics::ids::{DeliveryId, WorkspaceId};
use tooken_domain::basics::time::DAY;
use tooken_domain::expiry::watch::TokenRef;
use tooken_domain::webhook::signature::tooken;
use tooken_shared::message::Message;

use super::{lines, restore_items, restore_schedules};
use crate::support::api::{Api, Hook};
use crate::world::{WORKSPACE, World, at};

// Made for the fixtures, and valid nowhere else.
const KEY: &str = "tok_live_a9bbfca690b5209d2f476ddc8e5ebbf6ed62cbf6a9ed4fdfc09437fe777198bc";
const OLD_SECRET: &str = "whsec_XiimKqa8el/vvw/kNjs0A/Xfvbfrd4Pk+0KYCeGGQ60=";
const NEW_SECRET: &str = "whsec_cW9VwRPoBb+ZxwIS1TyEg/1FyawS1zttS2LCfW7f5GQ=";
const WEBHOOK: &str = "wh_01a3185c5000688a5bd6341e";
const SAVED_AT_SECOND: i64 = 711;

const ITEMS: &str = include_str!("../../fixtures/format-1/items.jsonl");
const MESSAGES: &str = include_str!("../../fixtures/format-1/messages.jsonl");
const SCHEDULES: &str = include_str!("../../fixtures/format-1/schedules.jsonl");

async fn restored() -> (World, Api, Hook) {
    restored_with(&[]).await
}

async fn restored_with(variables: &[(&str, &str)]) -> (World, Api, Hook) {
    let world = World::with(variables).await;
    world.run_until(at(SAVED_AT_SECOND)).await;
    restore_items(&world, ITEMS);
    let api = world.api.with_key(KEY);
    (world, api, Hook { id: WEBHOOK.to_owned(), secret: OLD_SECRET.to_owned() })
}

#[tokio::test(start_paused = true)]
async fn every_kind_of_item_reads_whole() {
    let (world, api, hook) = restored().await;
    let listed = api.get("/v1/webhooks").await;
    assert_eq!(listed.headers["x-ratelimit-remaining"], "997");
    let webhooks = listed.expect(200)["data"].clone();
    let expected = json!({
        "id": WEBHOOK, "url": "https://a.example/in", "events": ["token.used", "token.expiring", "token.expired"],
        "status": "active", "description": "Every setting", "created_at": at(0), "updated_at": at(0),
        "failing_since": at(601), "disabled_reason": null, "headers": ["X-Team"],
        "filter": {"data": {"id": [{"prefix": "tok_"}]}}, "rate_limit": 1, "respect_retry_after": true,
        "disable_after_seconds": 31_536_000, "has_credentials": true, "previous_secret_expires_at": at(DAY),
    });
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(webhooks[0].get(field), Some(value), "{field}");
    }
    assert_eq!(webhooks[1]["disabled_reason"], "The endpoint answered 410 Gone.");
    assert_eq!((api.log(&hook, "").await.len(), api.log(&hook, "status=failed").await.len()), (4, 2));
    let attempt = json!({"number": 2, "started_at": at(601), "duration_ms": 0, "status_code": 500, "response_body": "",
        "error": {"kind": "status", "message": "The endpoint answered 500, not 2xx."}});
    assert_eq!(api.log(&hook, "event_id=evt_failed").await[0]["attempts"][1], attempt);

    let (store, workspace) = (&world.services.store, WorkspaceId::parse(WORKSPACE).unwrap());
    assert_eq!(store.keys(Some(&workspace)).await.unwrap().len(), 2, "the fixture's and the world's own");
    let watch = async |token| store.watch(&TokenRef::of(&workspace, token)).await.unwrap().unwrap();
    assert!(watch("tok_revoked").await.revoked);
    assert!(
        watch("tok_expired").await.repeated_expiry(at(0)).is_some()
            && watch("tok_expired").await.retired.len() == 1
    );
    let job = lines(ITEMS).find(|item| item["step"].is_object()).unwrap()["pk"]["S"].clone();
    let mut step = lines(MESSAGES).find(|message| message["kind"] == "recover").unwrap();
    step["job"] = job;
    assert!(
        !store.claim_recover_step(&serde_json::from_value(step).unwrap()).await.unwrap(),
        "that step is taken"
    );
}

#[tokio::test(start_paused = true)]
async fn every_kind_of_message_and_schedule_is_carried_out() {
    let (world, api, hook) = restored().await;
    restore_schedules(&world, SCHEDULES).await;
    for body in MESSAGES.lines() {
        world.queues.produce(Message::decode(body).unwrap().queue(), body);
    }
    // Its delivery is found again only if ids are still derived the same way.
    api.publish(json!({"id": "evt_failed", "event": "token.used", "data": {"id": "tok_1"}})).await;
    world.run_until(at(DAY - 1)).await;

    let arrivals = world.endpoints.all();
    let label = |id: &str| if id.len() == 36 { "test".to_owned() } else { id.to_owned() };
    let mut ids: Vec<String> = arrivals.iter().map(|arrival| label(arrival.header("webhook-id"))).collect();
    ids.sort();
    assert_eq!(ids, ["evt_failed", "evt_leased", "evt_queued", "evt_retrying", "test"]);
    for arrival in arrivals {
        let signature = |secret: &str| tooken(&secret.to_owned().into(), arrival.body.as_bytes());
        let sent = ["x-tooken-signature", "x-tooken-signature-next", "authorization", "X-Team"]
            .map(|name| arrival.header(name));
        assert_eq!(sent, [&signature(&hook.secret), &signature(NEW_SECRET), "Basic YW5uOnB3", "blue"]);
    }
    world.settle().await;
    assert_eq!(
        world.endpoints.events_at("https://a.example/in")[5..],
        ["token.expiring", "token.expiring", "token.expired"]
    );
    assert!(world.queues.dead_letters().is_empty() && api.log(&hook, "status=pending").await.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_stored_expiry_schedule_is_still_found_by_its_name() {
    let (world, api, _) = restored().await;
    restore_schedules(&world, SCHEDULES).await;
    api.publish(json!({"event": "token.revoked", "data": {"id": "tok_1"}})).await;
    world.run_for(1).await;
    assert_eq!(world.queues.schedule_count(), 1, "only the retry's is left");
}

#[tokio::test(start_paused = true)]
async fn an_item_of_a_newer_format_is_not_misread() {
    let (world, api, hook) = restored().await;
    let mut item = lines(ITEMS).find(|item| item["sk"]["S"] == WEBHOOK).unwrap();
    item["v"] = json!({"N": "4"});
    world.dynamo.call_directly("PutItem", json!({"Item": item}));
    api.call("PATCH", &hook.path(""), json!({})).await.refused(500, "unreadable");
}

#[tokio::test(start_paused = true)]
async fn a_stored_expiry_timer_fires_once_though_the_warning_days_have_changed() {
    let (world, ..) = restored_with(&[("TOOKEN_EXPIRY_WARNING_DAYS", "30,3")]).await;
    restore_schedules(&world, SCHEDULES).await;
    world.settle().await;
    let of_expiry =
        world.endpoints.all().into_iter().filter(|a| a.header("x-tooken-event").starts_with("token.expir"));
    let days: Vec<Value> =
        of_expiry.map(|arrival| arrival.json()["data"]["days_remaining"].clone()).collect();
    assert_eq!(json!(days), json!([7, 3, null]));
}

/// Format 1 gave a delivery's first redelivery a derived id, and any later one a random id.
#[tokio::test(start_paused = true)]
async fn stored_redeliveries_count_towards_an_events_arrival_whatever_their_ids() {
    for (statuses, is_sent) in
        [(["failed", "failed"], true), (["failed", "succeeded"], false), (["succeeded", "failed"], false)]
    {
        let (world, api, hook) = restored().await;
        let original = lines(ITEMS).find(|item| item["event_id"]["S"] == "evt_failed").unwrap();
        let original_id = DeliveryId::parse(original["pk"]["S"].as_str().unwrap()).unwrap();
        for ((id, status), second) in
            [original_id.first_redelivery(), DeliveryId::generate()].iter().zip(statuses).zip(2..)
        {
            let mut item = original.clone();
            item["pk"]["S"] = json!(id);
            item["redelivery_of"] = json!({"S": original_id});
            item["created_at"]["S"] = json!(at(second));
            item["log_sk"]["S"] = json!(format!("{:015}#{id}", at(second).as_millisecond()));
            item["progress"]["M"]["status"]["S"] = json!(status);
            item.as_object_mut().unwrap().retain(|name, _| name != "undelivered_pk" || status == "failed");
            world.dynamo.call_directly("PutItem", json!({"Item": item}));
        }
        let shown = api.get(&hook.path(&format!("/deliveries/{original_id}"))).await.expect(200);
        assert_eq!((shown["recovered_by"].is_null(), &shown["token_id"]), (is_sent, &json!("tok_1")));
        api.post(&hook.path("/recover"), json!({"since": at(0), "until": at(10)})).await.expect(202);
        world.settle().await;
        assert_eq!(world.endpoints.all().len(), usize::from(is_sent), "{statuses:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_stored_workspace_is_listed_once_migrated_and_erased_whole() {
    let (world, ..) = restored().await;
    restore_schedules(&world, SCHEDULES).await;
    let admin = world.admin().await;
    assert_eq!(world.services.store.migrate().await.unwrap(), 5, "two webhooks and three tokens");
    let listed = admin.get("/v1/workspaces").await.expect(200);
    assert_eq!(listed["data"], json!([{"id": WORKSPACE, "webhooks": 2, "failing": 2, "keys": 2}]));
    admin.delete(&format!("/v1/workspaces/{WORKSPACE}")).await.expect(202);
    world.settle().await;
    let table = json!(world.dynamo.items()).to_string();
    assert!(
        !["dlv_", "token#", "example", "webhooks:read"].iter().any(|text| table.contains(text)),
        "{table}"
    );
    assert!(world.endpoints.all().is_empty() && world.now() < at(DAY), "its timer was left");
}
