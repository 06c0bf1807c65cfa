//! A queue or a bus in a customer's AWS account, and the role that may write to it.

use serde_json::json;

use crate::basics::ids::digest;
use crate::basics::invalid::Invalid;
use crate::event::subject_of_envelope;

/// What an ARN may name in place of a URL.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Queue,
    Bus,
}

impl Kind {
    /// The one permission that delivery needs.
    pub fn action(self) -> &'static str {
        match self {
            Self::Queue => "sqs:SendMessage",
            Self::Bus => "events:PutEvents",
        }
    }
}

/// An ARN's parts. None is ever quoted in an error, and only checked ones reach a host name or a policy.
#[derive(Debug, Clone, Copy)]
struct Arn<'a> {
    partition: &'a str,
    service: &'a str,
    region: &'a str,
    account: &'a str,
    resource: &'a str,
}

impl<'a> Arn<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let ["arn", partition, service, region, account, resource] =
            text.splitn(6, ':').collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let is_account = account.len() == 12 && account.bytes().all(|byte| byte.is_ascii_digit());
        is_account.then_some(Self { partition, service, region, account, resource })
    }
}

/// A queue or a bus.
#[derive(Debug, Clone, Copy)]
pub struct Target<'a> {
    pub kind: Kind,
    pub arn: &'a str,
    pub region: &'a str,
    pub account: &'a str,
    pub name: &'a str,
    partition: &'a str,
}

/// Whether a webhook's `url` is meant as an ARN.
pub fn is_arn(url: &str) -> bool {
    url.trim_start().starts_with("arn:")
}

impl<'a> Target<'a> {
    /// Checks the ARN in a webhook's `url`.
    pub fn parse(text: &'a str) -> Result<Self, Invalid> {
        let read = |Arn { partition, service, region, account, resource }| {
            let (kind, name) = match (service, resource.strip_prefix("event-bus/")) {
                ("sqs", _) if is_name(resource.strip_suffix(".fifo").unwrap_or(resource), "-_", 80) => {
                    (Kind::Queue, resource)
                }
                ("events", Some(name)) if is_name(name, "-_.", 256) => (Kind::Bus, name),
                _ => return None,
            };
            is_region(region).then_some(Self { kind, arn: text, region, account, name, partition })
        };
        Arn::parse(text).and_then(read).ok_or_else(|| {
            let problem = "is not the ARN of an SQS queue or an EventBridge bus; write it as \
                arn:aws:sqs:REGION:ACCOUNT:NAME or arn:aws:events:REGION:ACCOUNT:event-bus/NAME";
            Invalid::value("url", problem)
        })
    }

    /// The queue's URL, by which SQS knows it. Nothing connects to it.
    pub fn queue_url(&self) -> String {
        let suffix = if self.partition == "aws-cn" { ".cn" } else { "" };
        format!("https://sqs.{}.amazonaws.com{suffix}/{}/{}", self.region, self.account, self.name)
    }

    /// Limits a session to writing here, whatever else its role may do. An encrypted queue makes its sender use its key.
    pub fn session_policy(&self) -> String {
        let write = json!({"Effect": "Allow", "Action": self.kind.action(), "Resource": self.arn});
        let encrypt = (self.kind == Kind::Queue).then(|| {
            let through_sqs = json!({"StringLike": {"kms:ViaService": "sqs.*"}});
            json!({"Effect": "Allow", "Action": ["kms:GenerateDataKey", "kms:Decrypt"], "Resource": "*", "Condition": through_sqs})
        });
        let statements: Vec<_> = [write].into_iter().chain(encrypt).collect();
        json!({"Version": "2012-10-17", "Statement": statements}).to_string()
    }
}

/// A header's name as it is written on the wire, since an attribute's name keeps its case.
pub fn attribute_name(header: &str) -> String {
    let starts_word = std::iter::once(true).chain(header.chars().map(|c| c == '-'));
    header
        .chars()
        .zip(starts_word)
        .map(|(c, is_first)| if is_first { c.to_ascii_uppercase() } else { c })
        .collect()
}

/// A stored body's group in a FIFO queue: its token, or a hash of an id that SQS would refuse.
pub fn message_group(body: &str) -> String {
    match subject_of_envelope(body) {
        Some(id) if id.len() <= 128 && id.bytes().all(|byte| byte.is_ascii_graphic()) => id,
        Some(id) => digest(&[&id]),
        None => "tooken".to_owned(),
    }
}

fn is_name(text: &str, signs: &str, most: usize) -> bool {
    (1..=most).contains(&text.len()) && text.chars().all(|c| c.is_ascii_alphanumeric() || signs.contains(c))
}

/// Words and then a number, so that it can't spell the host of another service, such as `s3-us-west-2`.
fn is_region(text: &str) -> bool {
    let is_word =
        |word: &&str| (2..=12).contains(&word.len()) && word.bytes().all(|b| b.is_ascii_lowercase());
    let parts: Vec<&str> = text.split('-').collect();
    matches!(&parts[..], [words @ .., number]
        if (2..=3).contains(&words.len()) && words.iter().all(is_word) && number.bytes().all(|b| b.is_ascii_digit())
            && (1..=2).contains(&number.len()))
}

