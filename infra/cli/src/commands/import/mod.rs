//! `import`: expiry timers for tokens that existed before the service.

mod options;
mod tally;

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, IsTerminal, Read, Seek, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use reqwest::Method;
use serde_json::json;
use tooken_domain::basics::ids::{WorkspaceId, random_hex};

use self::options::ReadingArgs;
use self::tally::Tally;
use super::options::{ApiArgs, given, workspace};
use crate::client::answers::{BatchEntry, Imported};
use crate::client::{ApiClient, Patience, backoff};
use crate::json::Json;
use crate::output::{note, print, print_json};
use crate::token_file::{self, Token};

const BATCH_TOKENS: usize = 100;
/// With the largest token on top, this is within the API's limit on a body.
const BATCH_BYTES: usize = 128 * 1024;
const TRIES: u32 = 8;
const PROGRESS_EVERY: usize = 1000;
const PROBLEMS_SHOWN: usize = 20;

#[derive(clap::Args)]
#[command(
    after_help = "The key needs events:write. If any token is invalid, none is imported. Running a file again is safe."
)]
pub(super) struct Args {
    /// CSV, JSON or JSON Lines with id, name and expires_at, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    reading: ReadingArgs,
    /// The tokens' workspace, which a publisher key needs
    #[arg(long, value_name = "ID", value_parser = workspace)]
    workspace: Option<WorkspaceId>,
    /// Import the valid tokens even if some are not
    #[arg(long)]
    keep_going: bool,
    /// Import nothing, and print each token as it was read, as one line of JSON
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    api: ApiArgs,
}

/// A token, and the line it starts on.
type Located = (usize, Json);

pub(super) async fn run(args: Args) -> Result<()> {
    let api = (!args.dry_run).then(|| args.api.client()).transpose()?;
    let (mut tally, checked) = check(&args)?;
    let Tally { valid, invalid, .. } = tally;
    let total = valid + invalid;
    ensure!(total > 0, "the input holds no tokens");
    ensure!(
        invalid > 0 || tally.tells_something,
        "the input holds no token with an expires_at; if the dates have another name, pass --columns expires_at=NAME"
    );
    if invalid > 0 && !args.keep_going {
        bail!("{invalid} of {total} tokens are invalid, so none was imported; fix them or pass --keep-going");
    }
    tally.note_remarks();
    let Some(api) = api else {
        checked.lines().try_for_each(|line| print_json(&serde_json::from_str::<Located>(&line?)?.1))?;
        ensure!(invalid == 0, "{invalid} of {total} tokens are invalid");
        return Ok(());
    };

    upload(&api, args.workspace.as_ref(), checked, &mut tally).await?;
    let imported = tally.imported;
    match tally.imported_as_revoked {
        _ if args.api.json => print_json(&tally),
        0 => print(&format!("{imported} of {total} tokens imported")),
        revoked => print(&format!("{imported} of {total} tokens imported, {revoked} of them as revoked")),
    }?;
    ensure!(imported == total, "{} of {total} tokens were not imported", total - imported);
    Ok(())
}

/// Checks the whole input. The good tokens wait in a scratch file, so that memory does not grow with their number.
fn check(args: &Args) -> Result<(Tally, impl BufRead + use<>)> {
    let input: Box<dyn Read> = if args.file.as_os_str() == "-" {
        if std::io::stdin().is_terminal() {
            note("Reading tokens from the keyboard; end with Ctrl-D.");
        }
        Box::new(std::io::stdin())
    } else {
        Box::new(File::open(&args.file).with_context(|| format!("can't read {}", args.file.display()))?)
    };
    let mut scratch = BufWriter::new(scratch_file().context("can't make a scratch file; check TMPDIR")?);
    let (mut tally, reading) = (Tally::default(), args.reading.reading());
    token_file::read(input, &reading, &mut |line, token: Result<Token, String>| {
        match token {
            Ok(token) => {
                tally.count(&token, reading.now);
                writeln!(scratch, "{}", Json::of(&(line, token)).raw())
                    .context("can't write the scratch file")?;
            }
            Err(problem) => {
                tally.invalid += 1;
                if args.keep_going || tally.invalid <= PROBLEMS_SHOWN {
                    note(&format!("line {line}: {problem}"));
                }
            }
        }
        Ok(())
    })?;
    let mut scratch = scratch.into_inner().context("can't write the scratch file")?;
    scratch.rewind()?;
    Ok((tally, BufReader::new(scratch)))
}

/// A private file without a name, which is gone however the process ends.
fn scratch_file() -> std::io::Result<File> {
    let path = std::env::temp_dir().join(format!("tooken-import-{}", random_hex::<16>()));
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let file = options.read(true).write(true).create_new(true).open(&path)?;
    std::fs::remove_file(path)?;
    Ok(file)
}

async fn upload(
    api: &ApiClient,
    workspace: Option<&WorkspaceId>,
    checked: impl BufRead,
    tally: &mut Tally,
) -> Result<()> {
    let (mut lines, mut reported) = (checked.lines(), 0);
    loop {
        let (mut batch, mut bytes) = (Vec::<Located>::new(), 0);
        while batch.len() < BATCH_TOKENS
            && bytes < BATCH_BYTES
            && let Some(line) = lines.next().transpose()?
        {
            bytes += line.len();
            batch.push(serde_json::from_str(&line)?);
        }
        let Some(&(first, _)) = batch.first() else { return Ok(()) };
        let Tally { valid, imported, .. } = *tally;
        if imported >= reported + PROGRESS_EVERY {
            note(&format!("{imported} of {valid} tokens imported so far"));
            reported = imported;
        }
        // A wrong URL shows at once, while an import that is under way is worth a wait.
        let patience = if imported == 0 { Patience::BRIEF } else { Patience::LONG };
        let stopped = || format!("stopped at line {first}, with {imported} of {valid} tokens imported");
        send(api, workspace, batch, patience, tally).await.with_context(stopped)?;
    }
}

/// Counts those that are accepted. Those that the API could not queue are sent again.
async fn send(
    api: &ApiClient,
    workspace: Option<&WorkspaceId>,
    mut batch: Vec<Located>,
    patience: Patience,
    tally: &mut Tally,
) -> Result<()> {
    for tries in 1..=TRIES {
        let tokens: Vec<_> = batch.iter().map(|(_, token)| token).collect();
        let body = Json::of(&given(json!({"workspace_id": workspace, "tokens": tokens})));
        let Imported { data: results, revoked } =
            api.call(Method::POST, "/v1/expiries", Some(&body), patience).await?;
        ensure!(results.len() == batch.len(), "the API did not answer for each token");
        tally.imported_as_revoked += revoked;
        for ((line, token), result) in std::mem::take(&mut batch).into_iter().zip(results) {
            match result {
                BatchEntry::Accepted { .. } => tally.imported += 1,
                BatchEntry::Refused { status: 503, .. } if tries < TRIES => batch.push((line, token)),
                BatchEntry::Refused { message, .. } => note(&format!("line {line}: {message}")),
            }
        }
        if batch.is_empty() {
            break;
        }
        tokio::time::sleep(backoff(tries, None)).await;
    }
    Ok(())
}
