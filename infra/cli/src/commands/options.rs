//! Options that several commands share.

use std::collections::BTreeMap;

use anyhow::Result;
use clap::error::ErrorKind;
use jiff::{Span, SpanRelativeTo, Timestamp};
use serde::de::DeserializeOwned;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::time;

use crate::client::answers::{List, Whole};
use crate::client::{ApiClient, Query};
use crate::json::Json;
use crate::output::{Table, note};

/// The most that the API puts on a page.
pub(super) const PAGE: usize = 100;

// Global, so that they may stand before or after a subcommand. clap lets no global option be required.
#[derive(clap::Args)]
#[command(next_help_heading = "API options")]
pub(super) struct ApiArgs {
    /// The API's URL
    #[arg(long, global = true, env = "TOOKEN_URL")]
    pub url: Option<String>,
    /// An API key
    #[arg(long, global = true, env = "TOOKEN_API_KEY", hide_env_values = true)]
    pub key: Option<String>,
    /// Print each result as one line of JSON
    #[arg(long, global = true)]
    pub json: bool,
}

impl ApiArgs {
    pub(super) fn client(&self) -> Result<ApiClient> {
        match (&self.url, self.key.as_deref().filter(|key| !key.trim().is_empty())) {
            (None, _) => wrong_usage("give the API's URL with --url or TOOKEN_URL"),
            (_, None) => wrong_usage("give a key with --key or TOOKEN_API_KEY"),
            (Some(url), Some(key)) => ApiClient::new(url, key),
        }
    }
}

/// Ends the process as clap does, with exit code 2.
pub(super) fn wrong_usage(message: &str) -> ! {
    clap::Error::raw(ErrorKind::MissingRequiredArgument, format!("{message}\n")).exit()
}

/// An object's fields, without those that hold nothing.
pub(super) fn given(object: serde_json::Value) -> BTreeMap<String, Json> {
    let mut fields: BTreeMap<String, Json> = Json::of(&object).read().unwrap_or_default();
    fields.retain(|_, value| !matches!(value.raw(), "null" | "{}"));
    fields
}

pub(super) fn workspace(text: &str) -> Result<WorkspaceId, String> {
    WorkspaceId::parse(text.trim()).map_err(|invalid| invalid.message)
}

/// Reads a time, `now`, or a span back from now such as `90m` or `3d`.
pub(super) fn moment(text: &str) -> Result<Timestamp, String> {
    let span = text.parse::<Span>().and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
    match span {
        Ok(span) => Ok(time::plus(Timestamp::now(), -span.as_secs().abs())),
        Err(_) if text == "now" => Ok(Timestamp::now()),
        Err(_) => time::parse("time", text).map_err(|invalid| {
            format!("{}, or say how long ago, as in 2h", invalid.message.trim_start_matches("time: "))
        }),
    }
}

#[derive(clap::Args)]
pub(super) struct Listing {
    /// Only from this time, or this long ago, as in 2h or 3d
    #[arg(long, value_name = "TIME", value_parser = moment)]
    pub since: Option<Timestamp>,
    /// Only up to this time, or this long ago
    #[arg(long, value_name = "TIME", value_parser = moment)]
    until: Option<Timestamp>,
    /// The most to list
    #[arg(long, value_name = "N", default_value = "25")]
    limit: std::num::NonZeroUsize,
    /// List them all
    #[arg(long, conflicts_with = "limit")]
    all: bool,
}

impl Listing {
    pub(super) async fn print<T: DeserializeOwned, const N: usize>(
        &self,
        api: &ApiClient,
        query: Query,
        table: Table<T, N>,
    ) -> Result<()> {
        let query = query.maybe("since", self.since).maybe("until", self.until);
        let limit = if self.all { usize::MAX } else { self.limit.get() };
        // One more than is wanted shows whether there are more.
        print_pages(api, query.with("per_page", limit.saturating_add(1).min(PAGE)), limit, table).await
    }
}

/// Prints up to `limit` items of a list, reading on past short and empty pages.
pub(super) async fn print_pages<T: DeserializeOwned, const N: usize>(
    api: &ApiClient,
    query: Query,
    limit: usize,
    mut table: Table<T, N>,
) -> Result<()> {
    take_pages(api, query, limit, |items| table.print(items)).await
}

/// Hands over each page, even an empty one, and then notes if there was nothing or there is more.
pub(super) async fn take_pages<T: DeserializeOwned>(
    api: &ApiClient,
    query: Query,
    limit: usize,
    mut take: impl FnMut(&[Whole<T>]) -> Result<()>,
) -> Result<()> {
    let (mut cursor, mut seen) = (None::<String>, 0);
    loop {
        let List::<Whole<T>> { data: items, meta } =
            api.get(query.clone().maybe("cursor", cursor).as_str()).await?;
        take(&items[..items.len().min(limit - seen)])?;
        seen += items.len();
        cursor = meta.next_cursor;
        if cursor.is_none() || seen > limit {
            break;
        }
    }
    if seen == 0 {
        note("None found.");
    } else if seen > limit {
        note(&format!("There are more than these {limit}; pass --limit or --all."));
    }
    Ok(())
}
