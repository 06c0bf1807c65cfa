//! `keys`: API keys, through the API or straight in a stack's table.

mod access;
mod new_key;

use anyhow::{Context, Result, ensure};
use reqwest::Method;
use serde_json::json;
use tooken_api::{IssuedKey, KeyView};
use tooken_domain::basics::ids::{KeyId, WorkspaceId};

use self::access::{Access, AccessArgs};
use self::new_key::NewKey;
use crate::client::Query;
use crate::client::answers::{Key, List, Whole};
use crate::json::Json;
use crate::output::{list as commas, print, print_indented_json, print_json};

#[derive(clap::Args)]
#[command(
    after_help = "With a URL and an admin key it calls the API. Otherwise, or when a stack is named, it uses your \
    AWS credentials, which is how an admin key is made."
)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
    /// Print each result as one line of JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(flatten)]
    access: AccessArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a key and print it, this once, as JSON
    Create(NewKey),
    /// List keys, oldest first
    List {
        /// Only this workspace's
        #[arg(long, value_name = "ID")]
        workspace: Option<String>,
    },
    /// Revoke a key at once
    Revoke {
        /// Its id, key_…
        id: String,
    },
}

pub(super) async fn run(Args { action, json, access }: Args) -> Result<()> {
    match action {
        Action::Create(new) => {
            let key = create(access, &new).await?;
            if json { print_json(&key) } else { print_indented_json(&key) }
        }
        Action::List { workspace } => {
            let workspace = workspace.as_deref().map(WorkspaceId::parse).transpose()?;
            let keys = list(access, workspace.as_ref()).await?;
            keys.iter().try_for_each(|key| if json { print_json(key) } else { print(&describe(key)) })
        }
        Action::Revoke { id } => {
            let id = KeyId::parse(id.trim())
                .context("that is not a key's id; `keys list` shows them, as key_…")?;
            revoke(access, &id).await?;
            if json {
                print_json(&json!({"id": id, "revoked": true}))
            } else {
                print(&format!("Revoked {id}"))
            }
        }
    }
}

async fn create(access: AccessArgs, new: &NewKey) -> Result<Json> {
    // This checks the options before anything is reached.
    let (record, key) = new.issue()?;
    let access = if new.admin { access.for_an_admin_key().await? } else { access.for_a_change().await? };
    match access {
        Access::Api(api) => api.change(Method::POST, "/v1/keys", Some(new.request())).await,
        Access::Table(stack) => {
            let base_url = stack.output("DomainUrl").or_else(|_| stack.output("ApiUrl"))?;
            stack.store_to_write()?.create_key(&record).await?;
            Ok(Json::of(&IssuedKey::new(record, key, base_url)))
        }
    }
}

async fn list(access: AccessArgs, workspace: Option<&WorkspaceId>) -> Result<Vec<Whole<Key>>> {
    match access.for_reading().await? {
        Access::Api(api) => Ok(api
            .get::<List<_>>(Query::new("/v1/keys").maybe("workspace_id", workspace).as_str())
            .await?
            .data),
        Access::Table(stack) => {
            let keys: Vec<KeyView> =
                stack.store()?.keys(workspace).await?.into_iter().map(KeyView::from).collect();
            Ok(serde_json::from_str(Json::of(&keys).raw())?)
        }
    }
}

async fn revoke(access: AccessArgs, id: &KeyId) -> Result<()> {
    match access.for_a_change().await? {
        Access::Api(api) => api.delete(&format!("/v1/keys/{id}")).await,
        Access::Table(stack) => {
            ensure!(stack.store()?.revoke_key(id).await?, "there is no key {id}; `keys list` shows them");
            Ok(())
        }
    }
}

fn describe(key: &Key) -> String {
    let grant = match &key.workspace_id {
        Some(workspace) => format!("{workspace}  {}", commas(&key.scopes)),
        None if key.publisher => "publisher".to_owned(),
        None => "admin".to_owned(),
    };
    let (expiry, name) =
        (key.expires_at.as_deref().unwrap_or("never"), key.name.as_deref().unwrap_or_default());
    format!("{}  {grant}  expires {expiry}  {name}", key.id)
}
