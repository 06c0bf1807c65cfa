use serde_json::{Value, json};
use tooken_domain::workspace::key::{ApiKey, Grant};

use crate::support::api::ALL_SCOPES;
use crate::support::event;
use crate::support::live::Live;
use crate::world::World;
use crate::world::chaos::Mishap;

#[tokio::test]
async fn every_route_wants_exactly_its_scope() {
    let live = Live::start().await;
    let mut keys = vec![("admin", live.admin.clone())];
    for scope in ALL_SCOPES {
        keys.push((scope, live.api.with_new_key(&live.service.services, "ws_scopes", &[scope]).await));
    }
    let document = live.api.with_key("").get("/openapi.json").await.expect(200);
    assert!(document["openapi"].as_str().unwrap().starts_with("3.1"));
    let is_of_events =
        |path: &str| ["/v1/events", "/v1/expiries", "/v1/tokens"].iter().any(|it| path.starts_with(it));
    let mut checked = 0;
    for (path, item) in
        document["paths"].as_object().unwrap().iter().filter(|(path, _)| path.starts_with("/v1"))
    {
        for method in item.as_object().unwrap().keys().map(|method| method.to_uppercase()) {
            let path = path.replace(['{', '}'], "");
            let wanted = match (path.as_str(), method.as_str()) {
                ("/v1/me", _) => None,
                (path, _) if path.starts_with("/v1/keys") || path.starts_with("/v1/workspaces") => {
                    Some("admin")
                }
                (path, "GET") if is_of_events(path) => Some("events:read"),
                ("/v1/filters/test", _) => Some("webhooks:read"),
                (_, "GET") => Some("webhooks:read"),
                (path, _) if is_of_events(path) => Some("events:write"),
                _ => Some("webhooks:write"),
            };
            live.api
                .with_key("tok_live_nope")
                .call(&method, &path, Value::Null)
                .await
                .refused(401, "unknown");
            for (scope, api) in &keys {
                let status = api.call(&method, &path, Value::Null).await.status;
                assert_eq!(
                    status == 403,
                    wanted.is_some_and(|wanted| wanted != *scope),
                    "{scope} {method} {path}: {status}"
                );
            }
            checked += 1;
        }
    }
    assert_eq!(checked, 33);
    assert_eq!(live.api.with_key("").get("/healthz").await.expect(200)["status"], "ok");
}

#[tokio::test]
async fn the_scheme_is_read_in_any_case() {
    let live = Live::start().await;
    let call =
        async |header: String| live.api.raw("GET", "/v1/webhooks", &[("authorization", &header)], "").await;
    for scheme in ["bearer ", "BEARER ", "Bearer   "] {
        call(format!("{scheme}{}", live.api.key)).await.expect(200);
    }
    for header in [live.api.key.clone(), format!("Basic {}", live.api.key), "Bearer".to_owned()] {
        call(header).await.refused(401, "Authorization: Bearer");
    }
}

#[tokio::test]
async fn an_admin_makes_lists_and_revokes_keys() {
    let live = Live::start().await;
    let new = |workspace: &str| json!({"workspace_id": workspace, "scopes": ["webhooks:read"], "name": "ci"});
    let made = live.admin.post("/v1/keys", new("ws_a")).await.expect(201);
    live.admin.post("/v1/keys", new("ws_ab")).await.expect(201);
    let key = made["key"].as_str().unwrap();
    assert_eq!(made["dashboard_url"], format!("{}/#key={key}", live.service.url));
    let me = live.api.with_key(key).get("/v1/me").await.expect(200);
    assert_eq!((&me["workspace_id"], &me["key"]), (&json!("ws_a"), &Value::Null));
    assert_eq!(live.admin.get("/v1/keys?workspace_id=ws_a").await.expect(200), json!({"data": [me]}));

    let path = format!("/v1/keys/{}", made["id"].as_str().unwrap());
    live.admin.delete(&path).await.expect(204);
    live.api.with_key(key).get("/v1/webhooks").await.refused(401, "revoked");
    live.admin.delete(&path).await.refused(404, "key");
    live.admin.post("/v1/keys", new("ws#1")).await.refused(422, "workspace_id");
    live.admin
        .post("/v1/keys", json!({"workspace_id": "a", "scopes": ["admin"]}))
        .await
        .refused(422, "webhooks:read");
}

