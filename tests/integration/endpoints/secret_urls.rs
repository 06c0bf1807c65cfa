//! A URL whose path and query are secret.

use serde_json::json;

use super::{ONE_TRY, attempt};
use crate::support::event;
use crate::support::live::Live;
use crate::support::receiver::{Act, Receiver};
use crate::world::World;

const URL: &str = "https://a.example:8443/in/pathsecret?sig=querysecret";
const SHOWN: &str = "https://a.example:8443/…";

#[tokio::test(start_paused = true)]
async fn it_is_used_and_appears_in_no_item_answer_or_health_event() {
    for settings in [json!({"secret_url": true}), json!({"format": "slack", "secret_url": false})] {
        let world = World::new().await;
        let hook = world.api.hook_with(URL, settings).await;
        world.api.hook_with("https://b.example/", json!({"events": ["webhook.failing"]})).await;
        world.endpoints.answer(URL, 500);
        world.api.publish(event("token.revoked", "evt_1")).await;
        world.settle().await;
        let shown = world.api.show(&hook).await;
        assert_eq!((&shown["url"], &shown["secret_url"]), (&json!(SHOWN), &json!(true)));
        assert_eq!(world.endpoints.at(URL).len(), 6);
        assert_eq!(world.endpoints.at("https://b.example/")[0].json()["data"]["url"], SHOWN);
        let table = json!(world.dynamo.items()).to_string();
        assert!(!table.contains("pathsecret") && !table.contains("querysecret"));
    }
}

#[tokio::test(start_paused = true)]
async fn no_edit_loses_or_reveals_it() {
    let world = World::new().await;
    let hook = world.api.hook(&URL.replace("//", "//ann:pw@")).await;
    for changes in [
        json!({"secret_url": true}),
        json!({"url": SHOWN, "secret_url": true}),
        json!({"url": "https://a.example:8443/%E2%80%A6"}),
        json!({"format": "teams"}),
        json!({"format": null}),
    ] {
        let shown = world.api.patch(&hook, changes).await;
        assert_eq!((&shown["url"], &shown["has_credentials"]), (&json!(SHOWN), &json!(true)));
    }
    for (changes, mention) in [
        (json!({"secret_url": false}), "give url"),
        (json!({"secret_url": null, "url": SHOWN}), "give url"),
        (json!({"url": "https://b.example/…"}), "shortened form"),
    ] {
        world.api.call("PATCH", &hook.path(""), changes).await.refused(422, mention);
    }
    world.api.post(&hook.path("/rotate-secret"), json!({})).await.expect(200);
    world.api.publish(event("token.revoked", "evt_1")).await;
    world.settle().await;
    assert_eq!(world.endpoints.at(URL).len(), 1);

    let other = "https://b.example/new";
    assert_eq!(world.api.patch(&hook, json!({"url": other})).await["url"], "https://b.example/…");
    assert_eq!(world.api.patch(&hook, json!({"url": other, "secret_url": null})).await["url"], other);
}

#[tokio::test]
async fn an_answer_that_repeats_a_secret_does_not_put_it_in_the_log() {
    let live = Live::with(&[ONE_TRY]).await;
    let cut = ".".repeat(4088);
    for (answer, logged) in [
        (
            "Cannot POST /T1/pathsecret?sig=query%2Fsecret".to_owned(),
            "Cannot POST [hidden]?[hidden]".to_owned(),
        ),
        (r#"{"path":"\/T1\/pathsecret"}"#.to_owned(), r#"{"path":"[hidden]"}"#.to_owned()),
        ("&#x2F;pathsecret, sig=query/secret".to_owned(), "&#x2F;[hidden], [hidden]".to_owned()),
        ("bad key headersecret for blue".to_owned(), "bad key [hidden] for blue".to_owned()),
        (format!("{cut}pathsecret"), format!("{cut}[hidden]")),
        ("bad key adersecret, or headers****".to_owned(), "bad key [hidden], or [hidden]****".to_owned()),
        ("no_service".to_owned(), "no_service".to_owned()),
    ] {
        let receiver = Receiver::always(Act::Body(404, answer.into())).await;
        let settings = json!({"secret_url": true, "headers": {"X-Key": "headersecret", "X-Team": "blue"}});
        let hook =
            live.api.hook_with(&format!("{}/T1/pathsecret?sig=query%2Fsecret", receiver.url), settings).await;
        assert_eq!(attempt(&live, &hook).await["response_body"], logged);
    }
}
