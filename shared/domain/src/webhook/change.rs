//! The record of who changed a webhook, and how.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::secrets::Secrets;
use super::{Webhook, shortened};
use crate::basics::ids::KeyId;

/// A stored webhook's fields that nobody sets. Any other is recorded, so a new setting can't be forgotten.
const UNRECORDED: [&str; 11] = [
    "id",
    "workspace",
    "created_at",
    "updated_at",
    "paused_at",
    "external_id",
    "last_change",
    "after_format_1",
    "secrets",
    "secrets_summary",
    "health",
];

/// What was done.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum ChangeAction {
    Created,
    Updated,
    SecretRotated,
    /// A rotation's overlap was ended early.
    PreviousSecretEnded,
    RecoveryStarted,
    /// It switched itself off.
    Disabled,
}

/// The key that made a change, as it was then.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Author {
    pub key_id: KeyId,
    pub key_name: Option<String>,
}

/// A field before and after, as the API shows it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct FieldChange {
    pub from: Value,
    pub to: Value,
    /// Present when a secret part changed, which neither side shows.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub secret: bool,
}

pub type Fields = BTreeMap<String, FieldChange>;

/// One change of a webhook.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Change {
    pub at: Timestamp,
    /// None if the service made it.
    pub author: Option<Author>,
    pub action: ChangeAction,
    pub fields: Fields,
}

/// A place in a webhook's list of changes, in Unix microseconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Place(pub u64);

impl Place {
    /// This place or that of `time`, whichever is later, so that clocks which differ can't reorder changes.
    pub fn at_least(self, time: Timestamp) -> Self {
        self.max(Self(time.as_microsecond().try_into().unwrap_or_default()))
    }

    /// The place of an edit that follows this one at `time`.
    pub fn next(self, time: Timestamp) -> Self {
        Self(self.at_least(time).0 + 1)
    }
}

/// What is compared of a webhook. It holds secrets, so it is never stored or shown.
#[derive(Default)]
pub struct Snapshot {
    shown: Map<String, Value>,
    /// The secret parts, by the field that each belongs to.
    hidden: BTreeMap<&'static str, Value>,
}

impl Snapshot {
    /// For a change that leaves the secrets alone.
    pub fn of_settings(webhook: &Webhook) -> Self {
        let Value::Object(mut shown) = json!(webhook) else { return Self::default() };
        shown.retain(|name, _| !UNRECORDED.contains(&name.as_str()));
        let summary = &webhook.secrets_summary;
        let as_the_api_shows_them = [
            ("filter", json!(webhook.filter.as_ref().map(|filter| filter.pattern()))),
            ("format", json!(webhook.format)),
            ("headers", json!(summary.header_names)),
            ("has_credentials", json!(summary.has_credentials)),
            ("secret_url", json!(summary.secret_url)),
            ("previous_secret_expires_at", json!(summary.overlap_until)),
            ("disabled_reason", json!(webhook.health.disabled.as_ref().map(|(_, reason)| reason))),
        ];
        shown.extend(as_the_api_shows_them.map(|(name, value)| (name.to_owned(), value)));
        Self { shown, hidden: BTreeMap::new() }
    }

    /// Of a webhook and the secrets that are sealed in it.
    pub fn of(webhook: &Webhook, secrets: &Secrets) -> Self {
        let hidden = [
            ("secret", json!(secrets.current)),
            ("url", json!([secrets.url, secrets.basic_auth])),
            ("headers", json!(secrets.headers)),
            ("oauth2", json!(secrets.client_secret)),
            ("tls", json!(secrets.tls)),
        ];
        Self { hidden: hidden.into(), ..Self::of_settings(webhook) }
    }

    /// The fields that differ in `after`.
    pub fn differences(&self, after: &Self) -> Fields {
        let shown = |of: &Self, name: &str| of.shown.get(name).cloned().unwrap_or_default();
        let names = self.shown.keys().chain(after.shown.keys()).map(String::as_str);
        let field = |name: &str| {
            let secret = self.hidden.get(name) != after.hidden.get(name);
            (name.to_owned(), FieldChange { from: shown(self, name), to: shown(after, name), secret })
        };
        let mut fields: Fields = names.chain(after.hidden.keys().copied()).map(field).collect();
        fields.retain(|_, field| field.secret || field.from != field.to);
        if shown(after, "secret_url") == true {
            hide_url(&mut fields);
        }
        fields
    }
}

