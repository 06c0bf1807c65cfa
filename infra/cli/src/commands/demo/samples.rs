//! Made-up tokens, so that the demo's Tokens page has some of every kind.

use std::time::Duration;

use anyhow::{Context, Result};
use jiff::Timestamp;
use reqwest::Method;
use serde_json::{Value, json};
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::event::catalog::{TOKEN_CREATED, TOKEN_REVOKED, TOKEN_ROTATED, TOKEN_USED};

use super::PATIENCE_SECONDS;
use crate::client::answers::List;
use crate::client::{ApiClient, Query};
use crate::commands::tokens;
use crate::json::Json;

const HOUR: i64 = 3600;
const POLL_EVERY: Duration = Duration::from_millis(50);

/// A token's story, in days from now.
struct Sample {
    name: &'static str,
    created: i64,
    expires: Option<i64>,
    used: Option<i64>,
    later: Option<(&'static str, i64)>,
}

const SAMPLES: [Sample; 14] = [
    Sample::new("ci-deploy", -88, Some(2), Some(0)),
    Sample::new("staging-tests", -85, Some(5), Some(-41)),
    Sample::new("billing-export", -356, Some(9), Some(-1)),
    Sample::new("terraform-cloud", -166, Some(14), Some(0)).then(TOKEN_ROTATED, -76),
    Sample::new("contractor-laptop", -69, Some(21), None),
    Sample::new("grafana-metrics", -337, Some(28), Some(0)),
    Sample::new("mobile-release", -120, Some(60), Some(-6)),
    Sample::new("data-warehouse-sync", -200, Some(165), Some(0)).then(TOKEN_ROTATED, -15),
    Sample::new("hackathon-bot", -140, Some(225), Some(-137)),
    Sample::new("status-page", -410, None, Some(0)),
    Sample::new("old-crm-import", -520, None, Some(-190)),
    Sample::new("load-test", -34, Some(-4), Some(-20)),
    Sample::new("partner-trial", -42, Some(-12), Some(-13)),
    Sample::new("support-console", -75, Some(15), Some(-4)).then(TOKEN_REVOKED, -3),
];

impl Sample {
    const fn new(name: &'static str, created: i64, expires: Option<i64>, used: Option<i64>) -> Self {
        Self { name, created, expires, used, later: None }
    }

    const fn then(self, event: &'static str, day: i64) -> Self {
        Self { later: Some((event, day)), ..self }
    }

    fn id(&self) -> String {
        format!("tok_demo_{}", self.name.replace('-', "_"))
    }

    fn events(&self, now: Timestamp) -> Vec<Value> {
        // Off the whole day, so that no warning falls due while the demo runs.
        let time = |day: i64| plus(now, day * DAY - 2 * HOUR);
        let event = |(event, day)| {
            let mut data = json!({"id": self.id(), "name": self.name});
            if [TOKEN_CREATED, TOKEN_ROTATED].contains(&event) {
                data["expires_at"] = json!(self.expires.map(time));
            }
            json!({"event": event, "timestamp": time(day), "data": data})
        };
        let story = [Some((TOKEN_CREATED, self.created)), self.later, self.used.map(|day| (TOKEN_USED, day))];
        story.into_iter().flatten().map(event).collect()
    }

    async fn is_recorded(&self, api: &ApiClient, tracks_use: bool) -> Result<bool> {
        let timeline = Query::new("/v1/events").with("token_id", self.id());
        let timeline: List<Json> = api.get(timeline.as_str()).await?;
        let awaits_use = tracks_use && self.used.is_some();
        let token = tokens::find(api, &self.id()).await?;
        Ok(timeline.data.len() > usize::from(self.later.is_some())
            && token.is_some_and(|token| !awaits_use || token.last_used_at.is_some()))
    }
}

/// Publishes the tokens that are not known yet, and waits until they are, so that no later webhook is sent them.
pub(super) async fn add(api: &ApiClient, tracks_use: bool) -> Result<usize> {
    let mut missing = Vec::new();
    for sample in &SAMPLES {
        if tokens::find(api, &sample.id()).await?.is_none() {
            missing.push(sample);
        }
    }
    let now = Timestamp::from_second(Timestamp::now().as_second())?;
    let events: Vec<Value> = missing.iter().flat_map(|sample| sample.events(now)).collect();
    if !events.is_empty() {
        let batch = Json::of(&json!({"events": events}));
        api.change::<Json>(Method::POST, "/v1/events/batch", Some(batch)).await?;
    }
    let recorded = async {
        for sample in missing {
            while !sample.is_recorded(api, tracks_use).await? {
                tokio::time::sleep(POLL_EVERY).await;
            }
        }
        Ok(SAMPLES.len())
    };
    let recorded = tokio::time::timeout(Duration::from_secs(PATIENCE_SECONDS), recorded).await;
    recorded.context("the demo's tokens were not recorded")?
}
