//! The service's AWS identity, as it is lent to customers' roles.

use std::error::Error;

use aws_credential_types::Credentials;
use aws_credential_types::provider::SharedCredentialsProvider;
use aws_smithy_types::error::metadata::ProvideErrorMetadata;
use aws_types::SdkConfig;
use aws_types::region::Region;
use futures::future::try_join;
use tooken_domain::answer::aws::Refusal;
use tooken_domain::basics::ids::random_hex;
use tooken_domain::webhook::aws::{Home, Target};

use crate::fault::chain;

/// The longest that a role which was assumed by a role lasts.
pub const SESSION_SECONDS: i32 = 3600;
const NOTHING_ALLOWED: &str =
    r#"{"Version":"2012-10-17","Statement":[{"Effect":"Deny","Action":"*","Resource":"*"}]}"#;

/// Whose credentials call STS, and where they belong.
pub struct Identity {
    pub config: SdkConfig,
    pub home: Home,
}

impl Identity {
    /// Whether a role lets us in with no external id, or with one that is nobody's.
    pub async fn is_open(&self, role_arn: &str) -> Result<bool, Refusal> {
        let admits = async |external_id: Option<&str>| match self
            .assume(role_arn, "tooken-external-id-check", external_id, NOTHING_ALLOWED)
            .await
        {
            Err(refusal) if refusal.is_denial() => Ok(false),
            other => other.map(|_| true),
        };
        let (without, with_another) = try_join(admits(None), admits(Some(&new_external_id()))).await?;
        Ok(without || with_another)
    }

    /// The settings of a client that can write to `target` under a role, and do nothing else.
    pub async fn session(
        &self,
        role_arn: &str,
        name: &str,
        external_id: &str,
        target: &Target<'_>,
    ) -> Result<SdkConfig, Refusal> {
        let credentials = self.assume(role_arn, name, Some(external_id), &target.session_policy()).await?;
        let config = self.config.to_builder().region(Region::new(target.region.to_owned()));
        Ok(config.credentials_provider(SharedCredentialsProvider::new(credentials)).build())
    }

    async fn assume(
        &self,
        role_arn: &str,
        name: &str,
        external_id: Option<&str>,
        policy: &str,
    ) -> Result<Credentials, Refusal> {
        let request = aws_sdk_sts::Client::new(&self.config)
            .assume_role()
            .role_arn(role_arn)
            .role_session_name(name)
            .set_external_id(external_id.map(str::to_owned))
            .duration_seconds(SESSION_SECONDS)
            .policy(policy);
        let none = || Refusal { code: None, message: "STS sent no credentials".to_owned() };
        let given = request.send().await.map_err(|error| refusal(&error))?.credentials.ok_or_else(none)?;
        Ok(Credentials::new(
            given.access_key_id,
            given.secret_access_key,
            Some(given.session_token),
            None,
            "role",
        ))
    }
}

/// A workspace's external id, which no customer chooses.
pub fn new_external_id() -> String {
    format!("tooken-{}", random_hex::<16>())
}

/// What a failed call says.
pub fn refusal(error: &(impl ProvideErrorMetadata + Error + 'static)) -> Refusal {
    let cause = || chain(error).last().map(ToString::to_string).unwrap_or_default();
    Refusal {
        code: error.code().map(str::to_owned),
        message: error.message().map_or_else(cause, str::to_owned),
    }
}
