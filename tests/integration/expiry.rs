//! Derived `token.expiring` and `token.expired`, on the test clock.

use proptest::prelude::*;
use serde_json::{Value, json};
use tooken_domain::basics::time::DAY;

use crate::support::api::ALL_SCOPES;
use crate::support::seeded;
use crate::world::chaos::Mishap;
use crate::world::{WORKSPACE, World, at};

pub const URL: &str = "https://a.example/";

/// An event stamped `second`, giving expiry on `day`; a string `day` is sent as it is, and "absent" not at all.
pub fn told(name: &str, second: i64, day: Value) -> Value {
    let mut data = json!({"id": "tok_1", "name": "ci", "expires_at": day.as_i64().map_or(day.clone(), |day| json!(at(day * DAY)))});
    data.as_object_mut().unwrap().retain(|_, value| value != "absent");
    json!({"id": format!("{name}_{second}"), "event": format!("token.{name}"), "timestamp": at(second), "data": data})
}

pub async fn watching() -> World {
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
    assert!(world.api.tokens("id=a%2Fb%20c").await[0]["expires_at"].is_null());
    world.api.post("/v1/expiries", json!({"tokens": vec![&tokens[0]; 101]})).await.refused(422, "100");
    let off = World::with(&[("TOOKEN_EXPIRY_EVENTS", "false")]).await;
    off.api.post("/v1/expiries", json!({"tokens": [tokens[0]]})).await.refused(409, "off");
}

fn undated(mut event: Value) -> Value {
    event.as_object_mut().unwrap().remove("timestamp");
    event
}

