//! `publish`: events from a file to the API.

use std::borrow::Cow;
use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use reqwest::Method;
use serde_json::json;
use tooken_domain::basics::ids::{WorkspaceId, random_hex};
use tooken_domain::basics::invalid::printable;
use tooken_domain::basics::json::Members;
use tooken_domain::event::Submission;

use super::options::workspace;
use crate::client::answers::{BatchEntry, List};
use crate::client::{ApiClient, Refusal};
use crate::event_file;
use crate::output::say;

const BATCH_EVENTS: usize = 100;
/// Lambda takes 6 MiB, counted once the body is escaped as a JSON string, which makes at most six bytes of one.
const BATCH_BYTES: usize = 1_000_000;
const TRIES: u32 = 4;
const PROGRESS_EVERY: usize = 500;

#[derive(clap::Args)]
#[command(
    after_help = "Prints each event's id, and its warnings by line on standard error. If any event is invalid, none is published, so the file can be fixed and run again."
)]
pub(super) struct Args {
    /// JSON, a JSON array or JSON Lines, in UTF-8 or UTF-16 [default: standard input]
    file: Option<PathBuf>,
    /// The API's URL
    #[arg(long, env = "TOOKEN_URL")]
    url: String,
    /// A key with events:write
    #[arg(long, env = "TOOKEN_API_KEY", hide_env_values = true)]
    key: String,
    /// The workspace of each event that names none, which a publisher key needs
    #[arg(long, value_name = "ID", value_parser = workspace)]
    workspace: Option<WorkspaceId>,
    /// Publish the valid events even if some are not
    #[arg(long)]
    keep_going: bool,
}

/// An event's text, and the line it starts on.
type Located<'a> = (usize, Cow<'a, str>);

pub(super) async fn run(args: Args) -> Result<()> {
    let api = ApiClient::new(&args.url, &args.key)?;
    let text = event_file::decode(&read(args.file.as_deref())?)?;
    let entries = event_file::split(&text);
    let total = entries.len();
    ensure!(total > 0, "the input holds no events");
    let mut valid = Vec::new();
    for entry in entries {
        match entry.event {
            Ok(event) => valid.push((entry.line, addressed(event, args.workspace.as_ref()))),
            Err(problem) => report(entry.line, &problem),
        }
    }
    if valid.len() < total && !args.keep_going {
        bail!(
            "{} of {total} events are invalid, so none was published; fix them or pass --keep-going",
            total - valid.len()
        );
    }

    let (mut published, mut warned, mut reported) = (0, 0, 0);
    for batch in batches(&valid) {
        let stopped =
            || format!("stopped at line {}, with {published} of {total} events published", batch[0].0);
        let results = send(&api, batch).await.with_context(stopped)?;
        for ((line, _), result) in batch.iter().zip(results) {
            match result {
                BatchEntry::Accepted { id, warnings } => {
                    say!("{}", printable(&id));
                    published += 1;
                    warned += usize::from(!warnings.is_empty());
                    for warning in warnings {
                        report(*line, &format!("warning: {warning}"));
                    }
                }
                BatchEntry::Refused { message, .. } => report(*line, &message),
            }
        }
        if published >= reported + PROGRESS_EVERY && published < total {
            eprintln!("{published} of {total} events published so far");
            reported = published;
        }
    }
    ensure!(published == total, "only {published} of {total} events were published");
    match warned {
        0 => eprintln!("{published} of {total} events published"),
        _ => eprintln!("{published} of {total} events published, {warned} with warnings"),
    }
    Ok(())
}

/// The event with this workspace, unless it names its own. A CloudEvent takes `workspace_id` too.
fn addressed<'a>(event: &'a str, workspace: Option<&WorkspaceId>) -> Cow<'a, str> {
    let names_none = || Submission::parse(event).is_ok_and(|event| event.workspace.is_none());
    let Some(workspace) = workspace.filter(|_| names_none()) else { return event.into() };
    // A null under either name would clash with it.
    let others = Members::of(event).0.into_iter().filter(|(name, value)| {
        !(matches!(name.as_str(), "workspace_id" | "workspaceid") && value.get() == "null")
    });
    let others: String = others.map(|(name, value)| format!(",{}:{value}", json!(name))).collect();
    format!(r#"{{"workspace_id":"{workspace}"{others}}}"#).into()
}

fn report(line: usize, problem: &str) {
    eprintln!("line {line}: {}", printable(problem));
}

fn read(file: Option<&Path>) -> Result<Vec<u8>> {
    if let Some(path) = file.filter(|path| *path != Path::new("-")) {
        return std::fs::read(path).with_context(|| format!("can't read {}", path.display()));
    }
    if std::io::stdin().is_terminal() {
        eprintln!("Reading events from the keyboard; end with Ctrl-D.");
    }
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).context("can't read standard input")?;
    Ok(bytes)
}

fn batches<'a, 'b>(events: &'a [Located<'b>]) -> impl Iterator<Item = &'a [Located<'b>]> {
    let mut rest = events;
    std::iter::from_fn(move || {
        let mut bytes = 0;
        let fits = |(_, event): &&Located<'_>| {
            bytes += event.len();
            bytes <= BATCH_BYTES
        };
        let count = rest.iter().take(BATCH_EVENTS).take_while(fits).count();
        rest.split_off(..count.max(1))
    })
}

/// Tries again after a passing failure. The idempotency key keeps that from doubling any event.
async fn send(api: &ApiClient, batch: &[Located<'_>]) -> Result<Vec<BatchEntry>> {
    let events: Vec<&str> = batch.iter().map(|(_, event)| event.as_ref()).collect();
    let (body, key) = (format!(r#"{{"events":[{}]}}"#, events.join(",")), random_hex::<16>());
    let mut tries = 0;
    loop {
        let request =
            api.request(Method::POST, "/v1/events/batch").header("idempotency-key", &key).body(body.clone());
        let results = api.send(request).await.map(|answer: List<BatchEntry>| answer.data);
        let may_pass = match &results {
            Ok(results) => {
                results.iter().any(|result| matches!(result, BatchEntry::Refused { status: 503, .. }))
            }
            Err(error) => {
                error.downcast_ref::<Refusal>().is_none_or(|refusal| matches!(refusal.status, 429 | 500..))
            }
        };
        tries += 1;
        if !may_pass || tries == TRIES {
            return results;
        }
        tokio::time::sleep(Duration::from_millis(125 << tries)).await;
    }
}
