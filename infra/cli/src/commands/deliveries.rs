//! `deliveries`: a webhook's log.

use std::time::Duration;

use anyhow::{Result, ensure};
use reqwest::Method;
use tooken_domain::basics::invalid::excerpt;

use super::options::{ApiArgs, Listing};
use crate::client::{ApiClient, Id, Patience, Query};
use crate::json::Json;
use crate::output::{Table, print, print_fields, print_json};

const POLL_EVERY: Duration = Duration::from_millis(500);
const FIELDS: &str = "id webhook_id event event_id token_id status test redelivery_of recovered_by created_at \
    next_attempt_at body";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    api: ApiArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List a webhook's deliveries, newest first
    List {
        /// The webhook's id
        webhook: Id,
        /// Only those with this status
        #[arg(long, value_parser = ["pending", "succeeded", "failed", "cancelled"])]
        status: Option<String>,
        /// Only this type
        #[arg(long, value_name = "TYPE")]
        event: Option<String>,
        /// Only this event's
        #[arg(long, value_name = "ID")]
        event_id: Option<String>,
        /// Only this token's
        #[arg(long, value_name = "ID")]
        token: Option<String>,
        #[command(flatten)]
        listing: Listing,
    },
    /// Show a delivery, with its body and each attempt
    Show {
        /// The webhook's id
        webhook: Id,
        /// The delivery's id
        delivery: Id,
    },
    /// Send a delivery's event again, as a new delivery
    Redeliver {
        /// The webhook's id
        webhook: Id,
        /// The delivery's id
        delivery: Id,
        #[command(flatten)]
        sending: Sending,
    },
}

pub(super) async fn run(args: Args) -> Result<()> {
    let (api, json) = (args.api.client()?, args.api.json);
    match args.action {
        Action::List { webhook, status, event, event_id, token, listing } => {
            let query = Query::new(format!("/v1/webhooks/{webhook}/deliveries"))
                .maybe("status", status)
                .maybe("event", event)
                .maybe("event_id", event_id)
                .maybe("token_id", token);
            let heading = ["CREATED", "ID", "EVENT", "TOKEN", "STATUS", "ATTEMPTS", "LAST ANSWER"];
            listing.print(&api, query, Table::new(heading, row, json)).await
        }
        Action::Show { webhook, delivery } => {
            show(&api.get(&format!("/v1/webhooks/{webhook}/deliveries/{delivery}")).await?, json)
        }
        Action::Redeliver { webhook, delivery, sending } => {
            let path = format!("/v1/webhooks/{webhook}/deliveries/{delivery}/redeliver");
            sending.report(&api, &webhook, api.change(Method::POST, &path, None).await?, json).await
        }
    }
}

#[derive(clap::Args)]
pub(super) struct Sending {
    /// Wait for the first attempt, and exit with 1 unless it succeeds
    #[arg(long)]
    wait: bool,
}

impl Sending {
    /// Shows a delivery that has just been made.
    pub(super) async fn report(
        &self,
        api: &ApiClient,
        webhook: &Id,
        mut delivery: Json,
        json: bool,
    ) -> Result<()> {
        let path = format!("/v1/webhooks/{webhook}/deliveries/{}", delivery.get("id"));
        let has_status = |delivery: &Json, status: &str| delivery.get("status").to_string() == status;
        while self.wait && has_status(&delivery, "pending") && delivery.get("attempts").items().is_empty() {
            tokio::time::sleep(POLL_EVERY).await;
            delivery = api.call(Method::GET, &path, None, Patience::LONG).await?;
        }
        show(&delivery, json)?;
        ensure!(!self.wait || has_status(&delivery, "succeeded"), "the event has not arrived");
        Ok(())
    }
}

fn row(delivery: &Json) -> [String; 7] {
    let field = |name| delivery.get(name).to_string();
    let attempts = delivery.get("attempts").items();
    let event = field("event") + if delivery.get("test").is_true() { " (test)" } else { "" };
    let status = field("status") + if delivery.get("recovered_by").is_null() { "" } else { " (recovered)" };
    let answer = attempts.last().map_or("-".to_owned(), answer);
    [
        field("created_at"),
        field("id"),
        event,
        excerpt(&field("token_id")),
        status,
        attempts.len().to_string(),
        answer,
    ]
}

/// The endpoint's status code, or why there was none.
fn answer(attempt: &Json) -> String {
    match attempt.get("status_code") {
        code if code.is_null() => attempt.get("error").get("message").to_string(),
        code => code.to_string(),
    }
}

fn show(delivery: &Json, json: bool) -> Result<()> {
    if json {
        return print_json(delivery);
    }
    print_fields(delivery, FIELDS)?;
    let attempts = delivery.get("attempts").items();
    if !attempts.is_empty() {
        print("")?;
    }
    let row = |attempt: &Json| {
        let field = |name| attempt.get(name).to_string();
        [field("number"), field("started_at"), field("duration_ms"), answer(attempt), field("response_body")]
    };
    Table::new(["ATTEMPT", "STARTED", "MS", "ANSWER", "RESPONSE"], row, false).print(&attempts)
}
