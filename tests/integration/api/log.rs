use serde_json::{Value, json};
use tooken_delivery::transport::Answer;
use tooken_domain::basics::time::DAY;

use crate::support::event;
use crate::world::endpoints::status;
use crate::world::{World, at};

const URL: &str = "https://a.example/";

fn numbers(log: &[Value]) -> Vec<usize> {
    log.iter().map(|delivery| delivery["event_id"].as_str().unwrap()[4..].parse().unwrap()).collect()
}

#[tokio::test(start_paused = true)]
async fn the_log_pages_newest_first_under_every_filter() {
    let world = World::with(&[("TOOKEN_RETRY_SCHEDULE", "0"), ("TOOKEN_API_RATE_LIMIT", "0")]).await;
    let hook = world.api.hook(URL).await;
    world.endpoints.rule(URL, |a| status(if a.header("webhook-id").ends_with('7') { 500 } else { 200 }));
    for n in 0..120 {
        world.api.publish(event(if n % 3 == 0 { "token.used" } else { "a.b" }, &format!("evt_{n}"))).await;
        world.run_for(1).await;
    }
    let in_paris = at(50).strftime("%Y-%m-%dT09:%M:%S+01:00").to_string();
    type Keeps<'a> = &'a dyn Fn(&usize) -> bool;
    let filters: [(String, Keeps); 8] = [
        (String::new(), &|_| true),
        ("status=failed".into(), &|n| n % 10 == 7),
        ("status=succeeded&event=token.used".into(), &|n| n % 10 != 7 && n % 3 == 0),
        ("status=pending".into(), &|_| false),
        ("status=cancelled".into(), &|_| false),
        ("event_id=evt_2".into(), &|n| *n == 2),
        (format!("since={}&until={}", at(10), at(19)), &|n| (10..20).contains(n)),
        (format!("until={in_paris}"), &|n| *n <= 50),
    ];
    for (filter, admits) in filters {
        for per_page in [4, 100] {
            let log = world.api.log(&hook, &format!("per_page={per_page}&{filter}")).await;
            assert_eq!(
                numbers(&log),
                (0..120).rev().filter(admits).collect::<Vec<_>>(),
                "{filter} by {per_page}"
            );
        }
    }
    let exactly_full = world.api.get(&hook.path("/deliveries?status=failed&per_page=12")).await.expect(200);
    assert_eq!(exactly_full["meta"], json!({"next_cursor": null}));

    for (query, code, mention) in [
        ("status=lost", 422, "cancelled"),
        ("cursor=abc", 422, "cursor"),
        ("since=2026-01-01T00:00:00", 422, "ambiguous"),
        ("since=2027-01-01T00:00:00Z&until=2026-01-01T00:00:00Z", 422, "swap"),
        ("staus=failed", 400, "staus"),
    ] {
        world.api.get(&hook.path(&format!("/deliveries?{query}"))).await.refused(code, mention);
    }
}

#[tokio::test(start_paused = true)]
async fn deliveries_of_one_millisecond_are_each_listed_once() {
    let world = World::new().await;
    let hook = world.api.hook(URL).await;
    world.api.publish_many("evt", "token.used", 70).await;
    world.settle().await;
    let mut listed = numbers(&world.api.log(&hook, "per_page=1").await);
    listed.sort_unstable();
    assert_eq!(listed, (0..70).collect::<Vec<_>>());
}

#[tokio::test(start_paused = true)]
async fn a_delivery_is_gone_after_the_retention_period_though_the_table_still_has_it() {
    let world = World::new().await;
    let hook = world.api.hook(URL).await;
    world.api.publish(event("token.used", "evt_1")).await;
    world.run_until(at(30 * DAY - 1)).await;
    world.api.publish(event("token.used", "evt_1")).await;
    world.settle().await;
    let path =
        hook.path(&format!("/deliveries/{}", world.api.log(&hook, "").await[0]["id"].as_str().unwrap()));
    assert_eq!(world.api.get(&path).await.expect(200)["body"], world.endpoints.all()[0].body);

    world.run_for(1).await;
    world.api.get(&path).await.refused(404, "delivery");
    assert!(world.api.log(&hook, "").await.is_empty());
    world.api.publish(event("token.used", "evt_1")).await;
    world.settle().await;
    assert_eq!(world.endpoints.seconds_at(URL), [0.0, 30.0 * 86_400.0]);
}

#[tokio::test(start_paused = true)]
async fn a_row_names_its_token_and_the_log_can_be_searched_by_one() {
    let world = World::new().await;
    let hook = world.api.hook(URL).await;
    world.api.publish(json!({"id": "evt_0", "event": "token.used", "data": {"id": 42}})).await;
    world.api.publish(json!({"id": "evt_1", "event": "a.b", "data": {}})).await;
    world.run_for(1).await;
    world.api.publish_many("evt", "token.used", 150).await;
    world.settle().await;
    let found = world.api.log(&hook, "token_id=42").await;
    assert_eq!((numbers(&found), &found[0]["token_id"]), (vec![0], &json!("42")));
    assert!(world.api.log(&hook, "event=a.b").await[0]["token_id"].is_null());
    // One is a repeat of `evt_0`. The one that shares `evt_1` with another type is not.
    assert_eq!(world.api.log(&hook, "token_id=tok_1").await.len(), 149);
}

#[tokio::test(start_paused = true)]
async fn a_page_of_long_answers_fits_in_lambdas_answer() {
    let world = World::new().await;
    let hook = world.api.hook_with(URL, json!({"retry_schedule": vec![0; 11]})).await;
    world.endpoints.rule(URL, |_| Some(Answer { status: 500, body: vec![b'"'; 4096], ..Answer::default() }));
    world.api.publish_many("evt", "token.used", 40).await;
    world.settle().await;
    let page = world.api.get(&hook.path("/deliveries?per_page=100")).await;
    assert!(json!(page.text).to_string().len() < 6_000_000 && page.body["meta"]["next_cursor"].is_string());
    assert_eq!(world.api.log(&hook, "per_page=100").await.len(), 40);
}
