//! Following the event history, for `events list --follow` and `forward`.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use reqwest::Method;
use tooken_domain::event::catalog::{ALL, is_lifecycle};
use tooken_domain::event::envelope;

use super::options::PAGE;
use crate::client::answers::{Event, List, Whole};
use crate::client::{ApiClient, Patience, Query};
use crate::output::note;

// A workspace has 1,000 calls a minute. Following takes 60 of them, and catching up at most 300.
const POLL_EVERY: Duration = Duration::from_secs(1);
const CATCH_UP_EVERY: Duration = Duration::from_millis(200);

/// The history, narrowed to these types if there are any.
pub(super) fn of_types(types: &[String]) -> Result<Query> {
    ensure!(
        types.iter().all(|name| is_lifecycle(name)),
        "token.used is not kept in the history; it goes only to webhooks, whose logs `deliveries list` shows"
    );
    let is_narrowed = !types.is_empty() && !types.iter().any(|name| name == ALL);
    Ok(Query::new("/v1/events").maybe("event", is_narrowed.then(|| types.join(","))))
}

/// The text that a webhook is sent for an entry.
pub(super) fn body(entry: &Event) -> String {
    envelope(&entry.event, entry.timestamp, entry.data.raw())
}

/// Sees each event once, in order, across any outage: the cursor moves only with a page that was read.
pub(super) struct Follower<'a> {
    api: &'a ApiClient,
    query: Query,
    page: List<Whole<Event>>,
}

impl<'a> Follower<'a> {
    /// Reads the first page, so that a wrong URL or key fails at once. By default it starts at the present.
    pub(super) async fn start(api: &'a ApiClient, query: Query, since: Option<Timestamp>) -> Result<Self> {
        let since = match since {
            Some(since) => since,
            None => api.now().await?,
        };
        let query = query.with("order", "asc").with("since", since).with("per_page", PAGE);
        Ok(Self { api, page: api.get(query.as_str()).await?, query })
    }

    /// Hands over each page of entries, until something fails for good.
    pub(super) async fn run(
        mut self,
        mut take: impl AsyncFnMut(Vec<Whole<Event>>) -> Result<()>,
    ) -> Result<()> {
        loop {
            let List { data, meta } = self.page;
            if meta.gap {
                note(
                    "Events may be missing here: the history no longer goes back to where this was reading.",
                );
            }
            take(data).await?;
            let cursor = meta.next_cursor.context("the API gave no cursor to follow")?;
            tokio::time::sleep(if meta.has_more { CATCH_UP_EVERY } else { POLL_EVERY }).await;
            let next = self.query.clone().with("cursor", cursor);
            self.page = self.api.call(Method::GET, next.as_str(), None, Patience::ENDLESS).await?;
        }
    }
}
