//! `tokens`: what the service knows of each token.

mod spreadsheet;

use std::num::NonZeroUsize;

use anyhow::{Context, Result};
use clap::builder::NonEmptyStringValueParser;
use jiff::{Span, SpanRelativeTo, Timestamp};
use serde::Deserialize;
use tooken_domain::basics::invalid::excerpt;
use tooken_domain::basics::time::plus;

use super::options::{ApiArgs, PAGE, take_pages, wrong_usage};
use crate::client::answers::{List, Whole};
use crate::client::{ApiClient, Query};
use crate::output::{Table, or_dash, print_fields, print_json};

const FIELDS: &str = "id name state created_at expires_at revoked_at last_used_at next_event next_event_at";
const ROWS_IN_A_TABLE: usize = 25;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
    /// Print CSV, in which no name or id becomes a formula
    #[arg(long, global = true)]
    csv: bool,
    #[command(flatten)]
    api: ApiArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List tokens, the soonest to expire first
    List {
        #[command(flatten)]
        filters: Filters,
        /// The most to list [default: 25 in a table, and all with --csv or --json]
        #[arg(long, value_name = "N")]
        limit: Option<NonZeroUsize>,
        /// List them all
        #[arg(long, conflicts_with = "limit")]
        all: bool,
    },
    /// Show a token, with its last use and its next expiry event
    Show {
        /// The token's whole id
        #[arg(value_parser = NonEmptyStringValueParser::new())]
        id: String,
    },
}

#[derive(clap::Args)]
struct Filters {
    /// Only the active tokens that expire within this long, as in 30d
    #[arg(long, value_name = "SPAN", value_parser = seconds)]
    expiring_within: Option<i64>,
    /// Only those with no known use for this long, as in 90d
    #[arg(long, value_name = "SPAN", value_parser = seconds)]
    unused_for: Option<i64>,
    /// Only those in these states, separated by commas
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = ["active", "expired", "revoked"])]
    state: Vec<String>,
    /// Only those with this in their name or id, in any letter case
    #[arg(long, value_name = "TEXT")]
    search: Option<String>,
}

impl Filters {
    fn into_query(self, now: Timestamp) -> Query {
        let states = Some(self.state.join(",")).filter(|states| !states.is_empty());
        Query::new("/v1/tokens")
            // A revoked token keeps its date, but nobody is waiting for it.
            .maybe("state", states.or(self.expiring_within.map(|_| "active".to_owned())))
            .maybe("expires_after", self.expiring_within.map(|_| now))
            .maybe("expires_before", self.expiring_within.map(|span| plus(now, span)))
            .maybe("unused_since", self.unused_for.map(|span| plus(now, -span).max(Timestamp::UNIX_EPOCH)))
            .maybe("search", self.search)
    }
}

fn seconds(text: &str) -> Result<i64, &'static str> {
    let span = text.parse::<Span>().and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
    let seconds = span.ok().map(|span| span.as_secs()).filter(|seconds| *seconds > 0);
    seconds.ok_or("give a length of time in hours, days or weeks, as in 12h, 30d or 2w")
}

#[derive(Deserialize)]
pub(super) struct Token {
    id: String,
    name: Option<String>,
    state: String,
    expires_at: Option<String>,
    pub last_used_at: Option<String>,
}

pub(super) async fn run(args: Args) -> Result<()> {
    let (csv, json) = (args.csv, args.api.json);
    if csv && json {
        wrong_usage("--csv cannot be used with --json");
    }
    let api = args.api.client()?;
    match args.action {
        Action::List { filters, limit, all } => {
            let usual = if all || csv || json { usize::MAX } else { ROWS_IN_A_TABLE };
            let limit = limit.map_or(usual, NonZeroUsize::get);
            let query = filters.into_query(Timestamp::now()).with("per_page", PAGE);
            if csv {
                let mut sheet = spreadsheet::Sheet::new(FIELDS);
                return take_pages(&api, query, limit, |tokens: &[Whole<Token>]| sheet.print(tokens)).await;
            }
            let mut table = Table::new(["ID", "NAME", "STATE", "EXPIRES", "LAST USED"], row, json);
            take_pages(&api, query, limit, |tokens| table.print(tokens)).await
        }
        Action::Show { id } => {
            let token = find(&api, &id).await?.with_context(|| {
                format!("no token has the id \"{}\"; `tokens list --search` finds one by name", excerpt(&id))
            })?;
            match (csv, json) {
                (true, _) => spreadsheet::Sheet::new(FIELDS).print(&[token]),
                (_, true) => print_json(&token),
                _ => print_fields(&token.json, FIELDS),
            }
        }
    }
}

/// Asks by query, since a gateway would decode or cut a path at a space, `%`, `/`, `#` or `?`.
pub(super) async fn find(api: &ApiClient, id: &str) -> Result<Option<Whole<Token>>> {
    let found: List<Whole<Token>> = api.get(Query::new("/v1/tokens").with("id", id).as_str()).await?;
    Ok(found.data.into_iter().next())
}

fn row(token: &Token) -> [String; 5] {
    [
        excerpt(&token.id),
        excerpt(or_dash(token.name.as_deref())),
        token.state.clone(),
        or_dash(token.expires_at.as_deref()).to_owned(),
        or_dash(token.last_used_at.as_deref()).to_owned(),
    ]
}
