use serde_json::{Value, json};
use tooken_domain::basics::time::DAY;

use crate::support::api::{ALL_SCOPES, Api};
use crate::world::{World, at};

/// The ids on every page of a query.
async fn ids(api: &Api, query: &str) -> Vec<String> {
    api.tokens(query).await.iter().map(|token| token["id"].as_str().unwrap().to_owned()).collect()
}

async fn import(world: &World, tokens: Vec<Value>) {
    for batch in tokens.chunks(100) {
        world.api.post("/v1/expiries", json!({"tokens": batch})).await.expect(202);
    }
    world.run_for(1).await;
}

#[tokio::test(start_paused = true)]
async fn tokens_are_listed_by_date_and_each_parameter_selects() {
    let world = World::new().await;
    let created = json!({"id": "soon", "name": "Nightly ÉCOLE", "expires_at": at(2 * DAY)});
    world.api.publish(json!({"event": "token.created", "timestamp": at(-5), "data": created})).await;
    world
        .api
        .publish(json!({"event": "token.revoked", "timestamp": at(-3), "data": {"id": "a/b?c #%"}}))
        .await;
    let token = |id, day: i64| json!({"id": id, "expires_at": at(day * DAY)});
    import(
        &world,
        vec![
            token("late", 90),
            token("past", -1),
            token("a/b?c #%", 5),
            json!({"id": 7, "expires_at": null}),
        ],
    )
    .await;

    let soon = json!({"id": "soon", "name": "Nightly ÉCOLE", "state": "active", "created_at": at(-5),
        "expires_at": at(2 * DAY), "revoked_at": null, "last_used_at": null,
        "next_event": "token.expiring", "next_event_at": at(DAY)});
    assert_eq!(
        world.api.get("/v1/tokens?id=soon").await.expect(200),
        json!({"data": [soon], "meta": {"next_cursor": null}})
    );
    assert_eq!(world.api.tokens("state=revoked").await[0]["revoked_at"], json!(at(-3)));
    for (query, expected) in [
        (String::new(), vec!["past", "soon", "a/b?c #%", "late", "7"]),
        ("state=active".into(), vec!["soon", "late", "7"]),
        ("state=expired".into(), vec!["past"]),
        ("state=expired,revoked".into(), vec!["past", "a/b?c #%"]),
        (format!("expires_after={}", at(5 * DAY)), vec!["a/b?c #%", "late"]),
        (format!("expires_after={}&expires_before={}", at(0), at(5 * DAY)), vec!["soon", "a/b?c #%"]),
        (format!("state=active&expires_before={}", at(-DAY)), vec![]),
        ("search=y%20%C3%A9co".into(), vec!["soon"]),
        ("search=AT".into(), vec!["late"]),
        ("id=a%2Fb%3Fc%20%23%25".into(), vec!["a/b?c #%"]),
        ("id=soon&state=revoked".into(), vec![]),
        ("id=unknown".into(), vec![]),
    ] {
        assert_eq!(ids(&world.api, &query).await, expected, "{query}");
        assert_eq!(ids(&world.api, &format!("per_page=1&{query}")).await, expected, "{query}");
    }
    let stranger = world.api.with_new_key(&world.services, "ws_other", ALL_SCOPES).await;
    assert!(stranger.tokens("").await.is_empty() && stranger.tokens("id=soon").await.is_empty());
    let unscoped = world.api.with_new_key(&world.services, "ws_acme", &["webhooks:read"]).await;
    unscoped.get("/v1/tokens").await.refused(403, "events:read");
}

#[tokio::test(start_paused = true)]
async fn a_bad_parameter_is_a_422_that_names_it() {
    let world = World::new().await;
    let backwards = format!("expires_after={}&expires_before={}", at(1), at(0));
    for query in [
        "state=gone",
        "state=",
        "expires_after=soon",
        "expires_before=2027-01-01",
        "unused_since=30",
        "per_page=0",
        "per_page=many",
        "cursor=nope",
        "id=",
        "colour=red",
        &backwards,
    ] {
        world.api.get(&format!("/v1/tokens?{query}")).await.refused(422, query.split('=').next().unwrap());
    }
}

