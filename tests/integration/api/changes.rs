//! The list of who changed a webhook, and how.

use futures::future::join_all;
use serde_json::{Value, json};
use tooken_domain::basics::time::DAY;

use crate::support::api::{Api, Hook};
use crate::support::{event, seeds};
use crate::world::chaos::Mishap;
use crate::world::process::Process;
use crate::world::{WORKSPACE, World, at};

const URL: &str = "https://a.example/hook";

/// Every page, oldest first.
async fn changes(api: &Api, hook: &Hook) -> Vec<Value> {
    let (mut all, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = api.get(&hook.path(&format!("/changes?per_page=3{cursor}"))).await.expect(200);
        all.extend(page["data"].as_array().unwrap().clone());
        let Some(next) = page["meta"]["next_cursor"].as_str() else { return all.into_iter().rev().collect() };
        cursor = format!("&cursor={next}");
    }
}

#[tokio::test(start_paused = true)]
async fn each_change_is_listed_under_the_key_that_made_it_for_a_year() {
    let world = World::new().await;
    let (api, admin) = (&world.api, world.admin().await);
    let grant = json!({"workspace_id": WORKSPACE, "scopes": ["webhooks:write"], "name": "contractor"});
    let key = admin.post("/v1/keys", grant).await.expect(201);
    let theirs = api.with_key(key["key"].as_str().unwrap());
    let hook = api.hook_with(URL, json!({"disable_after_seconds": 60})).await;
    let other = api.hook(URL).await;
    let moved = "https://elsewhere.example/";
    theirs.patch(&hook, json!({"url": moved, "events": ["*"]})).await;
    theirs.patch(&hook, json!({"url": moved})).await;
    theirs.call("PATCH", &hook.path(""), json!({"url": URL, "rate_limit": 0})).await.expect(422);
    theirs.post(&hook.path("/recover"), json!({"since": at(0), "dry_run": true})).await.expect(200);
    let recovery = theirs.post(&hook.path("/recover"), json!({"since": at(0), "rate": 5})).await.expect(202);
    api.post(&hook.path("/rotate-secret"), Value::Null).await.expect(200);
    api.delete(&hook.path("/previous-secret")).await.expect(204);
    admin.delete(&format!("/v1/keys/{}", key["id"].as_str().unwrap())).await.expect(204);
    world.run_until(at(10)).await;
    world.endpoints.answer(moved, 410);
    api.publish(event("token.revoked", "evt_1")).await;
    world.settle().await;

    let all = changes(api, &hook).await;
    let actions =
        ["created", "updated", "recovery_started", "secret_rotated", "previous_secret_ended", "disabled"];
    assert_eq!(Vec::from_iter(all.iter().map(|change| &change["action"])), actions);
    assert_eq!(all[0]["fields"]["url"], json!({"from": null, "to": URL}));
    let fields = json!({"url": {"from": URL, "to": moved}});
    assert_eq!(
        all[1],
        json!({"at": at(0), "key_id": key["id"], "key_name": "contractor", "action": "updated", "fields": fields})
    );
    let asked = &all[2]["fields"];
    assert_eq!(
        json!([all[2]["key_id"], asked["recovery_id"]["to"], asked["rate"]["to"]]),
        json!([key["id"], recovery["id"], 5])
    );
    let fields = json!({
        "status": {"from": "active", "to": "inactive"},
        "disabled_reason": {"from": null, "to": "The endpoint answered 410 Gone."},
    });
    assert_eq!(
        all[5],
        json!({"at": at(10), "key_id": null, "key_name": null, "action": "disabled", "fields": fields})
    );
    assert_eq!(changes(api, &other).await.len(), 1);
    api.get(&hook.path("/changes?cursor=1")).await.refused(422, "cursor");

    for (day, kept) in [(365, 6), (367, 0)] {
        world.run_until(at(day * DAY)).await;
        assert_eq!(changes(api, &hook).await.len(), kept);
    }
}

#[tokio::test(start_paused = true)]
async fn a_secret_is_named_when_it_changes_and_never_shown_or_stored() {
    let world = World::new().await;
    let hook =
        world.api.hook_with("https://a.example/EARLIER", json!({"headers": {"X-Key": "HIDDEN-1"}})).await;
    let client = |secret: &str| json!({"token_url": URL, "client_id": "a", "client_secret": secret});
    for (field, edit) in [
        ("headers", json!({"headers": {"X-Key": "HIDDEN-2"}})),
        ("oauth2", json!({"oauth2": client("HIDDEN-3")})),
        ("oauth2", json!({"oauth2": client("HIDDEN-4")})),
        ("url", json!({"secret_url": true})),
        ("url", json!({"url": "https://a.example/HIDDEN-5"})),
        ("url", json!({"url": "https://me:HIDDEN-6@a.example/HIDDEN-5", "oauth2": null})),
    ] {
        let before = changes(&world.api, &hook).await.len();
        world.api.patch(&hook, edit.clone()).await;
        assert_eq!(changes(&world.api, &hook).await[before]["fields"][field]["secret"], true, "{edit}");
    }
    let shown = json!(changes(&world.api, &hook).await).to_string();
    let stored = json!(world.dynamo.items()).to_string();
    assert!(!shown.contains("EARLIER"), "{shown}");
    assert!([shown, stored].iter().all(|text| !text.contains("HIDDEN") && !text.contains(&hook.secret)));
}

#[test]
fn whatever_fails_or_races_the_list_tells_exactly_what_was_done() {
    seeds::run_all("whatever_fails_or_races", seeds::chosen(0..12), |seed| {
        seeds::on_test_clock(async {
            let world = World::new().await;
            let hook = world.api.hook(URL).await;
            world.chaos.seed(seed);
            world.chaos.set_latency(30);
            for mishap in [Mishap::Throttle, Mishap::LostAnswer, Mishap::LateWrite, Mishap::PartialBatch] {
                world.chaos.set(mishap, 0.15);
            }
            world.chaos.set(Mishap::Crash, 0.04);
            let call = async |number: u32| {
                let (method, path, body) = match number % 4 {
                    0 => ("POST", "/recover", json!({"since": at(0)})),
                    _ => ("PATCH", "", json!({"description": number.to_string()})),
                };
                let reply =
                    Process::new(world.now()).run(world.api.call(method, &hook.path(path), body)).await;
                reply.filter(|reply| reply.status == 200).map(|reply| reply.body["description"].clone())
            };
            let confirmed = join_all((0..12).map(call)).await;
            world.chaos.calm();
            world.run_for(10).await;
            world.settle().await;

            let (all, mut description) = (changes(&world.api, &hook).await, Value::Null);
            let edits: Vec<_> = all.iter().filter_map(|change| change["fields"].get("description")).collect();
            for edit in &edits {
                assert_eq!(edit["from"], description, "a change is missing, or never happened: {edits:?}");
                description = edit["to"].clone();
            }
            assert_eq!(world.api.show(&hook).await["description"], description);
            assert!(confirmed.iter().flatten().all(|made| edits.iter().any(|edit| edit["to"] == *made)));

            let recorded: Vec<_> =
                all.iter().filter_map(|it| it["fields"]["recovery_id"]["to"].as_str()).collect();
            let items = world.dynamo.items();
            let run = items.iter().filter(|item| item["status"]["S"] == "done");
            let run: Vec<_> = run.filter_map(|item| item["pk"]["S"].as_str()).collect();
            assert!(
                run.len() == recorded.len() && run.iter().all(|id| recorded.contains(id)),
                "{run:?} {recorded:?}"
            );
        });
    });
}
