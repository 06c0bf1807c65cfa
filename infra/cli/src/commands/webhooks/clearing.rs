//! Turning settings off, and never by accident.

use anyhow::{Result, ensure};

use super::settings::Changes;
use crate::json::Json;

const SETTINGS: [&str; 14] = [
    "description",
    "format",
    "batch-size",
    "secret-url",
    "headers",
    "filter",
    "rate-limit",
    "respect-retry-after",
    "disable-after-seconds",
    "used-interval-seconds",
    "retry-schedule",
    "oauth2",
    "tls",
    "acknowledged-until",
];

/// The settings that have parts, and that the API replaces whole.
const WITH_PARTS: [&str; 3] = ["headers", "oauth2", "tls"];

#[derive(clap::Args)]
pub(super) struct Clearing {
    /// Turn these settings off, separated by commas, before any other option is applied
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = SETTINGS)]
    clear: Vec<String>,
}

impl Clearing {
    pub(super) fn apply(&self, changes: &mut Changes) {
        for setting in &self.clear {
            changes.entry(setting.replace('-', "_")).or_default();
        }
    }

    pub(super) fn may_lose_parts(&self, changes: &Changes) -> bool {
        self.replaced(changes).next().is_some()
    }

    /// Refuses to drop a header, a scope or a certificate that was merely not mentioned.
    pub(super) fn check_nothing_is_lost(&self, webhook: &Json, changes: &Changes) -> Result<()> {
        for (setting, new) in self.replaced(changes) {
            let (mut lost, kept) = (parts(&webhook.field(setting)), parts(new));
            lost.retain(|part| !kept.iter().any(|kept| kept.eq_ignore_ascii_case(part)));
            // The API keeps this by itself until a secret is given.
            lost.retain(|part| part != "by_certificate");
            ensure!(
                lost.is_empty(),
                "{setting} is replaced as a whole, which would drop {}; give that too, or add --clear {setting}",
                lost.join(" and ")
            );
        }
        Ok(())
    }

    fn replaced<'a>(&self, changes: &'a Changes) -> impl Iterator<Item = (&'static str, &'a Json)> {
        let not_cleared =
            WITH_PARTS.into_iter().filter(|setting| !self.clear.iter().any(|name| name == setting));
        not_cleared.filter_map(|setting| Some((setting, changes.get(setting)?)))
    }
}

/// The names in a list, or those of an object's fields that are set.
fn parts(setting: &Json) -> Vec<String> {
    let fields = setting.read::<Changes>().unwrap_or_default().into_iter();
    setting
        .read()
        .unwrap_or_else(|| fields.filter(|(_, value)| !value.is_null()).map(|(name, _)| name).collect())
}
