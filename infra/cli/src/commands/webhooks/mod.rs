//! `webhooks`: managing them.

mod clearing;
mod recover;
mod settings;
mod source;

use anyhow::{Result, ensure};
use reqwest::Method;
use serde_json::json;
use tooken_domain::basics::invalid::excerpt;

use self::clearing::Clearing;
use self::settings::Settings;
use super::deliveries::Sending;
use super::options::{ApiArgs, PAGE, wrong_usage};
use crate::client::{ApiClient, Id, Query};
use crate::json::Json;
use crate::output::{Table, note, print, print_fields, print_json};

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
    /// Delete a webhook and its log
    Delete {
        /// The webhook's id
        id: Id,
    },
    /// Send a sample event to one webhook
    Test {
        /// The webhook's id
        id: Id,
        /// The sample's type [default: the first that the webhook names]
        #[arg(long, value_name = "TYPE")]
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
        Action::Delete { id } => {
            api.change(Method::DELETE, &format!("/v1/webhooks/{id}"), None).await?;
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
    let webhooks =
        api.get(Query::new("/v1/webhooks").with("per_page", PAGE).as_str()).await?.get("data").items();
    if webhooks.is_empty() {
        note("There are no webhooks; `webhooks create` makes one.");
    }
    let row = |webhook: &Json| {
        let field = |name| webhook.get(name).to_string();
        let status = field("status") + if webhook.get("failing_since").is_null() { "" } else { " (failing)" };
        [field("id"), status, excerpt(&field("url")), field("events"), excerpt(&field("description"))]
    };
    Table::new(["ID", "STATUS", "URL", "EVENTS", "DESCRIPTION"], row, json).print(&webhooks)
}

async fn show(api: &ApiClient, id: &Id, json: bool) -> Result<()> {
    let webhook = api.get(&format!("/v1/webhooks/{id}")).await?;
    let query = Query::new(format!("/v1/webhooks/{id}/stats")).with("since", webhook.get("created_at"));
    let stats = api.get(query.with("undelivered_only", true).as_str()).await?;
    if json {
        let names = ["undelivered", "undelivered_complete", "oldest_undelivered_at"];
        return print_json(&names.iter().fold(webhook, |webhook, name| webhook.with(name, &stats.get(name))));
    }
    print_fields(&webhook, FIELDS)?;
    print("")?;
    let count = recover::events(&stats.get("undelivered"), stats.get("undelivered_complete").is_true());
    let Some(oldest) = stats.get("oldest_undelivered_at").read::<String>() else {
        return print(&format!("Undelivered: {count}."));
    };
    // Past the bound of the count there may be older ones.
    let since = if stats.get("undelivered_complete").is_true() {
        oldest
    } else {
        webhook.get("created_at").to_string()
    };
    print(&format!("Undelivered: {count} since {since}. To send them:"))?;
    print(&format!("  tooken-webhooks webhooks recover {id} --since {since}"))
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
