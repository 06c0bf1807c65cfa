//! Derived `token.expiring` and `token.expired`, on the test clock.

use proptest::prelude::*;
use serde_json::{Value, json};
use tooken_domain::basics::time::DAY;

use crate::support::seeded;
use crate::world::chaos::Mishap;
use crate::world::{World, at};

const URL: &str = "https://a.example/";

/// An event stamped `second`, giving expiry on `day`; a string `day` is sent as it is, and "absent" not at all.
fn told(name: &str, second: i64, day: Value) -> Value {
    let mut data = json!({"id": "tok_1", "name": "ci", "expires_at": day.as_i64().map_or(day.clone(), |day| json!(at(day * DAY)))});
    data.as_object_mut().unwrap().retain(|_, value| value != "absent");
    json!({"id": format!("{name}_{second}"), "event": format!("token.{name}"), "timestamp": at(second), "data": data})
}

async fn watching() -> World {
    let world = World::new().await;
    world.api.hook_with(URL, json!({"events": ["token.expiring", "token.expired"]})).await;
    world
}

/// The days on which derived events arrived, once `events` have been published one by one.
async fn days_after(world: &World, events: &[Value]) -> Vec<f64> {
    for event in events {
        world.api.publish(event.clone()).await;
        world.run_for(1).await;
    }
    let schedules = world.queues.schedule_count();
    world.settle().await;
    let days: Vec<f64> = world.endpoints.seconds_at(URL).iter().map(|second| second / 86_400.0).collect();
    assert_eq!(
        schedules,
        usize::from(!days.is_empty()),
        "one schedule for a watched token, none for a finished one"
    );
    days
}

#[tokio::test(start_paused = true)]
async fn a_token_with_30_days_to_live_yields_three_events_even_to_a_later_webhook() {
    let world = World::new().await;
    world.api.publish(told("created", 0, json!(30))).await;
    world.run_for(86_400).await;
    world.api.hook(URL).await;
    world.chaos.set(Mishap::Duplicate, 1.0);
    assert_eq!(days_after(&world, &[]).await, [23.0, 29.0, 30.0]);
    let date = at(30 * DAY);
    let warning = |days: i64| {
        let data = json!({"id": "tok_1", "name": "ci", "expires_at": date, "days_remaining": days, "last_used_at": null});
        json!({"event": "token.expiring", "timestamp": at((30 - days) * DAY), "data": data})
    };
    let expired = json!({"event": "token.expired", "timestamp": date, "data": {"id": "tok_1", "name": "ci", "expired_at": date}});
    assert_eq!(
        world.endpoints.all().iter().map(|a| a.json()).collect::<Vec<_>>(),
        [warning(7), warning(1), expired]
    );
}

