//! `events`: the history.

use anyhow::Result;
use tooken_domain::basics::invalid::{excerpt, is_unprintable};

use super::history::{self, Follower};
use super::options::{ApiArgs, Listing};
use super::types;
use crate::client::answers::{Event, EventFates, Sent, Skipped, Whole};
use crate::client::{ApiClient, Id};
use crate::json::Json;
use crate::output::{Table, list, note, or_dash, print, print_fields, print_json, print_rows, reader_gone};
use crate::server;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    api: ApiArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List events, newest first, or follow them
    List {
        /// Only these types, separated by commas
        #[arg(long, visible_alias = "event", value_name = "LIST", value_delimiter = ',', value_parser = types::IN_THE_HISTORY)]
        events: Vec<String>,
        /// Only this token's
        #[arg(long, value_name = "ID")]
        token: Option<String>,
        /// Print each event as it comes, from the present or --since, until stopped
        #[arg(long, short, conflicts_with_all = ["until", "limit", "all"])]
        follow: bool,
        #[command(flatten)]
        listing: Listing,
    },
    /// Show an event, where it went, and where it did not and why
    Show {
        /// The event's id
        id: Id,
    },
}

pub(super) async fn run(args: Args) -> Result<()> {
    let (api, json) = (args.api.client()?, args.api.json);
    let (events, token, follow, listing) = match args.action {
        Action::Show { id } => return show(&api, &id, json).await,
        Action::List { events, token, follow, listing } => (events, token, follow, listing),
    };
    let query = history::of_types(&events)?.maybe("token_id", token.as_deref());
    let mut table =
        Table::new(["RECEIVED", "ID", "EVENT", "TOKEN", "NAME", "WARNINGS"], row, json).with_json(lossless);
    if !follow {
        return listing.print(&api, query.with("order", "desc"), table).await;
    }
    let stop = server::stop_on_signal()?;
    let following = async {
        let follower = Follower::start(&api, query, listing.since).await?;
        note("Following the history; Ctrl-C stops.");
        follower.run(async |entries| table.print(&entries)).await
    };
    tokio::select! {
        outcome = following => outcome,
        () = stop.cancelled() => Ok(()),
        () = reader_gone() => Ok(()),
    }
}

fn row(entry: &Event) -> [String; 6] {
    [
        entry.received_at.clone(),
        entry.id.clone(),
        entry.event.clone(),
        excerpt(or_dash(entry.token_id.as_deref())),
        excerpt(&entry.data.field("name").to_string()),
        list(&entry.warnings),
    ]
}

/// An entry that loses no byte on one line of JSON: if `data` has to be respelled there, `body` has it as it was.
fn lossless(entry: &Whole<Event>) -> Json {
    let (json, body) = (entry.json.clone(), history::body(entry));
    if body.contains(is_unprintable) { json.with("body", &body) } else { json }
}

async fn show(api: &ApiClient, id: &Id, json: bool) -> Result<()> {
    let event: Whole<EventFates> = api.get(&format!("/v1/events/{id}")).await?;
    if json {
        return print_json(&event);
    }
    print_fields(&event.json, "id event token_id timestamp received_at warnings body")?;
    print("")?;
    let waiting = event.waiting.iter().map(|it| [it.webhook_id.as_str(), "-", "waiting"].map(str::to_owned));
    let rows: Vec<_> = event
        .deliveries
        .iter()
        .map(sent_row)
        .chain(waiting)
        .chain(event.skipped.iter().map(skipped_row))
        .collect();
    if rows.is_empty() {
        return print("It has no delivery: no webhook subscribed to it.");
    }
    print_rows(["WEBHOOK", "DELIVERY", "OUTCOME"], rows)
}

fn sent_row(sent: &Sent) -> [String; 3] {
    [&sent.webhook_id, &sent.delivery_id, &sent.status].map(String::clone)
}

fn skipped_row(skipped: &Skipped) -> [String; 3] {
    let reason = match skipped.reason.as_str() {
        "inactive" => "the webhook was inactive",
        "filter" => "the filter did not match",
        reason => reason,
    };
    [skipped.webhook_id.clone(), "-".to_owned(), format!("not sent: {reason}")]
}
