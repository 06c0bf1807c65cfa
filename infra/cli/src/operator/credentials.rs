//! Whose AWS credentials a command uses.

use std::time::Duration;

use anyhow::Result;
use aws_config::Region;
use aws_config::profile::{self, ProfileFileCredentialsProvider};
use aws_config::provider_config::ProviderConfig;
use aws_credential_types::provider::SharedCredentialsProvider;
use aws_smithy_types::timeout::TimeoutConfig;
use aws_types::SdkConfig;
use aws_types::os_shim_internal::{Env, Fs};
use tooken_shared::aws;

/// Ends a loop of profiles that name each other as their source.
const MAX_SOURCE_PROFILES: usize = 10;

#[derive(clap::Args)]
pub(super) struct AwsArgs {
    /// Its region [default: from the AWS environment or profile]
    #[arg(long, global = true)]
    region: Option<String>,
    /// The AWS profile to use, whatever credentials the environment has
    #[arg(long, global = true)]
    profile: Option<String>,
    /// Send AWS calls here instead, as to an emulator
    #[arg(long, value_name = "URL", global = true)]
    endpoint_url: Option<String>,
}

impl AwsArgs {
    pub(super) fn has_options(&self) -> bool {
        self.region.is_some() || self.profile.is_some() || self.endpoint_url.is_some()
    }

    pub(super) async fn load(&self) -> Result<SdkConfig> {
        let http = aws::http_client().map_err(anyhow::Error::from_boxed)?;
        let timeouts = TimeoutConfig::builder().operation_timeout(Duration::from_secs(30)).build();
        let mut loader = aws_config::defaults(aws::behavior_version())
            .http_client(http.clone())
            .timeout_config(timeouts.clone());
        if let Some(region) = &self.region {
            loader = loader.region(Region::new(region.clone()));
        }
        if let Some(url) = &self.endpoint_url {
            loader = loader.endpoint_url(url);
        }
        let Some(profile) = &self.profile else { return Ok(loader.load().await) };

        // The SDK's own chain would try the environment before the profile, and the machine's role after it.
        let config = loader.profile_name(profile).load().await;
        let settings = ProviderConfig::without_region()
            .with_region(config.region().cloned())
            .with_behavior_version(Some(aws::behavior_version()))
            .with_http_client(http)
            .with_timeout_config(timeouts);
        let provider = ProfileFileCredentialsProvider::builder().configure(&settings).profile_name(profile);
        Ok(config
            .into_builder()
            .credentials_provider(SharedCredentialsProvider::new(provider.build()))
            .build())
    }

    /// What to do about a first call that failed.
    pub(super) async fn advice(&self) -> String {
        match (self.profile_with_mfa().await, &self.profile) {
            (Some(name), _) => format!(
                "the profile {name} asks for an MFA code, which only the AWS CLI can take: run \
                 `eval \"$(aws configure export-credentials --profile {name} --format env)\"`, \
                 then this command with --region and without --profile"
            ),
            (None, Some(name)) => format!("check --stack, and that the profile {name} has credentials"),
            (None, None) => "check --stack and your AWS credentials".to_owned(),
        }
    }

    async fn profile_with_mfa(&self) -> Option<String> {
        let (files, env) = (Fs::real(), Env::real());
        if self.profile.is_none() && env.get("AWS_ACCESS_KEY_ID").is_ok() {
            return None;
        }
        let chosen = self.profile.clone().map(Into::into);
        let profiles = profile::load(&files, &env, &Default::default(), chosen).await.ok()?;
        let name = profiles.selected_profile();
        std::iter::successors(profiles.get_profile(name), |one| {
            profiles.get_profile(one.get("source_profile")?)
        })
        .take(MAX_SOURCE_PROFILES)
        .any(|one| one.get("mfa_serial").is_some())
        .then(|| name.to_owned())
    }
}
