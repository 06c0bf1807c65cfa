//! What a webhook's settings will not do that its owner probably meant.

use serde_json::{Map, Value};

use super::Webhook;
use crate::basics::invalid::excerpt;
use crate::event::catalog::{self, Catalog, is_about_webhook};
use crate::event::filter::Filter;

/// The types whose `data` the service writes, so that it has no other fields.
const RAISED_ABOUT_TOKENS: [&str; 3] =
    [catalog::TOKEN_EXPIRING, catalog::TOKEN_EXPIRED, catalog::TOKEN_DORMANT];

/// Whether its warnings depend on the workspace's other webhooks.
pub fn depend_on_others(webhook: &Webhook) -> bool {
    webhook
        .events
        .iter()
        .any(|name| is_about_webhook(name) || (name == catalog::ALL && webhook.filter.is_some()))
}

/// A sentence for each. `is_alone` says that there is no other webhook for it to be told about.
pub fn of(webhook: &Webhook, is_alone: bool) -> Vec<String> {
    let mut names: Vec<&str> =
        webhook.events.iter().map(String::as_str).filter(|name| *name != catalog::ALL).collect();
    let about_others: Vec<&str> = names.iter().copied().filter(|name| is_about_webhook(name)).collect();
    let mut warnings = Vec::new();
    if let Some(filter) = &webhook.filter {
        // With `*`, a filter is how types are chosen. But nobody means one on tokens to silence the alarm.
        let alarm = catalog::WEBHOOK_FAILING;
        if !is_alone && webhook.subscribes_to(alarm) && !names.contains(&alarm) && filter.admits_type(alarm) {
            names.push(alarm);
        }
        for name in names {
            warnings
                .extend(obstacle(filter, name).map(|why| format!("The filter stops every {name}: {why}.")));
        }
    }
    if is_alone && !about_others.is_empty() {
        warnings.push(format!(
            "This is the workspace's only webhook, and none is told about itself, so it gets no {}. Subscribe a second \
             webhook, such as one to a chat channel.",
            about_others.join(" or ")
        ));
    }
    warnings.extend(lacks_key(webhook));
    warnings
}

fn lacks_key(webhook: &Webhook) -> Option<String> {
    let (name, value) = webhook.format.row().key_header?;
    let secrets = &webhook.secrets_summary;
    let has_key = secrets.header_names.iter().any(|other| other.eq_ignore_ascii_case(name));
    let has_other_way = secrets.has_credentials || webhook.oauth2.is_some();
    (!has_key && !has_other_way).then(|| {
        format!("This format's service refuses a request without its key. Add the header {name}: {value}.")
    })
}

/// Why no event of a type can match.
fn obstacle(filter: &Filter, name: &str) -> Option<String> {
    if !filter.admits_type(name) {
        return Some("its list for event leaves that type out".to_owned());
    }
    if is_about_webhook(name) && !filter.may_match_text("data.id", "wh_") {
        return Some("the data.id of that type is a webhook's id".to_owned());
    }
    let own = usual_fields(name);
    let is_built_in = Catalog::default().check("", name).is_ok();
    filter.required_data_fields().filter(|field| is_built_in && !own.contains_key(*field)).find_map(|field| {
        let shown = excerpt(field);
        if is_about_webhook(name) {
            // The operator's workspace is told whose webhook it is.
            (field != "workspace_id").then(|| format!("that type has no data.{shown}"))
        } else if RAISED_ABOUT_TOKENS.contains(&name) {
            Some(format!("as the service raises it, that type has no data.{shown}"))
        } else {
            let is_another_types = Catalog::default()
                .types()
                .any(|(other, _)| !is_about_webhook(other) && usual_fields(other).contains_key(field));
            is_another_types.then(|| format!("that type has no data.{shown}, unless its producer adds it"))
        }
    })
}

fn usual_fields(name: &str) -> Map<String, Value> {
    serde_json::from_str(&catalog::sample_data(name, jiff::Timestamp::UNIX_EPOCH)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::testing::webhook;

    fn warnings(events: &[&str], pattern: &Value, is_alone: bool) -> Vec<String> {
        let filter = pattern.as_object().map(|pattern| Filter::parse(pattern.clone()).unwrap());
        let webhook =
            Webhook { events: events.iter().map(ToString::to_string).collect(), filter, ..webhook() };
        assert!(depend_on_others(&webhook) || of(&webhook, true) == of(&webhook, false));
        of(&webhook, is_alone)
    }

    #[test]
    fn a_filter_that_stops_a_whole_type_is_warned_of() {
        let on = |field: &str, condition: Value| json!({"data": {field: [condition]}});
        let by_name = on("name", json!({"prefix": "ci-"}));
        for (events, pattern, expected) in [
            (
                &["token.revoked", "webhook.failing"][..],
                by_name.clone(),
                Some("webhook.failing: that type has no data.name"),
            ),
            (&["*"], by_name.clone(), Some("webhook.failing")),
            (&["*", "webhook.failing"], by_name.clone(), Some("webhook.failing")),
            (&["token.revoked"], by_name, None),
            (&["*"], json!({"event": [{"prefix": "token."}]}), None),
            (
                &["token.used", "token.revoked"],
                json!({"event": ["token.used"]}),
                Some("token.revoked: its list"),
            ),
            (&["webhook.failing"], on("name", json!({"anything-but": "a"})), Some("no data.name")),
            (&["webhook.failing"], on("name", json!({"exists": false})), None),
            (&["webhook.failing"], json!({"data.error.kind": ["tls"]}), None),
            (&["webhook.disabled"], json!({"data.error.kind": ["tls"]}), Some("no data.error")),
            (&["webhook.failing"], on("id", json!("tok_1")), Some("a webhook's id")),
            (&["webhook.failing"], on("id", json!({"prefix": "tok_"})), Some("a webhook's id")),
            (&["webhook.failing"], on("id", json!({"prefix": "w"})), None),
            (&["webhook.failing"], on("id", json!({"anything-but": "tok_1"})), None),
            (
                &["token.revoked", "token.expiring"],
                on("days_remaining", json!(1)),
                Some("unless its producer"),
            ),
            (
                &["token.revoked", "token.expiring"],
                on("team", json!("a")),
                Some("token.expiring: as the service"),
            ),
            (&["token.renamed"], on("days_remaining", json!(1)), None),
        ] {
            let found = warnings(events, &pattern, false);
            let is_as_expected = found.iter().zip(expected).all(|(found, expected)| found.contains(expected));
            assert!(
                found.len() == expected.iter().len() && is_as_expected,
                "{events:?} {pattern}: {found:?}"
            );
        }
    }

    #[test]
    fn a_filter_that_a_types_sample_matches_is_never_warned_of() {
        for (name, _) in Catalog::default().types() {
            for (field, value) in usual_fields(name).into_iter().filter(|(_, value)| !value.is_object()) {
                let pattern = json!({"event": [name], "data": {field: [value]}});
                assert_eq!(warnings(&[name], &pattern, false), [""; 0], "{pattern}");
            }
        }
    }

    #[test]
    fn the_only_webhook_is_warned_if_it_asks_by_name_to_hear_of_others() {
        for (events, is_alone, count) in [
            (&["webhook.failing", "webhook.disabled"][..], true, 1),
            (&["webhook.failing"], false, 0),
            (&["*"], true, 0),
        ] {
            assert_eq!(warnings(events, &Value::Null, is_alone).len(), count, "{events:?}");
        }
    }
}
