//! The options of `keys create`.

use anyhow::Result;
use serde_json::json;
use tooken_domain::basics::secret::Secret;
use tooken_domain::workspace::key::{ApiKey, Grant};
use tooken_shared::clock::{Clock, SystemClock};

use crate::commands::options::given;
use crate::json::Json;

#[derive(clap::Args)]
pub(super) struct NewKey {
    /// The workspace that it belongs to
    #[arg(long, value_name = "ID", required_unless_present_any = ["admin", "publisher"])]
    workspace: Option<String>,
    /// What it may do
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "webhooks:read,webhooks:write,events:write,events:read"
    )]
    scopes: Vec<String>,
    /// Make an admin key, which may only manage keys and workspaces; needs AWS credentials
    #[arg(long, conflicts_with_all = ["workspace", "scopes"])]
    pub admin: bool,
    /// Make a publisher key, which may publish and import for any workspace, and nothing else
    #[arg(long, conflicts_with_all = ["workspace", "scopes", "admin"])]
    publisher: bool,
    /// A label
    #[arg(long)]
    name: Option<String>,
    /// When it stops working [default: never]
    #[arg(long, value_name = "SECONDS")]
    expires_in: Option<i64>,
    /// Where the dashboard leads once it has stopped working
    #[arg(long, value_name = "URL")]
    return_url: Option<String>,
}

impl NewKey {
    /// The key, and what a table is to hold of it.
    pub(super) fn issue(&self) -> Result<(ApiKey, Secret)> {
        let grant = match &self.workspace {
            Some(workspace) => Grant::parse(workspace, &self.scopes)?,
            None if self.publisher => Grant::publisher(),
            None => Grant::ADMIN,
        };
        let (record, key) = ApiKey::issue(grant, self.name.clone(), self.expires_in, SystemClock.now())?;
        Ok((record.returning_to(self.return_url.as_deref())?, key))
    }

    /// The body that asks the API for such a key.
    pub(super) fn request(&self) -> Json {
        Json::of(&given(json!({
            "workspace_id": self.workspace,
            "scopes": (!self.publisher).then_some(&self.scopes),
            "publisher": self.publisher.then_some(true),
            "name": self.name,
            "expires_in": self.expires_in,
            "return_url": self.return_url,
        })))
    }
}
