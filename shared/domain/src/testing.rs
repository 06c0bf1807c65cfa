//! What the rules' tests share.

use jiff::Timestamp;

use crate::basics::ids::{DeliveryId, EventId, WebhookId, WorkspaceId};
use crate::basics::time::plus;
use crate::delivery::{Attempt, AttemptError, Delivery, ErrorKind, Progress};
use crate::event::Event;
use crate::webhook::{Format, Webhook};

/// A time, in seconds from 2027-01-15T08:00:00Z.
pub fn at(seconds: i64) -> Timestamp {
    plus(Timestamp::constant(1_800_000_000, 0), seconds)
}

pub fn workspace() -> WorkspaceId {
    WorkspaceId::parse("ws_acme").unwrap()
}

pub fn event(name: &str, data: &str) -> Event {
    Event::raise(workspace(), EventId::parse("id", "evt_1").unwrap(), name, at(0), data.to_owned())
}

/// An active webhook on every type.
pub fn webhook() -> Webhook {
    let blank = Webhook::blank(workspace(), WebhookId::parse(&format!("wh_{:024}", 1)).unwrap(), at(0));
    Webhook { url: "https://example.com/hook".to_owned(), events: vec!["*".to_owned()], ..blank }
}

/// A delivery of this type that has not been tried.
pub fn delivery(name: &str) -> Delivery {
    let (event, webhook) = (event(name, "{}"), webhook().id);
    Delivery {
        id: DeliveryId::of(&event.workspace, &event.id, &webhook),
        workspace: event.workspace,
        webhook,
        event_id: event.id,
        event: event.name,
        test: false,
        redelivery_of: None,
        created_at: at(0),
        progress: Progress::due_at(at(0)),
    }
}

/// An attempt at `at(0)` that was answered at once.
pub fn attempt(number: u32, status: u16) -> Attempt {
    let error = AttemptError { kind: ErrorKind::Status, message: format!("The endpoint answered {status}.") };
    Attempt {
        number,
        started_at: at(0),
        duration_ms: 0,
        status_code: Some(status),
        response_body: None,
        error: (status >= 300).then_some(error),
        format: Format::default(),
        as_batch: false,
    }
}
