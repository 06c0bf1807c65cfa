//! `workspaces`: every customer at a glance, and erasing one.

use anyhow::{Result, ensure};
use clap::Arg;
use serde_json::json;
use tooken_shared::settings::env;

use super::options::{ApiArgs, print_pages, wrong_usage};
use super::question::{Confirmation, ask};
use crate::client::answers::{List, Workspace};
use crate::client::{ApiClient, Id, Query};
use crate::output::{Table, counted, note, print, print_json};

#[derive(clap::Args)]
#[command(mut_arg("key", |key: Arg| key.env("TOOKEN_ADMIN_KEY").help("An admin key; else TOOKEN_API_KEY is tried")))]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    api: ApiArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List every workspace that has a webhook or a key
    List {
        /// Only those with a failing webhook
        #[arg(long)]
        failing: bool,
    },
    /// Stop a workspace's keys and deliveries at once, and erase all that it holds
    Delete {
        /// The workspace's id
        id: Id,
        #[command(flatten)]
        confirmation: Confirmation,
    },
}

pub(super) async fn run(mut args: Args) -> Result<()> {
    let key = args.api.key.or_else(|| env("TOOKEN_API_KEY"));
    args.api.key = key.or_else(|| wrong_usage("give an admin key with --key or TOOKEN_ADMIN_KEY"));
    let (api, json) = (args.api.client()?, args.api.json);
    match args.action {
        Action::List { failing } => {
            let query = Query::new("/v1/workspaces").maybe("failing", failing.then_some(true));
            print_pages(&api, query, usize::MAX, Table::new(["ID", "WEBHOOKS", "FAILING", "KEYS"], row, json))
                .await
        }
        Action::Delete { id, confirmation } => delete(&api, &id, &confirmation, json).await,
    }
}

fn row(Workspace { id, webhooks, failing, keys }: &Workspace) -> [String; 4] {
    [id.clone(), webhooks.to_string(), failing.to_string(), keys.to_string()]
}

async fn delete(api: &ApiClient, id: &Id, confirmation: &Confirmation, json: bool) -> Result<()> {
    // The API of an earlier release can't look one up, and then nothing is claimed.
    let query = Query::new("/v1/workspaces").with("id", id);
    let listed = api.get_unless::<List<Workspace>>(query.as_str(), &[400, 422]).await?;
    let found = listed.as_ref().map(|listed| !listed.data.is_empty());
    if confirmation.is_needed() {
        match listed.as_ref().map(|listed| listed.data.first()) {
            Some(Some(Workspace { webhooks, keys, .. })) => {
                note(&format!("{id} has {} and {}.", counted(*webhooks, "webhook"), counted(*keys, "key")));
            }
            Some(None) => note(&format!("{id} has no webhook and no key.")),
            None => {}
        }
        let question = format!(
            "This erases the keys, webhooks, history, log and timers of {id} for good. Type its id to go on:"
        );
        ensure!(ask(&question)? == id.to_string(), "that is not {id}, so nothing was deleted");
    }
    // Even with no webhook and no key it may hold events and tokens.
    api.delete(&format!("/v1/workspaces/{id}")).await?;
    let nothing = format!(
        "Found nothing under {id}: no webhook and no key. Check the id with `workspaces list`. \
         Any events and tokens that were published under it are being erased."
    );
    match (json, found) {
        (true, Some(false)) => {
            note(&nothing);
            print_json(&json!({"id": id.to_string(), "deleted": true, "found": false}))
        }
        (true, _) => print_json(&json!({"id": id.to_string(), "deleted": true})),
        (false, Some(false)) => print(&nothing),
        (false, _) => {
            print(&format!("Deleted {id}. Its keys no longer work, and what it held is being erased."))
        }
    }
}
