//! The event types that can be subscribed to by name.

use jiff::Timestamp;

use crate::basics::invalid::{Invalid, excerpt};
use crate::basics::time::{DAY, plus};

/// The subscription to every type, present and future.
pub const ALL: &str = "*";
/// A token was issued.
pub const TOKEN_CREATED: &str = "token.created";
/// A token was revoked.
pub const TOKEN_REVOKED: &str = "token.revoked";
/// A token's secret changed.
pub const TOKEN_ROTATED: &str = "token.rotated";
/// A token expires soon.
pub const TOKEN_EXPIRING: &str = "token.expiring";
/// A token has expired.
pub const TOKEN_EXPIRED: &str = "token.expired";
/// A token authenticated a request.
pub const TOKEN_USED: &str = "token.used";
/// A token has gone unused for as long as its workspace allows.
pub const TOKEN_DORMANT: &str = "token.dormant";
/// A webhook began to fail.
pub const WEBHOOK_FAILING: &str = "webhook.failing";
/// A webhook switched itself off.
pub const WEBHOOK_DISABLED: &str = "webhook.disabled";
/// A failing webhook had a success.
pub const WEBHOOK_RECOVERED: &str = "webhook.recovered";

const BUILT_IN: [(&str, &str); 10] = [
    (TOKEN_CREATED, "A token was issued."),
    (TOKEN_REVOKED, "A user or an API call revoked a token."),
    (TOKEN_ROTATED, "A token's secret changed; its id did not."),
    (TOKEN_EXPIRING, "A token expires soon: by default in 7 days, and again in 1 day."),
    (TOKEN_EXPIRED, "A token's expiry date has passed."),
    (TOKEN_USED, "A token authenticated a request. High volume."),
    (TOKEN_DORMANT, "An active token has gone unused for the days that the workspace has set."),
    (WEBHOOK_FAILING, "Another webhook began to fail, and this is why."),
    (WEBHOOK_DISABLED, "Another webhook switched itself off."),
    (WEBHOOK_RECOVERED, "Another webhook that was failing had a success."),
];

/// The built-in types plus those that the operator added.
#[derive(Debug, Clone, Default)]
pub struct Catalog {
    extra: Vec<String>,
}

impl Catalog {
    /// A catalog with these well-formed names added.
    pub fn with_extra(names: impl IntoIterator<Item = String>) -> Self {
        let mut catalog = Self::default();
        for name in names {
            if catalog.check("", &name).is_err() {
                catalog.extra.push(name);
            }
        }
        catalog
    }

    /// Each type's name and description.
    pub fn types(&self) -> impl Iterator<Item = (&str, &str)> {
        let extra = self.extra.iter().map(|name| (name.as_str(), "A custom event type."));
        BUILT_IN.into_iter().chain(extra)
    }

    /// Refuses an unknown name, listing the known ones.
    pub fn check(&self, field: &str, name: &str) -> Result<(), Invalid> {
        if self.types().any(|(known, _)| known == name) {
            return Ok(());
        }
        let known = self.types().map(|(known, _)| known).collect::<Vec<_>>().join(", ");
        Err(Invalid::value(
            field,
            format!("unknown event type \"{}\"; the known ones are {known}", excerpt(name)),
        ))
    }

    /// Of the types that a producer may publish, the one spelt most like `name`.
    pub fn nearest(&self, name: &str) -> &str {
        let publishable = self.types().map(|(known, _)| known).filter(|known| !is_about_webhook(known));
        publishable.min_by_key(|known| strsim::osa_distance(known, name)).unwrap_or(TOKEN_CREATED)
    }

    /// Checks a webhook's `events` and drops repeats.
    pub fn subscription(&self, names: &[String]) -> Result<Vec<String>, Invalid> {
        let mut distinct: Vec<String> = Vec::new();
        for name in names {
            if name != ALL {
                self.check("events", name)?;
            }
            if !distinct.contains(name) {
                distinct.push(name.clone());
            }
        }
        if distinct.is_empty() {
            return Err(Invalid::value("events", "choose at least one event type, or [\"*\"] for all"));
        }
        Ok(distinct)
    }
}

