//! Whether `keys` calls the API or reaches a stack's table.

use anyhow::{Result, anyhow};
use tooken_shared::settings::env;

use crate::client::ApiClient;
use crate::commands::options::{ApiArgs, wrong_usage};
use crate::operator::stack::{Stack, StackArgs};

const OR_THE_API: &str = "or, as under `dev`, set TOOKEN_URL and TOOKEN_ADMIN_KEY to call the API";
const NO_ADMIN_BY_API: &str = "only AWS credentials make an admin key, and `dev` prints its own";

// The variables are read by hand, since an option outranks them in choosing the way.
#[derive(clap::Args)]
pub(super) struct AccessArgs {
    /// The API's URL [default: TOOKEN_URL]
    #[arg(long, global = true, help_heading = "Through the API")]
    url: Option<String>,
    /// An admin key [default: TOOKEN_ADMIN_KEY]
    #[arg(long, global = true, help_heading = "Through the API")]
    key: Option<String>,
    #[command(flatten, next_help_heading = "With AWS credentials")]
    stack: StackArgs,
}

pub(super) enum Access {
    Api(ApiClient),
    Table(Box<Stack>),
}

impl AccessArgs {
    pub(super) async fn for_reading(&self) -> Result<Access> {
        match self.api()? {
            Some(api) => Ok(Access::Api(api)),
            None => self.table(self.stack.connect().await, OR_THE_API),
        }
    }

    pub(super) async fn for_a_change(&self) -> Result<Access> {
        match self.api()? {
            Some(api) => Ok(Access::Api(api)),
            None => self.table(self.stack.connect_to_change().await, OR_THE_API),
        }
    }

    pub(super) async fn for_an_admin_key(&self) -> Result<Access> {
        if self.asks_for_the_api() {
            wrong_usage(&format!("{NO_ADMIN_BY_API}; leave out --url and --key"));
        }
        self.table(self.stack.connect_to_change().await, NO_ADMIN_BY_API)
    }

    fn asks_for_the_api(&self) -> bool {
        self.url.is_some() || self.key.is_some()
    }

    fn api(&self) -> Result<Option<ApiClient>> {
        let url = self.url.clone().or_else(|| env("TOOKEN_URL"));
        let key = self.key.clone().or_else(|| env("TOOKEN_ADMIN_KEY"));
        if self.asks_for_the_api() && self.stack.has_options() {
            wrong_usage(
                "--url and --key are for the API, and --stack and its options for AWS; give one kind",
            );
        }
        let is_implied = url.is_some() && key.is_some() && !self.stack.is_named();
        if !self.asks_for_the_api() && !is_implied {
            return Ok(None);
        }
        let key = key.or_else(|| env("TOOKEN_API_KEY"));
        let key = key.or_else(|| wrong_usage("give an admin key with --key or TOOKEN_ADMIN_KEY"));
        ApiArgs { url, key, json: false }.client().map(Some)
    }

    /// Whoever named no stack may not have meant AWS at all, and gets the `advice`.
    fn table(&self, stack: Result<Stack>, advice: &str) -> Result<Access> {
        match stack {
            Err(error) if !self.stack.is_named() => Err(anyhow!("{error:#}; {advice}")),
            stack => Ok(Access::Table(Box::new(stack?))),
        }
    }
}
