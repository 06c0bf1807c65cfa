//! The AWS side of the services.

mod http;
#[doc(hidden)]
pub mod identity;
mod queues;
mod secrets;

use std::sync::Arc;
use std::time::Duration;

use aws_credential_types::Credentials;
use aws_credential_types::provider::SharedCredentialsProvider;
use aws_smithy_async::rt::sleep::TokioSleep;
use aws_smithy_runtime_api::client::behavior_version::BehaviorVersion;
use aws_smithy_runtime_api::client::http::SharedHttpClient;
use aws_smithy_runtime_api::client::stalled_stream_protection::StalledStreamProtectionConfig;
use aws_smithy_types::retry::RetryConfig;
use aws_smithy_types::timeout::TimeoutConfig;
use aws_types::SdkConfig;
use aws_types::region::Region;
use tooken_domain::webhook::aws::Home;

pub use self::http::{http_client, sdk_client};
use self::identity::Identity;
pub use self::queues::{AwsQueues, QueueAddresses, send_to_sqs};
use crate::Services;
use crate::clock::SystemClock;
use crate::settings::{Settings, env, required};

/// Pinned, so that an SDK upgrade changes no defaults.
pub fn behavior_version() -> BehaviorVersion {
    BehaviorVersion::v2026_12_14()
}

/// Client settings for the handlers: three quick tries, within a limit that leaves a lease time to spare.
pub fn sdk_config(
    http: SharedHttpClient,
    region: String,
    credentials: Credentials,
    endpoint_url: Option<String>,
) -> SdkConfig {
    let timeouts = TimeoutConfig::builder()
        .operation_attempt_timeout(Duration::from_millis(2500))
        .operation_timeout(Duration::from_secs(6));
    let mut config = SdkConfig::builder()
        .behavior_version(behavior_version())
        .http_client(http)
        .sleep_impl(TokioSleep::new())
        .region(Region::new(region))
        .credentials_provider(SharedCredentialsProvider::new(credentials))
        .retry_config(
            RetryConfig::standard().with_max_attempts(3).with_initial_backoff(Duration::from_millis(50)),
        )
        .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
        .timeout_config(timeouts.build());
    config.set_endpoint_url(endpoint_url);
    config.build()
}

/// The services of a deployed function.
///
/// Lambda puts the role's credentials in the environment for the life of the process, so the SDK's credential
/// chain, with its size and start-up time, is left out.
pub fn services(settings: Settings) -> Result<Services, Box<dyn std::error::Error + Send + Sync>> {
    let (key_id, secret) = (required("AWS_ACCESS_KEY_ID")?, required("AWS_SECRET_ACCESS_KEY")?);
    let credentials = Credentials::new(key_id, secret, env("AWS_SESSION_TOKEN"), None, "environment");
    let config = sdk_config(http_client()?, required("AWS_REGION")?, credentials, env("AWS_ENDPOINT_URL"));
    let addresses = QueueAddresses {
        events_url: required("TOOKEN_EVENTS_QUEUE_URL")?,
        events_arn: required("TOOKEN_EVENTS_QUEUE_ARN")?,
        events_dead_url: required("TOOKEN_EVENTS_DLQ_URL")?,
        deliveries_url: required("TOOKEN_DELIVERIES_QUEUE_URL")?,
        deliveries_arn: required("TOOKEN_DELIVERIES_QUEUE_ARN")?,
        deliveries_dead_url: required("TOOKEN_DELIVERIES_DLQ_URL")?,
        bulk_events_url: env("TOOKEN_BULK_EVENTS_QUEUE_URL"),
        bulk_deliveries_url: env("TOOKEN_BULK_DELIVERIES_QUEUE_URL"),
        bulk_deliveries_arn: env("TOOKEN_BULK_DELIVERIES_QUEUE_ARN"),
        revocations_url: env("TOOKEN_REVOCATIONS_QUEUE_URL"),
        revocation_deliveries_url: env("TOOKEN_REVOCATION_DELIVERIES_QUEUE_URL"),
        revocation_deliveries_arn: env("TOOKEN_REVOCATION_DELIVERIES_QUEUE_ARN"),
        slow_deliveries_url: env("TOOKEN_SLOW_DELIVERIES_QUEUE_URL"),
        schedule_group: required("TOOKEN_SCHEDULE_GROUP")?,
        scheduler_role_arn: required("TOOKEN_SCHEDULER_ROLE_ARN")?,
        scheduler_dead_arn: required("TOOKEN_SCHEDULER_DLQ_ARN")?,
    };
    let home = Home::of(&addresses.events_arn, settings.aws_destinations_in_own_account);
    let identity =
        home.filter(|_| settings.aws_destinations).map(|home| Identity { config: config.clone(), home });
    let services = Services::new(
        aws_sdk_dynamodb::Client::new(&config),
        &required("TOOKEN_TABLE")?,
        Arc::new(AwsQueues::new(&config, addresses)),
        Arc::new(secrets::StoredKeys::new(&config, required("TOOKEN_SECRET_ID")?)),
        Arc::new(SystemClock),
        settings,
    );
    Ok(Services { identity: identity.map(Arc::new), ..services })
}