/// Whether events of this type are about a webhook rather than a token.
pub fn is_about_webhook(name: &str) -> bool {
    name.starts_with("webhook.")
}

/// Whether events of this type name a token in `data.id`.
#[doc(hidden)]
pub fn is_about_token(name: &str) -> bool {
    name.starts_with("token.")
}

/// Whether events of this type are urgent and kept in the history: all but `token.used`.
pub fn is_lifecycle(name: &str) -> bool {
    name != TOKEN_USED
}

/// Realistic `data` for a type, with ids that are plainly not real.
pub fn sample_data(name: &str, now: Timestamp) -> String {
    let token = r#""id":"tok_test_not_a_real_token","name":"example-token""#;
    let webhook = r#""id":"wh_test_not_a_real_webhook","url":"https://example.com/webhooks""#;
    let (in_a_week, in_90_days) = (plus(now, 7 * DAY), plus(now, 90 * DAY));
    match name {
        TOKEN_CREATED => format!(r#"{{{token},"created_by":"user_test","expires_at":"{in_90_days}"}}"#),
        TOKEN_REVOKED => format!(r#"{{{token},"revoked_by":"user_test"}}"#),
        TOKEN_ROTATED => format!(r#"{{{token},"rotated_by":"user_test","expires_at":"{in_90_days}"}}"#),
        TOKEN_EXPIRING => {
            format!(r#"{{{token},"expires_at":"{in_a_week}","days_remaining":7,"last_used_at":"{now}"}}"#)
        }
        TOKEN_DORMANT => format!(r#"{{{token},"last_used_at":"{}","days_unused":90}}"#, plus(now, -90 * DAY)),
        TOKEN_EXPIRED => format!(r#"{{{token},"expired_at":"{now}"}}"#),
        TOKEN_USED => format!(r#"{{{token},"used_at":"{now}"}}"#),
        WEBHOOK_FAILING => {
            let error = r#"{"kind":"status","message":"The endpoint answered 503, not 2xx."}"#;
            format!(r#"{{{webhook},"failing_since":"{now}","error":{error}}}"#)
        }
        WEBHOOK_RECOVERED => format!(r#"{{{webhook},"failing_since":"{now}"}}"#),
        WEBHOOK_DISABLED => format!(r#"{{{webhook},"reason":"The endpoint answered 410 Gone."}}"#),
        _ if is_about_token(name) => format!("{{{token}}}"),
        _ => r#"{"id":"test_not_a_real_id"}"#.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::Submission;
    use crate::testing::at;

    fn catalog() -> Catalog {
        Catalog::with_extra(["key.made", "key.made", TOKEN_USED].map(str::to_owned))
    }

    #[test]
    fn a_subscription_names_known_types_once() {
        assert_eq!(catalog().types().count(), BUILT_IN.len() + 1);
        for (names, kept) in [("* key.made *", Some("* key.made")), ("token.used key.lost", None), ("", None)]
        {
            let names: Vec<_> = names.split_whitespace().map(str::to_owned).collect();
            assert_eq!(catalog().subscription(&names).ok().map(|names| names.join(" ")).as_deref(), kept);
        }
    }

    #[test]
    fn the_nearest_type_is_one_that_can_be_published() {
        for (name, nearest) in [("token.revokd", TOKEN_REVOKED), ("key.maed", "key.made")] {
            assert_eq!(catalog().nearest(name), nearest);
        }
        assert!(!is_about_webhook(catalog().nearest("webhok.failing")));
    }

    #[test]
    fn each_type_has_a_kind_and_a_valid_sample() {
        for (name, kind) in [
            (TOKEN_REVOKED, [true, false, true]),
            (TOKEN_USED, [true, false, false]),
            (WEBHOOK_FAILING, [false, true, true]),
            ("tokens.used", [false, false, true]),
        ] {
            assert_eq!([is_about_token(name), is_about_webhook(name), is_lifecycle(name)], kind, "{name}");
        }
        for (name, _) in catalog().types() {
            let event = format!(r#"{{"event":"token.sample","data":{}}}"#, sample_data(name, at(0)));
            assert!(Submission::parse(&event).is_ok(), "{event}");
        }
    }
}
