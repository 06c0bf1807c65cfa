//! Calls that wait out the rate limit and passing failures.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use anyhow::Result;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::Method;
use serde::de::DeserializeOwned;

use super::{ApiClient, Refusal, answer, typed};
use crate::json::Json;
use crate::output::note;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'-').remove(b'.').remove(b':');
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// How often to try again after a lost connection or a 5xx. A 429 is always waited out, as it changed nothing.
#[derive(Clone, Copy)]
pub(crate) struct Patience(u32);

impl Patience {
    /// For a call that may have taken effect, and must not take it twice.
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const BRIEF: Self = Self(3);
    /// About a minute, for a job that is under way.
    pub(crate) const LONG: Self = Self(16);
    pub(crate) const ENDLESS: Self = Self(u32::MAX);
}

/// The wait after this many failures: as asked, or else doubling up to four seconds.
pub(crate) fn backoff(failures: u32, asked: Option<Duration>) -> Duration {
    asked.unwrap_or_default().clamp(Duration::from_millis(125 << failures.min(5)), LONGEST_WAIT)
}

/// An id from the command line. It displays as one segment of a path.
#[derive(Clone)]
pub(crate) struct Id(String);

impl FromStr for Id {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim() {
            "" | "." | ".." => Err("that is not an id"),
            id => Ok(Self(id.to_owned())),
        }
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        utf8_percent_encode(&self.0, RESERVED).fmt(f)
    }
}

/// A path and its query.
#[derive(Clone)]
pub(crate) struct Query(String);

impl Query {
    pub(crate) fn new(path: impl Into<String>) -> Self {
        Self(path.into())
    }

    pub(crate) fn with(self, name: &str, value: impl ToString) -> Self {
        let joint = if self.0.contains('?') { '&' } else { '?' };
        Self(format!("{}{joint}{name}={}", self.0, utf8_percent_encode(&value.to_string(), RESERVED)))
    }

    pub(crate) fn maybe(self, name: &str, value: Option<impl ToString>) -> Self {
        value.into_iter().fold(self, |query, value| query.with(name, value))
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

impl ApiClient {
    pub(crate) async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        self.call(Method::GET, path, None, Patience::BRIEF).await
    }

    /// None if the key lacks the scope.
    pub(crate) async fn get_if_allowed<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>> {
        self.get_unless(path, &[403]).await
    }

    /// None if it is refused with one of these statuses.
    pub(crate) async fn get_unless<T: DeserializeOwned>(
        &self,
        path: &str,
        statuses: &[u16],
    ) -> Result<Option<T>> {
        match self.get(path).await {
            Err(error)
                if error.downcast_ref().is_some_and(|Refusal { status, .. }| statuses.contains(status)) =>
            {
                Ok(None)
            }
            answer => answer.map(Some),
        }
    }

    pub(crate) async fn change<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Option<Json>,
    ) -> Result<T> {
        self.call(method, path, body.as_ref(), Patience::NONE).await
    }

    pub(crate) async fn delete(&self, path: &str) -> Result<()> {
        self.change::<Json>(Method::DELETE, path, None).await.map(drop)
    }

    pub(crate) async fn call<T: DeserializeOwned>(
        &self,
        method: Method,
        path: &str,
        body: Option<&Json>,
        patience: Patience,
    ) -> Result<T> {
        let (mut failures, mut told) = (0_u32, false);
        loop {
            let request = self.request(method.clone(), path).body(body.map_or("", Json::raw).to_owned());
            let error = match answer(request).await {
                Ok(answer) if told => {
                    note("The API answers again.");
                    return typed(&answer);
                }
                Ok(answer) => return typed(&answer),
                Err(error) => error,
            };
            let refusal = error.downcast_ref::<Refusal>();
            let may_retry = match refusal.map(|refusal| refusal.status) {
                Some(429) => true,
                Some(500..) | None => failures < patience.0,
                Some(_) => false,
            };
            if !may_retry {
                return Err(error);
            }
            failures = failures.saturating_add(1);
            let wait = backoff(failures, refusal.and_then(|refusal| refusal.retry_after));
            if !told && wait > backoff(Patience::BRIEF.0, None) {
                note(&format!("Waiting, as {error:#}"));
                told = true;
            }
            tokio::time::sleep(wait).await;
        }
    }
}