#[tokio::test(start_paused = true)]
async fn a_resend_without_a_timestamp_undoes_no_rotation_however_many_there_were() {
    for rotations in [1, 12] {
        let world = watching().await;
        let mut events = vec![undated(told("created", 0, json!(3))), undated(told("rotated", 0, json!(4)))];
        let resends = events.clone();
        events.extend((1..=rotations).map(|n| undated(told("rotated", n, json!(365)))));
        events.extend(resends);
        assert_eq!(days_after(&world, &events).await, [358.0, 364.0, 365.0]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_resend_that_overtakes_its_first_copy_undoes_no_rotation() {
    let world = watching().await;
    let accepted = |name: &str, second: i64, day: i64| {
        let data = json!({"id": "tok_1", "expires_at": at(day * DAY)}).to_string();
        json!({"format": 1, "kind": "event", "workspace": WORKSPACE, "id": name, "name": format!("token.{name}"),
            "timestamp": at(second), "accepted_at": at(second), "data": data})
    };
    for message in [accepted("rotated", -2, 30), accepted("created", -1, 3), accepted("created", -3, 3)] {
        world.queues.produce(tooken_domain::delivery::lane::QueueName::Events, &message.to_string());
        world.run_for(1).await;
    }
    assert_eq!(days_after(&world, &[]).await, [23.0, 29.0, 30.0]);
}

#[tokio::test(start_paused = true)]
async fn a_workspace_that_is_deleted_and_told_the_same_again_gets_its_events() {
    for pause in [0, 2, 3, 2000] {
        let world = World::new().await;
        world.chaos.set_latency(400);
        world.api.publish(told("created", 0, json!(30))).await;
        world.run_for(10).await;
        change_settings(&world, json!({"expiry_warning_days": [20], "dormant_after_days": 3000})).await;
        world.admin().await.delete(&format!("/v1/workspaces/{WORKSPACE}")).await.expect(202);
        world.run_for(pause).await;
        let again = world.api.with_new_key(&world.services, WORKSPACE, ALL_SCOPES).await;
        assert!(again.tokens("").await.is_empty());
        assert!(again.get("/v1/settings").await.expect(200)["dormant_after_days"].is_null());
        again.hook_with(URL, json!({"events": ["token.expiring", "token.expired"]})).await;
        again.publish(told("created", 0, json!(30))).await;
        world.settle().await;
        let days: Vec<f64> =
            world.endpoints.seconds_at(URL).iter().map(|it| (it / 86_400.0).floor()).collect();
        assert_eq!(days, [23.0, 29.0, 30.0], "{pause}");
        // Reading the settings made an `external_id`. Nothing else of them is left.
        let items = world.dynamo.items();
        let settings: Vec<_> = items.iter().filter(|item| item.to_string().contains("settings#")).collect();
        assert!(settings.len() == 1 && !settings[0].to_string().contains(r#""3000""#), "{settings:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_second_expiry_after_an_undated_rotation_is_sent_and_an_absorbed_id_resolves() {
    let world = World::new().await;
    world.api.hook_with(URL, json!({"events": ["token.expired"]})).await;
    let first_report = undated(told("expired", 1, json!("absent")));
    for (day, event) in [
        (0, told("created", 0, json!(1))),
        (2, first_report.clone()),
        (3, told("rotated", 3 * DAY, json!("absent"))),
        (4, first_report),
        (5, told("expired", 5 * DAY, json!("absent"))),
    ] {
        world.run_until(at(day * DAY)).await;
        world.api.publish(event).await;
    }
    world.run_for(2).await;
    assert_eq!(world.endpoints.seconds_at(URL), [1.0, 5.0].map(|day| day * 86_400.0));
    let kept = world.api.history("event=token.expired").await;
    assert_eq!((kept.len(), &kept[1]["id"]), (2, &json!(format!("expired_{}", 5 * DAY))));
    let absorbed = world.api.get("/v1/events/expired_1").await.expect(200);
    assert_eq!(
        (&absorbed["id"], &absorbed["deliveries"][0]["status"]),
        (&kept[0]["id"], &json!("succeeded"))
    );
    let shown = world.api.get("/v1/expiries/tok_1").await.expect(200);
    assert_eq!((&shown["state"], &shown["expires_at"]), (&json!("expired"), &json!(at(5 * DAY))));
}

pub async fn change_settings(world: &World, changes: Value) {
    world.api.call("PATCH", "/v1/settings", changes).await.expect(200);
    world.run_for(1).await;
}

#[tokio::test(start_paused = true)]
async fn a_workspaces_warning_days_reach_every_token_that_it_has() {
    let world = watching().await;
    world.chaos.set(Mishap::Duplicate, 0.3);
    let token = |n: i64| json!({"id": n, "expires_at": at(40 * DAY)});
    for batch in [0..100, 100..130] {
        world
            .api
            .post("/v1/expiries", json!({"tokens": batch.map(token).collect::<Vec<_>>()}))
            .await
            .expect(202);
    }
    for days in [json!([2]), Value::Null, json!([60, 30, 3])] {
        change_settings(&world, json!({"expiry_warning_days": days})).await;
    }
    world.run_for(3600).await;
    assert!(world.api.tokens("").await.iter().all(|token| token["next_event_at"] == json!(at(10 * DAY))));
    assert_eq!(world.queues.schedule_count(), 130);
    world.settle().await;
    let days: Vec<f64> = world.endpoints.seconds_at(URL).iter().map(|second| second / 86_400.0).collect();
    assert_eq!(days, [[10.0; 130], [37.0; 130], [40.0; 130]].concat());
}

#[tokio::test(start_paused = true)]
async fn a_creation_that_never_expires_beats_a_later_import() {
    let world = watching().await;
    world.api.publish(told("created", 0, Value::Null)).await;
    world.run_for(1).await;
    import(&world, 10).await;
    assert!(
        world.api.tokens("").await[0]["expires_at"].is_null() && days_after(&world, &[]).await.is_empty()
    );
}

#[tokio::test(start_paused = true)]
async fn a_revocation_is_remembered_as_long_in_either_order() {
    let events = [told("revoked", 0, json!("absent")), told("created", -1, json!(365))];
    for order in [[0, 1], [1, 0]] {
        let world = watching().await;
        assert!(days_after(&world, &order.map(|at| events[at].clone())).await.is_empty());
        world.run_until(at(394 * DAY)).await;
        assert_eq!(world.api.tokens("state=revoked").await.len(), 1);
        world.run_until(at(396 * DAY)).await;
        assert!(world.api.tokens("").await.is_empty());
    }
}

#[tokio::test(start_paused = true)]
async fn a_token_that_its_producer_says_has_expired_shows_so() {
    let world = World::new().await;
    world.api.publish(told("expired", -5, json!("absent"))).await;
    world.settle().await;
    let shown = world.api.get("/v1/expiries/tok_1").await.expect(200);
    assert_eq!(json!([shown["state"], shown["expires_at"]]), json!(["expired", at(-5)]));
}
