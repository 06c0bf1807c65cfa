//! `deliveries`: a webhook's log.

use std::time::Duration;

use anyhow::{Result, ensure};
use reqwest::Method;
use tooken_domain::basics::invalid::excerpt;

use super::options::{ApiArgs, Listing};
use super::types;
use crate::client::answers::{Attempt, Delivery, Whole};
use crate::client::{ApiClient, Id, Patience, Query};
use crate::output::{Table, or_dash, print, print_fields, print_json, print_rows};

const POLL_EVERY: Duration = Duration::from_millis(500);
const FIELDS: &str = "id webhook_id event event_id event_count token_id status test redelivery_of recovered_by created_at \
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
        #[arg(long, value_name = "TYPE", value_parser = types::ANY)]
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
        mut delivery: Whole<Delivery>,
        json: bool,
    ) -> Result<()> {
        let path = format!("/v1/webhooks/{webhook}/deliveries/{}", delivery.id);
        while self.wait && delivery.status == "pending" && delivery.attempts.is_empty() {
            tokio::time::sleep(POLL_EVERY).await;
            delivery = api.call(Method::GET, &path, None, Patience::LONG).await?;
        }
        show(&delivery, json)?;
        ensure!(!self.wait || delivery.status == "succeeded", "the event has not arrived");
        Ok(())
    }
}

fn row(delivery: &Delivery) -> [String; 7] {
    [
        delivery.created_at.clone(),
        delivery.id.clone(),
        match (delivery.event_count, delivery.test) {
            (count @ 2.., _) => format!("{} ({count})", delivery.event),
            (_, true) => format!("{} (test)", delivery.event),
            _ => delivery.event.clone(),
        },
        excerpt(or_dash(delivery.token_id.as_deref())),
        delivery.status.clone() + if delivery.recovered_by.is_some() { " (recovered)" } else { "" },
        delivery.attempts.len().to_string(),
        delivery.attempts.last().map_or("-".to_owned(), answer),
    ]
}

fn attempt_row(attempt: &Attempt) -> [String; 5] {
    [
        attempt.number.to_string(),
        attempt.started_at.clone(),
        attempt.duration_ms.to_string(),
        answer(attempt),
        or_dash(attempt.response_body.as_deref()).to_owned(),
    ]
}

/// The endpoint's status code, or why there was none.
fn answer(attempt: &Attempt) -> String {
    match attempt.status_code {
        Some(code) => code.to_string(),
        None => or_dash(attempt.error.as_ref().map(|error| error.message.as_str())).to_owned(),
    }
}

fn show(delivery: &Whole<Delivery>, json: bool) -> Result<()> {
    if json {
        return print_json(delivery);
    }
    print_fields(&delivery.json, FIELDS)?;
    if !delivery.attempts.is_empty() {
        print("")?;
    }
    print_rows(
        ["ATTEMPT", "STARTED", "MS", "ANSWER", "RESPONSE"],
        delivery.attempts.iter().map(attempt_row).collect(),
    )
}
