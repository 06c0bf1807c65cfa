//! `webhooks rotate-secret`: a new signing secret, with time to install it.

use anyhow::Result;
use reqwest::Method;
use serde_json::json;

use crate::client::{ApiClient, Id};
use crate::commands::options::given;
use crate::json::Json;
use crate::output::{note, print, print_fields, print_json};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The webhook's id
    id: Id,
    /// How long the old secret goes on signing, up to a week; 0 if it has leaked [default: a day]
    #[arg(long, value_name = "SECONDS")]
    overlap_seconds: Option<u32>,
    /// Make no new secret, but end the overlap of the last rotation now
    #[arg(long, conflicts_with = "overlap_seconds")]
    finish: bool,
}

pub(super) async fn run(api: &ApiClient, args: Args, json: bool) -> Result<()> {
    let Args { id, overlap_seconds, finish } = args;
    if finish {
        api.delete(&format!("/v1/webhooks/{id}/previous-secret")).await?;
        if json {
            return print_json(&json!({"id": id.to_string(), "previous_secret_expires_at": null}));
        }
        return print("Only the newest secret signs now.");
    }
    let body = Json::of(&given(json!({"overlap_seconds": overlap_seconds})));
    let webhook: Json =
        api.change(Method::POST, &format!("/v1/webhooks/{id}/rotate-secret"), Some(body)).await?;
    if json { print_json(&webhook) } else { print_fields(&webhook, "id secret previous_secret_expires_at") }?;
    note("Keep the secret: it is not shown again.");
    Ok(())
}
