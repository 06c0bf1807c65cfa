//! `webhooks changes`: who changed a webhook, and how.

use std::num::NonZeroUsize;

use anyhow::Result;

use crate::client::answers::{Change, FieldChange, Whole};
use crate::client::{ApiClient, Id, Query};
use crate::commands::options::{PAGE, take_pages};
use crate::output::{print, print_json};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The webhook's id
    id: Id,
    /// The most to list
    #[arg(long, value_name = "N", default_value = "25")]
    limit: NonZeroUsize,
    /// List them all
    #[arg(long, conflicts_with = "limit")]
    all: bool,
}

pub(super) async fn run(api: &ApiClient, args: Args, json: bool) -> Result<()> {
    let query = Query::new(format!("/v1/webhooks/{}/changes", args.id)).with("per_page", PAGE);
    let limit = if args.all { usize::MAX } else { args.limit.get() };
    let print_one = |change: &Whole<Change>| if json { print_json(change) } else { describe(change) };
    take_pages(api, query, limit, |changes| changes.iter().try_for_each(print_one)).await
}

fn describe(change: &Change) -> Result<()> {
    // The id comes first, as whoever makes a key chooses its name.
    let author = match (&change.key_id, &change.key_name) {
        (Some(id), Some(name)) => format!("{id} ({name})"),
        (Some(id), None) => id.clone(),
        (None, _) => "the service".to_owned(),
    };
    print(&format!("{}  {} by {author}", change.at, change.action.replace('_', " ")))?;
    change.fields.iter().try_for_each(|(name, field)| print(&format!("  {name}: {}", difference(field))))
}

fn difference(FieldChange { from, to, secret }: &FieldChange) -> String {
    let shown =
        if from.is_null() || from.raw() == to.raw() { to.to_string() } else { format!("{from} -> {to}") };
    match (secret, from.is_null() && to.is_null()) {
        (true, true) => "(not shown)".to_owned(),
        (true, false) => format!("{shown} (with a secret part, not shown)"),
        (false, _) => shown,
    }
}
