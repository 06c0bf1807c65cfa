//! The AWS identity that `dev` lends to roles: that of the credentials in its environment.

use anyhow::{Context, Result, anyhow};
use aws_credential_types::Credentials;
use tooken_domain::webhook::aws::Home;
use tooken_shared::aws::identity::{Identity, refusal};
use tooken_shared::aws::{http_client, sdk_config};
use tooken_shared::settings::{Settings, env};

const NEEDS: &str = "with TOOKEN_AWS_DESTINATIONS, dev needs AWS_REGION, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY \
    (and AWS_SESSION_TOKEN if they have one) of an identity that may call sts:AssumeRole; \
    AWS_ENDPOINT_URL points it at an emulator";

pub(super) async fn of_environment(settings: &Settings) -> Result<Option<Identity>> {
    if !settings.aws_destinations {
        return Ok(None);
    }
    let needed = |name| env(name).with_context(|| format!("{name} is not set; {NEEDS}"));
    let (key_id, secret) = (needed("AWS_ACCESS_KEY_ID")?, needed("AWS_SECRET_ACCESS_KEY")?);
    let credentials = Credentials::new(key_id, secret, env("AWS_SESSION_TOKEN"), None, "environment");
    let http = http_client().map_err(anyhow::Error::from_boxed)?;
    let config = sdk_config(http, needed("AWS_REGION")?, credentials, env("AWS_ENDPOINT_URL"));
    let caller = aws_sdk_sts::Client::new(&config).get_caller_identity().send().await;
    let caller = caller.map_err(|error| {
        anyhow!("STS did not confirm the credentials ({}); {NEEDS}", refusal(&error).message)
    })?;
    let home = Home::of(caller.arn().unwrap_or_default(), settings.aws_destinations_in_own_account);
    Ok(Some(Identity { config, home: home.context("STS named no account")? }))
}
