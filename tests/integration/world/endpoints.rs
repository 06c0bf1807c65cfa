//! Endpoints on the test clock. Each answers by a rule given for its URL, or with 200.

use std::collections::BTreeMap;
use std::sync::Arc;

use async_trait::async_trait;
use jiff::Timestamp;
use parking_lot::Mutex;
use serde_json::Value;
use tooken_delivery::transport::{Answer, Options, Request, TIME_LIMIT, Transport};
use tooken_domain::delivery::{AttemptError, ErrorKind};

use super::START;
use super::chaos::Chaos;
use super::process::Process;

#[derive(Debug, Clone)]
pub struct Arrival {
    pub url: String,
    pub headers: BTreeMap<String, String>,
    pub body: String,
    pub at: Timestamp,
    pub sender: Option<Arc<Process>>,
}

impl Arrival {
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", String::as_str)
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    /// Seconds since the world began.
    pub fn second(&self) -> f64 {
        self.at.duration_since(START).as_secs_f64()
    }
}

/// None is silence.
type Rule = Arc<dyn Fn(&Arrival) -> Option<Answer> + Send + Sync>;

pub fn status(status: u16) -> Option<Answer> {
    Some(Answer { status, ..Answer::default() })
}

pub struct Endpoints {
    chaos: Arc<Chaos>,
    rules: Mutex<BTreeMap<String, Rule>>,
    arrivals: Mutex<Vec<Arrival>>,
}

impl Endpoints {
    pub fn new(chaos: Arc<Chaos>) -> Self {
        Self { chaos, rules: Mutex::default(), arrivals: Mutex::default() }
    }

    pub fn rule(&self, url: &str, rule: impl Fn(&Arrival) -> Option<Answer> + Send + Sync + 'static) {
        self.rules.lock().insert(url.to_owned(), Arc::new(rule));
    }

    pub fn answer(&self, url: &str, code: u16) {
        self.rule(url, move |_| status(code));
    }

    pub fn all(&self) -> Vec<Arrival> {
        self.arrivals.lock().clone()
    }

    pub fn at(&self, url: &str) -> Vec<Arrival> {
        self.arrivals.lock().iter().filter(|arrival| arrival.url == url).cloned().collect()
    }

    pub fn seconds_at(&self, url: &str) -> Vec<f64> {
        self.at(url).iter().map(Arrival::second).collect()
    }

    pub fn events_at(&self, url: &str) -> Vec<String> {
        self.at(url).iter().map(|arrival| arrival.header("x-tooken-event").to_owned()).collect()
    }
}

#[async_trait]
impl Transport for Endpoints {
    async fn post_with(&self, request: Request, _: Options<'_>) -> Result<Answer, AttemptError> {
        self.chaos.boundary().await;
        let arrival = Arrival {
            url: request.url,
            headers: request.headers.into_iter().collect(),
            body: String::from_utf8(request.body.into()).unwrap(),
            at: self.chaos.now(),
            sender: Process::current(),
        };
        let rule = self.rules.lock().get(&arrival.url).cloned();
        let answer = rule.map_or(status(200), |rule| rule(&arrival));
        self.arrivals.lock().push(arrival);
        if answer.is_none() {
            tokio::time::sleep(TIME_LIMIT).await;
        }
        self.chaos.boundary().await;
        answer.ok_or_else(|| AttemptError { kind: ErrorKind::Timeout, message: "No answer.".to_owned() })
    }
}