/// The service's own place in AWS, which decides where it lends its identity.
#[derive(Debug, Clone)]
pub struct Home {
    pub partition: String,
    pub account: String,
    /// Whether the operator allows destinations in that account.
    pub is_allowed: bool,
}

impl Home {
    /// The home of whatever has this ARN.
    pub fn of(arn: &str, is_allowed: bool) -> Option<Self> {
        let arn = Arn::parse(arn)?;
        Some(Self { partition: arn.partition.to_owned(), account: arn.account.to_owned(), is_allowed })
    }

    /// What a customer's role must trust.
    pub fn principal(&self) -> String {
        format!("arn:{}:iam::{}:root", self.partition, self.account)
    }

    /// Checks the ARN of a role.
    pub fn check_role(&self, role_arn: &str) -> Result<(), Invalid> {
        let is_role = |arn: &Arn<'_>| {
            let name = arn.resource.strip_prefix("role/").unwrap_or_default();
            arn.service == "iam" && arn.region.is_empty() && is_name(name, "+=,.@_-/", 600)
        };
        let Some(role) = Arn::parse(role_arn).filter(is_role) else {
            let problem = "is not the ARN of an IAM role; write it as arn:aws:iam::ACCOUNT:role/NAME";
            return Err(Invalid::value("role_arn", problem));
        };
        self.check_place("role_arn", role.partition, role.account)
    }

    /// Checks that a queue or a bus may be written to.
    pub fn check_target(&self, target: &Target<'_>) -> Result<(), Invalid> {
        self.check_place("url", target.partition, target.account)
    }

    fn check_place(&self, field: &str, partition: &str, account: &str) -> Result<(), Invalid> {
        if partition != self.partition {
            let problem =
                format!("is in another AWS partition; this service reaches only arn:{}:", self.partition);
            return Err(Invalid::value(field, problem));
        }
        if account == self.account && !self.is_allowed {
            let problem = "is in the service's own AWS account; use your own, or have the operator set \
                AwsDestinationsInOwnAccount (TOOKEN_AWS_DESTINATIONS_IN_OWN_ACCOUNT)";
            return Err(Invalid::value(field, problem));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_plain_arn_names_a_queue_or_a_bus() {
        for (arn, kind) in [
            ("arn:aws:sqs:eu-west-1:111122223333:tokens", Some(Kind::Queue)),
            ("arn:aws-us-gov:sqs:us-gov-west-1:111122223333:a_b-c.fifo", Some(Kind::Queue)),
            ("arn:aws:events:us-east-1:111122223333:event-bus/default", Some(Kind::Bus)),
            ("arn:aws:events:us-east-1:111122223333:rule/default", None),
            ("arn:aws:sns:us-east-1:111122223333:topic", None),
            ("arn:aws:sqs:us-east-1:111122223333:*", None),
            ("arn:aws:sqs:us-east-1:111122223333:a/../b", None),
            ("arn:aws:sqs:us-east-1:111122223333:.fifo", None),
            ("arn:aws:sqs:us-east-1:*:tokens", None),
            ("arn:aws:sqs:s3-us-west-2:111122223333:tokens", None),
            ("arn:aws:sqs:example.com#-a-1:111122223333:tokens", None),
            ("arn:aws:sqs::111122223333:tokens", None),
            ("arn:aws:sqs", None),
        ] {
            assert_eq!(Target::parse(arn).ok().map(|target| target.kind), kind, "{arn}");
        }
    }

    #[test]
    fn a_message_is_named_in_what_sqs_takes() {
        assert_eq!(attribute_name("x-tooken-signature-next"), "X-Tooken-Signature-Next");
        let group = |id: &str| message_group(&json!({"data": {"id": id}}).to_string());
        assert_eq!(
            [group("tok/1"), group("a b"), message_group("[]")],
            ["tok/1", &digest(&["a b"]), "tooken"]
        );
        assert_eq!(group(&"x".repeat(129)).len(), 32);
    }

    #[test]
    fn neither_the_role_nor_the_target_may_be_at_home_unless_that_is_allowed() {
        let home = |is_allowed| Home::of("arn:aws:sqs:us-east-1:000000000000:events", is_allowed).unwrap();
        for (partition, account, is_allowed, cause) in [
            ("aws", "111122223333", false, None),
            ("aws", "000000000000", false, Some("own AWS account")),
            ("aws", "000000000000", true, None),
            ("aws-cn", "111122223333", true, Some("another AWS partition")),
        ] {
            let (role, queue) = (
                format!("arn:{partition}:iam::{account}:role/a/b"),
                format!("arn:{partition}:sqs:us-east-1:{account}:q"),
            );
            let home = home(is_allowed);
            for result in [home.check_role(&role), home.check_target(&Target::parse(&queue).unwrap())] {
                let refusal = result.err().map(|invalid| invalid.message);
                assert_eq!(refusal.is_some(), cause.is_some(), "{role}");
                assert!(refusal.zip(cause).is_none_or(|(refusal, cause)| refusal.contains(cause)));
            }
        }
        assert!(home(true).check_role("arn:aws:iam::111122223333:user/a").is_err());
    }
}
