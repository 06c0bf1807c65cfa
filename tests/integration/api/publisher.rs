//! Publisher keys.

use serde_json::{Value, json};

use crate::support::api::{ALL_SCOPES, Api};
use crate::support::event;
use crate::world::{WORKSPACE, World};

const PUBLISHING: [&str; 3] = ["POST /v1/events", "POST /v1/events/batch", "POST /v1/expiries"];

async fn publisher(world: &World) -> (Api, Value) {
    let made = world.admin().await.post("/v1/keys", json!({"publisher": true})).await.expect(201);
    (world.api.with_key(made["key"].as_str().unwrap()), made)
}

fn revocation(workspace: &str, id: &str) -> Value {
    let mut event = event("token.revoked", id);
    event["workspace_id"] = json!(workspace);
    event
}

#[tokio::test(start_paused = true)]
async fn every_route_but_publishing_and_importing_refuses_it() {
    let world = World::new().await;
    let (api, _) = publisher(&world).await;
    // The router and this document are made from one list.
    let document = api.get("/openapi.json").await.expect(200);
    let mut admitted = Vec::new();
    for (path, item) in document["paths"].as_object().unwrap() {
        for method in item.as_object().unwrap().keys().map(|method| method.to_uppercase()) {
            let reply = api.call(&method, &path.replace(['{', '}'], ""), Value::Null).await;
            match reply.status {
                403 => reply.refused(403, "a publisher key may only publish"),
                _ => admitted.push(format!("{method} {path}")),
            }
        }
    }
    assert_eq!(admitted, [&["GET /healthz"][..], &PUBLISHING].concat());
}

#[tokio::test(start_paused = true)]
async fn each_event_goes_to_the_workspace_that_it_names_and_needs_one() {
    let world = World::new().await;
    let (api, _) = publisher(&world).await;
    let other = world.api.with_new_key(&world.services, "ws_other", ALL_SCOPES).await;
    let cloud = json!({"specversion": "1.0", "source": "/tokens", "id": "evt_4", "type": "token.revoked",
        "workspaceid": "ws_other", "data": {"id": "tok_4"}});

    api.publish(revocation(WORKSPACE, "evt_1")).await;
    api.post("/v1/events", event("token.revoked", "evt_2")).await.refused(400, "workspace_id");
    let events =
        [revocation("ws_other", "evt_1"), event("token.revoked", "evt_3"), cloud, revocation("ws#", "evt_5")];
    let answer = api.post("/v1/events/batch", json!({"events": events})).await.expect(202);
    world.settle().await;

    let blamed: Vec<_> =
        answer["data"].as_array().unwrap().iter().map(|entry| entry["field"].as_str()).collect();
    assert_eq!(blamed, [None, Some("workspace_id"), None, Some("workspace_id")]);
    assert_eq!((world.api.history("").await.len(), other.history("").await.len()), (1, 2));
}

#[tokio::test(start_paused = true)]
async fn an_import_names_its_workspace_as_a_whole() {
    let world = World::new().await;
    let (api, _) = publisher(&world).await;
    let import = |workspace: Option<&str>| json!({"workspace_id": workspace, "tokens": [{"id": "tok_1", "expires_at": null}]});

    api.post("/v1/expiries", import(None)).await.refused(400, "workspace_id");
    api.post("/v1/expiries", import(Some("ws#"))).await.refused(422, "workspace_id");
    world.api.post("/v1/expiries", import(Some("ws_other"))).await.refused(403, "ws_acme only");
    api.post("/v1/expiries", import(Some("ws_other"))).await.expect(202);
    world.settle().await;

    let other = world.api.with_new_key(&world.services, "ws_other", ALL_SCOPES).await;
    other.get("/v1/expiries/tok_1").await.expect(200);
    world.api.get("/v1/expiries/tok_1").await.refused(404, "token");
    world.api.post("/v1/expiries", import(Some(WORKSPACE))).await.expect(202);
}

#[tokio::test(start_paused = true)]
async fn it_is_made_only_on_purpose_and_is_listed_and_revoked_like_any_key() {
    let world = World::new().await;
    let (admin, (api, made)) = (world.admin().await, publisher(&world).await);
    for (body, status, mention) in [
        (json!({"scopes": ["events:write"]}), 400, "missing field `workspace_id`"),
        (json!({"publisher": false, "workspace_id": "ws_a"}), 400, "missing field `scopes`"),
        (json!({"publisher": true, "workspace_id": "ws_a"}), 422, "workspace_id"),
        (json!({"publisher": true, "scopes": ["events:write", "events:read"]}), 422, "scopes"),
        (json!({"publisher": true, "scopes": []}), 422, "scopes"),
    ] {
        admin.post("/v1/keys", body).await.refused(status, mention);
    }
    assert!(made["workspace_id"].is_null() && made["dashboard_url"].is_null());

    let listed = admin.get("/v1/keys").await.expect(200);
    let publishers = listed["data"].as_array().unwrap().iter().filter(|key| key["publisher"] == true);
    assert_eq!(publishers.map(|key| &key["id"]).collect::<Vec<_>>(), [&made["id"]]);
    assert_eq!(admin.get("/v1/workspaces").await.expect(200)["data"].as_array().unwrap().len(), 1);
    admin.delete(&format!("/v1/keys/{}", made["id"].as_str().unwrap())).await.expect(204);
    api.post("/v1/events", revocation(WORKSPACE, "evt_1")).await.refused(401, "revoked");
}

/// Releases of formats 1 and 2 take any key with no workspace for an admin key, and refuse an item of a later format.
#[tokio::test(start_paused = true)]
async fn it_is_stored_in_a_format_that_earlier_releases_refuse() {
    let world = World::new().await;
    let (_, made) = publisher(&world).await;
    let item = world.dynamo.items().into_iter().find(|item| item["pk"]["S"] == made["id"]).unwrap();
    assert!(item["v"]["N"].as_str().unwrap().parse::<u32>().unwrap() >= 3, "{item}");
}
