use futures::future::join_all;
use serde_json::{Value, json};

use crate::support::event;
use crate::support::live::Live;
use crate::support::receiver::{Act, Receiver};
use crate::world::World;

/// No test here publishes an event while a webhook has this URL.
const URL: &str = "https://receiver.test/hooks";

#[tokio::test]
async fn a_webhook_is_created_read_changed_and_deleted() {
    let live = Live::start().await;
    let api = &live.api;
    let body = json!({"url": format!("  {URL}\n"), "events": ["token.revoked", "token.revoked"], "description": "d"});
    let mut made = api.post("/v1/webhooks", body).await.expect(201);
    let secret = made.as_object_mut().unwrap().remove("secret").unwrap();
    assert!(secret.as_str().unwrap().starts_with("whsec_") && secret.as_str().unwrap().len() == 6 + 44);
    let expected = json!({
        "id": made["id"], "url": URL, "events": ["token.revoked"], "status": "active", "description": "d",
        "created_at": made["created_at"], "updated_at": made["created_at"], "failing_since": null,
        "disabled_reason": null, "headers": [], "filter": null, "rate_limit": null, "respect_retry_after": false,
        "disable_after_seconds": null, "has_credentials": false, "previous_secret_expires_at": null,
        "paused_at": null, "acknowledged_until": null, "used_interval_seconds": null, "retry_schedule": null, "format": "tooken",
        "secret_url": false, "oauth2": null, "tls": null, "batch_size": null, "role_arn": null,
    });
    assert_eq!(made, expected);
    let path = format!("/v1/webhooks/{}", made["id"].as_str().unwrap());
    assert_eq!(api.get(&path).await.expect(200), expected);

    let settings = json!({"filter": {"event": ["a.b"]}, "rate_limit": 5, "disable_after_seconds": 9, "status": "inactive"});
    let changed = api.call("PATCH", &path, settings.clone()).await.expect(200);
    settings.as_object().unwrap().iter().for_each(|(field, value)| assert_eq!(&changed[field], value));
    assert_eq!(changed["description"], "d", "absent keeps");
    let cleared = api.call("PATCH", &path, json!({"description": null, "filter": null})).await.expect(200);
    assert_eq!(
        [&cleared["description"], &cleared["filter"], &cleared["rate_limit"]],
        [&Value::Null, &Value::Null, &json!(5)]
    );

    api.delete(&path).await.expect(204);
    api.get(&path).await.refused(404, "webhook");
    api.delete(&path).await.refused(404, "webhook");
}