#[tokio::test(start_paused = true)]
async fn a_filter_that_few_match_reads_a_bounded_amount_and_hands_back_a_cursor() {
    let world = World::new().await;
    let token = |n: i64| json!({"id": format!("tok_{n}"), "expires_at": at(n - 999), "revoked": n == 699});
    import(&world, (0..700).map(token).collect()).await;
    let page = world.api.get("/v1/tokens?state=revoked").await.expect(200);
    assert!(page["data"] == json!([]) && page["meta"]["next_cursor"].is_string(), "{page}");
    assert_eq!(ids(&world.api, "state=revoked").await, ["tok_699"]);
    assert_eq!(ids(&world.api, "per_page=100&search=TOK").await.len(), 700);
    for query in ["search=k_699", "state=expired", &format!("expires_after={}", at(-400))] {
        world.dynamo.take_calls();
        world.api.get(&format!("/v1/tokens?{query}")).await.expect(200);
        let mut calls = world.dynamo.take_calls();
        calls.retain(|call| call == "Query" || call == "BatchGetItem");
        assert_eq!(calls, ["Query", "BatchGetItem"], "{query}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_import_records_revoked_tokens_and_counts_them() {
    let world = World::new().await;
    let tokens = json!([
        {"id": 5, "revoked": true, "expires_at": at(9 * DAY)}, {"id": 6, "revoked_at": at(-DAY)},
        {"id": 7, "revoked": false, "expires_at": null}, {"id": 8, "revoked": false, "revoked_at": at(0)},
        {"id": 9, "revoked": true, "revoked_at": "lately"}, {"id": 10, "revoked": "yes"},
    ]);
    let answer = world.api.post("/v1/expiries", json!({"tokens": tokens})).await.expect(202);
    let blamed: Vec<_> = answer["data"].as_array().unwrap().iter().map(|entry| &entry["field"]).collect();
    assert_eq!(
        json!([answer["revoked"], blamed]),
        json!([2, [null, null, null, "revoked_at", "revoked_at", "revoked"]])
    );
    import(&world, vec![json!({"id": 5, "expires_at": at(10 * DAY)})]).await;
    let revoked = world.api.tokens("state=revoked").await;
    let shown: Vec<_> = revoked.iter().map(|it| [&it["id"], &it["revoked_at"], &it["next_event"]]).collect();
    assert_eq!(json!(shown), json!([["5", null, null], ["6", at(-DAY), null]]));
    assert!(world.queues.schedule_count() == 0 && world.api.history("").await.is_empty());
}

#[tokio::test(start_paused = true)]
async fn settings_are_changed_one_by_one_and_null_is_the_default() {
    let world = World::new().await;
    let both = |it: Value| json!([it["expiry_warning_days"], it["dormant_after_days"]]);
    assert_eq!(both(world.api.get("/v1/settings").await.expect(200)), json!([null, null]));
    for (changes, expected) in [
        (json!({"expiry_warning_days": [3, 30, 3]}), json!([[30, 3], null])),
        (json!({"dormant_after_days": 90}), json!([[30, 3], 90])),
        (json!({}), json!([[30, 3], 90])),
        (json!({"expiry_warning_days": null}), json!([null, 90])),
        (json!({"dormant_after_days": null}), json!([null, null])),
    ] {
        assert_eq!(both(world.api.call("PATCH", "/v1/settings", changes).await.expect(200)), expected);
        assert_eq!(both(world.api.get("/v1/settings").await.expect(200)), expected);
    }
    for (field, value, status) in [
        ("expiry_warning_days", json!([]), 422),
        ("expiry_warning_days", json!([366]), 422),
        ("expiry_warning_days", json!("7,1"), 400),
        ("dormant_after_days", json!(0), 422),
        ("dormant_after_days", json!(3651), 422),
        ("colour", json!(1), 400),
    ] {
        world.api.call("PATCH", "/v1/settings", json!({field: value})).await.refused(status, field);
    }
    let reader = world.api.with_new_key(&world.services, "ws_acme", &["webhooks:read"]).await;
    reader.call("PATCH", "/v1/settings", json!({})).await.refused(403, "webhooks:write");
}

impl Api {
    /// Every page of a query of the tokens.
    pub async fn tokens(&self, query: &str) -> Vec<Value> {
        let (mut all, mut cursor) = (Vec::new(), String::new());
        loop {
            let page = self.get(&format!("/v1/tokens?{query}{cursor}")).await.expect(200);
            all.extend(page["data"].as_array().unwrap().clone());
            let Some(next) = page["meta"]["next_cursor"].as_str() else { return all };
            cursor = format!("&cursor={next}");
        }
    }
}