/// What a new webhook was given: the fields that are not as in a blank one.
pub fn of_creation(webhook: &Webhook, secrets: &Secrets) -> Fields {
    let blank = Webhook::blank(webhook.workspace.clone(), webhook.id.clone(), webhook.created_at);
    let before = Snapshot::of(&blank, &Secrets::new(String::new().into()));
    let mut fields = before.differences(&Snapshot::of(webhook, secrets));
    fields.values_mut().for_each(|field| field.from = Value::Null);
    fields
}

/// Shortens both sides of `url`, for a webhook whose URL has become secret.
pub fn hide_url(fields: &mut Fields) {
    let Some(FieldChange { from, to, secret }) = fields.get_mut("url") else { return };
    *secret = true;
    for side in [from, to] {
        *side = side.as_str().map(shortened).into();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::filter::Filter;
    use crate::testing::{at, webhook};
    use crate::webhook::{Format, WebhookStatus};

    type Edit = fn(&mut Webhook, &mut Secrets);

    fn secrets() -> Secrets {
        let mut secrets = Secrets::new("SECRET-1".to_owned().into());
        secrets.headers.insert("X-Key".to_owned(), "SECRET-2".to_owned().into());
        secrets
    }

    fn recorded(edit: Edit) -> Value {
        let (mut webhook, mut secrets) = (webhook(), secrets());
        webhook.secrets_summary = (&secrets).into();
        let before = Snapshot::of(&webhook, &secrets);
        edit(&mut webhook, &mut secrets);
        webhook.secrets_summary = (&secrets).into();
        json!(before.differences(&Snapshot::of(&webhook, &secrets)))
    }

    #[test]
    fn a_setting_is_recorded_as_it_is_shown_and_a_secret_is_only_named() {
        let (whole, short) = ("https://example.com/hook", "https://example.com/…");
        let cases: [(Edit, Value); 9] = [
            (|it, _| (it.updated_at, it.health.timing_out) = (at(9), true), json!({})),
            (
                |it, _| it.set_status(WebhookStatus::Inactive, at(1)),
                json!({"status": {"from": "active", "to": "inactive"}}),
            ),
            (|it, _| it.format = Format::Slack, json!({"format": {"from": "tooken", "to": "slack"}})),
            (|it, _| it.retry_schedule = Some(vec![5]), json!({"retry_schedule": {"from": null, "to": [5]}})),
            (
                |it, _| it.filter = Filter::try_from(r#"{"event":["a.b"]}"#.to_owned()).ok(),
                json!({"filter": {"from": null, "to": {"event": ["a.b"]}}}),
            ),
            (
                |_, it| drop(it.headers.insert("X-Key".to_owned(), "SECRET-3".to_owned().into())),
                json!({"headers": {"from": ["X-Key"], "to": ["X-Key"], "secret": true}}),
            ),
            (
                |_, it| it.rotate("SECRET-3".to_owned().into(), at(0), at(0)),
                json!({"secret": {"from": null, "to": null, "secret": true}}),
            ),
            (
                |_, it| it.basic_auth = Some("SECRET-3".to_owned().into()),
                json!({
                    "url": {"from": whole, "to": whole, "secret": true},
                    "has_credentials": {"from": false, "to": true},
                }),
            ),
            (
                Webhook::hide_url,
                json!({"url": {"from": short, "to": short, "secret": true}, "secret_url": {"from": false, "to": true}}),
            ),
        ];
        for (edit, expected) in cases {
            assert_eq!(recorded(edit), expected);
        }
    }

    #[test]
    fn a_creation_lists_what_was_given() {
        let fields = of_creation(&webhook(), &secrets());
        assert_eq!(Vec::from_iter(fields.keys()), ["events", "headers", "secret", "url"]);
        assert!(
            fields.values().all(|field| field.from.is_null())
                && !json!(fields).to_string().contains("SECRET")
        );
    }

    #[test]
    fn an_edit_follows_the_one_before_whatever_the_clock_says() {
        let first = Place::default().next(at(5));
        assert!([4, 5, 6].into_iter().all(|second| first.next(at(second)) > first.at_least(at(second))));
    }
}
