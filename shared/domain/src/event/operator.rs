//! The operator's workspace, which hears of every other workspace's webhooks.

use serde_json::{Map, Value};

use crate::basics::ids::{EventId, WorkspaceId};
use crate::event::Event;
use crate::event::catalog::is_about_webhook;

/// What `event` raises in the `operator` workspace, if anything. Its id is derived, so repeats collapse into one.
pub fn copy_for(operator: &WorkspaceId, event: &Event) -> Option<Event> {
    if event.workspace == *operator || !is_about_webhook(&event.name) {
        return None;
    }
    let mut data: Map<String, Value> = serde_json::from_str(&event.data).ok()?;
    // One that has the field is itself a copy, which was still queued when the operator chose another workspace.
    if data.insert("workspace_id".to_owned(), event.workspace.as_str().into()).is_some() {
        return None;
    }
    Some(Event {
        workspace: operator.clone(),
        id: EventId::derive(&["operator", event.workspace.as_str(), event.id.as_str()]),
        data: Value::Object(data).to_string(),
        ..event.clone()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::event;

    fn named(id: &str) -> WorkspaceId {
        WorkspaceId::parse(id).unwrap()
    }

    #[test]
    fn only_another_workspaces_own_webhook_events_are_copied() {
        for (operator, name, data, copied) in [
            (
                "ws_ops",
                "webhook.failing",
                r#"{"id":"wh_1"}"#,
                Some(r#"{"id":"wh_1","workspace_id":"ws_acme"}"#),
            ),
            ("ws_ops", "webhook.recovered", "{}", Some(r#"{"workspace_id":"ws_acme"}"#)),
            ("ws_acme", "webhook.failing", r#"{"id":"wh_1"}"#, None),
            ("ws_ops", "token.revoked", r#"{"id":"tok_1"}"#, None),
            ("ws_ops", "webhook.failing", r#"{"id":"wh_1","workspace_id":"ws_other"}"#, None),
            ("ws_ops", "webhook.failing", "[]", None),
        ] {
            let copy = copy_for(&named(operator), &event(name, data));
            assert_eq!(copy.map(|copy| copy.data).as_deref(), copied, "{operator} {name} {data}");
        }
    }

    #[test]
    fn a_copy_keeps_the_time_and_has_one_id_for_each_workspace_and_event() {
        let (operator, original) = (named("ws_ops"), event("webhook.disabled", "{}"));
        let elsewhere = Event { workspace: named("ws_other"), ..original.clone() };
        let [copy, again, other] =
            [&original, &original, &elsewhere].map(|it| copy_for(&operator, it).unwrap());
        assert_eq!((&copy.workspace, copy.timestamp), (&operator, original.timestamp));
        assert!(copy == again && copy.id != other.id);
    }
}
