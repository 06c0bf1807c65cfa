//! `workspaces`: every customer at a glance, and erasing one.

use std::io::IsTerminal;

use anyhow::{Result, ensure};
use clap::Arg;
use serde_json::json;
use tooken_shared::settings::env;

use super::options::{ApiArgs, print_pages, wrong_usage};
use crate::client::answers::Workspace;
use crate::client::{Id, Query};
use crate::output::{Table, note, print, print_json};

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
        /// Do not ask first, as it does at a terminal
        #[arg(long)]
        yes: bool,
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
        Action::Delete { id, yes } => {
            if !yes && std::io::stdin().is_terminal() {
                confirm(&id)?;
            }
            api.delete(&format!("/v1/workspaces/{id}")).await?;
            if json {
                return print_json(&json!({"id": id.to_string(), "deleted": true}));
            }
            print(&format!("Deleted {id}. Its keys no longer work, and what it held is being erased."))
        }
    }
}

fn row(Workspace { id, webhooks, failing, keys }: &Workspace) -> [String; 4] {
    [id.clone(), webhooks.to_string(), failing.to_string(), keys.to_string()]
}

fn confirm(id: &Id) -> Result<()> {
    note(&format!(
        "This erases the keys, webhooks, history, log and timers of {id} for good. Type its id to go on:"
    ));
    let mut typed = String::new();
    std::io::stdin().read_line(&mut typed)?;
    ensure!(typed.trim() == id.to_string(), "that is not {id}, so nothing was deleted");
    Ok(())
}