#[tokio::test]
async fn bad_fields_are_refused_by_name_and_change_nothing() {
    let live = Live::with(&[("TOOKEN_ALLOWED_NETWORKS", "none")]).await;
    let hook = live.api.hook(URL).await;
    let before = live.api.show(&hook).await;
    let many_headers: serde_json::Map<_, _> = (0..21).map(|n| (format!("X-{n}"), json!("v"))).collect();
    let oauth2 = |field: &str, value: &str| {
        let mut client = json!({"token_url": URL, "client_id": "a", "client_secret": "b"});
        client[field] = value.into();
        client
    };
    for (field, value, status, mention) in [
        ("url", json!(7), 400, "url"),
        ("url", json!(null), 400, "url"),
        ("url", json!("http://example.com"), 422, "https://"),
        ("url", json!("https://127.0.0.1"), 422, "publicly routable"),
        ("url", json!(format!("{URL}{}", "a".repeat(2048))), 422, "2048"),
        ("events", json!("*"), 400, "events"),
        ("events", json!([]), 422, "at least one"),
        ("events", json!(["token.lost"]), 422, "token.created, token.revoked"),
        ("status", json!("paused"), 422, "active or inactive"),
        ("description", json!("é".repeat(501)), 422, "500"),
        ("secret", json!("whsec_mine"), 400, "unknown field `secret`"),
        ("headers", json!({"X-A": 1}), 400, "headers.X-A"),
        ("headers", json!({"HOST": "a"}), 422, "HOST"),
        ("headers", json!({"x-tooken-signature": "a"}), 422, "x-tooken-signature"),
        ("headers", json!({"Webhook-Id": "a"}), 422, "Webhook-Id"),
        ("headers", json!({"Transfer-Encoding": "a"}), 422, "Transfer-Encoding"),
        ("headers", json!({"X-A": "a\r\nX-B: b"}), 422, "control character"),
        ("headers", json!({"X A": "a"}), 422, "not a header name"),
        ("headers", json!({"X-A": "a", "x-a": "b"}), 422, "twice"),
        ("headers", json!({"X-A": "a".repeat(8190)}), 422, "8 KiB"),
        ("headers", json!(many_headers), 422, "20"),
        ("filter", json!({"data": {"a": [{"wildcard": "*"}]}}), 422, "wildcard"),
        ("format", json!("irc"), 422, "slack, discord, teams"),
        ("secret_url", json!("yes"), 400, "secret_url"),
        ("oauth2", json!({"client_id": "a"}), 400, "token_url"),
        ("oauth2", json!({"token_url": URL, "client_id": "a"}), 422, "client_secret"),
        ("oauth2", oauth2("client_id", " "), 422, "oauth2.client_id: must not be empty"),
        ("oauth2", oauth2("client_secret", "a\nb"), 422, "control character"),
        ("oauth2", oauth2("scope", &"a".repeat(2049)), 422, "2048"),
        ("oauth2", oauth2("token_url", "https://127.0.0.1/token"), 422, "oauth2.token_url: points at"),
        ("oauth2", oauth2("token_url", "http://example.com/token"), 422, "https://"),
        ("oauth2", oauth2("token_url", "https://a:b@example.com/token"), 422, "holds credentials"),
        ("tls", json!({}), 422, "null turns it off"),
        ("tls", json!({"key": "a"}), 400, "unknown field"),
        ("used_interval_seconds", json!(0), 422, "used_interval_seconds"),
        ("retry_schedule", json!([]), 422, "1 to 20"),
        ("rate_limit", json!(0), 422, "rate_limit"),
        ("rate_limit", json!(1.5), 400, "rate_limit"),
        ("disable_after_seconds", json!(-1), 422, "disable_after_seconds"),
    ] {
        let mut body = json!({"url": URL, "events": ["*"]});
        body[field] = value;
        let reply = live.api.post("/v1/webhooks", body.clone()).await;
        assert_eq!(reply.body["field"], field, "{}", reply.body);
        reply.refused(status, mention);
        live.api.call("PATCH", &hook.path(""), body).await.refused(status, mention);
    }
    live.api.post("/v1/webhooks", json!({"events": ["*"]})).await.refused(400, "url");
    live.api.post("/v1/webhooks", json!({"url": URL})).await.refused(400, "events");
    live.api.post("/v1/webhooks", json!([URL, ["*"]])).await.refused(400, "object");
    live.api.raw("POST", "/v1/webhooks", &[], "{").await.refused(400, "not valid JSON");
    live.api.call("PUT", "/v1/webhooks", json!({})).await.refused(405, "PUT");
    live.api.get("/v1/nothing").await.refused(404, "route");
    live.api.get("/v1/webhooks/%ff").await.refused(404, "no such");
    assert_eq!(live.api.get("/v1/webhooks").await.expect(200)["data"], json!([before]));
}

