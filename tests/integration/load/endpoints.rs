//! Endpoints and token servers that take their time, and the record of every request.

use std::collections::BTreeMap;
use std::time::Duration;

use async_trait::async_trait;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};
use tooken_delivery::transport::{Answer, Options, Request, TIME_LIMIT, Transport};
use tooken_domain::delivery::{AttemptError, ErrorKind};

use crate::world::START;

pub const TOKEN_URL: &str = "https://tokens.example/";
pub const TOKEN_SECONDS: f64 = 3.0;

/// Times here are seconds since the world began.
#[derive(Debug, Clone, Default)]
pub struct Endpoint {
    pub workspace: usize,
    /// How long it takes outside its bad spell.
    pub seconds: f64,
    /// When it is unwell, how long it then takes, and what it then answers.
    pub bad_spell: Option<(std::ops::Range<f64>, f64, u16)>,
    pub has_slow_token_server: bool,
    pub rate_limit: Option<u32>,
}

#[derive(Debug, Clone)]
pub struct Seen {
    pub url: String,
    pub event: String,
    pub event_id: String,
    /// The event's timestamp.
    pub published: f64,
    /// When its attempt began, which is before any token was fetched.
    pub began: f64,
    pub ended: f64,
}

pub struct Endpoints {
    began: Instant,
    pub all: Mutex<BTreeMap<String, Endpoint>>,
    pub seen: Mutex<Vec<Seen>>,
}

impl Endpoints {
    pub fn new() -> Self {
        Self { began: Instant::now(), all: Mutex::default(), seen: Mutex::default() }
    }
}

#[async_trait]
impl Transport for Endpoints {
    async fn post_with(&self, request: Request, _: Options<'_>) -> Result<Answer, AttemptError> {
        if request.url == TOKEN_URL {
            sleep(Duration::from_secs_f64(TOKEN_SECONDS)).await;
            let body =
                json!({"access_token": "a-token-for-tests", "token_type": "Bearer"}).to_string().into();
            return Ok(Answer { status: 200, body, ..Answer::default() });
        }
        let (endpoint, now) = (self.all.lock()[&request.url].clone(), self.began.elapsed().as_secs_f64());
        let unwell = endpoint.bad_spell.filter(|(spell, ..)| spell.contains(&now));
        let (seconds, status) =
            unwell.map_or((endpoint.seconds, 200), |(_, seconds, status)| (seconds, status));
        let takes = Duration::from_secs_f64(seconds).min(TIME_LIMIT);
        let body: Value = serde_json::from_slice(&request.body).unwrap();
        let published: jiff::Timestamp = body["timestamp"].as_str().unwrap().parse().unwrap();
        self.seen.lock().push(Seen {
            url: request.url,
            event: body["event"].as_str().unwrap().to_owned(),
            event_id: request.headers.into_iter().find(|(name, _)| name == "webhook-id").unwrap().1,
            published: published.duration_since(START).as_secs_f64(),
            began: now - if endpoint.has_slow_token_server { TOKEN_SECONDS } else { 0.0 },
            ended: now + takes.as_secs_f64(),
        });
        sleep(takes).await;
        if takes == TIME_LIMIT {
            return Err(AttemptError { kind: ErrorKind::Timeout, message: "No answer.".to_owned() });
        }
        Ok(Answer { status, ..Answer::default() })
    }
}
