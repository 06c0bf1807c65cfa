//! Signatures, and how they change through a rotation.

use serde_json::{Value, json};
use tooken_domain::webhook::signature::{standard, tooken};

use crate::support::api::Hook;
use crate::world::World;

#[test]
fn signatures_match_the_published_vectors() {
    // From GitHub's guide to validating webhook deliveries.
    let hex = tooken(&"It's a Secret to Everybody".to_owned().into(), b"Hello, World!");
    assert_eq!(hex, "757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17");
    // From the tests of the Standard Webhooks libraries.
    let secret = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw".to_owned().into();
    let entry = standard(&secret, "msg_p5jXN8AQM9LWM0D4loKWxJek", 1_614_265_330, br#"{"test": 2432232314}"#);
    assert_eq!(entry, "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=");
}

/// Checks that a request sent now is signed by exactly these secrets, oldest first.
async fn assert_signed_by(world: &World, hook: &Hook, secrets: &[&str]) {
    world.api.post(&hook.path("/test"), Value::Null).await.expect(202);
    world.settle().await;
    let arrival = world.endpoints.all().pop().unwrap();
    let (body, id) = (arrival.body.as_bytes(), arrival.header("webhook-id"));
    let secrets: Vec<_> = secrets.iter().map(|secret| secret.to_string().into()).collect();
    let ours = ["x-tooken-signature", "x-tooken-signature-next"]
        .iter()
        .filter_map(|name| arrival.headers.get(*name));
    assert_eq!(
        ours.cloned().collect::<Vec<_>>(),
        secrets.iter().map(|secret| tooken(secret, body)).collect::<Vec<_>>()
    );
    let entries: Vec<_> =
        secrets.iter().map(|secret| standard(secret, id, arrival.at.as_second(), body)).collect();
    assert_eq!(arrival.header("webhook-signature"), entries.join(" "));
}

async fn rotate(world: &World, hook: &Hook, body: Value) -> String {
    world.api.post(&hook.path("/rotate-secret"), body).await.expect(200)["secret"]
        .as_str()
        .unwrap()
        .to_owned()
}

#[tokio::test(start_paused = true)]
async fn the_old_secret_signs_throughout_the_overlap_and_nothing_after_it() {
    let world = World::new().await;
    let hook = world.api.hook("https://a.example/").await;
    let second = rotate(&world, &hook, Value::Null).await;
    assert_signed_by(&world, &hook, &[&hook.secret, &second]).await;
    world.run_for(86_399).await;
    assert_signed_by(&world, &hook, &[&hook.secret, &second]).await;
    world.run_for(1).await;
    assert_signed_by(&world, &hook, &[&second]).await;
    assert!(world.api.show(&hook).await["previous_secret_expires_at"].is_null());

    rotate(&world, &hook, json!({"overlap_seconds": 60})).await;
    let fourth = rotate(&world, &hook, json!({"overlap_seconds": 60})).await;
    assert_signed_by(&world, &hook, &[&second, &fourth]).await;
    world.api.delete(&hook.path("/previous-secret")).await.expect(204);
    assert_signed_by(&world, &hook, &[&fourth]).await;

    let fifth = rotate(&world, &hook, json!({"overlap_seconds": 0})).await;
    assert_signed_by(&world, &hook, &[&fifth]).await;
    world
        .api
        .post(&hook.path("/rotate-secret"), json!({"overlap_seconds": 604_801}))
        .await
        .refused(422, "604800");
}
