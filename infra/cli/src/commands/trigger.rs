//! `trigger`: a sample event, published as a producer would publish it.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use reqwest::Method;
use serde_json::json;
use tooken_domain::basics::ids::random_hex;
use tooken_domain::event::catalog::{Catalog, is_about_token, is_about_webhook, sample_data};

use super::options::{ApiArgs, given};
use super::types;
use super::webhooks::source;
use crate::client::answers::{EventType, List, Published, Whole};
use crate::client::{ApiClient, Patience};
use crate::json::Json;
use crate::output::{note_warnings, print, print_json};

type Fields = BTreeMap<String, Json>;

#[derive(clap::Args)]
#[command(
    after_help = "The key needs events:write. The event is a real one: every webhook that subscribes gets it, and \
    its token is recorded. `webhooks test` sends a sample to one webhook, marked as a test."
)]
pub(super) struct Args {
    /// The event's type, which may also be one that the operator has added
    #[arg(value_name = "TYPE", value_parser = types::PUBLISHABLE)]
    event: String,
    /// The token's id [default: a new one, tok_test_…]
    #[arg(long, value_name = "ID")]
    token: Option<String>,
    /// A JSON object whose fields replace the sample's, or @FILE
    #[arg(long, value_name = "VALUE")]
    data: Option<String>,
    /// The workspace, which a publisher key needs
    #[arg(long, value_name = "ID")]
    workspace: Option<String>,
    #[command(flatten)]
    api: ApiArgs,
}

pub(super) async fn run(args: Args) -> Result<()> {
    let (api, name, data) = (args.api.client()?, &args.event, data(&args)?);
    ensure!(
        !is_about_webhook(name),
        "{name} is raised by the service alone; `webhooks test ID --event {name}` sends a sample to one webhook"
    );
    check_type(&api, name).await?;
    // With an id it is safe to send again.
    let id = format!("evt_test_{}", random_hex::<12>());
    let mut event = given(json!({"id": id, "event": name, "workspace_id": args.workspace}));
    event.insert("data".to_owned(), Json::of(&data));
    let published: Whole<Published> =
        api.call(Method::POST, "/v1/events", Some(&Json::of(&event)), Patience::BRIEF).await?;
    note_warnings(&published.warnings);
    if args.api.json {
        return print_json(&published.json.clone().with("event", name).with("data", &data));
    }
    let token = data.get("id").filter(|_| is_about_token(name)).map(|id| format!(" for the token {id}"));
    print(&format!("Published {name}{} as {}", token.unwrap_or_default(), published.id))
}

fn data(args: &Args) -> Result<Fields> {
    let mut data: Fields = serde_json::from_str(&sample_data(&args.event, Timestamp::now()))?;
    // A revocation is for good and an expiry is sent once, so one sample must not stand in the next one's way.
    if is_about_token(&args.event) {
        data.insert("id".to_owned(), Json::of(&format!("tok_test_{}", random_hex::<6>())));
    }
    if let Some(given) = &args.data {
        let fields = serde_json::from_str::<Fields>(&source::value("--data", given)?);
        data.extend(fields.context("--data is not a JSON object")?);
    }
    data.extend(args.token.as_ref().map(|id| ("id".to_owned(), Json::of(id))));
    Ok(data)
}

/// Stops a misspelt type, which the API would publish with a warning.
async fn check_type(api: &ApiClient, name: &str) -> Result<()> {
    if Catalog::default().check("", name).is_ok() {
        return Ok(());
    }
    // A key that may only publish can't list the types, and is left to that warning.
    let Some(types) = api.get_if_allowed::<List<EventType>>("/v1/event-types").await? else { return Ok(()) };
    let catalog = Catalog::with_extra(types.data.into_iter().map(|known| known.name));
    if catalog.check("", name).is_err() {
        bail!("there is no event type {name}; did you mean {}?", catalog.nearest(name));
    }
    Ok(())
}