#[tokio::test(start_paused = true)]
async fn a_workspace_holds_100_webhooks_even_when_creations_race() {
    let world = World::new().await;
    let mut ids = Vec::new();
    for _ in 0..98 {
        ids.push(world.api.hook(URL).await.id);
        world.run_for(1).await;
    }
    let total = async || world.api.get("/v1/webhooks").await.expect(200)["meta"]["total"].as_u64().unwrap();
    let create = || world.api.post("/v1/webhooks", json!({"url": URL, "events": ["*"]}));
    world.chaos.set_latency(20);
    let made = join_all((0..6).map(|_| create())).await.iter().filter(|reply| reply.status == 201).count();
    assert!(made <= 2);
    assert_eq!(total().await, 98 + made as u64);
    while total().await < 100 {
        create().await.expect(201);
    }
    create().await.refused(409, "100");

    let page = world.api.get("/v1/webhooks?page=2").await.expect(200);
    assert_eq!(page["meta"], json!({"page": 2, "per_page": 25, "total": 100}));
    assert_eq!(
        page["data"].as_array().unwrap().iter().map(|w| w["id"].as_str().unwrap()).collect::<Vec<_>>(),
        ids[25..50]
    );
    assert_eq!(world.api.get("/v1/webhooks?page=9").await.expect(200)["data"], json!([]));
    world.api.get("/v1/webhooks?per_page=101").await.refused(422, "per_page");
    world.api.get("/v1/webhooks?page=x").await.refused(400, "page");
}

#[tokio::test]
async fn credentials_and_custom_headers_are_sent_and_never_shown() {
    let (live, receiver) = (Live::start().await, Receiver::always(Act::Status(200)).await);
    let url = receiver.url.replace("//", "//ann:p%40ss@") + "/in?a=1";
    let hook = live.api.hook_with(&url, json!({"headers": {"X-Team-Key": "sésame"}})).await;
    let shown = live.api.patch(&hook, json!({"description": "an edit keeps them"})).await;
    assert_eq!(shown["url"], format!("{}/in?a=1", receiver.url));
    assert_eq!((&shown["headers"], &shown["has_credentials"]), (&json!(["X-Team-Key"]), &json!(true)));
    live.api
        .call("PATCH", &hook.path(""), json!({"headers": {"authorization": "x"}}))
        .await
        .refused(422, "drop one");

    live.api.publish(event("token.revoked", "evt_1")).await;
    let seen = &receiver.wait_for(1).await[0];
    assert_eq!(seen.path(), "/in?a=1");
    assert_eq!(
        (seen.header("Authorization"), seen.header("X-Team-Key")),
        (Some("Basic YW5uOnBAc3M="), Some("sésame"))
    );

    live.api.patch(&hook, json!({"url": receiver.url, "headers": null})).await;
    live.api.publish(event("token.revoked", "evt_2")).await;
    let seen = &receiver.wait_for(2).await[1];
    assert_eq!((seen.header("Authorization"), seen.header("X-Team-Key")), (None, None));
}

#[tokio::test(start_paused = true)]
async fn the_table_holds_no_secret_in_the_clear_and_ciphertext_is_bound_to_its_webhook() {
    let world = World::new().await;
    let hook = world
        .api
        .hook_with("https://ann:hunter2@a.example/", json!({"headers": {"X-K": "opensesame"}}))
        .await;
    let other = world.api.hook("https://b.example/").await;
    let items = world.dynamo.items();
    let table = json!(items).to_string();
    for secret in [&hook.secret[6..], "hunter2", "YW5uOmh1bnRlcjI", "opensesame", &world.api.key[9..]] {
        assert!(!table.contains(secret), "{secret}");
    }

    let item = |id: &str| items.iter().find(|item| item["sk"]["S"] == id).unwrap().clone();
    let mut forged = item(&other.id);
    forged["secrets"] = item(&hook.id)["secrets"].clone();
    world.dynamo.call_directly("PutItem", json!({"Item": forged}));
    world.api.publish(event("token.used", "evt_1")).await;
    world.settle().await;
    assert_eq!(
        (world.endpoints.at("https://a.example/").len(), world.endpoints.at("https://b.example/").len()),
        (1, 0)
    );
    assert_eq!(world.queues.dead_letters().len(), 1, "the event is kept for when the item is repaired");
}
