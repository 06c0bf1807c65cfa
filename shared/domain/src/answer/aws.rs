//! AWS's refusals, worded as what to change.

use crate::basics::invalid::printable;
use crate::delivery::{AttemptError, ErrorKind};
use crate::webhook::aws::{Home, Target};

/// What stops a webhook's role that is open to whoever names it.
pub const OPEN_ROLE: &str = "can be assumed without this workspace's external_id, so another customer could use it; \
    add a condition on sts:ExternalId to its trust policy";
/// What stops any queue or bus while the operator has not turned them on.
pub const TURNED_OFF: &str = "AWS destinations are off; the operator turns them on with AwsDestinations. \
    Under dev, set TOOKEN_AWS_DESTINATIONS=true, AWS_REGION and AWS credentials that may call sts:AssumeRole";

const MAX_QUOTED_CHARS: usize = 300;

/// How a call to AWS failed.
#[derive(Debug, Clone)]
pub struct Refusal {
    /// None if AWS gave no answer.
    pub code: Option<String>,
    pub message: String,
}

impl Refusal {
    /// Whether a policy stood in the way.
    pub fn is_denial(&self) -> bool {
        self.code.as_deref().is_some_and(|code| code.starts_with("AccessDenied"))
    }

    /// The failure of an attempt that could not assume its role.
    pub fn of_role(&self, home: &Home, external_id: &str) -> AttemptError {
        let advice = if self.is_denial() {
            let principal = home.principal();
            format!(
                "Check role_arn, and that its trust policy allows sts:AssumeRole to {principal} when sts:ExternalId is {external_id}."
            )
        } else {
            "The role could not be assumed just now.".to_owned()
        };
        self.worded(ErrorKind::Role, &advice)
    }

    /// The failure of an attempt that the queue or the bus refused.
    pub fn of_target(&self, target: &Target<'_>) -> AttemptError {
        let (code, message) = (self.code.as_deref().unwrap_or_default(), self.message.to_lowercase());
        let (arn, action) = (target.arn, target.kind.action());
        let advice = if code.to_lowercase().starts_with("kms") {
            "Enable the queue's KMS key, and allow the role kms:GenerateDataKey and kms:Decrypt on it."
                .to_owned()
        } else if self.is_denial() || code.starts_with("NotAuthorized") {
            format!("Allow the role {action} on {arn}, and check that no other policy denies it.")
        } else if ["NonExistentQueue", "QueueDoesNotExist", "ResourceNotFound"]
            .iter()
            .any(|it| code.contains(it))
        {
            format!("Create {arn}, or correct the region, account and name in url.")
        } else if ["shorter than", "too long", "size"].iter().any(|words| message.contains(words)) {
            "The message is too large. Raise a queue's MaximumMessageSize, or lower batch_size.".to_owned()
        } else if code.contains("Throttl") {
            "AWS is throttling. Set a rate_limit, or raise the account's quota.".to_owned()
        } else {
            format!("{action} failed.")
        };
        self.worded(if self.code.is_some() { ErrorKind::Status } else { ErrorKind::Connect }, &advice)
    }

    fn worded(&self, kind: ErrorKind, advice: &str) -> AttemptError {
        let said: String = printable(&self.message).chars().take(MAX_QUOTED_CHARS).collect();
        let message = match &self.code {
            Some(code) => format!("{advice} AWS answered {}: {said}", printable(code)),
            None => format!("{advice} AWS gave no answer: {said}"),
        };
        AttemptError { kind, message }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_says_what_to_change_and_what_aws_said() {
        let queue = Target::parse("arn:aws:sqs:eu-west-1:111122223333:tokens").unwrap();
        for (code, message, advice) in [
            (
                Some("AccessDenied"),
                "not authorized",
                "Allow the role sqs:SendMessage on arn:aws:sqs:eu-west-1:",
            ),
            (Some("KMS.AccessDeniedException"), "no", "kms:GenerateDataKey"),
            (Some("KmsDisabled"), "no", "Enable the queue's KMS key"),
            (Some("AWS.SimpleQueueService.NonExistentQueue"), "no", "correct the region"),
            (Some("InvalidParameterValue"), "Message must be shorter than 1024 bytes.", "MaximumMessageSize"),
            (Some("ThrottlingException"), "Rate exceeded", "rate_limit"),
            (Some("Novel"), "so", "sqs:SendMessage failed. AWS answered Novel"),
            (None, "timed out", "AWS gave no answer"),
        ] {
            let refusal = Refusal { code: code.map(str::to_owned), message: message.to_owned() };
            let said = refusal.of_target(&queue).message;
            assert!(said.contains(advice) && said.ends_with(message), "{said}");
        }
    }
}
