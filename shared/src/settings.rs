//! Settings, read once from the environment.

use std::ops::RangeInclusive;

use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::basics::time::DAY;
use tooken_domain::event::catalog::Catalog;
use tooken_domain::event::check_name;
use tooken_domain::expiry::moment::Moment;
use tooken_domain::webhook::address::AddressGuard;
use tooken_domain::webhook::{MAX_RETRIES, MAX_WAIT_SECONDS};
use tooken_domain::workspace::host::read_origins;
use tooken_domain::workspace::settings::{MAX_WARNING_DAYS, MAX_WARNINGS, WorkspaceSettings};
use tracing::Level;

/// A variable with a bad value, or none.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {problem}")]
pub struct SettingError {
    /// The variable.
    pub name: &'static str,
    /// What is wrong with it.
    pub problem: String,
}

/// What the operator can tune.
#[derive(Debug, Clone)]
pub struct Settings {
    /// Seconds to wait before each retry.
    pub retry_schedule: Vec<u32>,
    /// Waits this long or longer go through Scheduler.
    pub scheduler_from_seconds: u32,
    /// Which addresses may be reached.
    pub guard: AddressGuard,
    /// Whether to derive `token.expiring` and `token.expired`.
    pub expiry_events: bool,
    /// When they are raised: at each warning, and then at the date.
    pub expiry_moments: Vec<Moment>,
    /// Whether `token.used` is recorded as a token's last use.
    pub track_token_use: bool,
    /// The event types that can be named.
    pub catalog: Catalog,
    /// How long deliveries and the history are kept.
    pub retention_seconds: i64,
    /// Management calls a minute for each workspace; 0 for no limit.
    pub api_rate_limit: u32,
    /// The API's address as browsers see it, if requests don't tell.
    pub public_url: Option<String>,
    /// The workspace in which every other's `webhook.*` events are raised too.
    #[doc(hidden)]
    pub operator_workspace: Option<WorkspaceId>,
    /// The origins that may frame the dashboard.
    pub dashboard_origins: Vec<String>,
    /// Whether a webhook's URL may be the ARN of a queue or a bus.
    #[doc(hidden)]
    pub aws_destinations: bool,
    /// Whether those, and their roles, may be in the service's own account.
    #[doc(hidden)]
    pub aws_destinations_in_own_account: bool,
    /// The finest level logged.
    pub log_level: Level,
}

/// Finds a variable's value.
pub type Lookup<'a> = &'a dyn Fn(&str) -> Option<String>;

/// A variable of this process; empty counts as unset, as template parameters can't be left out.
pub fn env(name: &str) -> Option<String> {
    let value = std::env::var_os(name)?.to_string_lossy().trim().to_owned();
    (!value.is_empty()).then_some(value)
}

/// A variable that must be set.
pub fn required(name: &'static str) -> Result<String, SettingError> {
    env(name)
        .ok_or_else(|| SettingError { name, problem: "is not set; the stack's template sets it".to_owned() })
}

