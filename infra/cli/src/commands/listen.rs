//! `listen`: a local receiver.

use anyhow::Result;
use axum::http::StatusCode;
use tooken_domain::basics::invalid::printable;

use crate::output::{json_line, say};
use crate::{receiver, server};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The address to receive on; port 0 picks a free one
    #[arg(long, default_value = "127.0.0.1:8788", value_name = "ADDRESS")]
    listen: String,
    /// The webhook's signing secret. A request that does not verify is answered 401
    #[arg(long, env = "TOOKEN_WEBHOOK_SECRET", hide_env_values = true)]
    secret: Option<String>,
    /// The status to answer with; try 500 to watch retries
    #[arg(long, default_value_t = 200, value_parser = clap::value_parser!(u16).range(200..600))]
    status: u16,
    /// Print each request as one line of JSON
    #[arg(long)]
    json: bool,
}

pub(super) async fn run(args: Args) -> Result<()> {
    let stop = server::stop_on_signal()?;
    let (listener, url) = server::bind(&args.listen).await?;
    let hint = if args.secret.is_some() { "" } else { "; pass --secret to verify signatures" };
    eprintln!("Listening at {url}{hint}");
    let (chosen, json) = (StatusCode::from_u16(args.status)?, args.json);
    let router =
        receiver::router(args.secret.map(|secret| secret.trim().to_owned().into()), move |arrival| {
            let status = if arrival.verified == Some(false) { StatusCode::UNAUTHORIZED } else { chosen };
            if json {
                say!("{}", json_line(arrival));
            } else {
                say!("{}\n  {}", arrival.summary(status), printable(&arrival.body));
            }
            status
        });
    server::serve(listener, router, stop).await;
    Ok(())
}
