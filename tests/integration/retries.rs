//! The retry schedule, on the test clock.

use serde_json::json;
use tooken_delivery::transport::Answer;
use tooken_domain::delivery::lane::QueueName;

use crate::support::event;
use crate::world::chaos::Mishap;
use crate::world::endpoints::status;
use crate::world::{World, at};

const URL: &str = "https://a.example/";

async fn failing(variables: &[(&str, &str)]) -> World {
    let world = World::with(variables).await;
    world.api.hook(URL).await;
    world.endpoints.answer(URL, 500);
    world
}

async fn waits(world: &World) -> Vec<f64> {
    world.api.publish(event("token.used", "evt_1")).await;
    world.settle().await;
    world.endpoints.seconds_at(URL).windows(2).map(|pair| pair[1] - pair[0]).collect()
}

#[tokio::test(start_paused = true)]
async fn the_waits_are_exact_only_the_last_uses_the_scheduler_and_no_seventh_attempt_comes() {
    let world = failing(&[]).await;
    assert_eq!(waits(&world).await, [1.0, 5.0, 30.0, 120.0, 600.0]);
    let journal = world.queues.journal();
    let deliveries = journal.batches.iter().filter(|(queue, _)| QueueName::DELIVERY_LANES.contains(queue));
    let messages: Vec<_> = deliveries.flat_map(|(_, batch)| batch).collect();
    assert_eq!(messages.iter().map(|message| message.delay_seconds).collect::<Vec<_>>(), [0, 1, 5, 30, 120]);
    assert!(
        messages[1..].iter().all(|retry| !retry.body.contains("nightly-backup")),
        "retries carry ids, not bodies"
    );
    assert_eq!((journal.schedules, journal.handed_back), (vec![at(756)], 0));
    world.run_for(86_400).await;
    let attempts: Vec<String> =
        world.endpoints.all().iter().map(|a| a.header("x-tooken-attempt").to_owned()).collect();
    assert_eq!(attempts, ["1", "2", "3", "4", "5", "6"]);
}

#[tokio::test(start_paused = true)]
async fn a_wait_counts_from_the_end_of_the_attempt_and_success_stops_the_retries() {
    let world = World::new().await;
    let hook = world.api.hook(URL).await;
    world.endpoints.rule(URL, |arrival| status(200).filter(|_| arrival.header("x-tooken-attempt") == "3"));
    world.api.publish(event("token.used", "evt_1")).await;
    world.run_for(22).await;
    let pending = &world.api.log(&hook, "").await[0];
    assert_eq!((&pending["status"], &pending["next_attempt_at"]), (&json!("pending"), &json!(at(26))));
    world.settle().await;
    assert_eq!(world.endpoints.seconds_at(URL), [0.0, 11.0, 26.0]);
}

#[tokio::test(start_paused = true)]
async fn without_the_scheduler_long_waits_are_made_of_sqs_delays() {
    let world = failing(&[("TOOKEN_RETRY_SCHEDULE", "600,4000")]).await;
    world.chaos.set(Mishap::SchedulerDown, 1.0);
    assert_eq!(waits(&world).await, [600.0, 4000.0]);
}

#[tokio::test(start_paused = true)]
async fn a_pending_delivery_outlasts_a_short_retention_period() {
    let world = failing(&[("TOOKEN_RETRY_SCHEDULE", "86400,86400"), ("TOOKEN_RETENTION_DAYS", "1")]).await;
    assert_eq!(waits(&world).await, [86_400.0; 2]);
}

#[tokio::test(start_paused = true)]
async fn retry_after_lengthens_a_wait_up_to_an_hour_and_never_shortens_it() {
    for (respect, code, header, wait) in [
        (true, 429, "90", 90.0),
        (true, 503, " 700 ", 700.0),
        (true, 503, "Fri, 15 Jan 2027 08:02:00 GMT", 120.0),
        (true, 429, "99999999999999999999999", 3600.0),
        (true, 429, "1", 30.0),
        (true, 429, "Thu, 01 Jan 2015 00:00:00 GMT", 30.0),
        (true, 429, "-5", 30.0),
        (true, 429, "soon", 30.0),
        (true, 500, "90", 30.0),
        (false, 429, "90", 30.0),
    ] {
        let world = World::with(&[("TOOKEN_RETRY_SCHEDULE", "30")]).await;
        world.api.hook_with(URL, json!({"respect_retry_after": respect})).await;
        world.endpoints.rule(URL, move |_| {
            Some(Answer { status: code, retry_after: Some(header.into()), body: Vec::new() })
        });
        assert_eq!(waits(&world).await, [wait], "{code} with {header}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_webhooks_own_schedule_applies_from_each_deliverys_next_failure() {
    let world = World::new().await;
    let hook = world.api.hook("https://own.example/").await;
    world.endpoints.answer("https://own.example/", 500);
    world.api.publish_many("evt", "token.revoked", 1).await;
    world.run_for(2).await;
    let waits = json!([0, 0, 86_400, 7]);
    assert_eq!(world.api.patch(&hook, json!({"retry_schedule": waits})).await["retry_schedule"], waits);
    world.settle().await;
    assert_eq!(world.endpoints.seconds_at("https://own.example/"), [0.0, 1.0, 6.0, 86_406.0, 86_413.0]);
    for bad in [json!([]), json!([-1]), json!([86_401]), json!(vec![1; 21])] {
        world
            .api
            .call("PATCH", &hook.path(""), json!({"retry_schedule": bad}))
            .await
            .refused(422, "retry_schedule");
    }
}

#[tokio::test(start_paused = true)]
async fn retry_after_is_respected_in_every_date_form_of_http() {
    for date in
        ["Fri, 15 Jan 2027 08:10:00 GMT", "Friday, 15-Jan-27 08:10:00 GMT", "Fri Jan 15 08:10:00 2027"]
    {
        let world = World::new().await;
        world
            .api
            .hook_with("https://busy.example/", json!({"respect_retry_after": true, "retry_schedule": [1]}))
            .await;
        world.endpoints.rule("https://busy.example/", move |_| {
            Some(Answer { status: 503, retry_after: Some(date.to_owned()), ..Answer::default() })
        });
        world.api.publish_many("evt", "token.revoked", 1).await;
        world.settle().await;
        assert_eq!(world.endpoints.seconds_at("https://busy.example/"), [0.0, 600.0], "{date}");
    }
}