impl Settings {
    /// Reads and checks every setting.
    pub fn read(lookup: Lookup<'_>) -> Result<Self, SettingError> {
        let days = read(lookup, "TOOKEN_RETENTION_DAYS", "30", |text| number(text, 1..=3650))?;
        Ok(Self {
            retry_schedule: read(lookup, "TOOKEN_RETRY_SCHEDULE", "1,5,30,120,600", retry_schedule)?,
            scheduler_from_seconds: read(lookup, "TOOKEN_SCHEDULER_FROM_SECONDS", "600", |t| {
                number(t, 1..=901)
            })?,
            guard: read(lookup, "TOOKEN_ALLOWED_NETWORKS", "none", str::parse)?,
            expiry_events: read(lookup, "TOOKEN_EXPIRY_EVENTS", "true", yes_or_no)?,
            track_token_use: read(lookup, "TOOKEN_TRACK_TOKEN_USE", "true", yes_or_no)?,
            expiry_moments: read(lookup, "TOOKEN_EXPIRY_WARNING_DAYS", "7,1", expiry_moments)?,
            catalog: read(lookup, "TOOKEN_EXTRA_EVENTS", "", catalog)?,
            retention_seconds: i64::from(days) * DAY,
            api_rate_limit: read(lookup, "TOOKEN_API_RATE_LIMIT", "1000", |text| number(text, 0..=u32::MAX))?,
            public_url: read(lookup, "TOOKEN_PUBLIC_URL", "", public_url)?,
            operator_workspace: read(lookup, "TOOKEN_OPERATOR_WORKSPACE", "", workspace)?,
            dashboard_origins: read(lookup, "TOOKEN_DASHBOARD_ORIGINS", "", read_origins)?,
            aws_destinations: read(lookup, "TOOKEN_AWS_DESTINATIONS", "false", yes_or_no)?,
            aws_destinations_in_own_account: read(
                lookup,
                "TOOKEN_AWS_DESTINATIONS_IN_OWN_ACCOUNT",
                "false",
                yes_or_no,
            )?,
            log_level: read(lookup, "TOOKEN_LOG", "info", |text| {
                text.parse().map_err(|_| format!("\"{text}\" must be error, warn, info or debug"))
            })?,
        })
    }

    /// When a workspace's expiry events are raised: never, if they are off.
    #[doc(hidden)]
    pub fn moments_of(&self, workspace: &WorkspaceSettings) -> Vec<Moment> {
        if self.expiry_events { workspace.moments(&self.expiry_moments) } else { Vec::new() }
    }
}

fn read<T>(
    lookup: Lookup<'_>,
    name: &'static str,
    default: &str,
    parse: impl FnOnce(&str) -> Result<T, String>,
) -> Result<T, SettingError> {
    parse(lookup(name).as_deref().unwrap_or(default)).map_err(|problem| SettingError { name, problem })
}

fn number(text: &str, range: RangeInclusive<u32>) -> Result<u32, String> {
    let problem = || format!("\"{text}\" must be a whole number from {} to {}", range.start(), range.end());
    text.trim().parse().ok().filter(|number| range.contains(number)).ok_or_else(problem)
}

fn yes_or_no(text: &str) -> Result<bool, String> {
    text.to_lowercase().parse().map_err(|_| format!("\"{text}\" must be true or false"))
}

fn retry_schedule(text: &str) -> Result<Vec<u32>, String> {
    let waits =
        text.split(',').map(|wait| number(wait, 0..=MAX_WAIT_SECONDS)).collect::<Result<Vec<_>, _>>()?;
    if waits.len() > MAX_RETRIES {
        return Err(format!("has {} waits; the limit is {MAX_RETRIES}", waits.len()));
    }
    Ok(waits)
}

fn expiry_moments(text: &str) -> Result<Vec<Moment>, String> {
    let days =
        text.split(',').map(|days| number(days, 1..=MAX_WARNING_DAYS)).collect::<Result<Vec<_>, _>>()?;
    if days.len() > MAX_WARNINGS {
        return Err(format!("has {} warnings; the limit is {MAX_WARNINGS}", days.len()));
    }
    Ok(Moment::with_warnings(days.into_iter().map(|days| days as u16)))
}

fn catalog(text: &str) -> Result<Catalog, String> {
    let names: Vec<&str> = text.split(',').map(str::trim).filter(|name| !name.is_empty()).collect();
    names.iter().try_for_each(|name| check_name("name", name)).map_err(|invalid| invalid.message)?;
    Ok(Catalog::with_extra(names.into_iter().map(str::to_owned)))
}

fn workspace(text: &str) -> Result<Option<WorkspaceId>, String> {
    (!text.is_empty()).then(|| WorkspaceId::parse(text).map_err(|invalid| invalid.message)).transpose()
}

fn public_url(text: &str) -> Result<Option<String>, String> {
    match url::Url::parse(text) {
        _ if text.is_empty() => Ok(None),
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(Some(text.to_owned())),
        _ => Err(format!("\"{text}\" must be a URL such as https://webhooks.example.com")),
    }
}
