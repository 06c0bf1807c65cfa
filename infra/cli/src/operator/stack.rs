//! A deployed stack, reached with the caller's AWS credentials.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use aws_sdk_cloudformation::types::{Stack as Description, StackStatus};
use aws_smithy_types::error::metadata::ProvideErrorMetadata;
use aws_types::SdkConfig;
use tooken_domain::delivery::lane::QueueName;
use tooken_shared::clock::SystemClock;
use tooken_shared::keyring::Keyring;
use tooken_shared::settings::env;
use tooken_shared::store::{FORMAT, Store};

use super::credentials::AwsArgs;

const STACK_VARIABLE: &str = "TOOKEN_STACK";
const USUAL_STACK: &str = "tooken-webhooks";

/// Which stack, and how to reach it.
#[derive(clap::Args)]
pub(crate) struct StackArgs {
    /// The CloudFormation stack [default: TOOKEN_STACK, or else tooken-webhooks]
    #[arg(long, global = true)]
    stack: Option<String>,
    #[command(flatten)]
    aws: AwsArgs,
}

pub(crate) struct Stack {
    pub config: SdkConfig,
    pub name: String,
    description: Description,
}

/// What a stack's secret holds now.
pub(super) struct EncryptionKeys {
    pub keyring: Keyring,
    pub count: usize,
    /// Whether the functions, which read it once, have been restarted since it last changed.
    pub is_deployed: bool,
    pub version: String,
}

impl StackArgs {
    /// Whether the command line has any of these options.
    pub(crate) fn has_options(&self) -> bool {
        self.stack.is_some() || self.aws.has_options()
    }

    /// Whether a stack is plainly meant.
    pub(crate) fn is_named(&self) -> bool {
        self.has_options() || env(STACK_VARIABLE).is_some()
    }

    pub(crate) async fn connect(&self) -> Result<Stack> {
        let name =
            self.stack.clone().or_else(|| env(STACK_VARIABLE)).unwrap_or_else(|| USUAL_STACK.to_owned());
        let config = self.aws.load().await?;
        let Some(region) = config.region() else { bail!("no AWS region; pass --region or set AWS_REGION") };
        let request = aws_sdk_cloudformation::Client::new(&config).describe_stacks().stack_name(&name);
        let described = match request.send().await {
            Ok(described) => described,
            Err(error) => {
                let cause =
                    error.message().map(|message| anyhow!("{message}")).unwrap_or_else(|| error.into());
                let advice = self.aws.advice().await;
                return Err(cause.context(format!("can't read the stack {name} in {region}; {advice}")));
            }
        };
        let description = described.stacks.into_iter().flatten().next();
        let description = description.with_context(|| format!("there is no stack {name} in {region}"))?;
        Ok(Stack { config, name, description })
    }

    /// Connects, and says which account and region are about to be changed.
    pub(crate) async fn connect_to_change(&self) -> Result<Stack> {
        let stack = self.connect().await?;
        let arn: Vec<&str> = stack.description.stack_id().unwrap_or_default().split(':').collect();
        let [_, _, _, region, account, ..] = arn[..] else {
            bail!("AWS gave no id for the stack {}", stack.name)
        };
        eprintln!("Stack {} in account {account}, region {region}", stack.name);
        Ok(stack)
    }
}

impl Stack {
    pub(crate) fn output(&self, key: &str) -> Result<&str> {
        let missing = || {
            format!("the stack {} has no output {key}; is it a finished tooken-webhooks stack?", self.name)
        };
        let output = self.description.outputs().iter().find(|output| output.output_key() == Some(key));
        output.and_then(|output| output.output_value()).with_context(missing)
    }

    pub(super) fn queue_url(&self, queue: QueueName) -> Result<&str> {
        let own = self.output(match queue {
            QueueName::Events => "EventsQueueUrl",
            QueueName::BulkEvents => "BulkEventsQueueUrl",
            QueueName::Revocations => "RevocationsQueueUrl",
            QueueName::EventsDead => "EventsDeadLetterQueueUrl",
            QueueName::Deliveries => "DeliveriesQueueUrl",
            QueueName::BulkDeliveries => "BulkDeliveriesQueueUrl",
            QueueName::RevocationDeliveries => "RevocationDeliveriesQueueUrl",
            QueueName::SlowDeliveries => "SlowDeliveriesQueueUrl",
            QueueName::DeliveriesDead => "DeliveriesDeadLetterQueueUrl",
        });
        own.or_else(|error| queue.stand_in().map_or(Err(error), |other| self.queue_url(other)))
    }

    /// Its table. No command stores a delivery, so none needs the retention period.
    pub(crate) fn store(&self) -> Result<Store> {
        let client = aws_sdk_dynamodb::Client::new(&self.config);
        Ok(Store::new(client, self.output("TableName")?, Arc::new(SystemClock), 0))
    }

    /// Its table, provided that its functions can read what this build writes.
    pub(crate) fn store_to_write(&self) -> Result<Store> {
        let store = self.store()?;
        let format = self.output("ItemFormat").map_or(Ok(1), str::parse::<i64>)?;
        ensure!(
            format >= FORMAT,
            "the stack {} reads format {format} and this command writes format {FORMAT}; \
             upgrade the stack first, or use the command of its release",
            self.name
        );
        Ok(store)
    }

    pub(super) async fn encryption_keys(&self) -> Result<EncryptionKeys> {
        let request = aws_sdk_secretsmanager::Client::new(&self.config).get_secret_value();
        let secret = request.secret_id(self.output("EncryptionKeyArn")?).send().await;
        let secret = secret.context("can't read the stack's encryption key")?;
        let (text, version) =
            (secret.secret_string().unwrap_or_default(), secret.version_id().unwrap_or_default());
        let is_settled = matches!(
            self.description.stack_status(),
            Some(
                StackStatus::CreateComplete
                    | StackStatus::UpdateComplete
                    | StackStatus::UpdateRollbackComplete
            )
        );
        let has_version = self.description.parameters().iter().any(|parameter| {
            (parameter.parameter_key(), parameter.parameter_value())
                == (Some("EncryptionKeyVersion"), Some(version))
        });
        Ok(EncryptionKeys {
            keyring: Keyring::parse(text)?,
            count: text.split_whitespace().count(),
            is_deployed: is_settled && has_version,
            version: version.to_owned(),
        })
    }
}
