//! `webhooks`: managing them.

mod changes;
mod clearing;
mod health;
mod list;
mod recover;
mod rotation;
mod settings;
mod show;
pub(super) mod source;

use anyhow::{Result, ensure};
use reqwest::Method;
use serde_json::json;

use self::clearing::Clearing;
use self::settings::Settings;
use super::deliveries::Sending;
use super::options::{ApiArgs, wrong_usage};
use super::question::{Confirmation, ask};
use super::types;
use crate::client::answers::{Webhook, Whole};
use crate::client::{ApiClient, Id};
use crate::json::Json;
use crate::output::{note, note_warnings, print, print_fields, print_json};

const FIELDS: &str = "id url events status description created_at updated_at failing_since disabled_reason paused_at \
    acknowledged_until format batch_size role_arn secret_url has_credentials headers filter rate_limit respect_retry_after \
    disable_after_seconds used_interval_seconds retry_schedule oauth2 tls previous_secret_expires_at secret";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    api: ApiArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the workspace's webhooks and their health, oldest first
    List,
    /// Make a webhook, and print its signing secret this once
    #[command(
        after_help = source::HELP,
        mut_arg("endpoint", |endpoint| endpoint.required(true)),
        mut_arg("events", |events| events.required(true))
    )]
    Create(Settings),
    /// Show a webhook's settings and health, and what it is owed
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
    /// List who changed a webhook and how, newest first
    Changes(changes::Args),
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
    let print_webhook = |webhook: Whole<Webhook>| {
        note_warnings(&webhook.warnings);
        if json { print_json(&webhook) } else { print_fields(&webhook.json, FIELDS) }
    };
    match args.action {
        Action::List => list::run(&api, json).await,
        Action::Create(settings) => {
            print_webhook(
                api.change(Method::POST, "/v1/webhooks", Some(Json::of(&settings.changes()?))).await?,
            )?;
            note("Keep the secret: it is not shown again.");
            Ok(())
        }
        Action::Show { id } => show::run(&api, &id, json).await,
        Action::Changes(changes) => changes::run(&api, changes, json).await,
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

async fn confirm_deletion(api: &ApiClient, id: &Id) -> Result<()> {
    let webhook: Option<Webhook> = api.get_if_allowed(&format!("/v1/webhooks/{id}")).await?;
    let to = webhook.map(|webhook| format!(", which sends to {},", webhook.url)).unwrap_or_default();
    let answer = ask(&format!("Delete {id}{to} and its log for good? [y/N]"))?;
    ensure!(matches!(answer.to_lowercase().as_str(), "y" | "yes"), "nothing was deleted");
    Ok(())
}

async fn update(api: &ApiClient, id: &Id, settings: Settings, clearing: &Clearing) -> Result<Whole<Webhook>> {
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