#[tokio::test(start_paused = true)]
async fn each_rule_of_the_watch() {
    let (created, null) = (told("created", -9, json!(30)), Value::Null);
    let cases: [(&str, Vec<Value>, &[f64]); 11] = [
        ("past moments are skipped", vec![told("created", 0, json!(3))], &[2.0, 3.0]),
        ("so is a past expiry", vec![told("created", 0, json!(-1))], &[]),
        ("null sets nothing", vec![told("created", 0, null.clone())], &[]),
        ("nor does the year 9999", vec![told("created", 0, json!("9999-12-31T23:59:59Z"))], &[]),
        ("a revocation ends it", vec![created.clone(), told("revoked", -5, json!("absent"))], &[]),
        (
            "even first, and stamped earlier",
            vec![told("revoked", -20, json!("absent")), created.clone()],
            &[],
        ),
        ("a new date moves it", vec![created.clone(), told("rotated", -5, json!(10))], &[3.0, 9.0, 10.0]),
        ("null clears it", vec![created.clone(), told("rotated", -5, null)], &[]),
        (
            "no date leaves it",
            vec![created.clone(), told("rotated", -5, json!("absent"))],
            &[23.0, 29.0, 30.0],
        ),
        (
            "the later timestamp wins",
            vec![told("rotated", -5, json!(10)), created.clone()],
            &[3.0, 9.0, 10.0],
        ),
        ("a rotation wins a tie", vec![told("rotated", -9, json!(10)), created], &[3.0, 9.0, 10.0]),
    ];
    for (rule, events, days) in cases {
        assert_eq!(days_after(&watching().await, &events).await, days, "{rule}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_unreadable_date_is_counted_and_its_event_still_delivered() {
    let world = World::new().await;
    world.api.hook(URL).await;
    for (second, date) in
        (0..).zip([json!("next week"), json!("2027-03-01T00:00:00"), json!("180000000"), json!({})])
    {
        world.api.publish(told("created", second, date)).await;
    }
    world.settle().await;
    assert_eq!(
        (world.endpoints.events_at(URL), world.queues.journal().dates_unreadable),
        (vec!["token.created".into(); 4], 4)
    );
}

#[tokio::test(start_paused = true)]
async fn subscribers_get_one_token_expired_when_the_producer_sends_it_too() {
    for second in [DAY - 5, DAY, DAY + 5, 20 * DAY] {
        let world = World::new().await;
        world.api.hook_with(URL, json!({"events": ["token.expired"]})).await;
        world.api.publish(told("created", 0, json!(1))).await;
        world.run_until(at(second)).await;
        world.api.publish(told("expired", second, json!("absent"))).await;
        world.settle().await;
        assert_eq!(world.endpoints.seconds_at(URL), [second.min(DAY) as f64]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_renewed_token_expires_again_and_a_repeated_date_does_not_warn_twice() {
    let world = watching().await;
    world.api.publish(told("created", 0, json!(3))).await;
    world.run_until(at(2 * DAY)).await;
    world.api.publish(told("rotated", 2 * DAY, json!(3))).await;
    world.run_until(at(4 * DAY)).await;
    assert_eq!(days_after(&world, &[told("rotated", 4 * DAY, json!(6))]).await, [2.0, 3.0, 5.0, 6.0]);
}

#[tokio::test(start_paused = true)]
async fn the_setting_turns_it_off_and_another_workspace_cannot() {
    let world = World::with(&[("TOOKEN_EXPIRY_EVENTS", "false")]).await;
    world.api.hook_with(URL, json!({"events": ["token.expiring", "token.expired"]})).await;
    assert!(days_after(&world, &[told("created", 0, json!(3))]).await.is_empty());

    let world = watching().await;
    let stranger = world.api.with_new_key(&world.services, "ws_other", &["events:write"]).await;
    stranger.publish(told("revoked", 0, json!("absent"))).await;
    assert_eq!(days_after(&world, &[told("created", 0, json!(3))]).await, [2.0, 3.0]);
}

#[tokio::test(start_paused = true)]
async fn a_revocation_while_the_scheduler_is_down_is_done_with_and_its_schedule_goes_later() {
    let world = watching().await;
    world.api.publish(told("created", 0, json!(30))).await;
    world.run_for(1).await;
    world.chaos.set(Mishap::SchedulerDown, 1.0);
    world.api.publish(told("revoked", 1, json!("absent"))).await;
    world.run_for(7200).await;
    assert_eq!((world.queues.journal().handed_back, world.queues.schedule_count()), (0, 1));
    world.chaos.calm();
    world.run_for(900).await;
    assert!(days_after(&world, &[]).await.is_empty());
}

#[test]
fn the_order_and_repetition_of_a_tokens_events_make_no_difference() {
    let date = prop_oneof![4 => (2..40_i64).prop_map(|day| json!(day)), 1 => Just(Value::Null), 1 => Just(json!("absent"))];
    let arrival_order = Just((0..6).chain(0..6).collect::<Vec<usize>>()).prop_shuffle();
    let strategy =
        (prop::collection::vec(date, 1..5), prop::bool::weighted(0.2), arrival_order, any::<u64>());
    let check = |(dates, revoked, order, seed): (Vec<Value>, bool, Vec<usize>, u64)| {
        let name = |position| if position == 0 { "created" } else { "rotated" };
        let mut events: Vec<Value> =
            (0..).zip(&dates).map(|(n, date)| told(name(n), n - 99, date.clone())).collect();
        events.extend(revoked.then(|| told("revoked", -50, json!("absent"))));
        let last_word =
            dates.iter().rfind(|date| *date != "absent").and_then(Value::as_f64).filter(|_| !revoked);
        let expected: Vec<f64> =
            last_word.iter().flat_map(|day| [day - 7.0, day - 1.0, *day]).filter(|day| *day >= 0.0).collect();
        prop_assume!(!expected.contains(&0.0) && !dates.contains(&json!(7)));

        let runtime =
            tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
        let days = runtime.block_on(async {
            let world = watching().await;
            world.chaos.seed(seed);
            world.chaos.set_latency(20);
            for event in order.iter().filter_map(|position| events.get(*position)) {
                world.api.publish(event.clone()).await;
            }
            world.run_for(60).await;
            days_after(&world, &[]).await
        });
        prop_assert_eq!(days.iter().map(|day| day.floor()).collect::<Vec<_>>(), expected);
        Ok(())
    };
    seeded(60).run(&strategy, check).unwrap();
}

#[tokio::test(start_paused = true)]
async fn the_warning_days_are_a_setting() {
    let world = World::with(&[("TOOKEN_EXPIRY_WARNING_DAYS", "3, 30,7,3")]).await;
    world.api.hook_with(URL, json!({"events": ["token.expiring", "token.expired"]})).await;
    assert_eq!(days_after(&world, &[told("created", 0, json!(40))]).await, [10.0, 33.0, 37.0, 40.0]);
    assert_eq!(world.endpoints.all()[0].json()["data"]["days_remaining"], 30);
}

async fn import(world: &World, day: i64) {
    let tokens = json!({"tokens": [{"id": "tok_1", "name": "ci", "expires_at": at(day * DAY)}]});
    assert_eq!(world.api.post("/v1/expiries", tokens).await.expect(202), json!({"data": [{"id": "tok_1"}]}));
    world.run_for(1).await;
}

#[tokio::test(start_paused = true)]
async fn an_imported_token_gets_its_expiry_events_once_and_no_creation() {
    let world = World::new().await;
    world.api.hook(URL).await;
    world.api.get("/v1/expiries/tok_1").await.refused(404, "token");
    for day in [20, 10, 10] {
        import(&world, day).await;
    }
    let expected = json!({"id": "tok_1", "name": "ci", "expires_at": at(10 * DAY), "revoked": false,
        "state": "active", "created_at": null, "revoked_at": null, "last_used_at": null,
        "next_event": "token.expiring", "next_event_at": at(3 * DAY)});
    assert_eq!(world.api.get("/v1/expiries/tok_1").await.expect(200), expected);
    world.run_until(at(9 * DAY + 1)).await;
    import(&world, 10).await;
    assert_eq!(world.api.get("/v1/expiries/tok_1").await.expect(200)["next_event"], "token.expired");
    assert_eq!(days_after(&world, &[]).await, [3.0, 9.0, 10.0]);
    world.run_for(1).await;
    assert_eq!(world.api.history("token_id=tok_1").await.len(), 3);
    import(&world, 10).await;
    assert!(world.api.get("/v1/expiries/tok_1").await.expect(200)["next_event"].is_null());
}

#[tokio::test(start_paused = true)]
async fn an_old_list_undoes_neither_a_revocation_nor_a_rotation() {
    for (event, days) in [
        (told("revoked", 0, json!("absent")), vec![]),
        (told("rotated", 0, json!(20)), vec![13.0, 19.0, 20.0]),
    ] {
        let world = watching().await;
        import(&world, 10).await;
        world.api.publish(event).await;
        world.run_for(1).await;
        import(&world, 10).await;
        assert_eq!(world.api.get("/v1/expiries/tok_1").await.expect(200)["revoked"], days.is_empty());
        assert_eq!(days_after(&world, &[]).await, days);
    }
}

#[tokio::test(start_paused = true)]
async fn an_import_answers_for_each_token() {
    let world = World::new().await;
    let tokens = json!([
        {"id": 42, "expires_at": at(DAY).as_second()}, {"id": "a/b c", "expires_at": null},
        {"id": "tok_1", "expires_at": "2027-03-09"}, {"id": "tok_2"}, {"id": "", "expires_at": null}, 7,
    ]);
    let answer = world.api.post("/v1/expiries", json!({"tokens": tokens})).await.expect(202);
    let outcome = |entry: &Value| entry.get("id").unwrap_or(&entry["status"]).clone();
    assert_eq!(
        json!(answer["data"].as_array().unwrap().iter().map(outcome).collect::<Vec<_>>()),
        json!(["42", "a/b c", 422, 400, 422, 400])
    );
    world.run_for(1).await;
    assert_eq!(world.api.get("/v1/expiries/42").await.expect(200)["expires_at"], json!(at(DAY)));
    assert!(world.api.get("/v1/expiries/a%2Fb%20c").await.expect(200)["expires_at"].is_null());
    world.api.post("/v1/expiries", json!({"tokens": vec![&tokens[0]; 101]})).await.refused(422, "100");
    let off = World::with(&[("TOOKEN_EXPIRY_EVENTS", "false")]).await;
    off.api.post("/v1/expiries", json!({"tokens": [tokens[0]]})).await.refused(409, "off");
}
