//! `events`: the history.

use anyhow::Result;
use tooken_domain::basics::invalid::{excerpt, is_unprintable};

use super::history::{self, Follower};
use super::options::{ApiArgs, Listing};
use crate::client::{ApiClient, Id};
use crate::json::Json;
use crate::output::{Table, note, print, print_fields, print_json, reader_gone};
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
        #[arg(long, visible_alias = "event", value_name = "LIST", value_delimiter = ',')]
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
        Table::new(["RECEIVED", "ID", "EVENT", "TOKEN", "NAME", "WARNINGS"], row, json).with_json(whole);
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

fn row(entry: &Json) -> [String; 6] {
    let field = |name| entry.get(name).to_string();
    let name = excerpt(&entry.get("data").get("name").to_string());
    [field("received_at"), field("id"), field("event"), excerpt(&field("token_id")), name, field("warnings")]
}

/// An entry that loses no byte on one line of JSON: if `data` has to be respelled there, `body` has it as it was.
fn whole(entry: &Json) -> Json {
    match history::body(entry) {
        Ok(body) if body.contains(is_unprintable) => entry.clone().with("body", &Json::of(&body)),
        _ => entry.clone(),
    }
}

async fn show(api: &ApiClient, id: &Id, json: bool) -> Result<()> {
    let event = api.get(&format!("/v1/events/{id}")).await?;
    if json {
        return print_json(&event);
    }
    print_fields(&event, "id event token_id timestamp received_at warnings body")?;
    print("")?;
    let fates = [event.get("deliveries").items(), event.get("skipped").items()].concat();
    if fates.is_empty() {
        return print("It has no delivery: no webhook subscribed to it, or it is still queued.");
    }
    Table::new(["WEBHOOK", "DELIVERY", "OUTCOME"], fate, false).print(&fates)
}

fn fate(fate: &Json) -> [String; 3] {
    let outcome = match fate.get("reason").read::<&str>() {
        Some("inactive") => "not sent: the webhook was inactive".to_owned(),
        Some("filter") => "not sent: the filter did not match".to_owned(),
        Some(reason) => format!("not sent: {reason}"),
        None => fate.get("status").to_string(),
    };
    [fate.get("webhook_id").to_string(), fate.get("delivery_id").to_string(), outcome]
}
