//! Reading the events queue, however a producer reached it: directly, through SNS or through EventBridge.

use jiff::Timestamp;
use tooken_domain::basics::ids::EventId;
use tooken_domain::basics::invalid::{Flaw, Invalid, excerpt};
use tooken_domain::basics::json;
use tooken_domain::basics::json::Members;
use tooken_domain::event::{Event, Submission};
use tooken_shared::batch::Record;

use crate::work;
pub use crate::work::Work;

/// EventBridge to SNS to SQS is two; nothing ordinary needs more.
const MAX_WRAPPERS: usize = 3;

/// Reads one message. An error means that it can never be valid.
pub fn read(record: &Record) -> Result<Work, Invalid> {
    let fields = wrapper_fields(&record.body);
    if fields.has("format") && fields.has("kind") {
        return work::read_ours(&record.body);
    }
    read_producers(&record.body, &fields, &record.origin_id, record.sent_at, MAX_WRAPPERS).map(Work::Event)
}

/// The fields by which to know a wrapper. An event has none: it may have unknown fields of any name.
fn wrapper_fields(text: &str) -> Members<'_> {
    Some(Members::of(text)).filter(|fields| !Submission::is_meant_by(fields)).unwrap_or_default()
}

/// The innermost wrapper's id and time are the defaults: they stay the same when SNS or EventBridge repeats itself.
fn read_producers(
    text: &str,
    fields: &Members<'_>,
    message_id: &str,
    sent_at: Timestamp,
    wrappers_left: usize,
) -> Result<Event, Invalid> {
    let string = |name| fields.get(name).and_then(json::text);
    let (sns_type, sns_message) = (string("Type"), string("Message"));
    let (inner, id, time) = match (sns_type.as_deref(), &sns_message, fields.get("detail")) {
        _ if wrappers_left == 0 => return accept(text, message_id, sent_at),
        (Some("Notification"), Some(message), _) => {
            (message.as_str(), string("MessageId"), string("Timestamp"))
        }
        (Some(other), Some(_), _) => {
            return Err(Invalid::whole(Flaw::Malformed, format!("an SNS {} holds no event", excerpt(other))));
        }
        (_, _, Some(detail)) if fields.has("detail-type") => (detail.get(), string("id"), string("time")),
        _ => return accept(text, message_id, sent_at),
    };
    let sent_at = time.and_then(|time| time.parse().ok()).unwrap_or(sent_at);
    read_producers(
        inner,
        &wrapper_fields(inner),
        id.as_deref().unwrap_or(message_id),
        sent_at,
        wrappers_left - 1,
    )
}

fn accept(text: &str, message_id: &str, sent_at: Timestamp) -> Result<Event, Invalid> {
    let mut submission = Submission::parse(text)?;
    let Some(workspace) = submission.workspace.take() else {
        return Err(Invalid::malformed(
            "workspace_id",
            "is required in a queue message; a CloudEvent gives it as workspaceid",
        ));
    };
    Ok(submission.accept(workspace, || EventId::derive(&["message", message_id]), sent_at))
}
