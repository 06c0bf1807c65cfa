//! `keys`: API keys of a deployed stack, written straight to its table. This is how the first key is made.

use anyhow::{Context, Result, ensure};
use tooken_api::{IssuedKey, KeyView};
use tooken_domain::basics::ids::{KeyId, WorkspaceId};
use tooken_domain::basics::invalid::printable;
use tooken_domain::workspace::key::{ApiKey, Grant};
use tooken_shared::clock::{Clock, SystemClock};

use super::stack::StackArgs;
use crate::output::{json_line, say};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    stack: StackArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a key and print it, this once, as JSON
    Create {
        /// The workspace that it belongs to
        #[arg(long, required_unless_present = "admin")]
        workspace: Option<String>,
        /// What it may do
        #[arg(
            long,
            value_delimiter = ',',
            default_value = "webhooks:read,webhooks:write,events:write,events:read"
        )]
        scopes: Vec<String>,
        /// Make an admin key, which may only manage keys and workspaces
        #[arg(long, conflicts_with_all = ["workspace", "scopes"])]
        admin: bool,
        /// A label
        #[arg(long)]
        name: Option<String>,
        /// When it stops working [default: never]
        #[arg(long, value_name = "SECONDS")]
        expires_in: Option<i64>,
    },
    /// List keys, oldest first
    List {
        /// Only this workspace's
        #[arg(long)]
        workspace: Option<String>,
        /// Print each as one line of JSON
        #[arg(long)]
        json: bool,
    },
    /// Revoke a key at once
    Revoke {
        /// Its id, key_…
        id: String,
    },
}

pub(super) async fn run(args: Args) -> Result<()> {
    match args.action {
        Action::Create { workspace, scopes, name, expires_in, admin: _ } => {
            let grant = workspace.map_or(Ok(Grant::ADMIN), |workspace| Grant::parse(&workspace, &scopes))?;
            let (record, key) = ApiKey::issue(grant, name, expires_in, SystemClock.now())?;
            let stack = args.stack.connect_to_change().await?;
            let base_url = stack.output("DomainUrl").or_else(|_| stack.output("ApiUrl"))?;
            stack.store_to_write()?.create_key(&record).await?;
            say!("{}", serde_json::to_string_pretty(&IssuedKey::new(record, key, base_url))?);
        }
        Action::List { workspace, json } => {
            let workspace = workspace.as_deref().map(WorkspaceId::parse).transpose()?;
            for key in args.stack.connect().await?.store()?.keys(workspace.as_ref()).await? {
                say!("{}", if json { json_line(&KeyView::from(key)) } else { describe(&key) });
            }
        }
        Action::Revoke { id } => {
            let id = KeyId::parse(id.trim())
                .context("that is not a key's id; `keys list` shows them, as key_…")?;
            let revoked = args.stack.connect_to_change().await?.store()?.revoke_key(&id).await?;
            ensure!(revoked, "there is no key {id}; `keys list` shows them");
            say!("Revoked {id}");
        }
    }
    Ok(())
}

fn describe(key: &ApiKey) -> String {
    let scopes: Vec<&str> = key.grant.scopes.iter().map(|scope| scope.name()).collect();
    let access =
        key.grant.workspace.as_ref().map_or("admin".to_owned(), |id| format!("{id}  {}", scopes.join(",")));
    let expiry = key.expires_at.map_or("never".to_owned(), |at| at.to_string());
    format!("{}  {access}  expires {expiry}  {}", key.id, printable(key.name.as_deref().unwrap_or_default()))
}