#[tokio::test(start_paused = true)]
async fn a_key_expires_and_says_so() {
    let world = World::new().await;
    let (record, key) = ApiKey::issue(Grant::ADMIN, None, None, world.now()).unwrap();
    world.services.store.create_key(&record).await.unwrap();
    let body = json!({"workspace_id": "ws_a", "scopes": ["webhooks:read"], "expires_in": 60});
    let made = world.api.with_key(key.expose()).post("/v1/keys", body).await.expect(201);
    let api = world.api.with_key(made["key"].as_str().unwrap());
    world.run_for(59).await;
    api.get("/v1/webhooks").await.expect(200);
    world.run_for(1).await;
    api.get("/v1/webhooks").await.refused(401, "expired");
}

#[tokio::test(start_paused = true)]
async fn a_keys_way_back_is_told_to_its_holder_alone_even_after_it_expires() {
    let world = World::new().await;
    let (record, key) = ApiKey::issue(Grant::ADMIN, None, None, world.now()).unwrap();
    world.services.store.create_key(&record).await.unwrap();
    let (admin, page) = (world.api.with_key(key.expose()), "https://app.example.com/settings");
    let new = |url| json!({"workspace_id": "ws_a", "scopes": ["webhooks:read"], "expires_in": 60, "return_url": url});
    admin.post("/v1/keys", new("javascript:alert(1)")).await.refused(422, "return_url");
    admin.post("/v1/keys", json!({"publisher": true, "return_url": page})).await.refused(422, "return_url");

    let made = admin.post("/v1/keys", new(page)).await.expect(201);
    let key = made["key"].as_str().unwrap();
    assert_eq!(world.api.with_key(key).get("/v1/me").await.expect(200)["return_url"], page);
    world.run_for(60).await;
    assert_eq!(world.api.with_key(key).get("/v1/me").await.expect(401)["return_url"], page);
    let guess = world.api.with_key(&format!("{key}0")).get("/v1/me").await.expect(401);
    assert_eq!(guess["return_url"], Value::Null);
}

#[tokio::test(start_paused = true)]
async fn management_calls_are_limited_for_each_workspace_and_publishing_is_not() {
    let world = World::with(&[("TOOKEN_API_RATE_LIMIT", "3")]).await;
    let reset = (world.now().as_second() + 60).to_string();
    for (path, status, remaining) in [("", 200, "2"), ("/nope", 404, "1"), ("", 200, "0"), ("", 429, "0")] {
        world.api.publish(event("token.used", "evt_1")).await;
        let reply = world.api.get(&format!("/v1/webhooks{path}")).await;
        let headers =
            ["limit", "remaining", "reset"].map(|name| reply.headers[format!("x-ratelimit-{name}")].clone());
        assert_eq!(reply.status, status);
        assert_eq!(headers, ["3", remaining, &reset]);
    }
    let second_key = world.api.with_new_key(&world.services, "ws_acme", ALL_SCOPES).await;
    second_key.get("/v1/webhooks").await.refused(429, "60 s");
    world
        .api
        .with_new_key(&world.services, "ws_other", ALL_SCOPES)
        .await
        .get("/v1/webhooks")
        .await
        .expect(200);
    world.run_for(60).await;
    world.api.get("/v1/webhooks").await.expect(200);
}

#[tokio::test(start_paused = true)]
async fn while_aws_fails_the_answer_is_503_and_never_202() {
    let world = World::new().await;
    let hook = world.api.hook("https://a.example/").await;
    // The first fails every call; the second only SQS's entries, once the key has been read.
    for mishap in [Mishap::Throttle, Mishap::PartialBatch] {
        world.chaos.calm();
        world.chaos.set(mishap, 1.0);
        world.api.post("/v1/events", event("token.revoked", "evt_1")).await.refused(503, "try again");
        world
            .api
            .post("/v1/events/batch", json!({"events": [event("a.b", "evt_2")]}))
            .await
            .refused(503, "try again");
        world.api.post(&hook.path("/test"), Value::Null).await.refused(503, "try again");
        world.api.post(&hook.path("/recover"), json!({"since": world.now()})).await.refused(503, "try again");
    }

    world.chaos.set(Mishap::PartialBatch, 0.5);
    let events: Vec<Value> = (0..30).map(|n| event("token.rotated", &format!("evt_{n:02}"))).collect();
    let answer = world.api.post("/v1/events/batch", json!({"events": events})).await.expect(202);
    world.chaos.calm();
    world.settle().await;
    let (accepted, refused): (Vec<_>, Vec<_>) =
        answer["data"].as_array().unwrap().iter().partition(|e| e["id"].is_string());
    assert!(!refused.is_empty() && refused.iter().all(|entry| entry["status"] == 503));
    let mut arrived: Vec<Value> =
        world.endpoints.all().iter().map(|a| json!({"id": a.header("webhook-id")})).collect();
    arrived.sort_by_key(Value::to_string);
    assert_eq!(json!(arrived), json!(accepted));
}
