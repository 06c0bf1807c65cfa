//! `forward`: real events on a developer's machine, with no tunnel and no webhook.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use jiff::Timestamp;
use rustls::ClientConfig;
use serde_json::json;
use tooken_delivery::transport::{TIME_LIMIT, tls_failure, trusting};
use tooken_domain::basics::ids::DeliveryId;
use tooken_domain::basics::secret::Secret;
use tooken_domain::webhook::secrets::Secrets;
use tooken_domain::webhook::{Certificates, signature};
use tooken_shared::tls;

use super::history::{self, Follower};
use super::options::{ApiArgs, moment};
use super::types;
use super::webhooks::source;
use crate::client::answers::{Event, Whole};
use crate::client::{backoff, http_client, retry_after};
use crate::output::{note, print, print_json};
use crate::server;

const TRUST_OPTION: &str = "--tls-ca-certificate";
const USER_AGENT: &str = concat!("Tooken-Webhooks/", env!("CARGO_PKG_VERSION"));

#[derive(clap::Args)]
#[command(
    after_help = "The key needs events:read. token.used and test events are not in the history, so they are not forwarded."
)]
pub(super) struct Args {
    /// Where to post each event, such as http://127.0.0.1:8788
    #[arg(long, value_name = "URL")]
    to: String,
    /// Only these types, separated by commas
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = types::IN_THE_HISTORY)]
    events: Vec<String>,
    /// The secret to sign with [default: a new one]
    #[arg(long, env = "TOOKEN_WEBHOOK_SECRET", hide_env_values = true)]
    secret: Option<String>,
    /// Start at this time, or this long ago, as in 2h [default: the present]
    #[arg(long, value_name = "TIME", value_parser = moment)]
    since: Option<Timestamp>,
    /// A private authority to trust, or the receiver's self-signed certificate: a file's path, or the PEM itself
    #[arg(long, value_name = "PEM", allow_hyphen_values = true)]
    tls_ca_certificate: Option<String>,
    #[command(flatten)]
    api: ApiArgs,
}

pub(super) async fn run(args: Args) -> Result<()> {
    let (api, query) = (args.api.client()?, history::of_types(&args.events)?);
    let secret = args.secret.map_or_else(Secret::generate, |secret| secret.trim().to_owned().into());
    ensure!(!secret.expose().is_empty(), "the secret is empty; leave it out to have one made");
    let http = http_client("--to", &args.to, TIME_LIMIT, trust(args.tls_ca_certificate.as_deref())?)?;
    let receiver = Receiver { http, url: args.to, secrets: Secrets::new(secret), json: args.api.json };
    let stop = server::stop_on_signal()?;
    let forwarding = async {
        let follower = Follower::start(&api, query, args.since).await?;
        receiver.announce()?;
        let forward_page = async |entries: Vec<Whole<Event>>| {
            for entry in &entries {
                receiver.deliver(entry).await?;
            }
            Ok(())
        };
        follower.run(forward_page).await
    };
    stop.run_until_cancelled(forwarding).await.unwrap_or(Ok(()))
}

/// What a webhook with this `ca_certificate` would trust.
fn trust(authority: Option<&str>) -> Result<ClientConfig> {
    let extra_roots = tls::roots_from_env("SSL_CERT_FILE")?;
    let usual = tls::client_config(extra_roots.clone());
    let Some(authority) = authority else { return Ok(usual) };
    let given = Certificates::all_in(&source::pem(TRUST_OPTION, authority)?);
    let given = given.map_err(|problem| anyhow!("{TRUST_OPTION}: {problem}"))?;
    trusting(usual, &extra_roots, given).with_context(|| format!("{TRUST_OPTION} can't be used"))
}

struct Receiver {
    http: reqwest::Client,
    url: String,
    secrets: Secrets,
    json: bool,
}

impl Receiver {
    fn announce(&self) -> Result<()> {
        let (url, secret) = (&self.url, self.secrets.current.expose());
        if self.json {
            return print_json(&json!({"to": url, "secret": secret}));
        }
        print(&format!("Forwarding to {url}, signed with {secret}"))
    }

    /// Posts until the receiver is there to answer. Its refusal is final, or one bad event would hold up the rest.
    async fn deliver(&self, entry: &Event) -> Result<()> {
        let (id, event, body) = (&entry.id, &entry.event, history::body(entry));
        let delivery = DeliveryId::generate();
        let mut attempt = 1_u32;
        let status = loop {
            let mut request = self
                .http
                .post(&self.url)
                .header("content-type", "application/json")
                .header("user-agent", USER_AGENT)
                .header("x-tooken-event", event)
                .header("x-tooken-delivery", delivery.as_str())
                .header("x-tooken-attempt", attempt);
            for (name, value) in signature::headers(&self.secrets, id, Timestamp::now(), body.as_bytes()) {
                request = request.header(name, value);
            }
            let outcome = request.body(body.clone()).send().await;
            let in_tls = outcome.as_ref().err().and_then(|error| tls_failure(error, TRUST_OPTION));
            if let Some(refused) = in_tls.filter(|failure| failure.is_certificate) {
                bail!(
                    "{event} {id} was not forwarded. {} Then start again, with --since to catch up.",
                    refused.message
                );
            }
            let (cause, asked) = match judge(outcome) {
                Ok(status) => break status,
                Err(unavailable) => unavailable,
            };
            if attempt == 1 {
                note(&format!("{event} {id}: {cause}. Trying until it is taken; later events wait."));
            }
            tokio::time::sleep(backoff(attempt, asked)).await;
            attempt = attempt.saturating_add(1);
        };
        if self.json {
            return print_json(
                &json!({"event": event, "event_id": id, "attempt": attempt, "status_code": status}),
            );
        }
        print(&format!("{event} {id}, attempt {attempt}: answered {status}"))
    }
}

/// The receiver's verdict, or why it could give none and how long it asks us to wait.
fn judge(outcome: reqwest::Result<reqwest::Response>) -> Result<u16, (String, Option<Duration>)> {
    match outcome {
        Ok(response) => match response.status().as_u16() {
            status @ (429 | 502..=504) => {
                Err((format!("the receiver answered {status}"), retry_after(&response)))
            }
            status => Ok(status),
        },
        Err(error) if error.is_timeout() => {
            Err((format!("no answer within {} s", TIME_LIMIT.as_secs()), None))
        }
        Err(error) => {
            let cause = match tls_failure(&error, TRUST_OPTION) {
                Some(failure) => failure.message.trim_end_matches('.').to_owned(),
                None => anyhow::Error::new(error).root_cause().to_string(),
            };
            Err((format!("can't reach the receiver: {cause}"), None))
        }
    }
}
