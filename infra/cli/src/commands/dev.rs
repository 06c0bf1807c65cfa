//! `dev`: the whole service in one process.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use serde_json::json;
use tooken_delivery::transport::HttpTransport;
use tooken_domain::workspace::key::dashboard_url;
use tooken_shared::logging;
use tooken_shared::settings::env;

use super::demo;
use crate::local::{self, LocalService};
use crate::output::say;
use crate::server;

#[derive(clap::Args)]
#[command(
    after_help = "Settings come from the TOOKEN_* variables, as on AWS. Loopback endpoints are allowed by default."
)]
pub(super) struct Args {
    /// The address to serve on; port 0 picks a free one
    #[arg(long, default_value = "127.0.0.1:8787", value_name = "ADDRESS")]
    listen: String,
    /// Where data and keys are kept
    #[arg(long, default_value = ".tooken-webhooks", value_name = "DIR")]
    data_dir: PathBuf,
    /// Add a receiver and a webhook, and show an event fail once, be retried and verify
    #[arg(long)]
    demo: bool,
    /// Once ready, print the URL and keys as one line of JSON
    #[arg(long)]
    json: bool,
    /// Accept and queue everything, but contact no endpoint
    #[arg(long, conflicts_with = "demo")]
    hold_deliveries: bool,
}

pub(super) async fn run(args: Args) -> Result<()> {
    let settings = local::settings(&env)?;
    logging::plain(settings.log_level);
    let transport = HttpTransport::from_env(settings.guard.clone())?;
    let stop = server::stop_on_signal()?;
    let transport = (!args.hold_deliveries).then(|| Arc::new(transport) as _);
    let service = LocalService::start(&args.listen, &args.data_dir, settings, transport).await?;
    // A demo that was killed has left it.
    demo::remove_webhook(&service).await?;

    let LocalService { url, workspace, api_key, admin_key, .. } = &service;
    if args.json {
        say!(
            "{}",
            json!({"url": url, "workspace_id": workspace, "api_key": api_key, "admin_key": admin_key})
        );
    } else {
        say!("{}", banner(&service, &args));
    }
    let shown =
        if args.demo { stop.run_until_cancelled(demo::run(&service, stop.clone())).await } else { None };
    let shown = shown.unwrap_or(Ok(()));
    if shown.is_ok() {
        stop.cancelled().await;
        eprintln!("Stopping once the deliveries under way have finished. Ctrl-C again stops at once.");
    }
    let removed = demo::remove_webhook(&service).await;
    service.stop().await;
    shown.and(removed)
}

fn banner(service: &LocalService, args: &Args) -> String {
    let LocalService { url, workspace, .. } = service;
    let (key, admin_key) = (service.api_key.expose(), service.admin_key.expose());
    let (dashboard, folder) = (dashboard_url(url, &service.api_key), args.data_dir.display());
    format!(
        r#"tooken-webhooks is running at {url}

  Dashboard  {dashboard}
  API key    {key} (workspace {workspace})
  Admin key  {admin_key}
  Data       {folder}

Start a receiver with `tooken-webhooks listen`, then paste:

  export TOOKEN_URL={url} TOOKEN_API_KEY={key} TOOKEN_ADMIN_KEY={admin_key}
  curl $TOOKEN_URL/v1/webhooks -H "Authorization: Bearer $TOOKEN_API_KEY" -d '{{"url": "http://127.0.0.1:8788", "events": ["*"]}}'
  curl $TOOKEN_URL/v1/events -H "Authorization: Bearer $TOOKEN_API_KEY" -d '{{"event": "token.revoked", "data": {{"id": "tok_1"}}}}'
"#
    )
}
