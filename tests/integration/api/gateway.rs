//! API Gateway's events, in both payload versions and under any stage.

use http::HeaderMap;
use serde_json::{Value, json};
use tooken_domain::workspace::key::{ApiKey, Grant};

use crate::world::World;

pub async fn invoke(world: &World, event: &Value) -> (u16, HeaderMap, Value) {
    let request =
        tooken_api::gateway::with_valid_uri(serde_json::from_str(&event.to_string()).unwrap()).into();
    let response =
        tooken_api::gateway::serve(tooken_api::router(world.services.clone()), request).await.unwrap();
    let (parts, body) = response.into_parts();
    let body = axum::body::to_bytes(body, usize::MAX).await.unwrap();
    (parts.status.as_u16(), parts.headers, serde_json::from_slice(&body).unwrap_or_default())
}

fn v2(stage: &str, method: &str, path: &str, key: &str) -> Value {
    json!({
        "version": "2.0", "routeKey": "$default", "rawPath": path, "rawQueryString": "",
        "headers": {"host": "api.example", "authorization": format!("Bearer {key}")},
        "requestContext": {"stage": stage, "timeEpoch": 0, "http": {"method": method, "path": path}},
    })
}

fn v1(stage: &str, path: &str, key: &str) -> Value {
    json!({
        "httpMethod": "GET", "path": path, "resource": "/{proxy+}",
        "headers": {"host": "api.example", "authorization": format!("Bearer {key}")},
        "requestContext": {"stage": stage, "httpMethod": "GET", "requestTimeEpoch": 0, "identity": {}},
    })
}

#[tokio::test(start_paused = true)]
async fn a_request_is_routed_under_any_stage() {
    let world = World::new().await;
    let key = &world.api.key;
    for (stage, path) in [
        ("$default", "/v1/webhooks"),
        ("prod", "/prod/v1/webhooks"),
        ("prod", "/v1/webhooks"),
        ("v1", "/v1/v1/webhooks"),
        ("v1", "/v1/webhooks"),
        ("v", "/v1/webhooks"),
    ] {
        let (mut new, mut old) = (v2(stage, "GET", path, key), v1(stage, path, key));
        new["rawQueryString"] = json!("per_page=7");
        old["queryStringParameters"] = json!({"per_page": "7"});
        for event in [new, old] {
            let (status, _, body) = invoke(&world, &event).await;
            assert_eq!((status, &body["meta"]["per_page"]), (200, &json!(7)), "{event}");
        }
    }
    let (status, headers, _) = invoke(&world, &v2("prod", "GET", "/prod", "")).await;
    assert_eq!((status, headers["location"].to_str().unwrap()), (308, "prod/"));
    let (status, headers, _) = invoke(&world, &v2("prod", "GET", "/prod/", "")).await;
    assert_eq!((status, headers["content-type"].to_str().unwrap()), (200, "text/html; charset=utf-8"));
    assert_eq!(invoke(&world, &v2("prod", "GET", "/prod/assets/../../Cargo.toml", "")).await.0, 404);
}

#[tokio::test(start_paused = true)]
async fn a_dashboard_link_keeps_the_stage() {
    let world = World::new().await;
    let (record, key) = ApiKey::issue(Grant::ADMIN, None, None, world.now()).unwrap();
    world.services.store.create_key(&record).await.unwrap();
    let mut event = v2("prod", "POST", "/prod/v1/keys", key.expose());
    event["body"] = json!(r#"{"workspace_id": "ws_a", "scopes": ["webhooks:read"]}"#);
    let made = invoke(&world, &event).await.2;
    assert_eq!(
        made["dashboard_url"],
        format!("https://api.example/prod/#key={}", made["key"].as_str().unwrap())
    );
}

#[tokio::test(start_paused = true)]
async fn no_character_in_the_query_the_path_or_the_scheme_stops_the_function() {
    let world = World::new().await;
    let key = &world.api.key;
    for odd in ('\0'..='\u{7f}').chain(['é', '🔑']).filter(|c| !matches!(c, '&' | '0'..='9')) {
        let (mut new, mut old) =
            (v2("$default", "GET", "/v1/webhooks", key), v1("prod", "/v1/webhooks", key));
        new["rawQueryString"] = json!(format!("per_page=1{odd}1"));
        old["queryStringParameters"] = json!({"per_page": format!("1{odd}1")});
        for mut event in [new, old] {
            event["headers"]["x-forwarded-proto"] = json!("https, http");
            let (status, _, body) = invoke(&world, &event).await;
            assert_eq!((status, &body["field"]), (400, &json!("per_page")), "{event}");
        }
        let path = format!("/v1/webhooks/a{odd}b");
        for event in [v2("$default", "GET", &path, key), v1("prod", &path, key)] {
            assert_eq!(invoke(&world, &event).await.0, 404, "{event}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_token_id_is_decoded_once_and_never_taken_for_another() {
    let world = World::new().await;
    let ids = ["a", "a b", "a%20b", "a/b", "a%2Fb", "a#b", "a?b", "100%", "100%25", "é+🔑"];
    let tokens = ids.map(|id| json!({"id": id, "expires_at": null}));
    world.api.post("/v1/expiries", json!({"tokens": tokens})).await.expect(202);
    world.settle().await;
    let key = &world.api.key;
    let by_http_api = |path: &str| v2("$default", "GET", &format!("/v1/expiries/{path}"), key);
    for id in ids {
        let encoded: String = id.bytes().map(|byte| format!("%{byte:02X}")).collect();
        let by_rest_api = v1("prod", &format!("/v1/expiries/{encoded}"), key);
        for event in [by_http_api(id), by_rest_api] {
            assert_eq!(invoke(&world, &event).await.2["id"], id, "{event}");
        }
    }
    for (rest, found) in [("b", json!("a?b")), ("c", Value::Null)] {
        let mut cut = by_http_api("a");
        cut["rawQueryString"] = json!(rest);
        assert_eq!(invoke(&world, &cut).await.2["id"], found);
    }
}
