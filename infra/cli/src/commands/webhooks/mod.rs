//! `webhooks`: managing them.

mod clearing;
mod recover;
mod rotation;
mod settings;
pub(super) mod source;

use anyhow::{Result, ensure};
use reqwest::Method;
use serde_json::json;
use tooken_domain::basics::invalid::excerpt;

use self::clearing::Clearing;
use self::settings::Settings;
use super::deliveries::Sending;
use super::options::{ApiArgs, PAGE, wrong_usage};
use super::question::{Confirmation, ask};
use super::types;
use crate::client::answers::{List, Stats, Webhook, Whole};
use crate::client::{ApiClient, Id, Query};
use crate::json::Json;
use crate::output::{self, Table, note, or_dash, print, print_fields, print_json};

const FIELDS: &str = "id url events status description created_at updated_at failing_since disabled_reason paused_at \
    format secret_url has_credentials headers filter rate_limit respect_retry_after disable_after_seconds \
    used_interval_seconds retry_schedule oauth2 tls previous_secret_expires_at secret";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    api: ApiArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the workspace's webhooks, oldest first
    List,
    /// Make a webhook, and print its signing secret this once
    #[command(
        after_help = source::HELP,
        mut_arg("endpoint", |endpoint| endpoint.required(true)),
        mut_arg("events", |events| events.required(true))
    )]
    Create(Settings),
    /// Show a webhook's settings, and how many events are undelivered
    Show {
        /// The webhook's id
        id: Id,
    },
    /// Change the settings that are given, and keep the rest
    #[command(after_help = source::HELP)]
    Update {
        /// The webhook's id
        id: Id,
        #[command(flatten)]
        settings: Settings,
        #[command(flatten)]
        clearing: Clearing,
    },
    /// Make a new signing secret, and print it this once
    RotateSecret(rotation::Args),
    /// Delete a webhook and its log
    Delete {
        /// The webhook's id
        id: Id,
        #[command(flatten)]
        confirmation: Confirmation,
    },
    /// Send a sample event to one webhook
    Test {
        /// The webhook's id
        id: Id,
        /// The sample's type [default: the first that the webhook names]
        #[arg(long, value_name = "TYPE", value_parser = types::ANY)]
        event: Option<String>,
        #[command(flatten)]
        sending: Sending,
    },
    /// Send a webhook the events that never arrived
    Recover(recover::Args),
}

pub(super) async fn run(args: Args) -> Result<()> {
    let (api, json) = (args.api.client()?, args.api.json);
    let print_webhook =
        |webhook: Json| if json { print_json(&webhook) } else { print_fields(&webhook, FIELDS) };
    match args.action {
        Action::List => list(&api, json).await,
        Action::Create(settings) => {
            print_webhook(
                api.change(Method::POST, "/v1/webhooks", Some(Json::of(&settings.changes()?))).await?,
            )?;
            note("Keep the secret: it is not shown again.");
            Ok(())
        }
        Action::Show { id } => show(&api, &id, json).await,
        Action::Update { id, settings, clearing } => {
            print_webhook(update(&api, &id, settings, &clearing).await?)
        }
        Action::RotateSecret(rotation) => rotation::run(&api, rotation, json).await,
        Action::Delete { id, confirmation } => {
            if confirmation.is_needed() {
                confirm_deletion(&api, &id).await?;
            }
            api.delete(&format!("/v1/webhooks/{id}")).await?;
            if json {
                print_json(&json!({"id": id.to_string(), "deleted": true}))
            } else {
                print(&format!("Deleted {id}"))
            }
        }
        Action::Test { id, event, sending } => {
            let body = event.map(|event| Json::of(&json!({"event": event})));
            let delivery = api.change(Method::POST, &format!("/v1/webhooks/{id}/test"), body).await?;
            sending.report(&api, &id, delivery, json).await
        }
        Action::Recover(recovery) => recover::run(&api, recovery, json).await,
    }
}

async fn list(api: &ApiClient, json: bool) -> Result<()> {
    // A workspace has no more webhooks than fit on a page.
    let webhooks: List<Whole<Webhook>> =
        api.get(Query::new("/v1/webhooks").with("per_page", PAGE).as_str()).await?;
    if webhooks.data.is_empty() {
        note("There are no webhooks; `webhooks create` makes one.");
    }
    Table::new(["ID", "STATUS", "URL", "EVENTS", "DESCRIPTION"], row, json)
        .cut_to_fit_after(2)
        .print(&webhooks.data)
}

fn row(webhook: &Webhook) -> [String; 5] {
    [
        webhook.id.clone(),
        webhook.status.clone() + if webhook.failing_since.is_some() { " (failing)" } else { "" },
        excerpt(&webhook.url),
        output::list(&webhook.events),
        excerpt(or_dash(webhook.description.as_deref())),
    ]
}

async fn show(api: &ApiClient, id: &Id, json: bool) -> Result<()> {
    let webhook: Whole<Webhook> = api.get(&format!("/v1/webhooks/{id}")).await?;
    let query = Query::new(format!("/v1/webhooks/{id}/stats")).with("since", &webhook.created_at);
    let stats: Stats = api.get(query.with("undelivered_only", true).as_str()).await?;
    if json {
        let shown = webhook
            .json
            .with("undelivered", &stats.undelivered)
            .with("undelivered_complete", &stats.undelivered_complete)
            .with("oldest_undelivered_at", &stats.oldest_undelivered_at);
        return print_json(&shown);
    }
    print_fields(&webhook.json, FIELDS)?;
    print("")?;
    let count = recover::events(stats.undelivered, stats.undelivered_complete);
    let Some(oldest) = &stats.oldest_undelivered_at else {
        return print(&format!("Undelivered: {count}."));
    };
    // Past the bound of the count there may be older ones.
    let since = if stats.undelivered_complete { oldest } else { &webhook.created_at };
    print(&format!("Undelivered: {count} since {since}. To send them:"))?;
    print(&format!("  tooken-webhooks webhooks recover {id} --since {since}"))
}

async fn confirm_deletion(api: &ApiClient, id: &Id) -> Result<()> {
    let webhook: Option<Webhook> = api.get_if_allowed(&format!("/v1/webhooks/{id}")).await?;
    let to = webhook.map(|webhook| format!(", which sends to {},", webhook.url)).unwrap_or_default();
    let answer = ask(&format!("Delete {id}{to} and its log for good? [y/N]"))?;
    ensure!(matches!(answer.to_lowercase().as_str(), "y" | "yes"), "nothing was deleted");
    Ok(())
}

async fn update(api: &ApiClient, id: &Id, settings: Settings, clearing: &Clearing) -> Result<Json> {
    let (path, mut changes) = (format!("/v1/webhooks/{id}"), settings.changes()?);
    clearing.apply(&mut changes);
    if changes.is_empty() {
        wrong_usage("give something to change; --url is the API's address, and --endpoint the webhook's");
    }
    // Or the slip of --url for --endpoint would hand the key to the endpoint.
    ensure!(api.is_the_api().await?, "--url must be the API's address; the webhook's is set with --endpoint");
    if clearing.may_lose_parts(&changes) {
        clearing.check_nothing_is_lost(&api.get(&path).await?, &changes)?;
    }
    api.change(Method::PATCH, &path, Some(Json::of(&changes))).await
}
